"""A body's route on a round field: the field's line wherever the body can drive it, and manoeuvres elsewhere."""

import dataclasses
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from nustar_ros.errors import Cause, RouteError
from nustar_ros.fields.field import Field
from nustar_ros.geometry.curves import Curve, spin
from nustar_ros.geometry.poses import wrapped
from nustar_ros.maps.cells import cell_lattice, halved
from nustar_ros.maps.clearance import at_pixels
from nustar_ros.models.chassis import Chassis
from nustar_ros.models.primitives import HEADINGS, side_for
from nustar_ros.models.swept import SPACING
from nustar_ros.routes.rectangular.drives import (
    SAME_HEADING,
    curve_along,
    route_of,
    smoothed,
    spare_clearance,
    step_clearance,
    stretches_of,
    too_tight,
)
from nustar_ros.routes.rectangular.entry import Manoeuvres, PixelGoal
from nustar_ros.routes.rectangular.joins import joins_from
from nustar_ros.routes.rectangular.local_search import Piece, manoeuvre
from nustar_ros.routes.route import Route

# A robot steers out a smaller error of heading [rad] as it drives, and has no need to stop for it.
_STEERED_OUT = 0.45
_LEAST_WIDTH = 1.5  # m that a manoeuvre may go from the line
# It may replace this many times its width of the line, on either side of the tight place.
_MARGIN = 2.5
# A turn on the spot may take this much [m] from the clearance that the robot has as it stands.
_SLACK = 0.01


class NoManoeuvre(RouteError):
    """The round field leads through a place that the body can't pass. Another field may yet have a way.

    Attributes:
        wedged: Whether the body can't make any move from its start, so that no search of its poses will help.
    """

    wedged = False


def body_route(field: Field, body: Chassis, pose: Sequence[float], line: Route, in_zone: int) -> Route:
    """The line itself if the body can drive it. Its first `in_zone` steps leave a keep-out zone.

    Raises NoManoeuvre.
    """
    room = field.room
    manoeuvres = Manoeuvres.on(field, body, side_for(body, room.resolution))
    curve = curve_along(room.pixels.to_cells(line.points))
    laid = _BodyOnLine(field, manoeuvres, curve, manoeuvres.local(pose), manoeuvres.local(field.goal))
    tight = laid.tight_points(in_zone)
    curves = laid.with_manoeuvres(tight) if tight.any() or not body.turn_on_spot else []
    if curves:
        return route_of(field, body, curves, pose)
    return dataclasses.replace(line, clearance=manoeuvres.clearance(curve) + room.resolution / 2)


@dataclass(frozen=True, eq=False)
class _BodyOnLine:
    """The line as a `curve` of the body, and the poses that it has to begin and end with."""

    field: Field
    manoeuvres: Manoeuvres
    curve: Curve
    start: PixelGoal
    goal: PixelGoal

    def tight_points(self, in_zone: int) -> NDArray[np.bool_]:
        """Where the body touches something, bends too tightly, or can't turn to the line or from it."""
        field, body, curve, roomy = self.field, self.manoeuvres.body, self.curve, self._roomy()
        tight = np.zeros(len(roomy), dtype=np.bool_)
        if not roomy.all():
            gaps = step_clearance(field, body, curve)
            gaps[:in_zone] = step_clearance(field, body, curve.part(0, in_zone), walls_only=True)
            # A body that starts without clearance may go on, as long as it only gains some.
            gaining = np.logical_and.accumulate((gaps <= 0) & (gaps >= np.maximum.accumulate(gaps) - 1e-4))
            tight[:-1] = (
                (gaps <= 0) & ~(roomy[:-1] & roomy[1:]) & ~(gaining & (gaps > -field.room.resolution / 2))
            )
        tight[:-1] |= too_tight(field, body, curve)
        tight[0] |= not self._can_turn(0, self.start[1], roomy, in_zone > 0)
        tight[-1] |= not self._can_turn(-1, self.goal[1], roomy, in_zone >= len(roomy) - 1)
        return tight

    def with_manoeuvres(self, tight: NDArray[np.bool_]) -> list[Curve]:
        """The stretches of the whole way. Empty if the line will do after all."""
        last = len(tight) - 1
        parts: list[Curve] = []
        done = 0
        while tight[done:].any() and not (parts and done == last):
            place = done + int(tight[done:].argmax())
            if found := self._manoeuvre_round(place, done, tight):
                first, end, curves = found
                parts += [
                    *self._along(done, first, begins=not parts),
                    *smoothed(self.field, self.manoeuvres.body, curves),
                ]
                done = end
            elif not parts and (free := self._works_free_by()) > place:
                tight[:free] = False
            else:
                raise self._refusal(place)
        if not parts and self.manoeuvres.body.turn_on_spot:
            return []
        if done < last:
            parts += [*self._along(done, last, begins=not parts), *self._turn(-1, self.goal[1], SAME_HEADING)]
        return stretches_of(parts)

    def _manoeuvre_round(
        self, place: int, done: int, tight: NDArray[np.bool_]
    ) -> tuple[int, int, list[Curve]] | None:
        """The first and the last point of the line that a manoeuvre replaces, and its curves."""
        side = self.manoeuvres.side
        # The second piece reaches to where there is room to turn, which may be the far end of an aisle.
        for wanted, scale in ((tight, 1), (tight | ~self._roomy(), 2)):
            piece = self._piece(place, done, wanted, scale)
            for cell in dict.fromkeys((side, halved(side))):
                manoeuvres = dataclasses.replace(self.manoeuvres, side=cell)
                if found := manoeuvre(self.field, manoeuvres, self.curve, piece, place):
                    return found
        return None

    def _piece(self, place: int, done: int, wanted: NDArray[np.bool_], scale: int) -> Piece:
        """The `wanted` points round this one, with a margin at either end."""
        manoeuvres, distance, last = self.manoeuvres, self.curve.distance, len(wanted) - 1
        turning = manoeuvres.radius * (1 if manoeuvres.body.turn_on_spot else 2)
        width = scale * max(_LEAST_WIDTH / self.field.room.resolution, turning + manoeuvres.arm)
        margin = _MARGIN * width
        marks = np.flatnonzero(wanted[done:]) + done
        groups = np.split(marks, np.flatnonzero(np.diff(distance[marks]) > 1.2 * margin) + 1)
        tight_from, tight_to = next(group for group in groups if group[-1] >= place)[[0, -1]].tolist()
        first, end = np.searchsorted(
            distance, (distance[tight_from] - margin, distance[tight_to] + margin)
        ).tolist()
        first, end = max(first, done), min(end, last)
        start, goal = self.start if first == 0 else None, self.goal if end == last else None
        return Piece(first, tight_from, tight_to, end, start, goal, width)

    def _refusal(self, index: int) -> NoManoeuvre:
        place = self.curve.places[index]
        x, y = self.field.room.pixels.to_world([place.real, place.imag]).tolist()
        words = f"no route leads to the goal: the robot has no room to manoeuvre at ({x:.2f}, {y:.2f})"
        error = NoManoeuvre(Cause.NO_PATH, words)
        error.wedged = self._is_wedged()
        return error

    def _is_wedged(self) -> bool:
        side = halved(self.manoeuvres.side)
        cells = cell_lattice(self.field.room.pixels, side)
        anywhere = np.broadcast_to(True, (cells.rows, cells.columns, HEADINGS))
        return not len(
            joins_from(dataclasses.replace(self.manoeuvres, side=side), self.start, anywhere).states
        )

    def _works_free_by(self) -> int:
        """The first point with room to turn, if it is so near that the controller can work the robot free."""
        roomy, manoeuvres = self._roomy(), self.manoeuvres
        first = int(roomy.argmax())
        near = self.curve.distance[first] <= 1.5 * manoeuvres.arm
        return first if near and manoeuvres.body.turn_on_spot and self._can_set_off() else 0

    def _can_set_off(self) -> bool:
        """A robot without a reverse gear can't work free of what is straight ahead of it."""
        (place, yaw), manoeuvres = self.start, self.manoeuvres
        if manoeuvres.body.reverse or yaw is None:
            return True
        ahead = place + np.exp(1j * yaw) * np.linspace(0, manoeuvres.arm / 2, 8)
        gaps = manoeuvres.clearance(Curve(ahead, np.full(len(ahead), yaw)))
        return bool(gaps.min() > min(gaps[0], 0) - self.field.room.resolution / 2)

    def _along(self, first: int, last: int, begins: bool) -> list[Curve]:
        if first == last:
            return []
        return [*(self._turn(0, self.start[1], _STEERED_OUT) if begins else []), self.curve.part(first, last)]

    def _turn(self, index: int, yaw: float | None, least: float) -> list[Curve]:
        """The turn from a heading to the line's start, or from its end to one, unless it is under `least` [rad]."""
        along = float(self.curve.yaw[index])
        if yaw is None or abs(turn := wrapped(yaw - along)) <= least:
            return []
        begin, turn = (along, turn) if index else (yaw, -turn)
        return [spin(self.curve.places[index], begin, turn, SPACING, self.manoeuvres.arm)]

    def _can_turn(self, index: int, yaw: float | None, roomy: NDArray[np.bool_], walls_only: bool) -> bool:
        if not self.manoeuvres.body.turn_on_spot:
            return not self._turn(index, yaw, SAME_HEADING)
        if roomy[index] or not (turn := self._turn(index, yaw, SAME_HEADING)):
            return True
        gaps = self.manoeuvres.clearance(turn[0], walls_only)
        return bool(gaps.min() > max(min(spare_clearance(self.field), gaps[index] - _SLACK), 0))

    def _roomy(self) -> NDArray[np.bool_]:
        places = self.curve.places
        return circle_fits(self.field, self.manoeuvres.body, np.column_stack([places.real, places.imag]))


def circle_fits(field: Field, body: Chassis, points: NDArray[np.float64]) -> NDArray[np.bool_]:
    """Whether the robot has room at any heading, however the point lies in its pixel."""
    room = field.room
    return at_pixels(room.to_blocked, points) > body.outer_radius + 1.5 * room.resolution
