"""The whole body keeps clear: in pivots, when setting off, at the goal, and when it is wedged."""

import math

import numpy as np
import pytest

from nustar_ros.experiments.trials import run_trials
from nustar_ros.planning.options import PlannerOptions
from nustar_ros.planning.planner import Planner
from nustar_ros.robot.profile_files import load_robot
from nustar_ros.simulated import step
from nustar_ros.simulation.rangers import Laser
from nustar_ros.simulation.simulator import Simulator
from nustar_ros.stack import Stack
from support.driving import SMALL, behaving, limited, rectangle, room

DEFAULT = load_robot("rmp200")
DISC = SMALL.overridden(radius=0.22)
CART = SMALL.overridden(footprint=rectangle(0.9, 0.6), speed=0.8)
EMPTY = room(8, 5)
WALL = 0.05


def runs(grid, robot, start, goal, count=20, laser=False, **planning):
    field = Planner(grid, robot=robot, **planning).plan(goal, start).field
    return run_trials(grid, robot, field, start, runs=count, laser=laser, workers=1)


def mission(robot, simulator, goal, grid=EMPTY, seconds=60, each=lambda: None):
    """The status and the commands of a mission with the real replanning."""
    stack, commands = Stack(robot, grid), []
    for _ in range(20):
        step(stack, simulator)
    started = stack.executor.start([goal])
    while not started.ended and simulator.time < seconds:
        each()
        commands.append(step(stack, simulator) or (0.0, 0.0, 0.0))
    assert not simulator.collided
    return stack.executor.status, np.array(commands)


@pytest.mark.parametrize("laser", [False, True])
def test_a_robot_parked_along_a_wall_pulls_clear_before_it_turns_round(laser):
    trials = runs(EMPTY, DEFAULT, (5, WALL + 0.325 + 0.08, 0), (2, 1.5), 5 if laser else 20, laser)
    assert trials.collided == 0
    # One run without the laser slips 6 cm towards the wall at once. It has no room left to turn, and gives up.
    assert trials.timed_out <= (0 if laser else 1)


def test_a_long_robot_keeps_its_tail_off_a_wall_that_only_the_map_shows():
    robot, statuses = DEFAULT.overridden(footprint=rectangle(1.0, 0.5)), []
    for seed in range(4):
        simulator = Simulator(EMPTY, robot, (5, WALL + 0.25 + 0.08, 0), seed)
        simulator.add_sensor(Laser("front", field_of_view=math.pi, beams=181))
        statuses.append(mission(robot, simulator, (2, 1.5))[0])
    # None touches. One whose wheels slip towards the wall may be left without room to turn, and says so.
    assert statuses.count("succeeded") >= 3


def test_a_fast_robot_that_faces_far_off_its_route_misses_the_post_beside_it():
    grid = room(12, 6, [(2.55, 3.45, 2.75, 3.65)])
    assert runs(grid, DEFAULT.overridden(speed=1.5), (2, 3, 1.4), (10, 3)).reached == 20


def test_a_goal_close_by_and_close_to_a_wall_is_reached():
    robot = DEFAULT.overridden(radius=0.3)
    assert runs(EMPTY, robot, (4, WALL + 0.64, 0), (4, WALL + 0.36)).reached == 20


def test_a_balancing_robot_that_cannot_pivot_keeps_to_its_route():
    robot, start, goal = (
        limited(DEFAULT, turn_on_spot=False, turning_radius=0.6),
        (3, 2, 0),
        (3.5, 3.5, math.pi),
    )
    plan = Planner(EMPTY, robot=robot, model="rectangular").plan(goal, start)
    trials = run_trials(EMPTY, robot, plan.field, start, runs=20, workers=1)
    assert trials.reached == 20
    assert max(run.length for run in trials.runs) < 1.25 * plan.route(start).distance[-1]


@pytest.mark.parametrize("yaw", [-2.0, 0.5, 3.0])
def test_a_base_that_ignores_slow_turns_succeeds(yaw):
    trials = runs(EMPTY, behaving(DISC, turn_dead_band=0.2), (2, 2, 1), (4, 3, yaw), 4)
    assert trials.reached == 4
    assert max(abs(math.remainder(run.end[2] - yaw, math.tau)) for run in trials.runs) < 0.13


@pytest.mark.parametrize("gap", [0.02, 0.05])
@pytest.mark.parametrize("bearing", [0.0, 0.8, 1.5])
def test_a_cart_with_a_corner_at_an_obstacle_works_its_way_out(gap, bearing):
    simulator = Simulator(EMPTY, CART, (2, 2.5, 0), laser=True)
    simulator.add_obstacle(2.45 + (gap + 0.1) * math.cos(bearing), 2.8 + (gap + 0.1) * math.sin(bearing), 0.1)
    assert mission(CART, simulator, (5.5, 4))[0] == "succeeded"


def test_the_robot_slows_by_a_ramp_for_a_person_on_the_goal():
    robot = DISC.overridden(speed=0.8)
    simulator = Simulator(EMPTY, robot, (1, 2.5, 0), laser=True)
    stepped_in = []

    def person():
        if simulator.pose[0] > 6 - 2.35 and not stepped_in:
            stepped_in.append(simulator.add_obstacle(6, 2.5, 0.25))

    status, commands = mission(robot, simulator, (6, 2.5), seconds=15, each=person)
    assert status.startswith("waiting")
    assert (commands[:, 0].max(), commands[-1, 0]) == pytest.approx((0.8, 0), abs=0.01)
    assert np.diff(commands[:, 0]).min() >= -robot.limits.deceleration * 0.05 - 1e-9


def test_working_free_is_said_in_the_status_and_not_logged_as_straying():
    simulator = Simulator(EMPTY, CART, (5, WALL + 0.3 + 0.08, 0))
    stack = Stack(CART, EMPTY, options=PlannerOptions(model="circular"), log=True)
    stack.executor.start([(2, 1.5)])
    statuses, rows = {}, []
    while stack.executor.request and simulator.time < 60:
        step(stack, simulator)
        statuses[simulator.time] = stack.executor.status
        rows += stack.rows
    working_free = [row for row in rows if statuses[row.t] == "driving: it is working its way free"]
    assert stack.executor.status == "succeeded"
    assert {row.status for row in working_free} == {"waiting"}
