"""Keeps the memory of the present map: takes the news, saves it, and says what follows from it."""

import math
from collections.abc import Callable, Iterable
from pathlib import Path

from nustar_ros.errors import InputError
from nustar_ros.maps.terrain import Terrain
from nustar_ros.robot.profile import Robot
from nustar_ros.site.memory import SiteMemory
from nustar_ros.site.passes import Passes
from nustar_ros.site.pricing import Advice, advice_for
from nustar_ros.site.sketch import Sketch
from nustar_ros.site.spots import Spot
from nustar_ros.site.store import SiteStore

# The advice is renewed and the file is saved this often [s], and at once when a way has shut or opened.
_PERIOD = 60.0


class SiteKeeper:
    """Without a `path`, it remembers until it ends. `tell` is given what the user should know of the file.

    Attributes:
        terrain, memory, store: None until there is a map.
    """

    def __init__(self, path: Path | None, tell: Callable[[str], None]) -> None:
        self._path, self._tell = path, tell
        self.store: SiteStore | None = None
        self.terrain: Terrain | None = None
        self.memory: SiteMemory | None = None
        self.advice = Advice()
        self._saved: SiteMemory | None = None
        self._renewed, self._passes = -math.inf, Passes()

    def set_map(self, terrain: Terrain) -> None:
        """An edit of the last map keeps the memory. Another map has its own."""
        memory, same, self.terrain = self.memory, self.is_on(terrain), terrain
        if self._path and not self.store:
            self.store = SiteStore(self._path, self._tell)
        if not same:
            self.save()
            self._passes = Passes()
            memory, self._renewed = self.store.load(terrain) if self.store else None, -math.inf
        self.memory = SiteMemory(Sketch.of(terrain), memory.spots if memory else ())

    def is_on(self, terrain: Terrain) -> bool:
        """Whether the memory is of this map."""
        return self.memory is not None and (terrain is self.terrain or self.memory.sketch.shows(terrain))

    def take(self, spots: Iterable[Spot]) -> bool:
        """Take the robot's own looks. Returns whether they add to the memory."""
        known = self.memory.spots if self.memory else ()
        return self._join([self._passes.with_earlier(spot, known) for spot in spots])

    def hear(self, other: SiteMemory) -> None:
        """Take the memory of another robot, if it is of this map."""
        if not (self.memory and self.terrain):
            return
        if other.sketch.is_same_as(self.memory.sketch) or other.sketch.shows(self.terrain):
            self._join(other.spots)

    def step(self, robot: Robot, now: float) -> bool:
        """Renew the advice and save the file, if that is due. Returns whether it was."""
        if self.memory is None or 0 <= now - self._renewed < _PERIOD:
            return False
        self.advice, self._renewed = advice_for(self.memory.spots, robot, now), now
        self.save()
        return True

    def save(self) -> None:
        """A site with nothing to learn leaves no file."""
        if self.store and self.memory and self.memory.spots and self.memory is not self._saved:
            try:
                self.store.save(self.memory)
                self._saved = self.memory
            except InputError as error:
                self._tell(str(error))

    def close(self) -> None:
        self.save()
        if self.store:
            self.store.close()

    def _join(self, spots: Iterable[Spot]) -> bool:
        if (before := self.memory) is None:
            return False
        self.memory = before.joined(spots)
        if _closures(self.memory) != _closures(before):
            self._renewed = -math.inf
        return self.memory is not before


def _closures(memory: SiteMemory) -> list[Spot]:
    return [spot for spot in memory.spots if not spot.busy]
