"""Measuring a simulated robot before it is planned for: a hall to drive in, and the errors that it shows."""

import dataclasses
import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from nustar_ros.experiments.baselines import at_usual_price
from nustar_ros.experiments.trials import Run, run_trials
from nustar_ros.identification.estimate import identify
from nustar_ros.maps.grid import Grid
from nustar_ros.planning.planner import Planner
from nustar_ros.robot.profile import Robot

Box = tuple[float, float, float, float]
_PIXEL = 0.05
# Shares of the top speed, and of the time spent at each. Only slow driving shows what slowing buys.
# They give a like distance at each speed, which is what the precision of a band goes by.
PACES = ((1.0, 0.25), (0.6, 0.3), (0.35, 0.45))
_SECONDS, _SHORTEST_RUN = 300.0, 5.0


@dataclass(frozen=True)
class Errand:
    """A start and a goal [m] on a map."""

    name: str
    grid: Grid
    start: tuple[float, float]
    goal: tuple[float, float]


def floor(width: float, height: float, walls: Sequence[Box], openings: Sequence[Box] = ()) -> Grid:
    """A walled floor. Boxes are left, bottom, right and top [m], and openings are cut out of the walls."""
    data = np.full((round(height / _PIXEL), round(width / _PIXEL)), 100, dtype=np.int8)
    data[2:-2, 2:-2] = 0
    for value, boxes in ((100, walls), (0, openings)):
        for box in boxes:
            left, bottom, right, top = (round(edge / _PIXEL) for edge in box)
            data[bottom:top, left:right] = value
    return Grid(data, _PIXEL)


def hall(robot: Robot) -> Errand:
    """A slalom with room to spare, to be measured on. It grows with a large or a fast robot."""
    limits = robot.require_limits()
    turning = 0.0 if limits.turn_on_spot else limits.turning_radius
    scale = max(1.0, robot.require_radius() / 0.5, limits.speed / 1.5, turning)
    grid = floor(18, 8, [(4, 0, 4.2, 5), (8, 3, 8.2, 8), (12, 0, 14, 4.5)])
    start, goal = (1.5 * scale, 1.5 * scale), (16.5 * scale, 1.5 * scale)
    return Errand("hall", Grid(grid.data, _PIXEL * scale), start, goal)


def identified(
    robot: Robot, errand: Errand, seed: int = 0, paces: Sequence[tuple[float, float]] = PACES
) -> Robot:
    """The robot with the errors and the dynamics that five minutes on the errand show. It starts out unmeasured."""
    unmeasured, top = dataclasses.replace(robot, errors=None), robot.require_limits().speed
    plan = at_usual_price(Planner(errand.grid, robot=unmeasured)).plan(errand.goal)
    route, runs = plan.route(errand.start), list[Run]()
    for speed, share in paces:
        driver, left = unmeasured.overridden(speed=max(top * speed, 0.01)), _SECONDS * share
        while left > _SHORTEST_RUN:
            # The last run starts part of the way along, so as to end with the time.
            start = route.points[np.searchsorted(route.distance, route.distance[-1] - left * top * speed)]
            number = seed * 2**16 + len(runs)
            runs += run_trials(errand.grid, driver, plan.field, start, seed=number, log=True).runs
            left -= max(runs[-1].time, _SHORTEST_RUN)
    rows = [
        row._replace(true_x=math.nan, true_y=math.nan, run=number, mission=str(number))
        for number, run in enumerate(runs)
        for row in run.log
    ]
    learned = identify(rows, base=dataclasses.replace(unmeasured, simulation=None)).profile()
    return dataclasses.replace(learned, simulation=robot.simulation)
