from support.ros import LATCHED

# isort: split
import math

import pytest
from std_msgs.msg import Empty, String
from visualization_msgs.msg import Marker, MarkerArray

from nustar_ros.nodes.adapters.messages import pose_message
from support.stack import SimClock, Stack

SITE = "places:\n  Küche: {pose: [2, 1, 0], tolerance: 0.05, wait: 1}\ndocks:\n  charger: {pose: [5, 3, 0]}\n"


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    path = tmp_path_factory.mktemp("site") / "site.yaml"
    path.write_text(SITE, "utf-8")
    return path


@pytest.fixture(scope="module")
def shared_stack(shared_ros, site):
    waypoints = {"stop_on_failure": True, "waypoint_wait": 2.0, "waypoint_input": "loaded"}
    return Stack(shared_ros, SimClock(shared_ros), places=str(site), **waypoints).wait_until_ready()


def go_to(stack, name):
    publisher = stack.ros.publisher("nustar/go_to", String, listeners=1)
    stack._sent = len(stack.statuses)
    publisher.publish(String(data=name))


def test_a_name_sends_the_robot_to_its_place_where_it_waits(stack):
    go_to(stack, "Küche")
    assert stack.wait_for_status("waiting: at") == "waiting: at Küche, for 1 s"
    assert stack.outcome() == "succeeded"
    assert math.dist(stack.base.pose[:2], (2, 1)) < 0.05


def test_an_unknown_name_stops_the_robot_and_gives_the_nearest(stack):
    stack.set_off(5, 1)
    go_to(stack, "Kueche")
    assert stack.outcome().endswith("no place is called 'Kueche'; the nearest names are 'Küche', 'charger'")
    stack.stays_silent()


def test_rviz_is_shown_the_places_as_the_file_was_last_read(stack, site):
    shown = stack.ros.record("nustar/places", MarkerArray, LATCHED)

    def names():
        return [m.text for each in shown[-1:] for m in each.markers if m.type == Marker.TEXT_VIEW_FACING]

    stack.ros.wait_for(lambda: names() == ["Kuche", "charger"], "the places")
    refused = stack.ros.set_parameter("executor", "places", str(site.with_name("none.yaml")))
    assert not refused.successful
    assert "none.yaml: cannot read it" in refused.reason
    site.write_text(SITE.replace("charger", "plug"), "utf-8")
    assert stack.ros.set_parameter("executor", "places", str(site)).successful
    stack.ros.wait_for(lambda: names() == ["Kuche", "plug"], "the edited places")
    site.write_text(SITE, "utf-8")
    assert stack.ros.set_parameter("executor", "places", str(site)).successful


def test_follow_waypoints_goes_on_with_an_input_and_stops_without_one(stack):
    actions = pytest.importorskip("nav2_msgs.action", reason="nav2_msgs is in no package index")
    from support.actions import Client

    inputs = stack.ros.publisher("loaded", Empty, listeners=1)
    stack._sent = len(stack.statuses)
    client = Client(stack.ros, actions.FollowWaypoints, "follow_waypoints")
    call = client.send(poses=[pose_message((x, 1.0, 0.0), "map", 0) for x in (1.5, 2.0, 4.0)])
    stack.wait_for_status("waiting: at waypoint 0, for an input")
    inputs.publish(Empty())
    result = call.end().result
    assert (result.error_code, len(result.missed_waypoints)) == (601, 1)
    assert stack.base.pose[0] == pytest.approx(2, abs=0.2)
