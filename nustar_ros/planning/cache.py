"""What has been worked out for a situation, whatever the goal: the room, the cells and the automata."""

import math
from collections.abc import Callable, Hashable
from dataclasses import dataclass, replace
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

from nustar_ros.errors import InputError
from nustar_ros.maps.cells import Cells, cell_lattice, cells_with_obstacles, planning_cells
from nustar_ros.maps.clearance import ClearanceMap
from nustar_ros.maps.terrain import Terrain, Window
from nustar_ros.maps.zones import Zones
from nustar_ros.measure.marching import SolvedBand
from nustar_ros.models.circular import circular_states
from nustar_ros.models.history import history_states
from nustar_ros.models.rectangular import fitting_poses, rectangular_states
from nustar_ros.models.states import States
from nustar_ros.models.zoned import zoned
from nustar_ros.planning.model import Model
from nustar_ros.planning.situation import Situation
from nustar_ros.routes.blind.corners import corner_costs, corners_of
from nustar_ros.routes.blind.stopping import stopping_of

T = TypeVar("T")
# By what was made, and whether it is of the whole map: its window, and the thing itself.
Shelf = dict[tuple[Hashable, bool], tuple[Window, Any]]


@dataclass(frozen=True, eq=False)
class Patch:
    """A window of the map, or a `corridor` in it, in cells of `side` pixels. `price` is a share of the usual."""

    model: Model
    window: Window
    side: int
    price: float = 1.0
    corridor: NDArray[Any] | None = None

    @property
    def cell(self) -> float:
        return self.side * self.model.terrain.grid.resolution

    @property
    def theta(self) -> float:
        return self.model.theta(self.cell, self.price)


@dataclass(frozen=True, eq=False)
class Solved:
    """A measure that the same goals' can start from, once the situation has changed."""

    situation: Situation
    window: Window
    side: int
    goals: list[int]
    band: SolvedBand | None


class Cache:
    """What is made for the whole map is kept, and of the parts of it only the latest.

    Attributes:
        model: The one that the options name.
        stopping: How the robot stops for hidden people, if it allows for them. One without sensors could not.
        solved: The last measure of each model at each price of time, in this situation or an earlier one.
    """

    def __init__(self, situation: Situation, earlier: "Cache | None" = None) -> None:
        """It shares with an `earlier` one all that the change of situation leaves valid."""
        ground, robot = situation.ground, situation.robot
        self.situation = situation
        self.terrain: Terrain = (
            earlier.terrain if earlier and earlier.terrain == ground.terrain else ground.terrain
        )
        self.model = model = Model(self.terrain, robot, ground.options, ground.options.model)
        self.solved: dict[tuple[Model, float], Solved] = {}
        self._mapped: Shelf = {}
        self._layered: Shelf = {}
        self._present: Shelf = {}
        robot.require_radius()
        if fault := model.fault(model.side, (0, 0, 0, 0)):
            raise InputError(fault)
        if model.oriented and robot.footprint is None:
            raise InputError("the rectangular model needs a footprint: give one, or a profile that has one")
        heeds = ground.options.hidden_people and (ground.senses or ground.options.laser)
        self.stopping = stopping_of(robot) if heeds else None
        if earlier and earlier._layout() == self._layout():
            self._mapped, self.solved = earlier._mapped, earlier.solved.copy()
            if earlier.situation.ground.layers == ground.layers:
                self._layered = earlier._layered

    def under(self, situation: Situation) -> "Cache":
        """This cache if the situation is still the same, and else one that follows on from it."""
        same = situation.is_like(self.situation) and np.array_equal(
            situation.obstacles, self.situation.obstacles
        )
        return self if same else Cache(situation, self)

    def room(self, model: Model, window: Window) -> ClearanceMap:
        """Among the walls and the obstacles. Models share the distances, which are measured for the whole circle."""
        mapped, obstacles = self._walls(window), self.situation.obstacles
        room = self._keep(self._present, "room", window, lambda: mapped.with_obstacles(obstacles))
        return room.for_radius(model.radius)

    def measured_window(self, window: Window) -> Window:
        """A window that holds this one and has been measured already, or else this one."""
        measured = (
            self._mapped[key][0] for key in (("walls", False), ("walls", True)) if key in self._mapped
        )
        return next((m for m in measured if all(np.subtract(window, m) * (1, -1, 1, -1) >= 0)), window)

    def regions(self, patch: Patch) -> NDArray[np.uint8] | None:
        lattice = cell_lattice(self._walls(patch.window).pixels, patch.side)
        name = "regions", patch.side
        return self._keep(self._mapped, name, patch.window, lambda: self.terrain.regions_on(lattice))

    def zones(self, patch: Patch) -> Zones | None:
        """A change of the layers leaves all else that was made of the map valid."""
        masks, layers = (self.terrain.speed_zones, self.terrain.one_way), self.situation.ground.layers
        if not any(masks) and not layers:
            return None
        lattice, name = cell_lattice(self._walls(patch.window).pixels, patch.side), ("zones", patch.side)
        masked = self._keep(self._mapped, name, patch.window, lambda: Zones.on(lattice, *masks))
        return self._keep(self._layered, name, patch.window, lambda: masked.with_layers(layers))

    def states(self, patch: Patch) -> States:
        """The patch's automaton. Those of a corridor, or at another price, are seldom wanted twice."""
        if fault := patch.model.fault(patch.side, patch.window):
            raise InputError(fault)
        name, passing = ("states", patch.model, patch.side), patch.corridor is not None or patch.price != 1
        if not passing and (kept := self._find(self._present, name, patch.window)):
            return kept  # type: ignore[no-any-return]
        model, room, regions = patch.model, self.room(patch.model, patch.window), self.regions(patch)
        if model.body and model.oriented:
            poses = fitting_poses(room, model.body, patch.side, patch.corridor)
            states = rectangular_states(model.body, poses, model.belief(patch.price), regions)
        else:
            build = history_states if model.name == "history" else circular_states
            states = build(room, self._cells(patch), model.belief(patch.price), regions)
        states = zoned(states, self._with_corners(patch), patch.theta)
        return states if passing else self._keep(self._present, name, patch.window, lambda: states)

    def _with_corners(self, patch: Patch) -> Zones | None:
        """The zones, with the time that is lost at the map's blind corners. It chooses the way, and not the line."""
        zones, stopping, walls = self.zones(patch), self.stopping, self._walls(patch.window)
        if not stopping or not len(
            corners := self._keep(self._mapped, "corners", patch.window, lambda: corners_of(walls))
        ):
            return zones
        zones = zones or Zones.on(cell_lattice(walls.pixels, patch.side), None, None)
        return replace(zones, costs=zones.costs + corner_costs(corners, zones.lattice, stopping))

    def _layout(self) -> tuple[object, ...]:
        """All that the distances and the cells of the map alone depend on."""
        model = self.model
        return self.terrain, model.robot.radius, model.body, model.name, model.options.cell

    def _walls(self, window: Window) -> ClearanceMap:
        def measure() -> ClearanceMap:
            # The pixels have to hold whole cells of every model that shares them.
            others = ("auto", "circular", "rectangular") if self.model.body else ()
            side = math.lcm(self.model.side, *(self.model.other(name).side for name in others))
            return self.terrain.room(self.model.robot.require_radius(), window, side)

        return self._keep(self._mapped, "walls", window, measure)

    def _cells(self, patch: Patch) -> Cells:
        window, radius = patch.window, patch.model.radius
        walls, name = self._walls(window).for_radius(radius), ("cells", radius, patch.side)
        cells = self._keep(self._mapped, name, window, lambda: planning_cells(walls, patch.side))
        return cells_with_obstacles(cells, self.room(patch.model, window), self.situation.obstacles)

    def _find(self, shelf: Shelf, name: Hashable, window: Window) -> Any:
        kept = shelf.get((name, window == self.terrain.extent))
        return kept[1] if kept and kept[0] == window else None

    def _keep(self, shelf: Shelf, name: Hashable, window: Window, make: Callable[[], T]) -> T:
        if (found := self._find(shelf, name, window)) is None:
            found = make()
            shelf[name, window == self.terrain.extent] = window, found
        return found  # type: ignore[no-any-return]
