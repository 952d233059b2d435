import contextlib
import dataclasses
import pickle

import numpy as np
import pytest

from nustar_ros.errors import InputError
from nustar_ros.identification.change import really_changed
from nustar_ros.identification.estimate import identify
from nustar_ros.identification.online import OnlineIdentifier
from nustar_ros.maps.grid import Grid
from nustar_ros.robot.profile import ErrorBand, Errors, Robot
from support.logs import as_log, as_rows, drive, straight

SLOW, FAST = {"speed": 0.22, "across": 0.04}, {"speed": 1.0, "across": 0.14}


def leg(start, seconds, controller="nustar", **driving):
    columns = drive(seconds=seconds, lattice=0j, noise=0.02, **driving)
    return as_rows(columns | {"t": columns["t"] + start}, cell=0.2, mission=start, controller=controller)


def fed(online, rows):
    return [(row.t, online.gamma, online.model) for row in rows if online.add(row)]


def test_it_agrees_with_the_identification_of_the_whole_log():
    rows, online = leg(0, 118, **FAST), OnlineIdentifier(Robot())
    fed(online, rows)
    whole = identify([row for row in rows if row.t < 110])
    assert (online.gamma, online.delay) == pytest.approx((whole.gamma, whole.delay), abs=1e-3)
    assert online.robot.errors.bands[0].across == pytest.approx(whole.errors.bands[0].across, rel=0.05)


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("after", [FAST, SLOW | {"across": 0.14, "length": 0.2}], ids=["speed", "floor"])
def test_gamma_falls_and_settles_within_a_minute_of_a_change(after, seed):
    online = OnlineIdentifier(Robot())
    fed(online, leg(0, 150, **SLOW, seed=seed))
    assert online.gamma > 0.98
    fed(online, leg(150, 60, **after, seed=seed))
    lasting = identify(as_log(drive(seconds=1500, lattice=0j, noise=0.02, **after)), cell=0.2).gamma
    assert lasting < 0.87
    assert online.gamma == pytest.approx(lasting, abs=0.06)
    assert online.model.errors.at(after["speed"]).across == pytest.approx(0.14, rel=0.35)


def test_a_steady_robot_seldom_gets_a_new_model():
    history = fed(OnlineIdentifier(Robot()), leg(0, 1200, speed=0.5, across=0.08))
    assert len(history) > 230
    assert len({id(model) for _, _, model in history if model.errors}) <= 2


def test_memory_is_bounded_while_driving_and_while_parked():
    online = OnlineIdentifier(Robot())
    fed(online, leg(0, 400, **FAST))
    size = len(pickle.dumps(online))
    fed(online, leg(400, 600, **FAST))
    gamma = online.gamma
    fed(online, [row._replace(status="idle") for row in leg(1000, 600, **SLOW)])
    assert len(pickle.dumps(online)) < 1.2 * size
    assert online.gamma == pytest.approx(gamma, abs=0.02)


def test_it_goes_on_when_the_clock_jumps_back():
    online = OnlineIdentifier(Robot())
    fed(online, leg(1.7e9, 60, **SLOW))
    assert fed(online, leg(0, 60, **FAST))[-1][1] < 0.9


def test_what_it_began_with_stays_for_other_speeds_but_not_for_another_controller():
    old = Errors((ErrorBand(0.22, 0.01, 0.01, 1), ErrorBand(0.9, 0.01, 0.01, 1)), 0.03, "nustar")
    same, other = OnlineIdentifier(Robot(errors=old)), OnlineIdentifier(Robot(errors=old))
    fed(same, leg(0, 60, **FAST))
    fed(other, leg(0, 60, "mppi", **FAST))
    assert [band.speed for band in same.model.errors.bands] == pytest.approx([0.22, 1], abs=0.05)
    assert [band.speed for band in other.model.errors.bands] == pytest.approx([1], abs=0.05)
    assert (other.model.errors.controller, other.model.errors.bias) == ("mppi", 0.03)


def test_a_region_is_remembered_long_after_the_robot_has_left_it():
    online = OnlineIdentifier(Robot(), regions=Grid(np.full((1, 1), 4), 30, (0, -15, 0)))
    spread = {"across": lambda place: np.where(place.real < 30, 0.15, 0.03)}
    fed(online, leg(0, 500, route=straight(), length=0.3, **spread))
    errors = online.model.errors
    assert (errors.at(0.5, 4).across, errors.at(0.5).across) == pytest.approx((0.15, 0.03), rel=0.3)


def measured(across, distance=500.0, **others):
    return Errors((ErrorBand(0.5, 0.05, across, 1.0, distance=distance),), **others)


@pytest.mark.parametrize(
    ("old", "new", "changed"),
    [
        (None, None, False),
        (None, measured(0.08), True),
        (measured(0.08), measured(0.09), False),
        (measured(0.08), measured(0.12), True),
        (measured(0.12), measured(0.08), True),
        (measured(0.08), measured(0.12, distance=6), False),
        (measured(0.002), measured(0.008), False),
        (measured(0.08), measured(0.08, bias=0.05), True),
        (measured(0.08), measured(0.08, regions={3: measured(0.085).bands}), False),
        (measured(0.08), measured(0.08, regions={3: measured(0.2).bands}), True),
        (measured(0.08), Errors((dataclasses.replace(measured(0.08).bands[0], across_mean=0.1),)), True),
    ],
)
def test_only_a_change_beyond_chance_and_large_enough_to_matter_is_real(old, new, changed):
    assert really_changed(old, new) is changed


def mangled(seed):
    """A log with wild values, holes and repeats, at any rate."""
    random = np.random.default_rng(seed)
    columns = drive(
        seconds=random.choice([12, 45]),
        rate=random.choice([1, 3, 20]),
        speed=random.choice([0.04, 0.5, 4]),
        lattice=random.choice([None, 0j]),
        noise=random.choice([0, 0.3]),
        with_route=random.random() < 0.5,
    )
    del columns["gamma"]
    for name in random.choice(list(columns), 3):
        rows = random.random(len(columns[name])) < random.choice([0.01, 0.3, 1])
        columns[name] = np.where(rows, random.choice([np.nan, 0, -3, 1e8]), columns[name])
    return columns


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("seed", [*range(40), 152, 225, 232])
def test_a_mangled_log_gives_a_valid_estimate_or_a_message_and_never_stops_the_online_one(seed):
    rows = as_rows(mangled(seed), cell=0.2)
    gammas = [gamma for _, gamma, _ in fed(OnlineIdentifier(Robot()), rows)]
    with contextlib.suppress(InputError):
        result = identify(rows)
        assert result.gamma_interval[0] - 1e-3 <= result.gamma <= result.gamma_interval[1] + 1e-3
        gammas.append(result.gamma)
    assert all(0.11 <= gamma <= 1 for gamma in gammas)
