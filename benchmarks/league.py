"""A warehouse of the League of Robot Runners: its cells, its errands, and what PIBT makes of them."""

import functools
import random
from pathlib import Path

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import shortest_path

from nustar_ros.maps.grid import OCCUPIED, Grid

CELL = 1.2  # m
PIXELS = 12  # to a cell's side


class Warehouse:
    """Cells are numbered row by row from the top left, as in the League's files."""

    def __init__(self, map_file, tasks_file):
        rows = Path(map_file).read_text().partition("\nmap\n")[2].split()
        self.free = np.array([[each not in "@T" for each in row] for row in rows])
        self.tasks = [int(each) for each in Path(tasks_file).read_text().split()[1:]]
        if self.free.ndim != 2 or not self.tasks or not self.free.flat[self.tasks].all():
            raise ValueError("the tasks are not on the free cells of the map")
        numbers = np.arange(self.free.size).reshape(self.free.shape)
        pairs = np.hstack(
            [
                [a.ravel(), b.ravel()]
                for a, b in ((numbers[1:], numbers[:-1]), (numbers[:, 1:], numbers[:, :-1]))
            ]
        )
        pairs = pairs[:, self.free.flat[pairs].all(axis=0)]
        edges = sparse.csr_matrix((np.ones(pairs.shape[1]), pairs), shape=(self.free.size,) * 2)
        self._edges = edges + edges.T
        self.steps_to = functools.cache(
            lambda goal: shortest_path(self._edges, unweighted=True, indices=goal)
        )

    def grid(self):
        walls = np.kron(~self.free[::-1], np.ones((PIXELS, PIXELS)))
        return Grid((walls * OCCUPIED).astype(np.int8), CELL / PIXELS)

    def place(self, cell):
        """Its middle, as x + iy [m]."""
        row, column = divmod(cell, self.free.shape[1])
        return complex(column + 0.5, len(self.free) - row - 0.5) * CELL

    def cell_at(self, place):
        return (len(self.free) - 1 - int(place.imag / CELL)) * self.free.shape[1] + int(place.real / CELL)

    def beside(self, cell):
        return self._edges.indices[self._edges.indptr[cell] : self._edges.indptr[cell + 1]].tolist()

    def starts(self, robots, seed):
        """Cells that errands lead to, so most are in an aisle."""
        return random.Random(f"starts {seed}").sample(sorted(set(self.tasks)), robots)

    def errands(self, number, robots, start, longest, seed):
        """One robot's goals: the tasks are dealt in turn, and it leaves out those over `longest` [m] away."""
        index, here = number + 1000 * seed, start
        while True:
            goal, index = self.tasks[index % len(self.tasks)], index + robots
            if 0 < self.steps_to(goal)[here] * CELL <= longest:
                yield (here := goal)


def pibt_share(warehouse, robots, longest, seed, missions):
    """The share of their steps that take the robots towards their goals, which is 1 for a robot alone.

    This is Priority Inheritance with Backtracking (Okumura and others, 2022).
    All move a cell at once, and turning is free.
    """
    source, cells = random.Random(f"pibt {seed}"), warehouse.starts(robots, seed)
    errands = [warehouse.errands(each, robots, cells[each], longest, seed) for each in range(robots)]
    goals, waited = [next(each) for each in errands], [source.random() for _ in cells]
    gained = steps = done = 0
    while done < missions:
        fields = [warehouse.steps_to(goal) for goal in goals]
        moved = _pibt_step(warehouse, cells, fields, waited, source)
        gained += sum(field[old] - field[new] for field, old, new in zip(fields, cells, moved, strict=True))
        cells, steps = moved, steps + robots
        for robot, cell in enumerate(cells):
            waited[robot] += 1
            if cell == goals[robot]:
                goals[robot], waited[robot], done = next(errands[robot]), waited[robot] % 1, done + 1
    return gained / steps


def _pibt_step(warehouse, cells, fields, priorities, source):
    occupant, moved = {cell: robot for robot, cell in enumerate(cells)}, {}

    def move(robot):
        """Take the best cell that whoever is there can be pushed out of."""
        here = cells[robot]
        for cell in sorted(
            [here, *warehouse.beside(here)], key=lambda each: (fields[robot][each], source.random())
        ):
            other = occupant.get(cell, robot)
            if cell in moved.values() or (other != robot and moved.get(other) == here):
                continue
            moved[robot] = cell
            if other in moved or move(other):
                return True
        moved[robot] = here
        return False

    for robot in sorted(range(len(cells)), key=lambda each: -priorities[each]):
        if robot not in moved:
            move(robot)
    return [moved[robot] for robot in range(len(cells))]
