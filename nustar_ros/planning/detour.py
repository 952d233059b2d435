"""On a large map, a route is planned again only as far as the obstacles have changed, and the rest of it is kept."""

import dataclasses
from typing import Any

import numpy as np
from numpy.typing import NDArray

from nustar_ros.errors import RouteError
from nustar_ros.fields.field import Field
from nustar_ros.geometry.curves import Gear
from nustar_ros.geometry.poses import wrapped
from nustar_ros.geometry.windows import least_near
from nustar_ros.maps.grid import Grid
from nustar_ros.planning.cache import Cache
from nustar_ros.planning.request import Request
from nustar_ros.planning.search import plan
from nustar_ros.planning.situation import Situation
from nustar_ros.planning.solution import Solution
from nustar_ros.planning.weighing import Candidate
from nustar_ros.routes.route import ASKEW, SPACING, Route, distances_along

# The window reaches this far [m] round the part that is planned, which ends up to twice as far past the changes.
_MARGIN = 4.0
# The way that was best may no longer be, if it has grown by more than this [m].
_LONGEST_DETOUR = 3.0
# A thing is gone if no obstacle is left in its square of this side [m]. Less than that is the sensors' noise.
_GONE = 0.5


def with_detour(last: Solution, request: Request, cache: Cache) -> Solution | None:
    """The last solution with a new beginning, or None if the whole route has to be planned."""
    old, now, start = last.route, cache.situation, request.start
    if old is None or start is None:
        return None
    first = int(np.hypot(*(old.points - start[:2]).T).argmin())
    end = None if _may_have_opened(last, old.part(first), now) else _rejoining(last, old, first, now)
    if end is None or (grid := _map_round(cache, np.vstack([start[:2], old.points[first:end]]))) is None:
        return None
    risks = np.zeros(len(old.points)) if last.risks is None else last.risks
    nearby = dataclasses.replace(
        request,
        goal=(*old.points[end].tolist(), float(old.yaw[end])),
        tolerance=0.0,
        short=0.0,
        current=old.part(first, end + 1),
        quick=True,
        spent=request.spent._replace(risk=request.spent.risk + float(risks[-1] - risks[end])),
    )
    ground = dataclasses.replace(now.ground, grid=grid)
    try:
        new = plan(nearby, Cache(Situation(ground, now.robot, now.obstacles, under_way=True))).candidate
    except RouteError:
        return None
    assert new
    longer = new.route.distance[-1] - (old.distance[end] - old.distance[first]) > _LONGEST_DETOUR
    riskier = new.is_over and (
        not last.warning or new.pace.risk - (risks[end] - risks[first]) > (new.budget or 0) / 10
    )
    # A route that the body has to keep to has no turn towards it that is left unsaid.
    askew = old.oriented and len(start) > 2 and abs(wrapped(new.route.yaw[0] - start[2])) > ASKEW / 2
    return None if longer or riskier or askew else _spliced(last, old, end, new, now)


def _rejoining(last: Solution, old: Route, first: int, now: Situation) -> int | None:
    """The roomiest point some way past the robot and all changes near the route. None if the goal comes first."""
    changes = np.setxor1d(last.obstacles @ (1, 1j), now.obstacles @ (1, 1j))
    reach, margin = now.robot.require_radius() + 2 * last.field.ample, round(_MARGIN / SPACING)
    # In squares as wide as the reach, a change that matters is in a point's own square or one beside it.
    squares = np.unique(_squares(changes, reach))[:, None] + np.add.outer([-1, 0, 1], [-1j, 0, 1j]).ravel()
    near = np.isin(_squares(old.points[first:] @ (1, 1j), reach), squares)
    begin = first + int(np.flatnonzero(near).max(initial=0)) + margin
    if begin + 2 * margin > len(old.points):
        return None
    part = slice(begin, begin + margin)
    driving = (old.gears[part] == Gear.FORWARDS) & (np.diff(old.distance)[part] > 0)
    room = least_near(np.where(driving, old.clearance[part], 0), margin // 4, margin // 4)
    return begin + int(room.argmax()) if room.max() > 0 else None


def _may_have_opened(last: Solution, rest: Route, now: Situation) -> bool:
    """Whether something has gone from beside a place that is far nearer the goal than the route would soon be."""
    gone = np.setdiff1d(_squares(last.obstacles @ (1, 1j), _GONE), _squares(now.obstacles @ (1, 1j), _GONE))
    places = ((gone[:, None] + 0.5 + 0.5j) * _GONE + np.array([1, 1j, -1, -1j])).ravel()
    line = rest.points @ (1, 1j)
    as_near = np.searchsorted(np.maximum.accumulate(_height(last.field, line)), _height(last.field, places))
    saved = rest.distance[as_near.clip(max=len(line) - 1)] - np.abs(places - line[0])
    return bool((saved > _LONGEST_DETOUR).any())


def _height(field: Field, places: NDArray[np.complexfloating[Any, Any]]) -> NDArray[np.float64]:
    """Of the field at places x + iy [m]. It rises towards the goal."""
    columns, rows = field.lattice.to_cells(np.column_stack([places.real, places.imag])).astype(np.intp).T
    cells = rows.clip(0, field.lattice.rows - 1), columns.clip(0, field.lattice.columns - 1)
    return np.asarray(
        np.where(field.layer[cells] > 0, field.value[cells] - field.layer[cells], -np.inf).max(axis=1)
    )


def _squares(places: NDArray[np.complexfloating[Any, Any]], side: float) -> NDArray[np.complex128]:
    return np.floor(places.real / side) + 1j * np.floor(places.imag / side)


def _map_round(cache: Cache, points: NDArray[np.float64]) -> Grid | None:
    """The part of the map round the points [m], if it is a small one."""
    model, grid = cache.model, cache.terrain.grid
    top, bottom, left, right = window = cache.terrain.window_around(points, _MARGIN)
    if not 0 < 4 * model.count_states(model.side, window) < model.count_states(model.side):
        return None
    x, y = grid.to_world((left, top)).tolist()
    return Grid(grid.data[top:bottom, left:right], grid.resolution, (x, y, grid.origin[2]))


def _spliced(last: Solution, old: Route, end: int, new: Candidate, now: Situation) -> Solution:
    head, tail = new.route, old.part(end + 1)
    points, yaw, clearance, reverse, slides = (
        np.concatenate([getattr(head, name), getattr(tail, name)])
        for name in ("points", "yaw", "clearance", "reverse", "slides")
    )
    route = Route(
        points, yaw, distances_along(points), clearance, reverse, old.oriented or head.oriented, slides
    )
    solution = dataclasses.replace(
        last, route=route, obstacles=now.obstacles, warning=last.warning if new.is_over else ""
    )
    if last.ceiling is None or last.risks is None:
        return solution
    # The new part's last metres were weighed for a stop. What lies beyond may need the robot to be slow there.
    to_go = head.distance[-1] - head.distance
    before = np.interp(old.distance[end] - to_go, old.distance, last.ceiling)
    ceiling = np.where(to_go < _MARGIN / 2, np.minimum(new.pace.ceiling, before), new.pace.ceiling)
    risks = new.pace.risk + last.risks[end + 1 :] - last.risks[end]
    return dataclasses.replace(
        solution, ceiling=np.append(ceiling, last.ceiling[end + 1 :]), risks=np.append(new.pace.risks, risks)
    )
