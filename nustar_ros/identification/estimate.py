"""The paper's identification of a whole log, step by step, and the profile that follows from it."""

import dataclasses
import math
import os
from collections.abc import Iterable

import numpy as np

from nustar_ros.checks import in_range
from nustar_ros.errors import InputError
from nustar_ros.identification.bands import Sums, bands_of, curve_of, regional_bands, sums_of, tail_of
from nustar_ros.identification.bias import unmeasured_bias
from nustar_ros.identification.confidence import gamma_interval
from nustar_ros.identification.delay import MAX_DELAY
from nustar_ros.identification.deviations import LOST, Deviations, measure_deviations
from nustar_ros.identification.keeping import kept_bias, measured_errors, updated
from nustar_ros.identification.result import Identification, Tracking
from nustar_ros.identification.timeline import sum_by
from nustar_ros.identification.twin.blending import errors_with_twin
from nustar_ros.identification.twin.fitting import Twin, fit_twin, own_driving
from nustar_ros.identification.twin.trust import trusted_dynamics
from nustar_ros.logs.log import COMMAND, TARGET, Floats, Log, LogRow
from nustar_ros.logs.reading import read_log
from nustar_ros.logs.target_cells import cell_of_targets
from nustar_ros.maps.cells import USUAL_CELL
from nustar_ros.maps.grid import Grid
from nustar_ros.models.contour import deviation_contour, leaving_share, slip_from_contour, slip_from_errors
from nustar_ros.robot.profile import Errors, Robot

LEAST_SECONDS = 10.0
LEAST_POSES = 30
CELL_RANGE = (0.005, 100.0)  # m

_UNEXPLAINED = (
    "too little data: the commands do not explain the poses. Drive several metres, and check that the yaw is "
    "the robot's heading in radians, and that the commands are those that the base got, in m/s and rad/s"
)


def identify(
    source: str | os.PathLike[str] | Log | Iterable[LogRow],
    *,
    cell: float | None = None,
    bias: float | None = None,
    regions: Grid | None = None,
    controller: str | None = None,
    base: Robot | None = None,
) -> Identification:
    """Identify a robot from a CSV log, a bag, or rows in memory.

    Args:
        cell: The side of a cell [m], if the log does not say, or to ask about another.
        bias: The standard deviation [m] of the localiser's own error, in place of what the log says.
        regions: A mask whose values 1 to 100 name places that get errors of their own.
        controller: The name of the controller that drove, in place of the log's.
        base: What is known of the robot already: its size and its limits above all.
    """
    if isinstance(source, str | os.PathLike):
        source = read_log(source)
    log = source if isinstance(source, Log) else Log.from_rows(source)
    _require_rows(log)
    twin = fit_twin(log, bias, base)
    if twin:
        twin = dataclasses.replace(twin, bias=kept_bias(twin.bias, base))
    if twin is None and log.has(*COMMAND) and not log.has(*TARGET):
        raise InputError(f"{log.name}: {_UNEXPLAINED}")
    log = _own_part(log, twin, base)
    cell = in_range(_cell_of(log, twin) if cell is None else cell, "the cell's side", *CELL_RANGE)
    deviations = measure_deviations(log, cell) if log.has(*TARGET) else None
    fault = _fault_of(deviations, log)
    sums = sums_of(deviations, regions) if deviations and not fault else None
    if deviations and sums and len(sums.values):
        return _from_targets(log, cell, deviations, sums, twin, bias, regions, controller, base)
    fault = fault or "too little data: its targets do not move far enough to show a route"
    if twin is None or twin.speed is None:
        raise InputError(f"{log.name}: {fault}")
    notes = [f"Its targets are not used: {fault}."] if log.has(*TARGET) else []
    return _from_twin(log, cell, twin, base, notes)


def _own_part(log: Log, twin: Twin | None, base: Robot | None) -> Log:
    """Without what something else drove, and with a note that says so."""
    own = own_driving(log, twin, base)
    if own is log:
        return log
    left_out = f"{len(log) - len(own):,} of {len(log):,} rows"
    if len(own) < LEAST_POSES:
        raise InputError(f"{log.name}: {_UNEXPLAINED}")
    note = f"{left_out} are left out, in which the robot did not follow its commands: something else drove or held it."
    return dataclasses.replace(own, notes=(*own.notes, note))


def _from_targets(
    log: Log,
    cell: float,
    deviations: Deviations,
    sums: Sums,
    twin: Twin | None,
    given_bias: float | None,
    regions: Grid | None,
    controller: str | None,
    base: Robot | None,
) -> Identification:
    contour = deviation_contour(deviations.corrected, deviations.weight, cell)
    slip = slip_from_contour(contour, cell)
    interval = gamma_interval(*interval_losses(deviations, cell))
    seen = np.isfinite(deviations.raw)
    raw_contour = deviation_contour(deviations.raw[seen], deviations.weight[seen], cell)
    delay = round(float(np.median(deviations.delays)), 3)

    bands = bands_of(sums.band, sums.values, at_least_one=True)
    bias = twin.bias if twin else kept_bias(unmeasured_bias(given_bias, log, bands), base)
    by_region = regional_bands(sums.band, sums.region, sums.values)
    errors = Errors(
        bands,
        bias.spread,
        log.controller,
        by_region,
        curve_of(sums.values),
        bias.length,
        tail_of(sums.band, sums.values),
    )
    robot = _driven(base, twin, errors)
    if twin:
        errors = errors_with_twin(errors, twin, robot, base if base and base.limits else robot)
    errors = updated(
        measured_errors(base), dataclasses.replace(errors, controller=controller or log.controller)
    )
    robot = dataclasses.replace(robot, errors=errors)
    notes = (*log.notes, *_notes(deviations, cell, sums, errors, regions))
    if log.has(*COMMAND) and not (twin and twin.speed):
        notes += (f"No response was learned: {_UNEXPLAINED}.",)
    tracking = Tracking(deviations, contour, raw_contour)
    return Identification(cell, slip, interval, delay, robot, base, bias.source, tracking, twin, notes)


def _from_twin(log: Log, cell: float, twin: Twin, base: Robot | None, notes: list[str]) -> Identification:
    """With no targets to stray from, γ is what the twin's errors give at the top speed."""
    robot = _driven(base, twin, None)
    errors, known = errors_with_twin(None, twin, robot, robot), measured_errors(base)
    if known and not all(band.twin for band in known.bands):
        errors = dataclasses.replace(known, bias=errors.bias, bias_length=errors.bias_length)
        notes = [*notes, "The profile's errors are kept, since no route was followed."]
    band = errors.bands[-1]
    low, high = (
        float(slip_from_errors(band.scaled(math.exp(sign * 1.96 * band.standard_error)), cell)[1, 1])
        for sign in (1, -1)
    )
    response = twin.dynamics(robot).speed
    robot, delay = dataclasses.replace(robot, errors=errors), round(response.delay_s + response.lag_s, 3)
    slip, notes = slip_from_errors(band, cell), [*log.notes, *notes]
    return Identification(
        cell, slip, (low, high), delay, robot, base, twin.bias.source, None, twin, tuple(notes)
    )


def _driven(base: Robot | None, twin: Twin | None, errors: Errors | None) -> Robot:
    """`base` with what the twin shows, and with the log's top speed if it has no limits."""
    robot = base or Robot("identified")
    if robot.limits is None:
        top = twin.top_speed if twin else errors.bands[-1].speed if errors else 0.0
        robot = robot.overridden(speed=max(top, 0.01))
    if twin is None or twin.speed is None:
        return robot
    return dataclasses.replace(
        robot, dynamics=trusted_dynamics(twin, robot), simulation=twin.simulation(robot)
    )


def interval_losses(deviations: Deviations, cell: float) -> tuple[Floats, Floats]:
    """Each interval's own 1 - γ, and its length [s]."""
    seconds = sum_by(deviations.interval, deviations.weight)
    leaving = leaving_share(deviations.corrected / cell)
    return sum_by(deviations.interval, deviations.weight * leaving) / seconds, seconds


def _cell_of(log: Log, twin: Twin | None) -> float:
    """The commonest in the log's own column. A log of commands needs none."""
    cells, counts = np.unique(log["cell"][log["cell"] > 0], return_counts=True)
    if len(cells):
        return float(cells[counts.argmax()])
    step = cell_of_targets(log["target_x"] + 1j * log["target_y"])
    if twin and twin.speed:
        return step or USUAL_CELL
    hint = f" (its targets step by {step:g} m)" if step else ""
    raise InputError(f"{log.name}: it does not say how large a cell is: give --cell{hint}")


def _require_rows(log: Log) -> None:
    if len(log) < LEAST_POSES:
        raise InputError(f"{log.name}: too little data: {len(log)} poses, and it takes {LEAST_POSES} or more")


def _fault_of(deviations: Deviations | None, log: Log) -> str:
    """Why the deviations from the targets say nothing, if so."""
    seconds, poses = (deviations.weight.sum(), len(deviations.t)) if deviations else (0, 0)
    if deviations is None or seconds < LEAST_SECONDS or poses < LEAST_POSES:
        return (
            f"too little data: of {len(log):,} poses, {poses:,} ({seconds:.1f} s) show the robot "
            f"driving to a target, and it takes {LEAST_POSES} and {LEAST_SECONDS:g} s. "
            "Drive for a few minutes, and check that the log is in seconds and metres"
        )
    if (usual := np.median(deviations.corrected)) > LOST:
        return (
            f"the robot is usually {usual:.3g} m from its target: check that both are in metres, "
            "and in the same frame"
        )
    return ""


def _notes(
    deviations: Deviations, cell: float, sums: Sums, errors: Errors, regions: Grid | None
) -> list[str]:
    notes = []
    seconds = deviations.weight.sum()
    if seconds < 60:
        notes.append(f"Only {seconds:.0f} s of driving: the figures are rough. Drive for a few minutes.")
    if np.mean(deviations.delays >= MAX_DELAY) > 0.25:
        notes.append(f"The delay is often over {MAX_DELAY:g} s, and the rest of it counts as deviation.")
    if deviations.step and deviations.step > 1.05 * cell:
        notes.append(
            f"The targets step by {deviations.step:g} m, more than a cell, so γ counts the steps as "
            "deviation. The errors in metres do not."
        )
    if regions is not None:
        named = np.unique(regions.data[regions.data > 0])
        lacking = ", ".join(str(region) for region in named if region not in errors.regions)
        if not sums.region.any():
            notes.append("The robot never drove in a region of the mask.")
        elif lacking:
            notes.append(f"Too little driving in region {lacking}: the overall errors stand for it.")
    return notes
