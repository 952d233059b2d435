"""The journal on disk. A file is only added to or written whole, and the oldest goes only once a newer one is safe."""

import contextlib
import fcntl
import hashlib
import json
import os
import re
from collections import deque
from collections.abc import Iterator
from pathlib import Path
from typing import BinaryIO

import numpy as np

from nustar_ros.errors import InputError
from nustar_ros.files import describe_failure, write_atomically
from nustar_ros.journal.archives import VERSION, map_archive
from nustar_ros.maps.grid import Grid

FORMAT = "nustar journal"
USUAL_SIZE = 200.0  # MB
# The kind, a number that counts up whatever the clock says, and a name.
FILE_NAME = re.compile(r"(entries|incident|map)-([0-9]{6,12})(?:-([0-9a-f-]{1,40}))?\.(?:jsonl|zip)")

_SHARES = {"entries": 0.25, "incident": 0.65, "map": 0.1}  # of the size
_FILES_OF_ENTRIES = 20  # that fill their share
_MOST_UNWRITTEN = 2000  # entries that wait for room on the disk
_BLOCK = 4096  # bytes that the least file takes
_UNFINISHED = ".journal.tmp"


def files_in(folder: Path, kind: str) -> list[tuple[Path, str]]:
    """Each with its name, the oldest first."""
    found = filter(None, map(FILE_NAME.fullmatch, os.listdir(folder)))
    ordered = sorted((each for each in found if each[1] == kind), key=lambda each: int(each[2]))
    return [(folder / each[0], each[3]) for each in ordered]


class JournalFolder:
    """It is made with the first entry, and holds `size` [MB] at most.

    Its methods raise an InputError if it can't write. Only files with names of its own are ever removed.
    """

    def __init__(self, path: str | os.PathLike[str], robot: str, size: float = USUAL_SIZE) -> None:
        self.path, self._robot, self._size = Path(os.path.expanduser(path)), robot, size * 1e6
        self._lock: BinaryIO | None = None
        self._entries: Path | None = None
        self._unwritten: deque[bytes] = deque(maxlen=_MOST_UNWRITTEN)
        self._grid: Grid | None = None
        self._map_name, self._has_map = "", False

    def set_map(self, grid: Grid) -> None:
        """It is written once a mission begins on it, or with any entry if it is the first."""
        if grid is not self._grid:
            self._grid, self._map_name = grid, ""

    def add_entry(self, line: str) -> None:
        """`line` is a JSON object."""
        try:
            entry = dict(json.loads(line))
        except (ValueError, TypeError, RecursionError) as error:
            raise InputError("an entry of the journal is not a JSON object") from error
        if begins := entry.get("kind") == "mission":
            entry["map"] = self._name_of_map()
        self._unwritten.append(json.dumps(entry, separators=(",", ":")).encode() + b"\n")
        with self._writing():
            self._append(durably=entry.get("kind") != "status" or entry.get("state") == "failed")
            # The map in use is the newest file, and so the last to be removed.
            if self._grid and (begins or not self._has_map):
                self._has_map, newest = True, [name for _, name in files_in(self.path, "map")][-1:]
                if self._name_of_map() not in newest:
                    self._add("map", self._map_name, map_archive(self._grid).packed())

    def add_recording(self, name: str, data: bytes) -> None:
        with self._writing():
            if name not in (each for _, each in files_in(self.path, "incident")):
                self._add("incident", name, data)

    def close(self) -> None:
        if self._lock:
            self._lock.close()
        self._lock = self._entries = None

    @contextlib.contextmanager
    def _writing(self) -> Iterator[None]:
        try:
            # Somebody may have cleared the folder away.
            if not (self._lock and os.fstat(self._lock.fileno()).st_nlink):
                self._open()
            yield
        except BlockingIOError as error:
            raise InputError(f"another identifier holds {self.path}, so this one keeps out of it") from error
        except OSError as error:
            raise InputError(f"{self.path}: cannot write the journal: {describe_failure(error)}") from error

    def _open(self) -> None:
        self.close()
        self.path.mkdir(parents=True, exist_ok=True)
        with contextlib.ExitStack() as undo:
            lock = undo.enter_context((self.path / ".journal.lock").open("ab"))
            fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
            undo.pop_all()
        self._lock = lock
        (self.path / _UNFINISHED).unlink(missing_ok=True)

    def _name_of_map(self) -> str:
        if (grid := self._grid) and not self._map_name:
            digest = hashlib.sha1(repr((grid.data.shape, grid.resolution, grid.origin)).encode())
            digest.update(np.ascontiguousarray(grid.data).data)
            self._map_name = digest.hexdigest()[:12]
        return self._map_name

    def _append(self, durably: bool) -> None:
        """Each start has a file of its own, so no line follows one that a kill has cut short."""
        most = self._size * _SHARES["entries"] / _FILES_OF_ENTRIES
        if not (self._entries and self._entries.exists() and self._entries.stat().st_size < most):
            header = json.dumps({"format": FORMAT, "version": VERSION, "robot": self._robot})
            self._entries = self._add("entries", "", header.encode() + b"\n", spare=most)
        with self._entries.open("ab", buffering=0) as file:
            size, data = file.tell(), b"".join(self._unwritten)
            try:
                while data:
                    data = data[file.write(data) :]
            except OSError:
                file.truncate(size)
                raise
            self._unwritten.clear()
            if durably:
                os.fsync(file.fileno())

    def _add(self, kind: str, name: str, data: bytes, spare: float = 0.0) -> Path:
        """`spare` is the room [bytes] to leave for the file to grow."""
        older, room = [path for path, _ in files_in(self.path, kind)], self._size * _SHARES[kind] - spare
        number = int(older[-1].name.split("-")[1].partition(".")[0]) + 1 if older else 1
        path = self.path / (
            f"{kind}-{number:06}.jsonl" if kind == "entries" else f"{kind}-{number:06}-{name}.zip"
        )
        if not FILE_NAME.fullmatch(path.name) or path.parent != self.path:
            raise InputError(f"{name!r} is no name for a file of the journal")
        if len(data) > room:
            raise InputError(f"{path}: its {len(data) / 1e6:.1f} MB are too much for the journal's size")
        write_atomically(path, data, self.path / _UNFINISHED)
        for each in reversed([*older, path]):
            room -= each.stat().st_size + _BLOCK
            if room < 0 and each != path:
                each.unlink()
        return path
