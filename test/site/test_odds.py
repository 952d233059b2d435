"""The forecasts, against doors whose odds are known."""

import numpy as np
import pytest

from nustar_ros.site.odds import DAY, HOUR, Odds


def looks(seed, count=150, days=10):
    return np.sort(np.random.default_rng(seed).uniform(0, days * DAY, count))


@pytest.mark.parametrize("share", [0.1, 0.5, 0.9])
def test_a_door_that_is_shut_by_chance_is_given_its_share(share):
    times = looks(1, 200)
    shut = np.random.default_rng(2).random(len(times)) < share
    assert Odds(times, shut * 1.0).chance(times[-1] + 5 * HOUR) == pytest.approx(share, abs=0.1)


def test_a_door_that_is_shut_at_night_is_known_by_the_hour():
    times = looks(3)
    odds = Odds(times, 1.0 * (times % DAY > 18 * HOUR))
    assert odds.chance(10 * DAY + 12 * HOUR) < 0.1
    assert odds.chance(10 * DAY + 21 * HOUR) > 0.8


@pytest.mark.parametrize("duration", [HOUR / 2, 12 * HOUR])
def test_it_learns_for_how_long_a_door_stays_shut(duration):
    random = np.random.default_rng(4)
    changes = np.cumsum(random.exponential(duration, 200))
    times = np.sort(random.uniform(0, changes[30], 200))
    assert 1 / 3 < Odds(times, 1.0 * (changes.searchsorted(times) % 2)).duration / duration < 3


def test_a_door_that_has_always_been_shut_is_forgotten_within_a_week():
    odds = Odds(np.arange(30) * DAY, np.ones(30))
    assert odds.duration is None
    assert odds.chance(32 * DAY) > 0.9 > odds.chance(34 * DAY) > odds.chance(36 * DAY) == 0


def test_one_look_is_believed_the_next_day_but_not_for_long():
    odds = Odds(np.zeros(1), np.ones(1))
    assert odds.chance(60) > odds.chance(DAY) > 0.5
    assert odds.chance(2 * DAY) == 0


def test_a_door_that_is_found_open_after_weeks_is_believed_to_be_so():
    odds = Odds(np.arange(15) * DAY, np.append(np.ones(14), 0))
    assert odds.chance(14 * DAY + 600) < 0.5


def test_a_clock_that_is_set_back_keeps_the_looks():
    assert Odds(np.array([500.0]), np.ones(1)).chance(1.0) > 0.5
