"""The memory, the news and the advice as JSON's values, for the site's file and for messages."""

import contextlib
import json
from collections.abc import Iterator
from typing import Any

import numpy as np

from nustar_ros.checks import as_flag, in_range, shown
from nustar_ros.errors import InputError
from nustar_ros.maps.costs import Tolls
from nustar_ros.maps.grid import FREE, FURTHEST, OCCUPIED, UNKNOWN, Grid
from nustar_ros.site.memory import MOST_SPOTS, SiteMemory
from nustar_ros.site.news import Detour, News
from nustar_ros.site.pricing import Advice
from nustar_ros.site.sketch import MOST_CELLS, Sketch
from nustar_ros.site.spots import MOST_LOOKS, MOST_POINTS, Look, Spot

FORMAT, VERSION = "nustar site", 1
MOST_BYTES = 5_000_000
_LATEST = 1e12  # s
_DEAREST = 1e5  # m, or s/m
_KINDS = {"shut": False, "busy": True}
_CELLS = {"#": OCCUPIED, ".": FREE, " ": UNKNOWN}


def encode_memory(memory: SiteMemory) -> str:
    grid, signs = memory.sketch.grid, {value: sign for sign, value in _CELLS.items()}
    rows = ["".join(map(signs.__getitem__, row)) for row in grid.data.tolist()]
    sketch = {"resolution": grid.resolution, "origin": grid.origin, "rows": rows}
    return _text(map=sketch, spots=[_spot_values(spot) for spot in memory.spots])


def decode_memory(text: str | bytes) -> SiteMemory:
    """Raises InputError for anything but a whole memory of this version."""
    with _values(text) as values:
        sketch = values["map"]
        rows = [[_CELLS[sign] for sign in row[: MOST_CELLS + 1]] for row in _list(sketch["rows"], MOST_CELLS)]
        grid = Grid(rows, sketch["resolution"], sketch["origin"])  # type: ignore[arg-type]
        return SiteMemory(Sketch(grid), tuple(map(_spot, _list(values["spots"], 2 * MOST_SPOTS))))


def encode_news(news: News) -> str:
    spot, detour = news
    values = detour and [_pairs(detour[:3]), detour.driven, detour.longer, _pairs(detour.obstacles)]
    return _text(spot=_spot_values(spot), detour=values)


def decode_news(text: str) -> News:
    with _values(text) as values:
        if values["detour"] is None:
            return News(_spot(values["spot"]))
        places, driven, longer, obstacles = values["detour"]
        origin, place, goal = _points(places)
        driven, longer = (in_range(each, "a length", 0, _DEAREST) for each in (driven, longer))
        return News(_spot(values["spot"]), Detour(origin, place, goal, driven, longer, _points(obstacles)))


def encode_advice(advice: Advice) -> str:
    return _text(tolls=advice.tolls.discs, closures=[_pairs(points) for points in advice.closures])


def decode_advice(text: str) -> Advice:
    with _values(text) as values:
        return Advice(Tolls(values["tolls"]), tuple(filter(None, map(_points, values["closures"]))))


def _text(**values: object) -> str:
    return json.dumps({"format": FORMAT, "version": VERSION, **values}, separators=(",", ":"))


@contextlib.contextmanager
def _values(text: str | bytes) -> Iterator[dict[str, Any]]:
    """What the block finds wrong with the values becomes an InputError."""
    if len(text) > MOST_BYTES:
        raise InputError(f"it is over {MOST_BYTES:,} bytes")
    try:
        values = json.loads(text)
        if not isinstance(values, dict) or values.get("format") != FORMAT:
            raise InputError("it is not the memory of a site")
        if values.get("version") != VERSION:
            raise InputError(
                f"it is of version {shown(values.get('version'))}, and this release reads {VERSION}"
            )
        yield values
    except InputError:
        raise
    except KeyError as error:
        raise InputError(f"it is damaged: {shown(error.args[0])} is missing or unknown") from error
    except (TypeError, ValueError, OverflowError, RecursionError) as error:
        raise InputError(f"it is damaged: {error}") from error


def _spot_values(spot: Spot) -> dict[str, object]:
    looks = [(look.time, int(look.hindered), look.cost) for look in spot.looks]
    return {"kind": "busy" if spot.busy else "shut", "points": _pairs(spot.points), "looks": looks}


def _spot(values: Any) -> Spot:
    looks = {
        Look(
            in_range(time, "a time", -_LATEST, _LATEST),
            as_flag(hindered, "a look's state"),
            in_range(cost, "a cost", 0, _DEAREST),
        )
        for time, hindered, cost in _list(values["looks"], MOST_LOOKS)
    }
    points = _points(_list(values["points"], MOST_POINTS))
    if not (points and looks):
        raise ValueError("a spot has no points or no looks")
    return Spot(_KINDS[values["kind"]], points, tuple(sorted(looks)))


def _list(values: Any, most: int) -> list[Any]:
    if not isinstance(values, list) or len(values) > most:
        raise ValueError(f"{shown(values)} is not a list of at most {most}")
    return values


def _pairs(points: tuple[complex, ...]) -> list[tuple[float, float]]:
    return [(point.real, point.imag) for point in points]


def _points(values: Any) -> tuple[complex, ...]:
    pairs = np.array(values, np.float64).reshape(len(values), 2)
    if not (np.abs(pairs) <= FURTHEST).all():
        raise ValueError("a point is not finite")
    return tuple((pairs @ (1, 1j)).tolist())
