"""Several sensors show one set of things that move. The robot stands at (2, 4), and faces along x."""

import math

import numpy as np
import pytest

from nustar_ros.simulation.obstacles import Disc
from nustar_ros.simulation.rangers import DepthCamera, Laser, mounted
from support.watching import Watch

FRONT = Laser("front", mounted(0.2, z=0.2), math.pi, 361)
REAR = Laser("rear", mounted(-0.2, z=0.2, yaw=math.pi), math.pi, 361)
STILL = (0.0, 0.0)


def watching(first, *others):
    watch = Watch(first)
    for sensor in others:
        watch.world.add_sensor(sensor)
    return watch


def walking(*starts, velocity):
    return lambda now: [Disc(z.real, z.imag, 0.25, 1.7) for z in np.add(starts, velocity * now)]


@pytest.mark.parametrize(
    "other", [Laser("other", mounted(0.1, z=0.3), rate=7), DepthCamera(columns=160, rows=40)]
)
def test_someone_whom_two_sensors_see_is_one_mover(other):
    watch, someone = watching(FRONT, other), walking(5 + 3j, velocity=0.8j)
    watch.run(1.2, someone, STILL)
    for _ in range(10):
        (mover,) = watch.run(0.1, someone, STILL)
        assert abs(mover.velocity - 0.8j) < 0.25


def test_someone_who_passes_from_one_view_into_another_is_followed_all_the_way():
    watch, someone = watching(FRONT, REAR), walking(4 + 5.5j, velocity=-1.2)
    watch.run(0.9, someone, STILL)
    for _ in range(20):
        (mover,) = watch.run(0.1, someone, STILL)
        assert abs(mover.velocity + 1.2) < 0.45
        assert abs(mover.points.mean() - complex(4 - 1.2 * watch.world.time, 5.5)) < 0.35


def test_two_who_walk_abreast_stay_two():
    watch = watching(FRONT, Laser("other", mounted(0.1, z=0.3)))
    assert len(watch.run(1.5, walking(6 + 3.6j, 6 + 4.4j, velocity=-0.8), STILL)) == 2


def test_only_what_has_just_turned_up_is_a_newcomer():
    watch = watching(FRONT)
    watch.world.add_obstacle(4, 3, 0.3)
    watch.run(1, command=STILL)
    assert not len(watch.surroundings.newcomers(watch.world.pose, watch.world.time))
    watch.world.add_obstacle(4, 5, 0.25)
    watch.run(0.25, command=STILL)
    come = watch.surroundings.newcomers(watch.world.pose, watch.world.time)
    assert len(come)
    assert np.abs(come - (4 + 5j)) == pytest.approx(0.25, abs=0.06)
    watch.run(1, command=STILL)
    assert not len(watch.surroundings.newcomers(watch.world.pose, watch.world.time))
