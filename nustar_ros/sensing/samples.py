"""A view as short stretches of surface, which is how it is compared with the map and with other views."""

import cmath

import numpy as np
from numpy.typing import NDArray

from nustar_ros.geometry.poses import Pose

# A row for each stretch: its middle, its normal or 0, and the sensor, as x + iy [m] on the robot.
Samples = NDArray[np.complex128]

SPACING = 0.15  # m of surface for each sample
FEW = round(0.6 / SPACING)  # samples: fewer may be noise
SOME = round(0.9 / SPACING)  # samples: fewer may be a person, or a door that stands open
MUCH = round(3.0 / SPACING)  # samples: more than the furniture that one place loses from day to day
_IN_LINE = 0.12  # m: samples this near to one line may be one flat thing


def moved(samples: Samples, step: Pose) -> Samples:
    """The samples in a frame in which the robot that took them was at `step`."""
    shift = complex(*step[:2])
    return samples * cmath.rect(1, step[2]) + np.array([shift, 0, shift])


def besides_the_flattest(samples: Samples) -> int:
    """How many are not on the longest flat thing, which may be a shut door, a trolley, shelves or a sloping floor."""
    flat = samples[samples[:, 1] != 0]
    in_line = np.abs(((samples[:, 0] - flat[:, :1]) * flat[:, 1:2].conj()).real) < _IN_LINE
    return len(samples) - int(in_line.sum(axis=1).max(initial=0))
