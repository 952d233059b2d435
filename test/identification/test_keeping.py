import dataclasses

import pytest

from nustar_ros.identification.estimate import identify
from nustar_ros.identification.online import OnlineIdentifier
from nustar_ros.robot.profile import ErrorBand, Errors, Response
from support.driving import SMALL
from support.joystick import joystick
from support.logs import as_log, as_rows
from support.overriding import learned_online, overridden_mission

BANDS = (ErrorBand(0.3, 0.02, 0.03, 1), ErrorBand(0.9, 0.05, 0.08, 1))
MEASURED = dataclasses.replace(SMALL, errors=Errors(BANDS, bias=0.06, regions={3: BANDS}))


def test_a_measured_bias_and_the_speeds_and_regions_that_were_not_driven_stay():
    rows = overridden_mission(MEASURED, None, since=0, until=0, seconds=60)
    result = identify(rows, base=MEASURED)
    assert result.bias_source == "profile"
    history = learned_online(MEASURED, rows)
    assert {each.errors.bias for each in history} == {0.06}
    for errors in (result.errors, history[-1].errors):
        assert (errors.bias, errors.bands[-1], errors.regions) == (0.06, BANDS[1], {3: BANDS})
        assert errors.at(0.3).across < 0.02
    assert identify(rows, base=MEASURED, bias=0.02).errors.bias == 0.02


def test_a_log_raises_a_measured_bias():
    assert identify(as_rows(joystick(), pose_std=0.08), base=MEASURED).errors.bias > 0.07


def test_a_drive_by_hand_leaves_measured_errors_as_they_are():
    assert identify(as_log(joystick()), base=MEASURED).errors == MEASURED.errors


def test_the_users_bias_holds_from_the_start_over_a_remembered_one():
    remembered = dataclasses.replace(SMALL, errors=Errors(BANDS, bias=0.01))
    assert OnlineIdentifier(MEASURED, remembered).model.errors.bias == 0.06
    assert OnlineIdentifier(SMALL, remembered, bias=0.04).model.errors.bias == 0.04


def test_a_learned_saturation_is_tried_again_after_long_driving_under_it():
    robot = SMALL.overridden(speed=0.5)
    held_back = as_rows(joystick(Response(0.1, 0.3, saturation=0.3), top=0.5, seconds=35), status="idle")
    remembered = learned_online(robot, held_back)[-1]
    assert remembered.dynamics.speed.saturation == pytest.approx(0.3, rel=0.05)
    under_it = as_rows(joystick(top=0.3, seconds=330), status="idle")
    history = learned_online(robot, under_it, remembered)
    assert history[1].dynamics.speed.saturation and not history[-1].dynamics.speed.saturation
