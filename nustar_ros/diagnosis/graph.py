"""What is wrong with a running system. This module reads its graph, and streams.py its messages."""

from collections.abc import Iterable, Iterator

from nustar_ros.diagnosis.observations import Endpoint, Finding, Observations
from nustar_ros.diagnosis.streams import check_map, check_motion, check_poses, check_sensors

STACK = ("planner", "executor", "controller")
_LEVELS = ("error", "warning", "ok")
_SHARED = ("use_sim_time", "global_frame", "robot_base_frame", "pose_source")


def diagnose(seen: Observations) -> list[Finding]:
    """Every finding, the worst first."""
    if not seen.nodes:
        cure = "start the system, and use the same ROS_DOMAIN_ID and RMW_IMPLEMENTATION here"
        return [Finding("error", "nodes", f"no ROS node is in sight: {cure}")]
    checks = _nodes, _clock, _connections, _commands, check_map, check_poses, check_sensors, check_motion
    findings = [*(finding for check in checks for finding in check(seen)), *seen.reports.values()]
    return sorted(dict.fromkeys(findings), key=lambda finding: _LEVELS.index(finding.level))


def _nodes(seen: Observations) -> Iterator[Finding]:
    namespace = seen.namespace
    missing = [name for name in STACK if f"{namespace}/{name}" not in seen.nodes]
    elsewhere = sorted({node.rpartition("/")[0] or "/" for node in seen.nodes if node.endswith("/executor")})
    if missing == ["executor", "controller"] and f"{namespace}/controller_server" in seen.nodes:
        yield Finding("ok", "nodes", "the planner is running inside Nav2")
    elif missing:
        hint = (
            f"; there is a stack in --namespace {elsewhere[0]}" if elsewhere and missing == [*STACK] else ""
        )
        yield Finding("error", "nodes", f"not running: {', '.join(missing)}{hint}")
    else:
        yield Finding("ok", "nodes", "the planner, the executor and the controller are running")
    for name in STACK:
        if seen.nodes.count(f"{namespace}/{name}") > 1:
            yield Finding("error", "nodes", f"more than one {name} is running: stop the extra one")
    for name in _SHARED:
        values = {node: each[name] for node, each in seen.parameters.items() if name in each}
        if len(set(values.values())) > 1:
            listing = ", ".join(f"{node} has {value}" for node, value in values.items())
            yield Finding("error", "nodes", f"the nodes disagree on {name}: {listing}")


def _clock(seen: Observations) -> Iterator[Finding]:
    sources, simulated = seen.topic("/clock").publishers, seen.setting("use_sim_time", None)
    if simulated and not sources:
        yield Finding("error", "clock", "use_sim_time is true, but nothing publishes /clock")
    elif simulated and seen.end <= seen.start:
        yield Finding("error", "clock", "/clock stands still: the simulation is paused")
    elif simulated is False and sources:
        yield Finding("warning", "clock", f"{_nodes_of(sources)} publishes /clock, but use_sim_time is false")


def _connections(seen: Observations) -> Iterator[Finding]:
    """ROS connects neither different types nor unfit qualities of service, and says little about it."""
    for name, topic in seen.topics.items():
        level = "error" if name in seen.names.values() or "/nustar/" in name else "warning"
        for writer in topic.publishers:
            for node in dict.fromkeys(reader.node for reader in topic.subscribers):
                faults = [_mismatch(writer, reader) for reader in topic.subscribers if reader.node == node]
                if all(faults):
                    yield Finding(level, name, faults[0])


def _mismatch(writer: Endpoint, reader: Endpoint) -> str:
    if writer.kind != reader.kind:
        twists = "Twist" in writer.kind and "Twist" in reader.kind
        cure = ": set the controller's cmd_vel_type to what the base reads, or to auto" if twists else ""
        return (
            f"type mismatch: {writer.node} sends {writer.kind}, but {reader.node} reads {reader.kind}{cure}"
        )
    if reader.reliable and not writer.reliable:
        return f"QoS mismatch: {writer.node} is best effort, so {reader.node}, reliable, gets nothing"
    if reader.latched and not writer.latched:
        return f"QoS mismatch: {writer.node} is volatile, so {reader.node}, transient local, gets nothing"
    return ""


def _commands(seen: Observations) -> Iterator[Finding]:
    name, topic = seen.names["cmd_vel"], seen.topic("cmd_vel")
    if not topic.subscribers:
        yield Finding("error", name, "nothing reads it: start the base's driver, or remap the topic")
    elif not any(_mismatch(writer, reader) for writer in topic.publishers for reader in topic.subscribers):
        yield Finding("ok", name, f"read by {_nodes_of(topic.subscribers)}")
    if len({writer.node for writer in topic.publishers}) > 1:
        yield Finding(
            "warning", name, f"written by {_nodes_of(topic.publishers)}: put twist_mux between them"
        )


def _nodes_of(endpoints: Iterable[Endpoint]) -> str:
    return " and ".join(sorted({endpoint.node for endpoint in endpoints}))
