"""What an identification means for the robot's owner: the room that it needs, and what else to drive."""

from typing import NamedTuple

import numpy as np

from nustar_ros.identification.keeping import is_alike
from nustar_ros.identification.result import Identification
from nustar_ros.identification.twin.axis_fit import FittedAxis
from nustar_ros.identification.twin.drive import FORWARD, LEFT, TURN
from nustar_ros.identification.twin.trust import FEWEST_STOPS, stops_in
from nustar_ros.models.pace import slowest_speed
from nustar_ros.robot.kinematics import kinematics_of
from nustar_ros.robot.profile import Robot
from nustar_ros.robot.response import stopping_distance
from nustar_ros.robot.risk import lever_of
from nustar_ros.routes.doors import door_margin

# Less driving than this [m] at one speed leaves its errors uncertain by more than a tenth.
_LITTLE = 25.0


class Needs(NamedTuple):
    """The room [m] that the robot needs at one speed [m/s].

    Attributes:
        strays: It is within this of its route 95% of the time, with the localiser's bias.
        stops_in: From a command of zero. None if neither the log nor the profile says.
        margin: On each side in a door, for a risk within the budget.
        door: The narrowest that it passes so. None if its size is not known.
        driven: How far it drove at this speed; 0 if the figures are the twin's.
    """

    speed: float
    strays: float
    stops_in: float | None
    margin: float
    door: float | None
    driven: float


def needs_of(result: Identification, max_risk: float) -> list[Needs]:
    """One for each band of speed."""
    robot, errors, found = result.profile(), result.errors, []
    width = 2 * max(abs(y) for _, y in robot.footprint) if robot.footprint else 2 * (robot.radius or 0)
    for band in errors.bands:
        strays = abs(band.across_mean) + 1.96 * float(np.hypot(band.across, errors.bias))
        margin = door_margin(errors, band.speed, lever_of(robot), max_risk)
        door = width + 2 * margin if width else None
        found.append(Needs(band.speed, strays, _stop(robot, band.speed), margin, door, band.distance))
    return found


def lacking_from(result: Identification) -> list[str]:
    """Sentences on the driving that would make the figures surer."""
    top, driven = result.robot.require_limits().speed, [band for band in result.errors.bands if not band.twin]
    lacks = _lacking_for_response(result)
    if not driven:
        return [
            *lacks,
            "No route was followed, so the errors are the twin's. Log a few missions to check them.",
        ]
    for name, speed in (("slow driving", slowest_speed(top)), ("driving at top speed", top)):
        alike = [band for band in driven if is_alike(band.speed, speed)]
        if (metres := sum(band.distance for band in alike)) < _LITTLE:
            lacks.append(
                f"There is {metres:.0f} m of {name}. Drive {_LITTLE:g} m or more at {speed:.2f} m/s."
            )
    return lacks


def _lacking_for_response(result: Identification) -> list[str]:
    twin, limits = result.twin, result.robot.require_limits()
    if twin is None or twin.speed is None:
        return ["There are no commands to learn the response from. Record cmd_vel too."]
    lacks = []
    if (stops := stops_in(twin.drive, FORWARD, limits.speed)) < FEWEST_STOPS:
        lacks.append(
            f"There are {stops} stops from speed. Make {FEWEST_STOPS} or more from {limits.speed:.2f} m/s: "
            "until then the robot is not trusted to brake better than its profile says."
        )
    if twin.turn is None or stops_in(twin.drive, TURN, limits.turn_rate) < FEWEST_STOPS:
        lacks.append("There are few brisk turns. Turn sharply both ways, several times.")
    if twin.sideways and not limits.sideways_speed:
        lacks.append("The base moves sideways. To let the stack do that, give limits.sideways_speed.")
    elif limits.sideways_speed and not (
        twin.sideways and stops_in(twin.drive, LEFT, limits.sideways_speed) >= FEWEST_STOPS
    ):
        lacks.append(
            "The log shows little of moving sideways. Slide briskly both ways and stop, several times."
        )
    for axis, fit in twin.fits.items():
        if fit:
            lacks += _left_open(axis, fit, result.undetermined[axis])
    return lacks


def _left_open(axis: str, fit: FittedAxis, names: list[str]) -> list[str]:
    unit, axis = "rad/s" if axis == "turn" else "m/s", axis.replace("sideways", "sideways speed")
    sentences = {
        "gain": f"The {axis} falls short of its commands, but the log can't tell a low gain from a saturation, "
        "so neither is learned. Hold half the command for a few seconds.",
        "saturation": f"The log can't tell whether the {axis} saturates above {fit.reached:.2f} {unit}. "
        "Hold the largest command for a few seconds.",
        "dead_band": f"The log can't tell whether the {axis} has a dead band below {fit.obeyed:.2f} {unit}. "
        "From rest, hold smaller commands for a few seconds each.",
        "overshoot": f"The log can't tell whether the {axis} overshoots. Start and stop abruptly a few times.",
    }
    return [sentences[name] for name in names if name != "saturation" or "gain" not in names]


def _stop(robot: Robot, speed: float) -> float | None:
    if robot.dynamics:
        return stopping_distance(robot.dynamics.speed, speed)
    return kinematics_of(robot).stopping_distance(speed) if robot.limits else None
