import sys

import numpy as np
import pytest

from fuzz import cases as limits
from fuzz.cases import Cases
from fuzz.mutations import mutated_bytes
from fuzz.readers import READERS, Reader


@pytest.mark.parametrize("name", READERS)
def test_good_input_is_read_and_damaged_input_is_read_or_refused(name, tmp_path):
    cases = Cases(READERS[name], tmp_path)
    assert {cases.verdict_on(files, "whole") for files in cases.samples} == {"read"}
    verdicts = {seed: cases.verdict(seed) for seed in range(20)}
    assert {seed: verdict for seed, verdict in verdicts.items() if verdict not in ("read", "refused")} == {}


def endless(_):
    while True:
        pass


@pytest.mark.parametrize(
    ("read", "finding"),
    [
        (lambda _: [][0], "IndexError"),
        (endless, "Overdue"),
        pytest.param(
            lambda _: np.ones(40_000_000, np.uint8),
            "MB more",
            marks=pytest.mark.skipif(sys.platform != "linux", reason="memory is read from /proc"),
        ),
    ],
)
def test_a_reader_that_crashes_hangs_or_gorges_is_a_finding(read, finding, tmp_path, monkeypatch):
    monkeypatch.setattr(limits, "MOST_TIME", 0.1 if read is endless else 60)
    monkeypatch.setattr(limits, "MOST_MEMORY", 20)
    assert finding in Cases(Reader(lambda _: [{"file": b"1"}], mutated_bytes, read), tmp_path).verdict(0)
