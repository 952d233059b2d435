"""The faults. Each is a generator that begins its fault, yields, and then puts things right.

`run` is the Campaign. What a fault puts in `run.tampering` is handed each step's Sensed, and changes it.
"""

import dataclasses
import itertools
import math

import numpy as np

from fuzz.mutations import mutated_route
from nustar_ros.geometry.poses import compose, relative
from nustar_ros.routes.encoding import encode_route
from nustar_ros.simulation.rangers import mounted
from soak.floors import Floor, malformed_map
from support.driving import checked
from support.worlds import drawn

_WILD = (math.nan, math.inf, -math.inf, 1e300)


def _tampering(run, change):
    run.tampering.append(change)
    yield
    run.tampering.remove(change)


def _with_fixes(run, change):
    """`change` makes a list of fixes out of each one."""

    def tamper(sensed):
        sensed.fixes = [new for fix in sensed.fixes for new in change(fix)]

    yield from _tampering(run, tamper)


def _delayed(run, delay):
    waiting = []

    def tamper(sensed):
        waiting.extend((run.time + delay(), fix) for fix in sensed.fixes)
        sensed.fixes = [fix for due, fix in waiting if due <= run.time]
        waiting[:] = [(due, fix) for due, fix in waiting if due > run.time]

    yield from _tampering(run, tamper)


def _wild(pose, random):
    index = random.randrange(3)
    return (*pose[:index], random.choice(_WILD[: 4 if index < 2 else 1]), *pose[index + 1 :])


def _moved(fix, shift, turn=0.0):
    return fix._replace(pose=(fix.pose[0] + shift.real, fix.pose[1] + shift.imag, fix.pose[2] + turn))


def silent_poses(run, random):
    yield from _with_fixes(run, lambda fix: [])


def late_poses(run, random):
    delay = random.uniform(0.3, 3.0)
    yield from _delayed(run, lambda: delay)


def shuffled_poses(run, random):
    yield from _delayed(run, lambda: random.uniform(0, 0.8))


def repeated_pose(run, random):
    first = {}
    yield from _with_fixes(run, lambda fix: [first.setdefault("fix", fix)])


def frozen_pose(run, random):
    """The same pose with new stamps, as from a tracker that has lost sight of the robot."""
    first = {}
    yield from _with_fixes(
        run, lambda fix: [first.setdefault("fix", fix)._replace(stamp=fix.stamp, ahead=fix.ahead)]
    )


def nan_poses(run, random):
    yield from _with_fixes(run, lambda fix: [fix._replace(pose=_wild(fix.pose, random), taken=None)])


def future_poses(run, random):
    lead = random.choice([5.0, 1e6])
    yield from _with_fixes(run, lambda fix: [fix._replace(stamp=fix.stamp + lead, ahead=True)])


def outlying_poses(run, random):
    def change(fix):
        shift = random.uniform(1, 20) * 1j ** random.uniform(0, 4)
        return [_moved(fix, shift, random.uniform(-3, 3)) if random.random() < 0.3 else fix]

    yield from _with_fixes(run, change)


def _shifted(pose, shift):
    return pose[0] + shift.real, pose[1] + shift.imag, pose[2]


def _until_noticed(run):
    """The wrong pose stays for the whole mission, unless the robot has said for a second that it is lost."""
    said = []

    def tamper(_):
        said.extend([run.time] * ("lost" in run.stack.status))
        if len(said) > 20 or not run.lie.active:
            run.lie.end()
            run.tampering = [each for each in run.tampering if each is not tamper]

    run.tampering.append(tamper)
    yield


def mislocalised(run, random):
    """The poses jump to a wrong place for a while."""
    shift = random.choice([0.7, 2.0, 1000.0]) * 1j ** random.uniform(0, 4)
    run.lie.tell(run.simulator.pose, _shifted(run.simulator.pose, shift))
    yield
    run.lie.end()


def mislocalised_for_good(run, random):
    shift = random.uniform(0.7, 1.5) * 1j ** random.uniform(0, 4)
    run.lie.tell(run.simulator.pose, _shifted(run.simulator.pose, shift))
    yield from _until_noticed(run)


def drifting_poses(run, random):
    step, pose = random.uniform(0.005, 0.02) * 1j ** random.uniform(0, 4), run.simulator.pose

    def tamper(_):
        run.lie.tell(pose, _shifted(run.lie.about(pose), step))

    yield from _tampering(run, tamper)
    yield from _until_noticed(run)


def carried_unnoticed(run, random):
    believed = run.lie.about(run.simulator.pose)
    run.simulator.place(run.floor.place(random))
    run.lie.tell(run.simulator.pose, believed)
    yield from _until_noticed(run)


def carried_away(run, random):
    run.carry()
    yield


def lost_odometry(run, random):
    yield from _tampering(run, lambda sensed: setattr(sensed, "odometry", None))


def nan_odometry(run, random):
    def tamper(sensed):
        sensed.odometry = sensed.odometry and _wild(sensed.odometry, random)

    yield from _tampering(run, tamper)


def frozen_odometry(run, random):
    first = {}
    yield from _tampering(
        run, lambda sensed: setattr(sensed, "odometry", first.setdefault("pose", sensed.odometry))
    )


def blind_with_frozen_odometry(run, random):
    """The robot seems to be parked beside a silent AMCL."""
    for _ in itertools.zip_longest(silent_poses(run, random), frozen_odometry(run, random)):
        yield


def restarted_odometry(run, random):
    first = {}

    def tamper(sensed):
        if sensed.odometry and math.isfinite(1e10 * sum(sensed.odometry)):
            sensed.odometry = relative(first.setdefault("pose", sensed.odometry), sensed.odometry)

    yield from _tampering(run, tamper)


def silent_laser(run, random):
    yield from _tampering(run, lambda sensed: setattr(sensed, "scan", None))


def malformed_scans(run, random):
    wrong = [
        {"ranges": np.full(90, math.nan)},
        {"ranges": np.empty(0)},
        *({name: value} for name in ("angle_min", "angle_increment") for value in (math.nan, math.inf)),
        {"range_max": math.nan},
        {"range_max": -1.0},
    ]

    def tamper(sensed):
        if sensed.scan:
            sensed.scan, sensed.blind = dataclasses.replace(sensed.scan, **random.choice(wrong)), True

    yield from _tampering(run, tamper)


def _with_beams(run, random, share, wrong):
    """That share of the beams gives `wrong(range)`."""

    def tamper(sensed):
        if sensed.scan:
            ranges = [wrong(each) if random.random() < share else each for each in sensed.scan.ranges]
            sensed.scan = dataclasses.replace(sensed.scan, ranges=ranges)

    yield from _tampering(run, tamper)


def false_echoes(run, random):
    yield from _with_beams(run, random, 0.01, lambda _: random.uniform(0.05, 3))


def lost_echoes(run, random):
    yield from _with_beams(run, random, 0.2, lambda _: random.choice([0.0, math.nan, math.inf]))


def repeated_scan(run, random):
    first = {}

    def tamper(sensed):
        if sensed.scan:
            sensed.blind |= bool(first)
            sensed.scan = first.setdefault("scan", sensed.scan)

    yield from _tampering(run, tamper)


def unmapped_obstacle(run, random):
    """It lands a metre ahead, and is taken away from a robot that has no laser to know of it."""
    x, y, _ = compose(run.simulator.pose, (1.0, random.uniform(-0.1, 0.1), 0.0))
    if (radius := random.uniform(0.1, 0.3)) < 0.25:
        run.simulator.add_obstacle(x, y, radius)
    else:
        run.simulator.add_furniture(x, y, 0.35, 0.35, 100 * radius)
    yield from _tampering(run, lambda _: run.watch.expects_laser or run.clear_obstacles())
    run.clear_obstacles()


def lost_detections(run, random):
    yield from _tampering(run, lambda sensed: setattr(sensed, "docks", []))


def wild_detections(run, random):
    """One in five is of something else, or is no pose at all."""

    def change(sensed):
        wrong = mounted(random.uniform(0, 1), random.uniform(-0.3, 0.3)) * random.choice([1, 1, math.nan])
        sensed.docks = [each._replace(pose=wrong) if random.random() < 0.2 else each for each in sensed.docks]

    yield from _tampering(run, change)


def new_map(run, random):
    run.floor = Floor(random, clear_of=[run.simulator.pose])
    run.set_map(run.floor.grid())
    yield


def grown_map(run, random):
    run.set_map(run.floor.grid(margin=random.uniform(0.1, 1.5)))
    yield


def goal_mapped_as_a_wall(run, random):
    x, y = run.goal[:2]
    run.stack.set_map(run.floor.grid(extra=[(x - 0.2, y - 0.2, x + 0.2, y + 0.2)]))
    yield
    run.set_map(run.floor.grid())


def malformed_maps(run, random):
    def tamper(_):
        if random.random() < 0.1:
            run.lie.set_map(None)
            run.stack.send_map_parts(**malformed_map(run.floor.grid(), random))

    yield from _tampering(run, tamper)
    run.set_map(run.floor.grid())


def malformed_routes(run, random):
    """They bear the id of the executor's request."""
    whole = encode_route(checked(drawn(7, 5), run.robot, run.floor.place(random), run.floor.place(random)))
    run.deceived = True

    def tamper(_):
        if random.random() < 0.1:
            run.stack.send_route(mutated_route(whole, random))

    yield from _tampering(run, tamper)


def flood_of_goals(run, random):
    """Ten a step, some of them no goals at all, and last of all a good one."""

    def tamper(_):
        good = [run.floor.place(random) for _ in range(7)]
        bad = [_wild(good[0], random), (0.0, 0.0), (-50.0, 1e8)]
        run.flood(random.sample(good + bad, 10))

    yield from _tampering(run, tamper)
    run.send_goal(run.floor.place(random, near=run.simulator.pose))


def clock_jumps_back(run, random):
    run.jump_clock(-random.choice([0.2, 2.0, 30.0, 5000.0]))
    yield


def clock_jumps_ahead(run, random):
    run.jump_clock(random.choice([0.2, 2.0, 30.0, 5000.0]))
    yield


def full_disk(run, random):
    run.stack.limit_files(random.randrange(400))
    yield
    run.stack.limit_files(None)


def _killing(name):
    def fault(run, random):
        run.kill(name)
        yield
        run.restart(name)

    fault.__name__ = f"killed_{name}"
    return fault


KILLS = [_killing(name) for name in ("planner", "executor", "identifier")]
WRONG_POSES = [mislocalised, mislocalised_for_good, drifting_poses, carried_unnoticed]
SENSOR_FAULTS = [false_echoes, lost_echoes, repeated_scan, unmapped_obstacle]
FAULTS = [
    *(silent_poses, late_poses, shuffled_poses, repeated_pose, frozen_pose, nan_poses, future_poses),
    *(outlying_poses, carried_away),
    *WRONG_POSES,
    *(lost_odometry, nan_odometry, frozen_odometry, blind_with_frozen_odometry, restarted_odometry),
    *(silent_laser, malformed_scans),
    *(lost_detections, wild_detections),
    *(new_map, grown_map, goal_mapped_as_a_wall, malformed_maps, malformed_routes, flood_of_goals),
    *(clock_jumps_back, clock_jumps_ahead, full_disk),
    *SENSOR_FAULTS,
]
