"""The cases, and the order in which they are run."""

import csv
import dataclasses
import itertools
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path

from nustar_ros.geometry.poses import Pose

# Both stacks are developed on these two files. The cases that count are drawn afresh.
RACE = Path(__file__).with_name("cases.csv")
PRACTICE = Path(__file__).with_name("practice.csv")
_BOTH = ("precise", "sluggish")
# The bases that drive each kind of case.
BASES_OF = {
    "tight": _BOTH,
    "barn": _BOTH,
    "parking": _BOTH,
    "people": _BOTH,
    "docking": _BOTH,
    "sideways": ("omni",),
    "mrpb": ("precise",),
}
KINDS = tuple(BASES_OF)
HEAT_SIZE = 4
# The base that Gazebo moves.
BALANCING = "balancing"

_COLUMNS = ("name", "kind", "base", "place", "x", "y", "yaw", "goal_x", "goal_y", "goal_yaw", "seed")


@dataclass(frozen=True)
class Case:
    """One errand for one robot, which every stack drives once.

    Attributes:
        base: How the robot answers commands: `precise`, `sluggish`, `omni` or `balancing`.
        place: A map's file, the index of a BARN world, or the name of a made-up floor or of a map of MRPB.
        goal: For a docking, where the dock is said to be.
        seed: Of the wheels' slips, the sensors' noise and the people.
    """

    name: str
    kind: str
    base: str
    place: str
    start: Pose
    goal: Pose
    seed: int

    @property
    def setting(self) -> tuple[str, str, str]:
        """Cases of one setting give a stack the same robot and the same map. In BARN that map is blank."""
        return self.kind, self.base, "" if self.kind == "barn" else self.place


def read_cases(path: Path) -> list[Case]:
    with path.open(newline="") as file:
        _, *rows = csv.reader(file)
    cases = []
    for name, kind, base, place, *poses, seed in rows:
        x, y, yaw, goal_x, goal_y, goal_yaw = map(float, poses)
        cases.append(Case(name, kind, base, place, (x, y, yaw), (goal_x, goal_y, goal_yaw), int(seed)))
    return cases


def write_cases(path: Path, cases: Iterable[Case]) -> None:
    with path.open("w", newline="") as file:
        writer = csv.writer(file, lineterminator="\n")
        writer.writerow(_COLUMNS)
        for case in cases:
            poses = [f"{value:.3f}" for value in (*case.start, *case.goal)]
            writer.writerow([case.name, case.kind, case.base, case.place, *poses, case.seed])


def for_gazebo(cases: Iterable[Case]) -> list[Case]:
    """The sluggish robot's tight routes, for the balancing robot."""
    return [
        dataclasses.replace(case, name=case.name.replace("tight", "gazebo"), base=BALANCING)
        for case in cases
        if (case.kind, case.base) == ("tight", "sluggish")
    ]


def heats_of(cases: Sequence[Case]) -> list[list[Case]]:
    """Groups of cases for which a stack stays up. Each kind is spread evenly over the list, and so is each base."""
    placed = []
    for number, kind in enumerate(KINDS):
        own = [case for case in cases if case.kind == kind]
        bases = sorted({case.base for case in own}, reverse=number % 2 == 1)
        by_base = [_grouped([case for case in own if case.base == base]) for base in bases]
        heats = [heat for turn in itertools.zip_longest(*by_base) for heat in turn if heat]
        placed += [(index / len(heats), heat) for index, heat in enumerate(heats)]
    return [heat for _, heat in sorted(placed, key=lambda each: each[0])]


def schedule(
    cases: Sequence[Case], stacks: Sequence[str], shard: int = 1, shards: int = 1
) -> list[tuple[str, list[Case]]]:
    """Who drives which heat, in order. The stacks drive a heat one after another, and take turns to go first.

    Shards are numbered from 1. Each gets whole heats, so that all stacks meet a case on the same machine.
    """
    return [
        (stacks[(number + turn) % len(stacks)], heat)
        for number, heat in enumerate(heats_of(cases)[shard - 1 :: shards])
        for turn in range(len(stacks))
    ]


def _grouped(cases: Sequence[Case]) -> list[list[Case]]:
    settings = dict.fromkeys(case.setting for case in cases)
    alike = [[case for case in cases if case.setting == setting] for setting in settings]
    # Gazebo starts again for each case, and a stack would lose its sensors meanwhile. A robot that is carried off
    # its dock is still docked by its odometry.
    size = 1 if cases[0].base == BALANCING or cases[0].kind == "docking" else HEAT_SIZE
    return [group[first : first + size] for group in alike for first in range(0, len(group), size)]
