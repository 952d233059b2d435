"""Lays each view over the map: corrects the pose by it, and has the tracker stop the robot when it refutes the pose."""

import math

import numpy as np
from numpy.typing import NDArray

from nustar_ros.geometry.poses import Pose, compose, relative
from nustar_ros.maps.terrain import Terrain
from nustar_ros.sensing.locating._matching import Window
from nustar_ros.sensing.locating.alignment import FROM_AFAR, FROM_NEAR, Aligned, Alignment, is_within
from nustar_ros.sensing.locating.fit import MUCH, SOME, Fit, Samples, fit_at, moved, samples_of
from nustar_ros.sensing.locating.rivals import AGREEING, Rivals
from nustar_ros.sensing.locating.window import MovingWindow
from nustar_ros.sensing.pose.fusion import JUMP_TURN
from nustar_ros.sensing.pose.tracking import NO_CORRECTION, PoseTracker
from nustar_ros.sensing.views import View, as_complex

_PERIOD = 0.18  # s between the views that are judged. It is halved while the pose is in doubt,
_SMALL_STEP = 0.04, 0.015  # m, rad: and when the localiser has moved it by more than this.
_VIEW_LIFE = 0.5  # s for which one sensor's view is joined to another's
_LARGEST_CORRECTION = 1.0, 0.5  # m, rad: a localiser that has strayed further is lost
_LARGEST_CHANGE = 0.4, 0.25  # m, rad: so is one that is suddenly found to be further out
_NOISE = 0.01, 0.003  # m, rad: no smaller change is made
_STAMP_ERROR = 0.3  # s: a turn of this long may lie between a view and the pose for its stamp
_LEAST_SHARE = 0.4  # of the flat samples have to lie on walls for the view to hold the pose
_SETTLED_SHARE = 0.75  # of them: with fewer, the view is also aligned from afar
_FADING = 10.0  # m + rad of motion, over which a correction fades that nothing bears out
_TRUSTED_FOR = 2.0  # m + rad of motion since the last view that fitted
_LOST_AFTER = 0.3  # s of refuting views, for a pose that has stood for as long
_FOUND_AFTER = 1.0  # s of views that bear the same pose out again
# An echo this near to a wall [m, and m for each metre of range] is that wall.
_ALIGNED_MARGIN = 0.08, 0.02
_UNALIGNED_MARGIN = 0.25, 0.06
_SMEAR = 0.03  # s: a turn smears a sweep by about this long


class Locator:
    """Sets the tracker's `correction`, `aligned` and `lost`, and shows it the view.

    Attributes:
        fit: Of the latest view, or None if there has been none.
        doubted: Whether that view refuted the pose.
        rivals: Where else the robot may be.
    """

    def __init__(self, tracker: PoseTracker) -> None:
        self._tracker, self._alignment = tracker, Alignment()
        self._window, self._patched_window = MovingWindow(), MovingWindow()
        self.rivals = Rivals(self._alignment)
        self.start_afresh()

    @property
    def unsure(self) -> bool:
        """Whether the pose may yet prove wrong, on what has been seen already."""
        return self.doubted or (self.rivals.undecided and self.fit is not None and self.fit.poor)

    def start_afresh(self) -> None:
        """Forget all that goes by the clock or by the dead reckoning."""
        self.fit: Fit | None = None
        self.doubted = False
        self.rivals.clear()
        self._views: dict[str, tuple[View, Pose, float]] = {}
        self._terrain: Terrain | None = None
        # The localiser's last pose, and the same in the dead reckoning's frame.
        self._last: tuple[Pose, Pose] | None = None
        self._judged = self._trusted_until = -math.inf
        self._motion, self._loose = 0.0, 0j
        # Since when the views have said what they say now, and for how long [s] they had said otherwise.
        self._since, self._stood = math.inf, 0.0
        self._on_probation = False

    def add(self, sensor: str, view: View, stamp: float, terrain: Terrain | None, now: float) -> None:
        """Take a sensor's view, which was seen at `stamp` [s]."""
        tracker = self._tracker
        reckoned, raw = tracker.reckoning.pose_at(stamp), tracker.localised(stamp, now)
        self._views[sensor] = view, reckoned, now
        jumped = self._has_stepped(raw, reckoned, (tracker.settings.jump_distance, JUMP_TURN))
        urgent = self.unsure or self._has_stepped(raw, reckoned, _SMALL_STEP)
        first = raw and terrain and not self._last
        if not (first or jumped) and now - self._judged < (_PERIOD / 2 if urgent else _PERIOD):
            return
        self._judged, samples = now, self._samples(reckoned, now)
        tracker.add_view(samples, reckoned, now)
        if raw is None or terrain is None:
            return
        borne_out = (
            self.fit and self._last and tracker.aligned and _carried(self.fit.pose, self._last[1], reckoned)
        )
        if jumped:
            self._take_jump()
        self._on_probation &= terrain is self._terrain
        window = self._window.at(terrain, raw)
        self._correct(window, samples, raw, reckoned)
        self.fit = fit_at(window, samples, _plus(raw, tracker.correction))
        if borne_out and not is_within(borne_out, self.fit.pose, AGREEING):
            self.rivals.follow(borne_out, reckoned)
        self._terrain, self._last = terrain, (raw, reckoned)
        rival = self.rivals.refuting(terrain, window, samples, self.fit, reckoned, now)
        if rival and self._may_correct(raw, self.fit.pose, rival.pose):
            tracker.correction, self.fit, rival = _minus(rival.pose, raw), rival, None
            self.rivals.clear()
        self._conclude(self.fit, rival is not None or self.fit.contradicted, now)
        self.rivals.search(terrain, samples, self.fit, reckoned, bool(tracker.lost), now)
        if tracker.lost:
            tracker.lost = self.rivals.report()

    def unexplained(self, echoes: NDArray[np.float64], pose: Pose, terrain: Terrain) -> NDArray[np.bool_]:
        """Whether each echo (n, 2) [m] is further from every wall than the error of `pose` could put it."""
        aligned, places = self._tracker.aligned, as_complex(echoes)
        margin, growth = _ALIGNED_MARGIN if aligned else _UNALIGNED_MARGIN
        growth += _SMEAR * abs(self._tracker.reckoning.turn_rate)
        margins = margin + growth * np.abs(places - complex(*pose[:2]))
        slide = self._loose * _UNALIGNED_MARGIN[0] * aligned
        window = self._window if terrain is self._terrain else self._patched_window
        return window.at(terrain, pose).clear_of_walls(places, margins, slide)

    def _samples(self, reckoned: Pose, now: float) -> Samples:
        """All that the sensors see, from where the robot was for the newest view."""
        return np.concatenate(
            [
                moved(samples_of(view), relative(reckoned, then))
                for view, then, heard in self._views.values()
                if now - heard <= _VIEW_LIFE
            ]
        )

    def _has_stepped(self, raw: Pose | None, reckoned: Pose, limits: tuple[float, float]) -> bool:
        """Whether the localiser has moved the pose by more than this [m, rad] since the last view that was judged."""
        return bool(raw and self._last and not is_within(raw, _carried(*self._last, reckoned), limits))

    def _take_jump(self) -> None:
        """The new pose has earned nothing yet, and nothing is held against it."""
        tracker = self._tracker
        tracker.correction, self._trusted_until = NO_CORRECTION, -math.inf
        self._since, self._stood, self.doubted, self._on_probation = math.inf, 0.0, False, False

    def _correct(self, window: Window, samples: Samples, raw: Pose, reckoned: Pose) -> None:
        tracker, motion = self._tracker, self._tracker.reckoning.motion
        kept, self._motion = math.exp(-abs(motion - self._motion) / _FADING), motion
        x, y, yaw = tracker.correction
        tracker.correction = kept * x, kept * y, kept * yaw
        flat = int(np.count_nonzero(samples[:, 1]))
        best = self._best_alignment(window, samples, raw, _SETTLED_SHARE * flat)
        holds = best.fitting >= max(2 * SOME, _LEAST_SHARE * flat)
        if not is_within(best.pose, raw, self._allowing_for_turn(_LARGEST_CORRECTION)):
            if holds:
                self.rivals.follow(best.pose, reckoned)
            tracker.correction, holds = NO_CORRECTION, False
        elif (holds or best.fitting >= MUCH) and not is_within(
            best.pose, _plus(raw, tracker.correction), _NOISE
        ):
            tracker.correction = _minus(best.pose, raw)
        if holds:
            self._trusted_until, self._loose = motion + _TRUSTED_FOR, best.loose
            self._alignment.learn(best)
        elif flat >= MUCH or not tracker.reckoning.has_odometry(self._judged):
            self._trusted_until = -math.inf

    def _best_alignment(self, window: Window, samples: Samples, raw: Pose, enough: float) -> Aligned:
        """From the corrected pose, or else from the localiser's own, which may have mended itself."""
        start = _plus(raw, self._tracker.correction)
        best = self._alignment.aligned(window, samples, start, FROM_NEAR)
        tries = [start] * (best.fitting < enough) + [raw] * (not is_within(start, raw, (0.2, 0.1)))
        for first in tries:
            found = self._alignment.aligned(window, samples, first, FROM_AFAR)
            if found.fitting > best.fitting + SOME and is_within(found.pose, first, _LARGEST_CHANGE):
                best = found
        return best

    def _may_correct(self, raw: Pose, pose: Pose, better: Pose) -> bool:
        change, whole = map(self._allowing_for_turn, (_LARGEST_CHANGE, _LARGEST_CORRECTION))
        return is_within(better, raw, change) or (
            is_within(better, pose, change) and is_within(better, raw, whole)
        )

    def _allowing_for_turn(self, limits: tuple[float, float]) -> tuple[float, float]:
        return limits[0], limits[1] + _STAMP_ERROR * abs(self._tracker.reckoning.turn_rate)

    def _conclude(self, fit: Fit, refuted: bool, now: float) -> None:
        """One view does not overturn a pose that has stood. A view that says nothing does not restore one."""
        tracker = self._tracker
        doubted = refuted or (self._on_probation and (fit.share < 0.5 or fit.seen < SOME))
        if doubted != self.doubted or self._since == math.inf:
            self.doubted, self._since, self._stood = doubted, now, max(now - self._since, 0.0)
        if doubted:
            self._trusted_until = -math.inf
            if now - self._since >= _LOST_AFTER or self._stood < _LOST_AFTER:
                tracker.lost, self._on_probation = self.rivals.report(), True
        elif not self._on_probation or now - self._since >= _FOUND_AFTER:
            tracker.lost, self._on_probation = "", False
        tracker.aligned = self._motion < self._trusted_until


def _carried(pose: Pose, then: Pose, reckoned: Pose) -> Pose:
    return compose(pose, relative(then, reckoned))


def _plus(pose: Pose, correction: Pose) -> Pose:
    return pose[0] + correction[0], pose[1] + correction[1], pose[2] + correction[2]


def _minus(pose: Pose, raw: Pose) -> Pose:
    return pose[0] - raw[0], pose[1] - raw[1], math.remainder(pose[2] - raw[2], math.tau)
