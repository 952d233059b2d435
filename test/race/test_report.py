import dataclasses
import math

import pytest
from click.testing import CliRunner

from benchmarks.race.__main__ import main
from benchmarks.race.estimates import failure_ratio, mean, median, ratio, share
from benchmarks.race.report import report
from benchmarks.race.results import Result, append_result, read_results
from nustar_ros.errors import InputError


def result(stack, case, outcome="arrived", time=10.0, processor=2.0):
    judged = outcome, time, 0.1, 0.0, 0.0, [0.0, 0.0, 0.0], "succeeded"
    return Result(stack, case, "tight", "precise", *judged, processor, 100.0, 0.1, 1.0, 0.05, 0, 0.01)


def rows(text, stack):
    return [line.strip("| ").split(" | ") for line in text.splitlines() if line.startswith(f"| {stack} |")]


def test_no_failure_in_a_hundred_runs_still_allows_some():
    assert share(0, 100) == pytest.approx((0, 0, 1 - 0.025 ** (1 / 100)))


def test_a_stack_that_never_failed_is_not_taken_to_be_infallible():
    most = 1 - 0.025 ** (1 / 8)
    assert failure_ratio(0, 8) == pytest.approx((0, 0, most / (1 - most)))
    assert failure_ratio(2, 8).value == pytest.approx(0.25)
    assert failure_ratio(3, 0).high == math.inf
    assert failure_ratio(0, 0).text(".2f") == "–"


def test_the_interval_of_a_mean_is_two_standard_errors_wide_on_each_side():
    assert mean([9.0, 11.0] * 50) == pytest.approx((10, 9.8, 10.2), abs=0.025)
    assert mean([3.0]).text(".1f") == "3.0"


def test_a_ratio_resamples_whole_cases():
    assert ratio([1.0, 10.0, 100.0], [2.0, 20.0, 200.0]) == (0.5, 0.5, 0.5)


def test_times_are_compared_only_where_both_arrived():
    ours = [result("nustar", "a", time=8, processor=1), result("nustar", "b", time=80)]
    text = report([*ours, result("nav2", "b", "collided", time=3), result("nav2", "a", time=10, processor=4)])
    figures, ratios = rows(text, "nav2")[:2]
    assert figures[1:6] == ["2", "1, 50% (1% to 99%)", "1, 50% (1% to 99%)", "none", "10.0"]
    assert ratios[2:5] == ["1", "0.80", "0.25"]


def test_the_interval_of_a_median_is_that_of_the_sign_tests_tables():
    assert median(list(range(1, 21))) == (10.5, 6, 15)
    assert median([1, 2, 3, 4, 5, 60]) == (3.5, 1, 60)
    assert median([1.0, 2.0, 30.0]).text(".0f") == "2"


def test_each_kind_has_its_median_ratio_and_every_loss_is_listed():
    times = {"a": 5, "b": 9, "c": 40}
    ours = [*(result("nustar", case, time=time, processor=1) for case, time in times.items())]
    ours.append(result("nustar", "d", "collided", time=3))
    text = report([*ours, *(result("nav2", case, processor=4) for case in "abcd")])
    assert rows(text, "tight") == [["tight", "4", "1, 0", "3", "1", "0.90", "0.25 (0.25 to 0.25)"]]
    losses = text.partition("## Cases lost to nav2")[2].strip().splitlines()
    assert [line.split()[:3] for line in losses] == [
        ["c", "precise", "arrived"],
        ["d", "precise", "collided"],
    ]


def test_a_case_that_one_stack_has_not_run_counts_for_none():
    text = report([result("nustar", "a"), result("nav2", "a"), result("nav2", "b", "collided")])
    assert rows(text, "nav2")[0][1] == "1"
    assert "Failures\n" not in text


def test_a_second_try_does_not_replace_a_failure(tmp_path):
    failure = result("nustar", "a", "gave up")
    for each in (failure, result("nustar", "a")):
        append_result(tmp_path / "results", each)
    assert read_results([tmp_path / "results"]) == [failure]


@pytest.mark.parametrize("outcome", ["arrived", "collided"])
@pytest.mark.parametrize("trouble", [{"late_cycles": 11}, {"simulator_lag": 0.11}])
def test_a_run_on_a_busy_machine_is_void_whatever_its_outcome(tmp_path, outcome, trouble):
    second = dataclasses.replace(result("nav2", "a", "gave up"), late_cycles=10, simulator_lag=0.1)
    for each in (dataclasses.replace(result("nav2", "a", outcome), **trouble), second):
        append_result(tmp_path / "results", each)
    assert read_results([tmp_path / "results"]) == [second]


def test_a_damaged_line_is_named(tmp_path):
    append_result(path := tmp_path / "results", result("nustar", "a"))
    path.write_text(path.read_text() + '{"stack": "nus')
    with pytest.raises(InputError, match="line 2"):
        read_results([path])


def test_the_report_joins_the_shards(tmp_path):
    for case in "ab":
        (tmp_path / case).mkdir()
        append_result(tmp_path / case / "results.jsonl", result("nustar", case))
    printed = CliRunner().invoke(main, ["report", str(tmp_path / "a"), str(tmp_path / "b")]).output
    assert rows(printed, "nustar")[0][1] == "2"
