"""The stack beside another one, which drives the robot."""

from support.ros import LATCHED

# isort: split
from geometry_msgs.msg import Twist, TwistStamped
from nav_msgs.msg import Path
from std_msgs.msg import String

from nustar_ros.nodes.adapters.messages import header, pose_message
from support.stack import NODES, SimClock, Stack


def test_in_shadow_it_plans_and_judges_but_offers_nothing_that_the_other_stack_does(ros):
    stack = Stack(ros, SimClock(ros), shadow=True, require_scan=True)
    base, verdicts = stack.base, ros.record("nustar/shadow/verdict", String, LATCHED)
    base.laser, base.odometry, base.discs = True, True, [(2.6, 1.0, 0.2)]
    ours, theirs = ros.record("nustar/shadow/plan", Path, LATCHED), ros.publisher("plan", Path, listeners=1)
    ros.wait_for(lambda: verdicts and verdicts[-1].data == "free", "the first verdict")

    theirs.publish(Path(header=header("map", 0), poses=[pose_message((x, 1, 0), "map", 0) for x in (1, 4)]))
    ros.wait_for(
        lambda: ours and any(abs(each.pose.position.y - 1) > 0.3 for each in ours[-1].poses), "a detour"
    )
    assert abs(ours[-1].poses[-1].pose.position.x - 4) < 0.15
    stack.sleep(1)
    assert not base.commands

    other = Twist()
    other.linear.x = 0.5
    base.take_command(TwistStamped(twist=other))
    ros.wait_for(lambda: any("an obstacle is too near" in each.data for each in verdicts), "the objection")
    assert len(base.commands) == 1

    node = ros.node
    lists = node.get_publisher_names_and_types_by_node, node.get_service_names_and_types_by_node
    offered = {name for each in NODES for listed in lists for name, _ in listed(each, "/")}
    own = "/nustar/", "/diagnostics", "/rosout", "/parameter_events", *(f"/{each}/" for each in NODES)
    assert "/nustar/shadow/make_plan" in offered
    assert not [name for name in offered if not name.startswith(own)]
