"""Robots and tight places that are drawn at random, for the checks of the chance of success."""

import dataclasses
import math
from collections.abc import Callable

import numpy as np
from scipy import ndimage

from nustar_ros.experiments.calibration import PACES, Errand, hall, identified
from nustar_ros.maps.grid import Grid
from nustar_ros.robot.profile import Limits, Robot, Simulation
from nustar_ros.robot.profile_files import load_robot

MOSTLY_FAST = ((1.0, 0.95), (0.4, 0.05))
PIXEL = 0.025

# A shape says which points x + iy [m] are free, given the width [m] of its gaps. Its floor is 9 by 6 m.
Shape = Callable[[np.ndarray, float, np.random.Generator], np.ndarray]
START, GOAL = (1.2, 1.5), (7.8, 4.5)


def drawn_robot(number: int) -> Robot:
    """Every fourth balances as the Segway does, every third is a box, and every fifth has no odometry."""
    between = np.random.default_rng([number, 1]).uniform
    delay, lag = between(0.02, 0.15), between(0.05, 0.35)
    limits = Limits(between(0.4, 1.1), between(1, 2), 0.8, 3.0, 0.8, round(delay + lag + 0.05, 2))
    truth = Simulation(command_delay=delay, response_time=lag, turn_response_time=between(0.05, 0.2))
    if number % 4 == 3:
        segway = load_robot("rmp200").overridden(speed=limits.speed)
        limits, truth = segway.limits, segway.simulation
    truth = dataclasses.replace(
        truth,
        slip=between(0.01, 0.08),
        side_slip=between(0.01, 0.09),
        turn_slip=between(0.03, 0.22),
        slip_time=between(0.5, 1.5),
        pose_rate=between(5, 20),
        pose_delay=between(0.05, 0.25),
        pose_noise=between(0.005, 0.035),
        yaw_noise=between(0.01, 0.05),
        pose_bias=between(0.005, 0.045),
        bias_length=between(2, 10),
        odometry=number % 5 != 4,
    )
    half, long = round(between(0.2, 0.35), 2), between(1.0, 1.4)
    corners = [(half * long * x, half * y) for x, y in ((1, 1), (-1, 1), (-1, -1), (1, -1))]
    size = {"footprint": corners} if number % 3 == 2 else {"radius": half}
    return Robot(f"robot {number}", limits=limits, simulation=truth, **size)


def known_robot(number: int) -> Robot:
    """After five minutes in the hall. Every second one hardly drove slowly there."""
    robot = drawn_robot(number)
    return identified(robot, hall(robot), seed=number, paces=MOSTLY_FAST if number % 2 else PACES)


def width_of(robot: Robot) -> float:
    return 2 * max(abs(y) for _, y in robot.footprint) if robot.footprint else 2 * robot.radius


def errand(shape: str, width: float, number: int) -> Errand:
    rows, columns = np.mgrid[: round(6 / PIXEL), : round(9 / PIXEL)]
    free = SHAPES[shape](
        (columns + 0.5 + 1j * (rows + 0.5)) * PIXEL, width, np.random.default_rng([number, 2])
    )
    walls = np.pad(~free[2:-2, 2:-2], 2, constant_values=True)
    return Errand(f"{shape}, {width:.2f} m", Grid(walls * np.int8(100), PIXEL), START, GOAL)


def _through(
    points: np.ndarray, middle: complex, depth: float, width: float, slant: float = 0.0
) -> np.ndarray:
    """All but a wall `depth` [m] thick, which has a gap at `middle`."""
    turned = (points - middle) * np.exp(-1j * slant)
    return (np.abs(turned.real) > depth / 2) | (np.abs(turned.imag) < width / 2)


def _tunnel(points: np.ndarray, line: np.ndarray, width: float) -> np.ndarray:
    """A block from x = 2.5 to 6.5 m, and a way through it along the line."""
    away = np.min([np.abs(points - each) for each in line], axis=0)
    return (np.abs(points.real - 4.5) > 2) | (away < width / 2)


def doors(points, width, random):
    return np.all(
        [_through(points, x + 1j * random.uniform(2, 4), 0.1, width) for x in (2.5, 4.5, 6.5)], axis=0
    )


def slanted(points, width, random):
    return _through(points, 4.5 + 3j, random.uniform(0.3, 2.0), width, random.uniform(-0.5, 0.5))


def funnel(points, width, random):
    flare = random.uniform(0.05, 0.3) * np.abs(points.real - 4.5)
    return (np.abs(points.real - 4.5) > 2) | (np.abs(points.imag - 3) < width / 2 + flare)


def posts(points, width, random):
    """Two rows of round posts."""
    radius = random.uniform(0.1, 0.3)
    pitch = width + 2 * radius
    away = [
        points.real - x + 1j * ((points.imag + random.uniform(0, pitch)) % pitch - pitch / 2)
        for x in (3.4, 5.6)
    ]
    return np.abs(away).min(axis=0) > radius


def winding(points, width, random):
    x = np.linspace(2.4, 6.6, 120)
    return _tunnel(points, x + 1j * (3 + random.uniform(0.1, 0.25) * np.sin((x - 2.5) * math.pi / 2)), width)


SHAPES: dict[str, Shape] = {each.__name__: each for each in (doors, slanted, funnel, posts, winding)}


def short_errand(width: float, number: int) -> Errand:
    """Through one gap, from 1.2 m before it: two posts, a funnel, staggered jambs or a curved slot, at any angle."""
    random, (rows, columns) = (
        np.random.default_rng([number, 5]),
        np.mgrid[: round(5 / PIXEL), : round(5 / PIXEL)],
    )
    middle, turn = 2.5 + 2.5j, np.exp(1j * random.uniform(0, math.tau))
    points = ((columns + 0.5 + 1j * (rows + 0.5)) * PIXEL - middle) / turn
    x, y, size = points.real, points.imag, random.uniform(0.1, 0.4)
    name, free = [
        ("posts", np.hypot(x, np.minimum(np.abs(y) - width / 2 - size, 0)) > size),
        ("funnel", (np.abs(x) > 0.45) | (np.abs(y) < width / 2 + size * np.abs(x))),
        ("jambs", (np.abs(x - np.sign(y) * size / 2) > 0.15) | (np.abs(y) < width / 2)),
        ("slot", (np.abs(x) > 0.45) | (np.abs(y - size * x**2 / 2) < width / 2)),
    ][number % 4]
    start, goal = (middle + turn * complex(along, random.uniform(-0.3, 0.3)) for along in (-1.2, 1.6))
    grid = Grid(np.pad(~free[2:-2, 2:-2], 2, constant_values=True) * np.int8(100), PIXEL)
    return Errand(name, grid, (start.real, start.imag), (goal.real, goal.imag))


def tight_errand(robot: Robot, number: int, least: float, most: float, laser: bool) -> Errand:
    """Its gap leaves between so many times the error of the robot's pose on each side."""
    times = least * (most / least) ** np.random.default_rng([number, 3]).random()
    error = math.hypot(0.0 if laser else robot.simulation.pose_bias, 0.018)
    return short_errand(width_of(robot) + 2 * times * error, number)


def pose_near_a_wall(grid: Grid, robot: Robot, random: np.random.Generator) -> tuple[float, float, float]:
    """With any heading, and 3 to 30 cm between the wall and the circle of the robot's width."""
    room = (ndimage.distance_transform_edt(grid.data == 0) - 0.5) * grid.resolution - width_of(robot) / 2
    row, column = random.choice(np.argwhere((room > 0.03) & (room < 0.3)))
    return *grid.to_world(np.array([column, row]) + 0.5).tolist(), random.uniform(-math.pi, math.pi)
