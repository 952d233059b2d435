"""The mean miss of forecasts, on exact tracks whose misses follow from geometry."""

import cmath

import numpy as np
import pytest

from nustar_ros.sensing.moving.misses import Misses
from nustar_ros.sensing.moving.track import Box, Track


def watch(misses, place, velocity, times):
    track = Track(Box(place(times[0]), place(times[0])), np.empty(0, complex), times[0])
    track.moving = True
    for now in times[1:]:
        track.box, track.velocity, track.seen = Box(place(now), place(now)), velocity(now), now
        misses.add([track], now)
    return misses.mean


def circling(misses, seconds):
    """At 1 m/s round a circle of 1 m."""
    return watch(
        misses, lambda t: cmath.exp(1j * t), lambda t: 1j * cmath.exp(1j * t), np.arange(0, seconds, 0.125)
    )


def test_someone_who_keeps_straight_on_is_soon_believed():
    assert watch(Misses(), lambda t: t * (1 + 0.5j), lambda _: 1 + 0.5j, np.arange(0, 60, 0.125)) < 0.04


def test_someone_who_circles_is_missed_by_the_gap_between_the_tangent_and_the_circle():
    gap = abs(1 + 1.5j - cmath.exp(1.5j))
    assert 0.97 * gap < circling(Misses(), 120) < 1.01 * gap


def test_people_are_taken_to_wander_until_they_show_otherwise():
    assert watch(Misses(), lambda t: t + 0j, lambda _: 1, np.arange(0, 2.6, 0.125)) > 0.5


def test_what_they_have_shown_is_forgotten_after_some_minutes_with_nobody_about():
    watch(misses := Misses(), lambda t: t + 0j, lambda _: 1, np.arange(0, 60, 0.125))
    misses.add([], 360)
    assert misses.mean == pytest.approx(Misses().mean, abs=0.01)
