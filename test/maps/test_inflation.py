import math

import numpy as np
import pytest

from nustar_ros.maps.grid import Grid
from nustar_ros.maps.inflation import as_occupancy, global_costmap, local_costmap
from nustar_ros.maps.terrain import MapRules


def cost_at(costmap, *xy):
    lattice, costs = costmap
    return costs[lattice.cell_of(xy)]


def test_the_cost_falls_with_the_distance_as_nav2s_does_and_the_border_is_no_wall():
    costmap = local_costmap((0.0, 0.0), 2.0, np.array([(1.025, 0.025), (9.0, 9.0)]), 0.22)
    costs = [cost_at(costmap, 1.025 - distance, 0.025) for distance in (0, 0.2, 0.5, 0.8, 3.0)]
    assert costs == [254, 253, int(252 * math.exp(-3 * (0.5 - 0.22))), 0, 0]
    assert as_occupancy(np.array([0, 1, 252, 253, 254, 255], np.uint8)).tolist() == [0, 1, 98, 99, 100, -1]


@pytest.mark.parametrize("yaw", [0.0, 2.0])
def test_the_global_one_is_upright_and_has_walls_zones_obstacles_and_the_unknown(yaw):
    data, zone = np.zeros((2, 100, 160), np.int8)
    data[18:23, 18:23], data[70:90, 10:30], zone[18:23, 98:103] = 100, -1, 100
    grid = Grid(data, 0.05, (3.0, -1.0, yaw))
    terrain = MapRules().terrain(grid, Grid(zone, 0.05, grid.origin))
    costmap = global_costmap(terrain, grid.to_world([(140.5, 80.5)]), 0.2)
    places = grid.to_world([(20.5, 20.5), (100.5, 20.5), (140.5, 80.5), (20.5, 80.5), (80.5, 60.5)])
    assert [cost_at(costmap, *place) for place in places] == [254, 254, 254, 255, 0]
    assert costmap[0].yaw == 0
