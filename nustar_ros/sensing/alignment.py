"""The localiser's error, found by laying what is seen over the map, and which echoes the map then explains."""

import cmath
import math

import numpy as np
from numpy.typing import NDArray

from nustar_ros.geometry.poses import Pose
from nustar_ros.maps._pixels import wall_distances
from nustar_ros.maps.terrain import Terrain
from nustar_ros.sensing._rays import wall_gaps
from nustar_ros.sensing.views import RANGE, View, as_complex

NO_CORRECTION = (0.0, 0.0, 0.0)
# A larger error [m, rad] is the localiser's to mend.
LARGEST_CORRECTION = 1.0, 0.5
# One view may change the correction by this much [m, rad]. Further off, it might fit some other wall as well.
_LARGEST_CHANGE = 0.4, 0.15
# How far [m] from a patch of surface its wall is looked for, and the misfits [m] that count, round by round.
_SEARCH, _SCALES = 0.6, (0.4, 0.25, 0.12, 0.06, 0.04)
# The patches, about 8 cm apart, that have to fit in all, and that have to speak for each direction or change.
_LEAST_FIT, _LEAST_SHARE, _EVIDENCE, _MOST_PATCHES = 20, 0.4, 4.0, 150
# A turn counts as much as the shift that it makes at this distance [m].
_LEVER = 2.0
# Without evidence, a correction fades over this much motion [m + rad], and is not relied on after the second.
_FADING, _TRUSTED_FOR = 10.0, 2.0
# An echo this near [m] to a wall, plus this share of its range, is that wall: once aligned, and otherwise.
_ALIGNED_MARGIN, _UNALIGNED_MARGIN = (0.08, 0.02), (0.25, 0.06)
# The window of the map serves until the robot has gone this far [m].
_SPARE = 2.0


class Alignment:
    """Along a corridor nothing shows the error, so that part of the correction is left alone.

    Attributes:
        contradicted: Whether the last view had walls enough to fit, and did not.
    """

    def __init__(self) -> None:
        self._terrain: Terrain | None = None
        self._centre, self.contradicted = complex(math.inf), False
        self._motion, self._trusted_until, self._loose = 0.0, -math.inf, 0j

    @property
    def fits(self) -> bool:
        """Whether a recent view has fitted the map, and none since has spoken against it."""
        return self._motion < self._trusted_until

    def look_at(self, terrain: Terrain, pose: Pose) -> None:
        """Make ready the walls within the sensors' range of `pose`."""
        if terrain is self._terrain and abs(complex(*pose[:2]) - self._centre) < _SPARE:
            return
        self._terrain, self._centre, grid = terrain, complex(*pose[:2]), terrain.grid
        middle, reach = grid.to_pixels(pose[:2]), (RANGE + _SPARE) / grid.resolution
        (left, top), (right, bottom) = np.maximum([middle - reach, middle + reach], 0).astype(int).tolist()
        # Beyond its edge the map is a wall.
        self._solid = np.pad(
            terrain.is_wall(grid.data[top:bottom, left:right]), 1, constant_values=True
        ).view(np.uint8)
        self._corner = complex(*grid.to_world((left - 1, top - 1)))
        self._to_pixels = cmath.rect(1 / grid.resolution, -grid.origin[2])
        self._resolution = grid.resolution
        self._distances = wall_distances(self._solid, grid.resolution, math.ceil(1.5 / grid.resolution))

    def corrected(self, view: View, raw: Pose, correction: Pose, motion: float) -> Pose:
        """The correction for the localiser's pose `raw`, at which the view was taken. It was `correction`."""
        fading, self._motion = math.exp(-abs(motion - self._motion) / _FADING), motion
        earlier = np.array(correction) * fading
        self._raw, (self._patches, self._normals) = raw, _patches(view)
        best, needed = np.zeros(3), max(_LEAST_FIT, _LEAST_SHARE * len(self._patches))
        fit, matched = self._fit(best)
        # The one in use needs less evidence to stay, or it would come and go.
        searches = [(earlier, _SCALES[-1:], 1.0)] * bool(earlier.any()) + [(earlier, _SCALES, _EVIDENCE)]
        if not is_within(earlier, _LARGEST_CHANGE):
            # The localiser may have mended itself.
            searches.append((np.zeros(3), _SCALES, _EVIDENCE))
            matched = max(matched, self._fit(earlier)[1])
        for first, scales, lead in searches:
            if matched < _LEAST_FIT or matched - fit <= lead:
                continue
            found = self._refined(first, scales)
            its_fit, its_matched = self._fit(found)
            allowed = is_within(found - first, _LARGEST_CHANGE) and is_within(found, LARGEST_CORRECTION)
            if allowed and its_fit > fit + lead:
                best, fit, matched = found, its_fit, its_matched
        self.contradicted = fit < needed <= matched
        if fit >= needed:
            self._trusted_until, self._loose = motion + _TRUSTED_FOR, self._loose_direction(best)
        elif self.contradicted:
            self.distrust()
        x, y, yaw = (best if fit >= needed else earlier).tolist()
        return x, y, yaw

    def distrust(self) -> None:
        """The pose may be off until the next view fits."""
        self._trusted_until = -math.inf

    def unexplained(self, echoes: NDArray[np.float64], pose: Pose, turn_rate: float) -> NDArray[np.bool_]:
        """Whether each echo (n, 2) [m] is further from every wall than the error of `pose` could put it."""
        aligned = self.fits
        places, (margin, growth) = as_complex(echoes), _ALIGNED_MARGIN if aligned else _UNALIGNED_MARGIN
        # A sweep takes time, so a turn smears it.
        margins = margin + (growth + 0.03 * abs(turn_rate)) * np.abs(places - complex(*pose[:2]))
        slides = (
            np.array([[-1], [-0.5], [0], [0.5], [1]]) * self._loose
            if aligned and self._loose
            else np.zeros((1, 1))
        )
        pixels = (places + slides * _UNALIGNED_MARGIN[0] - self._corner) * self._to_pixels
        rows, columns = self._solid.shape
        distances = self._distances[
            pixels.imag.clip(0, rows - 1).astype(int), pixels.real.clip(0, columns - 1).astype(int)
        ]
        return np.asarray(distances.min(axis=0) > margins + self._resolution / 2)

    def _gaps(self, correction: NDArray[np.float64]) -> NDArray[np.float64]:
        """From each patch on to its wall [m], or NaN."""
        x, y, yaw = (self._raw + correction).tolist()
        turn = cmath.rect(1, yaw) * self._to_pixels
        pixels = self._patches * turn + (complex(x, y) - self._corner) * self._to_pixels
        normals = self._normals * turn * self._resolution
        return wall_gaps(self._solid, pixels, normals, _SEARCH / self._resolution) * self._resolution

    def _fit(self, correction: NDArray[np.float64]) -> tuple[float, int]:
        """The patches on walls less those behind walls, where nothing can be seen; and how many have a wall."""
        gaps = self._gaps(correction)
        gaps, scale = gaps[~np.isnan(gaps)], max(_SCALES[-1], self._resolution / 2)
        fitting = np.exp(-((np.maximum(np.abs(gaps) - 0.025, 0) / scale) ** 2))
        return float(fitting.sum() - np.count_nonzero(gaps < -3 * scale)), len(gaps)

    def _refined(self, correction: NDArray[np.float64], scales: tuple[float, ...]) -> NDArray[np.float64]:
        """Gauss-Newton steps on the gaps, in just those directions that enough patches speak for."""
        for scale in scales:
            normals = self._normals * cmath.rect(1, self._raw[2] + correction[2])
            slopes = np.array(
                [normals.real, normals.imag, (self._patches.conj() * self._normals).imag / _LEVER]
            )
            gaps = np.fmin(self._gaps(correction), 1e3)
            weighted = slopes / (1 + (gaps / scale) ** 2) ** 2
            evidence, directions = np.linalg.eigh(weighted @ slopes.T)
            shares = (weighted @ gaps) @ directions / np.where(evidence > _EVIDENCE / 2, evidence, math.inf)
            correction = correction + directions @ shares / (1, 1, _LEVER)
        return correction

    def _loose_direction(self, correction: NDArray[np.float64]) -> complex:
        """The direction on the map that too few of the fitting patches face, or 0."""
        normals = self._normals[np.abs(self._gaps(correction)) < 2 * _SCALES[-1]]
        squares = complex((normals**2).sum())
        if (len(normals) - abs(squares)) / 2 > _EVIDENCE:
            return 0j
        return 1j * cmath.rect(1, cmath.phase(squares) / 2 + self._raw[2] + correction[2])


def is_within(change: Pose | NDArray[np.float64], limits: tuple[float, float]) -> bool:
    """Whether a change of pose keeps to a distance [m] and a turn [rad]."""
    return bool(math.hypot(change[0], change[1]) <= limits[0] and abs(change[2]) <= limits[1])


def _patches(view: View) -> tuple[NDArray[np.complex128], NDArray[np.complex128]]:
    """Straight stretches of the outline: their middles [m], and their normals away from the sensor."""
    outline, stride = view.outline, max(4, len(view.outline) // _MOST_PATCHES)
    starts, middles, ends = outline[:-10:stride], outline[5:-5:stride], outline[10::stride]
    chords = ends - starts
    lengths = np.abs(chords)
    straight = (lengths > 0.05) & (lengths < 0.6) & (np.abs(starts + ends - 2 * middles) < 0.04 + lengths / 4)
    centres, normals = ((starts + middles + ends) / 3)[straight], 1j * chords[straight] / lengths[straight]
    return centres, normals * np.sign(((centres - complex(*view.mount[:2, 3])) * normals.conj()).real)
