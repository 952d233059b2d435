"""Real robots' lasers, judged as benchmarks/recordings.py judges them."""

from pathlib import Path

import numpy as np
import pytest

from benchmarks import recordings

FOLDER = Path(__file__).parents[3] / "shared" / "recordings"
pytestmark = pytest.mark.skipif(not FOLDER.exists(), reason="other people's recordings are not in ../shared")


def shadowed(name, seconds=70):
    recording = recordings.Recording(FOLDER / name / f"{name}.npz", seconds)
    return recording, recordings.shadow(recording, mapped=False)[0]


@pytest.mark.parametrize("name", ["bham0", "olin_tb4", "neato_teleop", "neato_follow"])
def test_without_a_map_next_to_nothing_is_taken_for_a_walker_or_for_glass_or_is_in_the_way(name):
    recording, moments = shadowed(name)
    false = sum(
        recordings.stands(recording, *each) for each in recordings.distinct_movers(recording, moments)
    )
    assert false <= 3 * recording.minutes
    assert np.mean([each.glass for each in moments]) <= 0.005
    assert np.mean([each.refused for each in moments]) <= 0.002
    assert not any(each.blind for each in moments)


def test_real_walkers_are_found():
    walkers = list(recordings.delays(*shadowed("legs_demo")))
    assert np.median([wait for wait, _ in walkers]) <= 0.5
    assert np.mean([each for _, found in walkers for each in found]) >= 0.95
