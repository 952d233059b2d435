"""A robot on a map, and what follows from the two whatever the goal: the room, the cells and the automaton."""

import dataclasses
import functools
import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

from nustar_ros.errors import InputError
from nustar_ros.fields.field import Field
from nustar_ros.maps.cells import (
    USUAL_CELL,
    Cells,
    cell_lattice,
    cells_with_obstacles,
    pixels_per_cell,
    planning_cells,
)
from nustar_ros.maps.clearance import ClearanceMap
from nustar_ros.maps.terrain import Terrain, Window
from nustar_ros.maps.zones import Zones
from nustar_ros.measure.automaton import MIN_THETA
from nustar_ros.measure.marching import SolvedBand
from nustar_ros.models import primitives
from nustar_ros.models.belief import Belief, believed
from nustar_ros.models.chassis import Chassis, chassis_of
from nustar_ros.models.circular import circular_states
from nustar_ros.models.history import history_states
from nustar_ros.models.pace import USUAL_MAX_RISK
from nustar_ros.models.rectangular import fitting_poses, rectangular_states
from nustar_ros.models.states import MAX_FIELD_STATES, MAX_TURN, MODEL_HEADINGS, States
from nustar_ros.models.zoned import zoned
from nustar_ros.planning.options import PlannerOptions
from nustar_ros.robot.profile import Robot

_MAX_FINE_POSES = 5_000_000
# θ on cells of the usual size. It was as safe as 1e-5 there, and gave shorter routes.
_USUAL_THETA, _BOLDEST = 3e-4, 10.0
# The share of its corners' reach, beyond its sides', that a body is taken to need as it passes a wall.
_CORNERS_SHARE = 0.2

T = TypeVar("T")


@dataclass(frozen=True, eq=False)
class ModelCache:
    """With a `disc` [m], a round field is solved for that radius. θ is multiplied by `patience`."""

    terrain: Terrain
    robot: Robot
    options: PlannerOptions
    obstacles: NDArray[np.float64] | None = None
    disc: float | None = None
    patience: float = 1.0
    _distances: dict[bool, tuple[Window, ClearanceMap]] = dataclasses.field(default_factory=dict)
    _kept: dict[tuple[Any, ...], Any] = dataclasses.field(default_factory=dict)

    def check(self) -> None:
        """Raise an InputError if this model can't serve the robot, which another model still may."""
        self.robot.require_radius()
        resolution = self.terrain.grid.resolution
        side = self.side if self.oriented or not self.body else primitives.side_for(self.body, resolution)
        if self.body and self.body.turning_radius > MAX_TURN * side * resolution:
            radius = self.body.turning_radius
            raise InputError(f"a turning radius of {radius:g} m is over {MAX_TURN} cells: give a larger cell")

    @property
    def oriented(self) -> bool:
        """Whether the states are poses of the body."""
        return self.options.model == "rectangular"

    @property
    def headings(self) -> int:
        return MODEL_HEADINGS.get(self.options.model, 1)

    @functools.cached_property
    def body(self) -> Chassis | None:
        """None for a robot that is planned for as a disc which can turn on the spot."""
        robot = self.robot
        pivots = robot.limits is None or robot.limits.turn_on_spot
        needed = self.oriented or (self.options.model == "auto" and (robot.footprint or not pivots))
        return chassis_of(robot) if needed else None

    @property
    def passing_radius(self) -> float:
        """Of the disc [m] that passes the gaps which the body does. A body needs most of a pixel to spare."""
        circle = self.robot.require_radius()
        return min(self.body.sides[0] + 0.75 * self.terrain.grid.resolution, circle) if self.body else circle

    @functools.cached_property
    def radius(self) -> float:
        """Of the disc that the room is measured for [m]."""
        if self.body and self.oriented:
            return self.body.inner_radius
        return self.passing_radius if self.disc is None else self.disc

    @functools.cached_property
    def side(self) -> int:
        """The pixels along a cell, before any halving."""
        resolution, cell = self.terrain.grid.resolution, self.options.cell
        if self.body and self.oriented:
            side = primitives.side_for(self.body, resolution, cell)
        else:
            side = pixels_per_cell(resolution, self.radius, cell)
        return min(side, max(self.terrain.grid.data.shape))

    @functools.cached_property
    def belief(self) -> Belief:
        cell = self.side * self.terrain.grid.resolution
        belief = believed(self.robot, self.options.gamma, cell, self.theta_at(cell))
        if self.robot.footprint is None or (self.body is None and self.disc is None):
            return belief
        # Where the circle is not all that is known of it, a body is taken to pass walls nearly side on.
        body = chassis_of(self.robot)
        reach = body.sides[1] + _CORNERS_SHARE * (body.outer_radius - body.sides[1])
        return dataclasses.replace(belief, slack=self.radius - reach)

    def sibling(self, model: str, disc: float | None = None) -> "ModelCache":
        """The same robot on the same map, under another model."""
        if (key := ("sibling", model, disc)) not in self._kept:
            options = dataclasses.replace(self.options, model=model)
            self._kept[key] = dataclasses.replace(self, options=options, disc=disc, _kept={})
        return self._kept[key]  # type: ignore[no-any-return]

    def theta_at(self, cell: float) -> float:
        options, theta = self.options, self.options.theta
        if theta is None:
            # Whoever allows more risk holds time dearer.
            boldness = min(max((options.max_risk or 0) / USUAL_MAX_RISK, 1), _BOLDEST)
            theta = min(boldness * _USUAL_THETA * cell / USUAL_CELL, 0.1)
        return max(theta * self.patience, MIN_THETA)

    def patient(self, share: float) -> "ModelCache":
        """The same, with time at this share of its price."""
        if (key := ("patient", share)) not in self._kept:
            self._kept[key] = self.changed(patience=share)
        return self._kept[key]  # type: ignore[no-any-return]

    def finer(self) -> "ModelCache":
        """The same, with cells of about half the side."""
        if (key := ("finer",)) not in self._kept:
            cell = (self.side + 1) // 2 * self.terrain.grid.resolution
            self._kept[key] = self.changed(options=dataclasses.replace(self.options, cell=cell))
        return self._kept[key]  # type: ignore[no-any-return]

    def comfort(self, cell: float) -> float:
        # Even a perfect robot needs a little: clearance is between centres, and pixels have corners.
        return max(self.belief.comfort(cell), 0.04 + self.terrain.grid.resolution)

    def count_states(self, window: Window, side: int) -> int:
        return (window[1] - window[0]) * (window[3] - window[2]) * self.headings // side**2

    def halved(self, window: Window, side: int) -> int:
        """The side of the next finer cells, or 0 if there are none that could be solved in good time."""
        # A body that fits through only on still finer cells has too little room to be driven there.
        limit = _MAX_FINE_POSES if self.oriented else MAX_FIELD_STATES
        worthwhile = side > 1 and (not self.oriented or side == self.side)
        return side // 2 if worthwhile and self.count_states(window, side // 2) <= limit else 0

    def room(self, window: Window) -> ClearanceMap:
        mapped, obstacles = self._mapped(window), self.obstacles
        return (
            mapped
            if obstacles is None
            else self._keep("room", window, 0, lambda: mapped.with_obstacles(obstacles))
        )

    def measured_window(self, window: Window) -> Window:
        """A window that holds this one and has been measured already, or else this one."""
        measured = (kept[0] for kept in self._distances.values())
        return next((m for m in measured if all(np.subtract(window, m) * (1, -1, 1, -1) >= 0)), window)

    def regions(self, window: Window, side: int) -> NDArray[np.uint8] | None:
        lattice = cell_lattice(self.room(window).pixels, side)
        return self._keep("regions", window, side, lambda: self.terrain.regions_on(lattice))

    def zones(self, window: Window, side: int) -> Zones | None:
        lattice, terrain = cell_lattice(self.room(window).pixels, side), self.terrain
        return self._keep(
            "zones", window, side, lambda: Zones.on(lattice, terrain.speed_zones, terrain.one_way)
        )

    def states(self, window: Window, side: int, corridor: NDArray[np.uint32] | None = None) -> States:
        self.check()
        if (count := self.count_states(window, side)) > MAX_FIELD_STATES:
            raise InputError(
                f"the map needs {count:,} states and the limit is {MAX_FIELD_STATES:,}: give a larger cell"
            )
        if self.body and corridor is not None:
            poses = fitting_poses(self.room(window), self.body, side, corridor)
            return self._zoned(
                rectangular_states(self.body, poses, self.belief, self.regions(window, side)), window, side
            )
        return self._keep(
            "states", window, side, lambda: self._zoned(self._build(window, side), window, side)
        )

    def keep_band(self, window: Window, side: int, goals: NDArray[np.intp], band: SolvedBand | None) -> None:
        """Keep the last solution for a changed setting to start from."""
        self._kept["band",] = (window, side, goals.tolist()), band

    def earlier_band(self, window: Window, side: int, goals: NDArray[np.intp]) -> SolvedBand | None:
        """The solution for these goals before the last change, if it was the last one made."""
        problem, band = self._kept.get(("earlier band",), (None, None))
        return band if problem == (window, side, goals.tolist()) else None

    def keep_field(self, window: Window, side: int, field: Field) -> None:
        """Keep the last field, to be mended when the obstacles change."""
        self._kept["field",] = window, side, field

    def earlier_field(self) -> tuple[Window, int, Field] | None:
        """The last field before the obstacles changed, if nothing else has."""
        return self._kept.get(("earlier field",))

    def changed(self, **changes: Any) -> "ModelCache":
        robot = changes.get("robot", self.robot)
        distances = self._distances if robot.radius == self.robot.radius else {}
        new, kept = dataclasses.replace(self, **changes, _distances=distances, _kept={}), self._kept.copy()
        valid = {"mapped cells", "regions", "zones", "earlier band"}
        valid |= set() if "obstacles" in changes else {"room", "cells"}
        if ("band",) in kept:
            kept["earlier band",] = kept["band",]
        if ("field",) in kept:
            kept["earlier field",] = kept["field",]
        if changes.keys() == {"obstacles"}:
            valid.add("earlier field")
        if (new.radius, new.body, robot.radius) == (self.radius, self.body, self.robot.radius):
            new._kept.update({key: value for key, value in kept.items() if key[0] in valid})
            for key, sibling in kept.items():
                if key[0] == "sibling":
                    own = {"options": dataclasses.replace(new.options, model=key[1])}
                    new._kept[key] = sibling.changed(**changes | (own if "options" in changes else {}))
        return new

    def _mapped(self, window: Window) -> ClearanceMap:
        """Models share the distances to the walls, which are measured far enough for the circle round the robot."""
        key, circle = window == self.terrain.extent, self.robot.require_radius()
        kept = self._distances.get(key)
        if kept is None or kept[0] != window:
            kept = self._distances[key] = window, self.terrain.room(circle, window, self._common_side())
        return dataclasses.replace(kept[1], radius=self.radius)

    def _common_side(self) -> int:
        """Pixels that hold whole cells of every model that shares the distances, whichever of them measures first."""
        models = ("auto", "circular", "rectangular") if self.body else ()
        # A sibling would be kept, and copied at every change of the obstacles.
        options = (dataclasses.replace(self.options, model=model) for model in models)
        return math.lcm(self.side, *(ModelCache(self.terrain, self.robot, each).side for each in options))

    def _cells(self, window: Window, side: int) -> Cells:
        mapped = self._keep("mapped cells", window, side, lambda: planning_cells(self._mapped(window), side))
        obstacles = self.obstacles
        if obstacles is None:
            return mapped
        return self._keep(
            "cells", window, side, lambda: cells_with_obstacles(mapped, self.room(window), obstacles)
        )

    def _zoned(self, states: States, window: Window, side: int) -> States:
        return zoned(states, self.zones(window, side), self.theta_at(states.lattice.cell))

    def _build(self, window: Window, side: int) -> States:
        room, regions = self.room(window), self.regions(window, side)
        if (body := self.body) and self.oriented:
            poses = self._keep("cells", window, side, lambda: fitting_poses(room, body, side))
            return rectangular_states(body, poses, self.belief, regions)
        build = history_states if self.options.model == "history" else circular_states
        return build(room, self._cells(window, side), self.belief, regions)

    def _keep(self, kind: str, window: Window, side: int, make: Callable[[], T]) -> T:
        """What is made for the whole map is kept, and of the parts of it only the latest."""
        key = (kind, window == self.terrain.extent, side)
        kept = self._kept.get(key)
        if kept is None or kept[0] != window:
            kept = self._kept[key] = (window, make())
        return kept[1]  # type: ignore[no-any-return]
