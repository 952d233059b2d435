"""The soak test: `make soak`. docs/evaluation.md describes it."""

import argparse
import sys
import tempfile
import time
import traceback
from pathlib import Path

from soak.campaign import ROBOTS, Campaign
from soak.embedded import EmbeddedStack
from soak.watch import Violation


def embedded(seed, missions, folder):
    campaign = Campaign(seed, lambda robot: EmbeddedStack(robot, folder))
    campaign.run(lambda run: run.missions / max(missions - 1, 1))
    return campaign


def over_ros(seed, minutes, folder):
    from soak.nodes import NodeStack
    from support.ros import Ros

    with Ros(folder) as ros:
        campaign = Campaign(seed, lambda robot: NodeStack(robot, ros))
        campaign.run(lambda run: run.time / 60 / minutes)
    return campaign


def report(run):
    print(f"  {run.missions} missions, {run.time / 60:.0f} simulated minutes")
    print(f"  {run.faults.total()} faults of {len(run.faults)} kinds")
    for (kind, outcome), count in sorted(run.outcomes.items()):
        print(f"  {kind}, {outcome}: {count}")
    print(f"  had to hold the robot for {run.watch.held} steps of missions")
    print(f"  docked {run.dockings} times")
    print(f"  moved it sideways in {run.watch.slid} steps")
    print(
        f"  collisions: {len(run.collisions)}",
        *(f"\n    mission {n}: {names}" for n, names in run.collisions),
    )
    for name, (early, late) in run.memory.items():
        print(f"  memory of the {name}: {early:.1f} MB early, {late:.1f} MB late")


def main():
    parser = argparse.ArgumentParser(prog="soak", description=__doc__)
    parser.add_argument("--seed", type=int, default=0, help="the first seed; a seed also picks the robot")
    parser.add_argument("--robots", type=int, default=len(ROBOTS), help="how many seeds run without ROS")
    parser.add_argument("--missions", type=int, default=250, help="for each of those seeds")
    parser.add_argument("--minutes", type=float, default=15, help="over ROS nodes, with the first seed")
    options = parser.parse_args()
    jobs = [
        (embedded, seed, options.missions, f"--robots 1 --missions {options.missions} --minutes 0")
        for seed in range(options.seed, options.seed + options.robots)
    ]
    if options.minutes:
        jobs.append((over_ros, options.seed, options.minutes, f"--robots 0 --minutes {options.minutes:g}"))
    failed = False
    for job, seed, length, arguments in jobs:
        print(f"{job.__name__.replace('_ros', ' ROS')}, seed {seed}", flush=True)
        began = time.monotonic()
        with tempfile.TemporaryDirectory() as folder:
            try:
                report(job(seed, length, Path(folder)))
            except Violation as error:
                if not isinstance(error.__cause__, Violation):
                    traceback.print_exception(error.__cause__, file=sys.stdout)
                print(f"  {error}")
                print(f'FAILED. To repeat it: make soak ARGS="--seed {seed} {arguments}"')
                failed = True
        print(f"  took {time.monotonic() - began:.0f} s", flush=True)
    return int(failed)


if __name__ == "__main__":
    sys.exit(main())
