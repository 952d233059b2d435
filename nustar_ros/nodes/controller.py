"""The controller node: follows `nustar/route`, and is the only one that moves the robot."""

import functools
import sys
import time
from collections.abc import Mapping
from typing import Any

from nav_msgs.msg import Path
from std_msgs.msg import Empty, String
from visualization_msgs.msg import MarkerArray

from nustar_ros.control.command import PERIOD
from nustar_ros.control.controller import Controller, ControllerSettings
from nustar_ros.control.local_route import STOP, LocalRoute
from nustar_ros.errors import Cause, InputError
from nustar_ros.maps.grid import Grid
from nustar_ros.maps.terrain import MapRules
from nustar_ros.nodes.adapters.base import OK, WARN, Health, NustarNode, run
from nustar_ros.nodes.adapters.cdr import PathArrays, read_path
from nustar_ros.nodes.adapters.frames import Frames
from nustar_ros.nodes.adapters.inputs import MapInput
from nustar_ros.nodes.adapters.messages import header
from nustar_ros.nodes.adapters.model import ModelInput
from nustar_ros.nodes.adapters.sensing import SENSOR_SETTINGS, TRACKING_SETTINGS, feed, listen_to_sensors
from nustar_ros.nodes.adapters.settings import Setting, filled, settings_for
from nustar_ros.nodes.adapters.subscriptions import Listener
from nustar_ros.nodes.adapters.top_speed import TopSpeedOutput
from nustar_ros.nodes.adapters.velocity import CMD_VEL_TYPE, VelocityOutput
from nustar_ros.nodes.adapters.wire import hold_message, read_course, read_rules
from nustar_ros.nodes.nav2.actions import HAS_NAV2, nav2_messages
from nustar_ros.nodes.rviz.tracks import track_markers
from nustar_ros.robot.profile import Robot
from nustar_ros.robot.response import dynamics_of, reaction_time
from nustar_ros.sensing.pose.tracking import TrackingSettings

SETTINGS = (
    *TRACKING_SETTINGS,
    *settings_for(
        ControllerSettings,
        course_timeout="The longest silence [s] on nustar/route.",
        scan_timeout="The longest silence [s] of a sensor that has been heard.",
        require_scan="Hold the robot until every sensor's topic has been heard.",
        keep_left="Pass what comes at the robot by keeping to the left, and not to the right.",
    ),
    Setting("clock_timeout", 0.4, "How long [s of real time] /clock may stand still.", 0.1, 600, live=True),
    *SENSOR_SETTINGS,
    CMD_VEL_TYPE,
)

# In real time [s].
_LAST_ZEROS_GAP, _DISCOVERY_TIME = 0.05, 3.0


class ControllerNode(NustarNode):
    """Commands the base at 20 Hz while there is a route, and is silent otherwise."""

    def __init__(self) -> None:
        super().__init__("controller", SETTINGS)
        self._controller = Controller(self.robot)
        self._model = ModelInput(self, self.reconfigure)
        self._top_speed = TopSpeedOutput(self)
        self.reconfigure()
        self._output = VelocityOutput(self)
        self._holds = self.create_publisher(String, "nustar/hold", 1)
        self._tell_executor()
        self._timer = self.create_timer(PERIOD, self._step, autostart=False)
        self._moving, self._started = False, time.monotonic()
        self._last_tick = (0.0, 0.0)
        frames = Frames(self)
        feed(self, frames, self._controller.tracker)
        surroundings = self._controller.surroundings
        listen_to_sensors(self, frames, surroundings, surroundings.add)
        Listener(self, "nustar/forget", [Empty], lambda _: surroundings.forget(), reliable=True)
        self._grids: dict[str, Grid] = {}
        self._rules = MapRules()
        for name, topic in (("grid", "map"), ("keepout", "keepout_filter_mask")):
            MapInput(self, topic, functools.partial(self._take_grid, name))
        Listener(self, "nustar/map_rules", [String], self._take_rules, reliable=True, stored=True)
        Listener(self, "nustar/route", [Path], self._take_route, reliable=True, raw=True)
        if HAS_NAV2:
            Listener(
                self, "speed_limit", [nav2_messages.SpeedLimit], self._take_limit, reliable=True, stored=True
            )
        self._tracks, self._tracks_shown = self.create_publisher(MarkerArray, "nustar/tracks", 1), False
        self.chores += [self._watch_clock, self._tell_executor, self._show_tracks]
        self.on_clock_jump.append(self._halt)

    def check(self, settings: Mapping[str, Any], robot: Robot) -> None:
        robot.require_radius()
        robot.require_limits()

    def reconfigure(self) -> None:
        self._controller.robot = self._model.robot
        self._top_speed.update()
        self._controller.settings = filled(ControllerSettings, self.settings)
        self._controller.tracker.settings = filled(TrackingSettings, self.settings)
        self._controller.surroundings.memory.lifetime = self.settings["obstacle_lifetime"]

    def health(self) -> Health:
        controller = self._controller
        values = {"cmd_vel": self._output.kind.__name__, "max_speed": self.robot.require_limits().speed}
        problem = controller.hold.reason if controller.hold else controller.tracker.problem(self.now())
        if not problem and not self._output.is_heard:
            problem = "nothing listens on cmd_vel"
        values["reaction_time_s"] = round(reaction_time(dynamics_of(controller.robot).speed), 2)
        values["sensors"] = len(controller.surroundings.watch)
        values["pose_correction"] = "{:.2f} m, {:.2f} m, {:.3f} rad".format(*controller.tracker.correction)
        blindness = self._blindness()
        parts = dict.fromkeys([problem or ("driving" if self._moving else "at rest"), blindness])
        return Health(WARN if problem or blindness else OK, "; ".join(filter(None, parts)), values)

    def is_idle(self) -> bool:
        return bool(self._timer.is_canceled())

    def stop(self) -> None:
        for _ in range(3 if self._controller.active else 0):
            self._output.send(0.0, 0.0, self.now())
            time.sleep(_LAST_ZEROS_GAP)

    def _blindness(self) -> str:
        surroundings, settings = self._controller.surroundings, self._controller.settings
        words = surroundings.problem(self.now(), settings.scan_timeout, settings.require_scan)
        if words or (surroundings.watch and not surroundings.awaited):
            return words
        words = f"nothing has come on {', '.join(surroundings.awaited) or 'any topic'}"
        if not surroundings.watch:
            words = f"no sensor: {words}, so only the map's walls are avoided"
        if time.monotonic() - self._started > _DISCOVERY_TIME:
            self.warn_once(words)
        return words

    def _tell_executor(self) -> None:
        self._told = self._controller.hold, self._controller.tracker.correction
        self._holds.publish(hold_message(*self._told))

    def _show_tracks(self) -> None:
        now, controller = self.now(), self._controller
        pose = controller.tracker.pose_at(now, now) if self._tracks.get_subscription_count() else None
        movers = [each for each in controller.surroundings.moving(pose, now) if each.velocity] if pose else []
        if movers or self._tracks_shown:
            self._tracks.publish(track_markers(movers, header(self.settings["global_frame"], 0)))
        self._tracks_shown = bool(movers)

    def _take_limit(self, message: Any) -> None:
        self._controller.limit_speed(message.speed_limit, message.percentage)

    def _take_grid(self, name: str, grid: Grid) -> None:
        self._grids[name] = grid
        self._read_map()

    def _take_rules(self, message: String) -> None:
        self._rules = read_rules(message)
        self._read_map()

    def _read_map(self) -> None:
        if "grid" in self._grids:
            self._controller.surroundings.set_terrain(self._rules.terrain(**self._grids))

    def _take_route(self, data: bytes) -> None:
        try:
            course = self._course_of(read_path(data))
        except InputError:
            self._halt()
            raise
        if not course:
            self._halt()
            return
        self._controller.follow(course, self.now())
        if self._timer.is_canceled():
            self._timer.reset()
            self._step()

    def _course_of(self, path: PathArrays) -> LocalRoute:
        if len(path.times) and not self.is_map_frame(path.frame):
            raise InputError(f"the route is in the frame {path.frame!r}, not in global_frame")
        if (
            len(path.times)
            and path.stamp
            and abs(age := self.now() - path.stamp) > self.settings["max_delay"]
        ):
            raise InputError(f"the route's stamp is {abs(age):.1f} s off; check use_sim_time and the clocks")
        return read_course(path)

    def _halt(self) -> None:
        self._controller.follow(STOP, self.now())
        if self._moving:
            self._step()

    def _step(self) -> None:
        now, before = self.now(), self._controller.hold
        command = self._controller.step(now)
        self._moving = command is not None and any(command)
        if command is None:
            self._timer.cancel()
        else:
            self._output.send(command.speed, command.turn_rate, now)
        hold = self._controller.hold
        if hold or self._told != (hold, self._controller.tracker.correction):
            self._tell_executor()
        if hold and hold != before and hold.cause is not Cause.GIVING_WAY:
            self.get_logger().warning(f"holding back: {hold.reason}", throttle_duration_sec=2.0)

    def _watch_clock(self) -> None:
        """When /clock stops, so does the timer, and a base may go on repeating its last command."""
        now, real = self.now(), time.monotonic()
        if now != self._last_tick[0]:
            self._last_tick = now, real
        elif self._moving and real - self._last_tick[1] > self.settings["clock_timeout"]:
            self.complain("clock", "the clock has stopped")
            self._halt()


def main() -> int:
    return run(ControllerNode)


if __name__ == "__main__":
    sys.exit(main())
