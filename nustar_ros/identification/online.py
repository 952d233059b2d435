"""Identification while the robot drives, in bounded memory, forgetting what is no longer true."""

import dataclasses
import math
from collections import deque

import numpy as np

from nustar_ros.identification.bands import (
    Sums,
    bands_of,
    curve_of,
    regional_bands,
    spreads,
    sums_of,
    tail_of,
)
from nustar_ros.identification.bias import Bias, unmeasured_bias
from nustar_ros.identification.change import really_changed, responds_otherwise, since_last_change
from nustar_ros.identification.confidence import gamma_interval
from nustar_ros.identification.deviations import INTERVAL, LOST, Deviations, measure_deviations
from nustar_ros.identification.estimate import LEAST_SECONDS, interval_losses
from nustar_ros.identification.keeping import kept_bias, measured_errors, updated
from nustar_ros.identification.motion import Jump
from nustar_ros.identification.twin.blending import errors_with_twin
from nustar_ros.identification.twin.fitting import Twin, own_driving
from nustar_ros.identification.twin.obedience import NOTICE
from nustar_ros.identification.twin.recent import RecentDriving
from nustar_ros.identification.twin.trust import trusted_dynamics
from nustar_ros.logs.log import CLOCK_RESET, Floats, Indices, Log, LogRow
from nustar_ros.logs.pairing import with_cell
from nustar_ros.maps.grid import Grid
from nustar_ros.robot.profile import Dynamics, Errors, Robot
from nustar_ros.robot.response import dynamics_of

# In intervals: two minutes of driving for γ, and five for each band of speed in each region.
_GAMMA_MEMORY = 24
_BAND_MEMORY = 60
_BEFORE = 35.0  # s of the log that an interval is judged with
_SHORTEST_STEP = 0.009  # s
_MOST_JUMPS = 100


class OnlineIdentifier:
    """Takes a log a row at a time, and renews its estimate after each interval of driving.

    It goes by the rows' stamps alone, and forgets by time driven, so a parked robot keeps what it knows.

    `given` is the user's profile, and `remembered` is that with what earlier starts learned.

    Attributes:
        gamma, gamma_interval, delay: The paper's estimate for the recent driving; None until there is enough.
        cell: The side [m] of the cells that `gamma` is for.
        robot: The profile that it began with, with the errors and the dynamics that have been measured since.
        model: `robot` as it was when it was first measured, or last really changed. Plan with this one.
        recent: Whenever a log of it is due, fit a twin to that, and hand it to `take_twin`.
        outliers: The localiser's latest jumps.
    """

    def __init__(
        self,
        given: Robot,
        remembered: Robot | None = None,
        *,
        bias: float | None = None,
        regions: Grid | None = None,
    ) -> None:
        self._given = given
        self.bias, self.regions = bias, regions
        self.robot = self.model = robot = self._with_users_bias(remembered or given)
        self.gamma: float | None = None
        self.gamma_interval: tuple[float, float] | None = None
        self.delay: float | None = None
        self.cell = math.nan
        self.outliers: deque[Jump] = deque(maxlen=_MOST_JUMPS)
        self.recent = RecentDriving()
        self.twin: Twin | None = None
        self._earlier = measured_errors(robot)
        self._had_no_errors = robot.errors is None or all(band.twin for band in robot.errors.bands)
        # What this start has measured, before the twin and the earlier errors complete it.
        self._measured: Errors | None = None
        self._rows: deque[LogRow] = deque()
        self._judged_until = -math.inf
        self._controller = ""
        # For each interval: 1 - γ, its length [s], its delay [s] and its speed [m/s].
        self._recent: deque[Floats] = deque(maxlen=_GAMMA_MEMORY)
        # By band of speed and region. Region 0 is all the driving, wherever it was.
        self._sums: dict[tuple[int, int], deque[Floats]] = {}

    def add(self, row: LogRow) -> bool:
        """Take in a row, and say whether γ was renewed."""
        self.recent.add(row)
        if not all(map(math.isfinite, (row.t, row.x, row.y))):
            return False
        if self._rows and row.t < self._rows[-1].t - CLOCK_RESET:
            self._rows.clear()
            self._judged_until = -math.inf
        if self._rows and row.t < self._rows[-1].t + _SHORTEST_STEP:
            return False
        self._rows.append(row)
        until = math.floor((row.t - NOTICE) / INTERVAL) * INTERVAL
        if until <= self._judged_until:
            return False
        since, self._judged_until = self._judged_until, until
        renewed = self._judge(since, until)
        while self._rows[0].t < until - _BEFORE:
            self._rows.popleft()
        return renewed

    def take_twin(self, twin: Twin) -> None:
        self.twin = dataclasses.replace(twin, bias=kept_bias(twin.bias, self._given))
        self._renew_robot()

    def _with_users_bias(self, robot: Robot) -> Robot:
        if (errors := measured_errors(robot)) is None:
            return robot
        stated = Bias(errors.bias, "measured") if self.bias is None else Bias(self.bias, "given")
        bias = kept_bias(stated, self._given).spread
        return dataclasses.replace(robot, errors=dataclasses.replace(errors, bias=bias))

    def _judge(self, since: float, until: float) -> bool:
        """Learn from the intervals between two stamps [s]."""
        rows = with_cell(list(self._rows))
        driven = [row for row in rows if since <= row.t < until and math.isfinite(row.target_x)]
        if not driven:
            return False
        cell, controller = driven[-1].cell, driven[-1].controller
        deviations = measure_deviations(
            own_driving(Log.from_rows(rows), self.twin, self.robot), cell, origin=0.0
        )
        if deviations is None:
            return False
        self.outliers.extend(jump for jump in deviations.jumps if since <= jump.t < until)
        stamps = deviations.log["t"]
        fresh = np.unique(deviations.interval[(stamps >= since) & (stamps < until)])
        fresh = np.setdiff1d(fresh, deviations.interval[deviations.corrected > LOST])
        if not len(fresh):
            return False
        if controller != self._controller:
            self._sums.clear()
        if controller != self._controller or not math.isclose(cell, self.cell, rel_tol=0.01):
            self._recent.clear()
        self.cell, self._controller = cell, controller
        self._renew_gamma(deviations, fresh)
        self._renew_errors(sums_of(deviations, self.regions), fresh)
        return self.gamma is not None

    def _renew_gamma(self, deviations: Deviations, fresh: Indices) -> None:
        speeds = np.bincount(deviations.interval, deviations.route.speed) / np.bincount(deviations.interval)
        columns = (*interval_losses(deviations, self.cell), deviations.delays, speeds)
        self._recent.extend(np.column_stack(columns)[fresh])
        losses, _, _, speeds = np.array(self._recent).T
        _forget(self._recent, max(since_last_change(losses, 1.5), since_last_change(speeds, 1.3)))
        losses, seconds, delays, _ = np.array(self._recent).T
        if seconds.sum() < LEAST_SECONDS:
            self.gamma = self.gamma_interval = self.delay = None
            return
        self.gamma = 1 - float(np.average(losses, weights=seconds))
        self.gamma_interval, self.delay = gamma_interval(losses, seconds), float(np.median(delays))

    def _renew_errors(self, sums: Sums, fresh: Indices) -> None:
        for index in np.flatnonzero(np.isin(sums.interval, fresh)):
            for region_key in {0, int(sums.region[index])}:
                kept = self._sums.setdefault((int(sums.band[index]), region_key), deque(maxlen=_BAND_MEMORY))
                kept.append(sums.values[index].copy())
                _forget(kept, since_last_change(spreads(np.array(kept)), 1.4))
        if not self._sums:
            return
        band, region = np.array([key for key, kept in self._sums.items() for _ in kept]).T
        values = np.array([row for kept in self._sums.values() for row in kept])
        bands = bands_of(band[region == 0], values[region == 0])
        if not bands:
            return
        bias = kept_bias(unmeasured_bias(self.bias, Log.from_rows(self._rows), bands), self._given)
        by_region = regional_bands(band, region, values)
        errors = Errors(
            bands,
            bias.spread,
            self._controller,
            by_region,
            curve_of(values[region == 0]),
            bias.length,
            tail_of(band[region == 0], values[region == 0]),
        )
        self._measured = updated(self._measured, errors)
        self._renew_robot()

    def _renew_robot(self) -> None:
        robot, twin, errors = self.robot, self.twin, self._measured
        if twin and robot.limits:
            if twin.speed:
                robot = dataclasses.replace(robot, dynamics=trusted_dynamics(twin, self._retested(robot)))
            # Errors that the user gave stand until the robot has been seen to follow a route.
            if errors or (twin.speed and self._had_no_errors):
                errors = errors_with_twin(errors, twin, robot, robot)
        if errors:
            robot = dataclasses.replace(robot, errors=updated(self._earlier, errors))
        self.robot, model = robot, self.model
        first = _was_measured(robot.errors) and not _was_measured(model.errors)
        if first or really_changed(model.errors, robot.errors):
            model = dataclasses.replace(model, errors=robot.errors)
        if responds_otherwise(model.dynamics, robot.dynamics):
            model = dataclasses.replace(model, dynamics=robot.dynamics)
        self.model = model

    def _retested(self, robot: Robot) -> Robot:
        """With only the user's saturations, once all the recent driving is this start's.

        The controller keeps under a saturation, so no log would show that what held the base back is gone.
        """
        if robot.dynamics is None or not self.recent.is_full:
            return robot
        given = dynamics_of(self._given)
        axes = {
            name: dataclasses.replace(response, saturation=given.axes.get(name, given.speed).saturation)
            for name, response in robot.dynamics.axes.items()
        }
        return dataclasses.replace(robot, dynamics=Dynamics(**axes))


def _was_measured(errors: Errors | None) -> bool:
    return bool(errors and any(band.samples for band in errors.bands))


def _forget(history: deque[Floats], count: int) -> None:
    for _ in range(count):
        history.popleft()
