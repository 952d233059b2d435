"""The route that a field gives from one place: its chain of best moves, as a line that can be driven."""

import contextlib
from collections.abc import Sequence
from typing import NoReturn

import numpy as np
from numpy.typing import NDArray

from nustar_ros.errors import Cause, RouteError
from nustar_ros.fields.field import Field
from nustar_ros.maps.clearance import at_pixels
from nustar_ros.routes.ends import end_headings
from nustar_ros.routes.keeping import is_worth_a_change, rest_of
from nustar_ros.routes.rectangular.arcs import oriented_route
from nustar_ros.routes.rectangular.hierarchy import body_route
from nustar_ros.routes.rectangular.step_aside import step_aside
from nustar_ros.routes.rests import MOST_SHORT
from nustar_ros.routes.round import least_risk
from nustar_ros.routes.round.entry import Entry, enter_lattice
from nustar_ros.routes.round.shortcuts import shortcut, way_out_of_zone
from nustar_ros.routes.route import Route
from nustar_ros.routes.zoning import is_as_lawful, rounded, smoothed_lawfully


def trace_route(field: Field, pose: Sequence[float], keep_to: Route | None = None) -> Route:
    """The route from (x, y) or (x, y, yaw). `keep_to` is kept unless another way is clearly better.

    Raises RouteError, with the status "unsolved" where the field has not been solved yet.
    """
    if keep_to and (kept := rest_of(field, keep_to, pose, MOST_SHORT)):
        with contextlib.suppress(RouteError):
            if is_worth_a_change(field, kept, new := trace_route(field, pose)):
                return new
        return kept
    if aside := step_aside(field, pose):
        return aside
    if field.body and field.oriented:
        return oriented_route(field, field.body, pose) or _refuse(field, pose)
    entry = enter_lattice(field, pose) or _refuse(field, pose)
    way_out, chain = way_out_of_zone(field, best_moves(field, entry))
    line = smoothed_lawfully(field, chain, shortcut)
    refined = least_risk.refined(field, line, end_headings(field, pose, line))
    line = refined if is_as_lawful(field, refined, line) else rounded(field, line)
    route = Route.along(_on_map(field, pose, np.vstack([way_out, line])), field.room)
    return body_route(field, field.body, pose, route, len(way_out)) if field.body else route


def best_moves(field: Field, entry: Entry) -> NDArray[np.float64]:
    """The chain (n, 2) [pixels] from the start to the goal, by the anchor of each best neighbour in turn."""
    states = np.array(field.chooser.chain(entry.state)[0])
    anchors = field.anchor_pixels[states[:, 0], states[:, 1]]
    goal = field.room.pixels.to_cells(field.goal[:2])
    return np.vstack([entry.lead, anchors, np.floor(goal) + 0.5, goal])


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
