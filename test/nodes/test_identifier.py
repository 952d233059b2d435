import dataclasses
import time

import numpy as np
import pytest

from support.logs import as_rows, drive, straight
from support.ros import LATCHED

# isort: split
from action_msgs.msg import GoalStatus, GoalStatusArray
from geometry_msgs.msg import PoseStamped, PoseWithCovarianceStamped, Twist, TwistStamped
from nav_msgs.msg import OccupancyGrid, Path
from nav_msgs.srv import GetPlan
from rcl_interfaces.srv import ListParameters
from rclpy.duration import Duration
from rosgraph_msgs.msg import Clock
from std_msgs.msg import Float64, String, UInt8MultiArray

from nustar_ros.identification.estimate import identify
from nustar_ros.logs.reading import read_log
from nustar_ros.maps.grid import Grid
from nustar_ros.nodes.adapters.messages import (
    grid_message,
    header,
    path_message,
    pose_message,
    set_pose,
    set_time,
)
from nustar_ros.nodes.adapters.wire import course_message
from nustar_ros.robot.profile import Dynamics, ErrorBand, Errors, Response
from nustar_ros.robot.profile_files import load_robot, robot_from_yaml, robot_to_yaml, save_robot
from nustar_ros.robot.provenance import fingerprint
from nustar_ros.simulation.simulator import Simulator
from nustar_ros.stack import Stack as Embedded
from support.joystick import joystick
from support.stack import ROBOT, SimClock, Stack, room

EPOCH = 1_700_000_000.0


def deliver(ros, *publishers):
    """Wait until what these have published has arrived. Topics overtake each other on a busy machine."""
    ros.wait_for(lambda: all(each.wait_for_all_acked(Duration(seconds=1)) for each in publishers), "delivery")


class Feed:
    """Publishes poses faster than the clock, but never much faster than the identifier logs them."""

    def __init__(self, ros, log, kind=PoseStamped, listeners=1):
        self._ros, self._log, self._stamps = ros, log, []
        self._poses = ros.publisher("pose", kind, listeners=listeners)

    def send(self, message, stamp, logged=True):
        self._poses.publish(message)
        if not self._stamps:
            deliver(self._ros, self._poses)
        self._stamps.append(stamp)
        if logged and len(self._stamps) % 10 == 0 and len(self._stamps) > 20:
            self._ros.wait_for(lambda: self._logged() >= self._stamps[-15], "the log to grow")

    def _logged(self):
        return max(
            (float(line.split(",")[0]) for line in self._log.read_text().splitlines()[1:][-3:-1]), default=0
        )


def hall():
    """45 by 14 m, with a block whose corner lies on the way from the left side to the top."""
    data = np.full((140, 450), 100, dtype=np.int8)
    data[1:-1, 1:-1] = 0
    data[80:, :60] = 100
    return Grid(data, 0.1)


def room_at_the_corner(ros):
    """How far [m] from the block's corner the planner's route passes."""
    request = GetPlan.Request(start=pose_message((2, 6), "map", 0), goal=pose_message((8, 12), "map", 0))
    poses = ros.wait_for(lambda: ros.call("make_plan", GetPlan, request).plan.poses, "a plan")
    return min(np.hypot(each.pose.position.x - 6, each.pose.position.y - 8) for each in poses)


def test_when_the_robot_speeds_up_gamma_falls_and_the_route_moves_off_the_walls(ros, tmp_path):
    grid, log = hall(), tmp_path / "log.csv"
    flawless = Errors(tuple(ErrorBand(speed, 0.002, 0.002, 1) for speed in (0.22, 1)), controller="nustar")
    robot = dataclasses.replace(load_robot("rmp200"), errors=flawless)
    save_robot(robot, tmp_path / "robot.yaml")
    ros.start("planner", robot=tmp_path / "robot.yaml", max_speed=0.22)
    ros.start("identifier", robot=tmp_path / "robot.yaml", log_file=log, profile_file="", cell=0.2)
    ros.publisher("map", OccupancyGrid, LATCHED).publish(grid_message(grid, "map", 0))
    # The planner listens too.
    gammas, feed = ros.record("nustar/gamma", Float64, LATCHED), Feed(ros, log, listeners=2)
    targets = ros.publisher("nustar/target", PoseStamped, listeners=1)
    routes = ros.publisher("nustar/route", Path, listeners=1)
    statuses = ros.publisher("nustar/status", String, listeners=1)
    simulator = Simulator(grid, robot, (2, 3, 0), time=EPOCH)
    driving = False

    def simulate(embedded, seconds):
        """Drive from end to end of the hall, saying on the topics what the executor's node would."""
        nonlocal driving
        for _ in range(20 * seconds):
            if embedded.executor.request is None:
                goal = (39, 6) if simulator.pose[0] < 30 else (9, 4)
                embedded.executor.start([goal])
            readings = simulator.step(0.05)
            if command := embedded.step(readings, simulator.time):
                simulator.command(*command)
            if embedded.steps % 2:
                statuses.publish(String(data=embedded.executor.status))
                routes.publish(course_message(embedded.navigator.guidance.course, "map", simulator.time))
                if embedded.navigator.guidance.target:
                    targets.publish(pose_message(embedded.navigator.guidance.target, "map", simulator.time))
                # A status has no stamp. Poses that overtook a new `driving` would count as idle, and go unlogged.
                was_driving, driving = driving, embedded.executor.status == "driving"
                if driving and not was_driving:
                    deliver(ros, statuses, routes, targets)
            for stamp, pose in readings.fixes:
                feed.send(pose_message(pose, "map", stamp), stamp)
        return ros.wait_for(lambda: gammas, "gamma")[-1].data

    slow = simulate(Embedded(robot.overridden(speed=0.22), grid), 40)
    slow_room = room_at_the_corner(ros)
    assert ros.set_parameter("planner", "max_speed", 1.0).successful
    unlearned_room = room_at_the_corner(ros)
    fast_embedded = Embedded(robot.overridden(speed=1.0), grid)
    after_a_minute, later = simulate(fast_embedded, 60), simulate(fast_embedded, 30)

    logged = read_log(log)
    assert np.nanmax(np.hypot(logged["x"] - logged["target_x"], logged["y"] - logged["target_y"])) < 0.8
    assert not simulator.collided
    assert after_a_minute < slow - 0.04
    assert abs(later - after_a_minute) < (slow - after_a_minute) / 3
    ros.wait_for(lambda: room_at_the_corner(ros) > max(slow_room, unlearned_room) + 0.15, "a wider route")


@pytest.mark.parametrize("mask_yaw", [0, 3])
def test_beside_nav2_it_learns_from_the_plan_and_a_kill_loses_nothing(ros, tmp_path, mask_yaw):
    ros.environment["ROS_HOME"] = str(tmp_path)
    log, profile = tmp_path / "nustar" / "rmp200.csv", tmp_path / "nustar" / "rmp200.yaml"
    node = ros.start("identifier", ignore_map_yaw=bool(mask_yaw))
    models, gammas = ros.record("nustar/model", String, LATCHED), ros.record("nustar/gamma", Float64, LATCHED)
    mask = Grid(np.full((1, 1), 5), 100, (-10, -50, mask_yaw))
    ros.publisher("nustar/regions", OccupancyGrid, LATCHED, listeners=1).publish(grid_message(mask, "map", 0))
    plans, feed = ros.publisher("plan", Path, listeners=1), Feed(ros, log, PoseWithCovarianceStamped)
    rows = as_rows(drive(straight(), seconds=60, delay=0, across=0.13, length=0.3))
    for index, row in enumerate(rows):
        if index % 10 == 0:
            plans.publish(
                path_message([(row.x, row.y, 0), (row.x + 1, 0, 0), (40, 0, 0)], "map", EPOCH + row.t)
            )
        plain = pose_message((row.x, row.y), "map", EPOCH + row.t)
        message = PoseWithCovarianceStamped(header=plain.header)
        message.pose.pose = plain.pose
        message.pose.covariance[[0, 7]] = 0.07**2
        feed.send(message, EPOCH + row.t, logged=row.t > 8)
    ros.wait_for(lambda: models and robot_from_yaml(models[-1].data).errors.regions, "a model of the region")
    ros.wait_for(
        lambda: profile.exists() and read_log(log)["t"][-1] > EPOCH + 59.8, "the profile and the log"
    )
    node.kill()

    offline, learned = identify(log), load_robot(profile).errors
    assert offline.errors.bands[0].across == pytest.approx(np.std([row.y for row in rows[40:]]), rel=0.1)
    assert gammas[-1].data == pytest.approx(offline.gamma, abs=0.02)
    assert (learned.at(0.5, 5).across, learned.bias) == pytest.approx((0.13, 0.07), rel=0.3)
    assert learned.controller == "the follower of /plan"

    logged, seen, heard = len(read_log(log)), len(models), len(gammas)
    node.start()
    ros.wait_for(lambda: len(models) > seen and len(gammas) > heard, "the remembered model")
    assert robot_from_yaml(models[-1].data).errors == learned
    assert gammas[-1].data < 0.95
    assert (node.stop(), len(read_log(log))) == (0, logged)


class Bystander:
    """An identifier that has learned a profile, and a robot that drives east along y = 3 from x = 2."""

    def __init__(self, ros, tmp_path, **parameters):
        self.ros, self.log, self.profile = ros, tmp_path / "log.csv", tmp_path / "learned.yaml"
        errors = Errors((ErrorBand(0.5, 0.011, 0.011, 1, samples=900, distance=45),))
        save_robot(dataclasses.replace(load_robot("rmp200"), errors=errors), self.profile)
        self.learned, self.start = self.profile.read_bytes(), ros.now()
        self.node = ros.start("identifier", log_file=self.log, profile_file=self.profile, **parameters)
        self.poses = ros.publisher("pose", PoseStamped, listeners=1)

    def drive(self, since, until, weaving, lane=lambda x: 3):
        for count, t in enumerate(np.arange(since, until, 0.2), 1):
            x = 2 + t / 2
            self.poses.publish(pose_message((x, lane(x) + weaving * np.sin(t)), "map", self.start + t))
            if count % 25 == 0:
                self.settle()
        self.settle()

    def settle(self):
        """Let the identifier catch up. It answers a call at once, where an acknowledgement takes seconds."""
        self.ros.call("identifier/list_parameters", ListParameters)

    def say(self, publisher, message):
        publisher.publish(message)
        self.settle()

    def plan(self, t):
        return path_message([(2 + t / 2, 3, 0), (43, 3, 0)], "map", self.start + t)

    def has_learned(self):
        assert self.node.stop() == 0
        return self.profile.read_bytes() != self.learned


def start_a_planner_that_is_heard(ros, identifier):
    """An answer is shown once, and is lost if the two nodes have not yet found each other.

    So the planner draws on a topic that the identifier reads, until the identifier complains of that.
    """
    ros.start("planner", remap={"nustar/gradient": "nustar/regions"})
    ros.wait_for(lambda: "MarkerArray is ignored" in identifier.output, "the identifier to hear the planner")


def test_from_a_joystick_it_learns_the_response_and_the_controller_takes_it_up(ros, tmp_path):
    log, profile = tmp_path / "log.csv", tmp_path / "learned.yaml"
    identifier = ros.start("identifier", use_sim_time=True, log_file=log, profile_file=profile, **ROBOT)
    controller = ros.start("executor", use_sim_time=True, remap={"cmd_vel": "unused"}, **ROBOT)
    models, clock = ros.record("nustar/model", String, LATCHED), ros.publisher("/clock", Clock, listeners=2)
    commands = ros.publisher("cmd_vel", Twist, listeners=1)
    poses = ros.publisher("pose", PoseWithCovarianceStamped, listeners=2)
    columns = joystick(Response(0.3, 0.5), seconds=50, rate=10)
    for t, *pose, speed, turn_rate in zip(*(each.tolist() for each in columns.values()), strict=True):
        now, command, fix = Clock(), Twist(), PoseWithCovarianceStamped(header=header("map", 1000 + t))
        set_time(now.clock, 1000 + t)
        set_pose(fix.pose.pose, *pose)
        command.linear.x, command.angular.z = speed, turn_rate
        fix.pose.covariance[[0, 7]] = 0.38**2
        clock.publish(now)
        # A command has no stamp, so the clock has to be there first.
        time.sleep(0.015)
        commands.publish(command)
        poses.publish(fix)
        time.sleep(0.005)
    ros.wait_for(lambda: "dynamics" in controller.output, "the controller to take the response up")
    assert identifier.stop() == 0
    for learned in (robot_from_yaml(models[-1].data), load_robot(profile), identify(log).robot):
        assert learned.dynamics.speed.delay_s + learned.dynamics.speed.lag_s == pytest.approx(0.8, abs=0.2)
        assert 0 < learned.errors.bias < 0.1


def test_nothing_is_learned_from_answers_to_make_plan_while_somebody_drives_by_hand(ros, tmp_path):
    robot = Bystander(ros, tmp_path)
    start_a_planner_that_is_heard(ros, robot.node)
    ros.publisher("map", OccupancyGrid, LATCHED).publish(grid_message(hall(), "map", 0))
    shown = ros.record("plan", Path, LATCHED)
    request = GetPlan.Request(start=pose_message((2, 3), "map", 0), goal=pose_message((42, 3), "map", 0))
    poses = ros.wait_for(lambda: ros.call("make_plan", GetPlan, request).plan.poses, "a plan")
    ros.wait_for(lambda: any(path.poses for path in shown), "the plan to be shown")
    robot.settle()
    route = np.array([(each.pose.position.x, each.pose.position.y) for each in poses])
    robot.start = ros.now()
    robot.drive(0, 70, weaving=0.6, lane=lambda x: np.interp(x, *route.T))
    assert not robot.has_learned()
    assert len(read_log(robot.log)) == 0


def test_the_own_planners_answers_do_not_count_even_if_they_keep_coming(ros, tmp_path):
    ros.publisher("nustar/field", UInt8MultiArray, LATCHED)  # This is how the own planner is known.
    robot, plans = Bystander(ros, tmp_path), ros.publisher("plan", Path, listeners=1)
    for second in range(0, 12, 2):
        robot.say(plans, robot.plan(second))
        robot.drive(second, second + 2, weaving=0.6)
    assert not robot.has_learned()
    assert len(read_log(robot.log)) == 0


@pytest.mark.parametrize("count", [1, 2])
def test_nothing_is_learned_from_another_planners_plans_unless_they_keep_coming(ros, tmp_path, count):
    robot, plans = Bystander(ros, tmp_path), ros.publisher("plan", Path, listeners=1)
    for second in range(count):
        robot.say(plans, robot.plan(second))
    robot.drive(0, 70, weaving=0.6)
    assert not robot.has_learned()


def test_a_plan_counts_just_while_nav2s_controller_follows_it(ros, tmp_path):
    robot, plans = Bystander(ros, tmp_path), ros.publisher("plan", Path, listeners=1)
    follower = ros.publisher("follow_path/_action/status", GoalStatusArray, LATCHED, listeners=1)
    for second in (0, 6):
        robot.say(plans, robot.plan(second))
        robot.drive(second, second + 6, weaving=0.6)
    robot.say(follower, GoalStatusArray(status_list=[GoalStatus(status=GoalStatus.STATUS_EXECUTING)]))
    robot.drive(12, 50, weaving=0.1)
    # A call is sure to let only one waiting pose through, and the status must not overtake the last batch.
    for _ in range(25):
        robot.settle()
    robot.say(follower, GoalStatusArray(status_list=[GoalStatus(status=GoalStatus.STATUS_CANCELED)]))
    robot.drive(50, 75, weaving=0.6)
    assert robot.has_learned()
    assert load_robot(robot.profile).errors.bands[0].across == pytest.approx(0.1 / 2**0.5, rel=0.15)
    stamps = read_log(robot.log)["t"] - robot.start
    assert (stamps[0], stamps[-1]) == pytest.approx((16, 50), abs=2)


def test_what_was_learned_of_another_robot_is_neither_published_nor_obeyed(ros, tmp_path):
    saved, quick = tmp_path / "nustar" / "rmp200.yaml", Dynamics(Response(0, 0.05), Response(0, 0.05))
    small = load_robot("rmp200").overridden(radius=0.17)
    learned = dataclasses.replace(small, dynamics=quick, learned_for=fingerprint(small))
    saved.parent.mkdir()
    save_robot(learned, saved)
    ros.environment["ROS_HOME"], models = str(tmp_path), ros.record("nustar/model", String, LATCHED)
    identifier, executor = ros.start("identifier"), ros.start("executor")
    ros.wait_for(lambda: "another robot or profile" in identifier.output, "the file to be set aside")
    ros.call("identifier/list_parameters", ListParameters)
    assert not models
    ros.publisher("nustar/model", String, LATCHED).publish(String(data=robot_to_yaml(learned)))
    ros.wait_for(lambda: "is not used" in executor.output, "the model to be refused")
    assert "going by the dynamics" not in executor.output

    executor.stop()
    assert identifier.stop() == 0
    heard = len(models)
    ros.start("identifier", robot_radius=0.17)
    ros.wait_for(lambda: len(models) > heard, "the small robot's model")
    assert robot_from_yaml(models[-1].data) == load_robot(saved) == learned


def test_the_stacks_own_driving_counts_until_another_sender_commands_the_base(ros, tmp_path):
    stack, log = Stack(ros, SimClock(ros)), tmp_path / "log.csv"
    identifier = ros.start("identifier", use_sim_time=True, log_file=log, profile_file="", **ROBOT)
    stack.wait_until_ready().set_map(room(width=30))
    ros.wait_for(lambda: "no pose" not in stack.health("identifier")["message"], "the identifier")
    joystick = ros.publisher("cmd_vel", TwistStamped, listeners=2)
    stack.set_off(28.0, 1.0, 0.0)
    stack.sleep(7)
    taken_over, push = stack.clock.time, TwistStamped()
    push.twist.linear.x = 0.1
    for _ in range(20):
        joystick.publish(push)
        stack.sleep(0.1)
    assert identifier.stop() == 0
    logged = read_log(log)
    own = logged["t"][np.isfinite(logged["target_x"])]
    assert own.max() == pytest.approx(taken_over, abs=0.5)
    assert own.max() - own.min() > 1.5 and logged["t"].max() > taken_over + 1.5


def test_in_shadow_no_errors_are_learned(ros, tmp_path):
    robot, targets = Bystander(ros, tmp_path, shadow=True), ros.publisher("nustar/target", PoseStamped)
    ros.publisher("nustar/status", String, LATCHED).publish(String(data="driving"))
    plans = ros.publisher("plan", Path)
    for t in np.arange(0, 40, 0.4):
        targets.publish(pose_message((2.2 + t / 2, 3), "map", robot.start + t))
        plans.publish(robot.plan(t))
        robot.drive(t, t + 0.3, weaving=0.6)
    assert not robot.has_learned()


def test_a_profile_that_is_set_while_it_runs_is_learned_afresh(ros, tmp_path):
    robot = Bystander(ros, tmp_path)
    assert ros.set_parameter("identifier", "robot", "small_diff").successful
    assert not robot.profile.exists()
    assert ros.set_parameter("identifier", "robot", "rmp200").successful
    assert robot.profile.read_bytes() == robot.learned


def test_a_second_identifier_says_so_and_keeps_out_of_the_log(ros, tmp_path):
    first = Bystander(ros, tmp_path)
    second = ros.start("identifier", namespace="b", log_file=first.log, profile_file=first.profile)
    ros.wait_for(lambda: f"another identifier holds {first.log}" in second.output, "the second to say so")
    poses = ros.publisher("b/pose", PoseStamped, listeners=1)
    ros.publisher("b/nustar/status", String, LATCHED, listeners=1).publish(String(data="driving"))
    for t in range(20):
        poses.publish(pose_message((t, 3), "map", first.start + t))
        ros.call("b/identifier/list_parameters", ListParameters)
    assert second.stop() == 0
    assert len(read_log(first.log)) == 0


def test_the_users_own_profile_is_never_written_or_moved(ros, tmp_path):
    save_robot(load_robot("small_diff"), tmp_path / "mine.yaml")
    before = (tmp_path / "mine.yaml").read_bytes()
    node = ros.start("identifier", robot=tmp_path / "mine.yaml", profile_file=tmp_path / "mine.yaml")
    ros.call("identifier/list_parameters", ListParameters)
    assert node.stop() == 0
    assert (tmp_path / "mine.yaml").read_bytes() == before
    assert (tmp_path / ".mine.learned.yaml.lock").exists()


@pytest.mark.parametrize("setting", ["log_file", "profile_file"])
def test_it_refuses_to_write_over_somebody_elses_file(ros, tmp_path, setting):
    (tmp_path / "notes").write_text("mine\n")
    node = ros.start("identifier", **{"log_file": "", "profile_file": "", setting: tmp_path / "notes"})
    assert node.wait() == 2
    assert "notes" in node.output
    assert (tmp_path / "notes").read_text() == "mine\n"
