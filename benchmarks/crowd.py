"""Crossings of a crowd in the embedded simulator. docs/evaluation.md has the method and the command."""

import cmath
import functools
import math
import random
from collections import Counter
from dataclasses import dataclass, field
from pathlib import Path

import click
import numpy as np

from nustar_ros.control.command import PERIOD
from nustar_ros.geometry.footprint import outside_by
from nustar_ros.maps.grid import Grid
from nustar_ros.robot.profile_files import load_robot
from nustar_ros.simulation.obstacles import Disc
from nustar_ros.simulation.simulator import Simulator
from nustar_ros.stack import Stack

ROBOT = load_robot("small_diff").overridden(radius=0.3, speed=1.0)
# The radius of a person and the length of a crossing [m], which passes through the origin; its limit [s].
PERSON, LENGTH, TIME_LIMIT = 0.25, 7.0, 60.0
# An open square, so that no wall helps to tell what stands from what moves.
FLOOR = Grid(np.zeros((200, 200), dtype=np.int8), 0.1, (-10.0, -10.0, 0.0))
# For each recording: its frames in 0.4 s, the middle [m] of its stream of people, and that stream's direction.
RECORDINGS = {"eth": (6, 5 + 5.5j, 1), "hotel": (10, 1.5 - 3j, 1j)}
# A recording is crossed while this many people, on average, are this near [m] to the middle for this long [s].
BUSY, NEAR, BUSY_TIME = 3.0, 5.0, 10.0
WALK_IN = 4.0
# The robot moves into someone if it has this speed [m/s] towards them. So many beams make them seen.
INTO, BEAMS_TO_SEE = 0.05, 3
TOUCH = 0.005  # m. The next step may be a little longer than the last.


def person(place, radius=PERSON):
    return Disc(place.real, place.imag, radius)


def velocity_of(world):
    """The simulated robot's, as x + iy [m/s]."""
    return complex(world.speed, world.sideways) * cmath.rect(1, world.pose[2])


@functools.cache
def recording(clone, name):
    """For each person, the times [s] and the places x + iy [m], turned so that the stream runs along x."""
    frames, middle, direction = RECORDINGS[name]
    try:
        rows = np.loadtxt(Path(clone, f"datasets/ETH/seq_{name}/obsmat.txt"))
    except (OSError, ValueError) as error:
        raise click.UsageError(f"{clone} is not a whole clone of OpenTraj: {error}") from None
    times, places = rows[:, 0] * 0.4 / frames, (rows[:, 2] + 1j * rows[:, 4] - middle) / direction
    tracks = [(times[rows[:, 1] == each], places[rows[:, 1] == each]) for each in np.unique(rows[:, 1])]
    return [walking_in(*track) for track in tracks if len(track[0]) > 2]


def walking_in(times, places):
    """A track begins at the edge of the camera's view. It is carried back, so that nobody appears out of thin air."""
    before = np.arange(-WALK_IN, -0.1, 0.4)
    velocity = (places[2] - places[0]) / (times[2] - times[0])
    return np.append(times[0] + before, times), np.append(places[0] + velocity * before, places)


class Replayed:
    """Real people, who take no notice of the robot. Nobody comes near the start in the first two seconds."""

    def __init__(self, tracks, start, source):
        times, places = (np.concatenate(column) for column in zip(*tracks, strict=True))
        while True:
            self._begin = source.uniform(times.min(), times.max())
            since = times - self._begin
            present = np.count_nonzero((since >= 0) & (since < BUSY_TIME) & (abs(places) < NEAR))
            clear = not ((since > -0.4) & (since < 2) & (abs(places - start) < 1.5)).any()
            if present * 0.4 / BUSY_TIME >= BUSY and clear:
                break
        self._tracks = [
            each for each in tracks if self._begin - each[0][0] > -TIME_LIMIT and each[0][-1] > self._begin
        ]

    def step(self, world):
        now = world.time + self._begin
        return {
            number: person(complex(np.interp(now, times, places)))
            for number, (times, places) in enumerate(self._tracks)
            if times[0] <= now <= times[-1]
        }


class Reacting:
    """Twelve people who walk to and fro across the middle, and avoid each other and the robot by ORCA."""

    def __init__(self, start, source):
        import pyrvo

        self._source, self._orca = source, pyrvo.RVOSimulator(PERIOD, 4.0, 8, 2.0, 2.0, PERSON + 0.05, 1.6)
        places = [start]
        while len(places) <= 12:
            place = complex(source.uniform(-5, 5), source.uniform(-5, 5))
            if abs(place - start) > 2 and all(abs(place - other) > 0.8 for other in places):
                places.append(place)
        for place in places:
            self._orca.add_agent((place.real, place.imag))
        self._orca.set_agent_radius(0, ROBOT.radius + 0.05)
        self._goals = {number: self._opposite(place) for number, place in enumerate(places) if number}
        self._speeds = [source.uniform(0.8, 1.4) for _ in places]

    def step(self, world):
        orca, velocity = self._orca, velocity_of(world)
        orca.set_agent_position(0, world.pose[:2])
        orca.set_agent_velocity(0, (velocity.real, velocity.imag))
        for number, goal in self._goals.items():
            if abs(goal - (place := self._place(number))) < 0.5:
                goal = self._goals[number] = self._opposite(place)
            wanted = cmath.rect(self._speeds[number], cmath.phase(goal - place))
            orca.set_agent_pref_velocity(number, (wanted.real, wanted.imag))
        orca.do_step()
        return {number: person(self._place(number)) for number in self._goals}

    def _place(self, number):
        place = self._orca.get_agent_position(number)
        return complex(place.x, place.y)

    def _opposite(self, place):
        return cmath.rect(5.5, cmath.phase(-place) + self._source.uniform(-0.7, 0.7))


@dataclass
class Crossing:
    """`contacts` has, for each, its time [s], the robot's speed towards the person, and how long it had seen them."""

    number: int
    crowd: str
    status: str = ""
    time: float = 0.0
    contacts: list = field(default_factory=list)

    @property
    def at_fault(self):
        return sum(towards > INTO and seen >= 1 for _, towards, seen in self.contacts)

    @property
    def fastest(self):
        """The robot's highest speed [m/s] towards anyone at a contact, whether it had seen them or not."""
        return max((towards for _, towards, _ in self.contacts), default=0.0)

    def __str__(self):
        contacts = "".join(
            f"; contact at {time:.1f} s, {towards:.2f} m/s towards someone seen for {seen:.1f} s"
            for time, towards, seen in self.contacts
        )
        return f"crossing {self.number} ({self.crowd}): {self.status} after {self.time:.1f} s{contacts}"


def in_sight(scan, pose, people):
    """The people on whom enough beams end."""
    beams = np.flatnonzero(np.isfinite(scan.ranges))
    ends = complex(*pose[:2]) + scan.ranges[beams] * np.exp(
        1j * (pose[2] + scan.angle_min + beams * scan.angle_increment)
    )
    return {
        number
        for number, each in people.items()
        if np.count_nonzero(abs(ends - complex(each.x, each.y)) < each.radius + 0.04) >= BEAMS_TO_SEE
    }


def gap_to(robot, world, someone):
    """[m] after the next step, since the simulator stops a robot before it would overlap someone."""
    away = complex(someone.x, someone.y) - complex(*world.pose[:2]) - velocity_of(world) * PERIOD
    if robot.footprint and abs(away) < robot.require_radius() + 2 * someone.radius:
        return (
            outside_by(robot.footprint, np.array([away / cmath.rect(1, world.pose[2])]))[0] - someone.radius
        )
    return abs(away) - robot.require_radius() - someone.radius


def drive(crossing, world, stack, crowd, limit=TIME_LIMIT, is_over=lambda: False):
    """Note the contacts of a mission that has begun. Each step of the `crowd` gives its people, by their numbers."""
    touching, seen_since = set(), {}
    while stack.executor.request and world.time < limit and not is_over():
        people = crowd.step(world)
        gaps = {number: gap_to(stack.controller.robot, world, each) for number, each in people.items()}
        for each in {each for each, gap in gaps.items() if gap <= TOUCH} - touching:
            away = complex(people[each].x, people[each].y) - complex(*world.pose[:2])
            towards = (velocity_of(world) * abs(away) / away).real
            crossing.contacts.append((world.time, towards, world.time - seen_since.get(each, world.time)))
            touching.add(each)
        touching = {each for each in touching if gaps.get(each, 1) < 0.1}
        world.set_movers(people.values())
        readings = world.step(PERIOD)
        for scan in filter(None, (readings.scan, *readings.others)):
            seen_since = {
                each: seen_since.get(each, world.time) for each in in_sight(scan, world.pose, people)
            }
        if command := stack.step(readings, world.time):
            world.command(*command)
    crossing.status, crossing.time = stack.executor.status, world.time
    return crossing


def cross(clone, number):
    """The crowds take turns, and so do the directions: across the stream, along it, and at a slant."""
    source, name = random.Random(f"crossing {number}"), (*RECORDINGS, "reacting")[number % 3]
    yaw = math.pi / 4 * (2, 0, 1, 6, 4, 3)[number // 3 % 6]
    goal = cmath.rect(LENGTH / 2, yaw)
    crowd = Replayed(recording(clone, name), -goal, source) if name in RECORDINGS else Reacting(-goal, source)
    world = Simulator(FLOOR, ROBOT, (-goal.real, -goal.imag, yaw), number, laser=True)
    stack = Stack(ROBOT, FLOOR)
    stack.executor.start([(goal.real, goal.imag)])
    return drive(Crossing(number, name), world, stack, crowd)


def table_rows(crossings):
    by_crowd = {
        name: [each for each in crossings if each.crowd == name]
        for name in Counter(each.crowd for each in crossings)
    }
    for name, group in {**by_crowd, "all": crossings}.items():
        times = [each.time for each in group if each.status == "succeeded"]
        median, most = np.percentile(times or [math.nan], (50, 95))
        contacts, faults = sum(len(each.contacts) for each in group), sum(each.at_fault for each in group)
        yield f"| {name} | {len(group)} | {len(times)} | {contacts} | {faults} | {median:.1f} | {most:.1f} |"


@click.command(context_settings={"show_default": True})
@click.argument("clone", required=False, type=click.Path(exists=True, file_okay=False))
@click.option("--crossings", default=200, type=click.IntRange(1))
@click.option("--first", default=0, type=click.IntRange(0), help="The number, and so the seed, of the first.")
def main(clone, crossings, first):
    """Cross the ETH recordings in CLONE, a clone of crowdbotp/OpenTraj, and a crowd that reacts."""
    if clone is None:
        print("Skipped: give the path of a clone of crowdbotp/OpenTraj. See docs/evaluation.md.")
        return
    results = []
    for number in range(first, first + crossings):
        results.append(crossing := cross(clone, number))
        if crossing.contacts or crossing.status != "succeeded":
            print(crossing, flush=True)
    print("| Crowd | Crossings | Arrived | Contacts | Moved into | Median [s] | 95% [s] |")
    print("|---" * 7 + "|", *table_rows(results), sep="\n")
    raise SystemExit(any(each.at_fault for each in results))


if __name__ == "__main__":
    main()
