"""The journal of a navigator that runs in one process with all else, and so can wait for the disk."""

import os
from typing import Self

from nustar_ros.journal.archives import Archive
from nustar_ros.journal.faults import guarded
from nustar_ros.journal.folder import JournalFolder
from nustar_ros.journal.recorder import Recorder
from nustar_ros.navigator import Navigator


class LocalJournal(Recorder):
    """What can't be written is warned of, and the robot goes on. A `with` block closes it."""

    def __init__(self, navigator: Navigator, path: str | os.PathLike[str]) -> None:
        self._folder = JournalFolder(path, navigator.controller.robot.name)
        super().__init__(navigator, self._add_entry, self._add_recording)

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

    def _add_entry(self, line: str) -> None:
        with guarded():
            self._folder.add_entry(line)

    def _add_recording(self, name: str, archive: Archive) -> None:
        with guarded():
            self._folder.add_recording(name, archive.packed())
