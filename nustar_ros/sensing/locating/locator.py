"""Lays each view over the map: corrects the pose by it, and has the tracker stop the robot when it refutes the pose."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from nustar_ros.geometry.poses import Pose, compose, relative
from nustar_ros.maps.terrain import Terrain
from nustar_ros.sensing.locating._matching import sampled
from nustar_ros.sensing.locating.alignment import AGREEING, Alignment, is_within
from nustar_ros.sensing.locating.correcting import Correcting
from nustar_ros.sensing.locating.fit import Fit, fit_at
from nustar_ros.sensing.locating.rivals import Rivals
from nustar_ros.sensing.locating.window import MovingWindow
from nustar_ros.sensing.pose.fusion import JUMP_TURN
from nustar_ros.sensing.pose.tracking import PoseTracker
from nustar_ros.sensing.samples import SPACING, Samples, moved
from nustar_ros.sensing.views import View, as_complex

_PERIOD = 0.18  # s between the views that are judged. It is halved while the pose or the base is in doubt,
_SMALL_STEP = 0.04, 0.015  # m, rad: and when the localiser has moved it by more than this.
_VIEW_LIFE = 0.5  # s for which one sensor's view is joined to another's
_LOST_AFTER = 0.3  # s of refuting views, for a pose that has stood for as long
_FOUND_AFTER = 1.0  # s of views that bear the same pose out again
# An echo this near to a wall [m, and m for each metre of range] is that wall.
_ALIGNED_MARGIN = 0.08, 0.02
_UNALIGNED_MARGIN = 0.25, 0.06
_SMEAR = 0.03  # s: a turn smears a sweep by about this long


class _Judged(NamedTuple):
    """The localiser's pose for a view, and the same in the dead reckoning's frame."""

    raw: Pose
    reckoned: Pose


class Locator:
    """Sets the tracker's `lost`, has its pose corrected, and shows it the view.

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

    def start_afresh(self) -> None:
        """Forget all that goes by the clock or by the dead reckoning."""
        self.fit: Fit | None = None
        self.rivals.clear()
        self._correcting = Correcting(self._tracker, self._alignment)
        self._views: dict[str, tuple[View, Pose, float]] = {}
        self._terrain: Terrain | None = None
        self._last: _Judged | None = None
        self._looked = -math.inf
        self._hold_nothing_against_it()

    def add(self, sensor: str, view: View, stamp: float, terrain: Terrain | None, now: float) -> None:
        """Take a sensor's view, which was seen at `stamp` [s]."""
        tracker = self._tracker
        reckoned, raw = tracker.reckoning.pose_at(stamp), tracker.localised(stamp, now)
        self._views[sensor] = view, reckoned, now
        if terrain and terrain is not self._terrain:
            self._alignment.expect(terrain.grid)
            # Another map may be the very reason why a pose is right again.
            self._on_probation = False
        self._terrain, is_new = terrain, self._is_new(raw, reckoned)
        urgent = self._is_in_question() or self._has_stepped(raw, reckoned, _SMALL_STEP)
        urgent |= any(tracker.reckoning.ignored)
        if not is_new and now - self._looked < (_PERIOD / 2 if urgent else _PERIOD):
            return
        self._looked, samples = now, self._samples(reckoned, now)
        tracker.add_view(samples, reckoned, now)
        if raw and terrain:
            self._judge(terrain, samples, _Judged(raw, reckoned), is_new, now)

    def is_unsure(self, now: float) -> bool:
        """Whether what has been seen may yet prove the pose wrong."""
        tracker = self._tracker
        if now - self._looked > _VIEW_LIFE or not tracker.settings.stop_when_lost:
            return False
        return self._is_in_question() or self._is_new(
            tracker.localised(now, now), tracker.reckoning.pose_at(now)
        )

    def unexplained(self, echoes: NDArray[np.float64], pose: Pose, terrain: Terrain) -> NDArray[np.bool_]:
        """Whether each echo (n, 2) [m] is further from every wall than the error of `pose` could put it."""
        aligned, places = self._tracker.aligned, as_complex(echoes)
        margin, growth = _ALIGNED_MARGIN if aligned else _UNALIGNED_MARGIN
        growth += _SMEAR * abs(self._tracker.reckoning.turn_rate)
        margins = margin + growth * np.abs(places - complex(*pose[:2]))
        slide = self._correcting.loose * _UNALIGNED_MARGIN[0] * aligned
        window = self._window if terrain is self._terrain else self._patched_window
        return window.at(terrain, pose).clear_of_walls(places, margins, slide)

    def _hold_nothing_against_it(self) -> None:
        self.doubted = self._on_probation = False
        # Since when the views have said what they say now, and for how long [s] they had said otherwise.
        self._since, self._stood = math.inf, 0.0

    def _judge(self, terrain: Terrain, samples: Samples, at: _Judged, is_new: bool, now: float) -> None:
        tracker, correcting, rivals, (raw, reckoned) = self._tracker, self._correcting, self.rivals, at
        window, carried = self._window.at(terrain, raw), self._carried_to(reckoned)
        borne_out = carried if tracker.aligned else None
        if is_new:
            correcting.drop()
            self._hold_nothing_against_it()
        left_behind = correcting.add(window, samples, raw, carried, now) or borne_out
        fit = fit_at(window, samples, correcting.pose(raw))
        if left_behind and not is_within(left_behind, fit.pose, AGREEING):
            rivals.follow(left_behind, reckoned)
        rival = rivals.refuting(terrain, window, samples, fit, reckoned, now)
        if rival and correcting.adopts(rival.pose, raw):
            fit, rival = rival, None
            rivals.clear()
        self.fit, self._last = fit, at
        refuted = rival is not None or fit.contradicted or (self._on_probation and not fit.supported)
        lost = self._is_lost(refuted and tracker.settings.stop_when_lost, now)
        rivals.search(terrain, samples, fit, reckoned, lost, now)
        tracker.lost = rivals.report() if lost else ""

    def _is_lost(self, doubted: bool, now: float) -> bool:
        """One view does not overturn a pose that has stood, nor restore one that has fallen."""
        if doubted != self.doubted or self._since == math.inf:
            self.doubted, self._since, self._stood = doubted, now, max(now - self._since, 0.0)
        if doubted:
            self._correcting.distrust()
            self._on_probation |= now - self._since >= _LOST_AFTER or self._stood < _LOST_AFTER
        elif now - self._since >= _FOUND_AFTER:
            self._on_probation = False
        return self._on_probation or (doubted and bool(self._tracker.lost))

    def _is_in_question(self) -> bool:
        return self.doubted or (self.rivals.undecided and self.fit is not None and self.fit.poor)

    def _is_new(self, raw: Pose | None, reckoned: Pose) -> bool:
        """Whether no view has been judged at the localiser's pose: it is the first, or it has jumped."""
        if self._last is None:
            return bool(raw and self._terrain)
        return self._has_stepped(raw, reckoned, (self._tracker.settings.jump_distance, JUMP_TURN))

    def _has_stepped(self, raw: Pose | None, reckoned: Pose, limits: tuple[float, float]) -> bool:
        """Whether the localiser has moved the pose by more than this [m, rad] since the last view that was judged."""
        if raw is None or self._last is None:
            return False
        return not is_within(raw, compose(self._last.raw, relative(self._last.reckoned, reckoned)), limits)

    def _carried_to(self, reckoned: Pose) -> Pose | None:
        """Where the robot is by the last view and the odometry since."""
        if self.fit and self._last:
            return compose(self.fit.pose, relative(self._last.reckoned, reckoned))
        return None

    def _samples(self, reckoned: Pose, now: float) -> Samples:
        """All that the sensors see, from where the robot was for the newest view."""
        return np.concatenate(
            [
                moved(sampled(view.outline, complex(*view.mount[:2, 3]), SPACING), relative(reckoned, then))
                for view, then, heard in self._views.values()
                if now - heard <= _VIEW_LIFE
            ]
        )
