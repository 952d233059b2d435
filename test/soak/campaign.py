"""One robot's long life: mission after mission, most of them with faults, on a stack that is never reset."""

import collections
import dataclasses
import math
import signal
from random import Random
from typing import NamedTuple

from nustar_ros.errors import InputError
from nustar_ros.geometry.poses import compose
from nustar_ros.logs.reading import read_log
from nustar_ros.maps.places import Dock
from nustar_ros.simulation.dock import Charger
from nustar_ros.simulation.simulator import Simulator
from soak.faults import FAULTS, KILLS
from soak.floors import DOCK_POSE, Floor
from soak.lies import Lie
from soak.watch import Violation, Watch, flat_memory, own_memory
from support.driving import SEGWAY, SMALL, behaving, limited, rectangle

STEP = 0.05
ENDED = ("succeeded", "failed", "canceled", "idle")
_CART = SMALL.overridden(footprint=rectangle(0.44, 0.3), speed=0.6)
# A seed picks one of these robots, and whether it has a laser. Those that have one have a dock too.
ROBOTS = [
    (behaving(SMALL.overridden(speed=0.6), laser_beams=90, laser_range=3), True),
    (SEGWAY, False),
    (behaving(SMALL.overridden(speed=0.6), odometry=False), False),
    (SMALL.overridden(speed=0.8), False),
    (behaving(limited(_CART, sideways_speed=0.4), laser_beams=180, laser_range=3), True),
]
# In simulated time [s], this is well beyond the executor's own time-outs. The other is in real time.
_LONGEST_MISSION, _LONGEST_WAIT = 200, 600
# The tolerance [m] of the goal, and as much again for the localiser's error and the way to a stop.
_ARRIVED = 0.4
# Memory means little across a restart, so nodes are killed only in this first share of a campaign.
_KILLING = 0.3


class Fix(NamedTuple):
    """`taken` is the true time of the measurement, or None if it is none. No fault changes `first_stamp`.

    `ahead` marks a stamp from the future, which makes even a true measurement useless.
    """

    stamp: float
    pose: tuple
    taken: float | None
    first_stamp: float
    ahead: bool = False


@dataclasses.dataclass
class Sensed:
    """What the nodes are sent in one step. `blind` marks a scan that says nothing."""

    fixes: list
    odometry: tuple | None
    scan: object
    blind: bool = False
    docks: tuple = ()
    current: float | None = None


class Campaign:
    """Drives a stack, which is an EmbeddedStack or a NodeStack.

    Attributes:
        outcomes: How the missions with faults, and the clean ones, have ended.
        collisions: The number and the faults of each mission in which a deceived robot touched something.
        deceived: Whether the mission has been fed lies that nothing could see through.
        lie: Where the localiser puts the robot, and whether the laser has shown that to be wrong.
    """

    def __init__(self, seed, make_stack):
        self.seed, self.random = seed, Random(seed)
        self.robot, laser = ROBOTS[seed % len(ROBOTS)]
        self.floor = Floor(self.random)
        self.simulator = Simulator(
            self.floor.grid(), self.robot, self.floor.place(self.random), seed, laser=laser
        )
        self.charger = Charger(DOCK_POSE) if laser else None
        self.dockings = 0
        self.clear_obstacles()
        self.stack = make_stack(self.robot)
        self.stack.set_docks([Dock("charger", DOCK_POSE)] if laser else [])
        self.watch = Watch(self.robot.limits, self.stack.slack)
        self.outcomes, self.faults, self.collisions, self.memory = (
            collections.Counter(),
            collections.Counter(),
            [],
            {},
        )
        self.missions, self.tampering, self.deceived, self.goal = 0, [], False, None
        self._offset, self._flooded, self._orphaned, self._dead = 1e6, False, False, set()
        self._touched = False
        self._decks = {"kills": [], "others": []}
        self.lie = Lie(self.robot)
        self.set_map(self.floor.grid())

    @property
    def time(self):
        return self.simulator.time

    def run(self, progress):
        """Go on until `progress(self)` reaches 1. Every fourth mission is clean, and so is the last."""
        samples = []
        while (done := progress(self)) < 1:
            self.mission(self._deal(killing=done < _KILLING) if self.missions % 4 else [])
            if done > _KILLING + 0.1:
                samples.append({name: own_memory(pid) for name, pid in self.stack.pids().items()})
        self.finish(samples)

    def finish(self, samples=()):
        self.mission([])
        try:
            self.memory = flat_memory(samples)
            if notes := read_log(self.stack.log).notes:
                raise Violation(f"the log is damaged: {notes}")
        except (Violation, InputError) as error:
            raise Violation(f"seed {self.seed}, at the end: {error}") from error

    def mission(self, faults):
        self.missions += 1
        names = [fault.__name__ for fault in faults]
        before = signal.signal(signal.SIGALRM, _hang)
        signal.alarm(_LONGEST_WAIT)
        try:
            outcome = self._judged(self._drive(faults), faults)
        except Exception as error:
            what = error if isinstance(error, Violation) else f"a crash: {error!r}"
            raise Violation(
                f"seed {self.seed}, mission {self.missions} with {names or 'no faults'}: {what}"
            ) from error
        finally:
            signal.alarm(0)
            signal.signal(signal.SIGALRM, before)
        self.faults.update(names)
        self.outcomes["faulty" if faults else "clean", outcome] += 1
        if self.simulator.collided:
            self.collisions.append((self.missions, names))

    def clear_obstacles(self):
        self.simulator.clear_obstacles()
        if self.charger:
            self.simulator.add_dock(self.charger)

    def set_map(self, grid):
        self.simulator.set_map(grid)
        self.stack.set_map(grid)
        self.lie.set_map(grid)

    def send_goal(self, goal):
        self.goal, self._flooded = goal, False
        if "executor" not in self._dead:
            self.stack.send_goal(goal)
            self._orphaned = False

    def flood(self, goals):
        self._flooded = True
        if "executor" not in self._dead:
            self.stack.flood(goals)

    def carry(self):
        """Until the next pose has come, the robot can't know that it is elsewhere."""
        self.simulator.place(self.floor.place(self.random))
        self.deceived = True

    def jump_clock(self, by):
        self._offset += by
        if by < 0:
            self.watch.clock_jumped_back(self.time + STEP / 2)

    def kill(self, name):
        self.stack.kill(name)
        self._dead.add(name)
        self._orphaned |= name == "executor"

    def restart(self, name):
        self.stack.restart(name)
        self._dead.remove(name)
        self.watch.expects_laser &= name != "executor"

    def _deal(self, killing):
        """One fault or two, from shuffled decks, so that each has its turn."""
        kinds = ["others"] * self.random.choice([1, 2]) + ["kills"] * (killing and self.random.random() < 0.6)
        for kind, cards in (("others", FAULTS), ("kills", KILLS)):
            if len(self._decks[kind]) < 2:
                self._decks[kind] = self.random.sample(cards, len(cards)) + self._decks[kind]
        return list(dict.fromkeys(self._decks[kind].pop() for kind in kinds))

    def _drive(self, faults):
        if not self.floor.is_roomy(*self.simulator.pose[:2]) and not self._is_docked():
            self.carry()
        self._pass(1.0)
        self.simulator.collided = self.deceived = self._touched = False
        self.lie.forget()
        self.send_goal(self._some_goal()[: self.random.choice([2, 3])])
        events = []
        for fault in faults:
            steps, start = fault(self, Random(self.random.random())), self.time + self.random.uniform(0, 3)
            events += [(start, steps), (start + self.random.uniform(0.5, 5), steps)]
        for time, steps in sorted(events, key=lambda event: event[0]):
            self._pass(time - self.time)
            next(steps, None)
        deadline = self.time + _LONGEST_MISSION
        while self.stack.running:
            self._step()
            if self.time > deadline:
                raise Violation(f"a hang: the status is still {self.stack.status!r}")
        self._pass(1.5)
        self.lie.end()
        self.stack.check_health()
        return self.stack.status

    def _some_goal(self):
        """Most goals of a robot that moves sideways lie beside it, so that the faults meet it as it slides."""
        if self.charger and self.missions % 5 == 3:
            return DOCK_POSE
        for _ in range(2 if self.robot.limits.sideways_speed else 0):
            aside = self.random.choice([-1, 1]) * self.random.uniform(0.7, 1.6)
            goal = compose(self.simulator.pose, (self.random.uniform(-0.3, 0.3), aside, 0.0))
            if self.floor.is_roomy(*goal[:2]):
                return goal
        return self.floor.place(self.random, near=self.simulator.pose)

    def _judged(self, status, faults):
        state, _, reason = status.partition(": ")
        away = math.dist(self.simulator.pose[:2], self.goal[:2])
        if state == "succeeded" and away > _ARRIVED and not self._is_excused():
            raise Violation(f"it claims success {away:.2f} m from the goal")
        if state == "succeeded" and self.charger and self.goal[:2] == DOCK_POSE[:2]:
            self.dockings += 1
            if not self._is_docked() and not self._is_excused():
                raise Violation(
                    f"it claims to have docked, but is {self.charger.error(self.simulator.pose)} off"
                )
        if state == "succeeded" or (faults and state == "failed" and reason):
            return state
        if self._orphaned:
            return "ended with the executor"
        raise Violation(f"it ended as {status!r}")

    def _is_docked(self):
        return self.charger and self.charger.charges(self.simulator.pose)

    def _is_excused(self):
        return self.deceived or (self.lie.told and not self.lie.shown)

    def _pass(self, duration):
        for _ in range(round(duration / STEP)):
            self._step()

    def _step(self):
        fixes, wheels, scan, _, docks, current = self.simulator.step(STEP)
        if self.simulator.collided and not self._touched and not self._is_excused():
            x, y, _ = self.simulator.pose
            pose = "a pose that the laser showed to be wrong" if self.lie.told else "an honest pose"
            raise Violation(f"a touch at ({x:.2f}, {y:.2f}) with {pose}")
        self._touched = self.simulator.collided
        now = self.time + self._offset
        fixes = [
            Fix(time + self._offset, self.lie.about(pose), time, time + self._offset) for time, pose in fixes
        ]
        docks = [each._replace(stamp=each.stamp + self._offset) for each in docks]
        sensed = Sensed(fixes, wheels, scan and dataclasses.replace(scan, stamp=now), False, docks, current)
        for tamper in self.tampering:
            tamper(sensed)
        if "executor" not in self._dead and (self._flooded or self.stack.running):
            self.watch.wanted = self.time
            self.lie.note(self.time, self.simulator.pose, None if sensed.blind else sensed.scan)
        self.watch.note(self.time, sensed, wheels or self.simulator.pose)
        for time, *command in self.stack.step(self.time, now, sensed):
            self.watch.judge(time, *command)
            self.simulator.command(*command)


def _hang(*_):
    raise Violation(f"a hang: the mission has taken {_LONGEST_WAIT} s of real time")
