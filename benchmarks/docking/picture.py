"""Draws the manual's docking: python -m benchmarks.docking.picture docs/images/docking.png"""

import math
import sys

import numpy as np
from matplotlib.figure import Figure
from matplotlib.patches import Polygon

from nustar_ros import SimulatedRobot
from nustar_ros.experiments.calibration import floor
from nustar_ros.geometry.poses import compose
from nustar_ros.maps.places import Dock, Places
from nustar_ros.simulation.dock import Charger

ENTRY, TRUE, START = (4.3, 1.5, 0.0), (4.35, 1.63, 0.15), (1.2, 0.9, 0.5)
EVERY = 60  # steps, at which the body is drawn


def outline(pose, corners, **style):
    return Polygon([compose(pose, (x, y, 0))[:2] for x, y in corners], **style)


def main(file):
    charger, places = Charger(TRUE, width=0.5), Places([Dock("charger", ENTRY)])
    robot = SimulatedRobot(floor(5, 3, []), "rmp200", START, places=places, chargers=[charger])
    mission, track, profile = robot.send("charger"), [], robot.stack.controller.robot
    while not mission.ended:
        robot.step()
        track.append(robot.pose)
    axes = Figure(figsize=(8, 3.6), layout="constrained").subplots()
    for pose in track[::EVERY]:
        axes.add_patch(outline(pose, profile.footprint, fill=False, color="#0072b2", alpha=0.25))
    axes.add_patch(outline(robot.pose, profile.footprint, color="#0072b2", alpha=0.35))
    box = charger.housing(profile)
    corners = np.array([(1, 1), (-1, 1), (-1, -1), (1, -1)]) * (charger.depth / 2, charger.width / 2)
    axes.add_patch(outline((box.x, box.y, TRUE[2]), corners, color="#333333", label="the dock"))
    axes.plot(*np.transpose(track)[:2], color="#0072b2", label="the track, with the body every 3 s")
    axes.plot(*ENTRY[:2], "x", color="#d55e00", label="where the file has the dock's pose")
    miss = 1000 * math.hypot(*charger.error(robot.pose)[:2])
    title = f"The simulated Segway ends {miss:.0f} mm from a dock that is 14 cm and 9° off its entry"
    axes.set(aspect="equal", xlim=(0.7, 5), ylim=(0.4, 2.3), xlabel="x (m)", ylabel="y (m)", title=title)
    axes.legend(loc="upper left", frameon=False)
    axes.figure.savefig(file, dpi=90)


if __name__ == "__main__":
    main(sys.argv[1])
