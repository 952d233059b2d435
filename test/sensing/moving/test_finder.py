"""What is taken to move, against the simulator's truth. The robot drives by fixed commands."""

import dataclasses
import math

import numpy as np
import pytest

from nustar_ros.sensing.moving import finder
from nustar_ros.simulation.obstacles import Disc
from nustar_ros.simulation.rangers import DepthCamera, Laser, mounted
from support.driving import behaving
from support.traffic import ROUND
from support.watching import Watch
from support.worlds import drawn


@pytest.mark.parametrize("velocity", [1.2j, -1.0, 0.5, -0.6 - 0.6j])
@pytest.mark.parametrize("sensor", [Laser(), DepthCamera(mount=mounted(0.1, z=0.4), columns=160, rows=40)])
def test_a_walker_is_found_within_a_second_with_their_velocity(sensor, velocity):
    def walking(now):
        place = 5 + 4j + velocity * (now - 1)
        return [Disc(place.real, place.imag, 0.25, 1.7)]

    watch = Watch(sensor)
    (mover,) = watch.run(1.0, walking)
    assert abs(mover.velocity - velocity) < 0.2
    assert np.abs(mover.points - (5 + 4j)) == pytest.approx(0.25, abs=0.1)


def test_two_legs_are_one_person_and_no_odometry_is_needed():
    def legs(now):
        return [Disc(5 + side * 0.1, 2 + now + side * 0.22 * np.sin(6 * now), 0.07) for side in (1, -1)]

    watch = Watch(Laser(beams=720), behaving(ROUND, odometry=False))
    watch.run(1, legs, (0.2, 0))
    watch.ever.clear()
    watch.run(1.5, legs, (0.2, 0))
    assert 24 <= len(watch.ever) <= 40
    assert abs(np.mean([each.velocity for each in watch.ever]) - 1j) < 0.25


def test_posts_walls_a_box_that_lands_and_the_localisers_jumps_do_not_move():
    watch = Watch(robot=behaving(ROUND, turn_slip=0.12))
    for x, y in np.random.default_rng(0).uniform((1, 0.5), (11, 2.5), (12, 2)):
        watch.world.add_obstacle(x, y if x % 1 < 0.5 else 8 - y, 0.03 + x / 60)
    watch.run(2, command=(0.8, 0.15))
    watch.world.add_box(8, 4, 0.6, 0.9, 0.3)
    for watch.jump in ((0.3, -0.2, 0.1), (1.0, 1.0, -0.5), (0, 0, 0)):
        watch.run(1.5, command=(0.6, -0.1))
    watch.run(2, command=(0, 1.5))
    assert not watch.ever


def test_posts_do_not_move_when_two_views_are_laid_over_each_other_wrongly(monkeypatch):
    def askew(new, *_):
        return new._replace(pose=(*new.pose[:2], new.pose[2] + 0.02))

    monkeypatch.setattr(finder, "registered", askew)
    watch = Watch(Laser(beams=720))
    for x in range(3, 9):
        watch.world.add_obstacle(x, 2.5, 0.15)
    # Views are laid over each other only once something has changed.
    watch.run(2.5, lambda now: [Disc(4 + now, 6, 0.25)])
    walking = [each.points.imag.mean() for each in watch.ever if each.velocity]
    assert len(walking) > 20
    assert min(walking) > 5


def test_the_planner_hears_of_someone_only_once_they_have_stood_for_a_moment():
    def stopping(now):
        return [Disc(5, 2 + min(now, 2), 0.25)]

    watch = Watch()
    assert watch.run(2.5, stopping, (0, 0))
    assert not len(watch.surroundings.memory.unmapped())
    assert not watch.run(1.8, stopping, (0, 0))
    known = watch.surroundings.memory.unmapped() @ (1, 1j)
    assert len(known) > 10
    assert np.abs(known - (5 + 4j)).max() < 0.4


def test_a_crowd_on_an_open_floor_is_not_taken_for_landmarks():
    starts = np.random.default_rng(1).uniform((-2, 1.5), (12, 6.5), (24, 2)) @ (1, 1j)

    def crowd(now):
        return [Disc(each.real - 1.3 * now, each.imag, 0.25) for each in starts if abs(each.imag - 4) > 0.7]

    watch = Watch(Laser(range_max=3.5))
    watch.world.place((4, 4, 0))
    watch.run(3, crowd, (0.9, 0))
    errors = [abs(each.velocity + 1.3) for each in watch.ever if each.velocity]
    assert len(errors) > 300
    assert np.percentile(errors, 90) < 0.4


def test_someone_who_stands_by_is_heeded_only_while_others_walk():
    def two(now):
        return [Disc(4, 5, 0.25), Disc(5, 1 + min(now, 1.5), 0.25)]

    watch = Watch()
    assert sorted(bool(each.velocity) for each in watch.run(1.4, two, (0, 0))) == [False, True]
    assert not watch.run(3, two, (0, 0))


def test_the_miss_of_one_who_wanders_is_put_down_to_one_who_walks_straight_too():
    def straight(now):
        return [Disc(8, 1 + 0.7 * now, 0.25, 1.7)]

    def both(now):
        return [*straight(now), Disc(5 + np.cos(1.2 * now), 2 + np.sin(1.2 * now), 0.25, 1.7)]

    (alone,) = Watch().run(8, straight, (0, 0))
    assert alone.miss < 0.3
    assert [mover.miss > 0.5 for mover in Watch().run(8, both, (0, 0))] == [True, True]


@pytest.mark.parametrize("seed", range(2))
def test_unmapped_chairs_and_walls_do_not_move_for_a_slow_laser_that_drops_much(seed):
    watch = Watch(Laser(rate=5, range_max=5, dropouts=0.15, delay=0.12), mapped=False, seed=seed)
    for x, y in np.random.default_rng(seed).uniform((1, 0.5), (11, 2.5), (10, 2)):
        watch.world.add_furniture(x, y if x % 1 < 0.5 else 8 - y, 0.45, 0.45, x)
    for turn_rate in (0, 0.5, -0.5, -0.5, 0.5, 0) * 2:
        watch.run(1.5, command=(0.3, turn_rate))
        assert not len(watch.surroundings.memory.panes())
    assert not watch.ever


def test_what_is_wrongly_taken_to_move_is_still_known_when_it_has_left_the_view():
    def shaken(now):
        return [Disc(3.5, 4 + 0.8 * np.clip(now - 1, 0, 0.6), 0.1)]

    def looking_back(scan):
        return dataclasses.replace(scan, ranges=scan.ranges[:90])

    watch = Watch()
    assert watch.run(1.8, shaken, (0, 0))
    watch.tamper = looking_back
    assert not watch.run(3, shaken, (0, 0))
    assert np.abs(watch.sensed() - (3.5 + 4.48j)).min() < 0.15


def test_a_walker_leaves_no_trail_where_the_driver_gives_nan_for_no_echo():
    watch = Watch(Laser(range_max=3, no_echo=math.nan))
    assert watch.run(2.5, lambda now: [Disc(3.5, 2.5 + now, 0.25)], (0, 0))
    assert not watch.run(4, lambda now: [Disc(3.5, 2.5 + now, 0.25)], (0, 0))
    assert (watch.sensed().real < 1).all()


def test_people_in_file_are_all_found_against_nothing_but_silence():
    def in_file(now):
        return [Disc(4, 0.5 - 1.2 * each + 1.5 * now, 0.25) for each in range(8)]

    watch = Watch(Laser(range_max=3.5), grid=dataclasses.replace(drawn(40, 40), origin=(-20, -20, 0)))
    watch.run(2, in_file, (0, 0))
    for _ in range(8):
        found = np.array([each.points.mean() for each in watch.run(0.5, in_file, (0, 0)) if each.velocity])
        for person in (each for each in in_file(watch.world.time) if abs(each.y - 4) < 1):
            assert np.abs(found - complex(person.x, person.y)).min() < 0.4
