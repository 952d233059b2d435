"""The chance that the robot gets along a route without touching anything, at the speeds planned for it."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from nustar_ros.fields.field import Field
from nustar_ros.geometry.bends import bends
from nustar_ros.robot.kinematics import kinematics_of
from nustar_ros.robot.profile import Robot
from nustar_ros.robot.risk import (
    MAPPED_GAP,
    UNMEASURED,
    ErrorProcess,
    error_process,
    expected,
    in_spreads,
    lever_of,
    tail,
    unstopped,
)
from nustar_ros.routes.margins import side_margins
from nustar_ros.routes.rests import MOST_SHORT, rests_along, stopping_short
from nustar_ros.routes.route import Route
from nustar_ros.routes.speed_for_risk import speed_ceiling
from nustar_ros.routes.speed_limits import planned_speeds
from nustar_ros.routes.touch_rate import (
    allowed_speeds,
    felt_speeds,
    lateness_of,
    moved_aside,
    reach_of,
    refusals,
    step_hazards,
    survival,
)

Floats = NDArray[np.float64]

WORKS_FREE = 0.05  # m. The controller works its way out of a place where it has less room to turn in.

_PLACE_LENGTH = 1.0  # m, to either side of a place's worst point
_LEAST_RISK = 1e-3


@dataclass(frozen=True)
class RiskyPlace:
    """About two metres of a route.

    Attributes:
        x, y, distance: Its worst point, and how far along the route that is [m].
        risk: The chance that a robot which gets this far touches something here.
        margin: The room [m] to spare on the tighter side.
        speed: The speed [m/s] that is planned there.
        at_rest: Whether the risk is mostly that of stopping or turning on the spot.
    """

    x: float
    y: float
    distance: float
    risk: float
    margin: float
    speed: float
    at_rest: bool


class Exposure:
    """A route's room, measured once, and the risk of driving it at any speeds. `start` is (x, y) or (x, y, yaw)."""

    def __init__(
        self,
        field: Field,
        route: Route,
        robot: Robot,
        start: Sequence[float] = (),
        short: float = MOST_SHORT,
        driven: float = 0.0,
    ) -> None:
        """Errors build up from nothing at the start, unless the robot has `driven` [m] to get there."""
        self._field, self._robot, self._whole, self._driven = field, robot, route, driven
        self.route = route = stopping_short(route, field.ample, short) if len(route.points) > 1 else route
        top = kinematics_of(robot).speed if robot.limits else (robot.errors or UNMEASURED).bands[-1].speed
        self.top_speeds = np.full(len(route.points), top)
        at_top_speed = process_along(field, route, robot, self.top_speeds)
        self._margins = side_margins(field, route, robot, reach_of(at_top_speed))
        self._allowed = allowed_speeds(robot, top, self._margins)
        self._refusals = refusals(robot, at_top_speed, self._margins, route.distance)
        self._rests = rests_along(field, route, robot, start[2] if len(start) > 2 else None)

    @property
    def least_gap(self) -> float:
        """The least room [m] that the whole body has, beside the route and where it turns or rests."""
        return float(min(self._margins.min(), self._rests.gaps.min(initial=np.inf)))

    def speeds(self, ceiling: Floats | None = None) -> Floats:
        """The speed [m/s] at each point under a ceiling for the whole route; by default, the field's."""
        if self._robot.limits is None or len(self.top_speeds) < 2:
            return self.top_speeds
        ceiling = speed_ceiling(self._field, self._whole, self._robot) if ceiling is None else ceiling
        return planned_speeds(self.route, kinematics_of(self._robot), ceiling[: len(self.top_speeds)])

    def risk(self, speeds: Floats) -> float:
        """The chance of a touch, or of a gap that the controller refuses."""
        return 1 - float(survival(sum(self._hazards(speeds), np.zeros(1))))

    def risk_up_to(self, speeds: Floats) -> Floats:
        """The chance of a touch by each point."""
        passing, resting = self._hazards(speeds)
        return expected(-np.expm1(-np.cumsum(passing + resting, axis=-1)))

    def places(self, speeds: Floats, count: int, least: float = _LEAST_RISK) -> list[RiskyPlace]:
        """Up to `count` places where the robot is most likely to touch something, the worst first."""
        route, (passing, resting) = self.route, self._hazards(speeds)
        hazards, margins = passing + resting, self._margins.min(axis=0)
        margins[self._rests.indices] = np.minimum(margins[self._rests.indices], self._rests.gaps)
        places: list[RiskyPlace] = []
        while len(places) < 4 * count and (mean := expected(hazards)).max() > 0:
            near = (np.abs(route.distance - route.distance[mean.argmax()]) <= _PLACE_LENGTH) & (mean > 0)
            worst = np.flatnonzero(near)[margins[near].argmin()]
            x, y = route.points[worst].tolist()
            risk, at_rest = (
                1 - float(survival(hazards[:, near])),
                bool(resting[:, near].sum() > passing[:, near].sum()),
            )
            places.append(
                RiskyPlace(
                    x,
                    y,
                    float(route.distance[worst]),
                    risk,
                    float(margins[worst]),
                    float(speeds[worst]),
                    at_rest,
                )
            )
            hazards[:, near] = 0
        places.sort(key=lambda place: -place.risk)
        return [place for place in places[:count] if place.risk >= least]

    def _hazards(self, speeds: Floats) -> tuple[Floats, Floats]:
        """The expected number of first touches (3, n): on the step to each point, and at rest there."""
        route, (indices, gaps) = self.route, self._rests
        process = process_along(self._field, route, self._robot, np.minimum(speeds, self._allowed))
        margins = moved_aside(process, self._margins, route.distance)
        passing = step_hazards(process, margins, route.distance + self._driven)
        passing = np.pad(passing, ((0, 0), (1, 0))) + self._refusals
        there, under_way = ErrorProcess(*(values[indices] for values in process)), route.distance[indices] > 0
        # The controller stops short of a wall at the goal.
        least = np.where(under_way, MAPPED_GAP, WORKS_FREE)
        # A wall that was beside the robot as it came has been counted.
        beside = self._margins.min(axis=0)[indices]
        touches, counted = (_rest_hazards(there, np.maximum(each, least)) for each in (gaps, beside))
        resting = np.zeros_like(passing)
        resting[:, indices] = np.maximum(touches - counted * under_way, 0)
        return passing, resting


def _rest_hazards(process: ErrorProcess, gaps: Floats) -> Floats:
    scores = in_spreads(process, gaps)
    return -np.log1p(-tail(scores) * unstopped(scores, in_spreads(process, process.kept), process.seen))


def success_probability(field: Field, route: Route, robot: Robot, start: Sequence[float] = ()) -> float:
    """The chance of driving the route at the planned speeds, without a touch and without being stopped by a gap."""
    exposure = Exposure(field, route, robot, start)
    return 1 - exposure.risk(exposure.speeds())


def process_along(field: Field, route: Route, robot: Robot, speeds: Floats) -> ErrorProcess:
    """The error of a robot that drives the route at these speeds (…, n) [m/s]."""
    errors = robot.errors or UNMEASURED
    reaction_time, overshoot = lateness_of(robot)
    felt = felt_speeds(errors, speeds, route.distance, reaction_time, overshoot)
    bend = errors.curve and bends(route.yaw, route.distance)
    return error_process(errors, felt, field.regions_at(route.points), lever_of(robot), bend, reaction_time)
