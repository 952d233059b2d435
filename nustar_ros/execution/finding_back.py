"""Back to the route without the planner, by the strip of the field that came with it."""

import dataclasses

import numpy as np

from nustar_ros.geometry.poses import Pose
from nustar_ros.routes.exchange import CheckedRoute
from nustar_ros.routes.route import SPACING, Route, distances_along

_LONGEST = 10.0  # m
_SPEED = 0.2  # m/s. Nobody has weighed the risk of this way, so it is driven slowly.


def way_back(checked: CheckedRoute, pose: Pose) -> CheckedRoute | None:
    """The field's best moves until they meet the route, and then that. None for a body that keeps its heading."""
    route, cell = checked.route, checked.strip.lattice.cell
    chain = np.vstack([pose[:2], checked.strip.chain(pose, _LONGEST)[1:]])
    apart = np.abs((chain @ (1, 1j))[:, None] - route.points @ (1, 1j))
    met = np.flatnonzero(apart.min(axis=1) < cell)
    if route.oriented or not len(met):
        return None
    joined = min(int(apart[met[0]].argmin()) + round(2 * cell / SPACING), len(route.points) - 1)
    corners = np.vstack([chain[: met[0] + 1], route.points[joined]])
    along = distances_along(corners)
    lead = np.interp(np.arange(0, along[-1], SPACING), along, corners @ (1, 1j))
    points = np.vstack([np.column_stack([lead.real, lead.imag]), route.points[joined:]])
    yaw = np.append(np.angle(np.diff(points[: len(lead) + 1] @ (1, 1j))), route.yaw[joined:])
    clearance = np.append(np.zeros(len(lead)), route.clearance[joined:])
    rest = Route(points, yaw, distances_along(points), clearance, np.zeros(len(points), dtype=np.bool_))
    ceiling = np.append(np.full(len(lead), min(_SPEED, checked.ceiling[joined])), checked.ceiling[joined:])
    return dataclasses.replace(checked, route=rest, ceiling=ceiling)
