"""Robots that move sideways, and places that need it."""

import math

import numpy as np

from nustar_ros.maps.grid import Grid
from nustar_ros.simulation.rangers import Laser, mounted
from support.driving import SMALL, limited, rectangle

LENGTH, WIDTH = 0.8, 0.5
CART = limited(SMALL.overridden(footprint=rectangle(LENGTH, WIDTH), speed=0.5), sideways_speed=0.5)
DISC = limited(SMALL.overridden(radius=0.22), sideways_speed=0.3)
FRONT_LASER = Laser("front", mounted(z=0.2), field_of_view=math.pi)
CORNER_LASERS = [
    Laser(f"corner {side}", mounted(side * 0.38, side * 0.23, 0.2, yaw=yaw), field_of_view=1.5 * math.pi)
    for side, yaw in ((1, math.pi / 4), (-1, -3 * math.pi / 4))
]


def parking_gap(yaw=0.0, spare=0.2):
    """An 8 m room with a kerb. The cart fits into a gap in that at (4, 4, yaw), with `spare` [m] of its length."""
    y, x = (np.indices((160, 160)) + 0.5) * 0.05
    places = (x - 4 + 1j * (y - 4)) * np.exp(-1j * yaw)
    pixel = 0.025 * (abs(math.cos(yaw)) + abs(math.sin(yaw))) - 1e-6
    kerb = (places.imag < WIDTH / 2 + 0.05) & (abs(places.real) > (LENGTH + spare) / 2 + pixel)
    data = np.where(kerb | (places.imag < -WIDTH / 2 - 0.15), 100, 0).astype(np.int8)
    data[[0, -1]] = data[:, [0, -1]] = 100
    return Grid(data, 0.05)
