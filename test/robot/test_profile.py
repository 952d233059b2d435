import math

import numpy as np
import pytest

from nustar_ros.errors import InputError
from nustar_ros.geometry.footprint import outside_by, parse_footprint
from nustar_ros.robot.profile import ErrorBand, Errors, Limits, Robot

SLOW, FAST = ErrorBand(0.2, 0.02, 0.01, 0.5), ErrorBand(1.0, 0.10, 0.05, 1.5)
BOX = "[[0.4, 0.3], [-0.4, 0.3], [-0.4, -0.3], [0.4, -0.3]]"


def test_errors_are_interpolated_between_bands_in_any_order():
    band = Errors((FAST, SLOW)).at(0.6)
    assert (band.speed, band.along, band.across, band.correlation_length) == pytest.approx(
        (0.6, 0.06, 0.03, 1)
    )


def test_errors_outside_the_measured_speeds_are_taken_on_the_large_side():
    errors = Errors((FAST,))
    assert errors.at(2.0).across == pytest.approx(0.1)
    assert 0.025 < errors.at(0.0).across < errors.at(0.5).across < 0.05


def test_a_region_without_bands_has_the_overall_ones():
    errors = Errors((SLOW,), regions={7: (FAST,)})
    assert (errors.at(1.0, region=7), errors.at(0.2, region=8)) == (FAST, SLOW)


def test_a_new_size_replaces_both_radius_and_footprint():
    boxed = Robot(radius=0.2).overridden(footprint=BOX)
    assert boxed.radius == pytest.approx(0.5)
    assert boxed.overridden(radius=0.1, footprint=BOX) == boxed
    assert boxed.overridden(radius=0) == Robot(radius=0.0)


def test_a_new_speed_keeps_the_other_limits():
    assert Robot(limits=Limits(1, reaction_time=2)).overridden(speed=0.3).limits == Limits(
        0.3, reaction_time=2
    )


def test_what_is_unset_names_its_option():
    with pytest.raises(InputError, match="--radius"):
        Robot().require_radius()
    with pytest.raises(InputError, match="--speed"):
        Robot().require_limits()


@pytest.mark.parametrize("change", [{"radius": -1}, {"radius": math.nan}, {"speed": 0}, {"speed": math.inf}])
def test_impossible_overrides_are_refused(change):
    with pytest.raises(InputError, match=next(iter(change))):
        Robot().overridden(**change)


@pytest.mark.parametrize(
    "text", ["[ [4e-1,.3],\n [-0.4, +0.3], [-0.4,-0.3], [0.4,-0.3], ]", BOX[:-1] + ", [0.4, 0.3]]"]
)
def test_footprints_are_read_as_people_type_them(text):
    assert parse_footprint(text) == ((0.4, 0.3), (-0.4, 0.3), (-0.4, -0.3), (0.4, -0.3))


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("[]", "three corners"),
        ("[[0, 0], [1, 0]]", "three corners"),
        ("[[0, 0], [1, 0], [1, 1, 1]]", "three corners"),
        ("[[0, 0], [1, 0], [1, 1 1]]", "finite number"),
        ("[[0, 0], [1, 0], [nan, 1]]", "finite number"),
        ("[[0, 0], [1, 0], [2, 0]]", "no area"),
        ("[[1, 1], [-1, -1], [1, -1], [-1, 1]]", "cross"),
    ],
)
def test_bad_footprints_are_refused_with_the_cause(text, cause):
    with pytest.raises(InputError, match=cause):
        parse_footprint(text)


@pytest.mark.parametrize("order", [1, -1])
def test_distance_to_a_concave_footprint_is_signed(order):
    ell = ((0, 0), (2, 0), (2, 1), (1, 1), (1, 2), (0, 2))[::order]
    points = np.array([0.5 + 0.2j, 1.5 + 1.7j, 5 + 5j, -1 + 1j])
    assert outside_by(ell, points) == pytest.approx([-0.2, 0.5, 5, 1])
