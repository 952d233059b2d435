"""The place of a case: what is really there, and the maps that are made of it."""

import math
import random
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from benchmarks import barn
from benchmarks.race import floors, mrpb
from benchmarks.race.cases import Case
from nustar_ros.errors import InputError
from nustar_ros.experiments.calibration import floor
from nustar_ros.geometry.poses import compose
from nustar_ros.maps.grid import FREE, OCCUPIED, Grid
from nustar_ros.maps.loading import load_map
from nustar_ros.simulation.dock import Charger
from nustar_ros.simulation.obstacles import Disc

# The floors `yard` and `hall`, which are for development.
YARD = floors.Yard(bays=((2.025, 0.85), (5.0, 0.9), (8.0, 1.0), (11.0, 1.1)), mouth=2.5, end=4.0)
HALL = floor(11, 7, [(3.5, 1.8, 3.9, 2.2), (7.0, 4.6, 7.4, 5.0), (5.0, 6.2, 6.0, 7), (8.0, 0, 8.6, 0.7)])
PEOPLE = 6

# A dock stands up to this far [m, rad] from where it is said to be.
_MISPLACED, _MISTURNED = 0.1, math.radians(5)
_DOCK_TRAVEL = 0.02  # m


@dataclass(frozen=True)
class Sources:
    """Where other projects' files are: a folder of maps, and clones of BARN and of MRPB."""

    maps: Path | None = None
    barn: Path | None = None
    mrpb: Path | None = None

    def require_mrpb(self) -> Path:
        if self.mrpb is None:
            raise InputError(
                "MRPB's maps need --mrpb, a clone of NKU-MobFly-Robotics/local-planning-benchmark"
            )
        return self.mrpb


@dataclass(frozen=True)
class Scene:
    """The simulator has `walls`, `posts`, `people` and `dock`. The stack has `given_map`, and AMCL the other."""

    walls: Grid
    given_map: Grid
    localiser_map: Grid
    posts: tuple[Disc, ...] = ()
    people: int = 0
    dock: Charger | None = None

    @classmethod
    def mapped(cls, grid: Grid, people: int = 0, dock: Charger | None = None) -> "Scene":
        """A place whose map is true, and known to all."""
        return cls(grid, grid, grid, people=people, dock=dock)


def scene_of(case: Case, sources: Sources) -> Scene:
    if case.kind == "parking":
        return Scene.mapped((YARD if case.place == "yard" else floors.yard(case.place)).grid)
    if case.kind == "people":
        return Scene.mapped(HALL if case.place == "hall" else floors.hall(case.place), PEOPLE)
    if case.kind == "docking":
        return Scene.mapped(floors.room(case.place), dock=_misplaced_dock(case))
    if case.kind == "sideways":
        return Scene.mapped(floors.street(case.place).grid)
    if case.kind == "mrpb":
        walls = mrpb.true_map(sources.require_mrpb(), case.place)
        return Scene(walls, mrpb.given_map(sources.require_mrpb(), case.place), walls)
    if case.kind == "tight":
        return Scene.mapped(real_map(case.place, sources))
    if sources.barn is None:
        raise InputError(f"{case.name} needs --barn, a clone of Daffan/the-barn-challenge")
    return _unmapped(tuple(Disc(*row) for row in barn.read_world(sources.barn, int(case.place)).cylinders))


def real_map(file: str, sources: Sources) -> Grid:
    if file.startswith("mrpb/"):
        return mrpb.true_map(sources.require_mrpb(), file.removeprefix("mrpb/"))
    if sources.maps is None:
        raise InputError(f"the tight routes need --maps, a folder that holds {file}")
    return load_map(sources.maps / file, ignore_yaw=True)


def _misplaced_dock(case: Case) -> Charger:
    source = random.Random(f"dock {case.seed}")
    bearing, off = source.uniform(0, math.tau), _MISPLACED * math.sqrt(source.random())
    error = off * math.cos(bearing), off * math.sin(bearing), source.uniform(-_MISTURNED, _MISTURNED)
    return Charger(compose(case.goal, error), travel=_DOCK_TRAVEL)


def _unmapped(posts: tuple[Disc, ...]) -> Scene:
    """As BARN's rules have it, the stack has to find the posts with its laser. AMCL can't work without them."""
    blank = Grid(np.full_like(barn.NO_MAP.data, FREE), barn.NO_MAP.resolution, barn.NO_MAP.origin)
    rows, columns = np.indices(blank.data.shape)
    centres, data = blank.to_world(np.stack([columns, rows], axis=-1) + 0.5) @ [1, 1j], blank.data.copy()
    for post in posts:
        data[np.abs(centres - complex(post.x, post.y)) <= post.radius] = OCCUPIED
    return Scene(barn.FLOOR, blank, Grid(data, blank.resolution, blank.origin), posts)
