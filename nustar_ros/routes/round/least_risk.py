"""Moves a round robot's line to where the risk of a touch plus the price of the time is least.

The field chooses the way, but only to the nearest anchor, and a door may leave less room than that. Here each
point slides sideways between the walls' true edges. Length and curves cost time, so the line comes out square
to doors and in their middle, and swings wide where that lets the robot keep its speed, as it does round a blind corner.
"""

import cmath
import functools
import math
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from nustar_ros.fields.field import Field
from nustar_ros.geometry.windows import greatest_near
from nustar_ros.maps.clearance import ClearanceMap, at_pixels
from nustar_ros.models.pace import USUAL_PRICE, speed_levels, time_price
from nustar_ros.robot.profile import Errors, Limits
from nustar_ros.robot.risk import error_process, tail
from nustar_ros.routes._corridor import cheapest_levels, side_room, solve_five_diagonals, wall_forces
from nustar_ros.routes.blind.corners import blind_corners, corner_forces
from nustar_ros.routes.round.shortcuts import subdivided
from nustar_ros.routes.route import SPACING, distances_along

Floats = NDArray[np.float64]
# Of the travel at a line's start and at its end [rad], where they are given.
Headings = tuple[float | None, float | None]
# Says which points of a line may not be where they are.
Faults = Callable[[Floats], NDArray[np.bool_]]

_STEP = 0.1  # m between the points that are moved
_TRUST = 0.2  # m that a point may move in one round
_ROUNDS = 4
_CORNER_ROUNDS = 7  # A line may have to move further to pass a blind corner.
_NEWTON_STEPS = 3
SHORTEST = 4 * _STEP  # m. A shorter line is left as it is.
_WIDEST_KINK = 1.2  # rad. An end that is further off its heading is left free.
_DAMPING = 0.3  # 1/m², a stiffness that holds back every point a little
_PINNED = 1e12  # 1/m², that of a point which may not move
_PINNINGS = 4
# A curve that takes the whole turn rate at top speed costs this many times its length more.
_BENDING = 1.5
# How much of the walls' stiffness, times the overhang to the fourth, resists a bend. More holds a body askew.
_SQUARE_ON = 0.05
# Tighter curves [1/m] are kinks, and count as no more than this in the push to widen them.
_TIGHTEST = 2.0
# Slowing for one point costs this many times that point's own delay, with the ramps before and after it.
_SLOWING = 2.0
# Maps are not exact, so a wall is some risk at any speed, which fades with the distance.
_MAP_RISK = 0.08  # 1/m
_MAP_ERROR_REACH = 0.25  # m
# That reach is at most this many times the error at top speed, so that a robot measured to millimetres is believed.
_MOST_SPREADS = 6.0

# For a wall so many standard deviations away: −log Φ, which is convex, the slope of log Φ, and its curvature.
_SCORES = np.linspace(-6, 7, 261)
_HAZARD = -np.log(tail(-_SCORES))
_PUSH = np.exp(_HAZARD - _SCORES**2 / 2) / math.sqrt(math.tau)
_STIFFNESS = _PUSH * (_SCORES + _PUSH)
_SIDES = np.array([[1], [-1]])


@dataclass(frozen=True)
class _Walls:
    """The risk at each point, in metres of route for each metre.

    Attributes:
        margins: To the left and the right [m], (2, 2, n), for each of the two errors.
        spreads, weights: Of the robot's error and of the map's [m], and what each counts, (2, n).
        overhang: How far [m] the body's corners are ahead of the robot's origin, or behind it.
        blind: The first and second derivatives of the time that is lost for blind corners, where the points are.
    """

    margins: Floats
    spreads: Floats
    weights: Floats
    overhang: float
    blind: Floats

    def forces(self, shifts: Floats) -> Floats:
        """The first and second derivatives by a shift to the left, at these shifts [m]."""
        forces = wall_forces(self.margins, self.spreads, self.weights, shifts, _SCORES, _PUSH, _STIFFNESS)
        return forces + self.blind + np.outer((1, 0), self.blind[1] * shifts)


def refined(field: Field, line: Floats, headings: Headings = (None, None)) -> Floats:
    """A better line between the same ends, in pixel coordinates, if the field knows the robot's errors.

    It has clearance, and keeps out of regions, wherever the given line does. It leans towards those of the
    `headings` at its ends that are near its own.
    """
    room = field.room
    # A robot that starts too near a wall keeps its way out, and one that ends so its way in.
    clear = np.flatnonzero(at_pixels(room.to_blocked, line) > room.needed)
    clear = np.split(clear, np.flatnonzero(np.diff(clear) > 1) + 1)[-1]
    if field.errors is None or field.limits is None or len(clear) * SPACING < SHORTEST:
        return line
    first, end = clear[0], clear[-1] + 1
    ends = (None if first else headings[0], None if end < len(line) else headings[1])
    best = refined_between(field, line[first:end], ends, lambda points: _blocked(room, points))
    return np.vstack([line[:first], subdivided(best, 1.2 * SPACING / room.resolution)[0], line[end:]])


def refined_between(field: Field, line: Floats, headings: Headings, faults: Faults) -> Floats:
    """The best line with no `faults`, or else the given one itself."""
    if field.errors is None or field.limits is None:
        return line
    found = (
        blind_corners(field.room, field.room.pixels.to_world(line), field.stopping) if field.stopping else []
    )
    corners = np.reshape([(corner.x, corner.y) for corner in found], (-1, 2))
    for _ in range(_CORNER_ROUNDS if found else _ROUNDS):
        better = _improved(field, field.errors, field.limits, line, headings, faults, corners)
        if better is line:
            break
        line = better
    return line


def _improved(
    field: Field,
    errors: Errors,
    limits: Limits,
    line: Floats,
    headings: Headings,
    faults: Faults,
    corners: Floats,
) -> Floats:
    """One round. Points that would have a fault or enter a region are pinned, and the rest moved again."""
    resolution = field.room.resolution
    points, spacing = _evenly(line, _STEP / resolution)
    steps = np.diff(points, axis=0) @ np.array([1, 1j])
    turns = np.angle(steps[1:] * steps[:-1].conj())
    across = np.angle(steps[:-1]) + (turns + math.pi) / 2
    lefts = np.column_stack([np.cos(across), np.sin(across)])
    walls = _walls(field, errors, limits, points[1:-1], lefts, turns / (spacing * resolution))
    if field.stopping and len(corners):
        on_map = field.room.pixels.to_world(points[1:-1])
        lefts_on_map = np.exp(1j * (across + field.room.pixels.yaw))
        walls = replace(walls, blind=corner_forces(corners, on_map, lefts_on_map, field.stopping))
    bending = _BENDING * (limits.speed / limits.turn_rate) ** 2
    if field.body and not field.body.turn_on_spot:
        bending = max(bending, _BENDING * (2 * field.body.turning_radius) ** 2)
    # Cheap time makes the walls push harder, and unevenly. That would crumple a line that was no stiffer.
    bending *= max(USUAL_PRICE / time_price(field.theta, field.lattice.cell), 1)
    kinks = _kink(steps[0], headings[0]), _kink(steps[-1].conj(), headings[1] and -headings[1])
    held, moved = np.full(len(turns), _DAMPING), points.copy()
    for _ in range(_PINNINGS):
        shifts = _least_shifts(walls, turns, kinks, spacing * resolution, bending, held)
        moved[1:-1] = points[1:-1] + lefts * shifts[:, None] / resolution
        if not (wrong := faults(moved) | _entered_regions(field, points, moved)).any():
            return moved
        held[wrong[1:-1]] = _PINNED
    return line


def _kink(step: complex, heading: float | None) -> float | None:
    """The turn [rad] from a heading to the line's first step, if it is one that the line can bend to take."""
    turn = None if heading is None else cmath.phase(step * cmath.exp(-1j * heading))
    return turn if turn is not None and abs(turn) < _WIDEST_KINK else None


def _evenly(line: Floats, longest: float) -> tuple[Floats, float]:
    """Points at equal distances along the line, and that distance."""
    distance = distances_along(line)
    marks = np.linspace(0, distance[-1], max(math.ceil(distance[-1] / longest), 3) + 1)
    return np.column_stack([np.interp(marks, distance, axis) for axis in line.T]), max(marks[1], 1e-6)


def _walls(
    field: Field, errors: Errors, limits: Limits, points: Floats, lefts: Floats, curvature: Floats
) -> _Walls:
    """The risk at the speed that is the cheapest for each point's room."""
    room, levels = field.room, speed_levels(limits.speed)
    body, radius = field.body, field.body.sides[1] if field.body else room.radius
    corners = min(body.outer_radius - radius, _MAP_ERROR_REACH) if body else 0.0
    reach = field.ample + _TRUST + corners
    margins = side_room(room.to_blocked, room.resolution, radius, points, lefts, reach)
    # A body's ends swing out in curves. The map's error counts from the circle round it, so as to be free to turn.
    round_circle = margins - corners
    overhang = math.sqrt(max(body.outer_radius**2 - radius**2, 0)) if body else 0.0
    if body:
        count = min(math.ceil(2 * body.outer_radius / _STEP), len(points))
        bend = np.convolve(curvature, np.full(count, 1 / count), "same")
        margins = margins - body.swing(bend) * (_SIDES * bend < 0)
    price = time_price(field.theta, field.lattice.cell)
    spread, weight = _by_level(errors, limits.speed, price)
    if field.regions is None:
        spread, weight = (
            np.broadcast_to(each[:, :1], (len(levels), len(points))) for each in (spread, weight)
        )
    else:
        regions = field.regions_at(room.pixels.to_world(points))
        spread, weight = spread[:, regions], weight[:, regions]
    level = cheapest_levels(margins, spread, weight, _SLOWING * limits.speed / levels, _SCORES, _HAZARD)
    chosen = level, np.arange(len(points))
    spreads = np.array([spread[chosen], np.minimum(_MOST_SPREADS * spread[0], _MAP_ERROR_REACH)])
    weights = np.array([weight[chosen], np.full(len(points), _MAP_RISK / price)])
    return _Walls(np.array([margins, round_circle]), spreads, weights, overhang, np.zeros((2, len(points))))


@functools.lru_cache(maxsize=8)
def _by_level(errors: Errors, top: float, price: float) -> tuple[Floats, Floats]:
    """The error's spread [m] and what its risk counts, for each level of speed and each value of a region."""
    known = np.array([0, *errors.regions])
    process = error_process(errors, speed_levels(top)[:, None].repeat(len(known), axis=1), known)
    columns = np.zeros(256, dtype=np.intp)
    columns[known] = np.arange(len(known))
    # The error is drawn afresh about once in a correlation length.
    return process.spread[:, columns], process.frequency[:, columns] / math.sqrt(2) / price


def _least_shifts(
    walls: _Walls, turns: Floats, kinks: Headings, step: float, bending: float, held: Floats
) -> Floats:
    """The shifts [m] to the left with the least ∫ (1 + bending × curvature² + risk) ds, by Newton's method."""
    curvature = turns / step
    limited = np.clip(curvature, -_TIGHTEST, _TIGHTEST)
    # NumPy's cube of a negative number is many times slower than this.
    widening = limited**2 * limited
    at_ends = [[2 * (kink or 0.0) / step] for kink in kinks]
    bends = np.concatenate([at_ends[0], curvature, at_ends[1]])
    # A body that bends where it is tight swings its ends into the walls, so it is as much stiffer there.
    count = math.ceil(walls.overhang / step)
    bendings = bending + _SQUARE_ON * walls.overhang**4 * greatest_near(
        walls.forces(0 * turns)[1], count, count
    )
    padded = np.pad(bendings, 1, "edge")
    slope = 2 * np.diff(padded * bends, 2) / step**2 + bending * widening - curvature
    taut, stiff = 1 / step**2, 2 * padded / step**4
    # The ends are fixed, but free to turn unless they have a heading.
    stiff[[0, -1]] *= [0 if kink is None else 2 for kink in kinks]
    diagonal = held + 2 * taut + stiff[:-2] + 4 * stiff[1:-1] + stiff[2:]
    first, second = -taut - 2 * (stiff[1:-1] + stiff[2:]), stiff[2:]
    shifts = np.zeros(len(turns))
    for _ in range(_NEWTON_STEPS):
        push, stiffness = walls.forces(shifts)
        right = stiffness * shifts - push - slope
        shifts = solve_five_diagonals(diagonal + stiffness, first, second, right)
        shifts = np.clip(shifts, -_TRUST, _TRUST)
    return shifts


def _entered_regions(field: Field, old: Floats, new: Floats) -> NDArray[np.bool_]:
    if field.regions is None:
        return np.zeros(len(new), dtype=np.bool_)
    before, after = (field.regions_at(field.room.pixels.to_world(points)) for points in (old, new))
    return np.asarray((after != before) & (after > 0))


def _blocked(room: ClearanceMap, points: Floats) -> NDArray[np.bool_]:
    """Which points have lost their sight of a neighbour."""
    found = np.zeros(len(points), dtype=np.bool_)
    if not room.is_clear(points):
        if len(points) == 2:
            return ~found
        middle = len(points) // 2
        found[middle:] = _blocked(room, points[middle:])
        found[: middle + 1] |= _blocked(room, points[: middle + 1])
    return found
