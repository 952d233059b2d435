import dataclasses
import math

import numpy as np
import pytest

from nustar_ros.control.command import ZERO
from nustar_ros.control.guidance import Guidance
from nustar_ros.control.local_route import LocalRoute
from nustar_ros.maps.grid import Grid
from nustar_ros.maps.terrain import Terrain
from nustar_ros.robot.kinematics import kinematics_of
from nustar_ros.robot.profile import Dynamics, Response
from nustar_ros.sensing.perception import PerceptionSettings
from nustar_ros.sensing.scan import Scan
from nustar_ros.simulation.rangers import Laser
from support.driving import IDEAL, SEGWAY, SMALL, Bench, Pendulum, behaving, course_of, limited, room

STRAIGHT = course_of((2, 2, 0), (10, 0))
WINDING = course_of((5, 5, 0), (2, 0), (1.5, 1), (1, 0), (3, -0.8), (2, 0))
BOX = [[0.6, 0.25], [-0.6, 0.25], [-0.6, -0.25], [0.6, -0.25]]
ROBOTS = {
    "ideal": (IDEAL, 0.04),
    "segway": (SEGWAY, 0.15),
    "small": (SMALL, 0.07),
    "sluggish": (
        limited(
            behaving(SMALL, command_delay=0.25, response_time=0.5, turn_response_time=0.3), reaction_time=0.8
        ),
        0.15,
    ),
    "fast": (SMALL.overridden(speed=1.0), 0.2),
    "car": (limited(SMALL, turn_on_spot=False, turning_radius=0.7), 0.08),
}


def moving_for(commands):
    """How long it is before the commands stop for good."""
    return 0.05 * max(
        (index + 1 for index, command in enumerate(commands) if command not in (ZERO, None)), default=0
    )


@pytest.mark.parametrize("odometry", [True, False])
@pytest.mark.parametrize("name", ROBOTS)
def test_a_course_is_held_to_its_end_within_the_limits(name, odometry):
    robot, tolerance = ROBOTS[name]
    bench = Bench(behaving(robot, odometry=odometry, dropouts_per_minute=0), WINDING)
    speed, turn_rate, _ = np.array([command for command in bench.run(45) if command]).T
    limits = robot.limits
    assert max(bench.errors) < tolerance
    assert bench.position.remaining < 0.1
    assert 0 <= speed.min() <= speed.max() <= limits.speed
    assert np.abs(turn_rate).max() <= limits.turn_rate
    assert (
        -limits.deceleration - 1e-9
        <= np.diff(speed).min() / 0.05
        < np.diff(speed).max() / 0.05
        <= limits.acceleration + 1e-9
    )
    if limits.turn_on_spot:
        assert np.abs(np.diff(turn_rate)).max() / 0.05 <= limits.turn_acceleration + 1e-9
    else:
        assert (np.abs(turn_rate) * limits.turning_radius <= speed + 1e-9).all()


@pytest.mark.parametrize("odometry", [True, False])
@pytest.mark.parametrize("speed", [0.5, 1.0])
def test_a_real_pendulum_holds_the_course_without_surging_and_brakes_in_time(speed, odometry):
    robot = behaving(SEGWAY.overridden(speed=speed), odometry=odometry, dropouts_per_minute=0)
    free, blocked = Bench(robot, WINDING), Bench(robot, STRAIGHT, room(14, 4), laser=True)
    free.simulator._body, blocked.simulator._body = Pendulum(), Pendulum()
    blocked.simulator.add_obstacle(7, 2, 0.2)
    free.run(35)
    blocked.run(20)
    speeds = np.hypot(*np.diff(np.array(free.poses)[:, :2], axis=0).T) / 0.05
    assert np.abs(np.diff(speeds)).sum() < 6 * speed
    assert max(free.errors) < 0.2
    assert free.position.remaining < 0.1
    assert not blocked.simulator.collided


def test_a_course_is_held_backwards_unless_the_robot_may_not_reverse():
    course = course_of((15, 15, 0), (1, 0), (2, 0.7), (1, 0), speed=-0.3)
    bench = Bench(SMALL, course, laser=True)
    bench.run(20)
    assert max(bench.errors) < 0.07
    assert bench.position.remaining < 0.1
    assert moving_for(Bench(limited(IDEAL, reverse=False), course, laser=True).run(1)) == 0


@pytest.mark.parametrize("front_laser", [False, True])
def test_it_does_not_back_into_space_that_nothing_shows_to_be_free(front_laser):
    bench = Bench(SMALL, course_of((15, 15, 0), (2, 0), speed=-0.3))
    if front_laser:
        bench.simulator.add_sensor(Laser(field_of_view=math.pi))
    bench.run(8)
    assert bench.simulator.distance < 0.1
    assert "in the way" in bench.controller.hold.reason


def test_a_robot_that_faces_away_turns_before_it_drives():
    bench = Bench(IDEAL, STRAIGHT, start=(2, 2, 3.0))
    bench.run(10)
    assert max(bench.errors) < 0.04
    assert bench.position.along > 2


def test_the_limits_keep_the_curve():
    limits = {"speed": 1.0, "turn_rate": 0.5, "acceleration": 50, "turn_acceleration": 50, "reaction_time": 0}
    bench = Bench(limited(IDEAL, **limits), course_of((5, 5, 0), (3, 2)))
    speed, turn_rate, _ = np.array(bench.run(6)[20:]).T
    assert turn_rate.max() <= 0.5
    assert turn_rate / speed == pytest.approx(2, rel=0.05)


def test_speed_is_capped_by_the_stopping_distance():
    bench = Bench(IDEAL.overridden(speed=3.0), course_of((2, 2, 0), (3, 0)))
    for command, pose in zip(bench.run(15), bench.poses, strict=True):
        assert kinematics_of(IDEAL).stopping_distance(command.speed) <= 5 - pose[0] + 0.01


def test_a_lower_limit_holds_at_once():
    bench = Bench(IDEAL, STRAIGHT)
    bench.run(5)
    bench.controller.robot = IDEAL.overridden(speed=0.1)
    assert max(command.speed for command in bench.run(1)) == pytest.approx(0.1)


def test_it_is_silent_until_it_has_a_course_and_after_half_a_second_of_zeros():
    bench = Bench(IDEAL, STRAIGHT)
    assert set(bench.run(1, courses=False)) == {None}
    bench.run(3)
    commands = bench.run(2, courses=False)
    assert commands[:9] == [ZERO] * 9
    assert set(commands[11:]) == {None}


@pytest.mark.parametrize(
    ("silent", "within", "problem"),
    [
        ({"scans": False}, 0.55, "laser"),
        ({"fixes": False, "odometry": False}, 0.45, "stopped"),
        ({"fixes": False}, 1.5, "stopped"),
    ],
)
def test_it_stops_when_an_input_falls_silent_and_goes_on_when_that_returns(silent, within, problem):
    bench = Bench(IDEAL, STRAIGHT, laser=True)
    bench.run(3)
    commands = bench.run(3, **silent)
    assert 0 < moving_for(commands) <= within
    assert ZERO in commands
    assert commands[-1] is None
    assert problem in bench.controller.hold.reason
    assert bench.run(3)[-1].speed > 0.3


@pytest.mark.parametrize("fresh_stamps", [True, False])
def test_it_stops_within_half_a_second_when_the_same_old_pose_keeps_coming(fresh_stamps):
    bench = Bench(behaving(IDEAL, odometry=False), STRAIGHT)
    bench.run(3)
    then, pose = bench.simulator.time, bench.simulator.pose
    assert moving_for(bench.run(5, fixes=lambda stamp, _: (stamp if fresh_stamps else then, pose))) <= 0.5
    assert bench.run(3)[-1].speed > 0.3


def test_a_laser_that_is_required_or_blind_holds_the_robot():
    required, blind = Bench(IDEAL, STRAIGHT), Bench(IDEAL, STRAIGHT)
    required.perception.settings = PerceptionSettings(require_scan=True)
    blind.perception.add_reading(Scan(0.0, -1, 0.1, np.full(20, math.nan), 0.1, 5), 0.0)
    assert moving_for(required.run(1)) == moving_for(blind.run(1)) == 0


def test_a_clock_that_jumps_back_gives_no_command_from_the_old_state():
    bench = Bench(IDEAL, STRAIGHT)
    bench.run(3)
    assert [
        bench.controller.step(Guidance(STRAIGHT), bench.perception.at(now)) for now in (0.5, 0.55, 1.5)
    ] == [
        ZERO,
        ZERO,
        None,
    ]


def test_a_course_far_from_the_robot_is_not_driven_to():
    assert moving_for(Bench(IDEAL, STRAIGHT, start=(2, 6, 0)).run(1)) == 0


@pytest.mark.parametrize("robot", [SMALL, SEGWAY], ids=["precise", "sluggish"])
def test_whatever_route_replaces_its_own_at_speed_in_the_open_the_command_keeps_to_its_ramp(robot):
    random, robot = np.random.default_rng(0), robot.overridden(speed=0.8)
    floor = Grid(np.full((400, 400), -1, dtype=np.int8), 0.2)
    bench = Bench(behaving(robot, dropouts_per_minute=0), STRAIGHT, room(80, 80, resolution=0.2), (40, 40, 0))
    bench.perception.surroundings.set_terrain(Terrain(floor, None, None, True, 50))
    for _ in range(25):
        bench.take(course_of(bench.simulator.pose, (8, 0)))
        bench.run(2.5)
        x, y, yaw = bench.simulator.pose + random.normal(0, (0.8, 0.8, 2))
        bent = course_of((x, y, yaw), (random.uniform(0.1, 3), random.normal()), speed=random.choice([1, -1]))
        bench.take(bent if random.random() < 0.8 else LocalRoute([x], [y], [yaw], [0.0]))
        bench.run(0.5)
    speeds = np.array([command.speed for command in bench.commands if command])
    assert speeds.max() > 0.7
    assert np.abs(np.diff(speeds)).max() <= 0.05 * robot.limits.deceleration + 1e-9


@pytest.mark.parametrize(
    "robot",
    [
        SEGWAY,
        SEGWAY.overridden(speed=1.0),
        SEGWAY.overridden(footprint=BOX),
        behaving(SEGWAY, odometry=False),
        SMALL,
    ],
)
@pytest.mark.parametrize("aside", [0.0, 0.15])
def test_it_brakes_in_time_for_what_the_laser_sees_and_goes_on_when_that_has_gone(robot, aside):
    bench = Bench(robot, STRAIGHT, room(14, 4), laser=True)
    bench.simulator.add_obstacle(6.5, 2 + aside, 0.2)
    bench.run(18)
    assert not bench.simulator.collided
    assert 4.5 < bench.simulator.pose[0] < 6.3
    assert "in the way" in bench.controller.hold.reason
    bench.simulator.clear_obstacles()
    bench.run(8)
    assert bench.simulator.pose[0] > 7


def test_it_brakes_for_an_obstacle_round_a_bend_and_not_for_one_straight_ahead_of_it():
    bend = course_of((2, 2, 0), (2, 0), (1.55, 1), (3, 0))
    for obstacle, passes in (((5, 3, 0.1), False), ((5.4, 1.8, 0.2), True)):
        bench = Bench(IDEAL, bend, room(8, 8), laser=True)
        bench.simulator.add_obstacle(*obstacle)
        bench.run(14)
        assert not bench.simulator.collided
        assert (bench.position.along > 5) == passes


def test_the_laser_gets_it_through_a_door_that_a_biased_localiser_would_miss():
    door = room(8, 4, [(4, 0, 4.2, 1.6), (4, 2.4, 4.2, 4)])
    for laser in (False, True):
        bench = Bench(IDEAL, course_of((2, 2, 0), (4, 0)), door, laser=laser)
        bench.run(16, fixes=lambda stamp, pose: (stamp, (pose[0], pose[1] - 0.14, pose[2])))
        assert (bench.simulator.collided, bench.simulator.pose[0] > 5) == (not laser, laser)


def test_a_robot_nearer_a_wall_than_its_radius_drives_clear():
    bench = Bench(behaving(IDEAL, laser_noise=0.01), course_of((0.3, 2, 0), (2, 0)), room(4, 4), laser=True)
    bench.run(5)
    assert bench.simulator.pose[0] > 1


def test_a_long_robot_does_not_swing_into_an_obstacle():
    robot, turn = IDEAL.overridden(footprint=BOX), LocalRoute([2], [2], [1.5], [0])
    bench = Bench(robot, turn, room(4, 4), start=(2, 2, 0), laser=True)
    bench.simulator.add_obstacle(2.1, 2.6, 0.1)
    bench.run(5)
    assert not bench.simulator.collided
    bench.simulator.clear_obstacles()
    bench.run(5)
    assert bench.simulator.pose == pytest.approx((2, 2, 1.5), abs=0.02)


@pytest.mark.parametrize("kind", ["wall", "keep-out zone"])
def test_without_a_laser_it_stops_short_of_what_the_map_shows(kind):
    floor, marked = room(14, 4), room(14, 4, [(6, 0, 7, 4)])
    bench = Bench(SMALL.overridden(speed=1.0), STRAIGHT, floor)
    grid, keepout = (marked, None) if kind == "wall" else (floor, marked)
    bench.perception.surroundings.set_terrain(Terrain(grid, keepout, None, False, 50))
    bench.run(12)
    assert 5.4 < max(x for x, _, _ in bench.poses) < 6 - SMALL.radius


@pytest.mark.parametrize("robot", [SMALL, SEGWAY], ids=["precise", "sluggish"])
def test_once_it_has_stopped_before_an_obstacle_it_does_not_edge_on(robot):
    bench = Bench(robot.overridden(speed=0.8), STRAIGHT, room(14, 4), laser=True)
    bench.simulator.add_obstacle(6, 2, 0.5)
    speeds = [command.speed for command in bench.run(20) if command]
    stopped = speeds.index(0, 40)
    assert bench.simulator.pose[0] > 4.7 and not any(speeds[stopped:])


def test_a_dead_band_whether_known_or_not_and_a_known_gain_are_made_up_for():
    deaf = behaving(IDEAL, turn_dead_band=0.3, dead_band=0.1)
    known = Dynamics(Response(0, 0.05, dead_band=0.1), Response(0, 0.05, dead_band=0.3))
    for dynamics in (None, known):
        turning = Bench(
            dataclasses.replace(deaf, dynamics=dynamics), LocalRoute([2], [2], [1], [0]), start=(2, 2, 0)
        )
        turning.run(5)
        assert turning.simulator.pose[2] == pytest.approx(1, abs=0.03)
    eager = Dynamics(Response(0, 0.05, gain=2), Response(0, 0.05))
    commands = Bench(dataclasses.replace(IDEAL, dynamics=eager), course_of((2, 2, 0), (9, 0), speed=0.4)).run(
        4
    )
    assert commands[-1].speed == pytest.approx(0.2, abs=0.01)


@pytest.mark.parametrize("known", [False, True])
@pytest.mark.parametrize("top", [0.3, 1.0])
def test_it_comes_within_three_centimetres_of_the_end_on_a_base_that_ignores_slow_commands(known, top):
    response = Dynamics(Response(0.05, 0.1, dead_band=0.1), Response(0.05, 0.08)) if known else None
    robot = dataclasses.replace(
        behaving(SMALL.overridden(speed=top), dead_band=0.1, pose_bias=0), dynamics=response
    )
    for seed in range(3):
        bench = Bench(robot, course_of((2, 2, 0), (1.5, 0)), seed=seed)
        bench.run(12)
        assert bench.simulator.pose[0] == pytest.approx(3.5, abs=0.03)


def test_a_base_that_saturates_is_told_no_more_than_it_does_and_so_keeps_to_its_curves():
    robot = behaving(SMALL.overridden(speed=0.8), saturation=0.3, turn_saturation=0.4, dropouts_per_minute=0)
    known = Dynamics(Response(0.05, 0.1, saturation=0.3), Response(0.05, 0.08, saturation=0.4))
    bench = Bench(dataclasses.replace(robot, dynamics=known), course_of((5, 5, 0), (1, 0), (1.5, 2), (1, 0)))
    speed, turn_rate, _ = np.abs([command for command in bench.run(20) if command]).max(axis=0)
    assert (speed, turn_rate <= 0.4) == (pytest.approx(0.3), True)
    assert max(bench.errors) < 0.07
    assert bench.position.remaining < 0.1
