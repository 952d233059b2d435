import dataclasses
import math

import numpy as np
import pytest

from nustar_ros.maps.grid import Grid
from support.driving import IDEAL
from support.misleading import Misled
from support.worlds import drawn

START = (3.0, 2.2, 0.4)
ROOM = drawn(9, 6, (1, 1, 8, 5), solid=True)


def smeared(half):
    """That room as SLAM maps it: its walls reach `half` [m] to both sides of the echoes, with unknown space behind."""
    floor, within = (
        drawn(9, 6, (1 + by, 1 + by, 8 - by, 5 - by), solid=True).data == 0 for by in (half, -half)
    )
    return Grid(np.select([floor, within], [0, 100], -1), 0.05)


def believed_poses(run, seconds):
    poses = []
    run.drive(seconds, each_step=lambda: poses.append(run.tracker.pose_at(0, run.world.time)))
    return np.array(poses)


@pytest.mark.parametrize("believed", [ROOM, smeared(0.05)], ids=["drawn", "smeared"])
@pytest.mark.parametrize("error", [(0, 0, 0), (0.15, -0.12, 0.04)])
def test_a_pose_is_aligned_to_within_2_cm_and_stays_put_where_only_a_corner_is_in_view(believed, error):
    robot = dataclasses.replace(IDEAL, simulation=dataclasses.replace(IDEAL.simulation, laser_range=3.0))
    run = Misled(ROOM, START, believed=believed, robot=robot)
    run.drive(1)
    run.world.place((2.0, 1.8, 0.4))
    run.shift(*error)
    run.drive(1.5)
    poses = believed_poses(run, 2)
    assert np.hypot(*(poses - run.world.pose)[:, :2].T).max() < 0.02
    assert np.hypot(*np.diff(poses, axis=0)[:, :2].T).max() < 0.02
    assert np.abs(poses[:, 2] - 0.4).max() < 0.01


def test_one_smeared_wall_does_not_push_a_right_pose_away():
    robot = dataclasses.replace(IDEAL, simulation=dataclasses.replace(IDEAL.simulation, laser_range=2.0))
    run = Misled(ROOM, (4.5, 1.7, 0), believed=smeared(0.05), robot=robot)
    run.drive(1)
    assert believed_poses(run, 0.1)[-1] == pytest.approx(run.world.pose, abs=0.02)


@pytest.mark.parametrize("resolution", [0.01, 0.1])
def test_fine_and_coarse_maps_that_are_turned_correct_a_pose_too(resolution):
    grid = drawn(9, 6, (1, 1, 8, 5), solid=True, resolution=resolution)
    turned = dataclasses.replace(grid, origin=(10.0, -4.0, math.pi / 2))
    run = Misled(turned, (7.5, -0.5, 1.0), robot=IDEAL)
    run.shift(0.2, -0.1, 0.05)
    run.drive(1)
    assert believed_poses(run, 0.1)[-1] == pytest.approx(run.world.pose, abs=0.03)
