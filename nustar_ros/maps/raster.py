"""What the reader of every image format hands over: the header at once, and the pixels on demand."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray
from PIL import Image

Samples = NDArray[np.integer[Any]]

TRUNCATED = "it ends before its last pixel; the file is truncated"

_STRIP_PIXELS = 1 << 17


@dataclass(frozen=True, eq=False)
class Raster:
    """An image whose pixels are not decoded until `strips` is read.

    Attributes:
        strips: The pixels in reading order, in arrays shaped (pixels, channels). The channels are grey or
            red, green and blue, with or without alpha after them; or one index into `palette`.
        maxval: The sample that stands for white, and for opaque.
        palette: Red, green, blue and alpha for each index.
        transparent: The one colour that stands for transparent.
    """

    width: int
    height: int
    strips: Iterator[Samples]
    maxval: int = 255
    palette: Samples | None = None
    transparent: tuple[int, ...] | None = None


def row_ranges(width: int, height: int) -> Iterator[tuple[int, int]]:
    """The first row and the end of each strip of an image. Strips keep temporary arrays small."""
    rows = max(1, _STRIP_PIXELS // width)
    for top in range(0, height, rows):
        yield top, min(top + rows, height)


def pillow_strips(image: Image.Image, mode: str) -> Iterator[Samples]:
    """The strips of a Pillow image, converted to Pillow's `mode`."""
    for top, end in row_ranges(*image.size):
        strip = image.crop((0, top, image.width, end))
        samples = np.asarray(strip if strip.mode == mode else strip.convert(mode))
        yield samples.reshape(strip.width * strip.height, -1)
