"""The place of a case: what is really there, and the maps that are made of it."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from benchmarks import barn
from benchmarks.race.cases import Case
from nustar_ros.errors import InputError
from nustar_ros.experiments.calibration import floor
from nustar_ros.maps.grid import FREE, OCCUPIED, Grid
from nustar_ros.maps.loading import load_map
from nustar_ros.simulation.obstacles import Disc

# The middle and the width [m] of each bay. They open off an aisle, whose sides are at these y, and end at another.
BAYS = ((2.025, 0.85), (5.0, 0.9), (8.0, 1.0), (11.0, 1.1))
AISLE, BAY_END = (0.1, 2.5), 4.0
YARD = floor(
    13,
    4.5,
    [(0, AISLE[1], 13, 4.5)],
    [(middle - width / 2, AISLE[1], middle + width / 2, BAY_END) for middle, width in BAYS],
)
HALL = floor(11, 7, [(3.5, 1.8, 3.9, 2.2), (7.0, 4.6, 7.4, 5.0), (5.0, 6.2, 6.0, 7), (8.0, 0, 8.6, 0.7)])
PEOPLE = 6


@dataclass(frozen=True)
class Sources:
    """Where other projects' files are: a folder of maps, and a clone of the-barn-challenge."""

    maps: Path | None = None
    barn: Path | None = None


@dataclass(frozen=True)
class Scene:
    """The simulator has `walls`, `posts` and `people`. The stack has `given_map`, and AMCL `localiser_map`."""

    walls: Grid
    given_map: Grid
    localiser_map: Grid
    posts: tuple[Disc, ...] = ()
    people: int = 0

    @classmethod
    def mapped(cls, grid: Grid, people: int = 0) -> "Scene":
        """A place whose map is true, and known to all."""
        return cls(grid, grid, grid, people=people)


def scene_of(case: Case, sources: Sources) -> Scene:
    if case.kind == "parking":
        return Scene.mapped(YARD)
    if case.kind == "people":
        return Scene.mapped(HALL, PEOPLE)
    if case.kind == "tight":
        return Scene.mapped(real_map(case.place, sources))
    if sources.barn is None:
        raise InputError(f"{case.name} needs --barn, a clone of Daffan/the-barn-challenge")
    return _unmapped(tuple(Disc(*row) for row in barn.read_world(sources.barn, int(case.place)).cylinders))


def real_map(file: str, sources: Sources) -> Grid:
    if sources.maps is None:
        raise InputError(f"the tight routes need --maps, a folder that holds {file}")
    return load_map(sources.maps / file, ignore_yaw=True)


def _unmapped(posts: tuple[Disc, ...]) -> Scene:
    """As BARN's rules have it, the stack has to find the posts with its laser. AMCL can't work without them."""
    blank = Grid(np.full_like(barn.NO_MAP.data, FREE), barn.NO_MAP.resolution, barn.NO_MAP.origin)
    rows, columns = np.indices(blank.data.shape)
    centres, data = blank.to_world(np.stack([columns, rows], axis=-1) + 0.5) @ [1, 1j], blank.data.copy()
    for post in posts:
        data[np.abs(centres - complex(post.x, post.y)) <= post.radius] = OCCUPIED
    return Scene(barn.FLOOR, blank, Grid(data, blank.resolution, blank.origin), posts)
