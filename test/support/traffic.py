"""Whole stacks and people in one simulated world."""

import dataclasses

import numpy as np

from nustar_ros.control.command import PERIOD
from nustar_ros.execution.fleet.notice import Notice
from nustar_ros.simulation.obstacles import Disc
from nustar_ros.simulation.radio import Radio
from nustar_ros.simulation.simulator import Simulator
from nustar_ros.stack import Stack
from support.driving import SMALL, rectangle

CART = dataclasses.replace(SMALL, radius=None, footprint=rectangle(0.9, 0.6)).overridden(speed=0.8)
ROUND = SMALL.overridden(radius=0.25, speed=0.8)


def walker(*stops, radius=0.25):
    """Someone who is at each (time, x, y) in turn, whatever the robots do."""
    times, x, y = np.transpose(stops)
    return lambda now: Disc(np.interp(now, times, x), np.interp(now, times, y), radius)


class Member:
    """A robot. Each row of `log` is the time, the true x, y and speed, and the commanded speed.

    `history` has the status of each row.
    """

    def __init__(self, grid, robot, start, seed, laser=True, **options):
        self.world, self.stack = (
            Simulator(grid, robot, start, seed, laser=laser),
            Stack(robot, grid, **options),
        )
        self.rows, self.history, self.tamper = [], [], lambda readings: readings

    @property
    def log(self):
        return np.array(self.rows).T

    @property
    def statuses(self):
        return set(self.history)

    @property
    def status(self):
        return self.stack.executor.status

    def step(self):
        command = self.stack.step(self.tamper(self.world.step(PERIOD)), self.world.time)
        if command:
            self.world.command(*command)
        self.rows.append(
            (self.world.time, *self.world.pose[:2], self.world.speed, command[0] if command else 0)
        )
        self.history.append(self.status)


class Scene:
    def __init__(self, grid, *people, seed=0, loss=0.0):
        self.radio, self.silent = Radio(loss), []
        self.grid, self.people, self.members, self.time, self.seed = grid, people, [], 0.0, seed

    def add(self, robot, start, goal=None, fleet="", **options):
        member = Member(self.grid, robot, start, self.seed + len(self.members), **options)
        if fleet:
            member.stack.join_fleet(fleet, f"robot{len(self.members)}")
        if goal:
            member.stack.executor.start([goal])
        self.members.append(member)
        return member

    def step(self):
        self.time += PERIOD
        people = [person(self.time) for person in self.people]
        for member in self.members:
            member.world.set_movers(people + [each.world.body for each in self.members if each is not member])
            member.step()
            assert not member.world.collided, f"a touch at {member.world.pose} after {self.time:.1f} s"
            fleet = member.stack.executor.fleet
            if fleet and member not in self.silent and (notice := fleet.notice()):
                self.radio.send(notice.encoded(), self.time)
        for number, text in self.radio.deliver(len(self.members), self.time):
            if fleet := self.members[number].stack.executor.fleet:
                fleet.peers.hear(Notice.decoded(text), self.time)

    def run(self, seconds=60, until=None):
        """Until every mission has ended, unless told otherwise. Returns the statuses."""
        end, until = (
            self.time + seconds,
            until or (lambda: not any(m.stack.executor.running for m in self.members)),
        )
        while self.time < end - 1e-6 and not until():
            self.step()
        return [member.status for member in self.members]
