"""The planner, executor and identifier as ROS processes. The harness is their robot and clock."""

from support.ros import LATCHED

# isort: split
import array
import collections
import math
import subprocess
import time

import pytest
import yaml
from diagnostic_msgs.msg import DiagnosticArray
from geometry_msgs.msg import PoseStamped, TwistStamped
from nav_msgs.msg import OccupancyGrid, Odometry
from rosgraph_msgs.msg import Clock
from sensor_msgs.msg import BatteryState, LaserScan
from std_msgs.msg import String, UInt8MultiArray

from nustar_ros.nodes.adapters.messages import (
    grid_message,
    header,
    pose_message,
    scan_message,
    seconds,
    set_pose,
    set_time,
)
from nustar_ros.nodes.adapters.wire import read_briefing, route_message
from nustar_ros.robot.profile_files import load_robot, save_robot
from soak.campaign import ENDED, STEP
from soak.watch import Violation

NODES = ("planner", "executor", "identifier")


class NodeStack:
    """The world goes at up to `pace` times real time. It waits for a node that is starting or far behind."""

    # A node on a busy machine may act on a message up to `max_delay` after it was sent.
    slack = 1.0

    def __init__(self, robot, ros, pace=1.0):
        self._ros, self._pace, self._due = ros, pace, 0.0
        self.log, self._profile = ros.folder / "log.csv", ros.folder / "learned.yaml"
        self.status, self._request, self._goals_heard = "", None, collections.deque(maxlen=50)
        self._reports, self._commands = collections.Counter(), collections.deque()
        self._checked, self._statuses, self._has_docks = collections.Counter(), 0, False
        self._places = ros.folder / "places.yaml"
        self._places.write_text("places: {nowhere: {pose: [0, 0]}}")
        self._true_times, self._now, self._moving_at = {}, 0.0, None
        subscribe = ros.node.create_subscription
        subscribe(String, "nustar/status", self._take_status, LATCHED)
        subscribe(String, "nustar/goal", self._take_request, LATCHED)
        subscribe(
            DiagnosticArray, "/diagnostics", lambda report: self._reports.update([report.status[0].name]), 50
        )
        subscribe(TwistStamped, "cmd_vel", self._take_command, 100)
        kinds = {
            "/clock": Clock,
            "pose": PoseStamped,
            "odom": Odometry,
            "scan": LaserScan,
            "goal_pose": PoseStamped,
            "detected_dock_pose": PoseStamped,
            "battery_state": BatteryState,
        }
        self._publishers = {topic: ros.publisher(topic, kind) for topic, kind in kinds.items()}
        self._map = ros.publisher("map", OccupancyGrid, LATCHED)
        self._field = ros.publisher("nustar/field", UInt8MultiArray, LATCHED)
        save_robot(robot, ros.folder / "robot.yaml")
        options = {"robot": ros.folder / "robot.yaml", "use_sim_time": True, "cmd_vel_type": "stamped"}
        options["require_scan"] = False
        files = {"log_file": self.log, "profile_file": self._profile, "places": self._places}
        self._nodes = {name: ros.start(name, **options, **files) for name in NODES}
        self._hear_from(NODES, 2)

    @property
    def running(self):
        return self._request is not None or not self.status.startswith(ENDED)

    def pids(self):
        return {name: node.popen.pid for name, node in self._nodes.items()}

    def check_health(self):
        for name, node in self._nodes.items():
            if node.popen.poll() is not None or "Traceback" in node.output:
                raise Violation(f"the {name} crashed:\n{node.output[-3000:]}")
        self._hear_from(NODES, 1, self._checked)
        self._checked = self._reports.copy()
        if self._profile.exists():
            load_robot(self._profile)

    def kill(self, name):
        self._nodes[name].kill()

    def restart(self, name):
        self._nodes[name].start()
        self._hear_from([name], 3)

    def set_docks(self, docks):
        if docks:
            self._has_docks = True
            self._places.write_text(
                yaml.safe_dump({"docks": {each.name: {"pose": list(each.pose)} for each in docks}})
            )
            self._ros.set_parameter("executor", "places", str(self._places))

    def set_map(self, grid):
        self._map.publish(grid_message(grid, "map", self._now))

    def send_map_parts(self, data, width, height, resolution, origin):
        message = OccupancyGrid(header=header("map", self._now), data=array.array("b", data.tobytes()))
        message.info.width, message.info.height, message.info.resolution = width, height, resolution
        set_pose(message.info.origin, *origin)
        self._map.publish(message)

    def send_goal(self, goal):
        """Return once the executor has taken it. One that has only just started may not hear the first."""
        sent, statuses = -math.inf, self._statuses

        def taken():
            nonlocal sent
            if time.monotonic() > sent + 5:
                sent = time.monotonic()
                self.flood([goal])
            # The planner is not asked for a dock's pose, nor for any goal while the robot undocks.
            return goal[:2] in list(self._goals_heard) or (self._has_docks and self._statuses > statuses)

        self._wait_for(taken, "the executor to take a goal")

    def flood(self, goals):
        for goal in goals:
            message = pose_message(goal, "map", 0)
            message.pose.orientation.w *= len(goal) == 3
            self._publishers["goal_pose"].publish(message)

    def send_route(self, data):
        if request := self._request:
            self._field.publish(route_message(request.id, data))

    def limit_files(self, spare):
        size = "unlimited" if spare is None else self.log.stat().st_size + spare
        for name, node in self._nodes.items():
            if node.should_run:
                limit = 0 if spare is not None and name != "identifier" else size
                # Conda's Python has no resource.prlimit.
                subprocess.run(["prlimit", f"--pid={node.popen.pid}", f"--fsize={limit}:"], check=True)

    def step(self, true_time, now, sensed):
        self._now, self._true_times[round(now / STEP)] = now, true_time
        if len(self._true_times) > 2000:
            del self._true_times[next(iter(self._true_times))]
        clock = Clock()
        set_time(clock.clock, now)
        self._publishers["/clock"].publish(clock)
        if sensed.odometry:
            odometry = Odometry(header=header("odom", now))
            set_pose(odometry.pose.pose, *sensed.odometry)
            self._publishers["odom"].publish(odometry)
        for fix in sensed.fixes:
            self._publishers["pose"].publish(pose_message(fix.pose, "map", fix.stamp))
        if sensed.scan:
            self._publishers["scan"].publish(scan_message(sensed.scan, "base_link", sensed.scan.stamp))
        for stamp, seen in sensed.docks:
            pose = *seen[:2, 3], math.atan2(seen[1, 0], seen[0, 0])
            self._publishers["detected_dock_pose"].publish(pose_message(pose, "base_link", stamp))
        if sensed.current is not None and sensed.scan:
            self._publishers["battery_state"].publish(BatteryState(current=sensed.current, present=True))
        self._keep_pace(true_time)
        return [self._commands.popleft() for _ in range(len(self._commands))]

    def _keep_pace(self, true_time):
        self._due = max(self._due + STEP / self._pace, time.monotonic())
        time.sleep(max(self._due - time.monotonic(), 0.002))
        while (
            time.monotonic() < self._due + 0.3
            and 1.5 * STEP < true_time - (self._moving_at or true_time) < 0.5
        ):
            time.sleep(0.002)

    def _take_status(self, message):
        self.status, self._statuses = message.data, self._statuses + 1

    def _take_request(self, message):
        self._request = read_briefing(message).request
        if self._request:
            self._goals_heard.append(self._request.goal[:2])

    def _take_command(self, message):
        """A stamp that the clock never showed counts as now."""
        made = self._true_times.get(round(seconds(message.header.stamp) / STEP))
        made = self._true_times[round(self._now / STEP)] if made is None else made
        command = message.twist.linear.x, message.twist.angular.z, message.twist.linear.y
        self._commands.append((made, *command))
        self._moving_at = made if any(command) else None

    def _hear_from(self, names, count, since=None):
        since = self._reports.copy() if since is None else since
        self._wait_for(
            lambda: all(self._reports[f"/{name}"] >= since[f"/{name}"] + count for name in names),
            f"diagnostics from {names}",
        )

    def _wait_for(self, condition, what):
        try:
            self._ros.wait_for(condition, what)
        except pytest.fail.Exception as error:
            raise Violation(f"a crash or a hang: {error}") from None
