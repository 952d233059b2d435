"""A robot that is described by nothing but a Nav2 parameter file, on the real nodes."""

from support.ros import LATCHED

# isort: split
from diagnostic_msgs.msg import DiagnosticArray
from geometry_msgs.msg import PoseStamped, PoseWithCovarianceStamped
from nav_msgs.msg import OccupancyGrid
from nav_msgs.srv import GetPlan

from nustar_ros.nodes.adapters.messages import grid_message, pose_message
from support.stack import room
from support.worlds import drawn

PARAMS = """\
bt_navigator: {ros__parameters: {odom_topic: wheels/odom}}
collision_monitor: {ros__parameters: {polygons: [stop]}}
global_costmap:
  ros__parameters:
    global_frame: site
    robot_base_frame: chassis
    robot_radius: 0.2
    obstacles:
      observation_sources: lidar depth
      lidar: {topic: sensors/lidar}
      depth: {topic: points, data_type: PointCloud2, min_obstacle_height: 0.2, max_obstacle_height: 0.5}
"""


def test_the_controller_and_the_simulator_meet_on_the_file_s_frames_and_topics(ros, tmp_path):
    (path := tmp_path / "trolley.yaml").write_text(PARAMS)
    reports = ros.record("/diagnostics", DiagnosticArray)
    ros.publisher("map", OccupancyGrid, LATCHED).publish(grid_message(room(), "site", 0))
    controller = ros.start("executor", nav2_params=path, require_scan=True)
    ros.start("simulator", nav2_params=path)

    def at_rest():
        ours = [each.status[0] for each in reports if each.status[0].name == "/controller"]
        return ours and ours[-1].message == "at rest" and ours[-1]

    status = ros.wait_for(at_rest, "a pose and both sensors")
    assert status.hardware_id == "trolley"
    assert {pair.key: pair.value for pair in status.values}["sensors"] == "2"
    assert ros.node.count_subscribers("wheels/odom") == ros.node.count_publishers("wheels/odom") == 1
    assert "not taken over from nav2_params: the collision monitor" in controller.output


def test_a_topic_may_be_remapped_to_a_name_that_is_itself_remapped(ros):
    ros.start("camera", remap={"camera/pose": "pose", "pose": "robot_pose"})
    sightings, poses = ros.publisher("pose", PoseWithCovarianceStamped), ros.record("robot_pose", PoseStamped)
    sighting = PoseWithCovarianceStamped()
    sighting.pose.pose.position.x = 1.0
    ros.wait_for(lambda: sightings.publish(sighting) or poses, "a pose")
    assert poses[0].pose.position.x == 1


ZONES = """\
global_costmap:
  ros__parameters:
    robot_radius: 0.2
    filters: [zones]
    zones: {plugin: "nav2_costmap_2d::SpeedFilter", filter_info_topic: /info}
info_server: {ros__parameters: {filter_info_topic: info, mask_topic: slow, type: 1, base: 100, multiplier: -1}}
"""


def test_the_planner_reads_a_speed_mask_by_the_file_s_scale(ros, tmp_path):
    (path := tmp_path / "zones.yaml").write_text(ZONES)
    ros.start("planner", nav2_params=path)
    ros.publisher("map", OccupancyGrid, LATCHED).publish(grid_message(room(8, 6), "map", 0))
    # By this scale, 97 means 3% of the top speed, which is worth a detour.
    mask = grid_message(drawn(8, 6, (3, 0, 5, 4), value=97), "map", 0)
    ros.publisher("slow", OccupancyGrid, LATCHED).publish(mask)
    request = GetPlan.Request(start=pose_message((1, 1), "map", 0), goal=pose_message((7, 1), "map", 0))

    def furthest():
        return max(
            (each.pose.position.y for each in ros.call("make_plan", GetPlan, request).plan.poses), default=0
        )

    assert ros.wait_for(lambda: furthest() > 3.8, "a route round the zone")
