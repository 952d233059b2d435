"""The two minutes of driving that both stacks may learn from, with the poses that AMCL gives."""

import math
import random
import subprocess
import sys
from pathlib import Path

from benchmarks.race.arena import open_arena
from benchmarks.race.cases import Case
from benchmarks.race.processes import in_own_process
from benchmarks.race.robots import data_sheet
from benchmarks.race.scenes import Scene
from nustar_ros.errors import NustarError
from nustar_ros.experiments.calibration import floor
from nustar_ros.geometry.poses import Pose, relative
from nustar_ros.logs.log import LogRow
from nustar_ros.logs.writing import write_log
from nustar_ros.robot.profile import Limits
from nustar_ros.robot.profile_files import save_robot

SECONDS = 120.0
# No case is driven in this room.
_ROOM = floor(14, 12, [(0, 0, 1.5, 1), (6, 0, 6.6, 0.6), (13, 4, 14, 6), (3, 11.2, 5, 12), (0, 7, 0.5, 7.5)])
_MIDDLE = (7.0, 6.0, 0.0)
# Further than this [m] from the middle, the hand steers back.
_LEASH = 2.5


class Hand:
    """It holds the stick for a second or three: at rest, slowly, at full speed, backwards, and round bends.

    A robot that can is also slid both ways.
    """

    def __init__(self, limits: Limits) -> None:
        self._limits, self._source = limits, random.Random("hand")
        self._until, self._stick = 1.0, (0.0, 0.0, 0.0)

    def command(self, now: float, pose: Pose) -> tuple[float, float, float]:
        """The speed [m/s], the rate of turn [rad/s] and the speed to the left [m/s]."""
        if now >= self._until:
            hold = self._source.uniform(1.0, 3.0)
            speed = self._source.choice([0.0, 0.0, -0.3, 0.1, 0.35, 0.6, 1.0, 1.0, 1.0])
            turn = self._source.choice([0.0, 1.0, 1.0]) * self._source.uniform(-1.0, 1.0)
            slide = self._source.choice([0.0, 0.0, 0.4, 1.0]) if self._limits.sideways_speed else 0.0
            if slide:
                speed = turn = 0.0
            ahead, left, _ = relative(pose, _MIDDLE)
            if math.hypot(ahead, left) > _LEASH:
                bearing = math.atan2(left, ahead)
                speed = abs(speed) * (abs(bearing) < 1.0)
                turn = min(max(bearing / hold / self._limits.turn_rate, -1.0), 1.0)
            self._until = now + hold
            sideways = math.copysign(slide * self._limits.sideways_speed, left)
            self._stick = speed * self._limits.speed, turn * self._limits.turn_rate, sideways
        return self._stick


def identified_profile(kind: str, base: str, folder: Path) -> Path:
    """The file that `nustar identify` makes of the data sheet and the drive. Each base is driven once a folder."""
    log, profile = folder / f"{base}.csv", folder / f"{kind}-{base}.yaml"
    if not log.exists():
        print(f"Driving the {base} base for {SECONDS:g} s", flush=True)
        write_log(log, in_own_process(_drive, base, folder))
    if not profile.exists():
        save_robot(data_sheet(kind, base), sheet := folder / f"{kind}-{base}-data-sheet.yaml")
        command: list[str | Path] = [
            sys.executable,
            "-m",
            "nustar_ros.cli",
            "identify",
            log,
            "--robot",
            sheet,
            "--output",
            profile,
        ]
        with profile.with_suffix(".txt").open("w") as report:
            subprocess.run(command, stdout=report, check=True)
    return profile


def _drive(base: str, folder: Path) -> list[LogRow]:
    case, scene = Case(f"joystick-{base}", "parking", base, "room", _MIDDLE, _MIDDLE, 0), Scene.mapped(_ROOM)
    hand, rows = Hand(data_sheet(case.kind, base).require_limits()), []
    with open_arena(scene, base, folder / f"{base}-amcl.log") as arena:
        arena.put_down(case, scene)
        simulator = arena.robot.simulator
        began = simulator.time

        def steer() -> bool:
            now = simulator.time - began
            speed, turn_rate, sideways = hand.command(now, simulator.pose)
            simulator.command(speed, turn_rate, sideways)
            row = LogRow(
                now, *arena.believed_pose, pose_std=arena.pose_std, cmd_speed=speed, cmd_turn_rate=turn_rate
            )
            x, y, yaw = arena.robot.odometry
            rows.append(row._replace(odom_x=x, odom_y=y, odom_yaw=yaw, cmd_sideways=sideways))
            return now >= SECONDS

        arena.robot.require(steer, "the drive to end", 2 * SECONDS)
    if simulator.collided:
        raise NustarError(f"the {base} base touched a wall while it was driven by hand")
    return rows
