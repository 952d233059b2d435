"""A fleet at work on a map, in the embedded simulator. docs/evaluation.md has the method and the command."""

import math
import random
from collections import Counter

import click
import numpy as np
from scipy import ndimage

from nustar_ros import load_map
from nustar_ros.control.command import PERIOD
from nustar_ros.errors import NustarError
from nustar_ros.execution.fleet.notice import Notice
from nustar_ros.robot.profile_files import load_robot
from nustar_ros.simulation.radio import Radio
from nustar_ros.simulation.simulator import Simulator
from nustar_ros.stack import Stack

ROBOT = load_robot("small_diff").overridden(radius=0.3, speed=1.0)
# Goals have this much room [m] round the robot, and lie this far from those of the others and from the robots.
ROOM, APART = 0.25, 1.5
# A mission goes this far [m] as the crow flies. One that lasts this long [s] counts as a deadlock.
SHORTEST, LONGEST, DEADLOCK = 4.0, 10.0, 180.0


def stations(grid):
    """Places x + iy [m] with room for the robot, aisles included, in the largest part of the floor."""
    distances = ndimage.distance_transform_edt(np.pad(grid.data == 0, 1))[1:-1, 1:-1] * grid.resolution
    parts = ndimage.label(distances > ROBOT.radius + 0.1)[0]
    largest = parts == np.bincount(parts[parts > 0]).argmax()
    return grid.to_world(np.argwhere(largest & (distances > ROBOT.radius + ROOM))[:, ::-1] + 0.5) @ (1, 1j)


class Member:
    def __init__(self, number, grid, place, seed):
        self.world = Simulator(
            grid, ROBOT, (place.real, place.imag, number), 1000 * seed + number, laser=True
        )
        self.stack = Stack(ROBOT, grid)
        self.turns = self.stack.join_fleet("benchmark", f"/robot{number}")
        self.goal, self.began, self.made_way, self.touched = place, 0.0, False, False

    @property
    def place(self):
        return complex(*self.world.pose[:2])


class Shift:
    """Each robot gets a new goal as soon as it has reached the last, until enough missions have ended."""

    def __init__(self, grid, robots, loss, seed):
        self._stations, self._source = stations(grid), random.Random(f"shift {seed}")
        self.members, self.radio, self.time = [], Radio(loss, seed=seed), 0.0
        self.counts, self.longest = Counter(), 0.0
        for number in range(robots):
            self.members.append(Member(number, grid, self._vacant(self._stations), seed))

    def step(self):
        self.time += PERIOD
        bodies = [each.world.body for each in self.members]
        for number, member in enumerate(self.members):
            member.world.set_movers(bodies[:number] + bodies[number + 1 :])
            if command := member.stack.step(member.world.step(PERIOD), self.time):
                member.world.command(*command)
            if notice := member.turns.notice(self.time):
                self.radio.send(notice.encoded(), self.time)
            self._judge(member)
        for number, text in self.radio.deliver(len(self.members), self.time):
            self.members[number].turns.hear(Notice.decoded(text), self.time)

    def _judge(self, member):
        executor, took = member.stack.executor, self.time - member.began
        member.made_way |= member.turns.refuge is not None
        if member.world.collided and not member.touched:
            self._note("collisions", member)
        member.touched, member.world.collided = member.world.collided, False
        if executor.request and took < DEADLOCK:
            return
        if executor.mission:
            self.counts.update(missions=1, turns=member.made_way)
            self.longest = max(self.longest, took)
            if executor.status != "succeeded":
                self._note("failures", member)
        away = abs(self._stations - member.place)
        member.goal = self._vacant(self._stations[(away > SHORTEST) & (away < LONGEST)])
        member.began, member.made_way = self.time, False
        executor.start([(member.goal.real, member.goal.imag)])

    def _note(self, kind, member):
        self.counts[kind] += 1
        where = f"at {member.place:.2f} bound for {member.goal:.2f}"
        print(
            f"{kind}: {member.turns.name} {where} after {self.time:.1f} s; {member.stack.executor.status}",
            flush=True,
        )

    def _vacant(self, places):
        for taken in (spot for each in self.members for spot in (each.goal, each.place)):
            places = places[abs(places - taken) > APART]
        if not len(places):
            raise click.UsageError("the map has no room for so many robots")
        return complex(self._source.choice(places))

    def row(self, loss):
        counts, each_second = self.counts, self.time * len(self.members)
        hourly = 3600 * (counts["missions"] - counts["failures"]) / self.time
        cells = [
            len(self.members),
            f"{loss:.0%}",
            *(counts[key] for key in ("missions", "collisions", "failures", "turns")),
        ]
        cells += [f"{self.longest:.0f}", f"{hourly:.0f}", f"{self.radio.messages / each_second:.1f}"]
        return "| " + " | ".join(map(str, [*cells, math.ceil(self.radio.sent_bytes / each_second)])) + " |"


@click.command(context_settings={"show_default": True})
@click.argument("map_file", required=False, type=click.Path(exists=True, dir_okay=False))
@click.option(
    "--robots", multiple=True, default=(1, 2, 4, 8), type=click.IntRange(1), help="May be repeated."
)
@click.option("--missions", default=500, type=click.IntRange(1), help="For each size of fleet.")
@click.option(
    "--loss", default=0.0, type=click.FloatRange(0, 1), help="The share of messages that each one misses."
)
@click.option("--seed", default=0)
def main(map_file, robots, missions, loss, seed):
    """Run fleets on the map in MAP_FILE, and exit with 1 after any collision or failure."""
    if map_file is None:
        print("Skipped: give the path of a map. See docs/evaluation.md.")
        return
    try:
        grid = load_map(map_file)
    except NustarError as error:
        raise click.UsageError(str(error)) from None
    print(
        "| Robots | Lost | Missions | Collisions | Failures | Made way | Longest [s] | An hour | Messages/s | Bytes/s |"
    )
    print("|---" * 10 + "|")
    faults = 0
    for size in robots:
        shift = Shift(grid, size, loss, seed)
        while shift.counts["missions"] < missions:
            shift.step()
        print(shift.row(loss), flush=True)
        faults += shift.counts["collisions"] + shift.counts["failures"]
    raise SystemExit(faults > 0)


if __name__ == "__main__":
    main()
