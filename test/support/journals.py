"""Simulated incidents, and what their journals say."""

import json

from nustar_ros import SimulatedRobot
from nustar_ros.journal.recording import read_recording
from nustar_ros.journal.shift import read_shift
from nustar_ros.journal.steps import decision_of
from nustar_ros.journal.tape import played
from nustar_ros.simulation.obstacles import Disc
from support.driving import SMALL, room

ROBOT = SMALL.overridden(radius=0.22, speed=0.6)
HALL = room(10, 5, [(0, 4, 1.5, 5), (7, 3.6, 7.4, 4)])


def in_the_hall(folder, robot=ROBOT, **more):
    simulated = SimulatedRobot(HALL, robot, (1.0, 2.0, 0.0), **more)
    if folder:
        simulated.keep_journal(folder)
    return simulated


def drive_to_speed(robot, goal=(9.0, 2.0), past=3.0):
    mission = robot.send(goal)
    while robot.pose[0] < past:
        robot.step()
        assert not mission.ended, mission.status
    return mission


def overtake(robot, gap, seconds=4.0):
    """Somebody comes from behind at 1.4 m/s, and passes the robot's left side at this gap [m] whatever it does."""
    x = robot.pose[0] - 2.0
    for number in range(round(seconds / 0.05)):
        y = robot.pose[1] + robot.world.body.radius + gap + 0.2
        robot.world.set_movers([Disc(x + 0.07 * number, y, 0.2)])
        robot.step()
    robot.world.set_movers([])


def recordings(folder):
    files = dict.fromkeys(each.file for each in read_shift(folder).incidents)
    return [read_recording(file) for file in files]


def replayed(recording):
    inputs = played(recording.tape, recording.shared)
    return [decision_of(navigator) for navigator, *call, _ in inputs if call == [(), "step"]]


def assert_replays_exactly(folder):
    """Returns the recordings, of which there is one at least."""
    found = recordings(folder)
    assert found
    for recording in found:
        again, live = replayed(recording), [step.decision for step in recording.steps]
        assert len(again) == len(live) > 0
        for step, decision in zip(recording.steps, again, strict=True):
            assert decision == step.decision, f"at {step.time:.2f} s"
    return found


def entry(number, kind, time=None, **fields):
    """A line of a journal, as docs/formats.md describes it."""
    head = {
        "time": time or 1.8e9 + number,
        "run": "a",
        "number": number,
        "kind": kind,
        "mission": 1,
        "at": [1, 1],
    }
    usual = {
        "mission": {"task": ""},
        "status": {"reason": "", "cause": None, "held": False, "last_delay_s": 0},
    }
    return json.dumps(head | usual.get(kind, {}) | fields)
