"""What a mission does about a route that is over its budget, on the whole embedded stack."""

import dataclasses
import re

import numpy as np
import pytest

from nustar_ros import Planner
from nustar_ros.control.command import PERIOD
from nustar_ros.errors import Cause
from nustar_ros.planning.options import PlannerOptions
from nustar_ros.planning.replanner import Replanner
from nustar_ros.robot.profile import ErrorBand, Errors
from nustar_ros.routes.exchange import Briefing, RouteRequest, Sighting, Trip
from nustar_ros.simulation.simulator import Simulator
from nustar_ros.stack import Stack
from support.driving import IDEAL, room

START, GOAL = (1.0, 2.0, 0.0), (5.0, 2.0)
# Its localiser's bias is most of its error, so slowing down buys next to nothing.
MEASURED = dataclasses.replace(IDEAL, errors=Errors((ErrorBand(0.5, 0.01, 0.01, 1.0),), bias=0.05))
GUESSED = dataclasses.replace(IDEAL, errors=None)


def doors(width, *places, length=6):
    return room(length, 4, [(x, y, x + 0.2, y + 2 - width / 2) for x in places for y in (0, 2 + width / 2)])


def risk_of(grid, robot):
    return 1 - Planner(grid, robot=robot).plan(GOAL, START).success_probability(START)


def drive(grid, robot, goals=(GOAL,), seconds=2.0, through=False, **options):
    """The mission, how far the robot got [m], and the states that the log has for it."""
    world, stack = (
        Simulator(grid, robot, START),
        Stack(robot, grid, options=PlannerOptions(**options), log=True),
    )
    mission, logged = stack.executor.start(goals, through=through), set()
    while world.time < seconds:
        if command := stack.step(world.step(PERIOD), world.time):
            world.command(*command)
        logged |= {row.status for row in stack.rows}
    return mission, world.pose[0] - START[0], logged


@pytest.mark.parametrize(("robot", "width"), [(MEASURED, 0.8), (GUESSED, 0.8)], ids=["measured", "guessed"])
def test_a_route_over_the_user_s_budget_is_refused_before_the_robot_moves(robot, width):
    mission, moved, _ = drive(doors(width, 3), robot, max_risk=0.001)
    assert (mission.state, mission.code, moved) == ("failed", Cause.TOO_RISKY, 0)
    figure, x = re.search(r"risk within 0.1%.* has (.*)%\. It is worst at \((.*?),", mission.status).groups()
    assert float(figure) / 100 == pytest.approx(risk_of(doors(width, 3), robot), rel=0.1)
    assert 2.7 < float(x) < 3.5 and "more room on each side" in mission.status


def test_a_risk_far_under_a_thousandth_is_refused_with_its_place_and_its_figure_too():
    mission, _, _ = drive(doors(1.0, 3), MEASURED, max_risk=1e-6)
    assert re.search(r"has 0\.0+[1-9]\d?%\. It is worst at \([23]\.", mission.status)


def test_with_no_budget_set_a_risk_between_the_aim_and_the_limit_is_driven_and_shown_and_learned_from():
    risk = risk_of(doors(0.8, 3), MEASURED)
    mission, moved, logged = drive(doors(0.8, 3), MEASURED)
    assert 0.01 < risk < 0.1 and moved > 0.3
    assert mission.status == f"driving: risk {risk:.1%}"
    assert "driving" in logged and "waiting" not in logged
    assert drive(doors(1.6, 3), MEASURED)[0].status == "driving"


def test_over_a_tenth_is_refused_only_for_measured_errors_and_unless_the_user_allows_it():
    grid = doors(0.7, 3)
    assert min(risk_of(grid, robot) for robot in (MEASURED, GUESSED)) > 0.1
    mission, moved, _ = drive(grid, MEASURED)
    assert (mission.code, moved) == (Cause.TOO_RISKY, 0) and "max_risk" in mission.reason
    for robot, options in ((GUESSED, {}), (MEASURED, {"max_risk": 1})):
        mission, moved, _ = drive(grid, robot, **options)
        assert mission.status.startswith("driving: risk") and moved > 0.3


def test_a_trip_through_poses_is_refused_at_once_for_its_last_leg():
    goals = [(2.0, 2.0), (2.0, 3.0), GOAL]
    mission, moved, _ = drive(doors(0.8, 3), MEASURED, goals, through=True, max_risk=0.01)
    assert (mission.code, moved) == (Cause.TOO_RISKY, 0) and re.search(
        r"worst at \((2\.[789]|3\.)", mission.reason
    )
    assert drive(doors(0.8, 3), MEASURED, goals, through=True, max_risk=0.2)[1] > 0.1


class Asking:
    """A planner that is told where the robot is, and what it sees."""

    def __init__(self, grid, max_risk):
        self.replanner, self.calls = Replanner(MEASURED), 0
        self.replanner.set_options(PlannerOptions(max_risk=max_risk))
        self.replanner.set_grid("grid", grid)

    def __call__(self, x, obstacles=(), mission=1):
        self.calls += 1
        start, sighting = (x, 2.0, 0.0), Sighting(np.reshape(obstacles, (-1, 2)))
        self.replanner.ask(
            Briefing(RouteRequest(self.calls, (11.0, 2.0)), start, start, sighting, Trip(mission))
        )
        task = self.replanner.due(self.calls)
        return self.replanner.finish(task, task.run(), self.calls).outcome


# Crates at x = 8 m leave a gap like a door of 0.8 m.
CRATES = [(x, y) for x in np.arange(8.025, 8.2, 0.05) for y in np.arange(0.025, 4, 0.05) if abs(y - 2) > 0.4]


def test_a_gap_that_the_sensors_see_counts_as_a_door_of_the_map_does():
    seen, mapped = Asking(room(12, 4), 1)(1, CRATES), Asking(doors(0.8, 8, length=12), 1)(1)
    assert seen.risk == pytest.approx(mapped.risk, rel=0.05) and seen.risk > 0.01
    assert Asking(room(12, 4), 0.01)(1, CRATES).cause is Cause.TOO_RISKY


def test_a_mission_that_is_planned_again_spends_one_budget():
    grid = doors(0.8, 3, length=12)
    one_door = Asking(grid, 0.1)(1).risk
    ask = Asking(grid, 1.5 * one_door)
    assert ask(1).risk == pytest.approx(one_door, rel=0.15)
    assert ask(6, CRATES).cause is Cause.TOO_RISKY
    assert ask(6, CRATES, mission=2).risk == pytest.approx(one_door, rel=0.15)


def test_the_risk_of_a_trip_is_the_same_however_often_it_is_planned():
    ask = Asking(doors(0.8, 3, length=12), 0.1)
    risks = [ask(x, [(11.5, 3.5 + x / 20)]).risk for x in np.arange(1, 5, 0.1)]
    assert risks == pytest.approx([risks[0]] * len(risks), rel=0.25)
