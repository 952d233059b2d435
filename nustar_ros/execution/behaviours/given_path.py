"""Following a path that some other planner made."""

import itertools
import math

import numpy as np
from numpy.typing import ArrayLike, NDArray

from nustar_ros.control.local_route import LocalRoute
from nustar_ros.errors import Cause, InputError, Problem
from nustar_ros.execution.behaviours.behaviour import Behaviour
from nustar_ros.execution.route_progress import ANY_HEADING, RouteProgress
from nustar_ros.maps.clearance import at_pixels
from nustar_ros.maps.grid import Grid
from nustar_ros.maps.zones import wrong_way
from nustar_ros.robot.kinematics import Kinematics
from nustar_ros.routes.route import ON_ROUTE, SPACING, Route, distances_along
from nustar_ros.sensing.pose.tracking import Estimate

MAX_LENGTH = 10_000.0

# A robot that is up to this far [m] from the path drives straight to it.
_FURTHEST = 3.0
# The path is joined where it first comes within this much [m] of its nearest, so a loop is driven whole.
_AS_NEAR = 0.25
# Points nearer to each other than this [m] say nothing of the direction.
_SAME_PLACE = 0.01
# A part is driven backwards if the mean cosine between its headings and its direction is below this.
_BACKWARDS = -0.9
_ACROSS = 0.45  # The sine of the angle between a step and its heading, from which it is a slide
_SAME_HEADING = 0.1  # rad
_LONGEST_SLIDE = 3.0  # m. On a longer part the robot faces its way.
# The planner's own routes may go against a one-way zone this near [m] to their ends,
_TURNING_ROOM = 1.0
# and by this much [m] elsewhere, as they know its edge only to a cell.
_MOST_WRONG_WAY = 0.5


class GivenPath(Behaviour):
    """Drives along `poses` (n, 3) from where the robot is, and ends in the last of them.

    Where the headings point against the path, a robot that may reverse does so, and where they point across it, one
    that moves sideways slides unless that is held up. Headings that are all 0 are taken as unset, which is how NavFn
    leaves them. A path that goes against the mask `one_way` is refused.
    """

    def __init__(
        self, poses: ArrayLike, goal_tolerance: float, yaw_tolerance: float, one_way: Grid | None = None
    ) -> None:
        super().__init__()
        self._poses = np.asarray(poses, dtype=np.float64).reshape(-1, 3)
        if not len(self._poses):
            raise InputError("the path is empty")
        if not np.all(np.abs(self._poses) < 1e9):
            raise InputError("the path holds NaN, infinity or a value beyond 1e9")
        self._along = distances_along(self._poses[:, :2])
        if self._along[-1] > MAX_LENGTH:
            raise InputError(f"the path is over {MAX_LENGTH:,.0f} m long")
        self._tolerance, self._yaw_tolerance = goal_tolerance, yaw_tolerance
        self._one_way, self._slides = one_way, True
        self.progress: RouteProgress | None = None

    @property
    def index(self) -> int:
        """Of the given pose that the robot has last passed."""
        left = self.progress.remaining if self.progress else math.inf
        return max(int(np.searchsorted(self._along, self._along[-1] - left, side="right")) - 1, 0)

    def route(
        self, state: Estimate, hold: Problem | None, dt: float, limits: Kinematics
    ) -> LocalRoute | Problem | None:
        if self.progress and self.progress.position.course.slides and hold and hold.cause is Cause.IN_THE_WAY:
            self.progress, self._slides = None, False
        if self.progress is None:
            poses, away = _from_robot(self._poses, state)
            if away > _FURTHEST:
                return Problem(Cause.BAD_GOAL, f"the path is {away:.1f} m from the robot")
            route = _as_route(poses, limits, self._slides)
            if self._one_way and (against := _against(self._one_way, route)) > _MOST_WRONG_WAY:
                return Problem(Cause.BAD_GOAL, f"the path goes {against:.1f} m against a one-way zone")
            yaw = float(self._poses[-1, 2]) if self._yaw_tolerance < ANY_HEADING else None
            ceiling = np.full(len(route.points), limits.speed)
            self.progress = RouteProgress(route, yaw, limits, ceiling)
        progress, off = self.progress, math.dist(self._poses[-1, :2], (state.x, state.y))
        # A robot at the goal should not set off again for a few centimetres, when the path is renewed or it is held.
        near = max(off, progress.remaining) <= self._tolerance
        if near and len(progress.position.course) > 1 and (hold or not self.elapsed):
            progress.skip_to_goal()
        progress.advance(state, self._yaw_tolerance)
        if not progress.finished:
            return progress.course()
        if off > self._tolerance:
            return Problem(Cause.NO_PROGRESS, f"the robot has stopped {off:.2f} m from the path's end")
        return None


def _against(one_way: Grid, route: Route) -> float:
    points = route.points[np.minimum(route.distance, route.distance[-1] - route.distance) > _TURNING_ROOM]
    return wrong_way(points, at_pixels(one_way.data, one_way.to_pixels(points)))


def _from_robot(poses: NDArray[np.float64], state: Estimate) -> tuple[NDArray[np.float64], float]:
    """The part of the path that lies ahead of the robot, and the robot's distance [m] from it."""
    points = poses[:, :2] @ (1, 1j) - complex(state.x, state.y)
    steps = np.append(np.diff(points), 0)
    shares = np.clip(-(points * steps.conj()).real / np.maximum(np.abs(steps) ** 2, 1e-18), 0, 1)
    away = np.abs(points + shares * steps)
    first = int(np.argmax(away <= away.min() + _AS_NEAR))
    while first + 1 < len(away) and away[first + 1] <= away[first] + 1e-9:
        first += 1
    foot = points[first] + shares[first] * steps[first]
    start = [(state.x + foot.real, state.y + foot.imag, poses[first, 2])]
    if away[first] > ON_ROUTE or len(poses) == 1:
        start.insert(0, (state.x, state.y, np.angle(foot) if poses[:-1, 2].any() else 0.0))
    return np.concatenate([start, poses[first + 1 :]]), float(away[first])


def _as_route(poses: NDArray[np.float64], limits: Kinematics, may_slide: bool) -> Route:
    """Evenly spaced, and cut where the path doubles back, and where a slide begins or ends."""
    _, apart = np.unique(np.floor(distances_along(poses[::-1, :2]) / _SAME_PLACE), return_index=True)
    has_headings, poses = poses[:-1, 2].any() or not limits.turn_on_spot, poses[::-1][apart][::-1]
    points, headings = poses[:, :2] @ (1, 1j), np.unwrap(poses[:, 2])
    steps = np.diff(points)
    own = steps * np.exp(-1j * poses[:-1, 2])
    slides = _slides(own, headings, limits) & bool(may_slide and has_headings and limits.sideways_speed)
    cusps = 1 + np.flatnonzero(((steps[1:] * steps[:-1].conj()).real < 0) | (slides[1:] != slides[:-1]))
    parts = [(points[:1], headings[:1], np.zeros(1, dtype=np.bool_), np.array([slides[:1].any()]))]
    for start, end in itertools.pairwise([0, *cusps, len(steps)] if len(steps) else []):
        along = np.append(0, np.cumsum(np.abs(steps[start:end])))
        backs = limits.reverse and has_headings and own[start:end].real.sum() / along[-1] < _BACKWARDS
        even = np.linspace(0, along[-1], math.ceil(along[-1] / SPACING) + 1)[1:]
        places, yaw = (
            np.interp(even, along, points[start : end + 1]),
            np.interp(even, along[:-1], headings[start:end]),
        )
        parts.append((places, yaw, np.full(len(even), backs), np.full(len(even), slides[start])))
    line, yaw, reverse, slides = map(np.concatenate, zip(*parts, strict=True))
    # A slide has its heading from the point that it begins at.
    yaw[:-1] = np.where(slides[1:] & ~slides[:-1], yaw[1:], yaw[:-1])
    yaw = np.where(slides | np.append(slides[1:], False), yaw, np.angle(np.diff(line, prepend=line[0])))
    xy = np.column_stack([line.real, line.imag])
    return Route(xy, yaw, distances_along(xy), np.zeros(len(xy)), reverse, slides=slides)


def _slides(
    steps: NDArray[np.complex128], headings: NDArray[np.float64], limits: Kinematics
) -> NDArray[np.bool_]:
    """Which of the steps, each in the body's frame, are part of a short run across a heading that is kept."""
    across = np.abs(steps.imag) > _ACROSS * np.abs(steps)
    for start, end in np.flatnonzero(np.diff(across, prepend=False, append=False)).reshape(-1, 2).tolist():
        run, kept = steps[start:end], abs(headings[start + 1] - headings[start]) < _SAME_HEADING
        possible = limits.reverse or run.real.sum() > -SPACING
        across[start:end] = kept and possible and 2 * SPACING < np.abs(run).sum() <= _LONGEST_SLIDE
    return across
