"""Nothing that the robot knows of is touched, whatever its shape, its view and its response."""

import copy
import dataclasses
import math
import random

import numpy as np

from nustar_ros.control import driver
from nustar_ros.control.local_route import LocalRoute
from nustar_ros.maps.terrain import Terrain
from nustar_ros.robot.profile import Dynamics, Response
from nustar_ros.simulation.rangers import Laser
from support.driving import SEGWAY, Bench, behaving, course_of, room
from support.robots import random_robot

SIDE = 7.0


def touches(seed):
    """Drive a route that ignores every obstacle, from a pose beside one. Returns whether it touched, and its way."""
    source = random.Random(seed)
    robot = random_robot(source)
    corners = [(source.uniform(0, SIDE), source.uniform(0, SIDE)) for _ in range(8)]
    grid = room(
        SIDE, SIDE, [(x, y, x + source.uniform(0.06, 1), y + source.uniform(0.06, 1)) for x, y in corners]
    )
    bench = Bench(robot, course_of((1, 1, 0), (1, 0)), grid, seed=seed)
    simulator, view = bench.simulator, source.choice([0, 1, math.pi, 4.7, math.tau])
    bench.perception.surroundings.set_terrain(Terrain(grid, None, None, False, 50))
    if view:
        simulator.add_sensor(Laser(field_of_view=view, beams=round(view * 115), noise=0.003))
    # What is on no map is known only to a laser that sees all round.
    for _ in range(8 * (view == math.tau)):
        simulator.add_obstacle(source.uniform(0, SIDE), source.uniform(0, SIDE), source.uniform(0.03, 0.3))
    most = source.choice([0.05, 0.099, 1])
    while True:
        simulator.place((source.uniform(0, SIDE), source.uniform(0, SIDE), source.uniform(-math.pi, math.pi)))
        if (
            0.03 <= simulator.gap <= most
            and grid.data[tuple(grid.to_pixels(simulator.pose[:2])[::-1].astype(int))] == 0
        ):
            break
    x, y, yaw = simulator.pose
    heading, speed = yaw + source.choice([0, source.uniform(-3, 3)]), source.choice([2, 2, 2, -0.5])
    arcs = [(1.5, source.uniform(-1, 1)) for _ in range(3)]
    route = course_of((x, y, heading), *arcs, speed=speed)
    bench.take(route if source.random() < 0.85 else LocalRoute([x], [y], [heading + 2], [0.0]))
    bench.run(0.5, courses=False)
    bench.run(9)
    return simulator.collided, simulator.distance


def test_nothing_that_was_known_is_touched_from_any_pose_with_three_centimetres_to_spare():
    touched, distances = np.array([touches(seed) for seed in range(50)]).T
    assert np.flatnonzero(touched).tolist() == []
    # It does not get there by standing still.
    assert np.mean(distances > 0.3) > 0.3


def test_without_the_rule_and_the_search_those_runs_touch(monkeypatch):
    monkeypatch.setattr(driver, "safe_command", lambda rollouts, wanted, *_: wanted)
    monkeypatch.setattr(
        driver, "best_rollout", lambda rollouts, offset, top, *_: driver.Rollout(0, top, 0, False, 0, 0)
    )
    assert np.mean([touches(seed)[0] for seed in range(10)]) > 0.3


def coasts_into_something(simulator):
    twin = copy.deepcopy(simulator)
    twin.command(0, 0)
    twin.step(2.5)
    return twin.collided


def test_a_balancing_robot_can_be_stopped_by_zeros_anywhere_in_a_narrow_bend():
    """A cancel sends zeros and a new route steers elsewhere, so no stop may count on steering round the bend."""
    robot = behaving(
        SEGWAY.overridden(speed=0.8), pose_noise=0, yaw_noise=0, pose_bias=0, dropouts_per_minute=0
    )
    measured = Dynamics(
        Response(0, 0.8, acceleration=0.65, overshoot=0.25), Response(0.05, 0.15, acceleration=6)
    )
    bend = course_of((1.45, 2, 0), (3, 0), (1.1 * math.pi / 2, 1 / 1.1), (4, 0))
    bench = Bench(dataclasses.replace(robot, dynamics=measured), bend, room(6, 9), laser=True)
    bench.simulator.add_obstacle(4.45, 3.1, 0.7)
    bench.run(7)
    for _ in range(60):
        bench.run(0.1)
        assert not coasts_into_something(bench.simulator)
    assert bench.position.along > 4.8
