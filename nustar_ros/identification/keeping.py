"""What was known of a robot's errors stays known, as far as new driving can't show otherwise."""

import dataclasses

from nustar_ros.identification.bias import Bias
from nustar_ros.robot.profile import ErrorBand, Errors, Robot
from nustar_ros.robot.provenance import has_measured_errors


def measured_errors(robot: Robot | None) -> Errors | None:
    """The profile's errors, unless they are a guess."""
    return robot.errors if robot and has_measured_errors(robot) else None


def kept_bias(bias: Bias, given: Robot | None) -> Bias:
    """A log's bias, or the profile's. A log shows only the part that changes, so it never lowers a measured one."""
    if given is None or given.errors is None or bias.source == "given":
        return bias
    reasons = bias.source == "assumed", bias.spread < given.errors.bias
    outranked = any(reasons) if has_measured_errors(given) else all(reasons)
    return Bias(given.errors.bias, "profile", given.errors.bias_length) if outranked else bias


def updated(old: Errors | None, new: Errors) -> Errors:
    """`new`, and what `old` knows of other speeds, regions, bends and tails, unless another controller drove then."""
    if old is None or (old.controller and new.controller and old.controller != new.controller):
        return new
    regions = {key: _merged(old.regions.get(key, ()), bands) for key, bands in new.regions.items()}
    return dataclasses.replace(
        new,
        bands=_merged(old.bands, new.bands),
        regions={**old.regions, **regions},
        curve=new.curve or old.curve,
        tail=new.tail or old.tail,
    )


def is_alike(speed: float, other: float) -> bool:
    """Whether two speeds are within a third of each other."""
    return 0.75 * other <= speed <= other / 0.75


def _merged(old: tuple[ErrorBand, ...], new: tuple[ErrorBand, ...]) -> tuple[ErrorBand, ...]:
    """Of bands at like speeds, one that was driven outranks the twin's, and then the new outranks the old."""
    kept: list[ErrorBand] = []
    for twin, bands in ((False, new), (False, old), (True, new), (True, old)):
        others = [band for band in bands if not any(is_alike(band.speed, each.speed) for each in kept)]
        kept += [band for band in others if band.twin == twin]
    return tuple(kept)
