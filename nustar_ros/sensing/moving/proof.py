"""Whether a track is of something that moves, and not of things that stand and come in and out of sight."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from nustar_ros.sensing._rays import RENEWED
from nustar_ros.sensing.model import MOVERS, SENSORS
from nustar_ros.sensing.moving.changes import Sighting
from nustar_ros.sensing.moving.track import Track

_NOISE = 2 * SENSORS.spacing, MOVERS.bearing_error / 3  # m, and a share of the range: how echoes scatter.


def proves_to_move(track: Track, new: Sighting, earlier: Sequence[Sighting]) -> bool:
    """The last of the `earlier` sightings is the one that changes are measured from."""
    away = abs(track.box.centre - complex(*new.pose[:2]))
    if (
        track.evidence < MOVERS.proof
        or abs(track.velocity) < MOVERS.least_speed + 2 * MOVERS.bearing_error * away
    ):
        return False
    # A track can hop from one thing that stands to the next. What moves is somewhere new, and has left its old place.
    if share_seen(track.points, earlier) > 0.5 or share_seen(track.earlier_points, [new]) > 0.5:
        return False
    own = (complex(*new.pose[:2]) - complex(*earlier[-1].pose[:2])) / max(new.time - earlier[-1].time, 1e-3)
    return not _slides(track, own, away)


def share_seen(points: NDArray[np.complex128], sightings: Sequence[Sighting]) -> float:
    """The share of the points at which any of the sightings has an echo."""
    if not sightings:
        return 0.0
    places = np.column_stack([points.real, points.imag, np.full(len(points), sightings[0].view.height)])
    seen = [each.view.verdicts(places, each.pose, *_NOISE) == RENEWED for each in sightings]
    return float(np.any(seen, axis=0).mean())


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
