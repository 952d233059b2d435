"""The navigator with its planner, on a simulated robot."""

import dataclasses
import math

import numpy as np
import pytest

from nustar_ros import Planner
from nustar_ros.control.command import PERIOD
from nustar_ros.execution.events import RecoveryBegan, RouteTaken, StatusChanged
from nustar_ros.planning.options import PlannerOptions
from nustar_ros.routes.chance import success_probability
from support.driving import SEGWAY, SMALL, behaving, room
from support.traffic import ROUND, Scene
from support.worlds import drawn

# A narrow door straight ahead, and a wide one a long way round.
DOORS = room(8, 7, [(3.9, 0, 4.1, 1.05), (3.9, 1.95, 4.1, 4.5)])


def events_of(member, kind):
    found = []
    member.stack.navigator.listeners.append(lambda event: isinstance(event, kind) and found.append(event))
    return found


@pytest.mark.parametrize(("budget", "narrow"), [(0.02, True), (1e-5, False)])
def test_the_driven_route_and_speeds_are_those_that_passed_the_budget(budget, narrow):
    scene, robot = Scene(DOORS), behaving(SEGWAY, dropouts_per_minute=0)
    member = scene.add(robot, (1, 1.5, 0), (7, 1.5), laser=False, options=PlannerOptions(max_risk=budget))
    taken, courses = events_of(member, RouteTaken), []
    scene.run(
        90,
        until=lambda: (
            courses.append(member.stack.navigator.guidance.course) or not member.stack.executor.running
        ),
    )
    assert member.status == "succeeded"

    (checked,) = (event.checked for event in taken)
    plan = Planner(DOORS, robot=robot, max_risk=budget).plan((7, 1.5), tuple(checked.route.points[0]))
    assert 1 - success_probability(plan.field, checked.route, robot) <= budget
    assert (checked.route.points[:, 1].max() < 2) == narrow
    ceilings = dict(zip(map(tuple, checked.route.points.tolist()), checked.ceiling, strict=True))
    for course in filter(None, courses):
        assert all(
            speed <= ceilings[x, y] for x, y, speed in zip(course.x, course.y, course.speed, strict=True)
        )


@pytest.mark.parametrize("latency", [0.0, 0.3, 0.9])
@pytest.mark.parametrize("robot", [ROUND, SEGWAY.overridden(speed=0.8)], ids=["prompt", "sluggish"])
def test_a_stream_of_goals_ahead_never_gives_a_step_in_the_command(robot, latency):
    scene, random = Scene(drawn(20, 6)), np.random.default_rng(0)
    member = scene.add(behaving(robot, dropouts_per_minute=0), (1, 3, 0))
    member.stack.local.latency = latency
    for _ in range(14):
        member.stack.executor.start([(member.world.pose[0] + 4, 3 + random.uniform(-0.3, 0.3))])
        scene.run(1)
    commands, limits = member.log[-1], robot.limits
    assert np.diff(commands).min() >= -limits.deceleration * PERIOD - 1e-9
    assert np.diff(commands).max() <= limits.acceleration * PERIOD + 1e-9
    assert commands[40:].min() > 0 and commands[120:].mean() > 0.6


@pytest.mark.parametrize("aside", [0.0, 0.6, 1.1])
def test_without_the_planner_the_robot_drives_on_and_finds_back_to_its_route(aside):
    scene = Scene(room(10, 6, [(5, 0, 5.2, 2.2), (5, 3.8, 5.2, 6)]))
    member = scene.add(SMALL.overridden(speed=0.6), (1, 3, 0), (9, 3), laser=False)
    scene.run(2)
    member.stack.local.replanner = None
    member.world.place((member.world.pose[0], 3 + aside, 0))
    assert scene.run() == ["succeeded"]
    assert math.dist(member.world.pose[:2], (9, 3)) < 0.2


def test_a_solve_is_of_what_was_known_when_it_began():
    scene = Scene(drawn(8, 4))
    member = scene.add(ROUND, (1, 2, 0), (7, 2), laser=False)
    member.stack.local.latency, taken = 1.0, events_of(member, RouteTaken)
    scene.run(0.5)
    member.world.place((1, 1, 0))
    scene.run(1)
    assert taken[0].time == pytest.approx(1.1, abs=0.11)
    assert taken[0].checked.route.points[0] == pytest.approx((1, 2), abs=0.1)


def test_a_new_goal_waits_for_what_only_the_sensors_show_to_go():
    scene = Scene(room(6, 1.2))
    member = scene.add(SMALL, (1, 0.6, 0))
    crate = member.world.add_box(2.5, 0.6, 0.3, 1.2)
    scene.run(1, until=lambda: False)
    member.stack.executor.start([(5, 0.6)])
    assert scene.run(4)[0].startswith("waiting")
    member.world.remove_obstacle(crate)
    assert scene.run() == ["succeeded"]


def test_the_recoveries_come_in_their_order_and_every_status_is_an_event():
    scene = Scene(room(8, 1.3))
    member = scene.add(dataclasses.replace(SMALL, radius=0.2), (1, 0.65, 0), (7, 0.65))
    recoveries, statuses = events_of(member, RecoveryBegan), events_of(member, StatusChanged)
    scene.run(2)
    member.world.add_box(3.5, 0.65, 0.2, 1.3)
    scene.run(20)
    assert [event.name for event in recoveries] == ["looking afresh", "pulling over"]
    assert member.world.pose[1] < 0.45
    scene.run()
    assert {event.status for event in statuses} == member.statuses
    assert (
        statuses[-1].status.startswith("failed: ") and statuses[-1].mission is member.stack.executor.mission
    )


def test_a_reading_that_shows_a_blockage_calls_for_a_step_at_once_and_that_step_brakes():
    scene = Scene(drawn(10, 4))
    member = scene.add(ROUND, (1, 2, 0), (9, 2))
    scene.run(3)
    world, navigator = member.world, member.stack.navigator

    def shows_danger():
        while not (readings := world.step(PERIOD)).scan:
            member.stack.step(readings, world.time)
        member.stack.step(readings._replace(scan=None), world.time)
        return navigator.add_reading(readings.scan, world.time + 0.01)

    assert not shows_danger()
    world.add_obstacle(world.pose[0] + 1.0, 2, 0.3)
    assert shows_danger()
    assert navigator.step(world.time + 0.01).speed < ROUND.limits.speed


def test_a_route_that_comes_after_the_robot_has_passed_its_fork_is_not_taken():
    scene = Scene(room(14, 6))
    member = scene.add(ROUND, (1, 3, 0), (13, 3), laser=False)
    scene.run(1)
    member.stack.local.latency = 3.0
    member.stack.set_grid("grid", room(14, 6, [(8, 0, 8.2, 5)]))
    assert scene.run() == ["succeeded"]
    assert not any("too far" in status for status in member.statuses)
