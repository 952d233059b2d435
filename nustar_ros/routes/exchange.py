"""What the navigator tells the planner, and what it is answered."""

from dataclasses import dataclass, field
from typing import NamedTuple, Protocol

import numpy as np
from numpy.typing import NDArray

from nustar_ros.errors import Problem
from nustar_ros.geometry.poses import Pose, Waypoint
from nustar_ros.maps.costs import Tolls
from nustar_ros.routes.route import Route
from nustar_ros.routes.strip import Strip


class RouteRequest(NamedTuple):
    """The route that is wanted. Every answer echoes the id.

    Attributes:
        tolerance: How far [m] from the goal the robot may come to rest.
        slides: Whether the route may have slides, if the robot moves sideways.
    """

    id: int
    goal: Waypoint
    tolerance: float = 0.0
    slides: bool = True


@dataclass(frozen=True, eq=False)
class Sighting:
    """How the world differs from the map, by the sensors.

    Attributes:
        obstacles: Points (n, 2) [m] that are on no map.
        cleared: The middles (n, 2) [m] of the map's wall pixels that have proved to be free.
        fits_map: Whether the sensors hold the pose to the map's walls.
        senses: Whether there is a sensor at all.
        sees_beside: Whether the sensors let the robot move sideways.
    """

    obstacles: NDArray[np.float64] = field(default_factory=lambda: np.empty((0, 2)))
    cleared: NDArray[np.float64] = field(default_factory=lambda: np.empty((0, 2)))
    fits_map: bool = False
    senses: bool = False
    sees_beside: bool = True


class Trip(NamedTuple):
    """What has one budget of risk: a mission's way to a goal that it stops at.

    Attributes:
        stop: That goal's index in the mission.
        onward: The poses that the trip goes on through after the request's, and its goal.
    """

    mission: int = 0
    stop: int = 0
    onward: tuple[Waypoint, ...] = ()


class Briefing(NamedTuple):
    """All that the planner knows of the robot.

    Attributes:
        pose: None while it is in doubt.
        start: Where a route has to begin: on the present one abreast of the robot, or else at the robot.
        layers: The navigator's own layers of cost. Each change of them has the route planned again.
        again: Whether to repeat the latest answer, since none has come.
    """

    request: RouteRequest | None = None
    pose: Pose | None = None
    start: Pose | None = None
    sighting: Sighting = Sighting()
    trip: Trip = Trip()
    layers: tuple[Tolls, ...] = ()
    again: bool = False


@dataclass(frozen=True, eq=False)
class CheckedRoute:
    """The very route and speeds whose risk the planner has weighed.

    Attributes:
        goal: (x, y) or (x, y, yaw). The route may end a little short of it.
        ceiling: The highest speed [m/s] at each point.
        price: The risk that the time for a metre at top speed is worth.
        risk: The chance of a touch on the whole trip, with the part that has been driven.
    """

    route: Route
    goal: Waypoint
    ceiling: NDArray[np.float64]
    strip: Strip
    price: float
    risk: float = 0.0

    def path(self) -> NDArray[np.float64]:
        """Rows of x, y and yaw, ending in the goal's pose."""
        path = np.column_stack([self.route.points, self.route.yaw])
        path[-1, : len(self.goal)] = self.goal
        return path


class Answer(NamedTuple):
    """A route, or why there is none.

    Attributes:
        on_map: With a refusal that is only for what the sensors saw, the route without that, if the robot is on none.
    """

    id: int
    outcome: CheckedRoute | Problem
    on_map: CheckedRoute | None = None


class PlannerLink(Protocol):
    """The navigator's end of its talk with a planner. Neither call may wait for a solve on a robot."""

    def ask(self, briefing: Briefing) -> None:
        """Take the latest briefing, in every step."""

    def poll(self) -> Answer | None:
        """The newest answer, once."""
