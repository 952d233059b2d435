"""What is known about a robot: its size, its limits, and how far it strays from a commanded route."""

import dataclasses
import functools
import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from nustar_ros.checks import check_fields, in_range, ranged
from nustar_ros.errors import InputError
from nustar_ros.geometry.footprint import MAX_SIZE, Footprint, enclosing_radius, parse_footprint

MAX_SPEED = 10.0
# Routes are driven backwards at this share of the top speed, since few robots see behind them.
REVERSE_SHARE = 0.6

# Errors have a part that no slowing down removes. Below the slowest band, this share is taken to stay.
_SHARE_AT_REST = 0.7


@dataclass(frozen=True)
class ErrorBand:
    """The robot's real, slowly varying error from its commanded route at one speed, after the delay.

    White noise of the pose sensor is no part of it, since that does not move the robot.

    Attributes:
        speed: The commanded speed [m/s].
        along, across: Standard deviations [m], in the direction of travel and to the left of it.
        correlation_length: The distance driven [m] over which the correlation of `across` falls to 1/e.
        along_mean, across_mean: Means [m].
        samples, distance: How many poses, over how far [m], it was measured from; 0 if it was not.
        noise: The standard deviation [m] of that white noise, on each axis.
        unseen: The standard deviation [m] of the controller's own error about its place, without the bias.
            It can keep the rest of the error off a wall. Unset, it is not counted on to.
        doubt: The standard error of `across`, as a share of it. Unset, it follows from `distance`.
        twin: Whether it was worked out on the simulated twin, for a speed that was not driven.
    """

    speed: float = ranged(0, MAX_SPEED)
    along: float = ranged(0, 100)
    across: float = ranged(0, 100)
    correlation_length: float = ranged(1e-3, 1e3)
    along_mean: float = ranged(-100, 100, 0.0)
    across_mean: float = ranged(-100, 100, 0.0)
    samples: int = ranged(0, 1e15, 0)
    noise: float = ranged(0, 100, 0.0)
    distance: float = ranged(0, 1e15, 0.0)
    unseen: float | None = ranged(0, 100, None)
    doubt: float | None = ranged(0, 2, None)
    twin: bool = False

    def __post_init__(self) -> None:
        check_fields(self)

    def scaled(self, factor: float) -> "ErrorBand":
        """With errors that are so many times as large."""
        along, across = min(self.along * factor, 100), min(self.across * factor, 100)
        unseen = self.unseen and min(self.unseen * factor, 100)
        return dataclasses.replace(self, along=along, across=across, unseen=unseen)

    @property
    def standard_error(self) -> float:
        """Of `across`, as a share of it. A band that somebody wrote down has none."""
        if self.doubt is not None:
            return self.doubt
        return min(math.sqrt(self.correlation_length / (2 * self.distance)), 0.5) if self.distance else 0.0


@dataclass(frozen=True)
class Errors:
    """What the planner believes about the robot's errors.

    Attributes:
        bands: The errors at one or more speeds.
        bias: The standard deviation [m], on each axis, of the localiser's own error.
        controller: The controller that drove while the errors were measured.
        regions: The bands for places that differ, by their value (1 to 100) in a region mask.
        curve: The error [m] that comes with each radian of a bend, at any speed. The bands are without it.
        tail: How heavy the errors' tails are: the standard deviation of the logarithm of their size.
        bias_length: The distance [m] over which the bias loses its correlation.
    """

    bands: tuple[ErrorBand, ...]
    bias: float = ranged(0, 100, 0.0)
    controller: str = ""
    regions: Mapping[int, tuple[ErrorBand, ...]] = dataclasses.field(default_factory=dict, hash=False)
    curve: float = ranged(0, 100, 0.0)
    bias_length: float = ranged(0.01, 1e4, 3.0)
    tail: float = ranged(0, 1, 0.0)

    def __post_init__(self) -> None:
        check_fields(self)
        if not isinstance(self.controller, str):
            raise InputError("controller must be text")
        object.__setattr__(self, "bands", _by_speed(self.bands))
        regions = {_region(value): _by_speed(bands) for value, bands in self.regions.items()}
        object.__setattr__(self, "regions", regions)

    @functools.lru_cache(maxsize=256)  # noqa: B019 (errors are a few numbers, and a band is slow to check)
    def at(self, speed: float, region: int = 0) -> ErrorBand:
        """The errors at `speed` [m/s], interpolated between bands, or grown from the nearest."""
        bands = self.regions.get(region, self.bands)
        speed = min(abs(speed), MAX_SPEED)
        slowest, fastest = bands[0], bands[-1]
        if not slowest.speed <= speed < fastest.speed:
            factor = float(growth(np.array(speed), slowest.speed, fastest.speed))
            return _scaled(slowest if speed < slowest.speed else fastest, speed, factor)
        above = next(index for index, band in enumerate(bands) if band.speed > speed)
        return _between(bands[above - 1], bands[above], speed)


def growth(speeds: NDArray[np.float64], slowest: float, fastest: float) -> NDArray[np.float64]:
    """How many times as large as in the nearest band the errors are, outside the speeds [m/s] of the bands.

    It errs on the large side: they grow in proportion to a higher speed, and shrink only a little with a lower one.
    """
    below = np.interp(speeds, [0, slowest], [_SHARE_AT_REST, 1]) if slowest else 1.0
    return np.asarray(below * np.maximum(speeds / max(fastest, 0.05), 1))


def _region(value: object) -> int:
    number = in_range(value, "a region's value", 1, 100)
    if not number.is_integer():
        raise InputError(f"a region's value must be a whole number, not {number:g}")
    return int(number)


def _by_speed(bands: Iterable[ErrorBand]) -> tuple[ErrorBand, ...]:
    ordered = tuple(sorted(bands, key=lambda band: band.speed))
    if not ordered:
        raise InputError("bands must hold the errors at one speed at least")
    if len({band.speed for band in ordered}) < len(ordered):
        raise InputError("two bands have the same speed; keep one")
    return ordered


def _scaled(band: ErrorBand, speed: float, factor: float) -> ErrorBand:
    return dataclasses.replace(band.scaled(factor), speed=speed)


def _between(low: ErrorBand, high: ErrorBand, speed: float) -> ErrorBand:
    share = (speed - low.speed) / (high.speed - low.speed)
    pairs = {name: (value, getattr(high, name)) for name, value in vars(low).items()}
    mixed = {name: None if None in (a, b) else a + share * (b - a) for name, (a, b) in pairs.items()}
    return ErrorBand(**{**mixed, "speed": speed, "twin": low.twin or high.twin})  # type: ignore[arg-type]


@dataclass(frozen=True)
class Limits:
    """What the controller may ask of the robot. The defaults are cautious ones for an indoor robot.

    Attributes:
        speed: [m/s]
        turn_rate: [rad/s]
        acceleration, deceleration: [m/s²]
        turn_acceleration: [rad/s²]
        reaction_time: How long [s] the robot in effect keeps its speed after it is told to slow down.
        reverse: Whether it may drive backwards.
        turn_on_spot: Whether it can turn without moving on.
        turning_radius: Its tightest turn [m], if it can't turn on the spot.
        sideways_speed: [m/s], or 0 if it can't move sideways.
        sideways_acceleration: [m/s²], for speeding up and for braking. Unset, it is as it is forwards.
    """

    speed: float = ranged(0.01, MAX_SPEED)
    turn_rate: float = ranged(0.01, 20, 1.0)
    acceleration: float = ranged(0.01, 50, 0.5)
    turn_acceleration: float = ranged(0.01, 100, 2.0)
    deceleration: float = ranged(0.01, 50, 0.5)
    reaction_time: float = ranged(0, 5, 0.5)
    reverse: bool = False
    turn_on_spot: bool = True
    turning_radius: float = ranged(0, 100, 0.0)
    sideways_speed: float = ranged(0, MAX_SPEED, 0.0)
    sideways_acceleration: float | None = ranged(0.01, 50, None)

    def __post_init__(self) -> None:
        check_fields(self)
        if self.sideways_speed and not self.turn_on_spot:
            raise InputError(
                "sideways_speed needs turn_on_spot: a base that steers like a car can't move sideways"
            )


@dataclass(frozen=True)
class Response:
    """How a speed [m/s] or the rate of turn [rad/s] answers its command.

    Attributes:
        delay_s: Before anything happens.
        lag_s: How far the motion then trails a command that changes steadily.
        gain: The motion that is reached, over the command.
        acceleration: The fastest change, per second.
        dead_band: Smaller commands are ignored.
        overshoot: The share by which the motion exceeds a step of the command, as a balancing platform's does.
        saturation: The most that the base does, whatever it is told. Unset, it has no such bound.
    """

    delay_s: float = ranged(0, 5)
    lag_s: float = ranged(0, 10)
    gain: float = ranged(0.1, 10, 1.0)
    acceleration: float = ranged(0.01, 1000, 1000.0)
    dead_band: float = ranged(0, 5, 0.0)
    overshoot: float = ranged(0, 0.9, 0.0)
    saturation: float | None = ranged(0.01, 100, None)

    def __post_init__(self) -> None:
        check_fields(self)


@dataclass(frozen=True)
class Dynamics:
    """How the robot answers commands. The controller tries each command on this before it sends it.

    Attributes:
        sideways: Unset, a robot that moves sideways is taken to answer as it does forwards.
    """

    speed: Response
    turn: Response
    sideways: Response | None = None

    @property
    def axes(self) -> dict[str, Response]:
        """The responses that are set, by name."""
        return {name: response for name, response in vars(self).items() if response}


@dataclass(frozen=True)
class Simulation:
    """How the simulated robot really behaves. Only the simulator reads it. docs/formats.md has the units.

    The defaults are a generic differential-drive robot with a fair localiser.
    """

    command_delay: float = ranged(0, 5, 0.05)
    response_time: float = ranged(0, 10, 0.15)
    lean_time: float = ranged(0, 10, 0.0)
    catch_up: float = ranged(0, 25, 0.0)
    catch_up_time: float = ranged(0.1, 1e3, 2.0)
    turn_response_time: float = ranged(0, 10, 0.1)
    acceleration: float = ranged(0.01, 100, 2.0)
    turn_acceleration: float = ranged(0.01, 200, 6.0)
    dead_band: float = ranged(0, 5, 0.0)
    turn_dead_band: float = ranged(0, 5, 0.0)
    slip: float = ranged(0, 1, 0.03)
    side_slip: float = ranged(0, 1, 0.02)
    turn_slip: float = ranged(0, 10, 0.05)
    slip_time: float = ranged(0.01, 100, 1.0)
    region_slip: float = ranged(0, 100, 5.0)
    pose_rate: float = ranged(0.1, 200, 10.0)
    pose_delay: float = ranged(0, 10, 0.1)
    pose_noise: float = ranged(0, 10, 0.015)
    yaw_noise: float = ranged(0, 3, 0.02)
    noise_growth: float = ranged(0, 100, 0.0)
    pose_bias: float = ranged(0, 10, 0.015)
    bias_length: float = ranged(0.01, 1e4, 4.0)
    dropouts_per_minute: float = ranged(0, 600, 1.0)
    dropout_time: float = ranged(0, 600, 0.3)
    odometry: bool = True
    odometry_drift: float = ranged(0, 1, 0.01)
    laser_range: float = ranged(0.1, 100, 8.0)
    laser_beams: int = ranged(2, 10_000, 360)
    laser_rate: float = ranged(0.1, 100, 10.0)
    laser_noise: float = ranged(0, 1, 0.01)
    gain: float = ranged(0.1, 10, 1.0)
    turn_gain: float = ranged(0.1, 10, 1.0)
    turn_delay: float | None = ranged(0, 5, None)
    laser_dropouts: float = ranged(0, 1, 0.03)
    laser_sweep: float = ranged(-1, 1, 1.0)
    laser_delay: float = ranged(0, 1, 0.05)
    wall_roughness: float = ranged(0, 0.5, 0.02)
    saturation: float | None = ranged(0.01, 100, None)
    turn_saturation: float | None = ranged(0.01, 100, None)
    sideways_gain: float | None = ranged(0, 10, None)
    sideways_delay: float | None = ranged(0, 5, None)
    sideways_response_time: float | None = ranged(0, 10, None)
    sideways_acceleration: float | None = ranged(0.01, 100, None)
    sideways_dead_band: float | None = ranged(0, 5, None)
    sideways_saturation: float | None = ranged(0.01, 100, None)

    def __post_init__(self) -> None:
        check_fields(self)


@dataclass(frozen=True)
class Robot:
    """A robot's profile. Any part may be unset, so that nobody's robot silently becomes another.

    Attributes:
        radius: Of the circle [m] that the round models plan for. Unless given, it encloses the footprint.
        footprint: The body's outline. Without it, the body is that circle.
        learned_for: In what the identifier saves and publishes, the fingerprint of the profile that it was given.
    """

    name: str = "robot"
    radius: float | None = None
    footprint: Footprint | None = None
    limits: Limits | None = None
    errors: Errors | None = None
    simulation: Simulation | None = None
    dynamics: Dynamics | None = None
    learned_for: str | None = None

    def __post_init__(self) -> None:
        if self.footprint is not None:
            object.__setattr__(self, "footprint", parse_footprint(self.footprint))
        if self.radius is not None:
            object.__setattr__(self, "radius", in_range(self.radius, "radius", 0, 2 * MAX_SIZE))
        elif self.footprint is not None:
            object.__setattr__(self, "radius", enclosing_radius(self.footprint))

    def overridden(
        self,
        radius: float | None = None,
        footprint: Footprint | str | None = None,
        speed: float | None = None,
    ) -> "Robot":
        """This robot with another size or top speed. A new size replaces both radius and footprint.

        Given both, the radius is raised if need be to enclose the footprint.
        """
        robot = self
        if radius is not None or footprint is not None:
            corners = None if footprint is None else parse_footprint(footprint)
            robot = dataclasses.replace(robot, radius=radius, footprint=corners)
            if corners and robot.require_radius() < enclosing_radius(corners):
                robot = dataclasses.replace(robot, radius=None)
        if speed is not None:
            limits = dataclasses.replace(self.limits, speed=speed) if self.limits else Limits(speed)
            robot = dataclasses.replace(robot, limits=limits)
        return robot

    def require_radius(self) -> float:
        """The radius [m], or an InputError that says how to give it."""
        if self.radius is None:
            raise InputError(
                f"the profile {self.name!r} has no size: give --radius or --footprint (a node's robot_radius)"
            )
        return self.radius

    def require_limits(self) -> Limits:
        """The limits, or an InputError that says how to give them."""
        if self.limits is None:
            raise InputError(f"the profile {self.name!r} has no limits: give --speed (a node's max_speed)")
        return self.limits
