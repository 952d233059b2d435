"""The stack drives a robot that is not our simulator's. test_examples.py has it among obstacles."""

import math

import numpy as np
import pytest

from nustar_ros import InputError, Pilot, Scan
from support.driving import room

GOAL = (4.0, 3.0)


def drive(pilot, seconds, pose, since=0.0, sees=True, located=True):
    """A base that obeys at once, with a laser that reaches no wall. Returns its pose and the last command."""
    x, y, yaw = pose
    for now in since + 0.05 * np.arange(1, round(seconds / 0.05) + 1):
        scans = [Scan(now, -math.pi, math.tau / 90, np.full(90, math.inf), 0.05, 0.5)] * sees
        command = pilot.step(now, (x, y, yaw) if located else None, *scans)
        x, y = x + 0.05 * command.speed * math.cos(yaw), y + 0.05 * command.speed * math.sin(yaw)
        yaw += 0.05 * command.turn_rate
    return (x, y, yaw), command


@pytest.mark.parametrize("sees", [True, False])
def test_it_arrives(sees):
    pilot = Pilot(room(6, 5), "small_diff", require_scan=sees)
    mission = pilot.send(GOAL)
    pose, command = drive(pilot, 15, (2, 2, 0), sees=sees)
    assert (mission.state, pilot.status, command) == ("succeeded", "succeeded", (0, 0, 0))
    assert math.dist(pose[:2], GOAL) < 0.2


def test_it_waits_for_its_first_scan():
    pilot = Pilot(room(6, 5), "small_diff")
    pilot.send(GOAL)
    assert drive(pilot, 3, (2, 2, 0), sees=False)[0] == (2, 2, 0)
    assert pilot.status.startswith("waiting")


@pytest.mark.parametrize("fault", [{"sees": False}, {"located": False}, {}])
def test_it_stops_without_scans_without_poses_and_after_a_cancel(fault):
    pilot = Pilot(room(6, 5), "small_diff")
    pilot.send(GOAL)
    pose, command = drive(pilot, 3, (2, 2, 0))
    assert command.speed > 0.2
    if not fault:
        pilot.cancel()
    assert drive(pilot, 0.7, pose, since=3, **fault)[1] == (0, 0, 0)


@pytest.mark.parametrize(
    "given", [(0, (1, 1)), (math.nan, (1, 1, 0)), (0, (1, math.nan, 0)), (0, None, [1.0])]
)
def test_bad_input_is_refused(given):
    with pytest.raises(InputError):
        Pilot(room(6, 5), "small_diff").step(*given)
