"""The controller node: feeds the navigator, steps it, and is the only one that moves the robot."""

import functools
import time
from collections.abc import Callable, Mapping
from typing import Any

from std_msgs.msg import Empty, String
from visualization_msgs.msg import MarkerArray

from nustar_ros.control.command import PERIOD, ZERO
from nustar_ros.errors import Cause
from nustar_ros.maps.grid import Grid
from nustar_ros.navigator import Navigator
from nustar_ros.nodes.adapters.base import OK, WARN, Health, NustarNode
from nustar_ros.nodes.adapters.frames import Frames
from nustar_ros.nodes.adapters.inputs import MapInput
from nustar_ros.nodes.adapters.locating import RELOCALIZE, LocatorLink
from nustar_ros.nodes.adapters.messages import header
from nustar_ros.nodes.adapters.model import ModelInput
from nustar_ros.nodes.adapters.outline import listen_to_outline
from nustar_ros.nodes.adapters.remote_planner import RemotePlanner
from nustar_ros.nodes.adapters.sensing import SENSOR_SETTINGS, TRACKING_SETTINGS, feed, listen_to_sensors
from nustar_ros.nodes.adapters.settings import Setting, filled, settings_for
from nustar_ros.nodes.adapters.subscriptions import Listener
from nustar_ros.nodes.adapters.velocity import CMD_VEL_TYPE, VelocityOutput
from nustar_ros.nodes.adapters.wire import read_rules
from nustar_ros.nodes.journal import JOURNAL_FOLDER, JournalSender
from nustar_ros.nodes.nav2.actions import HAS_NAV2, nav2_messages
from nustar_ros.nodes.nav2.costmaps import LocalCostmap
from nustar_ros.nodes.rviz.tracks import track_markers
from nustar_ros.robot.kinematics import kinematics_of
from nustar_ros.robot.profile import Robot
from nustar_ros.sensing.perception import PerceptionSettings
from nustar_ros.sensing.pose.tracking import TrackingSettings
from nustar_ros.sensing.readings import Reading

KEEP_LEFT = Setting("keep_left", False, "Pass and make room on the left, and not on the right.", live=True)
SETTINGS = (
    *TRACKING_SETTINGS,
    *settings_for(
        PerceptionSettings,
        scan_timeout="The longest silence [s] of a sensor that has been heard.",
        require_scan="Hold the robot until every sensor's topic has been heard. False for a robot with none.",
    ),
    KEEP_LEFT,
    RELOCALIZE,
    Setting("course_timeout", 0.25, "Send zeros if the program hangs for this long [s].", 0.05, 5, live=True),
    Setting("clock_timeout", 0.4, "How long [s of real time] /clock may stand still.", 0.1, 600, live=True),
    *SENSOR_SETTINGS,
    CMD_VEL_TYPE,
    JOURNAL_FOLDER,
)

_DISCOVERY_TIME = 3.0  # s of real time


class ControllerNode(NustarNode):
    """It runs in the executor's program, commands the base at 20 Hz during a mission, and is silent otherwise.

    Attributes:
        after_step: Called with the time [s] of each step, once its command has gone out.
    """

    def __init__(self, hosts_given: Mapping[str, Any]) -> None:
        super().__init__("controller", SETTINGS, hosts_given=hosts_given)
        self.after_step: list[Callable[[float], None]] = []
        self.navigator = Navigator(self.robot, RemotePlanner(self, self.wake))
        self.journal: JournalSender | None = None
        if self.settings["journal_folder"] and not self.settings["shadow"]:
            self.journal = JournalSender(self, self.navigator)
            self.after_step.append(self.journal.note)
        self.frames, self._started = Frames(self), time.monotonic()
        self._speed_mask: Grid | None = None
        self._model = ModelInput(self, self.reconfigure)
        self.reconfigure()
        self._output = VelocityOutput(self, self._patience)
        self._timer = self.create_timer(PERIOD, self._step, autostart=self.settings["shadow"])
        self._locating = LocatorLink(self, self.navigator.perception.surroundings.locator)
        self._listen()
        LocalCostmap(self, self.frames, self.navigator.perception)
        self._tracks, self._tracks_shown = self.create_publisher(MarkerArray, "nustar/tracks", 1), False
        self.on_tick += [self._brief_while_idle, self._show_tracks]

    def check(self, settings: Mapping[str, Any], robot: Robot) -> None:
        robot.require_radius()
        robot.require_limits()

    def reconfigure(self) -> None:
        navigator = self.navigator
        navigator.set_robot(self._model.robot)
        navigator.controller.shadow = self.settings["shadow"]
        navigator.controller.keep_left = self.settings["keep_left"]
        navigator.perception.settings = filled(PerceptionSettings, self.settings)
        navigator.perception.tracker.settings = filled(TrackingSettings, self.settings)
        if self._speed_mask and self.nav2.speed_scale.absolute:
            self._take_speed_mask(self._speed_mask)

    def health(self) -> Health:
        controller, perception = self.navigator.controller, self.navigator.perception
        values = {"cmd_vel": self._output.kind.__name__, "max_speed": self.robot.require_limits().speed}
        problem = controller.hold.reason if controller.hold else perception.tracker.problem(self.now())
        if self._output.interrupted:
            problem = "the clock has stopped"
        if controller.shadow:
            problem = f"in shadow, {controller.verdict}" if controller.verdict.action else ""
        elif not problem and not self._output.is_heard:
            problem = "nothing listens on cmd_vel"
        values["reaction_time_s"] = round(kinematics_of(controller.robot).reaction_time, 2)
        values["sensors"] = len(perception.surroundings.watch)
        values["pose_correction"] = "{:.2f} m, {:.2f} m, {:.3f} rad".format(*perception.tracker.correction)
        blindness, doing = self._blindness(), "driving" if self._output.is_moving else "at rest"
        parts = dict.fromkeys([problem or ("in shadow" if controller.shadow else doing), blindness])
        return Health(WARN if problem or blindness else OK, "; ".join(filter(None, parts)), values)

    def is_idle(self) -> bool:
        return bool(self._timer.is_canceled())

    def stop(self) -> None:
        self.navigator.executor.paused = True
        self._timer.cancel()
        self._locating.close()
        if self.navigator.controller.active:
            self._output.send(ZERO, self.now())
            self._output.stop()

    def wake(self) -> None:
        """Step now, unless the next step is due within a period anyway."""
        if self._timer.is_canceled() or not self.navigator.controller.active:
            self.step_now()

    def step_now(self) -> None:
        """Step between two ticks. The next follows a whole period later."""
        self._timer.reset()
        self._step()

    def _listen(self) -> None:
        perception = self.navigator.perception
        feed(self, self.frames, perception.tracker)
        listen_to_sensors(self, self.frames, perception.surroundings, self._take_reading)
        for name, topic in (("grid", "map"), ("keepout", "keepout_filter_mask"), ("one_way", "one_way_mask")):
            MapInput(self, topic, functools.partial(perception.set_grid, name))
        MapInput(self, "speed_filter_mask", self._take_speed_mask)
        listen_to_outline(self)
        Listener(self, "nustar/map_rules", [String], self._take_rules, reliable=True, stored=True)
        Listener(self, "nustar/forget", [Empty], lambda _: perception.look_afresh(self.now()), reliable=True)
        if HAS_NAV2:
            Listener(
                self, "speed_limit", [nav2_messages.SpeedLimit], self._take_limit, reliable=True, stored=True
            )

    def _take_reading(self, reading: Reading, now: float) -> None:
        if self.navigator.add_reading(reading, now):
            self.step_now()
        self._locating.tell(now)

    def _patience(self) -> float:
        simulated = self.get_parameter("use_sim_time").value
        return float(self.settings["clock_timeout" if simulated else "course_timeout"])

    def _step(self) -> None:
        now, navigator, controller = self.now(), self.navigator, self.navigator.controller
        before = controller.hold
        if self._output.interrupted:
            self.complain("interrupted", "the robot was stopped, since the clock or this program stood still")
            controller.interrupt()
        if command := navigator.step(now):
            self._output.send(command, now)
        elif not navigator.executor.running and not controller.shadow:
            self._timer.cancel()
        for follow_up in self.after_step:
            follow_up(now)
        if (hold := controller.hold) and hold != before and hold.cause is not Cause.GIVING_WAY:
            self.get_logger().warning(f"holding back: {hold.reason}", throttle_duration_sec=2.0)

    def _brief_while_idle(self) -> None:
        """The planner answers queries from the robot's place, and round what it sees."""
        navigator = self.navigator
        if self._timer.is_canceled():
            navigator.planner.ask(navigator.executor.wants(navigator.perception.at(self.now())))

    def _blindness(self) -> str:
        surroundings, settings = self.navigator.perception.surroundings, self.navigator.perception.settings
        words = surroundings.problem(self.now(), settings.scan_timeout, settings.require_scan)
        if words or (surroundings.watch and not surroundings.awaited):
            return words
        words = f"nothing has come on {', '.join(surroundings.awaited) or 'any topic'}"
        if not surroundings.watch:
            words = f"no sensor: {words}, so only the map's walls are avoided"
        if time.monotonic() - self._started > _DISCOVERY_TIME:
            self.warn_once(words)
        return words

    def _show_tracks(self) -> None:
        now, perception = self.now(), self.navigator.perception
        pose = perception.tracker.pose_at(now, now) if self._tracks.get_subscription_count() else None
        movers = [each for each in perception.surroundings.moving(pose, now) if each.velocity] if pose else []
        if movers or self._tracks_shown:
            self._tracks.publish(track_markers(movers, header(self.settings["global_frame"], 0)))
        self._tracks_shown = bool(movers)

    def _take_speed_mask(self, mask: Grid) -> None:
        self._speed_mask, top = mask, self.robot.require_limits().speed
        self.navigator.perception.set_grid("speed_zones", self.nav2.speed_scale.percentages(mask, top))

    def _take_limit(self, message: Any) -> None:
        self.navigator.controller.limit_speed(message.speed_limit, message.percentage)

    def _take_rules(self, message: String) -> None:
        self.navigator.perception.set_rules(read_rules(message))
