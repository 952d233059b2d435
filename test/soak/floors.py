"""Small seeded maps, and maps that are wrong."""

import math

import numpy as np

from support.driving import room

WIDTH, HEIGHT = 7.0, 5.0
# A goal has this much room [m], and so have the gaps between boxes, on either side of their middle.
ROOM = 0.65
# At the west wall, which the boxes leave room before.
DOCK_POSE = 0.42, 2.5, math.pi


class Floor:
    """A walled room with up to three boxes, which leave every roomy place within reach of every other."""

    def __init__(self, random, clear_of=()):
        self.boxes, clear_of = [], [*clear_of, (0.5, DOCK_POSE[1])]
        for _ in range(3):
            x, y = random.uniform(1.4, WIDTH - 2.0), random.uniform(1.4, HEIGHT - 2.0)
            box = x, y, x + random.uniform(0.1, 0.6), y + random.uniform(0.1, 0.6)
            if all(_apart(box, other) > 2 * ROOM for other in [*self.boxes, *(2 * p[:2] for p in clear_of)]):
                self.boxes.append(box)

    def grid(self, margin=0.0, extra=()):
        """With a margin [m] of unknown space all round, the origin moves, as under SLAM."""
        grid, pixels = room(WIDTH, HEIGHT, [*self.boxes, *extra]), round(margin / 0.05)
        corner = -0.05 * pixels
        return type(grid)(np.pad(grid.data, pixels, constant_values=-1), 0.05, (corner, corner, 0.0))

    def is_roomy(self, x, y):
        inside = ROOM < x < WIDTH - ROOM and ROOM < y < HEIGHT - ROOM
        return inside and all(_apart((x, y, x, y), box) > ROOM for box in self.boxes)

    def place(self, random, near=None):
        """A roomy pose, 1.5 to 3.5 m from `near`."""
        while True:
            x, y = random.uniform(0, WIDTH), random.uniform(0, HEIGHT)
            if self.is_roomy(x, y) and (near is None or 1.5 < math.dist((x, y), near[:2]) < 3.5):
                return x, y, random.uniform(-math.pi, math.pi)


def _apart(box, other):
    across = max(box[0] - other[2], other[0] - box[2], 0)
    return math.hypot(across, max(box[1] - other[3], other[1] - box[3], 0))


def malformed_map(grid, random):
    """The parts of a map's message, one of them wrong."""
    height, width = grid.data.shape
    noise = np.frombuffer(random.randbytes(grid.data.size), np.int8)
    wrong = [
        *({"resolution": value} for value in (0.0, -0.05, math.nan, math.inf, 1e-30, 1e-5, 50.0, 1e30)),
        *({"origin": (value, 0.0, 0.0)} for value in (math.nan, math.inf, 1e8, 1e300)),
        {"origin": (0.0, 0.0, math.nan)},
        {"data": grid.data.ravel()[:-7]},
        {"data": noise},
        {"data": noise[:0], "width": 0, "height": 0},
        {"data": noise[:1] * 0, "width": 1, "height": 1},
        {"width": 2**32 - 1, "height": 2**32 - 1},
    ]
    right = {"data": grid.data.ravel(), "resolution": grid.resolution, "origin": grid.origin}
    return {**right, "width": width, "height": height, **random.choice(wrong)}
