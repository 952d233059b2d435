import math

import numpy as np
import pytest

from nustar_ros.maps.grid import Grid
from nustar_ros.simulation.obstacles import Disc
from nustar_ros.simulation.rangers import DepthCamera, Laser, mounted
from nustar_ros.simulation.simulator import Simulator
from support.driving import IDEAL, behaving, room

FLOOR = Grid(np.zeros((400, 400), dtype=np.int8), 1.0, (-200, -200, 0))
LONG = IDEAL.overridden(footprint=[[0.6, 0.25], [-0.6, 0.25], [-0.6, -0.25], [0.6, -0.25]])
# The bearings of a laser with 181 beams over the front half.
FRONT = np.radians(np.arange(-90, 91))


def front_laser(mount, **faults):
    return Laser("front", mount, math.pi, 181, noise=0, dropouts=0, **faults)


def seen_by(sensor, simulator):
    simulator.add_sensor(sensor)
    return simulator.step(0.1).others[-1]


def test_a_rear_laser_measures_from_its_own_mount():
    simulator = Simulator(room(6, 6), IDEAL, (3, 2, math.pi / 2))
    mount = mounted(-0.2, 0.1, 0.3, yaw=math.pi)
    scan = seen_by(Laser("rear", mount, math.radians(60), 61, noise=0, dropouts=0), simulator)
    assert scan.sensor == "rear"
    assert scan.mount == pytest.approx(
        np.array([[-1, 0, 0, -0.2], [0, -1, 0, 0.1], [0, 0, 1, 0.3], [0, 0, 0, 1]])
    )
    assert (scan.angle_min, scan.angle_increment) == pytest.approx(np.radians([-30, 1]))
    assert scan.ranges == pytest.approx(1.75 / np.cos(FRONT[60:121]))


def test_a_tilted_laser_sees_the_floor_and_the_top_of_a_pallet():
    simulator = Simulator(FLOOR, IDEAL, (0, 0, 0))
    laser = front_laser(mounted(z=0.5, pitch=0.3))
    to_floor = 0.5 / (math.sin(0.3) * np.cos(FRONT))
    assert seen_by(laser, simulator).ranges[20:161] == pytest.approx(to_floor[20:161])
    simulator.add_box(1.3, 0, 1, 1, height=0.15)
    assert seen_by(laser, simulator).ranges[90] == pytest.approx(0.35 / math.sin(0.3))


@pytest.mark.parametrize(("height", "expected"), [(0.1, [1.5, 1.8]), (0.2, [math.inf, math.inf])])
def test_a_laser_passes_over_what_is_lower(height, expected):
    simulator = Simulator(FLOOR, IDEAL, (0, 0, 0))
    simulator.add_box(2, 0, 0.4, 1, math.pi / 2, height=0.15)
    simulator.add_obstacle(0, 2, 0.2, height=0.15)
    assert seen_by(front_laser(mounted(z=height)), simulator).ranges[[90, 180]] == pytest.approx(expected)


def test_glass_echoes_only_within_eight_degrees_of_square_on_until_it_is_removed():
    simulator = Simulator(FLOOR, IDEAL, (0, 0, math.radians(20.5)))
    pane = simulator.add_box(2.005, 0, 0.01, 6, glass=True)
    laser, angles = front_laser(mounted(z=0.2)), FRONT + math.radians(20.5)
    expected = np.where(np.abs(angles) < math.radians(8), 2 / np.cos(angles), math.inf)
    assert seen_by(laser, simulator).ranges == pytest.approx(expected)
    simulator.remove_obstacle(pane)
    assert np.isinf(seen_by(laser, simulator).ranges).all()


@pytest.mark.parametrize(("no_echo", "too_near"), [(math.inf, -math.inf), (0.0, 0.0), (math.nan, math.nan)])
def test_the_driver_has_its_own_values_for_too_far_and_too_near(no_echo, too_near, monkeypatch):
    monkeypatch.setattr("nustar_ros.simulation.rangers.Scan", lambda *fields: fields)
    simulator = Simulator(FLOOR, IDEAL, (0, 0, 0))
    for x, y in ((0, -4), (1, 0), (0, 0.5)):
        simulator.add_obstacle(x, y, 0.1)
    ranges = seen_by(front_laser(mounted(), range_min=0.45, range_max=3.5, no_echo=no_echo), simulator)[3]
    assert ranges[[0, 90, 180]] == pytest.approx([no_echo, 0.9, too_near], nan_ok=True)


def test_false_echoes_come_at_their_rate_and_posts_ride_along():
    simulator = Simulator(FLOOR, IDEAL, (5, 7, 1))
    ranges = seen_by(Laser(beams=100_000, false_echoes=0.002), simulator).ranges
    assert np.isfinite(ranges).sum() == pytest.approx(200, abs=45)
    ranges = seen_by(front_laser(mounted(0.05), posts=(Disc(0.05, 0.17, 0.01),)), simulator).ranges
    assert ranges[180] == pytest.approx(0.16)
    assert np.isfinite(ranges).sum() == 1 + math.floor(math.degrees(math.asin(1 / 17)))


def test_beams_drop_out_singly_and_in_patches():
    simulator = Simulator(room(10, 10), IDEAL, (5, 5, 0))
    simulator.add_sensor(Laser())
    lost = np.array([np.isinf(simulator.step(0.1).others[0].ranges) for _ in range(50)])
    single = lost[:, 1:-1] & ~lost[:, :-2] & ~lost[:, 2:]
    assert 0.01 < single.mean() < 0.04 < lost.mean() < 0.06


@pytest.mark.parametrize("sweep", [1, -1])
def test_each_beam_is_taken_at_its_own_time_before_the_stamp(sweep):
    simulator = Simulator(FLOOR, IDEAL, (0, 0, 0))
    simulator.add_box(6.5, 0, 1, 100)
    simulator.add_sensor(front_laser(mounted(), sweep=sweep, delay=0.07))
    for _ in range(40):
        simulator.command(1.0, 0.0)
        scans = simulator.step(0.05).others
        if scans:
            scan, ahead = scans[0], 6 - simulator.pose[0]
    ages = 0.07 + 0.05 * np.linspace(1, 0, 181)[::sweep]
    assert scan.duration == pytest.approx(0.05)
    assert (scan.ranges * np.cos(FRONT))[50:131] == pytest.approx((ahead + ages)[50:131], abs=1e-6)


def test_a_rough_wall_echoes_from_inside_its_pixels_and_a_chair_from_its_legs():
    simulator = Simulator(room(8, 8, [(5, 0, 6, 8)]), behaving(IDEAL, wall_roughness=0.02), (3, 4, 0))
    depths = (seen_by(front_laser(mounted()), simulator).ranges * np.cos(FRONT))[40:141] - 2
    assert 0 <= depths.min() < 0.01 < 0.03 < depths.max() <= 0.04
    legs = simulator.add_furniture(4.2, 4.2, 0.4, 0.4)
    assert sorted((leg.x, leg.y) for leg in legs) == pytest.approx(
        np.array([(4, 4), (4, 4.4), (4.4, 4), (4.4, 4.4)])
    )
    assert np.count_nonzero(seen_by(front_laser(mounted()), simulator).ranges < 1.6) <= 4


def test_sensors_keep_their_rates_until_removed():
    fitted = Simulator(room(4, 4), IDEAL, (2, 2, 0))
    fitted.add_sensor(Laser("slow", rate=5))
    fitted.add_sensor(DepthCamera("quick", rate=20))
    names = [seen.sensor for _ in range(20) for seen in fitted.step(0.05).others]
    assert (names.count("slow"), names.count("quick")) == (5, 20)
    fitted.remove_sensor("quick")
    assert [seen.sensor for seen in fitted.step(0.05).others] == ["slow"]


def test_a_depth_camera_sees_the_floor_a_wall_and_a_low_pallet():
    simulator = Simulator(room(4, 12), IDEAL, (1, 6, 0))
    simulator.add_box(2.5, 6.5, 0.6, 0.8, height=0.15)
    cloud = seen_by(DepthCamera(mount=mounted(0.2, 0, 0.6, pitch=0.3), noise=0), simulator)
    x, y, z = (cloud.points @ cloud.mount[:3, :3].T + cloud.mount[:3, 3] + (1, 6, 0)).T
    over_pallet = (abs(x - 2.5) < 0.3001) & (abs(y - 6.5) < 0.4001) & (z < 0.1501)
    floor, wall, top = abs(z) < 1e-4, abs(x - 3.95) < 1e-4, over_pallet & (z > 0.1499)
    side = over_pallet & ((x < 2.2001) | (y < 6.1001))
    assert (floor | wall | top | side).all()
    assert min(floor.sum(), wall.sum(), top.sum(), side.sum()) > 20


def test_hundreds_of_discs_are_seen_and_judged_as_each_is_alone():
    centres = np.random.default_rng(0).uniform(-5, 5, (400, 2))
    centres = centres[np.hypot(*centres.T) > 0.7]
    simulator = Simulator(FLOOR, LONG, (0, 0, math.pi / 2))
    discs = [simulator.add_obstacle(x, y, 0.075) for x, y in centres]
    along = centres @ [-np.sin(FRONT), np.cos(FRONT)]
    inside = 0.075**2 - (centres**2).sum(axis=1)[:, None] + along**2
    expected = np.where((inside > 0) & (along > 0), along - np.sqrt(np.abs(inside)), math.inf).min(axis=0)
    assert seen_by(front_laser(mounted()), simulator).ranges == pytest.approx(expected)
    gaps = np.hypot(*np.maximum(np.abs(centres) - (0.25, 0.6), 0).T) - 0.075
    assert simulator.gap == pytest.approx(gaps.min())
    simulator.remove_obstacle(discs[gaps.argmin()])
    assert simulator.gap == pytest.approx(np.sort(gaps)[1])


@pytest.mark.parametrize(
    ("robot", "box", "gap"),
    [
        (IDEAL, (1, 0, 1, 1), 0.2),
        (LONG, (1.5, 0, 1, 1, math.pi / 4), 0.9 - math.sqrt(0.5)),
        (LONG, (0, 0.3, 4, 0.02), 0.04),
        (LONG, (0, 0, 0.01, 4), 0),
    ],
)
def test_the_gap_to_a_box(robot, box, gap):
    simulator = Simulator(FLOOR, robot, (0, 0, 0))
    simulator.add_box(*box)
    assert simulator.gap == pytest.approx(gap)


def test_a_fast_robot_does_not_pass_through_glass():
    simulator = Simulator(FLOOR, LONG, (0, 0, 0))
    simulator.add_box(3, 0, 0.002, 4, glass=True)
    for _ in range(60):
        simulator.command(2, 0)
        simulator.step(0.05)
    assert simulator.collided
    assert simulator.pose[0] < 2.4
