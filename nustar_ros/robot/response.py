"""The robot's response to commands, as measured or as its limits imply, and how wrong that may be."""

import dataclasses
import math

from nustar_ros.robot.profile import Dynamics, Limits, Response, Robot

_DELAY_SHARE = 0.3  # Of a reaction time that was not measured. The rest is lag.
# A base turns more promptly than it brakes.
_TURN_SHARE = 0.75  # Of its reaction time
_USUAL_TURN_TIME = 0.22  # s, at most
_SLOWEST_TURN = 0.6  # s. Limits say nothing of turning, so it may take the whole reaction time, up to this.
_MOST_DOUBT = 0.2  # s. The robot may be twice as slow as is believed, by up to this much.
_QUICKEST = 0.3  # The share of the believed time in which it may answer
_BALANCING_FROM = 0.7  # s, the reaction time from which the robot may be one that balances
_USUAL_OVERSHOOT = 0.35  # As a share, that of Gazebo's RMP 200


def dynamics_of(robot: Robot) -> Dynamics:
    """The profile's, or else what follows from its limits."""
    return robot.dynamics or _guessed(robot.require_limits())


def plausible_dynamics(robot: Robot) -> tuple[Dynamics, Dynamics, Dynamics]:
    """The believed response, a slower one and a quicker one. A command has to be safe for all three."""
    limits = robot.require_limits()
    believed, guess = dynamics_of(robot), _guessed(limits)
    speed = _perhaps_balancing(believed.speed) if _is_as_late(believed.speed, guess.speed) else believed.speed
    least_turn_time = min(limits.reaction_time, _SLOWEST_TURN) * _is_as_late(believed.turn, guess.turn)
    sideways = sideways_response(believed)
    slower = Dynamics(_slower(speed, 0.0), _slower(believed.turn, least_turn_time), _slower(sideways, 0.0))
    return believed, slower, Dynamics(_quicker(believed.speed), _quicker(believed.turn), _quicker(sideways))


def braking_model(models: tuple[Dynamics, Dynamics, Dynamics]) -> int:
    """Which of those a stop for people goes by: the believed one, unless the robot may balance without saying so.

    People are taken to do their worst, so the response need not be.
    """
    return int(bool(models[1].speed.overshoot) and not models[0].speed.overshoot)


def sideways_response(dynamics: Dynamics) -> Response:
    """As measured, or else as it is forwards."""
    return dynamics.sideways or dynamics.speed


def believed_axes(robot: Robot) -> Dynamics:
    """`dynamics_of`, in which a robot that moves sideways has a response of its own for that."""
    dynamics, slides = dynamics_of(robot), robot.require_limits().sideways_speed
    return dataclasses.replace(dynamics, sideways=sideways_response(dynamics)) if slides else dynamics


def damping_of(response: Response) -> float:
    """ζ of the second-order lag that has the response's overshoot; 1 if it has none."""
    if not response.overshoot:
        return 1.0
    decay = -math.log(response.overshoot)
    return decay / math.hypot(math.pi, decay)


def reaction_time(response: Response) -> float:
    """How long [s] the motion in effect goes on after a command of zero, before any swinging back."""
    if not response.overshoot:
        return response.delay_s + response.lag_s
    damping = damping_of(response)
    swing = math.exp(-damping * (math.pi / 2 + math.asin(damping)) / math.sqrt(1 - damping**2))
    return response.delay_s + response.lag_s * (1 + swing / (2 * damping))


def steering_time(turn: Response) -> float:
    """The time [s] that the steering's gains go by. It looks ahead by the rate of turn, which undoes half a lag."""
    whole = reaction_time(turn)
    return max(min(whole, _USUAL_TURN_TIME), 0.75 * turn.delay_s + (whole - turn.delay_s) / 2)


def stopping_distance(response: Response, command: float, deceleration: float = math.inf) -> float:
    """How far [m or rad] the motion goes on when a steady command falls to zero at this rate, or at once."""
    speed, time = response.gain * command, reaction_time(response) - response.delay_s
    # The base's own limit holds the slowing back until the lag asks for less than it.
    limited = max(speed - response.acceleration * time, 0.0)
    braking = max(limited**2 / response.acceleration, speed * command / deceleration) / 2
    return speed * (response.delay_s + time) + braking


def _guessed(limits: Limits) -> Dynamics:
    turn_time = min(_TURN_SHARE * limits.reaction_time, _USUAL_TURN_TIME)
    return Dynamics(
        _taking(limits.reaction_time, max(limits.acceleration, limits.deceleration)),
        _taking(turn_time, limits.turn_acceleration),
    )


def _is_as_late(response: Response, guess: Response) -> bool:
    """A profile whose log showed only a gain or a saturation still has the guess for its times, rounded."""
    apart = math.dist((response.delay_s, response.lag_s), (guess.delay_s, guess.lag_s))
    return apart < 2e-3 and not response.overshoot


def _taking(time: float, acceleration: float) -> Response:
    return Response(_DELAY_SHARE * time, (1 - _DELAY_SHARE) * time, acceleration=acceleration)


def _perhaps_balancing(response: Response) -> Response:
    """A base that is this slow to stop may be one that leans, and so overshoots, in the same reaction time."""
    if reaction_time(response) < _BALANCING_FROM:
        return response
    leaning = Response(0.0, 1.0, response.gain, overshoot=_USUAL_OVERSHOOT)
    return dataclasses.replace(leaning, lag_s=reaction_time(response) / reaction_time(leaning))


def _slower(response: Response, least_time: float) -> Response:
    time = reaction_time(response)
    extra = max(min(time, _MOST_DOUBT), least_time - time)
    if response.overshoot:
        extra *= response.lag_s / (time - response.delay_s or 1.0)
    return dataclasses.replace(response, lag_s=min(response.lag_s + extra, 10))


def _quicker(response: Response) -> Response:
    return Response(_QUICKEST * response.delay_s, _QUICKEST * response.lag_s, response.gain)
