from support.ros import LATCHED

# isort: split
import pytest
from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus
from nav_msgs.msg import OccupancyGrid
from nav_msgs.srv import GetPlan
from std_msgs.msg import String

from nustar_ros.nodes.adapters.messages import grid_message, pose_message
from nustar_ros.nodes.adapters.wire import briefing_message
from nustar_ros.routes.exchange import Briefing, RouteRequest
from support.stack import room

START, GOAL = (1.0, 2.0, 0.0), (5.0, 2.0)
# It leaves the default robot 5 cm on each side.
NARROW_DOOR = room(boxes=[(2.9, 0, 3.1, 1.65), (2.9, 2.35, 3.1, 4)])


@pytest.fixture
def planner(ros):
    ros.publisher("map", OccupancyGrid, LATCHED).publish(grid_message(NARROW_DOOR, "map", 0))
    return ros.start("planner", robot_radius=0.3)


def test_a_budget_that_cannot_be_kept_is_logged_and_diagnosed(ros, planner):
    reports = ros.record("/diagnostics", DiagnosticArray)

    def report_with(words):
        reports.clear()
        return ros.wait_for(lambda: [r.status[0] for r in reports if words in r.status[0].message], words)[0]

    ros.publisher("nustar/goal", String, LATCHED).publish(
        briefing_message(Briefing(RouteRequest(1, GOAL), START, START))
    )
    assert report_with("No route keeps the risk within 1%").level == DiagnosticStatus.WARN
    assert planner.output.count("No route keeps the risk within 1%") == 1
    assert "more room on each side" in planner.output

    assert ros.set_parameter("planner", "max_risk", 1).successful
    assert report_with("ready").level == DiagnosticStatus.OK
    assert not ros.set_parameter("planner", "max_risk", 0).successful

    assert ros.set_parameter("planner", "max_risk", 0.002).successful
    query = GetPlan.Request(start=pose_message(START, "map", 0), goal=pose_message(GOAL, "map", 0))
    assert ros.call("make_plan", GetPlan, query).plan.poses
    report_with("No route keeps the risk within 0.2%")
    assert "No route keeps the risk within 0.2%" in planner.output


def test_a_goal_that_comes_before_the_map_is_planned_from_its_start(ros):
    planner = ros.start("planner", robot_radius=0.3)
    ros.publisher("nustar/goal", String, LATCHED).publish(
        briefing_message(Briefing(RouteRequest(1, GOAL), START, START))
    )
    ros.wait_for(lambda: "has no map" in planner.output, "the refusal")
    ros.publisher("map", OccupancyGrid, LATCHED).publish(grid_message(NARROW_DOOR, "map", 0))
    ros.wait_for(lambda: "No route keeps the risk" in planner.output, "the risk from the start")
