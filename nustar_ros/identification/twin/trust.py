"""Which of a fitted response the controller may go by. It never brakes more boldly on thin evidence."""

import dataclasses

import numpy as np

from nustar_ros.identification.twin.axis_fit import FittedAxis
from nustar_ros.identification.twin.drive import AXES, Drive
from nustar_ros.identification.twin.fitting import Twin
from nustar_ros.logs.log import Floats
from nustar_ros.robot.profile import Dynamics, Response, Robot
from nustar_ros.robot.response import believed_axes, reaction_time, sideways_response, stopping_distance

FEWEST_STOPS = 3

_FAST = 0.45  # share of the top speed, or of the top rate of turn, from which a stop counts
_SLOW = 0.2  # and down to which
_KNOWN_TO = 0.04  # s, to which the reaction time has to be known
_KNOWN_SHARE = 0.1  # or to this share of itself
# A fit that says that the robot is slower is believed unless it is as unsure as this [s].
_UNKNOWN = 0.3


def trusted_dynamics(twin: Twin, robot: Robot) -> Dynamics | None:
    """The fitted response of each axis that is well known, or more cautious than `robot`'s; else `robot`'s."""
    believed, fitted, tops = believed_axes(robot), twin.dynamics(robot), top_commands(twin, robot)
    expected = vars(believed) | {"sideways": sideways_response(believed)}
    trusted = Dynamics(
        **{
            name: _trusted(
                twin.fits[name],
                response,
                expected[name],
                tops[name],
                stops_in(twin.drive, AXES[name], tops[name]),
            )
            for name, response in fitted.axes.items()
        }
    )
    return robot.dynamics if trusted == believed else trusted


def top_commands(twin: Twin | None, robot: Robot) -> dict[str, float]:
    """For each axis, the limit. A base that is seen to move sideways need not have one for that yet."""
    limits, seen = robot.require_limits(), twin.sideways.reached if twin and twin.sideways else 0.0
    return {"speed": limits.speed, "turn": limits.turn_rate, "sideways": limits.sideways_speed or seen}


def stops_in(drive: Drive, axis: int, top: float) -> int:
    """How often an axis's command came down from a good part of `top` to little of it."""
    sizes: Floats = np.abs(drive.commands[axis, drive.known])
    fast = (sizes > _FAST * top)[(sizes > _FAST * top) | (sizes < _SLOW * top)]
    return int(np.sum(fast[:-1] & ~fast[1:]))


def _trusted(
    fit: FittedAxis | None, fitted: Response, believed: Response, top: float, stops: int
) -> Response:
    if fit is None or fit.error > _UNKNOWN:
        return believed
    if (fit.limited or fit.response.saturation) and not fit.is_close:
        return believed
    known = stops >= FEWEST_STOPS and fit.error <= max(_KNOWN_TO, _KNOWN_SHARE * reaction_time(fitted))
    known &= "overshoot" not in fit.undetermined
    unbounded = (dataclasses.replace(each, saturation=None) for each in (fitted, believed))
    found, expected = (stopping_distance(each, top) for each in unbounded)
    if known or found >= expected:
        return fitted
    gain = max(believed.gain, fitted.gain)
    return dataclasses.replace(believed, gain=gain, dead_band=fitted.dead_band, saturation=fitted.saturation)
