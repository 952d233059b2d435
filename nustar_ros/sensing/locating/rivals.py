"""The best other pose that is known for the robot: where it comes from, and whether it beats the robot's own."""

import functools
import math
from collections.abc import Callable
from typing import Any, NamedTuple

from nustar_ros.geometry.poses import Pose, compose, relative, wrapped
from nustar_ros.maps.terrain import Terrain
from nustar_ros.sensing.locating._matching import Window
from nustar_ros.sensing.locating.alignment import AGREEING, FROM_NEAR, Alignment, is_within
from nustar_ros.sensing.locating.fit import Fit, fit_at
from nustar_ros.sensing.locating.refuting import refutes_from_afar, refutes_nearby
from nustar_ros.sensing.locating.search import NEARBY, best_nearby, is_a_place, search_map
from nustar_ros.sensing.locating.window import MovingWindow
from nustar_ros.sensing.samples import FEW, Samples

# Runs work that takes a while, which is handed a test for whether to give up, and hands the result to a function.
Runner = Callable[[Callable[[Callable[[], bool]], Any], Callable[[Any], None]], object]

_NEARBY_PERIOD = 0.35  # s between searches round the pose
_FOLLOWED_FOR = 2.0  # m: a pose that the localiser has left is a rival for so long a way
_FIRST_PAUSE = 2.0  # s after a search of the map. It doubles each time,
_LONGEST_PAUSE = 30.0  # s: up to this.


class _Rival(NamedTuple):
    """A pose, the same in the dead reckoning's frame, and for how much further [m] any lead is enough for it."""

    pose: Pose
    reckoned: Pose
    favoured: float = 0.0


class Rivals:
    """The rival is carried along by the odometry, and aligned with every view.

    Attributes:
        run: What searches the map. By default that is done at once.
    """

    def __init__(self, alignment: Alignment) -> None:
        self.run: Runner = lambda work, done: done(work(lambda: False))
        self._alignment, self._window = alignment, MovingWindow()
        self._searching, self._round = False, 0
        self.clear()

    @property
    def undecided(self) -> bool:
        """Whether the view has begun to fit poorly, and what the search makes of that is not yet known."""
        return self._pause <= _FIRST_PAUSE and (self._searching or self._unweighed)

    def clear(self) -> None:
        """Forget the rival, and whatever a search that is under way may find."""
        self._rival: _Rival | None = None
        self._places: list[Fit] | None = None
        self._offer: Pose | None = None
        self._round, self._offered = self._round + 1, True
        self._looked = self._searched = -math.inf
        self._pause, self._was_lost, self._unweighed = 0.0, False, False

    def follow(self, pose: Pose, reckoned: Pose) -> None:
        """Take a pose that the views have borne out until now, and that the localiser has left."""
        self._rival = self._rival or _Rival(pose, reckoned, _FOLLOWED_FOR)

    def refuting(
        self, terrain: Terrain, window: Window, samples: Samples, own: Fit, reckoned: Pose, now: float
    ) -> Fit | None:
        """The fit of another pose, if it shows that `own` is wrong."""
        self._offer, self._unweighed = None, False
        if self._rival and (fit := self._carried_on(self._rival, terrain, window, samples, own, reckoned)):
            return fit
        if not own.questionable or now - self._looked < _NEARBY_PERIOD:
            return None
        self._looked, best = now, best_nearby(window, samples, self._alignment, own)
        if best is None or not refutes_nearby(window, samples, best, own):
            return None
        self._rival = _Rival(best.pose, reckoned)
        return best

    def search(
        self, terrain: Terrain, samples: Samples, own: Fit, reckoned: Pose, lost: bool, now: float
    ) -> None:
        """Search the whole map from time to time, while the robot is lost or its view fits poorly."""
        if lost and not self._was_lost:
            self._places, self._pause = None, 0.0
        self._was_lost = lost
        if self._searching:
            self._searched = now
        elif not (lost or own.poor):
            self._pause = self._pause if now - self._searched < _FIRST_PAUSE else 0.0
        elif now - self._searched >= self._pause:
            self._searching, self._searched = True, now
            self._pause = min(max(2 * self._pause, _FIRST_PAUSE), _LONGEST_PAUSE)
            work, round_ = functools.partial(search_map, terrain, samples, self._alignment), self._round
            self.run(work, lambda places: self.take_places(round_, reckoned, places))

    def report(self) -> str:
        """Why a lost robot waits."""
        reason = "the robot is lost: what it sees does not fit the map at its pose"
        if self._places is None:
            return reason
        if not self._places:
            return f"{reason}, or anywhere else"
        named = [f"({x:.1f}, {y:.1f}) facing {yaw:.1f} rad" for (x, y, yaw), *_ in self._places[:2]]
        if len(named) == 1:
            return f"{reason}, but does at {named[0]}"
        return f"{reason}, but does at several places, such as {named[0]} and {named[1]}"

    def take_offer(self) -> Pose | None:
        """The pose at the latest view, if a search has found only one place and the view still fits there. Once."""
        offer = None if self._offered or not self._was_lost else self._offer
        self._offered |= offer is not None
        return offer

    def _carried_on(
        self, rival: _Rival, terrain: Terrain, window: Window, samples: Samples, own: Fit, reckoned: Pose
    ) -> Fit | None:
        step = relative(rival.reckoned, reckoned)
        pose = compose(rival.pose, step)
        near = is_within(pose, own.pose, NEARBY)
        there = window if near else self._window.at(terrain, pose)
        x, y, yaw = self._alignment.aligned(there, samples, pose, FROM_NEAR).pose
        fit = fit_at(there, samples, (x, y, wrapped(yaw)))
        lead = fit.score - own.score
        if self._was_lost or rival.favoured > 0:
            refuted = lead >= FEW and fit.supported
        elif near:
            refuted = refutes_nearby(window, samples, fit, own)
        else:
            refuted = refutes_from_afar(there, samples, fit, own)
        stays = refuted or (
            rival.favoured > 0 and lead > -FEW and not is_within(fit.pose, own.pose, AGREEING)
        )
        self._rival = _Rival(fit.pose, reckoned, rival.favoured - math.hypot(*step[:2])) if stays else None
        found = self._places[0].pose if self._places and len(self._places) == 1 else None
        if refuted and found and is_a_place(fit) and is_within(fit.pose, found, NEARBY):
            self._offer = fit.pose
        return fit if refuted else None

    def take_places(self, round_: int, reckoned: Pose, places: object) -> None:
        """Take what a search of the map has found, unless the rival has been cleared since it began."""
        self._searching = False
        if round_ == self._round and isinstance(places, list):
            self._places, self._offered = places, False
            if places:
                self._rival, self._unweighed = _Rival(places[0].pose, reckoned), True
