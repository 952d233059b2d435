"""A fleet at work in a warehouse, in the embedded simulator. docs/evaluation.md has the method and the commands."""

import math
import time
from collections import Counter

import click
from league import CELL, Warehouse, pibt_share

from nustar_ros.control.command import PERIOD
from nustar_ros.execution.fleet.notice import Notice
from nustar_ros.robot.profile_files import load_robot
from nustar_ros.simulation.radio import Radio
from nustar_ros.simulation.simulator import Simulator
from nustar_ros.stack import Stack

ROBOT = load_robot("small_diff").overridden(radius=0.3, speed=1.0)
DEADLOCK = 300.0  # s that a mission may take
PARKED_FOR = 30.0  # s
IN_SIGHT = ROBOT.simulation.laser_range + 1.0  # m. No beam reaches a robot that is further off.
COLUMNS = (
    "Robots|Parked|Lost|Missions|Collisions|Failures|Made way|Longest [s]|Pace [m/s]|PIBT|Bytes/s|Load [ms/s]"
)


class Runner:
    """A robot with its whole stack and a laser.

    Attributes:
        goal: A cell, or None while it is parked.
        since: When [s] it got that goal, or was parked.
    """

    def __init__(self, number, grid, start, errands, seed):
        self.world = Simulator(
            grid, ROBOT, (start.real, start.imag, number), 1000 * seed + number, laser=True
        )
        self.stack, self.errands = Stack(ROBOT, grid), errands
        self.fleet = self.stack.join_fleet("benchmark", f"/robot{number}")
        self.goal, self.since, self.length, self.made_way, self.touched = None, 0.0, 0.0, False, False

    @property
    def place(self):
        return complex(*self.world.pose[:2])


class Shift:
    """A robot gets its next errand on arrival. Or it stays there for a while, if fewer than `parked` are parked."""

    def __init__(self, warehouse, robots, parked, longest, loss, seed):
        self._warehouse, self._parked, grid = warehouse, parked, warehouse.grid()
        self.runners = [
            Runner(
                number,
                grid,
                warehouse.place(cell),
                warehouse.errands(number, robots, cell, longest, seed),
                seed,
            )
            for number, cell in enumerate(warehouse.starts(robots, seed))
        ]
        self.radio, self.time, self.counts, self.longest = Radio(loss, seed=seed), 0.0, Counter(), 0.0
        for runner in self.runners[parked:]:
            self._send(runner)

    def step(self):
        self.time += PERIOD
        bodies = [(each.place, each.world.body) for each in self.runners]
        for runner, (place, own) in zip(self.runners, bodies, strict=True):
            runner.world.set_movers(
                body for at, body in bodies if abs(at - place) < IN_SIGHT and body is not own
            )
            if command := runner.stack.step(runner.world.step(PERIOD), self.time):
                runner.world.command(*command)
            if notice := runner.fleet.notice():
                self.radio.send(notice.encoded(), self.time)
            self._judge(runner)
        arrived = self.radio.deliver(len(self.runners), self.time)
        notices = {text: Notice.decoded(text) for text in {text for _, text in arrived}}
        for number, text in arrived:
            self.runners[number].fleet.peers.hear(notices[text], self.time)

    def pace(self):
        """How fast [m/s] a robot with an errand gets on, by the shortest ways over the cells."""
        under_way = sum(each.length - self._to_go(each) for each in self.runners if each.goal is not None)
        return (self.counts["metres"] + under_way) / self.counts["seconds"]

    def _judge(self, runner):
        executor, took = runner.stack.executor, self.time - runner.since
        if runner.world.collided and not runner.touched:
            self._note("collisions", runner)
        runner.touched, runner.world.collided = runner.world.collided, False
        if runner.goal is None:
            if took > PARKED_FOR:
                self._send(runner)
            return
        self.counts["seconds"] += PERIOD
        runner.made_way |= runner.fleet.aside is not None
        if executor.running and took < DEADLOCK:
            return
        self.counts.update(missions=1, made_way=runner.made_way, metres=runner.length - self._to_go(runner))
        self.longest = max(self.longest, took)
        if executor.status != "succeeded":
            self._note("failures", runner)
        if sum(each.goal is None for each in self.runners) < self._parked:
            executor.cancel()
            runner.goal, runner.since = None, self.time
        else:
            self._send(runner)

    def _send(self, runner):
        runner.goal, runner.since, runner.made_way = next(runner.errands), self.time, False
        runner.length, goal = self._to_go(runner), self._warehouse.place(runner.goal)
        runner.stack.executor.start([(goal.real, goal.imag)])

    def _to_go(self, runner):
        return CELL * self._warehouse.steps_to(runner.goal)[self._warehouse.cell_at(runner.place)]

    def _note(self, kind, runner):
        self.counts[kind] += 1
        where = f"{runner.fleet.peers.name} at {runner.place:.2f} after {self.time:.1f} s"
        print(f"{kind}: {where}; {runner.stack.executor.status}", flush=True)


@click.command(context_settings={"show_default": True})
@click.argument("files", nargs=-1, type=click.Path(exists=True, dir_okay=False), metavar="MAP TASKS")
@click.option(
    "--robots", multiple=True, default=(4, 8, 16, 32), type=click.IntRange(1, 100), help="May be repeated."
)
@click.option("--missions", default=250, type=click.IntRange(1), help="For each size of fleet.")
@click.option(
    "--longest", default=math.inf, type=click.FloatRange(10), help="Leave out errands over this [m]."
)
@click.option(
    "--parked", default=0.0, type=click.FloatRange(0, 0.9), help="The share of robots without an errand."
)
@click.option(
    "--loss", default=0.0, type=click.FloatRange(0, 1), help="The share of messages that each one misses."
)
@click.option("--seed", default=0)
def main(files, robots, missions, longest, parked, loss, seed):
    """Run fleets on a map and a file of tasks of the League of Robot Runners. Exit with 1 after any fault."""
    if not files:
        print("Skipped: give the paths of a map and its tasks. See docs/evaluation.md.")
        return
    try:
        warehouse = Warehouse(*files)
    except (TypeError, ValueError, IndexError) as error:
        raise click.UsageError(f"give a map and its tasks, in the League's formats ({error})") from None
    print("| " + COLUMNS.replace("|", " | ") + " |\n" + "|---" * (COLUMNS.count("|") + 1) + "|")
    faults = 0
    for size in robots:
        began, idle = time.process_time(), math.ceil(parked * size)
        shift = Shift(warehouse, size, idle, longest, loss, seed)
        while shift.counts["missions"] < missions:
            shift.step()
        counts, seconds = shift.counts, shift.time * size
        load = (time.process_time() - began) / seconds
        cells = [size, idle, f"{loss:.0%}"]
        cells += [counts[key] for key in ("missions", "collisions", "failures", "made_way")]
        cells += [f"{shift.longest:.0f}", f"{shift.pace():.3f}"]
        cells += [f"{pibt_share(warehouse, size - idle, longest, seed, missions):.0%}"]
        cells += [f"{shift.radio.sent_bytes / seconds:.0f}", f"{1000 * load:.0f}"]
        print("| " + " | ".join(map(str, cells)) + " |", flush=True)
        faults += counts["collisions"] + counts["failures"]
    raise SystemExit(faults > 0)


if __name__ == "__main__":
    main()
