"""What was known of a robot's errors stays known, as far as new driving can't show otherwise."""

import dataclasses

from nustar_ros.identification.bias import Bias
from nustar_ros.robot.profile import ErrorBand, Errors, Robot
from nustar_ros.robot.provenance import has_measured_errors


def measured_errors(robot: Robot | None) -> Errors | None:
    """The profile's errors, unless they are a guess."""
    return robot.errors if robot and has_measured_errors(robot) else None


def bias_at_least(bias: Bias, known: Errors | None) -> Bias:
    """A log shows only the part of a bias that changes, so only the user's own word lowers a known one."""
    if known is None or bias.source == "given" or bias.spread >= known.bias:
        return bias
    return Bias(known.bias, "profile", known.bias_length)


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
