import support.ros  # noqa: F401

# isort: split
import signal

import pytest
from diagnostic_msgs.msg import DiagnosticArray
from geometry_msgs.msg import Twist, TwistStamped

from nustar_ros.shipped import shipped_path
from support.stack import Base, SimClock, Stack


@pytest.mark.parametrize(("kind", "how"), [(Twist, signal.SIGTERM), (TwistStamped, signal.SIGINT)])
def test_the_controller_sends_what_the_base_listens_for_and_zero_as_it_shuts_down(ros, kind, how):
    stack = Stack(ros, SimClock(ros), base=Base(ros, kind=kind)).wait_until_ready()
    stack.set_off(5.0, 1.0, 0.0)
    assert stack.nodes["executor"].stop(how) == 0
    ros.wait_for(lambda: stack.base.command == (0, 0), "zero velocity", timeout=20)
    assert "Traceback" not in stack.nodes["executor"].output


HANGING = """
import sys, time
from nustar_ros.execution.executor import Executor
from nustar_ros.nodes.executor import main
step = Executor.step
Executor.step = lambda *given: time.sleep(600) if given[1].state and given[1].state.x > 1.3 else step(*given)
sys.exit(main())
"""


def test_a_program_that_hangs_stops_the_robot(ros):
    stack = Stack(ros, SimClock(ros), clock_timeout=0.4)
    (node := stack.nodes["executor"]).stop()
    node.command[1:3] = ["-c", HANGING]
    node.start()
    stack.wait_until_ready().set_off(5.0, 1.0, 0.0)
    ros.wait_for(lambda: stack.base.pose[0] > 1.3 and stack.base.command == (0, 0), "zero velocity")
    node.kill()


def test_a_parameter_fixes_the_type_of_cmd_vel(ros):
    ros.record("cmd_vel", TwistStamped)
    reports = ros.record("/diagnostics", DiagnosticArray)
    ros.start("executor", cmd_vel_type="twist")
    ros.wait_for(lambda: len(reports) > 2, "diagnostics")
    assert [each.topic_type for each in ros.node.get_publishers_info_by_topic("/cmd_vel")] == [
        "geometry_msgs/msg/Twist"
    ]


def test_a_misspelt_parameter_is_pointed_out_and_the_speed_can_be_set_with_the_profile_gone(ros, tmp_path):
    profile = tmp_path / "mine.yaml"
    profile.write_bytes(shipped_path("config/small_diff.yaml").read_bytes())
    reports = ros.record("/diagnostics", DiagnosticArray)
    node = ros.start("executor", robot=profile, max_sped=0.1, theta=0.1)
    ros.wait_for(lambda: reports, "the program to be up")
    assert "did you mean max_speed?" in node.output
    profile.unlink()
    assert ros.set_parameter("controller", "max_speed", 0.1).successful
    assert "theta" not in node.output
