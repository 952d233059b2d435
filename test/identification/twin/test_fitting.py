import dataclasses
import math

import numpy as np
import pytest
from scipy import signal

from nustar_ros.errors import InputError
from nustar_ros.experiments.calibration import hall, identified
from nustar_ros.identification.advice import lacking_from
from nustar_ros.identification.estimate import identify
from nustar_ros.identification.online import OnlineIdentifier
from nustar_ros.identification.twin.fitting import fit_twin
from nustar_ros.robot.profile import Limits, Response, Robot
from nustar_ros.robot.response import dynamics_of, stopping_distance
from nustar_ros.simulation.simulator import Simulator
from support.driving import SEGWAY, SMALL, room
from support.joystick import STEP, joystick, stick
from support.logs import as_log, as_rows

CAUTIOUS = Robot(radius=0.3, limits=Limits(0.8, reaction_time=0.9))


@pytest.mark.parametrize("rate", [10, 40])
@pytest.mark.parametrize(
    ("speed", "turn"),
    [
        (Response(0.05, 0.15), Response(0.05, 0.1)),
        (Response(0.3, 0.6, 0.85), Response(0.15, 0.3, 1.15)),
        (Response(0.1, 0.25, 1.1, dead_band=0.12), Response(0.1, 0.15, 0.8, dead_band=0.25)),
        (Response(0.15, 0.2, acceleration=0.6), Response(0.1, 0.1, acceleration=2.0)),
    ],
    ids=["brisk", "sluggish", "dead bands", "limited"],
)
def test_two_minutes_with_a_joystick_give_back_the_response(speed, turn, rate):
    found = identify(as_log(joystick(speed, turn, rate=rate))).dynamics
    for fitted, true in ((found.speed, speed), (found.turn, turn)):
        assert fitted.delay_s + fitted.lag_s == pytest.approx(true.delay_s + true.lag_s, abs=0.05)
        assert fitted.gain == pytest.approx(true.gain, abs=0.03)
        assert fitted.dead_band == pytest.approx(true.dead_band, abs=0.03)
        if true.acceleration < 1000:
            assert fitted.acceleration == pytest.approx(true.acceleration, rel=0.15)


def test_the_limits_stay_the_users_and_every_band_is_marked_as_the_twins():
    result = identify(as_log(joystick(top=0.5)), base=CAUTIOUS)
    profile = result.profile()
    assert profile.limits == CAUTIOUS.limits
    assert all(band.twin for band in profile.errors.bands)
    assert profile.errors.bands[-1].speed == CAUTIOUS.limits.speed
    assert profile.errors.bias > 0
    assert any("No route was followed" in sentence for sentence in lacking_from(result))


def test_the_twin_has_the_logs_response_and_noise():
    log = joystick(Response(0.2, 0.5, 0.9), rate=10, noise=0.03, yaw_noise=0.04)
    twin = identify(as_log(log)).profile().simulation
    assert twin.command_delay + twin.response_time == pytest.approx(0.7, abs=0.05)
    assert (twin.gain, twin.pose_rate) == pytest.approx((0.9, 10), abs=0.03)
    assert (twin.pose_noise, twin.yaw_noise) == pytest.approx((0.03, 0.04), rel=0.15)


def test_braking_gets_bolder_only_after_several_stops():
    random, quick = np.random.default_rng(0), Response(0.05, 0.15)
    t = np.arange(0, 120, STEP)
    never_stopping = np.where(t > 1, stick(random, 120, (0.5, 0.8), rests=0).clip(0.5), 0)
    thin = joystick(quick, commands=(never_stopping, stick(random, 120, (-1, 1))))
    results = [identify(as_log(log), base=CAUTIOUS) for log in (thin, joystick(quick))]
    before = stopping_distance(dynamics_of(CAUTIOUS).speed, 0.8)
    doubted, trusted = (stopping_distance(each.profile().dynamics.speed, 0.8) for each in results)
    assert doubted >= before
    assert trusted == pytest.approx(0.8 * 0.2, abs=0.06)
    assert "0 stops from speed" in lacking_from(results[0])[0]


def test_a_slower_robot_is_believed_without_any_stop():
    random = np.random.default_rng(0)
    commands = stick(random, 120, (0.4, 0.8), rests=0), stick(random, 120, (-1, 1))
    bold = Robot(radius=0.3, limits=Limits(0.8, deceleration=3, reaction_time=0.1))
    learned = identify(as_log(joystick(Response(0.3, 0.7), commands=commands)), base=bold).profile()
    assert stopping_distance(learned.dynamics.speed, 0.8) == pytest.approx(0.8, abs=0.15)


@pytest.mark.parametrize("fault", ["degrees", "another robot's", "parked"])
def test_commands_that_do_not_explain_the_poses_are_refused(fault):
    log = joystick(seconds=60)
    if fault == "parked":
        log |= {"x": 0 * log["x"], "y": 0 * log["y"], "yaw": 0 * log["yaw"]}
    else:
        log["yaw"] = np.degrees(log["yaw"]) if fault == "degrees" else joystick(seconds=60, seed=5)["yaw"]
    with pytest.raises(InputError, match="do not explain the poses"):
        identify(as_log(log))


def test_a_covariance_is_only_a_bound_on_the_bias():
    log = joystick()
    assert identify(as_rows(log, pose_std=0.05)).errors.bias == pytest.approx(0.05, abs=0.005)
    loose = identify(as_rows(log, pose_std=0.38))
    assert (loose.bias_source, loose.errors.bias) == ("measured", pytest.approx(0.01, abs=0.005))


def corrected(spread):
    """A log whose poses are the odometry's, and an error of that `spread` [m] that changes every 0.15 m."""
    log, random = joystick(noise=0, yaw_noise=0), np.random.default_rng(0)
    places = log["x"] + 1j * log["y"]
    updates = (np.cumsum(np.abs(np.diff(places, prepend=0))) // 0.15).astype(int)
    kept, kicks = math.exp(-0.15 / 3), random.normal(size=(updates[-1] + 1, 2)) @ [1, 1j]
    poses = places + signal.lfilter([spread * math.sqrt(1 - kept**2)], [1, -kept], kicks)[updates]
    return log | {
        "odom_x": log["x"],
        "odom_y": log["y"],
        "odom_yaw": log["yaw"],
        "x": poses.real,
        "y": poses.imag,
    }


def test_a_localiser_that_corrects_the_odometry_gets_twice_what_its_corrections_show():
    log = corrected(0.015)
    biases = [identify(as_rows(log, pose_std=reported)).errors.bias for reported in (0.075, 0.085, 0.38)]
    assert biases == pytest.approx([0.03] * 3, rel=0.3)
    assert len(set(biases)) == 1


def test_such_a_localiser_is_never_taken_to_be_worse_than_it_or_the_user_says():
    assert identify(as_rows(corrected(0.03), pose_std=0.04)).errors.bias == pytest.approx(0.04, abs=0.001)
    assert identify(as_rows(corrected(0.03), pose_std=0.1), bias=0.02).errors.bias == 0.02


def by_hand(robot, seconds, seed=0):
    """The log of a simulated robot under a random joystick."""
    random, rows = np.random.default_rng(seed), []
    sticks = [stick(random, seconds, top)[:: round(0.05 / STEP)] for top in ((0, 0.8), (-1, 1))]
    simulator = Simulator(room(200, 200, resolution=1.0), robot, (100, 100, 0), seed)
    for command in zip(*sticks, strict=True):
        simulator.command(*command)
        rows += [(stamp, *pose) for stamp, pose in simulator.step(0.05).fixes]
    t, x, y, yaw = np.transpose([row for row in rows if row[0] > 0])
    held = (t / 0.05 + 1e-6).astype(int)
    return {
        "t": t,
        "x": x,
        "y": y,
        "yaw": yaw,
        "cmd_speed": sticks[0][held],
        "cmd_turn_rate": sticks[1][held],
    }


@pytest.mark.parametrize("robot", [SEGWAY, SMALL.overridden(speed=0.6)], ids=["Segway", "small"])
def test_the_twin_strays_about_as_far_as_the_robot_does_on_a_route(robot):
    unknown = dataclasses.replace(robot, errors=None, simulation=None)
    foreseen = identify(as_log(by_hand(robot, 240)), base=unknown).errors
    driven = identified(robot, hall(robot)).errors
    strays = [math.hypot(each.at(robot.limits.speed).across, each.bias) for each in (foreseen, driven)]
    assert 0.65 < strays[0] / strays[1] < 1.6


def test_online_the_response_is_learned_and_a_loose_covariance_is_not():
    online = OnlineIdentifier(CAUTIOUS)
    for row in as_rows(joystick(Response(0.1, 0.3, 0.9)), pose_std=0.38, status="idle"):
        online.add(row)
        if log := online.recent.due():
            online.take_twin(fit_twin(log))
    speed = online.model.dynamics.speed
    assert (speed.delay_s + speed.lag_s, speed.gain) == pytest.approx((0.4, 0.9), abs=0.05)
    assert 0 < online.model.errors.bias < 0.05
    assert online.model.limits == CAUTIOUS.limits
