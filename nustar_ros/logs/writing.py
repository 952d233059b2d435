"""Writing logs as CSV: all at once, or a row at a time so that a kill loses at most the last row."""

import functools
import itertools
import math
import os
import re
from collections.abc import Iterable
from pathlib import Path
from typing import BinaryIO

from nustar_ros.errors import InputError
from nustar_ros.files import describe_failure, write_atomically
from nustar_ros.logs.log import COMMAND, LOG_VERSION, ODOMETRY, POSE, ROUTE, SIDEWAYS, TARGET, LogRow

MAX_LOG_BYTES = 250_000_000

_VERSION_1 = (*POSE, *TARGET, *ROUTE, "pose_std", "status", "mission", "controller")
_ADDED = (*COMMAND, *ODOMETRY, SIDEWAYS)
_COLUMNS = _VERSION_1 + _ADDED
# The version and the columns that earlier releases wrote.
_EARLIER = ((1, _VERSION_1), (2, (*_VERSION_1, *COMMAND, *ODOMETRY)))
_SIMULATED = ("run", "true_x", "true_y")
_LONGEST_LABEL = 100
_LONGEST_LINE = 8192


def write_log(path: str | os.PathLike[str], rows: Iterable[LogRow], *, truth: bool = False) -> None:
    """Write a whole log atomically, a row at a time. `truth` adds the columns `run`, `true_x` and `true_y`."""
    columns = _VERSION_1 + _SIMULATED + _ADDED if truth else _COLUMNS
    write_atomically(path, itertools.chain([_header(columns)], (_line(row, columns) for row in rows)))


def older_part(path: Path) -> Path:
    """What a log is renamed to once it is long."""
    return path.with_suffix(f".1{path.suffix}")


class LogWriter:
    """Appends to a log. Once it is `max_bytes` long it becomes NAME.1.csv, replacing the one before.

    A log of an earlier release is first given the new columns.
    """

    def __init__(self, path: str | os.PathLike[str], max_bytes: int = MAX_LOG_BYTES) -> None:
        self.path = Path(os.path.expanduser(path))
        self._max_bytes = max_bytes
        try:
            self.path.parent.mkdir(parents=True, exist_ok=True)
            self._file = self._open()
        except OSError as error:
            raise self._failure(error) from error

    def write(self, row: LogRow) -> None:
        """After a failure, such as a full disk, the next row opens the file afresh, which mends its end."""
        try:
            if not self._file.closed and self._file.tell() >= self._max_bytes:
                self._file.close()
                self.path.replace(older_part(self.path))
            if self._file.closed:
                self._file = self._open()
            _append(self._file, _line(row, _COLUMNS).encode())
        except OSError as error:
            raise self._failure(error) from error

    def close(self) -> None:
        self._file.close()

    def _open(self) -> BinaryIO:
        _migrate(self.path)
        header = _header(_COLUMNS).encode()
        file = self.path.open("a+b", buffering=0)
        file.seek(0)
        if not header.startswith(file.read(len(header))):
            file.close()
            raise InputError(f"{self.path}: it is not a log with this version's columns; name another file")
        # A kill or a power cut may have left half a line, or zeros, which the next row must not continue.
        end = file.seek(0, os.SEEK_END)
        while end:
            start = file.seek(max(0, end - _LONGEST_LINE))
            end = start + file.read(end - start).rfind(b"\n") + 1
            if end > start:
                break
        file.truncate(end)
        file.seek(end)
        if not end:
            _append(file, header)
        return file

    def _failure(self, error: OSError) -> InputError:
        return InputError(f"{self.path}: cannot write the log: {describe_failure(error)}")


def _migrate(path: Path) -> None:
    """If the file is a log of an earlier release, rewrite it atomically with the added columns empty."""
    if not path.is_file():
        return
    with path.open(encoding="utf-8", errors="replace") as old:
        header = old.readline(_LONGEST_LINE)
        for version, columns in _EARLIER:
            if header == _header(columns):
                ending = "," * (len(_COLUMNS) - len(columns)) + f",{LOG_VERSION}\n"
                lines = map(functools.partial(re.compile(f",{version}\n$").sub, ending), old)
                write_atomically(path, itertools.chain([_header(_COLUMNS)], lines))


def _append(file: BinaryIO, content: bytes) -> None:
    """Write all of it, or else close the file. A disk that is filling up takes a part without complaint."""
    try:
        while content:
            content = content[file.write(content) :]
    except OSError:
        file.close()
        raise


def _header(columns: tuple[str, ...]) -> str:
    return ",".join(columns) + ",log_version\n"


def _line(row: LogRow, columns: tuple[str, ...]) -> str:
    return ",".join(_field(getattr(row, column)) for column in columns) + f",{LOG_VERSION}\n"


def _field(value: float | str) -> str:
    if isinstance(value, str):
        # Nothing that a CSV reader would take for a separator, or a spreadsheet for a formula.
        return re.sub(r"[^\w:./+ -]", " ", value[:_LONGEST_LABEL]).lstrip("+- ").rstrip()
    if isinstance(value, int):
        return str(value)
    return f"{value:.6f}".rstrip("0").rstrip(".") if math.isfinite(value) else ""
