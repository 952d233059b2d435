"""The route that a field gives from one place: its chain of best moves, as a line that can be driven."""

import dataclasses
import math
from collections.abc import Sequence
from typing import NoReturn

import numpy as np
from numpy.typing import NDArray

from nustar_ros.errors import Cause, RouteError
from nustar_ros.fields.field import Field
from nustar_ros.maps.clearance import at_pixels
from nustar_ros.routes.ends import end_headings
from nustar_ros.routes.rectangular.arcs import oriented_route
from nustar_ros.routes.rectangular.hierarchy import body_route
from nustar_ros.routes.rectangular.steadying import is_shorter, rest_of
from nustar_ros.routes.round import least_risk
from nustar_ros.routes.round.entry import Entry, enter_lattice, resting_heading
from nustar_ros.routes.round.shortcuts import shortcut, way_out_of_zone
from nustar_ros.routes.round.steadying import steadied
from nustar_ros.routes.route import Route, distances_along
from nustar_ros.routes.zoning import goes_the_wrong_way, is_as_lawful, rounded, smoothed_lawfully

# A robot this near [m] to a route comes back to it over this distance [m].
_NEAR_ROUTE, _REJOINING = 0.2, 1.5


def trace_route(field: Field, pose: Sequence[float], keep_to: Route | None = None) -> Route:
    """The route from (x, y) or (x, y, yaw). `keep_to` is kept unless another way is clearly better.

    Raises RouteError, with the status "unsolved" where the field has not been solved yet.
    """
    body, keep_to = field.body, None if keep_to and goes_the_wrong_way(field, keep_to) else keep_to
    kept = rest_of(field, body, keep_to, pose) if body and keep_to and keep_to.oriented else None
    if body and field.oriented:
        route = oriented_route(field, body, pose)
        return (
            kept if kept and (route is None or not is_shorter(route, kept)) else route or _refuse(field, pose)
        )
    entry = enter_lattice(field, pose) or _refuse(field, pose)
    chain = best_moves(field, entry)
    way_out, chain = way_out_of_zone(field, chain)
    line = smoothed_lawfully(field, chain, shortcut)
    if kept and not is_shorter(
        Route.along(field.room.pixels.to_world(line), field.room), kept, manoeuvres=True
    ):
        return kept
    refined = least_risk.refined(field, line, end_headings(field, pose, line))
    line = refined if is_as_lawful(field, refined, line) else rounded(field, line)
    route = Route.along(_on_map(field, pose, np.vstack([way_out, line])), field.room)
    if keep_to is not None and not keep_to.oriented:
        route = steadied(field, route, keep_to)
    return body_route(field, body, pose, route, len(way_out)) if body else route


def kept_to(field: Field, traced: Route, pose: Sequence[float], old: Route) -> Route:
    """As `trace_route` with `keep_to`, given the route that it traces without."""
    if field.body:
        return trace_route(field, pose, old)
    return traced if old.oriented or goes_the_wrong_way(field, old) else steadied(field, traced, old)


def rejoined(field: Field, route: Route, pose: Sequence[float]) -> Route | None:
    """The rest of a route on this very field, for a robot that has kept near it. It saves tracing it again."""
    if field.body and route.oriented:
        return rest_of(field, field.body, route, pose)
    away = np.hypot(*(route.points - pose[:2]).T)
    rest = route.part(first := int(away.argmin()))
    if away[first] > _NEAR_ROUTE or rest.distance[-1] < 2 * _REJOINING:
        return None
    share = np.maximum(1 - rest.distance / _REJOINING, 0)[:, None]
    points = rest.points + (pose[:2] - rest.points[0]) * share**2 * (3 - 2 * share)
    points[0], joining = pose[:2], points[: np.count_nonzero(share) + 1]
    room = field.room
    if field.body:
        room = dataclasses.replace(room, radius=field.body.outer_radius + room.resolution)
    if not room.is_clear(room.pixels.to_cells(joining)):
        return None
    lead = Route.along(joining, room)
    yaw, clearance = rest.yaw.copy(), rest.clearance.copy()
    yaw[: len(joining) - 1] = lead.yaw[:-1]
    clearance[: len(joining)] = np.minimum(clearance[: len(joining)], lead.clearance)
    return Route(points, yaw, distances_along(points), clearance, rest.reverse)


def best_moves(field: Field, entry: Entry) -> NDArray[np.float64]:
    """The chain (n, 2) [pixels] from the start to the goal, by the anchor of each best neighbour in turn."""
    states = np.array(field.chooser.chain(entry.state)[0])
    anchors = field.anchor_pixels[states[:, 0], states[:, 1]]
    goal = field.room.pixels.to_cells(field.goal[:2])
    return np.vstack([entry.lead, anchors, np.floor(goal) + 0.5, goal])


def next_cell(field: Field, position: Sequence[float], towards: Sequence[float]) -> tuple[int, int]:
    """The paper's target: of the neighbours that improve on the robot's cell, the one nearest to `towards`."""
    lattice = field.lattice
    row, column = lattice.cell_of(position)
    near = []
    if lattice.contains(row, column) and not field.oriented:
        state = (row, column, resting_heading(field))
        near = [end[:2] for _, end, _ in field.chooser.improving(state)]
        if not near and field.layer.item(state) > 0:
            return row, column
    if near:
        return min(near, key=lambda cell: math.dist(field.anchors[cell].tolist(), towards[:2]))
    ahead = lattice.cell_of(towards)
    return row + max(-1, min(1, ahead[0] - row)), column + max(-1, min(1, ahead[1] - column))


def _on_map(field: Field, start: Sequence[float], line: NDArray[np.float64]) -> NDArray[np.float64]:
    """The line in metres, from the exact start to the exact goal."""
    return np.vstack([start[:2], field.room.pixels.to_world(line)[1:-1], field.goal[:2]], dtype=np.float64)


def _refuse(field: Field, start: Sequence[float]) -> NoReturn:
    place = f"({start[0]:.2f}, {start[1]:.2f})"
    if field.partial:
        raise RouteError(Cause.UNSOLVED, f"the field does not reach {place} yet")
    if not at_pixels(field.room.to_walls, field.room.pixels.to_cells(start[:2])):
        raise RouteError(Cause.START_BLOCKED, f"the start {place} is not in free space")
    raise RouteError(Cause.NO_PATH, f"no route with room for the robot leads from {place} to the goal")
