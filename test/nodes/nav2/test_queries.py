from support.ros import BEST_EFFORT, LATCHED, RELIABLE

# isort: split
import dataclasses
import math

import numpy as np
import pytest
from diagnostic_msgs.msg import DiagnosticArray
from lifecycle_msgs.msg import Transition
from lifecycle_msgs.srv import ChangeState, GetState
from nav_msgs.msg import OccupancyGrid
from nav_msgs.srv import GetPlan
from rcl_interfaces.srv import DescribeParameters, ListParameters
from scipy import ndimage
from std_msgs.msg import String, UInt8MultiArray

from nustar_ros.maps.grid import Grid
from nustar_ros.nodes.adapters.messages import grid_message, planar, pose_message
from nustar_ros.nodes.adapters.wire import briefing_message, read_answer
from nustar_ros.nodes.nav2.actions import HAS_NAV2
from nustar_ros.routes.exchange import Briefing, CheckedRoute, RouteRequest
from support.stack import room


class Planner:
    """The planner alone, for a robot of radius 0.3 m."""

    def __init__(self, ros, **parameters):
        self.ros, self.maps = ros, None
        self.reports = ros.record("/diagnostics", DiagnosticArray)
        self.node = ros.start("planner", robot_radius=0.3, **parameters)

    def path(self, start, goal, tolerance=0.0):
        poses = pose_message(start, "map", 0), pose_message(goal, "map", 0)
        request = GetPlan.Request(start=poses[0], goal=poses[1], tolerance=tolerance)
        return np.array(
            [planar(each.pose) for each in self.ros.call("make_plan", GetPlan, request).plan.poses]
        )

    def publish(self, message, qos=LATCHED):
        if self.maps:
            self.ros.node.destroy_publisher(self.maps)
        self.maps = self.ros.publisher("map", OccupancyGrid, qos, listeners=qos is not LATCHED)
        self.maps.publish(grid_message(message, "map", 0) if isinstance(message, Grid) else message)

    def value(self, key):
        seen = len(self.reports)
        status = self.ros.wait_for(lambda: self.reports[seen + 1 :], "diagnostics")[-1].status[0]
        return {pair.key: pair.value for pair in status.values}.get(key)


@pytest.fixture(scope="module")
def planner(shared_ros):
    return Planner(shared_ros)


def test_with_no_map_the_answer_is_an_empty_path(planner):
    assert not len(planner.path((1, 1), (2, 2)))
    assert "the planner has no map" in planner.node.output


def test_a_path_has_the_form_that_nav2_s_controllers_need(planner):
    planner.publish(room(boxes=[(2.9, 0, 3.1, 2.5)]))
    path = planner.ros.wait_for(lambda: planner.path((1, 1, 2.0), (5, 1, -1.0)).tolist(), "a path")
    path = np.array(path)
    steps = np.diff(path[:, :2], axis=0) @ [1, 1j]
    assert path[0, :2] == pytest.approx((1, 1))
    assert path[-1] == pytest.approx((5, 1, -1))
    assert np.abs(steps).max() < 0.08
    assert np.abs(np.angle(steps / np.exp(1j * path[:-1, 2]))).max() < 0.4
    assert path[:, 1].max() > 2.8


def test_an_unchanged_goal_reuses_its_field_until_gamma_changes(planner):
    planner.publish(room(7))
    planner.ros.wait_for(lambda: len(planner.path((1, 1), (6.4, 1))), "the map")
    solved = int(planner.value("fields_solved"))
    planner.publish(room(7))
    assert all(len(planner.path((x, 2), (6.4, 1))) for x in (1, 2, 3))
    assert int(planner.value("fields_solved")) == solved
    assert planner.ros.set_parameter("planner", "gamma", 0.9).successful
    assert len(planner.path((1, 2), (6.4, 1)))
    assert int(planner.value("fields_solved")) == solved + 1


@pytest.mark.parametrize(("width", "qos"), [(8, RELIABLE), (9, LATCHED)], ids=["volatile", "latched"])
def test_a_map_that_is_published_once_arrives(planner, width, qos):
    planner.publish(room(width), qos)
    planner.ros.wait_for(lambda: len(planner.path((1, 1), (width - 0.6, 1))), "the map")


def test_a_map_from_a_best_effort_publisher_arrives(planner):
    planner.publish(room(10), BEST_EFFORT)
    message = grid_message(room(10), "map", 0)
    planner.ros.wait_for(
        lambda: planner.maps.publish(message) or len(planner.path((1, 1), (9.4, 1))), "the map"
    )


def test_a_costmap_is_not_inflated_twice(planner):
    grid = room(11, boxes=[(2.9, 0, 3.1, 1.5), (2.9, 2.4, 3.1, 4)])
    distance = ndimage.distance_transform_edt(grid.data == 0) * grid.resolution
    cost = np.where(distance <= 0.3, 99, 98 * np.exp(-3 * (distance - 0.3)) * (distance < 0.7))
    planner.publish(Grid(np.where(distance == 0, 100, cost).astype(np.int8), grid.resolution))
    path = np.array(planner.ros.wait_for(lambda: planner.path((1, 1), (10.2, 1)).tolist(), "a path"))
    assert path[np.abs(path[:, 0] - 3).argmin(), 1] == pytest.approx(1.95, abs=0.12)


def test_a_blocked_goal_is_moved_within_the_tolerance_only(planner):
    planner.publish(room(12, boxes=[(10, 1, 11, 2)]))
    planner.ros.wait_for(lambda: len(planner.path((1, 1), (11.4, 3))), "the map")
    assert not len(planner.path((1, 1), (9.9, 1.5)))
    assert not len(planner.path((1, 1), (9.9, 1.5), tolerance=0.1))
    end = planner.path((1, 1), (9.9, 1.5), tolerance=0.5)[-1]
    assert end[0] < 9.73
    assert math.dist(end[:2], (9.9, 1.5)) <= 0.5


def test_the_yaw_of_a_map_s_origin_is_honoured_with_a_warning(planner):
    planner.publish(dataclasses.replace(room(), origin=(0, 0, math.pi / 2)))
    planner.ros.wait_for(lambda: len(planner.path((-1, 1), (-3, 5))), "the map")
    assert "ignore_map_yaw" in planner.node.output


def test_bad_maps_and_requests_are_reported_and_change_nothing(planner):
    planner.publish(room(13))
    planner.ros.wait_for(lambda: len(planner.path((1, 1), (12.4, 1))), "the map")
    broken = [grid_message(room(), "map", 0) for _ in range(4)]
    broken[0].info.width, broken[1].info.resolution = 7, 0.0
    broken[2].info.origin.position.x, broken[3].header.frame_id = math.nan, "odom"
    for message in [*broken, OccupancyGrid()]:
        planner.maps.publish(message)
        assert len(planner.path((1, 1), (12.4, 1)))
    assert not len(planner.path((1, math.nan), (2, 2)))
    assert not len(planner.path((1, 1), (2, 2), tolerance=-1.0))
    assert "/map: the map is" in planner.node.output
    assert "Traceback" not in planner.node.output


def test_every_parameter_is_described_and_checked(planner):
    ros = planner.ros
    names = ros.call("planner/list_parameters", ListParameters).result.names
    names = [name for name in names if name not in ("use_sim_time", "start_type_description_service")]
    described = ros.call(
        "planner/describe_parameters", DescribeParameters, DescribeParameters.Request(names=names)
    )
    assert all(each.description for each in described.descriptors)
    gamma = described.descriptors[names.index("gamma")].floating_point_range[0]
    assert 0 < gamma.from_value < gamma.to_value == 1
    for name, value in [
        ("gamma", 0.0),
        ("gamma", 2),
        ("model", "oval"),
        ("robot", "none.yaml"),
        ("footprint", "[1]"),
    ]:
        assert not ros.set_parameter("planner", name, value).successful
    assert not ros.set_parameter("planner", "global_frame", "odom").successful
    assert ros.set_parameter("planner", "gamma", 1).successful


def test_nav2_s_lifecycle_manager_gets_the_states_that_it_expects(planner):
    ros = planner.ros
    assert ros.call("planner_server/get_state", GetState).current_state.label == "active"
    for transition, state in [(Transition.TRANSITION_CONFIGURE, 2), (Transition.TRANSITION_ACTIVATE, 3)]:
        request = ChangeState.Request(transition=Transition(id=transition))
        assert ros.call("planner_server/change_state", ChangeState, request).success
        assert ros.call("planner_server/get_state", GetState).current_state.id == state


def test_the_lack_of_nav2_msgs_is_said_once(planner):
    assert planner.node.output.count("nav2_msgs is not installed") == (0 if HAS_NAV2 else 1)


def test_a_map_latched_before_the_planner_started_arrives_and_its_yaw_can_be_ignored(ros):
    maps = ros.publisher("map", OccupancyGrid, LATCHED)
    maps.publish(grid_message(dataclasses.replace(room(), origin=(0, 0, math.pi / 2)), "map", 0))
    planner = Planner(ros, ignore_map_yaw=True)
    ros.wait_for(lambda: len(planner.path((1, 1), (5, 3))), "the map")


def test_an_answer_that_never_came_is_asked_for_again(ros):
    Planner(ros).publish(room())
    answers, asking = (
        ros.record("nustar/field", UInt8MultiArray, LATCHED),
        ros.publisher("nustar/goal", String, LATCHED),
    )
    briefing = Briefing(RouteRequest(7, (4.0, 2.0)), (1.0, 1.0, 0.0), (1.0, 1.0, 0.0))
    asking.publish(briefing_message(briefing))
    ros.wait_for(lambda: answers and isinstance(read_answer(answers[-1]).outcome, CheckedRoute), "the route")
    count = len(answers)
    asking.publish(briefing_message(briefing._replace(again=True)))
    assert ros.wait_for(lambda: answers[count:], "the same route again") == [answers[count - 1]]
