"""Runs the real nodes as processes, sends the simulated Segway across a map, and tells what happens."""

import json
import math
import os
import signal
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from typing import IO, Any

import rclpy
from geometry_msgs.msg import PoseStamped
from rclpy.node import Node
from rclpy.signals import SignalHandlerOptions
from std_msgs.msg import Float64, String

from nustar_ros.cli.demo import GOAL, START
from nustar_ros.errors import NustarError
from nustar_ros.nodes.adapters.messages import planar, pose_message
from nustar_ros.nodes.adapters.subscriptions import LATCHED
from nustar_ros.nodes.bringup.processes import end_all
from nustar_ros.shipped import shipped_path

_START_TIME, _DRIVE_TIME, _REPORT_PERIOD = 90.0, 300.0, 5.0


class Demo:
    """Its namespace is its own, so that it can't move a real robot on the same machine."""

    def __init__(self, log: IO[bytes]) -> None:
        self._log = log
        self._node = node = Node("demo", namespace=f"nustar_demo_{os.getpid()}")
        self._processes: dict[str, subprocess.Popen[bytes]] = {}
        self._latest: dict[str, Any] = {}
        self._goal = node.create_publisher(PoseStamped, "goal_pose", 1)
        node.create_subscription(String, "nustar/status", self._take_status, LATCHED)
        node.create_subscription(Float64, "nustar/gamma", self._take_gamma, LATCHED)
        node.create_subscription(PoseStamped, "nustar/true_pose", self._take_pose, 1)

    def run(self) -> bool:
        """Returns whether the robot arrived without touching anything."""
        self._start("map_publisher", yaml_filename=str(shipped_path("maps/demo.yaml")))
        self._start("simulator", start=(*START, 0.0))
        self._start("identifier", log_file="", profile_file="", site_file="")
        for name in ("planner", "executor"):
            self._start(name)
        print(f"Started {', '.join(self._processes)} in {self._node.get_namespace()}", flush=True)
        self._wait(
            lambda: {"status", "at"} <= set(self._latest) and self._goal.get_subscription_count(), _START_TIME
        )
        print(f"Goal: from {START} to {GOAL}", flush=True)
        began = time.monotonic()
        self._goal.publish(pose_message(GOAL, "map", 0))
        self._wait(lambda: self._latest["status"].startswith(("succeeded", "failed")), _DRIVE_TIME)
        took, touched = time.monotonic() - began, "collision at" in self.output()
        print(
            f"Ended after {took:.0f} s, {self._distance():.2f} m off, having touched "
            + ("something" if touched else "nothing")
        )
        return self._latest["status"] == "succeeded" and not touched

    def output(self) -> str:
        """All that the nodes have logged."""
        self._log.seek(0)
        return self._log.read().decode(errors="replace")

    def close(self) -> None:
        """End the nodes."""
        end_all(self._processes.values())
        self._node.destroy_node()

    def _start(self, name: str, **parameters: object) -> None:
        command = [sys.executable, "-m", f"nustar_ros.nodes.{name}", "--ros-args"]
        for rule in (f"__ns:={self._node.get_namespace()}", "/tf:=tf", "/tf_static:=tf_static"):
            command += ["-r", rule]
        for key, value in parameters.items():
            command += ["-p", f"{key}:={json.dumps(value, ensure_ascii=False)}"]
        self._processes[name] = subprocess.Popen(command, stdout=self._log, stderr=self._log)

    def _wait(self, condition: Callable[[], object], timeout: float) -> None:
        began = reported = time.monotonic()
        while not condition():
            rclpy.spin_once(self._node, timeout_sec=0.1)
            for name, process in self._processes.items():
                if process.poll() is not None:
                    raise NustarError(f"the {name} node ended with code {process.returncode}")
            if time.monotonic() - began > timeout:
                raise NustarError(f"still waiting after {timeout:.0f} s")
            if time.monotonic() - reported > _REPORT_PERIOD and str(self._latest.get("status")).startswith(
                "driving"
            ):
                reported = time.monotonic()
                gamma = f"; identified γ {self._latest['gamma']:.3f}" if "gamma" in self._latest else ""
                print(
                    f"  {reported - began:3.0f} s: {self._distance():4.1f} m from the goal{gamma}", flush=True
                )

    def _distance(self) -> float:
        return math.dist(planar(self._latest["at"])[:2], GOAL)

    def _take_gamma(self, message: Float64) -> None:
        self._latest["gamma"] = message.data

    def _take_pose(self, message: PoseStamped) -> None:
        self._latest["at"] = message.pose

    def _take_status(self, message: String) -> None:
        self._latest["status"] = message.data
        print(f"nustar/status: {message.data}", flush=True)


def main() -> int:
    os.environ["ROS_AUTOMATIC_DISCOVERY_RANGE"] = "LOCALHOST"
    os.environ.pop("ROS_STATIC_PEERS", None)
    for number in (signal.SIGTERM, signal.SIGHUP):
        signal.signal(number, signal.default_int_handler)
    rclpy.init(args=[], signal_handler_options=SignalHandlerOptions.NO)
    with tempfile.TemporaryFile("a+b") as log:
        demo = Demo(log)
        try:
            return 0 if demo.run() else 1
        except NustarError as error:
            print(f"{demo.output()}error: {error}", file=sys.stderr)
            return 1
        except KeyboardInterrupt:
            return 130
        finally:
            demo.close()
            rclpy.try_shutdown()


if __name__ == "__main__":
    sys.exit(main())
