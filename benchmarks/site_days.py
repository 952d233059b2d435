"""Thirty days on two real maps: a robot that learns the site, one that knows its true odds, and one with no memory.

    python benchmarks/site_days.py

The planner, its forecast times, the memory, its pricing and its reckoning of waste are the real ones. The driving is
not simulated, since that would take hours. A robot follows each route in the forecast time, learns a door's state
once that is in sight within 8 m, and plans again from there if its way is shut. People add a delay by the metre.
All three robots make the same trips, and meet the same doors.
"""

import functools
import itertools
import time
import warnings
from pathlib import Path

import click
import numpy as np
from site_world import DAY, DOORS, HOUR, World

from nustar_ros import Tolls, load_map, load_robot
from nustar_ros.site.keeper import SiteKeeper
from nustar_ros.site.news import Detour, News
from nustar_ros.site.spots import SQUARE, Look, Spot, square_at
from nustar_ros.site.waste import weighed

SITES = {
    "hospital/aws_hospital.yaml": [(-30, 4.7), (-25, -5), (-15.3, 0), (-12, 5), (-3, -5), (9, 1)],
    "willow/willow-2010-02-18-0.10.yaml": [(8, 28), (17, 54.8), (44.5, 48), (19, 38), (31, 24.5), (27, 8)],
}
DAYS, TRIPS_A_DAY, WORKING_HOURS = 30, 16, (6, 22)
MEETING = 0.7  # The chance that a crowd slows the robot in one square


def trips(world, random):
    """The time [s], the start, the goal and the shut doors of each."""
    at, states = 0, [None] * len(DOORS)
    for day in range(DAYS):
        for now in day * DAY + HOUR * np.sort(random.uniform(*WORKING_HOURS, TRIPS_A_DAY)):
            states = [
                (now, random.random() < door.chance(now, last))
                for door, last in zip(DOORS, states, strict=True)
            ]
            start, at = at, (at + random.integers(1, len(world.places))) % len(world.places)
            yield (
                now,
                world.places[start],
                world.places[at],
                {door for door, state in enumerate(states) if state[1]},
            )


class Forgetful:
    """It knows only what it has seen on this trip."""

    def __init__(self, world):
        self.world = world

    def travel(self, now, pose, goal, shut):
        """Returns how long [s] the trip takes."""
        world, began = self.world, now
        seen = {door: door in shut for door in world.sights(np.array([complex(*pose)]))}
        self.see(seen, now)
        drive = self.choose(now, pose, goal, seen)
        while True:
            blocked = next((door for door in drive.doors if door in shut), None)
            end = len(drive.points) - 1 if blocked is None else drive.sights[blocked]
            news = {
                door: door in shut
                for door, index in drive.sights.items()
                if index <= end and door not in seen
            }
            seen |= news
            self.note_delays(drive, end, now)
            now += drive.times[end] + world.delays(drive, now)[: end + 1].sum()
            self.see({door: state for door, state in news.items() if door != blocked}, now)
            if blocked is None:
                return now - began
            before, drive = drive, self.choose(now, drive.pose(end), goal, seen)
            self.note_detour(blocked, before, drive, seen, now)

    def choose(self, now, pose, goal, seen):
        return self.world.drive(pose, goal, _shut(seen), Tolls())

    def see(self, states, now):
        pass

    def note_delays(self, drive, end, now):
        pass

    def note_detour(self, door, old, new, seen, now):
        pass


class Learning(Forgetful):
    """It tells the real memory what the navigator's watch would."""

    def __init__(self, world, random):
        super().__init__(world)
        self.keeper, self._random = SiteKeeper(None, print), random
        self.keeper.set_map(world.terrain)

    def choose(self, now, pose, goal, seen):
        self.keeper.step(self.world.robot, now)
        return self.world.drive(pose, goal, _shut(seen), self.keeper.advice.tolls)

    def see(self, states, now):
        spots = [self._spot(door, now, state) for door, state in states.items()]
        self.keeper.take([spot for spot in spots if any(map(spot.is_at, self.keeper.memory.spots))])

    def note_delays(self, drive, end, now):
        delays, spots = self.world.delays(drive, now), []
        for square, group in itertools.groupby(range(end + 1), lambda index: square_at(drive.points[index])):
            steps = list(group)
            driven = drive.distance[steps[-1]] - drive.distance[steps[0]]
            lost = (self._random.random() < MEETING) * self._random.exponential(delays[steps].sum() / MEETING)
            if (slowed := bool(lost > 0.3)) or driven > SQUARE / 2:
                spots.append(Spot(True, (square,), (Look(now, slowed, slowed * lost / max(driven, SQUARE)),)))
        self.keeper.take(spots)

    def note_detour(self, door, old, new, seen, now):
        world, end = self.world, old.sights[door]
        longer = new.distance[-1] - (old.distance[-1] - old.distance[end])
        if longer <= 2:
            return self.see({door: True}, now)
        obstacles = tuple(world.obstacles(_shut(seen)))
        detour = Detour(old.points[0], old.points[end], old.points[-1], old.distance[end], longer, obstacles)
        return self.keeper.take(
            [weighed(News(self._spot(door, now, True), detour), world.terrain, world.robot)]
        )

    def _spot(self, door, now, shut):
        return Spot(False, tuple(self.world.doors[door][1::4].tolist()), (Look(now, shut),))


class Knowing(Forgetful):
    """It knows the crowds, and each door's true odds given its last look, and searches for the least expected time.

    It may go round any of the doors, and weighs what it would do from each place where one proves shut.
    """

    def __init__(self, world):
        super().__init__(world)
        self._looks = {}

    def see(self, states, now):
        self._looks |= {door: (now, state) for door, state in states.items()}

    def note_detour(self, door, old, new, seen, now):
        self.see({door: True}, now)

    def choose(self, now, pose, goal, seen):
        world, tolls = self.world, self.world.crowd_tolls(now)
        odds = [
            float(seen.get(door, kind.chance(now, self._looks.get(door)))) for door, kind in enumerate(DOORS)
        ]

        @functools.cache
        def best(pose, shut, opened, avoided=frozenset()):
            drive = world.drive(pose, goal, shut | avoided, tolls)
            times, unknown = (
                drive.times + world.delays(drive, now).cumsum(),
                [d for d in drive.doors if d not in opened],
            )
            expected, reached = 0.0, 1.0
            for count, door in enumerate(unknown):
                onward, _ = best(drive.pose(drive.sights[door]), shut | {door}, opened | {*unknown[:count]})
                expected += reached * odds[door] * (times[drive.sights[door]] + onward)
                reached *= 1 - odds[door]
            others = [best(pose, shut, opened, avoided | {door}) for door in unknown]
            return min([(expected + reached * times[-1], drive), *others], key=lambda option: option[0])

        return best(pose, *(frozenset(door for door, p in enumerate(odds) if p == sure) for sure in (1, 0)))[
            1
        ]


def _shut(seen):
    return frozenset(door for door, state in seen.items() if state)


def last_week(world, seed):
    """The times [s] of its trips, for the robots without a memory, with one, and with the true odds."""
    robots = Forgetful(world), Learning(world, np.random.default_rng([seed, 1])), Knowing(world)
    times = []
    for trip in trips(world, np.random.default_rng([seed, 2])):
        if trip[0] >= (DAYS - 8) * DAY:
            times.append([robot.travel(*trip) for robot in robots])
        else:
            robots[1].travel(*trip)
    return np.array(times[-7 * TRIPS_A_DAY :])


def summary(name, times):
    forgetful, learning, knowing = times.mean(axis=0)
    error = np.std(times[:, 1] - times[:, 2]) / np.sqrt(len(times)) / knowing
    return (
        f"{name:<16} {forgetful:9.1f} {learning:9.1f} {knowing:9.1f} "
        f"{learning / knowing - 1:+9.1%} ±{error:.1%} {1 - learning / forgetful:9.1%}"
    )


@click.command(help=__doc__.splitlines()[0])
@click.option("--maps", type=click.Path(path_type=Path), default=Path(__file__).parents[2] / "shared/maps")
@click.option(
    "--seed", "seeds", multiple=True, default=(1, 2, 3, 4), help="Each places the doors and crowds anew."
)
def main(maps, seeds):
    if not maps.is_dir():
        return print("Skipped: other projects' maps are not in ../shared/maps")
    warnings.simplefilter("ignore")
    robot = load_robot("small_diff").overridden(radius=0.25, speed=0.8)
    print("mean trip [s]    no memory    memory true odds  over true odds      gain")
    for file, places in SITES.items():
        grid, name, weeks = load_map(maps / file), Path(file).parent.name, []
        for seed in seeds:
            weeks.append(last_week(World(grid, robot, places, seed), seed))
            print(summary(f"{name} {seed}", weeks[-1]), flush=True)
        print(summary(f"{name}, all", np.concatenate(weeks)))
    return print(f"{time.process_time():.0f} s of processor time")


if __name__ == "__main__":
    main()
