"""Real robots' lasers, fed through the sensing code.

    python benchmarks/recordings.py ../shared/recordings

A mover is false if its echoes are on the map, or were there both before and after. Motion is refused if something
is remembered within 17 cm of the next second of the real way. The walks before lasers at rest are model-labelled,
by subtracting the background. The sensing was developed on these recordings.
"""

import math
import time
from dataclasses import dataclass
from pathlib import Path

import click
import numpy as np
from scipy.spatial import KDTree

from nustar_ros import load_map
from nustar_ros.maps.terrain import MapRules
from nustar_ros.robot.profile_files import load_robot
from nustar_ros.sensing.pose.tracking import PoseTracker
from nustar_ros.sensing.scan import Scan
from nustar_ros.sensing.surroundings import Surroundings
from nustar_ros.simulation.rangers import mounted

ROBOT = load_robot("small_diff").overridden(radius=0.17)
# A mover is the same thing as one that was this near [m] within this time [s].
SAME_PLACE, SAME_TIME = 0.6, 1.0
# An echo stands if it is this near [m] to a wall, or to echoes from this long [s] before and after.
STANDS, BEFORE_AND_AFTER = 0.12, (1.0, 4.0)
# The real motion counts as refused if something is remembered on this much [s] of the real way ahead.
WAY_AHEAD = 1.0
# A sighting is of a walker if they go this far [m] in the second round it. A mover this near [m] is that walker.
WALKING, FOUND = 0.4, 0.5
# Scans further apart [s] are only key frames.
KEY_FRAMES = 1.0


class Recording:
    """The arrays of NAME.npz, and the map NAME.yaml if there is one."""

    def __init__(self, path, seconds=math.inf):
        self.name, self.arrays = path.stem, dict(np.load(path))
        arrays, description = self.arrays, path.with_suffix(".yaml")
        self.grid = load_map(description) if description.exists() else None
        self.times = arrays["scan_t"][arrays["scan_t"] < arrays["scan_t"][0] + seconds]
        self.track = arrays.get("pose", np.outer(self.times, (1, 0, 0, 0))).copy()
        self.track[:, 3] = np.unwrap(self.track[:, 3])
        self.minutes = np.ptp(self.times) / 60

    def scan(self, index):
        arrays, (x, y, yaw) = self.arrays, self.arrays["laser_pose"]
        return Scan(
            float(self.times[index]),
            *(float(arrays[key]) for key in ("angle_min", "angle_increment")),
            arrays["ranges"][index],
            *(float(arrays[key]) for key in ("range_min", "range_max")),
            mounted(x, y, yaw=yaw),
            time_increment=float(arrays.get("time_increment", 0.0)),
        )

    def pose(self, when):
        """The reference pose, at one time [s] or at many."""
        return tuple(np.interp(when, self.track[:, 0], column) for column in self.track[:, 1:].T)

    def echoes(self, index):
        """Of one scan, as points (n, 2) [m] that the reference pose has placed."""
        scan, (x, y, yaw), laser = self.scan(index), self.pose(self.times[index]), self.arrays["laser_pose"]
        beams = np.flatnonzero(np.isfinite(scan.ranges))
        ends = scan.ranges[beams] * np.exp(1j * (laser[2] + scan.angle_min + beams * scan.angle_increment))
        ends = (ends + complex(*laser[:2])) * np.exp(1j * yaw) + complex(x, y)
        return np.column_stack([ends.real, ends.imag])

    def events(self):
        """When each was recorded [s], and a row of odometry or the number of a scan, in that order."""
        arrays, scans = self.arrays, range(len(self.times))
        heard = np.maximum(arrays.get("scan_recv", arrays["scan_t"])[scans], self.times)
        # Odometry without times of arrival was rebuilt from steps, and shows reversing as forwards.
        odometry = arrays["odom"] if len(arrays.get("odom_recv", ())) else self.track
        arrivals = arrays["odom_recv"] if odometry is not self.track else odometry[:, 0]
        rows = [row for row in zip(arrivals.tolist(), odometry.tolist(), strict=True) if row[0] <= heard[-1]]
        return sorted([*rows, *zip(heard.tolist(), scans, strict=True)], key=lambda event: event[0])


@dataclass
class Moment:
    """What the robot believed after a scan. `movers` are their middles, as x + iy [m]."""

    movers: list
    glass: bool
    refused: bool
    blind: bool


def shadow(recording, mapped):
    """A moment for each scan, and the processor time [s] that the sensing code took."""
    tracker, moments, spent = PoseTracker(), [], 0.0
    surroundings = Surroundings(ROBOT, tracker)
    if mapped:
        surroundings.set_terrain(MapRules().terrain(recording.grid))
    for now, event in recording.events():
        if isinstance(event, list):
            tracker.add_odometry(event[0], tuple(event[1:]), now)
            continue
        scan = recording.scan(event)
        pose, began = tuple(map(float, recording.pose(scan.stamp))), time.process_time()
        tracker.add_fix(scan.stamp, pose, now)
        surroundings.add(scan, now)
        sensed, movers = surroundings.sensed(pose, 2.0, now), surroundings.moving(pose, now)
        spent += time.process_time() - began
        moments.append(
            Moment(
                [each.points.mean() for each in movers if each.velocity],
                len(surroundings.memory.panes()) > 0,
                is_in_the_way(sensed, recording, scan.stamp),
                bool(surroundings.problem(now, 0.5, True)),
            )
        )
    return moments, spent


def is_in_the_way(points, recording, now):
    x, y, _ = recording.pose(now + np.linspace(0, WAY_AHEAD, 11))
    way = x + 1j * y
    gaps = np.abs(np.subtract.outer(points @ (1, 1j), way))
    return abs(way[-1] - way[0]) > 0.02 and bool((gaps[:, 1:].min(axis=1) < ROBOT.radius).any())


def distinct_movers(recording, moments):
    """The scan in which each was first reported, and its place."""
    recent = []
    for index, (now, moment) in enumerate(zip(recording.times, moments, strict=True)):
        recent = [(then, place) for then, place in recent if now - then <= SAME_TIME]
        for place in moment.movers:
            if all(abs(place - other) > SAME_PLACE for _, other in recent):
                yield index, place
            recent.append((now, place))


def stands(recording, index, place):
    """Whether most of the echoes nearest to the place are on the map, or were there both before and after."""
    echoes, since = recording.echoes(index), recording.times - recording.times[index]
    if not len(echoes):
        return True
    nearest = echoes[np.abs(echoes @ (1, 1j) - place).argmin()]
    echoes = echoes[np.hypot(*(echoes - nearest).T) < 2 * STANDS]

    def near(points):
        return KDTree(points).query(echoes)[0] < STANDS

    def seen(ages):
        scans = np.flatnonzero((ages >= BEFORE_AND_AFTER[0]) & (ages <= BEFORE_AND_AFTER[1]))
        return near(np.concatenate([np.empty((0, 2)), *map(recording.echoes, scans)]))

    # People pace to and fro before a laser at rest, so there the labels say what moves.
    if "people" in recording.arrays:
        when, x, y = recording.arrays["people"].T
        return not (np.abs(x + 1j * y - place)[abs(when - recording.times[index]) < SAME_TIME] < 1).any()
    standing, grid = seen(since) & seen(-since), recording.grid
    if grid:
        standing |= near(grid.to_world(np.argwhere(grid.data >= 50)[:, ::-1] + 0.5))
    return standing.mean() >= 0.5


def delays(recording, moments):
    """For each walker, how long [s] it took to find them, and whether they were found in each sighting."""
    people, names = recording.arrays.get("people", ()), recording.arrays.get("people_id", ())
    for name in np.unique(names):
        when, x, y = people[(names == name) & (people[:, 0] <= recording.times[-1])].T
        if len(when) < 2 or np.ptp(when) < 1:
            continue
        places = x + 1j * y
        walking = abs(np.interp(when + 0.5, when, places) - np.interp(when - 0.5, when, places)) > WALKING
        if walking.any():
            when, places = when[walking], places[walking]
            scans = np.abs(np.subtract.outer(when, recording.times)).argmin(axis=1)
            found = [
                any(abs(mover - place) < FOUND for mover in moments[scan].movers)
                for scan, place in zip(scans, places, strict=True)
            ]
            yield (when[found][0] - when[0] if any(found) else math.inf), found


def table_row(recording, mapped):
    moments, spent = shadow(recording, mapped)
    movers = list(distinct_movers(recording, moments))
    false = sum(stands(recording, *mover) for mover in movers)
    shares = [np.mean([getattr(each, key) for each in moments]) for key in ("glass", "refused", "blind")]
    walkers = list(delays(recording, moments))
    waits, sightings = [wait for wait, _ in walkers], [each for _, found in walkers for each in found]
    cells = [
        recording.name,
        "yes" if mapped else "no",
        len(movers),
        f"{false / recording.minutes:.1f}",
        *(f"{share:.1%}" for share in shares),
        f"{np.isfinite(waits).sum()} of {len(waits)}, after {np.median(waits):.2f} s" if walkers else "",
        f"{np.mean(sightings):.0%}" if walkers else "",
        f"{1000 * spent / len(moments):.2f}",
    ]
    return f"| {' | '.join(map(str, cells))} |"


@click.command()
@click.argument("folder", required=False, type=click.Path(exists=True, file_okay=False, path_type=Path))
@click.option("--only", default="", help="Only the recordings that have this in their names.")
@click.option("--seconds", default=math.inf, type=click.FloatRange(1), help="Only the start of each.")
def main(folder, only, seconds):
    """Shadow the robot of each FOLDER/NAME/NAME.npz, with its map and without."""
    if folder is None:
        print("Skipped: give a folder of recordings. See docs/evaluation.md.")
        return
    if not (paths := sorted(path for path in folder.glob("*/*.npz") if only in path.stem)):
        raise click.UsageError(f"{folder} holds no such NAME/NAME.npz")
    print(
        "| Recording | Map | Movers | False a minute | Glass | Refused | Blind | Walkers | Sightings | ms |"
    )
    print("|---" * 10 + "|")
    for recording in (Recording(path, seconds) for path in paths):
        if np.median(np.diff(recording.times)) < KEY_FRAMES:
            for mapped in (True, False)[recording.grid is None :]:
                print(table_row(recording, mapped), flush=True)


if __name__ == "__main__":
    main()
