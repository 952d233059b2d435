"""A site with two ways from one hall to another, and spots for its memory."""

import numpy as np

from nustar_ros.maps.terrain import MapRules
from nustar_ros.site.odds import DAY, HOUR
from nustar_ros.site.spots import Look, Spot
from support.worlds import drawn

# The lower aisle is the shorter way. Its door is behind a bend, and so is not seen until the robot is far in.
WALLS = (2.0, 1.4, 6.6, 2.8), (6.6, 2.6, 9.0, 2.8), (7.8, 0.0, 8.0, 1.4)
AISLES, START, GOAL = drawn(10, 4.2, *WALLS), (1.0, 1.0, 0.0), (9.3, 1.2)
# The centre, the length and the width of what shuts it.
DOOR = 7.9, 2.0, 0.1, 1.2
DOOR_POINTS = tuple(complex(7.85, y) for y in np.arange(1.5, 2.6, 0.2).round(2))
NOON = 20_000 * DAY + 12 * HOUR


def terrain_of(grid):
    return MapRules().terrain(grid)


def door(*looks, points=DOOR_POINTS, waste=12.0):
    """Each look is the time [s] after NOON, and whether it was shut."""
    return Spot(False, points, tuple(Look(NOON + time, bool(shut), waste * shut) for time, shut in looks))


def goes_round(points):
    return np.asarray(points)[:, 1].max() > 3
