"""What a beam without an echo is worth."""

import dataclasses
import math
from types import SimpleNamespace

import numpy as np
import pytest

from nustar_ros.geometry.transforms import TransformBuffer
from nustar_ros.robot.sources import Source
from nustar_ros.sensing.inputs import Mounts, SensorInputs
from nustar_ros.simulation.rangers import Laser
from support.driving import room
from support.watching import Watch
from support.worlds import drawn

ROOM = room(6, 8)
FIELD = dataclasses.replace(drawn(40, 40), origin=(-20, -20, 0))
AT_REST = {"command": (0, 0)}


def giving(value, beams=slice(None)):
    def tamper(scan):
        ranges = scan.ranges.copy()
        ranges[beams] = value
        return dataclasses.replace(scan, ranges=ranges)

    return tamper


def before_a_crate(grid, **options):
    watch = Watch(grid=grid, **options)
    crate = watch.world.add_box(3.7, 4, 0.4, 0.4)
    watch.run(1.5, **AT_REST)
    return watch, crate


def knows_the_crate(watch):
    return np.count_nonzero(np.abs(watch.sensed() - (3.5 + 4j)) < 0.25) > 10


@pytest.mark.parametrize("mapped", [True, False])
@pytest.mark.parametrize("value", [math.inf, 0.0, 8.0, 0.06], ids=["inf", "zero", "range_max", "covered"])
def test_a_laser_that_hears_none_of_a_room_is_blind_and_forgets_nothing_until_it_hears_again(value, mapped):
    watch, _ = before_a_crate(ROOM, mapped=mapped)
    watch.tamper = giving(value)
    watch.run(0.2, **AT_REST)
    assert not watch.problem()
    watch.run(3, **AT_REST)
    assert watch.problem() == "the laser is blind: it hears nothing where there are walls (scan)"
    assert knows_the_crate(watch)
    watch.tamper = lambda scan: scan
    watch.run(0.1, **AT_REST)
    assert not watch.problem()


@pytest.mark.parametrize(
    ("grid", "blind"), [(ROOM, True), (FIELD, False), (drawn(6, 8, solid=True, value=-1), False)]
)
def test_a_laser_that_never_echoes_is_blind_only_where_the_map_has_walls(grid, blind):
    watch = Watch(grid=grid)
    watch.tamper = giving(math.inf)
    watch.run(1, **AT_REST)
    assert ("blind" in watch.problem()) == blind


def test_in_an_open_field_a_laser_that_loses_its_only_echo_drives_on_but_keeps_clear_of_it():
    watch, _ = before_a_crate(FIELD)
    watch.tamper = giving(math.inf)
    watch.run(5, **AT_REST)
    assert not watch.problem()
    assert knows_the_crate(watch)


def test_silence_clears_more_slowly_than_an_echo_from_beyond():
    def seconds_to_clear(grid):
        watch, crate = before_a_crate(grid)
        watch.world.add_obstacle(2, 6, 0.3)
        watch.world.remove_obstacle(crate)
        while knows_the_crate(watch) and watch.world.time < 5:
            watch.run(0.1, **AT_REST)
        return watch.world.time - 1.5

    assert seconds_to_clear(ROOM) + 0.2 < seconds_to_clear(FIELD) < 1


def test_a_crate_that_goes_dark_before_a_wall_stays_since_the_wall_would_echo():
    watch, _ = before_a_crate(ROOM)
    watch.tamper = giving(math.inf, slice(150, 210))
    watch.run(4, **AT_REST)
    assert not watch.problem()
    assert knows_the_crate(watch)


def test_single_dropouts_leave_no_holes_in_a_wall():
    watch = Watch(Laser(dropouts=0), grid=ROOM)
    watch.tamper = giving(0.0, slice(None, None, 2))
    watch.run(0.1, **AT_REST)
    wall = 0.03 + 1j * np.linspace(3, 3.9, 40)
    assert np.abs(wall[:, None] - watch.sensed()).min(axis=1).max() < 0.06


def test_what_was_seen_before_the_bases_height_was_known_is_still_cleared():
    watch, crate = before_a_crate(ROOM)
    mounts = Mounts(TransformBuffer().lookup, "base_link")
    inputs = SensorInputs(watch.surroundings, {"scan": [Source("scan")]}, mounts)

    def through_a_message(scan):
        stamp = SimpleNamespace(sec=0, nanosec=1e9 * scan.stamp)
        message = SimpleNamespace(header=SimpleNamespace(frame_id="", stamp=stamp), **vars(scan))
        return inputs.readings("scan", message)[0]

    watch.surroundings.memory.clear()
    watch.tamper = through_a_message
    watch.run(0.5, **AT_REST)
    assert knows_the_crate(watch)
    mounts.note_odometry(0.08)
    watch.world.remove_obstacle(crate)
    watch.run(1, **AT_REST)
    assert not knows_the_crate(watch)
