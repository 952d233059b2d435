"""The best way among things that move: candidates that swerve, slow down or leave the route, judged over time."""

import math
from collections.abc import Iterator
from typing import NamedTuple

from nustar_ros.control._rollout import Rollouts
from nustar_ros.control.candidates import Rollout, either_side
from nustar_ros.control.command import PERIOD
from nustar_ros.control.people import PEOPLE
from nustar_ros.geometry.poses import wrapped
from nustar_ros.sensing.pose.tracking import Estimate

WIDEST = max(PEOPLE.offsets)  # m

_DIRECTIONS = 8  # In which the robot may leave the route
# The way in force is nudged by these steps.
_OFFSET_STEP = 0.04  # m
_SPEED_STEP = 0.03  # Of the top speed
_HEADING_STEP = 0.1  # rad
_NOT_WORTH_IT = 0.1  # s. A risk that costs less is not worth leaving the route for.
_SURE_LOSS = 0.75  # A candidate loses at least this share of the time, less its share of the speed.


class Option(NamedTuple):
    """An offset [m], a speed [m/s] that is below 0 for backing off, and how long [s] it lasts before a stop.

    With a `heading` [rad], it drives that way and not along the route.
    """

    offset: float
    speed: float
    lasting: float = math.inf
    heading: float = math.nan

    @property
    def leaves(self) -> bool:
        return not math.isnan(self.heading)


class GivingWay:
    """It weighs risk against time as `best_rollout` does, which has its say when nothing moves nearby.

    Attributes:
        way: The one in force, or None if the route will do.
        heading: That of the way in force, if it leaves the route altogether, and else NaN.
        side: To keep to while something comes at the robot: 1 for the left, -1 for the right, or else 0.
    """

    def __init__(self, reaction_time: float) -> None:
        self.way: Rollout | None = None
        self.side, self.heading = 0.0, math.nan
        self.duration = PEOPLE.foresight + 2 * reaction_time
        self._lasting, self._steps, self._backed, self._delayed = math.inf, 0, 0.0, 0.0

    def choose(
        self,
        rollouts: Rollouts,
        state: Estimate,
        away: float,
        stand_off: float,
        may_back: bool,
        touch_price: float,
    ) -> Rollout | None:
        """For a robot that is `away` [m] from its route. A touch of what stands costs `touch_price` [s]."""
        top, askew = rollouts.fastest(), rollouts.heading_error()
        # However cheap the route's time is, a wall never counts for more than a person.
        touch_price = min(touch_price, PEOPLE.contact_price)
        ahead, progress = state.yaw + askew, state.speed * math.cos(askew)
        self._lasting, self._steps = self._lasting - PERIOD, self._steps + 1 if self.way else 0
        speed = self.way.speed if self.way else top
        self._backed = max(self._backed + PERIOD * (1 if speed < 0 else -speed / top / 2), 0)
        self._delayed = max(self._delayed + PERIOD * (PEOPLE.held_up_share - progress / top), 0.0)
        if self.way and self._steps % 2 and not self.way.blocked:
            return self.way
        plain = Option(0.0, top)
        direct = rollouts.among(*plain, self.duration, stand_off, math.inf)
        if PEOPLE.contact_price * direct[3] < _NOT_WORTH_IT and (self.way is None or away < stand_off):
            self.way = None
            return None
        held, least = plain, math.inf
        if self.way and self._lasting > 0 and (may_back or speed >= 0):
            held = Option(self.way.offset, min(speed, top), self._lasting, self.heading)
        elif self.way:
            held = Option(self.way.offset, 0.0, heading=self.heading)
        contact_price = PEOPLE.contact_price / (
            1 + (self._delayed / PEOPLE.held_up_share / PEOPLE.doubling_time) ** 2
        )
        backing = may_back * (PEOPLE.most_backing - self._backed)
        for option in dict.fromkeys([held, plain, *_options(held, top, self._steps // 2, backing)]):
            left = math.sin(option.heading - ahead) if option.leaves else option.offset
            cost = _price(option, held, top) + PEOPLE.wrong_side_price * (left * self.side < -_OFFSET_STEP)
            if (
                cost + _SURE_LOSS * self.duration - min(option.lasting, self.duration) * option.speed / top
                > least
            ):
                continue
            reached, blocked, standing, moving, lost = (
                direct
                if option == plain
                else rollouts.among(*option, self.duration, stand_off, (least - cost) / contact_price)
            )
            # A narrow place on the route has to be passed anyway, so putting it off gains nothing.
            cost += lost / top + contact_price * moving + touch_price * max(standing - direct[2], 0)
            if cost < least and not (blocked and (option.speed < 0 or option.leaves)):
                least, self._lasting, self.heading = cost, option.lasting, option.heading
                self.way = Rollout(option.offset, option.speed, reached, blocked, moving, lost / top)
        return self.way


def _price(option: Option, held: Option, top: float) -> float:
    """Of leaving the route, and of dithering [s]. Coming back towards the route is no change of mind."""
    if option.leaves and held.leaves:
        aside = abs(wrapped(option.heading - held.heading))
    else:
        aside = WIDEST if option.leaves or held.leaves else abs(option.offset - held.offset)
    change = aside * (option.leaves or option.offset != 0) + abs(option.speed - held.speed) / top
    off_route = WIDEST + 0.5 if option.leaves else abs(option.offset)
    return (
        PEOPLE.offset_price * off_route
        + PEOPLE.change_price * change
        + PEOPLE.backing_price * (option.speed < 0)
    )


def _options(held: Option, top: float, turn: int, backing: float) -> Iterator[Option]:
    offset, speed, _, heading = held
    for sign in (1, -1):
        if held.leaves:
            yield held._replace(heading=heading + sign * _HEADING_STEP)
        else:
            yield held._replace(offset=max(min(offset + sign * _OFFSET_STEP, WIDEST), -WIDEST))
        yield held._replace(speed=max(min(speed + sign * _SPEED_STEP * top, top), 0.0))
    pace, dash = PEOPLE.paces[turn % len(PEOPLE.paces)] * top, PEOPLE.dashes[turn % len(PEOPLE.dashes)]
    yield from (Option(offset, *each, heading) for each in ((pace, math.inf), (0.0, math.inf), (top, dash)))
    yield from (Option(each, pace) for each in either_side(PEOPLE.offsets))
    yield from (Option(each, top, dash) for each in either_side([1.0, WIDEST]))
    yield from (
        Option(offset, -PEOPLE.backing_share * top, each) for each in PEOPLE.dashes if each <= backing
    )
    for direction in range(_DIRECTIONS):
        yield Option(
            0.0,
            top,
            PEOPLE.sorties[turn % len(PEOPLE.sorties)],
            (direction + turn % 2 / 2) * math.tau / _DIRECTIONS,
        )
