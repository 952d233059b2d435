"""Right and wrong poses for real robots' lasers.

    python -m benchmarks.lost ../shared/recordings

A wrong pose is 0.5 to 3 m or 0.3 to 1 rad out. It counts as caught if within 2 s of driving the robot is lost, or
has corrected it. People, cabinets and stale crates are drawn into the scans or the map. All maps but one were made
from the same scans, which flatters the fit, and the rules were chosen on these recordings.
"""

import cmath
import copy
import dataclasses
import itertools
import math
import random
import sys
from collections import Counter
from pathlib import Path

import click
import numpy as np

from nustar_ros.geometry.poses import placed
from nustar_ros.maps.grid import FREE, OCCUPIED
from nustar_ros.maps.terrain import MapRules
from nustar_ros.sensing.locating.alignment import is_within
from nustar_ros.sensing.pose.tracking import PoseTracker
from nustar_ros.sensing.surroundings import Surroundings

sys.path.append(str(Path(__file__).parents[1]))
from benchmarks.recordings import KEY_FRAMES, ROBOT, Recording

DRIVING_TIME = 2.0  # s within which a wrong pose has to be caught
DRIVING = 0.05  # m/s + rad/s
RIGHT = 0.25, 0.15  # m, rad: a pose that has been corrected to within this is no longer wrong
AMCL_STEP = 0.48  # m or rad between the reports of a slow AMCL
PEOPLE, CABINETS, GONE = 12, 3, 3


class Replay:
    """The sensing code on a part of a recording.

    Attributes:
        aligned: The pose that the last scan was laid over the map at, if it was. Like the reference, it is for
            the moment of the sweep, whatever the stamp says.
    """

    def __init__(self, recording, grid=None):
        self.recording, self.tracker = recording, PoseTracker()
        self.surroundings = Surroundings(ROBOT, self.tracker)
        self.surroundings.set_terrain(MapRules(allow_unknown=False).terrain(grid or recording.grid))

    def scans(self, events, localiser, tamper=lambda scan, truth: scan):
        """After each scan: its stamp [s], the reference pose, and the pose that the robot may drive on, if any."""
        for now, event in events:
            if isinstance(event, list):
                self.tracker.add_odometry(event[0], tuple(event[1:]), now)
                continue
            scan = self.recording.scan(event)
            truth = tuple(map(float, self.recording.pose(scan.stamp)))
            if fix := localiser(scan.stamp, truth):
                self.tracker.add_fix(scan.stamp, fix, now)
            locator, before = self.surroundings.locator, self.surroundings.locator.fit
            self.surroundings.add(tamper(scan, truth), now)
            self.aligned = locator.fit.pose if locator.fit is not before else None
            yield scan.stamp, truth, self.tracker.pose_at(scan.stamp, now)


def one_by_one(recording):
    """Key frames are too far apart to be tracked, so each is judged alone."""
    lost, moves = 0, []
    for index, (now, (_, *pose)) in enumerate(
        zip(recording.times.tolist(), recording.track.tolist(), strict=False)
    ):
        replay = Replay(recording)
        list(replay.scans([(now, [now, *pose]), (now, index)], lambda *_, pose=pose: tuple(pose)))
        lost += bool(replay.tracker.lost)
        moves.append(math.dist(replay.aligned[:2], pose[:2]))
    return f"lost in {lost} of {len(moves)} key frames; {moved_by(moves)}"


def moved_by(moves):
    median, high = 100 * np.percentile(moves, [50, 95])
    return f"alignment moves a right pose by {median:.1f} cm, and by {high:.1f} cm at 95%"


def with_right_poses(recording):
    replay, stopped, parked, before = Replay(recording), 0, [], None
    for _, truth, pose in replay.scans(recording.events(), lambda _, truth: truth):
        stopped += bool(replay.tracker.lost or replay.tracker.standstill.slipping)
        if pose and before and is_within(truth, before[0], (0.005, 0.002)):
            parked.append(math.dist(pose[:2], before[1][:2]))
        before = pose and (truth, pose)
    text = f"lost or stuck in {stopped} of {len(recording.times)} scans"
    return text + (
        f"; parked, the pose moves by {100 * max(parked):.1f} cm at most" if len(parked) > 10 else ""
    )


def with_perfect_odometry(recording):
    """The reference stands in for the odometry too, so that only the alignment moves the pose, and no late stamp."""
    recording = copy.copy(recording)
    recording.arrays = {**recording.arrays, "odom_recv": ()}
    replay = Replay(recording)
    scans = replay.scans(recording.events(), lambda _, truth: truth)
    return moved_by([math.dist(replay.aligned[:2], truth[:2]) for _, truth, _ in scans if replay.aligned])


def with_recorded_amcl(recording):
    amcl, replay = recording.arrays["amcl"], Replay(recording)

    def localiser(stamp, _):
        return tuple(amcl[np.abs(amcl[:, 0] - stamp).argmin(), 1:].tolist())

    errors = [
        [math.dist(pose[:2], truth[:2]) for pose in (localiser(stamp, truth), replay.aligned)]
        for stamp, truth, _ in replay.scans(recording.events(), localiser)
        if replay.aligned
    ]
    raw, aligned = 100 * np.percentile(errors, 95, axis=0, method="nearest")
    return f"AMCL is {raw:.0f} cm out at 95%, and {aligned:.0f} cm once aligned"


def with_slow_amcl(recording):
    reported = []

    def localiser(_, truth):
        if reported and is_within(truth, reported[-1], (AMCL_STEP, AMCL_STEP)):
            return None
        reported.append(truth)
        return truth

    replay, held = Replay(recording), []
    for event in recording.events():
        list(replay.scans([event], localiser))
        held += [bool(replay.tracker.problem(event[0]))] * (len(reported) > 1)
    return f"held for {np.mean(held):.1%} of the time by an AMCL that reports every {AMCL_STEP} m"


def has_only_key_frames(recording):
    return np.median(np.diff(recording.times)) > KEY_FRAMES


def a_drive(recording, events, source, run_up):
    """The events from `run_up` [s] before a random moment until the robot has driven enough, and that moment [s]."""
    track = recording.track
    steps, spans = np.diff(track, axis=0), np.diff(track[:, 0])
    driven = np.cumsum(spans * (np.hypot(*steps[:, 1:3].T) + np.abs(steps[:, 3]) > DRIVING * spans))
    start = source.uniform(0, driven[-1] - DRIVING_TIME)
    first, last = track[np.searchsorted(driven, [start, start + DRIVING_TIME]), 0]
    if has_only_key_frames(recording):
        last = first
    return [event for event in events if first - run_up - 0.1 <= event[0] <= last + 0.1], first


def wrong_pose_outcome(recording, events, source, jumps):
    shift = cmath.rect(
        source.uniform(0.5, 3.0) if source.random() < 0.5 else 0.5, source.uniform(0, math.tau)
    )
    turn = source.choice([-1, 1]) * (source.uniform(0.3, 1.0) if source.random() < 0.5 else 0.3)
    error = (shift.real, shift.imag, 0.0) if source.random() < 0.7 else (0.0, 0.0, turn)
    drive, first = a_drive(recording, events, source, run_up=1.0 * jumps)
    replay, right = Replay(recording), False
    rivals = replay.surroundings.locator.rivals
    # Naming the place takes most of the time, and is not what is measured here.
    rivals.run = lambda work, done: replay.tracker.lost or done(work(lambda: False))

    def localiser(stamp, truth):
        return tuple(np.add(truth, error).tolist()) if stamp >= first or not jumps else truth

    for _, truth, pose in replay.scans(drive, localiser):
        if replay.tracker.lost:
            return "lost"
        right = is_within(pose, truth, RIGHT) if pose else right
    return "corrected" if right else "missed"


def shortened(scan, truth, posts, radius):
    """The scan, with round posts at these places x + iy [m] on the map."""
    laser = complex(*placed(truth, scan.mount[None, :2, 3])[0])
    angles = truth[2] + math.atan2(*scan.mount[1::-1, 0]) + scan.angle_min
    ahead = (posts[:, None] - laser) * np.exp(
        -1j * (angles + scan.angle_increment * np.arange(len(scan.ranges)))
    )
    hit = (np.abs(ahead.imag) < radius) & (ahead.real > radius + ROBOT.radius)
    ranges = np.where(hit, ahead.real - np.sqrt(np.abs(radius**2 - ahead.imag**2)), math.inf).min(
        axis=0, initial=math.inf
    )
    return dataclasses.replace(
        scan, ranges=np.fmin(scan.ranges, np.where(ranges < math.inf, ranges, math.nan))
    )


def is_lost_by_a_change(recording, events, source, change):
    """Whether a right pose is given up among people, new cabinets, or crates that only the map still has."""
    drive, first = a_drive(recording, events, source, run_up=0.0)
    centre, grid = complex(*recording.pose(first)[:2]), recording.grid

    def around(count, furthest):
        return [
            centre + cmath.rect(source.uniform(0.7, furthest), source.uniform(0, math.tau))
            for _ in range(count)
        ]

    posts, radius = np.array(around(PEOPLE, 2.5)), 0.2
    if change == "furniture":
        outline = np.concatenate(
            [np.linspace(*ends, 40) for ends in itertools.pairwise([0, 1.5, 1.5 + 0.6j, 0.6j, 0])]
        )
        posts = np.concatenate(
            [
                each + outline * (each - centre) / abs(each - centre) * 1j ** source.uniform(-1, 1)
                for each in around(CABINETS, 3.0)
            ]
        )
        radius = 0.03
    if change == "stale map":
        data, side = grid.data.copy(), round(0.6 / grid.resolution)
        for each in around(GONE, 4.0):
            column, row = (grid.to_pixels((each.real, each.imag)) - side / 2).clip(0).astype(int)
            data[row : row + side, column : column + side] = OCCUPIED
        grid, posts = dataclasses.replace(grid, data=data), posts[:0]
    replay = Replay(recording, grid)
    posts = posts[[replay.surroundings.terrain.value_at((each.real, each.imag)) == FREE for each in posts]]
    scans = replay.scans(
        drive, lambda _, truth: truth, lambda scan, truth: shortened(scan, truth, posts, radius)
    )
    return any(replay.tracker.lost for _ in scans)


@click.command()
@click.argument(
    "folder", default=Path(__file__).parents[2] / "shared/recordings", type=click.Path(path_type=Path)
)
@click.option("--trials", default=100, help="Of each kind, for each recording.")
@click.option("--seconds", default=math.inf, help="How much of each recording is used.")
@click.option("--seed", default=0)
def main(folder, trials, seconds, seed):
    """FOLDER has a folder NAME, with NAME.npz and the map NAME.yaml, for each recording."""
    if not folder.is_dir():
        click.echo(f"Left out, since there is no folder {folder}")
        return
    totals = Counter()
    for path in sorted(path for path in folder.glob("*/*.npz") if path.with_suffix(".yaml").exists()):
        recording, source = Recording(path, seconds), random.Random(f"{path.stem} {seed}")
        recording.track = recording.track[recording.track[:, 0] <= recording.times[-1]]
        events = recording.events()
        checks = [one_by_one] if has_only_key_frames(recording) else [with_right_poses, with_perfect_odometry]
        click.echo("\n  ".join([recording.name, *(check(recording) for check in checks)]))
        if "amcl" in recording.arrays:
            click.echo(f"  {with_recorded_amcl(recording)}")
        if len(recording.arrays.get("odom_recv", ())):
            click.echo(f"  {with_slow_amcl(recording)}")
        for kind in ("wrong from the start", "jumping")[: 1 if has_only_key_frames(recording) else 2]:
            outcomes = Counter(
                wrong_pose_outcome(recording, events, source, kind == "jumping") for _ in range(trials)
            )
            totals.update({(kind, outcome): count for outcome, count in outcomes.items()})
            click.echo(f"  {kind}: {dict(outcomes)}")
        for change in ("crowd", "furniture", "stale map"):
            lost = sum(is_lost_by_a_change(recording, events, source, change) for _ in range(trials))
            totals.update({(change, "lost"): lost, (change, "not lost"): trials - lost})
            click.echo(f"  {change}: lost in {lost} of {trials}")
    for (kind, outcome), count in sorted(totals.items()):
        click.echo(f"in all, {kind}: {count} {outcome}")


if __name__ == "__main__":
    main()
