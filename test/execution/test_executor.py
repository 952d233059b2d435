import functools
import math
import subprocess
import sys

import numpy as np
import pytest

from nustar_ros.control.command import ZERO
from nustar_ros.errors import Cause, InputError, Problem, RouteError
from nustar_ros.execution.patience import ExecutorSettings
from nustar_ros.maps.grid import Grid
from nustar_ros.planning.links import GivenFields
from nustar_ros.planning.planner import Planner
from nustar_ros.routes.exchange import Answer
from nustar_ros.simulated import step
from nustar_ros.simulation.simulator import Simulator
from nustar_ros.stack import Stack as WholeStack
from support.driving import IDEAL, SEGWAY, SMALL, behaving, limited, room

# An island in the middle, and a sealed closet in the top right corner.
HALL = room(10, 6, [(4, 2, 6, 4), (8.5, 4.5, 10, 4.6), (8.5, 4.5, 8.6, 6)])
CLOSET = (9.3, 5.3)
SHUT = Problem(Cause.NO_PATH, "the door is shut")


class Scripted:
    """A planner that sees no obstacles. It answers each request at once, unless that is switched off."""

    def __init__(self, planner, robot):
        self.planner, self.robot, self.answering, self.answered = planner, robot, True, None

    def ask(self, briefing):
        self.briefing = briefing

    def poll(self):
        request, start = self.briefing.request, self.briefing.start
        return self.answer() if self.answering and start and request not in (None, self.answered) else None

    def answer(self):
        request, start = self.briefing.request, self.briefing.start
        try:
            link = GivenFields([self.planner.plan(request.goal, start).field], self.robot)
        except RouteError as error:
            return Answer(request.id, error.problem)
        self.answered = request
        link.ask(self.briefing)
        return link.poll()


class Stack(WholeStack):
    def __init__(
        self, robot=IDEAL, start=(1, 1, 0), grid=HALL, laser=False, seed=0, replans=False, **planning
    ):
        self.script = Scripted(Planner(grid, robot=robot, **planning), robot)
        super().__init__(robot, grid if replans else None, planner=None if replans else self.script)
        self.simulator = Simulator(grid, robot, start, seed, laser=laser)
        self.states, self.poses, self.commands = [], [], []

    def answer(self):
        """As when the map or the obstacles have changed."""
        self.executor.take(self.script.answer())

    def shut(self):
        self.executor.take(Answer(self.executor.request.id, SHUT))

    def run(self, seconds=120.0, each=lambda readings: None, tamper=lambda readings: readings):
        """Until the mission ends or the time is up. Returns the status."""
        for _ in range(round(seconds / 0.05)):
            readings = tamper(self.simulator.step(0.05))
            if command := self.step(readings, self.simulator.time):
                self.simulator.command(*command)
            each(readings)
            self.states.append(self.executor.mission.state)
            self.poses.append(self.simulator.pose)
            self.commands.append(command)
            if self.executor.mission.ended:
                break
        assert not self.simulator.collided
        return self.executor.status

    def drive(self, *goals, seconds=120.0, **options):
        self.executor.start(goals, **options)
        return self.run(seconds)

    def nearest(self, point):
        return np.hypot(*(np.array(self.poses)[:, :2] - point).T).min()

    def moved(self):
        return any(command not in (None, ZERO) for command in self.commands)


@pytest.mark.parametrize("odometry", [True, False])
@pytest.mark.parametrize("robot", [IDEAL, SEGWAY, SMALL], ids=["ideal", "segway", "small"])
def test_the_robot_arrives_at_the_goals_heading(robot, odometry):
    stack = Stack(behaving(robot, odometry=odometry), start=(1, 1, 2.5))
    assert stack.executor.status == "idle"
    assert stack.drive((8, 3.5, -2.0)) == "succeeded"
    assert math.dist(stack.simulator.pose[:2], (8, 3.5)) < 0.2
    assert stack.simulator.pose[2] == pytest.approx(-2.0, abs=0.15)
    assert stack.executor.request is None


def test_the_robot_flows_and_its_target_is_always_a_neighbouring_cell():
    stack, steps = Stack(), []
    stack.executor.start([(8, 3.5)])

    def note(_):
        if stack.navigator.guidance.target and stack.steps % 2:
            lattice = stack.executor.leg.checked.strip.lattice
            cells = np.array(
                [lattice.cell_of(stack.navigator.guidance.target), lattice.cell_of(stack.simulator.pose)]
            )
            steps.append(np.abs(cells[0] - cells[1]).max())
            assert stack.navigator.guidance.course.speed[-1] == 0

    assert stack.run(each=note) == "succeeded"
    assert set(steps[:-40]) == {1}
    assert min(command.speed for command in stack.commands[80:-160]) > 0.3


@pytest.mark.parametrize("goal", [(1, 1), (0.95, 1.02), (0.97, 1, 1.0)])
def test_a_robot_that_is_there_already_only_turns_if_asked_to(goal):
    stack = Stack()
    assert stack.drive(goal) == "succeeded"
    assert stack.simulator.pose == pytest.approx((1, 1, goal[2] if len(goal) > 2 else 0), abs=0.06)


def test_a_walled_in_goal_fails_at_once_and_the_robot_does_not_move():
    stack = Stack()
    assert stack.drive(CLOSET, seconds=0.2).startswith("failed: ")
    assert stack.executor.mission.code == "no_path"
    assert not stack.moved()


def test_a_robot_nearer_a_wall_than_its_radius_drives_clear():
    assert Stack(start=(0.28, 3, math.pi)).drive((8, 1)) == "succeeded"


def test_a_robot_in_a_keep_out_zone_leaves_it_by_the_shortest_way():
    mask = np.zeros_like(HALL.data)
    mask[:30, :160] = 100
    stack = Stack(start=(2, 1.3, 0), keepout=Grid(mask, 0.05))
    assert stack.drive((8, 3)) == "succeeded"
    assert max(x for x, y, _ in stack.poses if y < 1.5) < 2.3


def test_cancel_stops_at_once_and_a_late_route_starts_nothing():
    stack = Stack()
    stack.drive((8, 1), seconds=4)
    request, route = stack.executor.request, stack.executor.leg.checked
    assert stack.executor.cancel()
    stack.executor.take(Answer(request.id, route))
    assert stack.navigator.step(stack.simulator.time) == ZERO
    assert (stack.executor.status, stack.executor.cancel()) == ("canceled", False)


def test_a_new_goal_ends_the_old_mission_and_nothing_more_is_driven_for_that():
    stack = Stack()
    stack.drive((8, 1), seconds=4)
    old, request, route = stack.executor.mission, stack.executor.request, stack.executor.leg.checked
    stack.script.answering, stack.commands = False, []
    stack.executor.start([(1, 5)])
    stack.executor.take(Answer(request.id, route))
    stack.executor.take(Answer(request.id, SHUT))
    assert (stack.run(2), old.state, stack.moved()) == ("planning", "canceled", False)
    stack.script.answering = True
    assert stack.run() == "succeeded"
    assert math.dist(stack.simulator.pose[:2], (1, 5)) < 0.1


def test_a_restarted_executor_asks_under_other_ids():
    command = [
        sys.executable,
        "-c",
        "from nustar_ros.execution.leg import Leg; print(Leg((1, 1), 0.2).request.id)",
    ]
    assert subprocess.check_output(command) != subprocess.check_output(command)


def test_a_pause_holds_the_robot_for_any_length_of_time():
    stack = Stack()
    stack.drive((8, 1), seconds=4)
    stack.executor.paused = True
    stack.commands = []
    assert (stack.run(90), stack.moved()) == ("waiting: paused", False)
    stack.executor.paused = False
    assert stack.run() == "succeeded"


@pytest.mark.parametrize("through", [False, True])
def test_waypoints_are_stopped_at_and_through_poses_are_passed(through):
    stack = Stack()
    assert stack.drive((4, 1), (7.5, 1.2), (8, 3.5), through=through) == "succeeded"
    assert stack.nearest((7.5, 1.2)) < (0.7 if through else 0.1)
    slowest = min(c.speed for c, (x, _, _) in zip(stack.commands, stack.poses, strict=True) if 3 < x < 5)
    assert slowest > 0.1 if through else slowest == 0


@pytest.mark.parametrize(("skip", "state"), [(True, "succeeded"), (False, "failed")])
def test_an_unreachable_waypoint_is_left_out_only_if_asked(skip, state):
    stack = Stack()
    stack.drive((2, 1), CLOSET, (3, 1), skip_failed=skip)
    assert stack.executor.mission.state == state
    assert [missed[:2] for missed in stack.executor.mission.missed] == [(1, "no_path")]


def test_with_a_new_route_every_second_the_robot_neither_stops_nor_changes_sides():
    stack = Stack(behaving(SEGWAY, dropouts_per_minute=0), start=(1, 3, 0))
    stack.executor.start([(8, 3)])
    assert (
        stack.run(each=lambda _: stack.executor.request and stack.steps % 20 == 0 and stack.answer())
        == "succeeded"
    )
    assert set(stack.states[10:-1]) == {"driving"}
    assert len({y > 3 for x, y, _ in stack.poses if 2 < x < 6}) == 1
    assert stack.simulator.distance < 9.5


def test_new_routes_do_not_cut_the_approach_to_the_goal_short():
    stack = Stack()
    stack.executor.start([(3, 1)])
    assert (
        stack.run(each=lambda _: stack.executor.request and stack.steps % 4 == 0 and stack.answer())
        == "succeeded"
    )
    assert math.dist(stack.simulator.pose[:2], (3, 1)) < 0.1


def test_the_mission_goes_on_when_the_map_grows_and_its_origin_moves():
    stack = Stack()
    stack.drive((8, 3.5), seconds=5)
    grown = Grid(np.pad(HALL.data, ((13, 40), (27, 5)), constant_values=-1), 0.05, (-1.35, -0.65, 0))
    stack.script.planner = Planner(grown, robot=IDEAL)
    stack.answer()
    assert stack.run() == "succeeded"
    assert set(stack.states[10:-1]) == {"driving"}


def test_a_way_that_closes_under_way_is_waited_for_and_then_given_up():
    stack = Stack()
    stack.drive((8, 1), seconds=3)
    stack.shut()
    assert stack.run(15) == "waiting: the door is shut"
    stack.answer()
    assert stack.run(1) == "driving"
    stack.shut()
    assert (stack.run(15), stack.run(6)) == ("waiting: the door is shut", "failed: the door is shut")


def test_the_robot_waits_for_a_planner_that_has_no_map_yet():
    stack = WholeStack(IDEAL)
    simulator, mission = Simulator(HALL, IDEAL, (1, 1, 0)), stack.executor.start([(3, 1)])
    assert not any(step(stack, simulator) for _ in range(600))
    assert mission.status == "planning: the planner has no map"
    stack.set_grid("grid", HALL)
    while not mission.ended:
        step(stack, simulator)
    assert mission.status == "succeeded"


def test_a_silent_planner_fails_the_mission_in_the_end():
    stack = Stack()
    stack.script.answering, stack.executor.settings = False, ExecutorSettings(wait_timeout=2)
    assert stack.drive((8, 1), seconds=3).startswith("failed: the planner has not answered")


def test_no_pose_means_waiting_and_in_the_end_failure():
    executor = (stack := Stack()).executor
    executor.start([(8, 1)])
    statuses = [stack.navigator.step(now / 2) or executor.status for now in range(130)]
    assert statuses[100] == "waiting: no pose has come yet"
    assert (executor.mission.state, executor.mission.code) == ("failed", "no_pose")


def test_a_robot_that_makes_no_progress_fails_with_the_reason():
    stack = Stack(laser=True)
    stack.simulator.add_box(3, 1, 0.3, 2)
    assert stack.drive((8, 1), seconds=15) == "waiting: something is in the way"
    assert stack.run(25).startswith("failed: no progress")
    assert stack.executor.status.endswith("something is in the way")


def test_what_may_be_a_person_is_waited_for_by_wait_timeout():
    stack = Stack(laser=True)
    stack.simulator.add_obstacle(3, 1, 0.4)
    assert stack.drive((8, 1), seconds=55) == "waiting: something is in the way"
    assert stack.run(20) == "failed: no progress; something is in the way (waited 60 s)"


@pytest.mark.parametrize(("wrong_for", "outcome"), [(0.3, "succeeded"), (9.0, "failed: the start")])
def test_a_first_pose_that_lies_in_a_wall_ends_the_mission_only_if_it_lasts(wrong_for, outcome):
    stack = Stack(SMALL, start=(1, 0.4, 0))

    def in_the_wall(readings):
        shift = 0.37 * (stack.simulator.time < wrong_for)
        return readings._replace(fixes=[(t, (x, y - shift, yaw)) for t, (x, y, yaw) in readings.fixes])

    stack.executor.start([(3, 1)])
    assert stack.run(30, tamper=in_the_wall).startswith(outcome)
    assert outcome == "succeeded" or stack.simulator.time < 3


def test_a_silent_laser_is_the_reason_for_waiting_and_for_failing():
    stack = Stack(laser=True)
    stack.drive((8, 1), seconds=3)
    assert "laser is silent" in stack.run(2, tamper=lambda readings: readings._replace(scan=None))
    assert stack.states[-1] == "waiting"
    assert "laser is silent" in stack.run(30, tamper=lambda readings: readings._replace(scan=None))
    assert stack.states[-1] == "failed"


@pytest.mark.parametrize("thaws", [True, False])
def test_a_frozen_pose_without_odometry_is_waited_for_like_a_silent_one(thaws):
    stack = Stack(behaving(IDEAL, odometry=False))
    stack.drive((8, 1), seconds=4)
    pose = stack.simulator.pose

    def frozen(readings):
        return readings._replace(fixes=[(stamp, pose) for stamp, _ in readings.fixes])

    assert stack.run(40, tamper=frozen).startswith("waiting: the pose stays the same")
    assert set(stack.states[100:]) == {"waiting"}
    if thaws:
        assert stack.run() == "succeeded"
    else:
        assert stack.run(25, tamper=frozen).startswith("failed: the pose stays the same")
        assert stack.executor.mission.code == "no_pose"


def test_a_long_wait_for_poses_does_not_use_up_the_wait_for_a_blocked_way():
    stack = Stack(behaving(IDEAL, odometry=False))
    stack.drive((8, 1), seconds=3)
    stack.run(25, tamper=lambda readings: readings._replace(fixes=[]))
    stack.shut()
    assert (stack.run(19), stack.run(2)) == ("waiting: the door is shut", "failed: the door is shut")


def test_a_robot_that_is_held_up_within_the_tolerance_has_arrived():
    stack = Stack(laser=True)
    stack.executor.settings = ExecutorSettings(goal_tolerance=0.5)
    stack.simulator.add_obstacle(3.3, 1, 0.1)
    assert stack.drive((3, 1, 1.0)) == "succeeded"
    assert stack.simulator.pose == pytest.approx((2.7, 1, 1.0), abs=0.15)


def test_an_obstacle_that_only_the_laser_sees_is_driven_round():
    stack = Stack(SEGWAY, laser=True, replans=True)
    stack.simulator.add_obstacle(5, 1, 0.45)
    assert stack.drive((8, 1)) == "succeeded"
    assert stack.nearest((5, 5)) < 0.7


def test_a_robot_that_is_carried_off_goes_on_from_there():
    stack = Stack()
    stack.drive((8, 1), seconds=8)
    stack.simulator.place((1, 5, 2))
    assert stack.run() == "succeeded"


@pytest.mark.parametrize("jump", [-4.0, 5000.0])
def test_the_mission_survives_a_jump_of_the_clock(jump):
    stack = Stack()
    stack.drive((8, 1), seconds=5)
    stack.simulator = Simulator(HALL, IDEAL, (2, 1, 0), time=stack.simulator.time + jump)
    assert stack.navigator.step(stack.simulator.time) in (None, ZERO)
    assert stack.run() == "succeeded"


def test_a_car_is_not_sent_along_a_route_that_starts_with_a_turn_on_the_spot():
    car = functools.partial(Stack, limited(IDEAL, turn_on_spot=False, turning_radius=0.8), model="circular")
    backwards = car(start=(1, 1, math.pi))
    assert "rectangular" in backwards.drive((8, 1))
    assert not backwards.moved()
    assert car().drive((8, 1)) == "succeeded"


@pytest.mark.parametrize("goals", [[], [(1, math.nan)], [(1,)]])
def test_a_bad_goal_is_refused_and_leaves_the_running_mission_alone(goals):
    executor = Stack().executor
    mission = executor.start([(1, 1)])
    with pytest.raises(InputError):
        executor.start(goals)
    assert not mission.ended


def test_a_tolerance_that_is_changed_under_way_holds_for_the_running_mission():
    stack = Stack(laser=True)
    stack.simulator.add_obstacle(3.3, 1, 0.1)
    assert stack.drive((3, 1), seconds=12).startswith("waiting")
    stack.executor.settings = ExecutorSettings(goal_tolerance=0.6)
    assert stack.run(8) == "succeeded"
