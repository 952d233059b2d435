"""Goals that follow each other, with a planner that takes its time."""

import pytest

from support.traffic import ROUND, Scene
from support.worlds import drawn


def test_following_a_goal_that_moves_flows():
    scene = Scene(drawn(12, 4))
    robot = scene.add(ROUND, (1, 2, 0), laser=False)
    robot.stack.local.latency = 0.25
    for second in range(10):
        robot.stack.executor.start([(2 + 0.6 * second, 2, 0)])
        scene.run(1)
    *_, speeds, commands = robot.log[:, 80:]
    assert speeds.mean() == pytest.approx(0.6, abs=0.06)
    assert commands.min() > 0.3


@pytest.mark.parametrize(("goal", "within"), [((1, 2), 0.3), ((11, 3), 2.8)])
def test_with_no_new_route_the_robot_stops_at_once_for_a_goal_behind_and_soon_for_one_ahead(goal, within):
    scene = Scene(drawn(12, 4))
    robot = scene.add(ROUND, (1, 2, 0), (11, 2), laser=False)
    scene.run(2)
    robot.stack.local.replanner = None
    robot.stack.executor.start([goal])
    scene.run(within)
    assert robot.status == "planning"
    assert robot.rows[-1][-1] == 0
