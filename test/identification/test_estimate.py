import dataclasses
import math

import numpy as np
import pytest

from nustar_ros.errors import InputError
from nustar_ros.identification.estimate import identify
from nustar_ros.models.contour import slip_from_errors
from nustar_ros.robot.profile_files import load_robot
from support.logs import as_log, as_rows, circle, closed_form_gamma, drive, laps, straight

ROUTES = {"straight": straight(), "oblique": straight(0.3), "laps": laps(), "circle": circle()}
ROUGH = {"uneven": True, "gaps": [(50, 3), (120, 7), (170, 0.8)], "stops": [(200, 15)]}


@pytest.mark.parametrize("delay", [0, 0.83, 4])
@pytest.mark.parametrize("lattice", [None, 0j, 0.07 - 0.06j])
@pytest.mark.parametrize("route", ROUTES)
def test_a_known_delay_and_gamma_come_back_from_a_rough_log(route, lattice, delay):
    columns = drive(ROUTES[route], lattice=lattice, delay=delay, rate=20, across=0.07, noise=0.04, **ROUGH)
    result = identify(as_log(columns), cell=0.2)
    assert columns["gamma"] < 0.98
    assert result.gamma == pytest.approx(columns["gamma"], abs=0.005)
    assert result.delay == pytest.approx(delay, abs=1 / 20)
    assert not result.outliers


@pytest.mark.parametrize("lattice", [None, 0j])
@pytest.mark.parametrize("radius", [0.02, 0.1, 0.3])
def test_one_radius_gives_the_closed_form(lattice, radius):
    columns = drive(
        straight(), lattice=lattice, cell=0.61, speed=0.22, delay=1.7, left=0.305 + radius, **ROUGH
    )
    result = identify(as_log(columns), cell=0.61)
    assert result.gamma == pytest.approx(closed_form_gamma(radius, 0.61), abs=1e-3)
    assert result.delay == pytest.approx(1.7, abs=0.1)
    assert result.slip.sum() == pytest.approx(1)


@pytest.mark.parametrize("lattice", [None, 0.05j])
def test_a_robot_that_is_only_late_has_not_deviated(lattice):
    result = identify(as_log(drive(lattice=lattice, speed=1, delay=2.5, **ROUGH)), cell=0.2)
    assert result.gamma > 0.995
    assert result.tracking.raw_contour.radii @ result.tracking.raw_contour.shares > 1.5


def test_each_interval_has_its_own_delay():
    early, late = drive(delay=0.5, lattice=0j), drive(delay=2.0, lattice=0j)
    log = {name: np.where(early["t"] < 150, early[name], late[name]) for name in early if name != "gamma"}
    delays = identify(as_log(log), cell=0.2).tracking.deviations.delays
    np.testing.assert_allclose(delays[:28], 0.5, atol=0.1)
    np.testing.assert_allclose(delays[-28:], 2.0, atol=0.1)


def test_a_pose_that_moves_a_cell_at_a_time_is_no_jumping_localiser():
    columns = drive(lattice=0j, cell=0.61)
    columns["x"], columns["y"] = np.roll(columns["target_x"], 17), np.roll(columns["target_y"], 17)
    result = identify(as_log(columns), cell=0.61)
    assert (result.gamma, result.delay) == pytest.approx((1, 1.7), abs=1e-3)
    assert len(result.outliers) <= 1


def test_a_turned_lattice_gives_the_same_gamma_whether_or_not_the_log_says_so():
    columns = drive(lattice=0j, across=0.1)
    turned = dict(columns)
    for x, y in (("x", "y"), ("target_x", "target_y")):
        points = (columns[x] + 1j * columns[y]) * np.exp(0.5j)
        turned[x], turned[y] = points.real, points.imag
    expected = identify(as_log(columns), cell=0.2).gamma
    assert identify(as_log(turned), cell=0.2).gamma == pytest.approx(expected, abs=1e-6)
    assert identify(as_rows(turned, cell=0.2, lattice_yaw=0.5)).gamma == pytest.approx(expected, abs=1e-6)


@pytest.mark.parametrize("lattice", [None, 0j])
def test_long_stops_neither_dilute_nor_add_to_the_deviation(lattice):
    stops = [(60, 200), (330, 200)]
    columns = drive(seconds=700, lattice=lattice, left=0.16, noise=0.02, stops=stops, route=straight())
    stopped = sum((columns["t"] > start + 1) & (columns["t"] < start + length) for start, length in stops)
    columns["y"] = columns["y"] - 0.16 * stopped
    result = identify(as_log(columns), cell=0.2)
    assert result.gamma == pytest.approx(columns["gamma"], abs=0.005)
    assert result.seconds == pytest.approx(300, abs=15)


def test_a_robot_that_is_held_up_while_its_target_moves_on_is_not_deviating():
    columns = drive(noise=0.02)
    held = (columns["t"] > 100) & (columns["t"] < 148)  # One whole lap.
    for axis in "xy":
        columns[axis][held] = columns[axis][1000] + np.random.default_rng(1).normal(0, 0.02, held.sum())
    assert identify(as_log(columns), cell=0.2).gamma > 0.999


@pytest.mark.parametrize("status", ["waiting: blocked", "idle", "planning", "Succeeded"])
def test_only_driving_counts(status):
    rows = as_rows(drive(straight(), lattice=0j), cell=0.2)
    rows = [row._replace(status=status, y=0.2) if 100 <= row.t < 200 else row for row in rows]
    result = identify(rows)
    assert result.gamma == pytest.approx(1)
    assert result.seconds == pytest.approx(200, abs=5)


@pytest.mark.parametrize("label", ["run", "mission", None])
def test_runs_are_never_compared_with_each_other(label):
    rows = []
    for run in range(12):
        columns = drive(straight(run, 5 * run), seconds=12, delay=3, with_route=False)
        columns["t"] = columns["t"] + (12 * run if label == "mission" else 0)
        rows += as_rows(columns, cell=0.2, **({label: run} if label else {}))
    result = identify(rows)
    assert (result.gamma, result.delay, result.outliers) == (pytest.approx(1), pytest.approx(3), [])


@pytest.mark.parametrize("rows", [slice(1000, 1001), slice(1000, 1004), slice(1000, 1120)])
def test_an_excursion_of_the_localiser_is_one_outlier_and_no_deviation(rows):
    columns = drive(lattice=0j, across=0.06, noise=0.02)
    clean = identify(as_log(columns), cell=0.2)
    columns["y"][rows] += 0.9
    result = identify(as_log(columns), cell=0.2)
    assert [(jump.t, jump.size) for jump in result.outliers] == [(100, pytest.approx(0.9, abs=0.1))]
    assert result.gamma == pytest.approx(clean.gamma, abs=0.002)
    assert result.errors.bands[0].across == pytest.approx(clean.errors.bands[0].across, abs=0.003)


def test_steering_back_after_a_jump_is_no_deviation():
    columns = drive(straight(), noise=0.01)
    columns["y"] += 0.8 * np.interp(columns["t"], [99.95, 100, 104], [0, 1, 0])
    result = identify(as_log(columns), cell=0.2)
    assert (len(result.outliers), result.gamma) == (1, pytest.approx(1))


def test_steering_back_after_a_jump_that_was_taken_back_is_no_deviation():
    columns = drive(straight(), noise=0.01)
    columns["y"] += np.interp(columns["t"], [99.95, 100, 102, 102.05, 106], [0, 2, 1.2, -0.8, 0])
    result = identify(as_log(columns), cell=0.2)
    assert (len(result.outliers), result.gamma) == (1, pytest.approx(1))


def test_the_interval_covers_gamma_though_the_samples_are_correlated():
    def identified(seed):
        return identify(as_log(drive(straight(), rate=5, across=0.09, length=4, seed=seed)), cell=0.2)

    errors = np.random.default_rng(0).normal(0, 0.09, 10**6)
    truth = closed_form_gamma(np.maximum(np.abs(errors) - 0.1, 0), 0.2).mean()
    intervals = np.array([identified(seed).gamma_interval for seed in range(100)])
    assert np.mean((intervals[:, 0] <= truth) & (truth <= intervals[:, 1])) >= 0.9
    assert np.median(np.diff(intervals)) < 2.5 * (1 - truth)


def test_even_a_flawless_log_leaves_room_for_doubt():
    short, long = (identify(as_log(drive(seconds=seconds)), cell=0.2) for seconds in (20, 300))
    assert short.gamma_interval[0] < long.gamma_interval[0] < long.gamma == 1
    assert "rough" in short.notes[0]


@pytest.mark.parametrize(
    "columns",
    [
        drive(seconds=1),
        drive(seconds=8, rate=50),
        drive(stops=[(-5, 400)], noise=0.05),
        drive(stops=[(-5, 400)]),
        drive() | {"target_x": np.full(3000, math.nan)},
        drive() | {"x": np.full(3000, math.nan)},
        drive() | {"t": np.zeros(3000)},
        drive() | {"t": np.arange(3000) * 100.0},
    ],
)
def test_too_little_data_is_refused(columns):
    with pytest.raises(InputError, match="too little data"):
        identify(as_log(columns), cell=0.2)


def test_targets_in_another_frame_are_refused():
    columns = drive()
    with pytest.raises(InputError, match="same frame"):
        identify(as_log(columns | {"target_x": columns["target_x"] + 40}), cell=0.2)


def test_the_cell_is_asked_for_with_a_hint():
    with pytest.raises(InputError, match=r"give --cell \(its targets step by 0.25 m\)"):
        identify(as_log(drive(lattice=0.1j, cell=0.25)))


def test_the_profile_gives_back_the_papers_gamma_at_any_cell():
    log = as_log(drive(circle(), seconds=600, across=0.08, along=0.03, noise=0.06, length=0.3))
    band = identify(log, cell=0.2).errors.bands[0]
    for cell in (0.1, 0.2, 0.4):
        assert slip_from_errors(band, cell)[1, 1] == pytest.approx(identify(log, cell=cell).gamma, abs=0.012)


def test_the_profile_keeps_the_base_robot_and_invents_none():
    rows, base = as_rows(drive(across=0.1), cell=0.2, controller="mppi"), load_robot("rmp200")
    result = identify(rows, base=base)
    assert dataclasses.replace(result.profile(), errors=base.errors) == base
    assert result.profile().errors.bands == result.errors.bands
    bare = identify(rows).profile()
    assert (bare.radius, bare.limits, bare.simulation, bare.errors.controller) == (None, None, None, "mppi")


def test_the_bias_is_the_users_else_the_covariances_else_assumed():
    columns, base = drive(noise=0.04), load_robot("rmp200")
    reported = as_rows(columns, cell=0.2, pose_std=0.05)
    assert identify(reported, bias=0.11).errors.bias == 0.11
    assert identify(reported, base=base).profile().errors.bias == pytest.approx(0.03, abs=0.003)
    assumed = identify(as_log(columns), cell=0.2)
    assert (assumed.bias_source, assumed.errors.bias) == ("assumed", pytest.approx(0.04, abs=0.003))
    assert identify(as_log(drive()), cell=0.2, base=base).profile().errors.bias == base.errors.bias
