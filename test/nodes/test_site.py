"""The memory of the site, on the real nodes."""

from support.ros import LATCHED

# isort: split
import math

import numpy as np
from nav_msgs.msg import OccupancyGrid
from nav_msgs.srv import GetPlan
from std_msgs.msg import String
from visualization_msgs.msg import MarkerArray

from nustar_ros.maps.costs import Tolls
from nustar_ros.nodes.adapters.messages import grid_message, pose_message
from nustar_ros.site.encoding import decode_advice, decode_memory, encode_advice
from nustar_ros.site.pricing import Advice
from support.site import DOOR, GOAL, START, WALLS, goes_round
from support.stack import ROBOT, SimClock, Stack, room

IDENTIFIER = {**ROBOT, "use_sim_time": True, "log_file": "", "profile_file": ""}


def length(track):
    return np.hypot(*np.diff(np.array(track)[:, :2], axis=0).T).sum()


def test_after_a_restart_the_robot_goes_round_what_shut_its_way_and_its_fleet_knows_of_it(ros):
    (x, y, _, width), grid = DOOR, room(10, 4.2, WALLS)
    file = ros.folder / "nustar" / "small_diff-simulated.site.json"
    file.parent.mkdir()
    file.write_text('{"format": "nustar si')
    stack = Stack(ros, SimClock(ros), fleet="ward", hidden_people=False, max_speed=1.0)
    stack.nodes["identifier"] = ros.start("identifier", **IDENTIFIER | {"max_speed": 1.0})
    stack.set_map(grid)
    stack.base.laser, stack.base.discs = True, [(x + 0.3, y + side * width / 4, 0.3) for side in (-1, 1)]
    stack.wait_until_ready()
    ros.wait_for(
        lambda: (
            "set aside as small_diff-simulated.site.1.json: it is damaged" in stack.nodes["identifier"].output
        )
    )
    ros.wait_for(lambda: ros.node.count_subscribers("nustar/site_news"), "the identifier to listen")
    stack.send(*GOAL)
    stack.arrives_at(*GOAL)
    first = length(stack.base.track)

    for node in stack.nodes.values():
        node.kill()
    assert len(decode_memory(file.read_text()).spots) == 1
    with stack.clock.lock:
        stack.base.pose = START
    for node in stack.nodes.values():
        node.start()
    stack.wait_until_ready()
    ros.wait_for(lambda: goes_round(stack.plan(START, GOAL)), "the planner to have the memory")
    stack.base.track.clear()
    stack.send(*GOAL)
    stack.arrives_at(*GOAL)
    assert length(stack.base.track) < 12.5 < 18 < first

    markers = ros.record("nustar/site_markers", MarkerArray, LATCHED)
    beads, caption = ros.wait_for(lambda: markers, "the markers")[-1].markers[1:]
    assert all(abs(point.x - x) < 0.4 for point in beads.points) and caption.text.startswith("shut now")

    advice = ros.record("/b/nustar/site", String, LATCHED)
    ros.publisher("/b/map", OccupancyGrid, LATCHED).publish(grid_message(grid, "map", 0))
    ros.start("identifier", namespace="b", fleet="ward", **IDENTIFIER)
    assert decode_advice(ros.wait_for(lambda: advice, "the other robot's advice")[-1].data).layer


def test_the_planner_drops_the_memory_of_an_identifier_that_has_gone(ros):
    ros.publisher("map", OccupancyGrid, LATCHED).publish(grid_message(room(10, 4.2, WALLS), "map", 0))
    advice = ros.publisher("nustar/site", String, LATCHED)
    advice.publish(String(data=encode_advice(Advice(Tolls([(7.9, 2.0, 0.7, 50)])))))
    ros.start("planner", **ROBOT)
    request = GetPlan.Request(start=pose_message(START, "map", 0), goal=pose_message(GOAL, "map", 0))

    def highest():
        poses = ros.call("make_plan", GetPlan, request).plan.poses
        return max((each.pose.position.y for each in poses), default=math.nan)

    ros.wait_for(lambda: highest() > 3, "the way round")
    ros.between_spins(lambda: ros.node.destroy_publisher(advice))
    ros.wait_for(lambda: highest() < 3, "the way through the door")
