"""A body's drives and turns: refined as a disc's line is, and put together as a route. Places are in pixels."""

import dataclasses
import itertools
import math
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from nustar_ros.fields.field import Field
from nustar_ros.geometry.curves import Curve, Gear, joined, slide
from nustar_ros.geometry.poses import wrapped
from nustar_ros.geometry.windows import least_near
from nustar_ros.models.belief import UNMEASURED
from nustar_ros.models.chassis import Chassis
from nustar_ros.models.swept import SPACING, body_clearance
from nustar_ros.routes.round import least_risk
from nustar_ros.routes.route import SPACING as POINT_SPACING
from nustar_ros.routes.route import Route, distances_along
from nustar_ros.routes.zoning import is_as_lawful

# A turn on the spot is given in steps of about this [rad], which say which way round it goes.
_TURN_STEP = 0.17
# A refined drive may set off and arrive this far [rad] from the headings that it was given.
SAME_HEADING = 0.05


def curve_along(points: NDArray[np.float64], reverse: bool = False) -> Curve:
    """The drive through points (n, 2), with the body along the line."""
    places = points @ np.array([1, 1j])
    return Curve(places, np.unwrap(np.angle(np.gradient(places) * (-1 if reverse else 1))), reverse)


def step_clearance(
    field: Field, body: Chassis, curve: Curve, walls_only: bool = False
) -> NDArray[np.float64]:
    """The body's least clearance [m] on each step of a curve whose poses may be far apart."""
    room = field.room
    moved = np.abs(np.diff(curve.places)) * room.resolution + body.outer_radius * np.abs(np.diff(curve.yaw))
    ends = body_clearance(room, body, curve.places, curve.yaw, walls_only)
    least = np.minimum(ends[:-1], ends[1:])
    # The poses in between matter only where the outline moves further than it has room.
    if len(steps := np.flatnonzero(least < moved + room.resolution)):
        parts = np.ceil(moved[steps] / (SPACING * room.resolution) + 1e-9).astype(np.intp)
        firsts = np.cumsum(parts) - parts
        shares = (np.arange(parts.sum()) - firsts.repeat(parts)) / parts.repeat(parts)
        between = _at(curve, steps.repeat(parts) + shares, np.arange(len(curve.yaw)))
        gaps = body_clearance(room, body, between.places, between.yaw, walls_only)
        least[steps] = np.minimum(least[steps], np.minimum.reduceat(gaps, firsts))
    return least


def too_tight(field: Field, body: Chassis, curve: Curve) -> NDArray[np.bool_]:
    """Which steps bend more than the robot can steer."""
    return curve.curvature * (0 if body.turn_on_spot else body.turning_radius) > field.room.resolution


def spare_clearance(field: Field) -> float:
    """The clearance [m] that a manoeuvre is worth making for: about twice the robot's error."""
    return field.ample / 6


def stretches_of(curves: list[Curve]) -> list[Curve]:
    """Curves that follow each other, joined from one stop to the next. Each slide is one straight line."""
    groups = itertools.groupby(curves, lambda curve: curve if curve.slides else curve.gear)
    return [joined(list(group)) for _, group in groups]


def smoothed(field: Field, body: Chassis, curves: list[Curve]) -> list[Curve]:
    """Their stretches, without the lattice's wiggles. A γ says nothing of centimetres, so the errors are guessed."""
    field = field if field.errors else dataclasses.replace(field, errors=UNMEASURED)
    stretches: list[Curve] = []
    for stretch in stretches_of(curves):
        while stretches and (whole := _one_slide(field, body, stretches[-1], stretch)):
            stretch = whole
            stretches.pop()
        stretches.append(stretch if stretch.slides else _refined_drive(field, body, stretch))
    return stretches


def _one_slide(field: Field, body: Chassis, first: Curve, second: Curve) -> Curve | None:
    """The slide that may take the place of two, if it has their room or else enough."""
    if not (first.slides and second.slides):
        return None
    arm = body.outer_radius / field.room.resolution
    whole = slide(first.places[0], first.yaw[0], second.places[-1], second.yaw[-1], SPACING, arm)
    new, *old = (step_clearance(field, body, each).min() for each in (whole, first, second))
    return whole if new >= min(*old, spare_clearance(field)) - 1e-4 else None


def _refined_drive(field: Field, body: Chassis, curve: Curve) -> Curve:
    """The drive with the least risk and time between the same poses, or else this one.

    Nowhere does it come nearer a wall than both the spare clearance and the old drive did thereabouts.
    """
    distance, resolution = curve.distance, field.room.resolution
    if distance[-1] * resolution < least_risk.SHORTEST:
        return curve
    old = _at(curve, np.linspace(0, distance[-1], math.ceil(distance[-1] * resolution / 0.1) + 1), distance)
    floors = np.minimum(step_clearance(field, body, old), spare_clearance(field))
    floors = least_near(floors, 3, 3) - 1e-4
    # A drive that begins or ends in a tight arc may go on doing so.
    end_turns = np.maximum(np.abs(np.diff(old.yaw)[[0, -1]]), SAME_HEADING) + SAME_HEADING

    def between_ends(points: NDArray[np.float64]) -> Curve:
        new = curve_along(points, curve.reverse)
        new.yaw[[0, -1]] += wrapped(curve.yaw[[0, -1]] - new.yaw[[0, -1]])
        return new

    def faults(points: NDArray[np.float64]) -> NDArray[np.bool_]:
        new = between_ends(points)
        wanted = np.interp(np.linspace(0, 1, len(points) - 1), np.linspace(0, 1, len(floors)), floors)
        bad = (step_clearance(field, body, new) < wanted) | too_tight(field, body, new)
        bad[[0, -1]] |= np.abs(np.diff(new.yaw)[[0, -1]]) > end_turns
        return ~least_near(np.append(~bad, True), 3, 3)

    line = np.column_stack([old.places.real, old.places.imag])
    travel = curve.yaw[[0, -1]] + math.pi * curve.reverse
    points = least_risk.refined_between(field, line, (travel[0], travel[1]), faults)
    return curve if points is line or not is_as_lawful(field, points, line) else between_ends(points)


def route_of(field: Field, body: Chassis, curves: list[Curve], start: Sequence[float]) -> Route:
    """The oriented route of stretches that follow each other, from the exact start to the exact goal."""
    room, columns = field.room, []
    for number, curve in enumerate(curves):
        steps = (
            np.abs(curve.yaw - curve.yaw[0]) / _TURN_STEP
            if curve.on_spot
            else curve.distance * room.resolution / POINT_SPACING
        )
        even = _at(curve, np.linspace(0, steps[-1], max(math.ceil(steps[-1]), 1) + 1)[number > 0 :], steps)
        columns.append((even.places, even.yaw, np.full(len(even.yaw), curve.gear)))
    places, yaw, gears = map(np.concatenate, zip(*columns, strict=True))
    clearance = body_clearance(room, body, places, yaw) + room.resolution / 2
    points = room.pixels.to_world(np.column_stack([places.real, places.imag]))
    points[places == places[0]], points[places == places[-1]] = start[:2], field.goal[:2]
    points[0] = start[:2]
    reverse, slides = gears == Gear.BACKWARDS, gears == Gear.SLIDING
    return Route(
        points, wrapped(yaw + room.pixels.yaw), distances_along(points), clearance, reverse, True, slides
    )


def _at(curve: Curve, marks: NDArray[np.floating], along: NDArray[np.floating | np.integer]) -> Curve:
    """The poses at these marks, on arcs between the curve's own."""
    steps = np.arange(len(along))
    places = np.interp(marks, along, steps)
    step = np.minimum(places.astype(np.intp), len(along) - 2)
    bulge = -0.5j * (np.diff(curve.places) * np.diff(curve.yaw))[step] * (places - step) * (step + 1 - places)
    return Curve(
        np.interp(places, steps, curve.places) + bulge, np.interp(places, steps, curve.yaw), curve.reverse
    )
