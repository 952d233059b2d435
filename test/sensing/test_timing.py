"""Sweeps that take time, and stamps that are off, against the simulator's true walls."""

import math

import numpy as np
import pytest

from nustar_ros.sensing.scan import Scan
from nustar_ros.simulation.rangers import Laser, mounted
from support.driving import FLAWLESS, behaving
from support.traffic import ROUND
from support.watching import Watch
from support.worlds import drawn

EXACT = behaving(ROUND, **vars(FLAWLESS))
ROOM = drawn(5, 7)


def smear(watch):
    """How far [m] the furthest tenth of what is remembered lies from the room's walls."""
    points = watch.sensed()
    gaps = np.abs([points.real, points.real - 5, points.imag, points.imag - 7]).min(axis=0)
    assert len(gaps) > 300
    return np.percentile(gaps, 90)


def weave(watch, seconds):
    for turn in range(seconds):
        watch.run(1, command=(0.1, (1.2, 0, -1.2, 0)[turn % 4]))


@pytest.mark.parametrize("mount", [mounted(z=0.2), mounted(0.2, 0.1, 0.2, yaw=2, roll=math.pi)])
@pytest.mark.parametrize("command", [(0, 1.5), (0.8, 0.6)])
def test_walls_stay_straight_in_the_sweep_of_a_robot_on_the_move(mount, command):
    watch = Watch(Laser(mount=mount, rate=5, noise=0, delay=0.04), EXACT, ROOM, mapped=False)
    watch.run(1.5, command=command)
    watch.surroundings.memory.clear()
    watch.run(0.2, command=command)
    assert smear(watch) < 0.015


@pytest.mark.parametrize(("sweep", "delay"), [(1, 0.2), (-1, 0.1), (0, 0.3)])
def test_a_late_stamp_and_a_sweep_that_runs_backwards_are_learned(sweep, delay):
    watch = Watch(Laser(rate=7, sweep=sweep, delay=delay), EXACT, ROOM, mapped=False)
    smears = []
    for seconds in (0, 12):
        weave(watch, seconds)
        watch.run(0.7, command=(0, 1.5))
        watch.surroundings.memory.clear()
        watch.run(0.2, command=(0, 1.5))
        smears.append(smear(watch))
    assert smears[0] > 0.15
    assert smears[1] < 0.05


def test_a_driver_that_stamps_the_start_of_its_sweep_is_understood_at_once():
    def from_the_start(scan):
        return Scan(**vars(scan) | {"stamp": scan.stamp - scan.duration})

    watch = Watch(Laser(rate=5, noise=0, delay=0), EXACT, ROOM, mapped=False)
    watch.run(0.4, command=(0, 0))
    watch.surroundings, watch.tamper = type(watch.surroundings)(EXACT, watch.tracker), from_the_start
    watch.run(1, command=(0, 1.5))
    watch.surroundings.memory.clear()
    watch.run(0.2, command=(0, 1.5))
    assert smear(watch) < 0.015


@pytest.mark.parametrize("seed", range(3))
def test_wheels_that_slip_are_not_taken_for_an_offset(seed):
    watch = Watch(Laser(), behaving(ROUND, turn_slip=0.15), ROOM, seed=seed)
    for turn in range(12):
        watch.run(0.5, command=(0.5, (0.9, 1.5, 0.6)[turn % 3]))
        error = np.subtract(watch.tracker.pose_at(0, watch.world.time), watch.world.pose)
        assert abs(math.remainder(error[2], math.tau)) < 0.12


@pytest.mark.parametrize("time_increment", [math.nan, math.inf, 0.1])
def test_a_sweep_of_impossible_length_is_taken_as_an_instant(time_increment):
    assert Scan(0, 0, 0.01, np.ones(360), 0.1, 8, time_increment=time_increment).duration == 0
