"""What every node shares: parameters, the robot's profile, time, diagnostics and a clean way out."""

import dataclasses
import difflib
import signal
import sys
import time
import warnings
from collections.abc import Callable, Iterable, Mapping
from typing import Any

import rclpy
from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus, KeyValue
from rcl_interfaces.msg import SetParametersResult
from rclpy.clock import Clock, ClockType
from rclpy.impl.implementation_singleton import rclpy_implementation
from rclpy.parameter import Parameter
from rclpy.signals import SignalHandlerOptions

from nustar_ros.errors import InputError, NustarError, NustarWarning
from nustar_ros.files import describe_failure
from nustar_ros.nodes.adapters.settings import COMMON, NAV2_PARAMS, Setting, one_value_each
from nustar_ros.nodes.adapters.spinning import Freezer, LeanExecutor, PacedNode
from nustar_ros.robot.nav2_params import Nav2Setup, read_nav2_params
from nustar_ros.robot.profile import Robot
from nustar_ros.robot.profile_files import load_robot

OK, WARN, ERROR = DiagnosticStatus.OK, DiagnosticStatus.WARN, DiagnosticStatus.ERROR
SHADOW_SPACE = "nustar/shadow"

_TICK = 0.25  # s of real time
_TICKS_PER_REPORT = 4
_IDLE_TICKS = 12  # after which the graph is checked only with each report
_COMPLAINT_TIME = 5.0
_SMALLEST_JUMP = 0.05
_AT_REST = 2.0
_SWITCH_INTERVAL = 0.0005
# These may back a robot up whose routes, by nav2_params, only go forwards.
_RECOVERING = ("executor", "controller")


@dataclasses.dataclass(frozen=True)
class Health:
    """A node's line on /diagnostics."""

    level: Any = OK
    message: str = "running"
    values: Mapping[str, object] = dataclasses.field(default_factory=dict)


class NustarNode(PacedNode):
    """A node with checked parameters in `settings`, and the profile that they describe in `robot`.

    Attributes:
        nav2: What `nav2_params` says. It gives the defaults of the parameters and topics that it covers.
        given_robot: `robot` as it was at the start, or when its profile last changed. What is learned belongs to
            this, and so outlasts a new outline, as when the robot lifts a shelf.
        on_tick: Called four times a second of real time, even while a simulation's clock stands still.
        graph_checks: Likewise, to watch the ROS graph. After a few idle seconds, they run once a second.
        on_clock_jump: Called, before `now` returns, when the clock has jumped back.
        given: The parameters that were set at the start, on any node of this program.
        on_set: Called with the values of parameters that were set while the node ran.
        last_moved: Says when [s] the robot last moved.
    """

    def __init__(
        self,
        name: str,
        settings: Iterable[Setting] = (),
        guest: Callable[[Mapping[str, Any]], "NustarNode"] | None = None,
        hosts_given: Mapping[str, Any] | None = None,
    ) -> None:
        """`guest` makes a second node in this program. That is handed what its host was given, as `hosts_given`."""
        self._shadows = False
        super().__init__(name, keeps_name=hosts_given is not None)
        self.on_tick: list[Callable[[], None]] = []
        self.graph_checks: list[Callable[[], None]] = []
        self.on_clock_jump: list[Callable[[], None]] = []
        self.on_set: list[Callable[[dict[str, Any]], None]] = []
        self.last_moved: Callable[[], float] = lambda: 0.0
        self._last_time = 0.0
        self._complaints: dict[str, tuple[float, str]] = {}
        self._said: set[str] = set()
        self._tick_count = self._idle_ticks = 0
        warnings.simplefilter("always", NustarWarning)
        warnings.showwarning = lambda message, *_, **__: self.warn_once(str(message))

        self.declared = {setting.name: setting for setting in (*COMMON, *settings)}
        given = {key: parameter.value for key, parameter in self._parameter_overrides.items()}
        self.guest = guest(given) if guest else None
        self.given: dict[str, Any] = (
            self.guest.given if self.guest else one_value_each([given, hosts_given or {}], self.warn_once)
        )
        if "use_sim_time" in self.given:
            self.set_parameters([Parameter("use_sim_time", value=self.given["use_sim_time"])])
        self.nav2, self.settings = _with_defaults(self.declared.values(), self.given, self.get_namespace())
        for key, value in self.settings.items():
            self.declare_parameter(key, value, self.declared[key].descriptor(), ignore_override=True)
        self._shadows = self.settings["shadow"]
        if left_out := self.nav2.left_out.get(name):
            self.warn_once(f"not taken over from nav2_params: {'; '.join(left_out)}")
        self._recovering = name in _RECOVERING
        self._loaded_robot = _profile_of(self.settings, self.nav2, self._recovering)
        self.robot = self.given_robot = _overridden(self._loaded_robot, self.settings)
        self._warn_of_typos()
        self.check(self.settings, self.robot)
        self.add_on_set_parameters_callback(self._check_parameters)
        self.add_post_set_parameters_callback(self._take_parameters)

        self._diagnostics = self.create_publisher(DiagnosticArray, "/diagnostics", 10)
        self.create_timer(_TICK, self._tick, clock=Clock(clock_type=ClockType.STEADY_TIME))

    def check(self, settings: Mapping[str, Any], robot: Robot) -> None:
        """Raise an InputError if this node cannot work with these values. It runs before `__init__` ends."""

    def reconfigure(self) -> None:
        """Act on new `settings` and `robot`."""

    def health(self) -> Health:
        """What to report once a second. Recent complaints are added to it."""
        return Health()

    def is_idle(self) -> bool:
        """Whether it has no work in hand. It then batches its streams while the robot stands."""
        return False

    def stop(self) -> None:
        """The last words before the process ends, for whatever reason. Publishing still works."""

    def now(self) -> float:
        """The node's time [s], which never runs backwards without `on_clock_jump` being called."""
        # The clock's own `now` builds a Time, which takes several times as long.
        clock: Any = self.get_clock().handle
        now: float = clock.get_now().nanoseconds * 1e-9
        jumped = now < self._last_time - _SMALLEST_JUMP
        self._last_time = now if jumped else max(now, self._last_time)
        if jumped:
            self.complain("clock", "the clock jumped back")
            for forget in self.on_clock_jump:
                forget()
        return self._last_time

    def is_given(self, name: str) -> bool:
        """Whether a parameter was set at the start, even if to its default."""
        return self.given.get(name) is not None

    def given_under(self, group: str) -> dict[str, Any]:
        """The parameters that were set at the start under a group's name, by the rest of their dotted names."""
        given = {name.replace("/", "."): value for name, value in self.given.items()}
        return {
            name.removeprefix(group).lstrip("."): value
            for name, value in given.items()
            if name.startswith(f"{group}.")
        }

    def topic(self, name: str) -> str:
        """One of this package's topics as nav2_params calls it, unless it is remapped."""
        other = self.nav2.topics.get(name)
        if not other or self.resolve_topic_name(name) != self.resolve_topic_name(name, only_expand=True):
            return name
        try:
            self.resolve_topic_name(other)
        except rclpy_implementation.RCLError:
            raise InputError(f"nav2_params: {other!r} is not a valid name for the topic {name}") from None
        return other

    def offered(self, name: str) -> str:
        """The name under which it offers a topic, a service or an action. In shadow, none is another stack's."""
        own = name.startswith(("nustar/", "~", "/diagnostics"))
        return f"{SHADOW_SPACE}/{name.lstrip('/')}" if self._shadows and not own else name

    def create_publisher(self, msg_type: Any, topic: str, *arguments: Any, **options: Any) -> Any:
        return super().create_publisher(msg_type, self.offered(topic), *arguments, **options)

    def create_service(self, srv_type: Any, srv_name: str, *arguments: Any, **options: Any) -> Any:
        return super().create_service(srv_type, self.offered(srv_name), *arguments, **options)

    def is_map_frame(self, frame: str) -> bool:
        """Whether a message's frame is `global_frame`, or is left empty."""
        return frame.lstrip("/") in ("", self.settings["global_frame"].lstrip("/"))

    def complain(self, subject: str, message: str) -> None:
        """Show a problem on /diagnostics for a while, and log it, but not each time that it recurs."""
        now = time.monotonic()
        if now - self._complaints.get(subject, (-_COMPLAINT_TIME, ""))[0] >= _COMPLAINT_TIME:
            self.get_logger().warning(message)
            self._complaints[subject] = (now, message)

    def warn_once(self, message: str) -> None:
        """Log a warning, unless the same words were logged before."""
        if message not in self._said:
            self._said.add(message)
            self.get_logger().warning(message)

    def _warn_of_typos(self) -> None:
        """ROS ignores unknown parameters. One file serves all the nodes, so only near misses count."""
        for name in self._parameter_overrides.keys() - self.declared.keys():
            for meant in difflib.get_close_matches(name, self.declared, n=1, cutoff=0.88):
                self.warn_once(f"there is no parameter {name}, so it is ignored; did you mean {meant}?")

    def _check_parameters(self, parameters: list[Parameter]) -> SetParametersResult:
        try:
            settings = dict(self.settings)
            for parameter in parameters:
                if parameter.name in self.declared:
                    settings[parameter.name] = self.declared[parameter.name].checked(parameter.value)
            # Lowering the speed must not depend on a file that may have been moved or edited since.
            again = any(parameter.name == "robot" for parameter in parameters)
            profile = _profile_of(settings, self.nav2, self._recovering) if again else self._loaded_robot
            robot = _overridden(profile, settings)
            self.check(settings, robot)
        except NustarError as error:
            return SetParametersResult(successful=False, reason=str(error))
        self._accepted = settings, robot, profile
        return SetParametersResult(successful=True)

    def _take_parameters(self, parameters: list[Parameter]) -> None:
        if self._accepted != (self.settings, self.robot, self._loaded_robot):
            profile = self._loaded_robot
            self.settings, self.robot, self._loaded_robot = self._accepted
            if self._loaded_robot != profile:
                self.given_robot = self.robot
            self.reconfigure()
        for tell in self.on_set:
            tell({each.name: self.settings[each.name] for each in parameters if each.name in self.declared})

    def _tick(self) -> None:
        self.now()
        reports = self._tick_count % _TICKS_PER_REPORT == 0
        looks = reports or self._idle_ticks < _IDLE_TICKS
        for task in self.graph_checks * looks + self.on_tick:
            task()
        # A simulation's time may run far ahead between two ticks.
        real_time = not self.get_parameter("use_sim_time").value
        self.batching = real_time and self.is_idle() and self.now() - self.last_moved() > _AT_REST
        self._tick_count, self._idle_ticks = self._tick_count + 1, (self._idle_ticks + 1) * self.batching
        if reports:
            self._report()

    def _report(self) -> None:
        health = self.health()
        since = time.monotonic() - _COMPLAINT_TIME - 1
        recent = [message for when, message in self._complaints.values() if when > since]
        status = DiagnosticStatus(
            level=max(health.level, WARN) if recent else health.level,
            name=self.get_fully_qualified_name(),
            message="; ".join([health.message, *recent]),
            hardware_id=self.robot.name,
            values=[KeyValue(key=key, value=str(value)) for key, value in health.values.items()],
        )
        report = DiagnosticArray(status=[status])
        report.header.stamp = self.get_clock().now().to_msg()
        self._diagnostics.publish(report)


def robot_of(settings: Mapping[str, Any]) -> Robot:
    """The profile, with what the other parameters override. Those that are missing have their defaults."""
    nav2, settings = _with_defaults(COMMON, settings, "")
    return _overridden(_profile_of(settings, nav2), settings)


def _with_defaults(
    declared: Iterable[Setting], given: Mapping[str, Any], namespace: str
) -> tuple[Nav2Setup, dict[str, Any]]:
    """What is not given comes from nav2_params, and a robot that has that file is not the default robot."""
    path = NAV2_PARAMS.checked(given.get("nav2_params"))
    nav2 = read_nav2_params(path, namespace) if path else Nav2Setup()
    values = {**nav2.parameters, "robot": "" if path else None}
    values |= {key: value for key, value in given.items() if value is not None}
    return nav2, {setting.name: setting.checked(values.get(setting.name)) for setting in declared}


def _profile_of(settings: Mapping[str, Any], nav2: Nav2Setup, recovering: bool = False) -> Robot:
    profile = load_robot(settings["robot"]) if settings["robot"] or not settings["nav2_params"] else None
    return nav2.robot(profile, recovering=recovering)


def _overridden(robot: Robot, settings: Mapping[str, Any]) -> Robot:
    return robot.overridden(settings["robot_radius"], settings["footprint"] or None, settings["max_speed"])


def run(make_node: Callable[[], NustarNode]) -> int:
    """Spin a node until SIGINT, SIGTERM or SIGHUP. Returns the exit code, which is 2 for bad input."""
    signals: list[int] = []
    for number in (signal.SIGINT, signal.SIGTERM, signal.SIGHUP):
        signal.signal(number, lambda number, _: signals.append(number))
    try:
        # rclpy's own handlers shut the context down first, and then nothing could tell the robot to stop.
        rclpy.init(signal_handler_options=SignalHandlerOptions.NO)
        node = make_node()
    except (InputError, rclpy_implementation.RCLError, rclpy_implementation.UnknownROSArgsError) as error:
        print(f"error: {describe_failure(error)}", file=sys.stderr)
        return 2
    # A callback gives up Python's lock many times, and each time waits this long for a busy worker thread.
    sys.setswitchinterval(_SWITCH_INTERVAL)
    nodes = [node.guest, node] if node.guest else [node]
    executor = LeanExecutor(nodes)
    node.on_tick.append(Freezer())
    try:
        while not signals:
            executor.spin_once()
    finally:
        for each in nodes:
            each.stop()
        executor.shutdown()
        for each in nodes:
            each.destroy_node()
        rclpy.try_shutdown()
    return 0
