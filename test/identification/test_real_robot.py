"""Fumiya Ohnishi's runs of a WHILL base under four controllers: five on each of two paths. And a TurtleBot 4."""

import dataclasses
import functools
from pathlib import Path

import numpy as np
import pytest

from nustar_ros.identification.estimate import identify
from nustar_ros.robot.profile import Limits, Response, Robot, Simulation
from support.forecasts import forecast_errors
from support.logs import as_log
from support.missions import assert_no_worse

LOGS = Path(__file__).resolve().parents[3] / "shared" / "logs" / "whill"
TURTLEBOT = LOGS.parents[1] / "recordings" / "olin_tb4" / "bag"
pytestmark = pytest.mark.skipif(not LOGS.is_dir(), reason="the real logs are not beside the checkout")
CONTROLLERS = ("pp", "app", "rpp", "dwpp")
OBEYED = Response(0, 0), Response(0, 0)


@functools.cache
def runs(controller):
    table = np.genfromtxt(LOGS / f"{controller}.csv", delimiter=",", names=True)
    return [{name: table[name][table["run"] == run] for name in table.dtype.names} for run in range(10)]


def root_mean_squares(driven, responses):
    errors = [forecast_errors(run, *pair) for run, pair in zip(driven, responses, strict=True)]
    return np.sqrt(np.mean(np.hstack(errors) ** 2, axis=1))


def odometry_errors(run):
    """How far [m] from each pose the odometry puts the robot, once it has driven the 2 s to there."""
    first = np.flatnonzero(run["t"] + 2 < run["t"][-1])
    last = np.searchsorted(run["t"], run["t"][first] + 2)
    steps = [
        ((place := run[f"{of}x"] + 1j * run[f"{of}y"])[last] - place[first])
        * np.exp(-1j * run[f"{of}yaw"][first])
        for of in ("", "odom_")
    ]
    return np.abs(steps[0] - steps[1])


@pytest.mark.parametrize(("seen", "unseen"), [(slice(0, 5), slice(5, 10)), (slice(5, 10), slice(0, 5))])
def test_a_fit_on_one_path_forecasts_the_other(seen, unseen):
    known, driven = ([run for name in CONTROLLERS for run in runs(name)[part]] for part in (seen, unseen))
    known = [run | {"run": np.full(len(run["t"]), number)} for number, run in enumerate(known)]
    found = identify(as_log({name: np.hstack([run[name] for run in known]) for name in known[0]})).dynamics
    fitted = root_mean_squares(driven, [(found.speed, found.turn)] * len(driven))
    assert fitted[1] < root_mean_squares(driven, [OBEYED] * len(driven))[1] / 2
    # The localiser's corrections are most of the error of place, and no forecast can foresee them.
    assert fitted[0] < 1.1 * np.sqrt(np.mean(np.hstack([odometry_errors(run) for run in driven]) ** 2))


@pytest.mark.parametrize("controller", CONTROLLERS)
def test_the_wheelchair_gets_no_dead_band_saturation_or_overshoot(controller):
    for axis in identify(LOGS / f"{controller}.csv").dynamics.axes.values():
        assert (axis.dead_band, axis.saturation, axis.overshoot) == (0, None, 0)


@pytest.mark.skipif(not TURTLEBOT.is_dir(), reason="the recordings are not beside the checkout")
def test_a_turtlebots_top_speed_is_no_gain_and_it_drives_no_worse_for_its_profile():
    robot = Robot(radius=0.3, limits=Limits(0.5), simulation=Simulation(saturation=0.306, acceleration=0.9))
    learned = identify(TURTLEBOT, base=dataclasses.replace(robot, simulation=None)).profile()
    speed, turn = learned.dynamics.speed, learned.dynamics.turn
    assert (speed.gain, turn.gain, speed.saturation) == pytest.approx((1, 1, 0.306), rel=0.05)
    assert learned.errors.at(0.3).across < 0.03
    assert_no_worse(robot, learned)


def test_the_wheelchair_drives_no_worse_for_its_profile():
    """The simulated one has the response that the logs' own notes give."""
    truth = Simulation(0.05, 0.06, turn_response_time=0.09, acceleration=0.52, turn_acceleration=0.98)
    robot = Robot(
        radius=0.3, limits=Limits(0.5), simulation=dataclasses.replace(truth, gain=0.98, turn_gain=0.93)
    )
    learned = identify(LOGS / "pp.csv", base=robot).profile()
    assert_no_worse(robot, dataclasses.replace(learned, errors=None))


def test_a_robot_that_slows_for_corners_is_not_learned_to_be_safer_when_faster():
    errors = identify(LOGS / "dwpp.csv").errors
    assert errors.at(0.47).across >= errors.at(0.36).across
