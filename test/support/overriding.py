"""A mission along a hall, during which something else drives the base for a while, and what it teaches."""

import math

from nustar_ros.control.command import PERIOD
from nustar_ros.identification.online import OnlineIdentifier
from nustar_ros.identification.twin.fitting import fit_twin
from nustar_ros.simulation.simulator import Simulator
from nustar_ros.stack import Stack
from support.driving import room


def weaving(amplitude, period, speed):
    """A hand that steers the true pose along a wave round y = 4."""

    def hand(pose, t):
        aim = 4 + amplitude * math.sin(math.tau * t / period)
        return speed, max(-1.5, min(1.5, 3 * (math.atan2(aim - pose[1], 0.6) - pose[2])))

    return hand


def overridden_mission(robot, hand, since, until, seconds, seed=0):
    """The rows of the log, whose commands are the stack's own, as they are ahead of a multiplexer."""
    length = 6 + seconds * robot.limits.speed
    grid = room(length, 8, resolution=0.1)
    simulator, stack, rows = Simulator(grid, robot, (2, 4, 0), seed), Stack(robot, grid, log=True), []
    stack.executor.start([(length - 2, 4)])
    while simulator.time < seconds:
        command = stack.step(simulator.step(PERIOD), simulator.time)
        if since <= simulator.time < until:
            command = hand(simulator.pose, simulator.time - since)
        if command:
            simulator.command(*command)
        rows += stack.rows
    return rows


def learned_online(robot, rows, remembered=None):
    """Every profile that the identifier's node might save while it hears these rows."""
    online = OnlineIdentifier(robot, remembered)
    history = [online.robot]
    for row in rows:
        online.add(row)
        if (log := online.recent.due()) and (twin := fit_twin(log, robot=online.robot)):
            online.take_twin(twin)
        if online.robot is not history[-1]:
            history.append(online.robot)
    return history
