"""How many times faster than the clock bags are replayed, by processor time.

    python benchmarks/replay.py [BAG ...]

By default it takes those in ../shared/recordings. A map beside a bag is used if the bag has a localiser.
"""

import sys
import time
from pathlib import Path

from nustar_ros import load_map
from nustar_ros.replay.contents import ReplayOptions, contents_of
from nustar_ros.replay.playing import replay
from nustar_ros.robot.profile_files import load_robot

RECORDINGS = Path(__file__).resolve().parents[2] / "shared" / "recordings"
ROBOT = load_robot("small_diff").overridden(radius=0.17)


def main(bags):
    print(
        f"{'bag':<28} {'seconds':>7} {'scans':>6} {'movers':>6} {'lost [s]':>8} {'refused':>8} {'speed':>6}"
    )
    for bag in bags:
        maps = list(bag.parent.glob("*.yaml")) if contents_of(bag, ReplayOptions()).poses else []
        grid, began = load_map(maps[0]) if maps else None, time.process_time()
        found = replay(bag, ROBOT, grid)
        speed, name = found.seconds / (time.process_time() - began), f"{bag.parent.name}/{bag.name}"
        print(
            f"{name:<28} {found.seconds:7.0f} {found.scans:6} {len(found.movers):6} {found.lost:8.1f} "
            f"{found.refused_share:8.1%} {speed:5.0f}×"
        )


if __name__ == "__main__":
    main([Path(name) for name in sys.argv[1:]] or sorted(RECORDINGS.glob("*/*bag")))
