"""Which of a bag's topics hold the robot's poses, its targets and its commands."""

from dataclasses import dataclass

from nustar_ros.errors import InputError
from nustar_ros.logs.bag_poses import POSE_TYPES
from nustar_ros.logs.plans import PLAN_AGE
from nustar_ros.logs.storage import TF

PATH = "nav_msgs/msg/Path"
STRING = "std_msgs/msg/String"
TWISTS = ("geometry_msgs/msg/Twist", "geometry_msgs/msg/TwistStamped")
OWN_COMMANDS = "nustar/command"

_OWN = {
    "nustar/target": POSE_TYPES[0],
    "nustar/route": PATH,
    "nustar/status": STRING,
    OWN_COMMANDS: TWISTS[0],
}
# Topics of poses that are not the robot's.
OTHER_POSES = ("goal", "initialpose", "target", "lookahead", "waypoint", "dock", "staging", "clicked")
# Paths that a controller draws from the robot onwards, or that show where it has been.
_OTHER_PATHS = ("local", "transformed", "received", "unsmoothed", "trajectory", "lookahead", "nustar/route")


@dataclass(frozen=True)
class BagOptions:
    """Which of a bag's data to use. None lets the reader choose, and the log's notes say what it chose.

    Attributes:
        pose_topic: A topic of PoseStamped, PoseWithCovarianceStamped or Odometry, or `tf`.
        plan_topic: A topic of Path.
        base_frame: The robot's frame in TF.
        plan_age: How much older [s] than a pose the plan is that it is compared with.
        cmd_vel_topic: A topic of Twist or TwistStamped.
    """

    pose_topic: str | None = None
    plan_topic: str | None = None
    base_frame: str | None = None
    plan_age: float = PLAN_AGE
    cmd_vel_topic: str | None = None


@dataclass(frozen=True)
class Topics:
    """The topics to read. `targets` or `commands` is empty if the bag has none.

    Attributes:
        orders: Those two, and the executor's route, status and own commands.
        pose_source: A topic, `tf`, or None for the best of `poses`.
    """

    targets: str
    commands: str
    orders: set[str]
    pose_source: str | None
    poses: set[str]


def choose_topics(kinds: dict[str, str], options: BagOptions) -> Topics:
    """`kinds` has each topic's type."""
    own = [name for name in kinds if name.endswith("nustar/target") and kinds[name] == POSE_TYPES[0]]
    source = None
    if len(own) == 1 and not options.plan_topic:
        targets, space = own[0], own[0].removesuffix("nustar/target")
        orders = {space + name for name, kind in _OWN.items() if kinds.get(space + name) == kind}
        source = f"{space}pose" if kinds.get(f"{space}pose") in POSE_TYPES else None
    else:
        targets = _plan_topic(kinds, options.plan_topic)
        space, orders = _namespace(targets), {targets}
    commands = _command_topic(kinds, options.cmd_vel_topic, space, needed=not targets)
    if not targets:
        space = _namespace(commands)
    if options.pose_topic and options.pose_topic.rpartition("/")[2] != "tf":
        source = named(kinds, options.pose_topic, POSE_TYPES, "--pose-topic")
    elif options.pose_topic or options.base_frame:
        source = "tf"
    poses = {name for name in kinds if kinds[name] in POSE_TYPES and not mentions(name, OTHER_POSES)}
    frames = {name for name in kinds if kinds[name] == TF}
    poses = _nearest(poses, space) | _nearest(frames, space) | ({source or ""} & kinds.keys())
    return Topics(targets, commands, (orders | {commands}) - {""}, source, poses)


def _plan_topic(kinds: dict[str, str], wanted: str | None) -> str:
    if wanted:
        return named(kinds, wanted, (PATH,), "--plan-topic")
    paths = sorted(name for name in kinds if kinds[name] == PATH)
    plain = [name for name in paths if name.rpartition("/")[2] == "plan"]
    found = plain or [name for name in paths if not mentions(name, _OTHER_PATHS)] or paths
    if len(found) > 1:
        raise InputError(f"which Path did the robot follow? Give --plan-topic, one of {', '.join(paths)}")
    return found[0] if found else ""


def _command_topic(kinds: dict[str, str], wanted: str | None, space: str, needed: bool) -> str:
    """`cmd_vel` is what the base reads; others, such as `cmd_vel_nav`, have yet to be smoothed or overridden."""
    if wanted:
        return named(kinds, wanted, TWISTS, "--cmd-vel-topic")
    twists = _nearest({name for name in kinds if kinds[name] in TWISTS and "cmd" in name}, space)
    found = {name for name in twists if name.rpartition("/")[2] == "cmd_vel"} or twists
    if len(found) == 1:
        return found.pop()
    if needed and found:
        listed = ", ".join(sorted(twists))
        raise InputError(f"which commands did the base get? Give --cmd-vel-topic, one of {listed}")
    if needed:
        raise InputError("it has no commands and no nav_msgs/Path topic: record /cmd_vel or /plan too")
    return ""


def named(kinds: dict[str, str], wanted: str, types: tuple[str, ...], option: str) -> str:
    """The topic that an `option` asks for, as the bag spells it."""
    fitting = sorted(name for name in kinds if kinds[name] in types)
    for name in fitting:
        if name.lstrip("/") == wanted.lstrip("/"):
            return name
    raise InputError(f"{option} {wanted}: the bag's topics of that kind are {', '.join(fitting) or 'none'}")


def _namespace(topic: str) -> str:
    return topic.rpartition("/")[0] + "/"


def mentions(topic: str, words: tuple[str, ...]) -> bool:
    return any(word in topic.lower() for word in words)


def _nearest(topics: set[str], space: str) -> set[str]:
    """Those in the robot's own namespace, if it has any."""
    return {name for name in topics if name.startswith(space)} or topics
