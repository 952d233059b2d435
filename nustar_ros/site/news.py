"""What the navigator tells the memory."""

from typing import NamedTuple

from nustar_ros.site.spots import Spot


class Detour(NamedTuple):
    """A robot had `driven` [m] from its `origin` to a `place`, where the way to its `goal` became `longer` [m].

    Places are x + iy [m]. `obstacles` are all that it knew of then.
    """

    origin: complex
    place: complex
    goal: complex
    driven: float
    longer: float
    obstacles: tuple[complex, ...]


class News(NamedTuple):
    """A spot with one look, and the detour that it has caused, if any."""

    spot: Spot
    detour: Detour | None = None
