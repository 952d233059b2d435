"""Floors that are made up. Each follows from its name alone, such as `yard-7`."""

import random
from typing import NamedTuple

from nustar_ros.experiments.calibration import floor
from nustar_ros.maps.grid import Grid

WALL = 0.1  # m, round every floor
KERB = 0.8  # m, the y up to which the street's kerb reaches
_PIXEL = 0.05  # m


class Yard(NamedTuple):
    """Bays that open off an aisle.

    Attributes:
        bays: The x of each one's middle, and its width [m].
        mouth, end: The y [m] at which they begin and end.
    """

    bays: tuple[tuple[float, float], ...]
    mouth: float
    end: float

    @property
    def grid(self) -> Grid:
        openings = [(x - width / 2, self.mouth, x + width / 2, self.end) for x, width in self.bays]
        return floor(13, self.end + 0.5, [(0, self.mouth, 13, self.end + 0.5)], openings)


class Street(NamedTuple):
    """A kerb with gaps in it, each given as the x of its middle and its length [m]."""

    gaps: tuple[tuple[float, float], ...]

    @property
    def grid(self) -> Grid:
        openings = [(x - length / 2, WALL, x + length / 2, KERB) for x, length in self.gaps]
        return floor(10, 5, [(0, 0, 10, KERB), (3, 4.6, 3.8, 5), (7, 4.4, 7.4, 5)], openings)


def yard(name: str) -> Yard:
    source = random.Random(name)
    widths = source.sample([0.85, 0.9, 1.0, 1.1], 4)
    lefts = [_on_pixels(x + source.uniform(-0.4, 0.4)) for x in (1.5, 4.5, 7.5, 10.5)]
    bays = tuple((left + width / 2, width) for left, width in zip(lefts, widths, strict=True))
    mouth = _on_pixels(source.uniform(2.3, 3.0))
    return Yard(bays, mouth, mouth + _on_pixels(source.uniform(1.3, 1.8)))


def street(name: str) -> Street:
    source = random.Random(name)
    lengths = source.sample([1.2, 1.3, 1.4, 1.5], 3)
    middles = [_on_pixels(x + source.uniform(-0.3, 0.3)) for x in (2.8, 5.0, 7.2)]
    return Street(tuple(zip(middles, lengths, strict=True)))


def hall(name: str) -> Grid:
    """11 by 7 m, with two pillars, and a cupboard at each long wall. Both ends are clear."""
    source = random.Random(name)
    pillars = [(source.uniform(x, x + 1.8), source.uniform(1.5, 5.1)) for x in (3.0, 5.8)]
    upper, lower = source.uniform(3, 7), source.uniform(3, 7)
    cupboards = [(upper, 6.2, upper + 1.0, 7), (lower, 0, lower + 0.6, 0.7)]
    return floor(11, 7, [*((x, y, x + 0.4, y + 0.4) for x, y in pillars), *cupboards])


def room(name: str) -> Grid:
    """6 by 5 m, with a cupboard at three walls. The wall at the greatest x is left clear for a dock."""
    source = random.Random(name)
    upper, lower, left = source.uniform(1, 3.5), source.uniform(1, 3.5), source.uniform(1, 3.5)
    return floor(
        6, 5, [(upper, 4.5, upper + 0.8, 5), (lower, 0, lower + 0.5, 0.5), (0, left, 0.4, left + 0.6)]
    )


def _on_pixels(length: float) -> float:
    return round(length / _PIXEL) * _PIXEL
