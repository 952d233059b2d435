"""PNG images with their samples as stored.

Opened the usual way, Pillow drops the low byte of 16-bit colour and alpha, and its versions differ on a
transparent grey. So the chunks are read here, and Pillow only inflates and unfilters the pixels.
"""

import struct
import zlib
from collections.abc import Iterator
from typing import BinaryIO

import numpy as np
from PIL import Image

from nustar_ros.errors import InputError
from nustar_ros.maps.raster import TRUNCATED, Raster, Samples, pillow_strips

SIGNATURE = b"\x89PNG\r\n\x1a\n"

_GREY, _COLOUR, _PALETTE, _GREY_ALPHA, _COLOUR_ALPHA = 0, 2, 3, 4, 6
_CHANNELS = {_GREY: 1, _COLOUR: 3, _PALETTE: 1, _GREY_ALPHA: 2, _COLOUR_ALPHA: 4}
# For a colour type and depth: Pillow's mode, and the raw modes that between them keep every byte.
_LAYOUTS = {
    **{(kind, depth): ("P", [f"P;{depth}"]) for kind in (_GREY, _PALETTE) for depth in (1, 2, 4)},
    (_GREY, 8): ("L", ["L"]),
    (_GREY, 16): ("I;16B", ["I;16B"]),
    (_PALETTE, 8): ("P", ["P"]),
    (_GREY_ALPHA, 8): ("LA", ["LA"]),
    (_GREY_ALPHA, 16): ("RGBA", ["RGBA"]),
    (_COLOUR, 8): ("RGB", ["RGB"]),
    (_COLOUR, 16): ("RGB", ["RGB;16B", "RGB;16L"]),
    (_COLOUR_ALPHA, 8): ("RGBA", ["RGBA"]),
    (_COLOUR_ALPHA, 16): ("RGBA", ["RGBA;16B", "RGBA;16L"]),
}


def read_png(file: BinaryIO) -> Raster:
    """The image in `file`, which starts with `SIGNATURE`."""
    chunks = _read_chunks(file)
    if len(chunks.get(b"IHDR", b"")) != 13 or b"IDAT" not in chunks:
        raise InputError("it is damaged: its header or its pixels are missing")
    width, height, depth, kind, interlaced = struct.unpack(">IIBB2x?", chunks[b"IHDR"])
    if (kind, depth) not in _LAYOUTS:
        raise InputError(f"it is damaged: no PNG has colour type {kind} with {depth} bits")
    strips = _strips(chunks[b"IDAT"], (width, height), kind, depth, interlaced)
    transparency = chunks.get(b"tRNS", bytearray())
    if kind == _PALETTE:
        return Raster(width, height, strips, palette=_palette(chunks.get(b"PLTE"), transparency))
    keyed = (kind, len(transparency)) in ((_GREY, 2), (_COLOUR, 6))
    transparent = tuple(np.frombuffer(transparency, ">u2").tolist()) if keyed else None
    return Raster(width, height, strips, maxval=2**depth - 1, transparent=transparent)


def _read_chunks(file: BinaryIO) -> dict[bytes, bytearray]:
    """The content of each kind of chunk that bears on the pixels, joined."""
    chunks: dict[bytes, bytearray] = {}
    file.seek(len(SIGNATURE))
    while True:
        length, name = struct.unpack(">I4s", _read_exactly(file, 8))
        if name == b"IEND":
            return chunks
        content, checksum = _read_exactly(file, length), _read_exactly(file, 4)
        if name in (b"IHDR", b"PLTE", b"tRNS", b"IDAT"):
            if zlib.crc32(content, zlib.crc32(name)) != int.from_bytes(checksum):
                raise InputError(f"it is damaged: the checksum of its {name.decode()} chunk is wrong")
            chunks.setdefault(name, bytearray()).extend(content)


def _read_exactly(file: BinaryIO, size: int) -> bytes:
    content = file.read(size)
    if len(content) < size:
        raise InputError(TRUNCATED)
    return content


def _palette(colours: bytearray | None, alphas: bytearray) -> Samples:
    if not colours or len(colours) % 3:
        raise InputError("it is damaged: its palette is missing or incomplete")
    rgb = np.frombuffer(colours.ljust(768, b"\0"), np.uint8, 768).reshape(256, 3)
    return np.column_stack([rgb, np.frombuffer(alphas.ljust(256, b"\xff"), np.uint8, 256)])


def _require_inflated_size(compressed: bytearray, size: int) -> None:
    """Pillow silently leaves rows black if the compressed stream is whole but too short."""
    inflater, step = zlib.decompressobj(), 1024
    for start in range(0, len(compressed), step):
        size -= len(inflater.decompress(compressed[start : start + step]))
        if size <= 0:
            return
    raise InputError(TRUNCATED)


def _strips(
    compressed: bytearray, size: tuple[int, int], kind: int, depth: int, interlaced: bool
) -> Iterator[Samples]:
    row_bytes = 1 + (size[0] * _CHANNELS[kind] * depth + 7) // 8
    _require_inflated_size(compressed, size[1] * row_bytes)
    mode, raw_modes = _LAYOUTS[kind, depth]
    images = [Image.frombytes(mode, size, compressed, "zip", raw, int(interlaced)) for raw in raw_modes]
    for parts in zip(*(pillow_strips(image, mode) for image in images), strict=True):
        if len(parts) == 2:
            yield parts[0].astype(np.uint16) * 256 + parts[1]
        else:
            yield parts[0].view(">u2") if depth == 16 else parts[0]
