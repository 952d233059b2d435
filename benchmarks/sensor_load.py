"""The share of a core that the navigator takes under a heavy load of sensors.

The robot drives through a warehouse while two people walk by. ROS's work on the messages is left out.
"""

import math
import time
from dataclasses import dataclass

import click
import numpy as np

from nustar_ros import Grid
from nustar_ros.control.command import PERIOD
from nustar_ros.robot.profile_files import load_robot
from nustar_ros.sensing.readings import Readings
from nustar_ros.simulation.obstacles import Disc
from nustar_ros.simulation.rangers import DepthCamera, Laser, mounted
from nustar_ros.simulation.simulator import Simulator
from nustar_ros.stack import Stack

ROBOT = load_robot("small_diff").overridden(radius=0.4, speed=1.0)
# The simulator's step, which both rates divide.
STEP = PERIOD / 3


@dataclass(frozen=True, eq=False)
class SpinningLaser(DepthCamera):
    """A 3D laser: its columns go all round, and its rows cover the field of view."""

    def _directions(self):
        up, around = np.meshgrid(
            np.linspace(-0.5, 0.5, self.rows) * self.field_of_view,
            np.arange(self.columns) * math.tau / self.columns,
        )
        return np.stack([np.cos(up) * np.cos(around), np.cos(up) * np.sin(around), np.sin(up)], -1).reshape(
            -1, 3
        )


def facing(yaw, height, pitch=0.0):
    return mounted(0.35 * math.cos(yaw), 0.35 * math.sin(yaw), height, yaw=yaw, pitch=pitch)


THREE_WAYS = (0.0, 2.1, -2.1)
LOADS = {
    "One laser": [Laser(beams=720, range_max=12.0)],
    "Heavy": [
        *(
            SpinningLaser(f"3D {yaw}", facing(yaw, 0.9), math.pi / 4, 512, 32, range_max=30)
            for yaw in THREE_WAYS
        ),
        *(DepthCamera(f"depth {yaw}", facing(yaw, 0.6, 0.2), columns=320, rows=240) for yaw in THREE_WAYS),
        *(
            Laser(f"2D {yaw}", facing(yaw, 0.2), 1.5 * math.pi, 1081, range_max=20, rate=30)
            for yaw in (0.8, -2.3)
        ),
    ],
}


def warehouse():
    """Racks on the map; pallets and chairs that are not."""
    data = np.zeros((240, 400), dtype=np.int8)
    for column in range(40, 400, 80):
        data[:80, column : column + 20] = data[160:, column : column + 20] = 100
    return Grid(data, 0.05), [(4, 4.6), (7, 7.3), (10.5, 5.6), (12, 7.2), (15, 4.8)]


def shares(sensors, seconds):
    """Of a core: for taking the readings, and for all else that the navigator does. Two people walk by."""
    grid, pallets = warehouse()
    world, stack, spent = Simulator(grid, ROBOT, (1.5, 6, 0)), Stack(ROBOT, grid), np.zeros(2)
    for sensor in sensors:
        world.add_sensor(sensor)
    for x, y in pallets:
        world.add_box(x, y, 1.2, 0.8, height=0.7)
    world.add_furniture(5.5, 7.4, 0.45, 0.45)

    def timed(call, column):
        def wrapper(*arguments):
            began = time.process_time()
            result = call(*arguments)
            spent[column] += time.process_time() - began
            return result

        return wrapper

    stack.perception.add_reading = timed(stack.perception.add_reading, 0)
    stack.controller.step, stack.executor.step = (
        timed(stack.controller.step, 1),
        timed(stack.executor.step, 1),
    )
    stack.executor.start([(18.5, 6)])
    while world.time < seconds:
        now = world.time
        world.set_movers([Disc(0.6, 0.5 + 0.7 * now, 0.25, 1.7), Disc(8.5, 9 - 0.55 * now, 0.25, 1.7)])
        steps = [world.step(STEP) for _ in range(3)]
        fixes, others = (
            [each for step in steps for each in getattr(step, key)] for key in ("fixes", "others")
        )
        if command := stack.step(Readings(fixes, steps[-1].odometry, None, others), world.time):
            world.command(*command)
    assert world.distance > seconds / 4 and not world.collided, stack.executor.status
    return spent / seconds, len(stack.perception.surroundings.memory)


@click.command(context_settings={"show_default": True})
@click.option("--seconds", default=10.0, type=click.FloatRange(3, 15))
def main(seconds):
    """Drive through a warehouse with one laser, and with eight sensors."""
    print("| Sensors | Readings | Driving | In all | Points remembered |\n|---|---|---|---|---|")
    for name, sensors in LOADS.items():
        (readings, driving), points = shares(sensors, seconds)
        print(
            f"| {name} | {readings:.1%} | {driving:.1%} | {readings + driving:.1%} | {points:,} |", flush=True
        )


if __name__ == "__main__":
    main()
