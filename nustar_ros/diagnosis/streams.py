"""What is wrong with the map, the poses and the sensors of a running system."""

import cmath
import math
from collections.abc import Iterator, Sequence

import numpy as np

from nustar_ros.diagnosis.observations import Finding, Observations, Sample
from nustar_ros.geometry.poses import Pose, compose, relative
from nustar_ros.geometry.transforms import TransformError
from nustar_ros.maps.grid import Grid
from nustar_ros.maps.terrain import MapRules, Terrain
from nustar_ros.sensing.pose.tracking import TrackingSettings

POSE_KINDS = ("geometry_msgs/msg/PoseStamped", "geometry_msgs/msg/PoseWithCovarianceStamped")
_LATE = 0.5  # s of age on arrival
_LEAD = 0.15  # s that a stamp may lie in the future
_CLOCKS = "check use_sim_time, and that the machines' clocks agree"
# The least travel [m] over which a camera's noise leaves direction and scale readable.
_BASELINE = 0.7


def check_map(seen: Observations) -> Iterator[Finding]:
    """That there is a map, in the stack's frame."""
    name, frame = seen.names["map"], seen.setting("global_frame", "map")
    if not seen.topic("map").publishers:
        yield Finding("error", name, "no map: nothing publishes one; start map_publisher or a map server")
    elif seen.grid is None:
        yield Finding("error", name, "no map came: activate the map server, or make it transient local")
    elif seen.map_frame not in ("", frame):
        yield Finding(
            "error", name, f"wrong frame: it is in {seen.map_frame!r}, but global_frame is {frame!r}"
        )
    else:
        rows, columns = seen.grid.data.shape
        yield Finding("ok", name, f"{columns} by {rows} pixels of {seen.grid.resolution:g} m")


def check_poses(seen: Observations) -> Iterator[Finding]:
    """That poses come, in time, in a known frame, and on the map's free floor."""
    by_tf = seen.setting("pose_source", "topic") == "tf"
    name = "/tf" if by_tf else seen.names["pose"]
    if not seen.poses:
        yield Finding("error", name, f"no pose: {_why_no_transform(seen) if by_tf else _why_no_pose(seen)}")
        return
    latched = not by_tf and any(each.latched for each in seen.topic("pose").publishers)
    # A latched localiser, as AMCL is, rightly says nothing while the robot stands.
    faults = (
        [] if latched and _travel(seen.odometry) < 0.5 else [*_timing(seen, name, seen.poses, not latched)]
    )
    faults += _place(seen, name)
    yield from faults
    if not faults:
        x, y, yaw = _on_map(seen, seen.poses[-1])
        age = np.median([each.heard - each.stamp for each in seen.poses])
        yield Finding(
            "ok", name, f"({x:.2f}, {y:.2f}) heading {yaw:.2f}; {_rate(seen.poses)}, {age:.2f} s old"
        )


def check_sensors(seen: Observations) -> Iterator[Finding]:
    """That the odometry and the sensors, where there are any, speak in time and in a known frame."""
    sensors = seen.sensors or {seen.names["scan"]: []}
    streams = [(seen.names["odom"], seen.odometry, "the robot stops in every gap between poses")]
    loss = (
        "what it would show is not avoided" if any(sensors.values()) else "only the map's walls are avoided"
    )
    for name, samples, lost in [*streams, *((name, samples, loss) for name, samples in sensors.items())]:
        # The controller does not wait for a bumper, and names what it does wait for.
        awaited = not any(sensors.values()) or any(name in each.message for each in seen.reports.values())
        if not samples and name in sensors and awaited and seen.setting("require_scan", False):
            yield Finding(
                "error",
                name,
                "no scan, and require_scan keeps the robot still; set it to false if there is no sensor",
            )
        elif not samples:
            silence = "it is silent" if seen.topic(name).publishers else "nothing publishes it"
            yield Finding("warning", name, f"{silence}, so {lost}")
        for frame in sorted({sample.frame for sample in samples}):
            own = [sample for sample in samples if sample.frame == frame]
            yield from [*_timing(seen, name, own, True)] or [Finding("ok", name, _rate(own))]
            if name in sensors and frame and seen.setting("laser_pose", None) is None:
                try:
                    seen.transforms.lookup(seen.setting("robot_base_frame", "base_link"), frame)
                except TransformError as error:
                    advice = "publish the sensor's mounting, or set laser_pose"
                    yield Finding("error", name, f"wrong frame: {error}; {advice}")


def check_motion(seen: Observations) -> Iterator[Finding]:
    """That a robot which is told to move does, and that the poses and the odometry agree on how."""
    if any(not math.isfinite(speed + turn_rate) for _, speed, turn_rate in seen.commands):
        yield Finding(
            "error", seen.names["cmd_vel"], "a command is NaN or infinite; the RMP driver lets it by"
        )
    elif len(seen.commands) > 1 and seen.odometry:
        times, speeds, turn_rates = np.array(seen.commands).T
        asked = np.minimum(np.diff(times), 0.5) @ (abs(speeds) + abs(turn_rates))[:-1]
        if asked > 0.4 and _travel(seen.odometry) < 0.02:
            cure = "release the stop and press the balance button, which the RMP driver never does"
            yield Finding("error", "motion", f"the base gets commands but does not move: {cure}")
    ratio = _travel_ratio(seen.poses, seen.odometry)
    if ratio is None:
        return
    if abs(cmath.phase(ratio)) > 0.3:
        cure = "check the yaw of marker_pose, and the driver's inversions"
        yield Finding(
            "error", "motion", f"the robot travels {cmath.phase(ratio):.2f} rad off its heading: {cure}"
        )
    if not 0.8 < abs(ratio) < 1.25:
        cure = "check the camera's units, and the driver's linear_odom_scale"
        yield Finding(
            "error", "motion", f"the poses move {abs(ratio):.2f} times as far as the odometry: {cure}"
        )


def _why_no_pose(seen: Observations) -> str:
    if writers := seen.topic("pose").publishers:
        if writers[0].kind not in (*POSE_KINDS, "nav_msgs/msg/Odometry"):
            return f"{writers[0].node} sends {writers[0].kind}, which is not a stamped pose"
        return f"{writers[0].node} is silent; does the camera see the robot, or has AMCL an initial pose?"
    others = [
        name
        for name, topic in seen.topics.items()
        if any(each.kind in POSE_KINDS for each in topic.publishers)
        and not any(word in name for word in ("nustar/", "goal", "initialpose"))
    ]
    return "nothing publishes it" + (f"; poses are on {', '.join(others)}" if others else "")


def _why_no_transform(seen: Observations) -> str:
    frames = seen.setting("global_frame", "map"), seen.setting("robot_base_frame", "base_link")
    return f"pose_source is tf, but no moving transform leads from {frames[0]!r} to {frames[1]!r}"


def _timing(seen: Observations, name: str, samples: Sequence[Sample], steady: bool) -> Iterator[Finding]:
    settings, stamps = TrackingSettings(), [each.stamp for each in samples]
    age = float(np.median([each.heard - each.stamp for each in samples]))
    if not any(stamps):
        yield Finding("warning", name, "its stamps are zero, so nothing can allow for its delay")
    elif len(stamps) > 2 and len(set(stamps)) == 1:
        yield Finding("error", name, "the same old message keeps coming")
    elif age < -_LEAD:
        yield Finding("error", name, f"stamped {-age:.2f} s in the future: {_CLOCKS}")
    elif age > _LATE:
        level = "error" if age > seen.setting("max_delay", settings.max_delay) else "warning"
        yield Finding(level, name, f"late: {age:.2f} s old on arrival; if the network is not slow, {_CLOCKS}")
    gap = float(np.diff([*(each.heard for each in samples), seen.end]).max())
    allowed = seen.setting("pose_timeout", settings.pose_timeout)
    if samples is seen.poses and seen.odometry:
        allowed += seen.setting("odometry_bridge", settings.odometry_bridge)
    if steady and gap > allowed:
        yield Finding("warning", name, f"silent for {gap:.1f} s; the robot stops in such gaps")


def _place(seen: Observations, name: str) -> Iterator[Finding]:
    if any(each.pose is None for each in seen.poses):
        yield Finding("error", name, "a pose holds NaN, or a quaternion of all zeros")
        return
    try:
        x, y, _ = _on_map(seen, seen.poses[-1])
    except TransformError as error:
        yield Finding("error", name, f"wrong frame: {error}; publish that transform, or use the camera node")
        return
    if seen.grid is None:
        return
    terrain = _planners_terrain(seen, seen.grid)
    value = terrain.value_at((x, y))
    if value is None or terrain.is_wall(np.array(value, dtype=np.int8)):
        where = "outside the map" if value is None else "in a wall or unknown space"
        yield Finding("error", name, f"({x:.2f}, {y:.2f}) is {where}: align the camera with the map")


def _planners_terrain(seen: Observations, grid: Grid) -> Terrain:
    rules = MapRules(
        seen.setting("allow_unknown", False),
        seen.setting("occupied_from", 0),
        seen.setting("ignore_map_yaw", False),
    )
    return rules.terrain(grid)


def _on_map(seen: Observations, sample: Sample) -> Pose:
    frame = seen.setting("global_frame", "map")
    return compose(
        seen.transforms.lookup(frame, sample.frame or frame).planar, sample.pose or (0.0, 0.0, 0.0)
    )


def _rate(samples: Sequence[Sample]) -> str:
    span = samples[-1].heard - samples[0].heard
    return f"{(len(samples) - 1) / span:.0f} Hz" if span > 0 else "one message"


def _travel(samples: Sequence[Sample]) -> float:
    """The furthest [m and rad] that the samples get from the first."""
    poses = [each.pose for each in samples if each.pose]
    return max((math.hypot(*relative(poses[0], pose)) for pose in poses), default=0.0)


def _travel_ratio(poses: Sequence[Sample], odometry: Sequence[Sample]) -> complex | None:
    """The travel by the poses over that by the odometry, once their headings are lined up. It should be 1."""
    rolled = np.array([(each.stamp, *each.pose) for each in odometry if each.pose]).reshape(-1, 4)
    if len(rolled) < 2:
        return None
    rolled[:, 3] = np.unwrap(rolled[:, 3])
    fixes = np.array([(each.stamp, *each.pose) for each in poses if each.pose]).reshape(-1, 4)
    fixes = fixes[(rolled[0, 0] <= fixes[:, 0]) & (fixes[:, 0] <= rolled[-1, 0])]
    if len(fixes) < 2:
        return None
    x, y, yaw = (np.interp(fixes[:, 0], rolled[:, 0], values) for values in rolled.T[1:])
    by_odometry = complex(x[-1] - x[0], y[-1] - y[0])
    if abs(by_odometry) < _BASELINE:
        return None
    turn = cmath.phase(np.exp(1j * (fixes[:, 3] - yaw)).sum())
    return complex(*(fixes[-1, 1:3] - fixes[0, 1:3])) / (by_odometry * cmath.exp(1j * turn))
