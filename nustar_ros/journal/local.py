"""The journal of a navigator that runs in one process with all else, and so can wait for the disk."""

import os
import warnings
from collections.abc import Callable
from typing import Self

from nustar_ros.errors import InputError, NustarWarning
from nustar_ros.journal.folder import JournalFolder
from nustar_ros.journal.recorder import Recorder
from nustar_ros.navigator import Navigator


class LocalJournal(Recorder):
    """What can't be written is warned of, and the robot goes on. A `with` block closes it."""

    def __init__(self, navigator: Navigator, path: str | os.PathLike[str]) -> None:
        self._folder = folder = JournalFolder(path, navigator.controller.robot.name)
        super().__init__(
            navigator,
            lambda line: _attempt(folder.add_entry, line),
            lambda name, archive: _attempt(folder.add_recording, name, archive.packed()),
        )

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def note(self, clock: float) -> None:
        if terrain := self._navigator.perception.surroundings.terrain:
            self._folder.set_map(terrain.grid)
        super().note(clock)

    def close(self) -> None:
        super().close()
        self._folder.close()


def _attempt(write: Callable[..., None], *contents: object) -> None:
    try:
        write(*contents)
    except InputError as error:
        warnings.warn(str(error), NustarWarning, stacklevel=1)
