"""The identifier's files. They belong to one robot and one writer, and are set aside when the robot changes."""

import dataclasses
import itertools
import os
import re
from pathlib import Path
from typing import TextIO

from nustar_ros.errors import InputError
from nustar_ros.files import describe_failure, lock_beside
from nustar_ros.identification.keeping import measured_errors
from nustar_ros.logs.log import LogRow
from nustar_ros.logs.writing import LogWriter, older_part
from nustar_ros.robot.profile import Dynamics, Robot
from nustar_ros.robot.profile_files import load_robot, save_robot
from nustar_ros.robot.provenance import fingerprint

_FINGERPRINT = re.compile(r"[0-9a-f]{1,64}")


class Store:
    """Keeps what is learned for the profile `given`, and the log of its robot.

    A file that was another's is renamed to NAME.FINGERPRINT.yaml or .csv, and is taken up again when that returns.

    Args:
        profile, log: None for no such file.
        any_log: Whether to append to the log whichever robot began it.

    Attributes:
        remembered: `given`, with what earlier starts learned for it.
        notes: What was done with the files, for the user.
        refusals: Why it keeps out of a file, which it then never writes or moves.
    """

    def __init__(self, given: Robot, profile: Path | None, log: Path | None, any_log: bool = False) -> None:
        self.remembered = self._given = given
        self.notes: list[str] = []
        self.refusals: list[str] = []
        self._locks: list[TextIO] = []
        self._profile: Path | None = None
        self._log: LogWriter | None = None
        try:
            held = profile and self._hold_if_writable(profile)
            # An unreadable file stops the node, since going on would overwrite what may be somebody's own work.
            saved = load_robot(profile) if profile and os.path.lexists(profile) else None
            if log and (lock := self._hold(log)):
                self._log = LogWriter(log) if any_log else self._own_log(log, lock, saved)
            if profile and held:
                self._profile, saved = profile, self._own_profile(profile, saved)
        except OSError as error:
            raise InputError(f"{error.filename}: {describe_failure(error)}") from error
        if saved and self._is_ours(saved):
            self.remembered = self._taken_up(saved)
            self.notes.append(f"starting from what was learned in {profile}")
        self._saved = self.stamped(self.remembered)

    def stamped(self, learned: Robot) -> Robot:
        """The given profile with what was learned, and the fingerprint that says so."""
        given = self._given
        errors, dynamics = learned.errors or given.errors, learned.dynamics or given.dynamics
        return dataclasses.replace(given, errors=errors, dynamics=dynamics, learned_for=fingerprint(given))

    def save(self, learned: Robot) -> None:
        """Write the profile, unless nothing is new."""
        if self._profile and (stamped := self.stamped(learned)) != self._saved:
            save_robot(stamped, self._profile)
            self._saved = stamped

    def write(self, row: LogRow) -> None:
        if self._log:
            self._log.write(row)

    def close(self) -> None:
        for file in filter(None, (self._log, *self._locks)):
            file.close()

    def _hold(self, path: Path) -> TextIO | None:
        if (lock := lock_beside(path)) is None:
            self.refusals.append(f"another identifier holds {path}, so this one keeps out of it")
            return None
        self._locks.append(lock)
        return lock

    def _hold_if_writable(self, path: Path) -> TextIO | None:
        """A profile on a read-only disk is still worth starting from."""
        try:
            return self._hold(path)
        except OSError as error:
            self.refusals.append(f"{path}: cannot write it: {describe_failure(error)}")
            return None

    def _own_profile(self, path: Path, saved: Robot | None) -> Robot | None:
        if saved and self._is_ours(saved):
            return saved
        if saved:
            aside = _set_aside(path, _mark(saved))
            self.notes.append(f"{path} was learned for another robot or profile, and is kept as {aside.name}")
        return load_robot(path) if any(_bring_back(path, mark) for mark in self._marks()) else None

    def _own_log(self, path: Path, lock: TextIO, saved: Robot | None) -> LogWriter:
        """A log outlasts an edit of the profile. The lock's file says whose it is, or else the saved profile."""
        ours = _body(self._given)
        lock.seek(0)
        named = _FINGERPRINT.fullmatch(lock.read(100))
        owner = named[0] if named else _body(saved or self._given)
        if owner != ours:
            if os.path.lexists(path):
                aside = _set_aside(path, owner)
                self.notes.append(f"{path} is the log of another robot, and is kept as {aside.name}")
            _bring_back(path, ours)
        if not named or owner != ours:
            lock.truncate(0)
            lock.write(ours)
            lock.flush()
        return LogWriter(path)

    def _is_ours(self, saved: Robot) -> bool:
        return _mark(saved) in self._marks()

    def _marks(self) -> list[str]:
        """A file without a fingerprint may be older than the user's own measurements, so those outrank it."""
        given = self._given
        return [fingerprint(given)] + (
            [] if given.dynamics or measured_errors(given) else [_description(given)]
        )

    def _taken_up(self, saved: Robot) -> Robot:
        """The releases that wrote no fingerprint fitted false dead bands, which no later log would refute."""
        dynamics = saved.dynamics
        if dynamics and not saved.learned_for:
            dynamics = Dynamics(
                *(dataclasses.replace(each, dead_band=0.0) for each in dynamics.axes.values())
            )
        return dataclasses.replace(
            self._given, errors=saved.errors or self._given.errors, dynamics=dynamics or self._given.dynamics
        )


def _mark(saved: Robot) -> str:
    named = _FINGERPRINT.fullmatch(saved.learned_for or "")
    return named[0] if named else _description(saved)


def _description(robot: Robot) -> str:
    return fingerprint(Robot(robot.name, robot.radius, robot.footprint, robot.limits))


def _body(robot: Robot) -> str:
    return fingerprint(Robot(robot.name, robot.radius, robot.footprint))


def _set_aside(path: Path, mark: str) -> Path:
    """Nothing is ever renamed over another file."""
    marks = itertools.chain([mark], (f"{mark}-{number}" for number in itertools.count(2)))
    places = (_marked(path, each) for each in marks)
    aside = next(place for place in places if not any(map(os.path.lexists, (place, older_part(place)))))
    _move(path, aside)
    return aside


def _bring_back(path: Path, mark: str) -> bool:
    aside = _marked(path, mark)
    if found := os.path.lexists(aside):
        _move(aside, path)
    return found


def _marked(path: Path, mark: str) -> Path:
    return path.with_suffix(f".{mark}{path.suffix}")


def _move(source: Path, target: Path) -> None:
    """A long log has an older part, which goes with it."""
    if (
        source.suffix == ".csv"
        and os.path.lexists(older_part(source))
        and not os.path.lexists(older_part(target))
    ):
        older_part(source).rename(older_part(target))
    source.rename(target)
