"""A short trip by one slide, for a robot that moves sideways. It may be round, and may turn on the spot at one end."""

import cmath
from collections.abc import Sequence

import numpy as np

from nustar_ros.fields.field import Field
from nustar_ros.geometry.curves import Curve, slide
from nustar_ros.geometry.poses import wrapped
from nustar_ros.models.chassis import chassis_of
from nustar_ros.models.primitives import side_for
from nustar_ros.models.swept import SPACING
from nustar_ros.robot.profile import Robot
from nustar_ros.routes.rectangular.drives import route_of, spare_clearance
from nustar_ros.routes.rectangular.entry import Manoeuvres, PixelGoal, PixelPose
from nustar_ros.routes.route import Route

_LONGEST = 2.0  # m. For a longer trip the robot faces the way that it goes, where its sensors see best.
_LEAST_ASIDE = 0.03  # m. A goal that is less to one side lies straight ahead or behind.
_ON_THE_WAY = 0.2  # rad, that a robot turns without stopping for it
_SLACK = 0.03  # m, by which it may pass nearer to something than it stands at either end
# A robot without a reverse gear slides to a goal that lies this little [m] behind it, and ends that far off.
_BEHIND = 0.05


def step_aside(field: Field, pose: Sequence[float]) -> Route | None:
    """The route from (x, y, yaw), if it is as roomy as its ends, and quicker than turning to drive there."""
    if not (field.limits and field.limits.sideways_speed) or len(pose) < 3:
        return None
    resolution = field.room.resolution
    body = field.body or chassis_of(Robot(radius=field.room.radius, limits=field.limits))
    manoeuvres = Manoeuvres.on(field, body, side_for(body, resolution))
    (place, yaw), goal = manoeuvres.local(pose), manoeuvres.local(field.goal)
    assert yaw is not None
    if not _LEAST_ASIDE < abs(goal[0] - place) * resolution <= _LONGEST:
        return None
    driving = _time_to_drive(manoeuvres, (place, yaw), goal)
    for curves in _ways(manoeuvres, (place, yaw), goal):
        if _time_of(manoeuvres, curves) < driving and _is_roomy(field, manoeuvres, curves):
            route = route_of(field, body, curves, pose)
            return None if field.zones and field.zones.wrong_way(route.points) else route
    return None


def _ways(manoeuvres: Manoeuvres, start: PixelPose, goal: PixelGoal) -> list[list[Curve]]:
    """The slide alone; or before a turn, and after one."""
    (place, yaw), end, resolution = start, goal[0], manoeuvres.room.resolution
    end_yaw = yaw if goal[1] is None else goal[1]

    def across(first: float, last: float) -> list[Curve]:
        step = (end - place) * cmath.exp(-1j * first) * resolution
        possible = abs(step.imag) > _LEAST_ASIDE and (manoeuvres.body.reverse or step.real > -_BEHIND)
        return [slide(place, first, end, last, SPACING, manoeuvres.arm)] if possible else []

    ways: list[tuple[list[Curve], ...]] = [(across(yaw, end_yaw),)]
    if abs(wrapped(end_yaw - yaw)) > _ON_THE_WAY:
        ways = [
            (across(yaw, yaw), manoeuvres.turning((end, yaw), end_yaw)),
            (manoeuvres.turning(start, end_yaw), across(end_yaw, end_yaw)),
        ]
    return [[curve for part in way for curve in part] for way in ways if all(way)]


def _time_to_drive(manoeuvres: Manoeuvres, start: PixelPose, goal: PixelGoal) -> float:
    """Of turning to the goal, driving there and turning to its heading, as `Manoeuvres.time` counts."""
    length, facing = cmath.polar(goal[0] - start[0])
    turns = [abs(wrapped(yaw - facing)) for yaw in (start[1], goal[1]) if yaw is not None]
    stops = sum(turn > _ON_THE_WAY for turn in turns)
    return length + float(manoeuvres.time(0.0, sum(turns), False)) + stops * manoeuvres.stop


def _time_of(manoeuvres: Manoeuvres, curves: list[Curve]) -> float:
    lengths = [curve.distance[-1] * manoeuvres.body.slide_cost for curve in curves]
    turns = [abs(curve.yaw[-1] - curve.yaw[0]) for curve in curves]
    return float(manoeuvres.time(np.array(lengths), turns, False).sum()) + (len(curves) - 1) * manoeuvres.stop


def _is_roomy(field: Field, manoeuvres: Manoeuvres, curves: list[Curve]) -> bool:
    gaps = np.concatenate([manoeuvres.clearance(curve) for curve in curves])
    wanted = min(min(gaps[0], gaps[-1]) - _SLACK, 2 * spare_clearance(field))
    return bool(gaps.min() >= wanted) and all(map(manoeuvres.is_clear, curves))
