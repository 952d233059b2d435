"""python -m benchmarks.docking [--runs 500] [--speed 0.25], or with --nav2 THRESHOLD for Nav2's server."""

import argparse
import time

from benchmarks.docking.cases import ENTRY, ROOM, Case, Result, Watch, case, summary
from nustar_ros import SimulatedRobot
from nustar_ros.maps.places import Dock
from nustar_ros.robot.docks import DockType, DockTypes


def ours(case: Case, speed: float) -> Result:
    robot = SimulatedRobot(ROOM, case.robot, case.start, seed=case.seed)
    robot.world.add_dock(case.charger)
    kind = DockType(backwards=case.charger.backwards, speed=speed, detector=True, battery=False)
    robot.stack.executor.docks.types = DockTypes(other=kind)
    robot.wait(1.5)
    mission, watch = robot.stack.executor.start([Dock("dock", ENTRY)]), Watch(case, robot.world)
    assert mission.visit
    mission.visit.stages = False
    while watch.look(not mission.ended):
        robot.step()
    return watch.result(mission.state == "succeeded", mission.visit.retries)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--runs", type=int, default=500)
    parser.add_argument("--first", type=int, default=0, help="the first seed")
    parser.add_argument(
        "--speed", type=float, default=DockType.speed, help="ours [m/s]; Nav2's stock file has 0.15"
    )
    parser.add_argument("--nav2", type=float, help="its docking_threshold [m]; the stock file has 0.05")
    given, began = parser.parse_args(), time.process_time()
    cases = [case(seed) for seed in range(given.first, given.first + given.runs)]
    if given.nav2:
        from benchmarks.docking import nav2

        print(summary(f"Nav2, {given.nav2:g} m", list(nav2.run(cases, given.nav2))))
    else:
        print(summary(f"{given.speed:g} m/s", [ours(each, given.speed) for each in cases]))
    print(f"{time.process_time() - began:.0f} s of processor time")


if __name__ == "__main__":
    main()
