"""The site's file. It has one writer and is of one map, and what else is found in its place is set aside."""

import contextlib
import os
import re
from collections.abc import Callable
from pathlib import Path

from nustar_ros.errors import InputError
from nustar_ros.files import describe_failure, lock_beside, write_atomically
from nustar_ros.maps.terrain import Terrain
from nustar_ros.site.encoding import MOST_BYTES, decode_memory, encode_memory
from nustar_ros.site.memory import SiteMemory

# The memories of so many other maps are kept, the latest. A file that is no memory is never deleted.
_MOST_ASIDE = 20


class SiteStore:
    """`tell` is given what was done with the files. Nothing that is wrong with them is raised, but by `save`.

    Attributes:
        refusal: Why it keeps out of the file, which it then only reads.
    """

    def __init__(self, path: Path, tell: Callable[[str], None]) -> None:
        self._path, self._tell, self.refusal = Path(os.path.realpath(path)), tell, ""
        self._lock = None
        try:
            self._lock = lock_beside(self._path)
            if self._lock is None:
                self._keep_out("another identifier holds it")
        except (OSError, InputError) as error:
            self._keep_out(describe_failure(error))

    def load(self, terrain: Terrain) -> SiteMemory | None:
        """The memory of this map, from the file or from one that was set aside."""
        if os.path.lexists(self._path):
            try:
                if (memory := _read(self._path)).sketch.shows(terrain):
                    return memory
                self._set_aside("it is of another map")
            except InputError as error:
                self._set_aside(str(error))
        others = self._others()
        found = next((path for path, memory in others.items() if memory.sketch.shows(terrain)), None)
        if not self.refusal:
            with contextlib.suppress(OSError):
                if found:
                    found.rename(self._path)
                for path in [path for path in others if path != found][_MOST_ASIDE:]:
                    path.unlink()
        return others[found] if found else None

    def save(self, memory: SiteMemory) -> None:
        """Raises InputError if it can't be written."""
        if not self.refusal:
            write_atomically(self._path, encode_memory(memory))

    def close(self) -> None:
        if self._lock:
            self._lock.close()

    def _keep_out(self, reason: str) -> None:
        self.refusal = f"what is learned of the site is not saved in {self._path}: {reason}"
        self._tell(self.refusal)

    def _set_aside(self, reason: str) -> None:
        if self.refusal:
            self._tell(f"{self._path} is not used: {reason}")
            return
        aside = self._path.with_suffix(f".{max(self._aside(), default=0) + 1}{self._path.suffix}")
        try:
            self._path.rename(aside)
            self._tell(f"{self._path} is set aside as {aside.name}: {reason}")
        except OSError as error:
            self._keep_out(f"{reason}, and it can't be set aside: {describe_failure(error)}")

    def _aside(self) -> dict[int, Path]:
        """The files that were set aside, by their numbers."""
        pattern = re.compile(rf"{re.escape(self._path.stem)}\.([0-9]{{1,9}}){re.escape(self._path.suffix)}")
        with contextlib.suppress(OSError):
            return {
                int(m[1]): path for path in self._path.parent.iterdir() if (m := pattern.fullmatch(path.name))
            }
        return {}

    def _others(self) -> dict[Path, SiteMemory]:
        """The memories among those, the latest first."""
        memories = {}
        for _, path in sorted(self._aside().items(), reverse=True):
            with contextlib.suppress(InputError):
                memories[path] = _read(path)
        return memories


def _read(path: Path) -> SiteMemory:
    if not path.is_file():
        raise InputError("it is not a regular file")
    try:
        with path.open("rb") as file:
            return decode_memory(file.read(MOST_BYTES + 1))
    except OSError as error:
        raise InputError(f"cannot read it: {describe_failure(error)}") from error
