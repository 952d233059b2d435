"""Real robots' lasers, with the poses that scan matching gives them."""

import random
from pathlib import Path

import pytest

from benchmarks import lost
from benchmarks.recordings import Recording

FOLDER = Path(__file__).parents[4] / "shared" / "recordings"
pytestmark = pytest.mark.skipif(not FOLDER.exists(), reason="the recordings are not in ../shared/recordings")


@pytest.mark.parametrize("name", ["bham0", "neato_follow", "neato_teleop", "olin_tb4"])
def test_a_right_pose_is_never_given_up(name):
    recording = Recording(FOLDER / name / f"{name}.npz", 45)
    replay = lost.Replay(recording)
    for _ in replay.scans(recording.events(), lambda _, truth: truth):
        assert not replay.tracker.lost and not replay.tracker.standstill.slipping


def test_wrong_poses_of_a_turtlebot_are_caught_on_its_own_map():
    recording, source = Recording(FOLDER / "olin_tb4" / "olin_tb4.npz"), random.Random(0)
    events = recording.events()
    assert "missed" not in {
        lost.wrong_pose_outcome(recording, events, source, jumps) for jumps in [0, 1] * 10
    }
