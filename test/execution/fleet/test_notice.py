import dataclasses
import json
import math

import numpy as np
import pytest

from nustar_ros.errors import InputError
from nustar_ros.execution.fleet.notice import MOST_POINTS, Notice, Standing
from nustar_ros.execution.fleet.peers import SILENCE, Peers

# An arc in steps of 0.25 m, after a place that lies a metre beside it.
ARC = np.append(-301 + 80j, -320 + 80j + 20 * np.exp(0.0125j * np.arange(1, MOST_POINTS)))
NARROW = np.arange(MOST_POINTS) % 7 < 3
NOTICE = Notice("works", "/a#1f", 0.4, 0.3, 1.0, ARC, NARROW, 2, 9, 30, Standing.INSIDE, 7, 1.5, "/b#2e")


@pytest.mark.parametrize("count", [1, 2, MOST_POINTS])
def test_a_notice_comes_through_its_encoding_to_the_centimetre_in_one_packet(count):
    claims = {name: min(getattr(NOTICE, name), count) for name in ("committed", "held", "wanted")}
    sent = dataclasses.replace(NOTICE, route=ARC[:count], narrow=NARROW[:count], **claims)
    read = vars(Notice.decoded(sent.encoded()))
    assert np.abs(read["route"] - sent.route).max() < 0.008
    assert all(np.array_equal(read[name], value) for name, value in vars(sent).items() if name != "route")
    assert len(sent.encoded()) < 1300


@pytest.mark.parametrize(
    "change",
    [{"version": 1}, {"start": [[0, math.nan], [0, 0]]}, {"start": [[0, 0]]}, {"start": []}, {"steps": "AA=="},
     {"steps": "?"}, {"steps": None}, {"robot": [-1, 0.3, 1]}, {"robot": [0.4, 0.3, 0]}, {"claim": [1, 1, 1, 9, 0]},
     {"claim": [1, 5, 999, 3, 0]}, {"claim": [3, 2, 5, 3, 0]}, {"claim": [1, 1, 1, 3, math.inf]}, {"stood": "long"},
     {"name": "x" * 30_000}],
)  # fmt: skip
def test_a_malformed_notice_is_refused(change):
    with pytest.raises(InputError, match="not a notice"):
        Notice.decoded(json.dumps(json.loads(NOTICE.encoded()) | change))


def test_a_silent_robot_keeps_what_it_held_for_as_long_as_that_takes_at_half_its_speed():
    peers = Peers("works", "/b#2e")
    peers.hear(NOTICE, 0.0)
    assert not peers.present(SILENCE + 0.1)
    assert list(peers.claiming(SILENCE + 3.9)) == ["/a#1f"]
    assert not peers.claiming(SILENCE + 4.1)
