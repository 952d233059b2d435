"""Whether a track is of something that moves, and not of things that stand and come in and out of sight."""

import numpy as np
from numpy.typing import NDArray

from nustar_ros.sensing._rays import RENEWED
from nustar_ros.sensing.model import MOVERS, SENSORS
from nustar_ros.sensing.moving.changes import Sighting
from nustar_ros.sensing.moving.past import Past
from nustar_ros.sensing.moving.track import Track

_NOISE = 2 * SENSORS.spacing, MOVERS.bearing_error / 3  # m, and a share of the range: how echoes scatter.
_FAR = 5.0  # m. Further off there are few beams, stray ones and no hurry, so a proof takes more.


def proves_to_move(track: Track, new: Sighting, past: Past) -> bool:
    """Whether the track has shown enough change, and that has no other explanation."""
    away = abs(track.box.centre - complex(*new.pose[:2]))
    blur = MOVERS.bearing_error * away
    if track.steps < 2 or track.evidence < MOVERS.proof * max(away / _FAR, 1):
        return False
    if abs(track.velocity) < MOVERS.least_speed + 2 * blur or track.box.size + blur < MOVERS.together / 2:
        return False
    # A track can hop from one thing that stands to the next. What moves is somewhere new, and has left its old place.
    old = past.recent[0]
    if past.stood(_raised(track.points, new), [*past.older, old], *_NOISE).mean() > 0.5:
        return False
    if np.mean(new.view.verdicts(_raised(track.earlier_points, new), new.pose, *_NOISE) == RENEWED) > 0.5:
        return False
    own = (complex(*new.pose[:2]) - complex(*old.pose[:2])) / max(new.time - old.time, 1e-3)
    return not _slides(track, own, away)


def has_stood(past: Past, points: NDArray[np.complex128]) -> NDArray[np.bool_]:
    """Whether each of these echoes was there a good while ago."""
    return past.stood(_raised(points, past.recent[0]), list(past.older)[:3], *_NOISE)


def _raised(points: NDArray[np.complex128], sighting: Sighting) -> NDArray[np.float64]:
    return np.column_stack([points.real, points.imag, np.full(len(points), sighting.view.height)])


def _slides(track: Track, own: complex, away: float) -> bool:
    """Whether it is straight, and goes along its own line as the robot does, at the velocity `own` [m/s].

    So does the patch of a pane, or of a dark or shiny wall, that is near enough to square on for an echo.
    """
    points = np.append(track.points, track.earlier_points)
    points -= points.mean()
    along = np.exp(0.5j * np.angle((points**2).sum()))
    return bool(
        (points / along).imag.std() < _NOISE[0] / 2 + _NOISE[1] * away
        and (own / along).real / (track.velocity / along).real > 1 / 3
    )
