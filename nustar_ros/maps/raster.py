"""An image file's samples, as they are stored.

Pillow reads the files. Where it would round samples to 8 bits or drop their alpha, they are fetched whole, since
one grey level can decide which side of a threshold a pixel is on.
"""

import itertools
import os
import re
import zlib
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, BinaryIO, NamedTuple

import numpy as np
from numpy.typing import NDArray
from PIL import Image, PngImagePlugin

from nustar_ros.errors import InputError

Samples = NDArray[np.integer[Any]]

_FORMATS = ("BMP", "GIF", "JPEG", "PPM", "TIFF", "WEBP", "TGA")
_TRUNCATED = "it ends before its last pixel; the file is truncated"
_STRIP_PIXELS = 1 << 17
_TO_SPACES = bytes.maketrans(b",\0\x1a", b"   ")


@dataclass(frozen=True, eq=False)
class Raster:
    """An image whose pixels are not decoded until `strips` is read.

    Attributes:
        strips: The pixels in reading order, in arrays shaped (pixels, channels). The channels are grey or
            red, green and blue, with or without alpha after them.
        maxval: The sample that stands for white, and for opaque.
        transparent: The one colour that stands for transparent.
    """

    width: int
    height: int
    strips: Iterator[Samples]
    maxval: int = 255
    transparent: int | tuple[int, ...] | None = None


class _Tile(NamedTuple):
    """A run of pixels in a file. Pillow's own class for it is private, and is not in all its releases."""

    codec_name: str
    extents: tuple[int, int, int, int]
    offset: int
    args: tuple[Any, ...]


def _tiles(image: Any) -> list[_Tile]:
    """Pillow may leave out the extents of a whole image, and give a lone argument bare."""
    return [
        _Tile(codec, extents or (0, 0, *image.size), offset, args if isinstance(args, tuple) else (args,))
        for codec, extents, offset, args in image.tile
    ]


def row_ranges(width: int, height: int) -> Iterator[tuple[int, int]]:
    """The first row and the end of each strip of an image. Strips keep temporary arrays small."""
    rows = max(1, _STRIP_PIXELS // width)
    for top in range(0, height, rows):
        yield top, min(top + rows, height)


def read_raster(file: BinaryIO) -> Raster:
    start = file.read(4096)
    if not start:
        raise InputError("the file is empty")
    if start.startswith(b"P7"):
        return _pam(file, start)
    if start.startswith(b"\x89PNG"):
        return _png(file)
    Image.init()
    image: Any = Image.open(file, formats=[name for name in _FORMATS if name in Image.OPEN])
    if image.format == "PPM" and image.mode in ("L", "I", "RGB"):
        codec, _, offset, layout = _tiles(image)[0]
        if (codec, image.mode) != ("raw", "L"):
            maxval = layout[-1] if codec != "raw" else 65535 if image.mode == "I" else 255
            file.seek(offset)
            return _netpbm(file, image.width, image.height, len(image.mode), maxval, codec == "ppm_plain")
    if image.mode in ("I", "F"):
        raise InputError("its samples are signed, 32-bit or floating-point; save it with 8 or 16 bits")
    maxval = 65535 if image.mode.startswith("I") else 255
    return Raster(image.width, image.height, _checked_strips(file, image), maxval)


def _strips(image: Image.Image) -> Iterator[Samples]:
    mode = "L" if image.mode == "1" else image.mode
    if mode.partition(";")[0] not in ("L", "LA", "I", "RGB") or image.format == "GIF":
        mode = "RGBA" if image.has_transparency_data else "RGB"
    for top, end in row_ranges(*image.size):
        strip = image.crop((0, top, image.width, end))
        samples = np.asarray(strip if strip.mode == mode else strip.convert(mode))
        yield samples.reshape(strip.width * strip.height, -1)


def _checked_strips(file: BinaryIO, image: Any) -> Iterator[Samples]:
    _check_length(image, os.fstat(file.fileno()).st_size)
    if image.format == "BMP" and image.info["compression"] == 0 and _tiles(image)[0].args[0] == "BGRX":
        # The fourth byte of a plain 32-bit BMP is alpha to Nav2, where Pillow skips it as padding.
        _, _, offset, (_, *layout) = _tiles(image)[0]
        file.seek(offset)
        image = Image.frombytes("RGBA", image.size, file.read(), "raw", "BGRA", *layout)
    yield from _strips(image)


def _check_length(image: Any, length: int) -> None:
    """Pillow allocates all the pixels before it finds that a file is short, and leaves missing strips black."""
    covered = 0
    for codec, (left, top, right, bottom), offset, layout in _tiles(image):
        if codec != "raw":
            return
        least_row = (right - left) // (1 if image.format == "PPM" and image.mode == "L" else 8)
        stride = layout[1] if len(layout) > 1 else 0
        if offset + (bottom - top - 1) * max(stride, least_row) + least_row > length:
            raise InputError(_TRUNCATED)
        covered += (right - left) * (bottom - top)
    if image.tile and covered < image.width * image.height:
        raise InputError(_TRUNCATED)


def _png(file: BinaryIO) -> Raster:
    image = _opened_png(file)
    if not image.tile or (image.mode == "P" and not image.palette):
        raise InputError("it is damaged: its pixels or its palette are missing")
    layout, key = _tiles(image)[0].args[0], None if image.mode == "P" else image.info.get("transparency")
    # Pillow's raw modes are such as "1", "L;4", "RGB" and "RGB;16B".
    depth = int(digits[0]) if (digits := re.search(r"\d+", layout)) else 8
    if isinstance(key, int) and depth < 8 and key < 2**depth:
        # Pillow widens such greys to 8 bits, but not always the transparent one.
        key *= 255 // (2**depth - 1)
    strips = _png_strips(file, image, layout, depth)
    return Raster(image.width, image.height, strips, 65535 if depth == 16 else 255, key)


def _opened_png(file: BinaryIO, layout: str | None = None) -> Any:
    """The image, with its pixels to be unpacked by another of Pillow's raw modes if `layout` names one."""
    file.seek(0)
    image: Any = PngImagePlugin.PngImageFile(file)
    if layout:
        tile = _tiles(image)[0]
        image.tile = [tile._replace(args=(layout, *tile.args[1:]))]
    return image


def _png_strips(file: BinaryIO, image: Any, layout: str, depth: int) -> Iterator[Samples]:
    _opened_png(file).verify()
    _check_rows(_opened_png(file), len(layout.partition(";")[0]) * depth)
    if layout == "LA;16B":
        yield from (strip.view(">u2") for strip in _strips(_opened_png(file, "RGBA")))
    elif layout in ("RGB;16B", "RGBA;16B"):
        # Pillow keeps each sample's high byte. Told that the order is the other one, it keeps the low byte.
        low_bytes = _strips(_opened_png(file, layout.replace("16B", "16L")))
        for high, low in zip(_strips(image), low_bytes, strict=True):
            yield high.astype(np.uint16) * 256 + low
    else:
        yield from _strips(image)


def _check_rows(png: Any, pixel_bits: int) -> None:
    """Pillow silently leaves rows black if the compressed stream is whole but too short."""
    missing, inflater = png.height * (1 + (png.width * pixel_bits + 7) // 8), zlib.decompressobj()
    png.load_prepare()
    png.fp.seek(_tiles(png)[0].offset)
    while missing > 0:
        if not (compressed := png.load_read(1024)):
            raise InputError(_TRUNCATED)
        missing -= len(inflater.decompress(compressed))


def _pam(file: BinaryIO, start: bytes) -> Raster:
    """Pillow has no PAM, which is Netpbm's binary samples under another header."""
    header, end, _ = start.partition(b"ENDHDR\n")
    fields = dict(re.findall(rb"^(\w+)[ \t]+(\d{1,18})\b", header, re.MULTILINE))
    width, height, channels, maxval = (
        int(fields.get(key, 0)) for key in (b"WIDTH", b"HEIGHT", b"DEPTH", b"MAXVAL")
    )
    if not (end and 1 <= channels <= 4 and 1 <= maxval <= 65535):
        raise InputError("its header needs a DEPTH from 1 to 4, a MAXVAL from 1 to 65535, and ENDHDR")
    file.seek(len(header + end))
    return _netpbm(file, width, height, channels, maxval, text=False)


def _netpbm(file: BinaryIO, width: int, height: int, channels: int, maxval: int, text: bool) -> Raster:
    """The samples from the file's position on. Pillow would round them, and one at a time, in Python."""
    blocks = iter(lambda: b"".join(file.readlines(_STRIP_PIXELS)), b"")
    texts = (re.sub(rb"#[^\r\n]*", b"", block).translate(_TO_SPACES) for block in blocks)
    words = itertools.chain.from_iterable(map(bytes.split, texts))

    def strip(count: int) -> Samples:
        if text:
            samples = np.fromiter(map(int, itertools.islice(words, count)), np.int64)
            if len(wrong := samples[(samples < 0) | (samples > maxval)]):
                raise InputError(f"it holds the value {wrong[0]}, and its greys are from 0 to {maxval}")
        else:
            samples = np.fromfile(file, "u1" if maxval < 256 else ">u2", count).clip(max=maxval)
        if len(samples) < count:
            raise InputError(_TRUNCATED)
        return samples.reshape(-1, channels)

    strips = (strip((end - top) * width * channels) for top, end in row_ranges(width, height))
    return Raster(width, height, strips, maxval)
