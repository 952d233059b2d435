"""The kernel's gaps and stops, against closed forms and against NumPy."""

import dataclasses
import math

import numpy as np
import pytest

from nustar_ros.control._rollout import Points, Rollouts
from nustar_ros.geometry.footprint import outside_by
from nustar_ros.robot.profile import Dynamics, Limits, Response, Robot
from nustar_ros.robot.risk import UNMEASURED, risk_table
from nustar_ros.sensing.pose.tracking import Estimate

NOTHING = Points(np.empty((0, 2)))
HOOK = ((0.5, 0.3), (-0.4, 0.3), (-0.4, -0.3), (0.5, -0.3), (0.5, -0.1), (0.0, -0.1), (0.0, 0.1), (0.5, 0.1))
DISC = Robot(radius=0.2, limits=Limits(1.0, deceleration=50))


def rollouts(robot, response=None):
    dynamics = Dynamics(response or Response(0, 0), Response(0, 0))
    return Rollouts(robot, (dynamics,) * 3, (0, 0), [risk_table(UNMEASURED, np.array([0.0, 1.0]))] * 2, 0)


@pytest.mark.parametrize("seed", range(20))
def test_the_gap_to_scattered_points_is_the_least_distance_to_the_outline(seed):
    random = np.random.default_rng(seed)
    points, (x, y, yaw) = random.normal(0, random.choice([1, 3, 30]), (60, 2)), random.uniform(-2, 2, 3)
    kernel = rollouts(dataclasses.replace(DISC, radius=None, footprint=HOOK))
    wild = np.array([[math.nan, 0], [0, math.inf], [1e300, 1]])
    kernel.begin(Estimate(x, y, yaw, 0), False, Points(np.vstack([points, wild])), NOTHING, NOTHING)
    local = (points @ [1, 1j] - complex(x, y)) * np.exp(-1j * yaw)
    assert kernel.gap == pytest.approx(min(outside_by(HOOK, local).min(), 0.5))


@pytest.mark.parametrize(("delay", "lag"), [(0.0, 0.3), (0.23, 0.1), (0.5, 0.8)])
def test_a_stop_takes_the_delay_and_the_lag_times_the_speed(delay, lag):
    kernel, distance = rollouts(DISC, Response(delay, lag)), delay + lag
    kernel.sent(1.0, 0.0, 0.0, 200)
    kernel.begin(
        Estimate(0, 0, 0, 1.0), False, Points(np.array([[distance + 0.2 + 0.03, 0]])), NOTHING, NOTHING
    )
    assert kernel.spare(0.0, 0.0, 0.0, math.nan)[1] == pytest.approx(0.03, abs=0.006)
