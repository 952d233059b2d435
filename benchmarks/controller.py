"""The time of one step of the controller, with the taking in of a reading, while the robot drives through clutter.

python benchmarks/controller.py
"""

import time

import numpy as np

from nustar_ros import Grid, SimulatedRobot, load_robot
from nustar_ros.control.command import PERIOD
from nustar_ros.simulation.rangers import DepthCamera, Laser, mounted

SENSORS = {
    "3,000 beams": Laser(beams=3000, rate=1 / PERIOD),
    "300,000 points": DepthCamera(mount=mounted(0.1, z=0.5, pitch=0.2), columns=640, rows=470, rate=5),
}


def step_times(sensor):
    """The processor's time [ms] for each step in which a reading came and the robot drove."""
    data = np.zeros((120, 200), dtype=np.int8)
    data[:40, 100:104] = data[80:, 100:104] = 100
    grid, robot = Grid(data, 0.05), load_robot("rmp200").overridden(speed=1.0)
    simulated = SimulatedRobot(grid, robot, (1.5, 3, 0), laser=False)
    world, stack = simulated.world, simulated.stack
    world.add_sensor(sensor)
    for x, y in ((3, 2), (3.5, 4.2), (7, 3.2), (7.5, 1)):
        world.add_obstacle(x, y, 0.2, height=1.0)
    spent, times = [], []

    def timed(call):
        def wrapper(*arguments):
            began = time.thread_time()
            result = call(*arguments)
            spent.append(time.thread_time() - began)
            return result

        return wrapper

    controller, perception = stack.controller, stack.perception
    controller.step, perception.add_reading = timed(controller.step), timed(perception.add_reading)
    mission = simulated.send((8.8, 3))
    while not mission.ended:
        if simulated.step() and len(spent) > 1:
            times.append(1e3 * np.array(spent))
        spent.clear()
    assert stack.executor.status == "succeeded" and not world.collided, stack.executor.status
    return np.array(times)


def main():
    print(
        "| Reading | Steps | Median [ms] | Of that, the reading | 95% | Longest |\n|---|---|---|---|---|---|"
    )
    for name, sensor in SENSORS.items():
        times = step_times(sensor)
        median, most, longest = np.percentile(times.sum(axis=1), (50, 95, 100))
        print(
            f"| {name} | {len(times)} | {median:.1f} | {np.median(times[:, 0]):.1f} | {most:.1f} | {longest:.1f} |"
        )


if __name__ == "__main__":
    main()
