"""Drive the first robot of an ir-sim world to its goal, with no map: python examples/ir_sim.py WORLD.yaml [SEED]

It takes `pip install ir-sim`. The robot may have ordinary wheels or steer like a car. One without a laser is given one.
"""

import math
import sys
import tempfile
from pathlib import Path

import irsim
import numpy as np
import yaml
from irsim.util.util import get_transform

import nustar_ros

LASER = {"name": "lidar2d", "range_max": 8, "angle_range": 6.27, "number": 360, "noise": True, "std": 0.01}
PIXELS = 400  # along the longer side of the world
TIME_LIMIT = 180  # s


def open_world(file, seed, folder):
    settings = yaml.safe_load(Path(file).read_text())
    settings["world"] |= {"step_time": 0.05, "control_mode": "auto"}
    robots = settings["robot"]
    (robots[0] if isinstance(robots, list) else robots).setdefault("sensors", [LASER])
    (copy := folder / "world.yaml").write_text(yaml.safe_dump(settings))
    return irsim.make(
        str(copy), display=False, disable_all_plot=True, log_level="ERROR", seed=seed
    ), settings["world"]


def profile_of(robot, folder):
    """What the world's file says of it. Its base obeys at once."""
    (slowest, _), (speed, turn) = robot.vel_min.ravel().tolist(), robot.vel_max.ravel().tolist()
    limits = {"speed": min(speed, 1.5), "reverse": slowest < 0, "reaction_time": 0.1}
    limits |= {"acceleration": 1, "deceleration": 1}
    if robot.kinematics == "acker":
        limits |= {"turn_on_spot": False, "turning_radius": robot.wheelbase / math.tan(turn)}
    else:
        limits["turn_rate"] = turn
    outline = robot.original_vertices.T.tolist()
    size = {"radius": float(robot.radius)} if robot.shape == "circle" else {"footprint": outline}
    (file := folder / "robot.yaml").write_text(yaml.safe_dump({"version": 1, "limits": limits, **size}))
    return nustar_ros.load_robot(file)


def unknown_floor(world):
    resolution = max(world["width"], world["height"]) / PIXELS
    shape = round(world["height"] / resolution), round(world["width"] / resolution)
    return nustar_ros.Grid(np.full(shape, -1, np.int8), resolution, (*world.get("offset", (0, 0)), 0))


def scan_of(robot, now):
    scan, mount = robot.get_lidar_scan(), np.eye(4)
    mount[:2, 3:], mount[:2, :2] = get_transform(robot.lidar.offset)
    keys = "angle_min", "angle_increment", "ranges", "range_min", "range_max"
    return nustar_ros.Scan(now, *(scan[key] for key in keys), mount=mount)


def drive(file, seed=0):
    with tempfile.TemporaryDirectory() as folder:
        env, world = open_world(file, int(seed), Path(folder))
        robot = env.robot
        pilot = nustar_ros.Pilot(unknown_floor(world), profile_of(robot, Path(folder)), allow_unknown=True)
    goal = robot.goal[:2, 0].tolist()
    mission, now, speed, turn = pilot.send(goal), 0.0, 0.0, 0.0
    while not mission.ended and not robot.collision and now < TIME_LIMIT:
        if robot.kinematics == "acker":
            turn = math.atan(turn * robot.wheelbase / speed) if speed else 0.0
        env.step(np.array([[speed], [turn]]))
        now += env.step_time
        pose = robot.state[:3, 0]
        speed, turn, _ = pilot.step(now, pose, scan_of(robot, now), odometry=pose)
    miss = math.dist(robot.state[:2, 0], goal)
    print(
        f"{mission.status}, after {now:.1f} s and {miss:.2f} m from the goal. Touched anything: {robot.collision}."
    )


if __name__ == "__main__":
    drive(*sys.argv[1:])
