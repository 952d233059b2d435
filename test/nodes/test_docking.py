from support.ros import LATCHED

# isort: split
import math
import sys

import pytest
import yaml
from geometry_msgs.msg import PoseStamped
from nav_msgs.msg import OccupancyGrid
from sensor_msgs.msg import BatteryState
from std_msgs.msg import String

from nustar_ros.geometry.poses import relative
from nustar_ros.nodes.adapters.messages import grid_message, planar, pose_message
from support.stack import RADIUS, SimClock, Stack, room

ENTRY, TRUE = (5.6, 2.0, 0.0), (5.65, 2.1, 0.1)
SERVER = {
    "initial_perception_timeout": 1.0,
    "wait_charge_timeout": 0.5,
    "max_retries": 1,
    "dock_plugins": ["plug"],
    "plug": {"plugin": "opennav_docking::SimpleChargingDock", "use_external_detection_pose": True},
    "docks": ["home", "walled in"],
    "home": {"type": "plug", "pose": list(ENTRY)},
    "walled in": {"type": "plug", "pose": [0.5, 3.0, 0.0]},
}
SCRIPT = """
import rclpy
from nav2_simple_commander.robot_navigator import BasicNavigator

rclpy.init()
navigator = BasicNavigator()
navigator.waitUntilNav2Active(localizer="executor")
for start in (lambda: navigator.dockRobotByID("home"), navigator.undockRobot):
    start()
    while not navigator.isTaskComplete():
        pass
    print(navigator.getResult())
"""


class Plug:
    """A dock's detector, which reports in `frame`, and the battery."""

    def __init__(self, stack):
        self._base, self.frame, self.works = stack.base, "base_link", True
        self._detections = stack.ros.publisher("detected_dock_pose", PoseStamped, listeners=1)
        self._battery = stack.ros.publisher("battery_state", BatteryState, listeners=1)

    def __call__(self, now, pose):
        self._base.send_pose(now, pose)
        if self.frame:
            seen = TRUE if self.frame == "map" else relative(pose, TRUE)
            self._detections.publish(pose_message(seen, self.frame, now))
        charges = self.works and math.dist(pose[:2], TRUE[:2]) < 0.02
        self._battery.publish(BatteryState(current=2.0 if charges else -1.0))


def nav2_file(folder, server):
    nodes = {"docking_server": server, "global_costmap": {"robot_radius": RADIUS, "footprint_padding": 0.0}}
    (path := folder / "nav2.yaml").write_text(
        yaml.safe_dump({name: {"ros__parameters": values} for name, values in nodes.items()})
    )
    return str(path)


@pytest.fixture(scope="module")
def shared_stack(shared_ros):
    file = nav2_file(shared_ros.folder, SERVER)
    stack = Stack(shared_ros, SimClock(shared_ros), nav2_params=file).wait_until_ready()
    stack.plug = Plug(stack)
    return stack


@pytest.fixture
def stack(stack):
    stack.place(4.9, 2.0, 0.0)
    stack.base.localiser, stack.base.odometry = stack.plug, True
    stack.plug.frame, stack.plug.works = "base_link", True
    return stack


@pytest.fixture
def actions(stack):
    kinds = pytest.importorskip("nav2_msgs.action", reason="nav2_msgs is in no package index")
    from support.actions import Client

    return Client(stack.ros, kinds.DockRobot, "dock_robot"), Client(
        stack.ros, kinds.UndockRobot, "undock_robot"
    )


def test_a_name_docks_the_robot_by_its_detector_and_the_next_goal_undocks_it(stack):
    stack._sent = len(stack.statuses)
    stack.ros.publisher("nustar/go_to", String, listeners=1).publish(String(data="home"))
    assert stack.outcome() == "succeeded"
    assert stack.base.pose == pytest.approx(TRUE, abs=0.015)
    stack.send(4.6, 2.0, 0.0)
    stack.wait_for_status("driving: undocking")
    stack.arrives_at(4.6, 2.0)


def test_a_goal_in_contact_with_the_dock_docks_by_a_detector_on_the_map(stack):
    stack.plug.frame = "map"
    stack.set_map(room(boxes=[(5.85, 1.8, 6.0, 2.4)]))
    stack.send(*ENTRY)
    assert stack.outcome() == "succeeded"
    assert stack.base.pose == pytest.approx(TRUE, abs=0.015)


def test_the_actions_report_nav2_s_states(stack, actions):
    dock, undock = actions
    stack.place(4.0, 2.0, 0.0)
    call = dock.send(use_dock_id=False, dock_pose=pose_message((5.6, 2.15, 0.0), "map", 0))
    result = call.end().result
    assert (result.success, result.error_code, result.num_retries) == (True, 0, 0)
    assert list(dict.fromkeys(each.state for each in call.feedback)) == [1, 2, 3, 4]
    assert undock.send().end().result.success
    assert relative(TRUE, stack.base.pose)[:2] == pytest.approx((-0.7, 0), abs=0.06)
    result = undock.send().end().result
    assert (result.success, result.error_code) == (False, 902)


@pytest.mark.parametrize(
    ("goal", "plug", "code", "retries"),
    [
        ({"dock_id": "hoem"}, {}, 901, 0),
        ({"use_dock_id": False, "dock_type": "socket"}, {}, 902, 0),
        ({"use_dock_id": False, "dock_pose": pose_message((math.nan, 0, 0), "map", 0)}, {}, 902, 0),
        ({"dock_id": "walled in"}, {}, 903, 0),
        (
            {"use_dock_id": False, "dock_pose": pose_message((2, 2, 0), "map", 0), "max_staging_time": 0.5},
            {},
            903,
            0,
        ),
        ({"dock_id": "home"}, {"frame": None}, 904, 0),
        ({"dock_id": "home"}, {"works": False}, 906, 1),
    ],
)
def test_a_failure_has_nav2_s_code(stack, actions, goal, plug, code, retries):
    vars(stack.plug).update(plug)
    result = actions[0].send(**goal).end().result
    assert (result.success, result.error_code, result.num_retries) == (False, code, retries)


def test_a_canceled_docking_stops_the_robot_and_is_no_success(stack, actions):
    call = actions[0].send(dock_id="home", navigate_to_staging_pose=False)
    stack.wait_until_driving()
    call.cancel()
    assert not call.end().result.success
    stack.stays_silent()


def test_the_database_can_be_reloaded(stack, actions, tmp_path):
    from nav2_msgs.srv import ReloadDockDatabase

    (file := tmp_path / "docks.yaml").write_text(f"docks:\n  new: {{type: plug, pose: {list(ENTRY)}}}\n")
    for path, success in ((tmp_path / "none.yaml", False), (file, True)):
        request = ReloadDockDatabase.Request(filepath=str(path))
        assert (
            stack.ros.call("docking_server/reload_database", ReloadDockDatabase, request).success == success
        )
    assert actions[0].send(dock_id="home").end().result.error_code == 901
    assert actions[0].send(dock_id="new").end().result.success


def test_nav2_s_commander_docks_and_undocks_the_simulated_robot(ros, tmp_path):
    pytest.importorskip("nav2_simple_commander", reason="it is in no package index; it comes with Nav2")
    tag = {"external_detection_translation_x": -0.18, "external_detection_rotation_pitch": -1.57}
    server = SERVER | {"docks": ["home"], "plug": SERVER["plug"] | tag}
    ros.publisher("map", OccupancyGrid, LATCHED).publish(grid_message(room(), "map", 0))
    truth, robot = (
        ros.record("nustar/true_pose", PoseStamped),
        {"robot": "small_diff", "nav2_params": nav2_file(tmp_path, server)},
    )
    simulator = ros.start("simulator", start=[4.0, 1.5, 0.0], dock_error=[0.05, 0.1, 0.1], **robot)
    for name in ("planner", "executor"):
        ros.start(name, **robot)
    script = ros.run([sys.executable, "-c", SCRIPT])
    assert script.wait() == 0 and script.output.count("TaskResult.SUCCEEDED") == 2, script.output
    poses = [relative(TRUE, planar(each.pose)) for each in truth]
    assert max(poses) == pytest.approx((0, 0, 0), abs=0.02)
    assert poses[-1][0] == pytest.approx(-0.7, abs=0.06) and "collision" not in simulator.output
