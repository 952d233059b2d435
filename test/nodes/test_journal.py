"""The journal on the real nodes."""

from support.stack import ROBOT, SimClock, Stack, room

# isort: split
import signal

from std_srvs.srv import SetBool

from nustar_ros.journal.shift import read_shift
from support.journals import assert_replays_exactly


def test_an_identifier_that_starts_late_keeps_the_missions_and_incidents_that_replay_exactly(ros, tmp_path):
    stack = Stack(ros, SimClock(ros))
    base = stack.base
    base.laser = base.odometry = True
    stack.set_map(room(8, 4, [(0, 3, 1.5, 4)]))
    stack.wait_until_ready()
    stack.set_off(7, 1)
    identifier = ros.start("identifier", use_sim_time=True, **ROBOT)
    assert ros.call("nustar/pause", SetBool, SetBool.Request(data=True)).success
    ros.wait_for(lambda: list(tmp_path.glob("nustar/*.journal/entries*")), "the journal")
    stack.catch_up("identifier")
    ros.call("nustar/pause", SetBool, SetBool.Request(data=False))
    assert ros.set_parameter("controller", "max_speed", 0.7).successful
    ros.wait_for(lambda: base.command[0] > 0.6, "the top speed")
    base.discs = [(base.pose[0] + 0.55, base.pose[1], 0.2)]
    ros.wait_for(lambda: list(tmp_path.glob("nustar/*.journal/incident*")), "a recording")
    stack.send(20, 1)
    assert stack.outcome().startswith("failed")
    # Both are shut down before the failure's recording is due.
    for process in (identifier, stack.nodes["executor"]):
        process.should_run = False
        process.popen.send_signal(signal.SIGINT)
    assert identifier.wait() == stack.nodes["executor"].wait() == 0

    shift = read_shift(tmp_path / "nustar")
    assert [(each.goals, each.status, each.cause) for each in shift.missions] == [
        (["(7.0, 1.0)"], "canceled", None),
        (["(20.0, 1.0)"], "failed", "goal_outside"),
    ]
    assert all(each.map for each in shift.missions)
    assert [each.kind for each in shift.incidents if each.kind != "near miss"] == ["hard stop", "failure"]
    assert len(assert_replays_exactly(tmp_path / "nustar")) == 2
    assert "can't record" not in stack.nodes["executor"].output
