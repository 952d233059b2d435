import dataclasses
import math
from random import Random

import numpy as np
import pytest

from nustar_ros.geometry.poses import compose
from nustar_ros.maps.terrain import MapRules
from nustar_ros.sensing.locating._matching import sampled
from nustar_ros.sensing.locating.alignment import Alignment, is_within
from nustar_ros.sensing.locating.search import search_map
from nustar_ros.sensing.samples import SPACING
from nustar_ros.simulation.rangers import Laser
from nustar_ros.simulation.simulator import Simulator
from support.driving import SMALL
from support.worlds import drawn


def seen_from(grid, pose, people=()):
    world = Simulator(grid, SMALL, pose)
    world.add_sensor(Laser(beams=1440))
    for x, y in people:
        world.add_obstacle(*compose(pose, (x, y, 0))[:2], 0.2)
    scan = world.step(0.1).others[0]
    echoes = scan.ranges * np.exp(1j * (scan.angle_min + scan.angle_increment * np.arange(1440)))
    return sampled(echoes[np.isfinite(scan.ranges)], 0j, SPACING)


def places_of(grid, samples, stop=lambda: False):
    return [fit.pose for fit in search_map(MapRules().terrain(grid), samples, Alignment(), stop)]


@pytest.mark.parametrize("seed", range(4))
def test_a_robot_among_people_is_found_anywhere_on_a_turned_map_of_several_tiles(seed):
    source = Random(seed)
    x, y = source.uniform(2, 48), source.uniform(2, 28)
    corners = [(source.uniform(0, 50), source.uniform(0, 30)) for _ in range(120)]
    boxes = [(u, v, u + source.uniform(0.3, 2), v + source.uniform(0.3, 2)) for u, v in corners]
    grid = drawn(50, 30, *(box for box in boxes if math.dist(box[:2], (x - 0.7, y - 0.7)) > 2.5))
    grid = dataclasses.replace(grid, origin=(-7.0, 3.0, source.uniform(-3, 3)))
    pose = compose(grid.origin, (x, y, source.uniform(-3, 3)))
    (place,) = places_of(grid, seen_from(grid, pose, [(1, 0), (0, -1.2)]))
    assert is_within(place, pose, (0.04, 0.01))


def test_a_bare_oblong_room_fits_both_ways_round():
    grid = drawn(7, 5)
    places = sorted(places_of(grid, seen_from(grid, (2, 1.5, 0.3))))
    assert np.allclose(places, [(2, 1.5, 0.3), (5, 3.5, 0.3 - math.pi)], atol=0.03)


def test_a_search_that_is_called_off_names_no_place():
    grid = drawn(7, 5, (0, 0, 1, 2))
    samples = seen_from(grid, (3, 2, 0))
    assert len(places_of(grid, samples)) == 1
    assert not places_of(grid, samples, lambda: True)
