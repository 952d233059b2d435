"""What the journal costs, how well it finds near misses, and whether its incidents replay exactly.

    python benchmarks/journal.py [SECONDS]

Each robot drives between random places of the demo's map, on an empty floor and among six people.
"""

import sys
import tempfile
import time
from collections import Counter
from pathlib import Path

import numpy as np

sys.path.insert(0, str(Path(__file__).resolve().parents[1] / "test"))

from scipy.ndimage import distance_transform_edt

from nustar_ros import SimulatedRobot, load_map
from nustar_ros.geometry.footprint import outside_by
from nustar_ros.journal.shift import read_shift
from nustar_ros.shipped import shipped_path
from nustar_ros.simulated import step
from support.driving import SEGWAY
from support.journals import ROBOT, recordings, replayed
from support.traffic import CART

GRID = load_map(shipped_path("maps/demo.yaml"))
ROBOTS = {"small": ROBOT, "rmp200": SEGWAY, "cart": CART}
NEAR, CLEAR, MOVING = 0.1, 0.25, 0.15  # m, m and m/s


def timed(owner, name, times):
    call = getattr(owner, name)

    def timing(*arguments):
        began = time.process_time()
        result = call(*arguments)
        times.append(time.process_time() - began)
        return result

    setattr(owner, name, timing)


def drive(profile, people, seconds, folder):
    """Returns the times [s] of the stack's steps and of the journal's notes, and the true gaps to people."""
    roomy = GRID.to_world(
        np.argwhere(distance_transform_edt(GRID.data == 0) * GRID.resolution > 0.9)[:, ::-1]
    )
    random, steps, notes, truth, size = np.random.default_rng(1), [], [], [], 0
    robot = SimulatedRobot(GRID, profile, random.choice(roomy), people=people, seed=1)
    timed(robot.stack, "step", steps)
    if folder:
        timed(robot.stack.keep_journal(folder), "note", notes)
    while robot.time < seconds:
        if not robot.stack.executor.running:
            robot.send(random.choice(roomy))
        discs = robot.people.step(0.05, [robot.world.body]) if people else []
        robot.world.set_movers(discs)
        step(robot.stack, robot.world)
        truth.append((robot.time, gap_to(discs, profile, robot.pose), abs(robot.world.speed)))
        size = max(size, robot.stack.journal.tape.size if folder else 0)
    if folder:
        robot.stack.journal.close()
    return steps, notes, np.array(truth), size


def gap_to(discs, profile, pose):
    x, y, yaw = pose
    offsets = np.array([complex(each.x - x, each.y - y) for each in discs]) * np.exp(-1j * yaw)
    gaps = outside_by(profile.footprint, offsets) if profile.footprint else np.abs(offsets) - profile.radius
    return min((gap - each.radius for gap, each in zip(gaps, discs, strict=True)), default=np.inf)


def near_misses(shift, truth):
    """How many true ones were told, how many there were, and how many were told with nobody near."""
    times, gaps, speeds = truth.T
    near = times[(gaps < NEAR) & (speeds > MOVING)]
    true = near[np.diff(near, prepend=-np.inf) > 5]
    told = np.array(
        [each.time - shift.missions[0].start for each in shift.incidents if each.kind == "near miss"]
    )
    false = sum(gaps[np.abs(times - each) < 1].min() > CLEAR for each in told)
    return sum((np.abs(told - each) < 5).any() for each in true), len(true), false


def main():
    seconds = float(sys.argv[1]) if sys.argv[1:] else 300.0
    for name, profile in ROBOTS.items():
        for people in (0, 6):
            with tempfile.TemporaryDirectory() as folder:
                plain = drive(profile, people, seconds, None)[0]
                steps, notes, truth, size = drive(profile, people, seconds, folder)
                shift, kept = read_shift(Path(folder)), recordings(Path(folder))
                same = sum(replayed(each) == [step.decision for step in each.steps] for each in kept)
                files = [each.stat().st_size / 1e6 for each in Path(folder).glob("incident*")]
                entries = sum(each.stat().st_size for each in Path(folder).glob("entries*"))
            extra, usual = (sum(steps) - sum(plain)) / seconds, sum(plain) / seconds
            median, rare = 1e3 * np.percentile(notes, [50, 99.9])
            hourly, largest = entries / seconds * 3600 / 1e6, max(files, default=0)
            print(f"{name}, {people} people: {dict(Counter(each.kind for each in shift.incidents))}")
            print(f"  {extra:.2%} of a core more, on {usual:.2%}, with the writing; tape {size / 1e6:.1f} MB")
            print(f"  a note takes {median:.2f} ms, and 1 in 1000 over {rare:.1f} ms")
            print(f"  entries {hourly:.2f} MB an hour; recordings up to {largest:.1f} MB")
            print("  near misses told: {} of {}, and {} false".format(*near_misses(shift, truth)), end="; ")
            print(f"{same} of {len(kept)} recordings replay exactly", flush=True)


if __name__ == "__main__":
    main()
