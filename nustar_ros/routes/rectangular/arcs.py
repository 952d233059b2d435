"""The way that a field of poses gives a body: from its exact pose on to the lattice, along the moves, and off."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from nustar_ros.fields.field import Field
from nustar_ros.geometry.curves import Curve
from nustar_ros.maps.cells import cells_near
from nustar_ros.models.chassis import Chassis
from nustar_ros.models.primitives import FORWARDS
from nustar_ros.routes.rectangular.drives import route_of, smoothed
from nustar_ros.routes.rectangular.entry import Manoeuvres, PixelGoal
from nustar_ros.routes.rectangular.joins import joins_from, joins_to
from nustar_ros.routes.rectangular.search import Poses, cheapest_way
from nustar_ros.routes.route import Route

# The field's chain is searched afresh round each place where it stops.
_WIDTH = 1.25  # m to each side
_MOVES_ABOUT = 6  # before and after


def oriented_route(field: Field, body: Chassis, pose: Sequence[float]) -> Route | None:
    """The route of a body on a field of its poses, or None if there is no way.

    A pose without a yaw gets the best one at which the body fits.
    """
    manoeuvres = Manoeuvres.on(field, body, round(field.lattice.cell / field.room.resolution))
    start, goal = manoeuvres.local(pose), manoeuvres.local(field.goal)
    curves = manoeuvres.direct(start, goal) or _by_the_lattice(field, manoeuvres, start, goal)
    return route_of(field, body, smoothed(field, body, curves), pose) if curves else None


def _by_the_lattice(field: Field, manoeuvres: Manoeuvres, start: PixelGoal, goal: PixelGoal) -> list[Curve]:
    leaving = joins_from(manoeuvres, start, field.layer)
    if not len(leaving.states):
        return []
    index = tuple(leaving.states.T)
    best = leaving.states[np.lexsort((-field.value[index], field.layer[index]))[0]]
    states, moves = field.chooser.chain(tuple(best.tolist()))
    poses = _poses_about(field, manoeuvres, np.array(states), moves, np.array([start[0], goal[0]]))
    found = cheapest_way(manoeuvres, poses, [leaving], [joins_to(manoeuvres, goal, field.layer)])
    return found[2] if found else []


def _poses_about(
    field: Field,
    manoeuvres: Manoeuvres,
    chain: NDArray[np.intp],
    moves: list[int],
    ends: NDArray[np.complex128],
) -> Poses:
    """The chain's own poses, and all with a route that are near its ends or where it does not drive forwards."""
    stops = np.flatnonzero(np.array([True, *(move >= FORWARDS.stop for move in moves[1:]), True]))
    about = (stops[:, None] + np.arange(-_MOVES_ABOUT, _MOVES_ABOUT + 1)).clip(0, len(chain) - 1).ravel()
    places = np.append(manoeuvres.places(chain[np.unique(about)]), ends) / manoeuvres.side
    width = max(_WIDTH, 2 * manoeuvres.body.turning_radius) / field.lattice.cell
    free = cells_near(field.lattice, np.column_stack([places.real, places.imag]), width)
    cells = free.copy()
    cells[chain[:, 0], chain[:, 1]] = True
    usable = (field.layer[cells] > 0) & free[cells][:, None]
    numbers = np.ravel_multi_index((chain[:, 0], chain[:, 1]), cells.shape)
    usable[np.searchsorted(np.flatnonzero(cells), numbers), chain[:, 2]] = True
    danger = np.maximum(field.risk[cells] / field.theta, manoeuvres.danger(field.clearance[cells]))
    return Poses(cells, field.open_moves[cells], np.where(usable, danger, np.inf).astype(np.float32))
