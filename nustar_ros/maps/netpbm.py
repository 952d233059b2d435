"""PGM, PPM and PAM images. Pillow rounds their samples to 8 bits, and is slow on the text forms."""

import re
from collections.abc import Iterator
from typing import BinaryIO

import numpy as np

from nustar_ros.errors import InputError
from nustar_ros.maps.raster import TRUNCATED, Raster, Samples, row_ranges

SIGNATURES = (b"P2", b"P3", b"P5", b"P6", b"P7")

_BLOCK_BYTES = 1 << 18
# Exactly one byte parts the header from the pixels, since a binary pixel may look like white space.
_HEADER = re.compile(rb"P[2356]" + rb"(?:\s|#[^\r\n]*+)++(\d{1,18}+)" * 3 + rb"\D")
_PAM_FIELDS = (b"WIDTH", b"HEIGHT", b"MAXVAL", b"DEPTH")
_BAD_HEADER = "its header is broken or truncated"


def read_netpbm(file: BinaryIO) -> Raster:
    """The image in `file`, which starts with one of `SIGNATURES`."""
    start = file.read(_BLOCK_BYTES)
    width, height, maxval, channels, offset = _pam_header(start) if start[:2] == b"P7" else _header(start)
    if not 1 <= maxval <= 65535:
        raise InputError(f"its maximum grey value is {maxval}, and has to be from 1 to 65535")
    if not 1 <= channels <= 4:
        raise InputError(f"it has {channels} channels, and has to have from 1 to 4")
    file.seek(offset)
    read_strips = _text_strips if start[:2] in (b"P2", b"P3") else _binary_strips
    return Raster(width, height, read_strips(file, width, height, channels, maxval), maxval)


def _header(start: bytes) -> tuple[int, ...]:
    match = _HEADER.match(start)
    if not match:
        raise InputError(_BAD_HEADER)
    channels = 1 if start[:2] in (b"P2", b"P5") else 3
    return (*map(int, match.groups()), channels, match.end())


def _pam_header(start: bytes) -> tuple[int, ...]:
    header, end, _ = start.partition(b"ENDHDR\n")
    fields = dict(re.findall(rb"^(\w+)[ \t]+(\d{1,18})\b", header, re.MULTILINE))
    if not end or not fields.keys() >= set(_PAM_FIELDS):
        raise InputError(_BAD_HEADER)
    return (*(int(fields[name]) for name in _PAM_FIELDS), len(header + end))


def _binary_strips(file: BinaryIO, width: int, height: int, channels: int, maxval: int) -> Iterator[Samples]:
    sample = np.dtype("u1" if maxval < 256 else ">u2")
    for top, end in row_ranges(width, height):
        size = (end - top) * width * channels * sample.itemsize
        content = file.read(size)
        if len(content) < size:
            raise InputError(TRUNCATED)
        yield np.frombuffer(content, sample).clip(max=maxval).reshape(-1, channels)


def _text_strips(file: BinaryIO, width: int, height: int, channels: int, maxval: int) -> Iterator[Samples]:
    missing = width * height * channels
    pending: Samples = np.empty(0, dtype=np.int64)
    for numbers in _numbers(file):
        pending = np.concatenate([pending, numbers])[:missing]
        if pending.max() > maxval:
            raise InputError(f"it holds the value {pending.max()}, above its maximum grey value of {maxval}")
        whole = len(pending) - len(pending) % channels
        yield pending[:whole].reshape(-1, channels)
        pending, missing = pending[whole:], missing - whole
        if not missing:
            return
    raise InputError(TRUNCATED)


def _numbers(file: BinaryIO) -> Iterator[Samples]:
    """The numbers in the rest of a text file. What is no number is an error only if the caller reads on."""
    while block := _text_block(file):
        text = re.sub(rb"#[^\r\n]*", b"", block).replace(b",", b" ")
        junk = re.search(rb"[^\d\s]", text)
        if digits := text[: junk.start() if junk else None].strip():
            yield np.fromstring(digits, dtype=np.int64, sep=" ")
        if junk:
            raise InputError(f"it holds {junk[0].decode('latin-1')!r} where a whole number should be")


def _text_block(file: BinaryIO) -> bytes:
    """Some text that ends neither inside a comment nor inside a number."""
    block = file.read(_BLOCK_BYTES)
    if block.rfind(b"#") > block.rfind(b"\n"):
        return block + file.readline()
    rest = bytearray()
    while (byte := file.read(1)) and not byte.isspace():
        rest += byte
        if byte == b"#":
            return block + rest + file.readline()
    return block + rest
