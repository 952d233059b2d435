from support.ros import LATCHED

# isort: split

from geometry_msgs.msg import PoseStamped, TwistStamped
from std_srvs.srv import SetBool

from nustar_ros.nodes.adapters.messages import pose_message
from support.stack import RADIUS, room


def test_the_mission_goes_on_without_the_planner(stack):
    stack.set_off(3.0, 1.0, 0.0)
    stack.nodes["planner"].kill()
    stack.arrives_at(3.0, 1.0)
    stack.send(4.0, 1.0, 0.0)
    stack.wait_for_status("planning")
    stack.nodes["planner"].start()
    stack.arrives_at(4.0, 1.0)


def test_a_restarted_planner_picks_the_mission_up_and_plans_on_the_latest_map(stack):
    wall = (3.4, 0.0, 3.6, 1.5)
    stack.set_off(4.6, 1.0, 0.0)
    stack.ros.call("nustar/pause", SetBool, SetBool.Request(data=True))
    stack.nodes["planner"].kill()
    stack.set_map(room(boxes=[wall]))
    stack.nodes["planner"].start()
    stack.ros.wait_for(lambda: float(stack.health("planner").get("last_field_s", 0)), "a new field")
    stack.ros.call("nustar/pause", SetBool, SetBool.Request(data=False))
    stack.arrives_at(4.6, 1.0)
    assert stack.distance_to(wall) > RADIUS


def test_a_restarted_executor_is_idle_whatever_was_latched_and_takes_new_goals(stack):
    stored = stack.ros.publisher("goal_pose", PoseStamped, LATCHED, listeners=1)
    stored.publish(pose_message((5.0, 1.0, 0.0), "map", 0))
    stack.wait_until_driving()
    stack.nodes["executor"].kill()
    stack.sleep(0.5)
    stack.base.take_command(TwistStamped())  # As the base's own time-out does.
    stack.stays_silent()
    parked = stack.base.pose
    stack.nodes["executor"].start()
    stack.ros.wait_for(lambda: stack.status == "idle", "the executor")
    stack.ros.wait_for(lambda: stack.health("executor")["pose"] == "good", "its pose")
    stack.sleep(2.0)
    assert (stack.status, stack.base.pose) == ("idle", parked)
    stack.send(parked[0] + 0.8, 1.0, 0.0)
    stack.arrives_at(parked[0] + 0.8, 1.0)


def test_an_executor_that_is_shut_down_says_so_and_stops_the_robot(stack):
    stack.set_off(5.0, 1.0, 0.0)
    assert stack.nodes["executor"].stop() == 0
    assert stack.outcome() == "failed: the executor was shut down"
    stack.stays_silent()
