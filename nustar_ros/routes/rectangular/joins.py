"""The curves by which an exact pose joins the lattice, and what each costs. Costs are in pixels driven forwards."""

import dataclasses
import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from nustar_ros.geometry.curves import Curve, Gear, cubic, cubic_terms, is_gentle, slide, spin
from nustar_ros.geometry.poses import wrapped
from nustar_ros.models.primitives import HEADING_STEP
from nustar_ros.models.swept import SPACING, outline_pixels
from nustar_ros.routes.rectangular._search import curve_dangers
from nustar_ros.routes.rectangular.entry import DANGER, Manoeuvres, PixelGoal, has_clearance

# A robot that is free to choose its heading needs only the states within this many cells.
_NEAREST = 2.3
_LEAST_SLANT = (
    0.5  # The sine of the angle between the body and a slide. Less than that is left to the curves.
)


@dataclass(frozen=True, eq=False)
class Joins:
    """Clear ways between a pose and states nearby, which are driven from the pose if `leaving`, and else to it.

    Attributes:
        states: (n, 3), the row, column and heading of each.
        yaw: At the pose's end of the curve. If that is not the pose's own, a turn on the spot lies between.
    """

    pose: PixelGoal
    leaving: bool
    states: NDArray[np.intp]
    gears: NDArray[np.intp]
    yaw: NDArray[np.float64]
    costs: NDArray[np.float64]

    def curves(self, manoeuvres: Manoeuvres, index: int) -> list[Curve]:
        (place, own), yaw = self.pose, float(self.yaw[index])
        ends = [(place, yaw), manoeuvres.pose_of(self.states[index].tolist())][:: 1 if self.leaving else -1]
        if self.gears[index] == Gear.SLIDING:
            return [slide(*ends[0], *ends[1], SPACING, manoeuvres.arm)]
        drive = cubic(*ends[0], *ends[1], bool(self.gears[index] == Gear.BACKWARDS), SPACING, manoeuvres.arm)
        if own is None or own == yaw:
            return [drive]
        if self.leaving:
            return [spin(place, own, yaw - own, SPACING, manoeuvres.arm), drive]
        return [drive, spin(place, yaw, own - yaw, SPACING, manoeuvres.arm)]


def joins_from(manoeuvres: Manoeuvres, start: PixelGoal, usable: NDArray[Any]) -> Joins:
    """To the nearest states where `usable` is positive. From inside a keep-out zone, they may be far."""
    standing = Curve(np.array([start[0]]), np.array([start[1] or 0.0]))
    in_zone = manoeuvres.clearance(standing)[0] < min(0.0, manoeuvres.clearance(standing, walls_only=True)[0])
    for reach in manoeuvres.reach * 1.6 ** (np.arange(1, 6) if in_zone else np.arange(2)):
        states = manoeuvres.states_near(start[0], usable, reach)
        joins = joins_of(manoeuvres, start, states, leaving=True, walls_only=in_zone)
        if len(joins.states):
            break
    return joins


def joins_to(manoeuvres: Manoeuvres, goal: PixelGoal, usable: NDArray[Any]) -> Joins:
    """From the states nearby where `usable` is positive."""
    return joins_of(
        manoeuvres, goal, manoeuvres.states_near(goal[0], usable, manoeuvres.reach), leaving=False
    )


def joins_of(
    manoeuvres: Manoeuvres,
    pose: PixelGoal,
    states: NDArray[np.intp],
    leaving: bool,
    passing: bool = False,
    walls_only: bool = False,
) -> Joins:
    """The joins to any of the states (n, 3). With `passing`, the robot drives through the pose forwards."""
    body, room, (place, own) = manoeuvres.body, manoeuvres.room, pose
    chords, ends = manoeuvres.places(states) - place, states[:, 2] * HEADING_STEP
    turns = (
        None
        if own is None or passing or not body.turn_on_spot
        else _turns(manoeuvres, place, own, walls_only)
    )
    found = []
    for reverse in (False, True) if body.reverse and not passing else (False,):
        # Each curve is looked at from the pose outwards, and one that arrives is then driven the other way.
        sign = 1 if leaving != reverse else -1
        along_an_arc = 2 * np.angle(sign * chords) - ends
        choices = [(along_an_arc if own is None else np.full(len(ends), own), np.zeros(len(ends)))]
        if own is not None and turns is not None:
            turn, cost = _cheaper_way_round(wrapped(along_an_arc - own), *turns)
            near = np.abs(chords) <= max(_NEAREST * manoeuvres.side, np.abs(chords).min(initial=np.inf) * 1.5)
            choices.append((own + turn, np.where(near, cost + manoeuvres.stop, np.inf)))
        for yaw, cost in choices:
            (kept,) = np.nonzero(is_gentle(sign * chords, yaw, ends, manoeuvres.radius) & (cost < np.inf))
            found.append((kept, np.full(len(kept), sign), yaw[kept], cost[kept]))
    which, signs, yaw, costs = map(np.concatenate, zip(*found, strict=True))
    terms = np.column_stack(cubic_terms(chords[which], yaw, ends[which], signs)).view(np.float64)
    costs += DANGER * curve_dangers(
        room.to_walls if walls_only else room.to_blocked,
        room.resolution,
        outline_pixels(body, room.resolution).view(np.float64),
        SPACING,
        manoeuvres.arm,
        manoeuvres.radius,
        manoeuvres.fading,
        place.real,
        place.imag,
        np.column_stack([terms, signs]),
    )
    backwards, direction = (signs < 0) == leaving, np.angle(signs * chords[which])
    turning = np.abs(wrapped(yaw - direction)) + np.abs(wrapped(ends[which] - direction))
    costs += manoeuvres.time(np.abs(chords[which]), turning, backwards)
    clear = costs < np.inf
    joins = Joins(
        pose, leaving, states[which[clear]], backwards[clear].astype(np.intp), yaw[clear], costs[clear]
    )
    if body.slide_cost and not passing and not walls_only:
        # A pose without a heading needs slides only where no curve joins it.
        for heading in [own] if own is not None else [] if clear.any() else manoeuvres.fitting_yaws(pose):
            joins = _with_slides(manoeuvres, joins, heading, states)
    return joins


def _with_slides(manoeuvres: Manoeuvres, joins: Joins, own: float, states: NDArray[np.intp]) -> Joins:
    """The joins, and the clear slides between their place at this yaw and the states that have about the same."""
    place, body = joins.pose[0], manoeuvres.body
    steps = (manoeuvres.places(states) - place) * np.exp(-1j * own) * (1 if joins.leaving else -1)
    alike = np.abs(wrapped(states[:, 2] * HEADING_STEP - own)) <= HEADING_STEP / 2 + 1e-6
    states = states[
        alike & (np.abs(steps.imag) > _LEAST_SLANT * np.abs(steps)) & (body.reverse | (steps.real >= 0))
    ]
    costs = np.full(len(states), np.inf)
    for index, state in enumerate(states.tolist()):
        curve = slide(place, own, *manoeuvres.pose_of(state), SPACING, manoeuvres.arm)
        if has_clearance(gaps := manoeuvres.clearance(curve), manoeuvres.room.resolution):
            danger = manoeuvres.danger(gaps + manoeuvres.room.resolution / 2).mean()
            costs[index] = curve.distance[-1] * (body.slide_cost + danger)
    count = np.count_nonzero(clear := costs < np.inf)
    return dataclasses.replace(
        joins,
        states=np.concatenate([joins.states, states[clear]]),
        gears=np.append(joins.gears, np.full(count, Gear.SLIDING)),
        yaw=np.append(joins.yaw, np.full(count, own)),
        costs=np.append(joins.costs, costs[clear]),
    )


def _turns(
    manoeuvres: Manoeuvres, place: complex, yaw: float, walls_only: bool
) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
    """Turns on the spot from −2π to 2π [rad], and the cost of each, which is infinite past anything in the way."""
    whole = spin(place, yaw, math.tau, SPACING, manoeuvres.arm)
    angles, gaps = whole.yaw - yaw, manoeuvres.clearance(whole, walls_only)
    least = max(min(gaps[0] - 1e-4, 0), -manoeuvres.room.resolution / 2)
    danger = np.where(gaps > least, manoeuvres.danger(gaps + manoeuvres.room.resolution / 2), np.inf)
    steps = angles[1] * (danger * manoeuvres.arm + manoeuvres.time(0.0, 1.0, False))
    return np.append(-angles[::-1], angles[1:]), np.append(np.cumsum(steps[::-1])[::-1], np.cumsum(steps)[1:])


def _cheaper_way_round(
    short: NDArray[np.float64], angles: NDArray[np.float64], costs: NDArray[np.float64]
) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
    turns = np.array([short, short - np.copysign(math.tau, short)])
    each = costs[(np.searchsorted(angles, turns) - (turns < 0)).clip(0, len(costs) - 1)]
    return np.where(each[0] <= each[1], turns[0], turns[1]), each.min(axis=0)
