"""Our planner against Nav2's planner server with NavFn, by the processor time of whole actions (Linux).

    python benchmarks/navfn.py

It takes an installed Nav2. Both answer `compute_path_to_pose` turn about, for a robot with a radius of 0.3 m.
"""

import statistics
import sys
import tempfile
import time
from pathlib import Path

sys.path.insert(0, str(Path(__file__).resolve().parents[1] / "test"))

import yaml
from ament_index_python.packages import get_package_prefix
from lifecycle_msgs.msg import Transition
from lifecycle_msgs.srv import ChangeState
from nav_msgs.msg import OccupancyGrid
from node_load import processor_time
from rclpy.action import ActionClient

from nustar_ros import load_map
from nustar_ros.nodes.adapters.frames import TFMessage, transform_message
from nustar_ros.nodes.adapters.messages import grid_message, pose_message
from nustar_ros.nodes.nav2.actions import HAS_NAV2, nav2_actions
from support.ros import LATCHED, Ros

MAPS = Path(__file__).resolve().parents[2] / "shared" / "maps" / "nav2"
ROUTES = {
    "warehouse": ((-14.515, 8.015), (-14.425, -24.385)),
    "100by100_20": ((99.525, 99.525), (0.475, 0.475)),
}
ROUNDS = 9
COSTMAP = {
    "robot_radius": 0.3,
    "track_unknown_space": True,
    "publish_frequency": 0.0,
    "plugins": ["static_layer", "inflation_layer"],
    "static_layer": {"plugin": "nav2_costmap_2d::StaticLayer", "map_topic": "/map"},
    "inflation_layer": {"plugin": "nav2_costmap_2d::InflationLayer", "inflation_radius": 0.7},
}


def start_navfn(ros):
    settings = ros.folder / "nav2.yaml"
    settings.write_text(yaml.safe_dump({"/**/global_costmap": {"ros__parameters": COSTMAP}}))
    program = Path(get_package_prefix("nav2_planner"), "lib/nav2_planner/planner_server")
    process = ros.run([program, "--ros-args", "-r", "__ns:=/nav2", "--params-file", settings])
    for step in (Transition.TRANSITION_CONFIGURE, Transition.TRANSITION_ACTIVATE):
        request = ChangeState.Request(transition=Transition(id=step))
        ros.call("nav2/planner_server/change_state", ChangeState, request)
    return process


def ask(ros, client, process, start, goal):
    """The processor time [s] that one action takes, with whatever the planner does just after it."""
    start, goal = (pose_message(pose, "map", 0) for pose in (start, goal))
    before = processor_time(process)
    handle = ros.result(
        client.send_goal_async(nav2_actions.ComputePathToPose.Goal(start=start, goal=goal, use_start=True))
    )
    if not ros.result(handle.get_result_async()).result.path.poses:
        sys.exit(f"no path:\n{process.output}")
    time.sleep(0.05)
    return processor_time(process) - before


def race(ros, name, start, goal):
    ros.publisher("map", OccupancyGrid, LATCHED).publish(
        grid_message(load_map(MAPS / f"{name}.yaml"), "map", 0)
    )
    ros.publisher("/tf_static", TFMessage, LATCHED).publish(
        transform_message((*start, 0.0), "map", "base_link", 0)
    )
    processes = ros.start("planner", robot_radius=0.3), start_navfn(ros)
    clients = [
        ActionClient(ros.node, nav2_actions.ComputePathToPose, f"{at}/compute_path_to_pose")
        for at in ("", "/nav2")
    ]
    ros.on_exit += [lambda client=client: ros.between_spins(client.destroy) for client in clients]
    ros.wait_for(lambda: all(client.server_is_ready() for client in clients), "the planners")
    # A server that has not yet discovered its client drops the answer.
    time.sleep(1)
    times = [
        [
            ask(ros, *each, start, (goal[0] + 0.05 * step, goal[1]))
            for each in zip(clients, processes, strict=True)
        ]
        for step in range(ROUNDS + 1)
        for _ in range(2)
    ]
    # The first goal also pays for reading the map.
    for what, pairs, target in (("a new goal", times[2::2], 0.5), ("the same again", times[3::2], 0.25)):
        ours, theirs = (1000 * statistics.median(each) for each in zip(*pairs, strict=True))
        ratio = statistics.median(a / b for a, b in pairs)
        print(f"{name}, {what}: {ratio:.2f} of NavFn's (target {target}), {ours:.0f} against {theirs:.0f} ms")


def main():
    if not (HAS_NAV2 and MAPS.is_dir()):
        print("Skipped: it needs Nav2, and Nav2's maps in ../shared/maps")
        return
    for name, ends in ROUTES.items():
        with tempfile.TemporaryDirectory() as folder, Ros(folder) as ros:
            race(ros, name, *ends)


if __name__ == "__main__":
    main()
