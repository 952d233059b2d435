"""One way to see a robot on a map: as a disc, as a disc that remembers its last move, or as poses of its body."""

import dataclasses
import functools
from dataclasses import dataclass

from nustar_ros.maps.cells import USUAL_CELL, pixels_per_cell
from nustar_ros.maps.terrain import Terrain, Window
from nustar_ros.measure.automaton import MIN_THETA
from nustar_ros.models import primitives
from nustar_ros.models.belief import Belief, believed
from nustar_ros.models.chassis import Chassis, chassis_of
from nustar_ros.models.pace import USUAL_MAX_RISK
from nustar_ros.models.states import MAX_FIELD_STATES, MAX_TURN, MODEL_HEADINGS
from nustar_ros.planning.options import PlannerOptions
from nustar_ros.robot.profile import Robot
from nustar_ros.robot.risk import with_laser

# θ on cells of the usual size. It was as safe as 1e-5 there, and gave shorter routes.
_USUAL_THETA = 3e-4
# A large budget raises θ by at most this factor.
_BOLDEST = 10.0
# The share of its corners' reach, beyond its sides', that a body is taken to need as it passes a wall.
_CORNERS_SHARE = 0.2


@dataclass(frozen=True)
class Model:
    """Models are equal if their `name` and `disc` are. With a `disc` [m], a round field is for that radius."""

    terrain: Terrain = dataclasses.field(compare=False)
    robot: Robot = dataclasses.field(compare=False)
    options: PlannerOptions = dataclasses.field(compare=False)
    name: str
    disc: float | None = None

    def other(self, name: str, disc: float | None = None) -> "Model":
        return dataclasses.replace(self, name=name, disc=disc)

    @property
    def oriented(self) -> bool:
        """Whether the states are poses of the body."""
        return self.name == "rectangular"

    @property
    def headings(self) -> int:
        return MODEL_HEADINGS.get(self.name, 1)

    @functools.cached_property
    def body(self) -> Chassis | None:
        """None for a robot that is planned for as a disc which can turn on the spot."""
        robot = self.robot
        pivots = robot.limits is None or robot.limits.turn_on_spot
        needed = self.oriented or (self.name == "auto" and (robot.footprint or not pivots))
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

    @property
    def cell(self) -> float:
        """That side [m]."""
        return self.side * self.terrain.grid.resolution

    def count_states(self, side: int, window: Window | None = None) -> int:
        """On cells of `side` pixels, in a window or on the whole map."""
        top, bottom, left, right = window or self.terrain.extent
        return (bottom - top) * (right - left) * self.headings // side**2

    def fault(self, side: int, window: Window) -> str:
        """Why it can't be solved there on cells of `side` pixels, or else nothing."""
        resolution = self.terrain.grid.resolution
        if body := self.body:
            cell = (side if self.oriented else primitives.side_for(body, resolution)) * resolution
            if body.turning_radius > MAX_TURN * cell:
                radius = body.turning_radius
                return f"a turning radius of {radius:g} m is over {MAX_TURN} cells: give a larger cell"
        if (count := self.count_states(side, window)) > MAX_FIELD_STATES:
            return f"the map needs {count:,} states and the limit is {MAX_FIELD_STATES:,}: give a larger cell"
        return ""

    def theta(self, cell: float, price: float = 1.0) -> float:
        """θ on cells of this side [m], with time at this share of its usual price."""
        theta = self.options.theta
        if theta is None:
            # Whoever allows more risk holds time dearer.
            boldness = min(max((self.options.max_risk or 0) / USUAL_MAX_RISK, 1), _BOLDEST)
            theta = min(boldness * _USUAL_THETA * cell / USUAL_CELL, 0.1)
        return max(theta * price, MIN_THETA)

    def belief(self, price: float = 1.0) -> Belief:
        belief = believed(self.robot, self.options.gamma, self.cell, self.theta(self.cell, price))
        if self.options.laser:
            belief = dataclasses.replace(belief, errors=with_laser(belief.errors))
        if self.robot.footprint is None or (self.body is None and self.disc is None):
            return belief
        # Where the circle is not all that is known of it, a body is taken to pass walls nearly side on.
        body = chassis_of(self.robot)
        reach = body.sides[1] + _CORNERS_SHARE * (body.outer_radius - body.sides[1])
        return dataclasses.replace(belief, slack=self.radius - reach)

    @functools.cached_property
    def believed_robot(self) -> Robot:
        """The robot, with the errors that are believed."""
        return dataclasses.replace(self.robot, errors=self.belief().errors)

    def ample(self, cell: float) -> float:
        """The clearance [m] beyond which more buys no safety."""
        # Even a perfect robot needs a little: clearance is between centres, and pixels have corners.
        return max(self.belief().ample(cell), 0.04 + self.terrain.grid.resolution)
