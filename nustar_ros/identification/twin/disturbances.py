"""How the wheels slip and how the localiser errs: what makes the poses differ from the reckoned motion.

White noise shows from one pose to the next, a slip builds up smoothly, and a bias wanders in between. A Kalman
filter gives the likelihood of any mixture of the three, and the likeliest is taken.
"""

import dataclasses
import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import ndimage, optimize

from nustar_ros.identification.twin._kernel import innovations
from nustar_ros.identification.twin.drive import FORWARD, LEFT, TURN, Drive
from nustar_ros.logs.log import Flags, Floats

# Before any evidence, each value is within about this factor of the generic robot's.
_PRIOR_SPREAD = 6.0
_BETTER_KNOWN = {"slip_time": 2.0, "bias_length": 2.0}
_LEAST_NOISE = 1e-3  # m or rad
_CHANGE_SPAN = 7  # poses to which a change of the motion may be moved


@dataclass(frozen=True)
class Disturbances:
    """Named as in the profile's `simulation`. The defaults are a generic robot's.

    `mistiming` [s] is no part of a simulation. It is how early or late a change of the reckoned motion may be, which
    would otherwise pass for a large slip where the poses have little noise.
    """

    slip: float = 0.03
    side_slip: float = 0.02
    turn_slip: float = 0.05
    slip_time: float = 1.0
    pose_noise: float = 0.015
    yaw_noise: float = 0.02
    noise_growth: float = 0.1
    pose_bias: float = 0.015
    bias_length: float = 3.5
    mistiming: float = 0.01


class Evidence:
    """A drive's steps against those that were `reckoned` (3, n), where both are `known`."""

    def __init__(self, drive: Drive, reckoned: Floats, known: Flags) -> None:
        self.known, self._reckoned = known, reckoned
        self._elapsed = np.diff(drive.t, prepend=-np.inf)
        self._left = reckoned[LEFT] * drive.slides
        self._length = np.hypot(reckoned[FORWARD], self._left)
        self._speed = ndimage.median_filter(self._length / self._elapsed, 3)
        changes = np.abs(np.diff(reckoned / self._elapsed, prepend=0)) * (drive.odometry is None)
        self._changes = ndimage.maximum_filter1d(changes, _CHANGE_SPAN)
        driven = [FORWARD, TURN, LEFT] if drive.slides else [FORWARD, TURN]
        # Wheels of the wrong size, a pose that is turned and one that is not on the axle are no disturbances.
        self._series = [
            np.array([drive.steps[axis] - reckoned[axis], *reckoned[driven]])
            for axis in (FORWARD, LEFT, TURN)
        ]

    def likeliest(self, start: Disturbances, free: Sequence[str] = ()) -> Disturbances:
        """`start`, with those of its values changed that are `free`, or else all."""
        free = free or list(vars(start))
        generic = np.log([getattr(Disturbances(), name) for name in free])
        spreads = np.log([_BETTER_KNOWN.get(name, _PRIOR_SPREAD) for name in free])

        def at(logs: Floats) -> Disturbances:
            return dataclasses.replace(start, **dict(zip(free, np.exp(logs).tolist(), strict=True)))

        def cost(logs: Floats) -> float:
            return self.surprise(at(logs)) + float(np.sum(((logs - generic) / spreads) ** 2)) / 2

        bounds = optimize.Bounds(generic - 2 * spreads, generic + 2 * spreads)
        first = np.log([getattr(start, name) for name in free])
        options = {"eps": 1e-5, "ftol": 1e-6, "maxiter": 60}
        return at(optimize.minimize(cost, first, method="L-BFGS-B", bounds=bounds, options=options).x)

    def surprise(self, disturbances: Disturbances) -> float:
        """Minus the logarithm of the likelihood."""
        total = 0.0
        for series, model in zip(self._series, self.models(disturbances), strict=True):
            new, logs = innovations(series, model)
            products = new @ new.T
            explained = products[0, 1:] @ np.linalg.solve(
                products[1:, 1:] + np.eye(len(new) - 1), products[1:, 0]
            )
            total += logs + (products[0, 0] - explained) / 2
        return total

    def noise(self, given: Disturbances) -> float:
        """The white noise [m] of the poses, over all the speeds of the drive."""
        return math.sqrt(self.models(given)[LEFT][-1].mean())

    def models(self, given: Disturbances) -> list[Floats]:
        """For each axis, the model that `innovations` takes."""
        kept = np.where(self.known, np.exp(-self._elapsed / given.slip_time), -1.0)
        growth = (1 + given.noise_growth * self._speed) ** 2
        noise = (given.pose_noise**2 + _LEAST_NOISE**2) * growth
        yaw_noise = (given.yaw_noise**2 + _LEAST_NOISE**2) * growth
        zero = np.zeros(len(kept))
        bias = np.exp(-self._length / given.bias_length), zero + given.pose_bias**2
        # A step is taken into the robot's frame by a noisy heading, which moves it sideways at random.
        misturned = yaw_noise * (self._length**2 + noise / 2)
        forward, left, turn = self._reckoned[FORWARD], self._left, self._reckoned[TURN]
        ahead, aside = (
            given.slip * forward - given.side_slip * left,
            given.side_slip * forward + given.slip * left,
        )
        veer = np.hypot(given.turn_slip * self._length, given.slip * turn)
        mistimed = (given.mistiming * self._changes) ** 2
        return [
            np.array([kept, ahead, yaw_noise * noise / 2 + mistimed[FORWARD], *bias, noise]),
            np.array([kept, aside, misturned + mistimed[LEFT], *bias, noise]),
            np.array([kept, veer, mistimed[TURN], zero, zero, yaw_noise]),
        ]
