"""Finds the places where a view fits, near a pose or on the whole map."""

import itertools
import math
from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from nustar_ros.geometry.poses import wrapped
from nustar_ros.maps.terrain import Terrain
from nustar_ros.sensing.locating._matching import Window
from nustar_ros.sensing.locating.alignment import FROM_AFAR, Alignment, is_within
from nustar_ros.sensing.locating.fit import Fit, fit_at
from nustar_ros.sensing.locating.window import window_round
from nustar_ros.sensing.samples import MUCH, SOME, Samples

NEARBY = 2.0, 1.0  # m, rad: how far round a pose a better one is looked for at once
SAME_PLACE = 0.4, 0.2  # m, rad
_BOX = 0.4, 0.1  # m, rad: the sides of the boxes of poses that the search begins with
_TILE = 24.0  # m: so much of the map is searched at a time, which bounds the memory
_COARSEST = 0.25  # m a pixel: on a coarser map, too many places look alike
_POINTS = 96  # of the view are enough to find the places worth a closer look
_MOST_MISSES = 0.4  # of the view may be off the walls at such a place
_FEW_MISSES = 0.17  # of the view, where little has changed since the map was made
_SLACK = 0.12  # of the view more than at the best
_CLOSER_LOOKS = 40  # places in a tile, at most
_LEAST_SHARE = 0.7  # of the view has to lie on walls for a place to be named
_LEAD = 0.06  # of the view: by so much a place has to fit better than all others to be the only one


def best_nearby(window: Window, samples: Samples, alignment: Alignment, own: Fit) -> Fit | None:
    """The best fit near `own`, if any has more on the walls."""
    (x, y, yaw), (reach, turn) = own.pose, NEARBY
    yaws = yaw + np.arange(-turn, turn + _BOX[1] / 2, _BOX[1])
    # Unless many echoes are behind walls, only a pose that fits nearly all of the view could refute this one.
    most = min(1 - own.share, _MOST_MISSES if own.behind_walls >= 2 * SOME else _FEW_MISSES)
    found = _candidates(window, samples, _square(complex(x, y), reach), yaws, most)
    fits = _looked_at(window, samples, alignment, found, 4)
    return max(fits, key=lambda fit: fit.score, default=None)


def search_map(
    terrain: Terrain, samples: Samples, alignment: Alignment, stop: Callable[[], bool]
) -> list[Fit]:
    """The places on the map's free floor that fit about equally well, the best first. It gives up on `stop`."""
    if len(samples) < MUCH or terrain.grid.resolution > _COARSEST:
        return []
    # The stricter search is many times quicker, and mostly enough.
    for most in (_FEW_MISSES, _MOST_MISSES):
        fits = sorted(_fits_on_map(terrain, samples, alignment, most, stop), key=lambda fit: -fit.score)
        if fits and _worth_a_look(fits[0]) <= most:
            break
    return [] if stop() else _best_of(fits)


def _fits_on_map(
    terrain: Terrain, samples: Samples, alignment: Alignment, most: float, stop: Callable[[], bool]
) -> list[Fit]:
    reach = _TILE / 2 * math.sqrt(2) ** bool(terrain.grid.origin[2]) + np.abs(samples[:, 0]).max()
    yaws = np.linspace(0, math.tau, math.ceil(math.tau / _BOX[1]), endpoint=False)
    fits: list[Fit] = []
    for centre in itertools.takewhile(lambda _: not stop(), _tiles(terrain)):
        window = window_round(terrain, centre, reach)
        found = _candidates(
            window, samples, _square(centre, _TILE / 2), yaws, min([most, *map(_worth_a_look, fits)])
        )
        fits += _looked_at(window, samples, alignment, found, _CLOSER_LOOKS)
    return fits


def _worth_a_look(best: Fit) -> float:
    """The share of the view that may miss the walls at a place which could still prove as good as `best`."""
    return 1 - best.score / best.seen + _SLACK


def is_a_place(fit: Fit) -> bool:
    """Whether the view fits well enough there for the place to be named."""
    return fit.score >= _LEAST_SHARE * max(fit.seen, MUCH)


def _best_of(ranked: list[Fit]) -> list[Fit]:
    alike: list[Fit] = []
    for fit in ranked if ranked and is_a_place(ranked[0]) else ():
        if ranked[0].score - fit.score >= max(SOME, _LEAD * fit.seen):
            break
        if not any(is_within(fit.pose, other.pose, SAME_PLACE) for other in alike):
            alike.append(fit)
    return alike


def _tiles(terrain: Terrain) -> list[complex]:
    """The centres of squares that cover the free floor."""
    top, bottom, left, right = terrain.extent
    corners = terrain.grid.to_world([(left, top), (left, bottom), (right, top), (right, bottom)])
    east, north = (np.arange(axis.min(), axis.max(), _TILE) + _TILE / 2 for axis in corners.T)
    return list((east + 1j * north[:, None]).ravel().tolist())


def _square(centre: complex, reach: float) -> NDArray[np.complex128]:
    steps = np.arange(_BOX[0] / 2 - reach, reach, _BOX[0])
    return np.asarray(centre + steps + 1j * steps[:, None]).ravel()


def _candidates(
    window: Window, samples: Samples, places: NDArray[np.complex128], yaws: NDArray[np.float64], most: float
) -> NDArray[np.float64]:
    """Rows of x, y and yaw at which at most a share `most` of the view misses the walls, the best first."""
    # In an order that goes all round the view, so that a bad pose shows early.
    order = np.argsort(np.arange(len(samples)) * (math.sqrt(5) - 1) / 2 % 1)
    points = samples[order[:_POINTS], 0]
    found = window.search(
        points, places, yaws, _BOX[0] / 2, _BOX[1] / 2, most * len(points), _SLACK * len(points)
    )
    found = found[np.argsort(found[:, 3], kind="stable")]
    return found[found[:, 3] <= found[:1, 3] + _SLACK * len(points), :3]


def _looked_at(
    window: Window, samples: Samples, alignment: Alignment, found: NDArray[np.float64], count: int
) -> list[Fit]:
    """The fits at the first `count` distinct places, each once the view is aligned there."""
    fits: list[Fit] = []
    while len(found) and len(fits) < count:
        x, y, yaw = alignment.aligned(window, samples, tuple(found[0].tolist()), FROM_AFAR[2:]).pose
        fits.append(fit_at(window, samples, (x, y, wrapped(yaw))))
        steps = found - found[0]
        found = found[
            (np.hypot(*steps[:, :2].T) > SAME_PLACE[0]) | (abs(wrapped(steps[:, 2])) > SAME_PLACE[1])
        ]
    return fits
