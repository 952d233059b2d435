import math
import xml.etree.ElementTree as xml
from collections import deque

import numpy as np
import pytest

from nustar_ros.robot.kinematics import kinematics_of
from nustar_ros.robot.profile_files import load_robot
from nustar_ros.shipped import shipped_path
from nustar_ros.simulation.segway.balance import PERIOD, Balancer
from nustar_ros.simulation.segway.rmp_driver import DriverSettings, RmpDriver, driver_parameters

MODEL = xml.parse(shipped_path("gazebo/rmp200.sdf")).find("model")


def number(path, word=0):
    return float(MODEL.findtext(path).split()[word])


def drive(command, seconds, pitch=0.0, delay=0):
    """Positions and pitches of the model file's pendulum, unlinearised, with wheels that obey at once."""
    mass, height = number("link[@name='body']//mass"), number("link[@name='body']/inertial/pose", 2)
    radius = number("link[@name='left_wheel']//sphere/radius")
    wheel = number("link[@name='left_wheel']//mass") + number("link[@name='left_wheel']//iyy") / radius**2
    rolling, upright = mass + 2 * wheel, number("link[@name='body']//iyy") + mass * height**2
    balancer, queue, momentum, position, history = Balancer(), deque([0.0] * delay), 0.0, 0.0, []
    before = position
    for tick in range(round(seconds / PERIOD)):
        balancer.update(PERIOD, pitch, position - before, command(tick * PERIOD), 0.0)
        before = position
        queue.append(balancer.speed)
        rim, step = queue.popleft(), PERIOD / 20
        for _ in range(20):
            lever = mass * height * math.cos(pitch)
            inertia = rolling * radius**2 + 2 * lever * radius + upright
            rate = (momentum - (rolling * radius + lever) * rim) / inertia
            speed = rim + radius * rate
            momentum += step * mass * height * math.sin(pitch) * (9.8 - speed * rate)
            pitch, position = pitch + step * rate, position + step * speed
        history.append((position, pitch))
    return np.array(history).T


@pytest.mark.parametrize("delay", [0, 1, 2])
def test_it_recovers_from_a_lean_and_returns_to_its_place(delay):
    position, pitch = drive(lambda _: 0.0, 15, pitch=0.1, delay=delay)
    assert position.max() > 0.1
    # Encoders count against the body, so the first lean stays in them.
    assert (position[-1], pitch[-1]) == pytest.approx((-0.24 * 0.1, 0), abs=0.005)


def test_it_backs_up_to_set_off_and_rolls_back_after_stopping():
    position, _ = drive(lambda time: 0.5 * (time < 10), 20)
    assert position.min() < -0.01
    assert (position[199] - position[179]) / (20 * PERIOD) == pytest.approx(0.5, abs=0.01)
    assert position.max() > position[-1] + 0.2


@pytest.mark.parametrize("speed", [0.22, 0.5, 1.0])
def test_behind_the_drivers_limits_it_stops_within_the_profiles_distance(speed):
    robot = load_robot("rmp200").overridden(speed=speed)
    limits = robot.limits
    driver = RmpDriver(DriverSettings(**driver_parameters(limits)))

    def command(time):
        driver.command(min(speed, limits.acceleration * time) * (time < 10), 0.0, time)
        return driver.step(time, PERIOD)[0]

    position, pitch = drive(command, 16)
    assert position.max() - position[199] < kinematics_of(robot).stopping_distance(speed)
    assert abs(pitch).max() < 0.2  # The laser filter's max_pitch.


def test_after_a_fall_the_motors_stay_off():
    balancer = Balancer()
    for pitch in (0.0, 0.7, 0.0):
        balancer.update(PERIOD, pitch, 0.0, 1.0, 1.0)
    assert (balancer.fallen, balancer.speed, balancer.turn_rate) == (True, 0, 0)


def test_the_model_has_the_rmp_200s_mass_and_size():
    assert sum(float(mass.text) for mass in MODEL.iter("mass")) == 64
    assert number("link[@name='left_wheel']/pose", 1) - number("link[@name='right_wheel']/pose", 1) == 0.545
    hull = [number(".//collision[@name='hull']//size", axis) for axis in (0, 1)]
    assert hull == pytest.approx(np.ptp(load_robot("rmp200").footprint, axis=0))
