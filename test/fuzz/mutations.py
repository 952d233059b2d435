"""Seeded damage to files. Where a format has checksums, most mutations put them right again."""

import json
import re
import struct
import zlib

import numpy as np

from nustar_ros.routes.encoding import POINTS
from nustar_ros.routes.strip import CELLS

_NUMBERS = [
    *(b"0", b"-1", b"1", b"2", b"0.5", b"255", b"256", b"65536", b"20000", b"2147483648", b"4294967296"),
    *(b"1e-320", b"1e-30", b"1e-7", b"1e7", b"1e30", b"1e308", b"-1e308", b"1e999", b"9" * 30, b"9" * 5000),
]
_WORDS = [
    *(b"nan", b".nan", b".inf", b"null", b"true", b"[]", b"{}", b"[[1]]", b'""', b"", b"\0", b"\xff\xfe"),
    *(
        b"&a [*a]",
        b"&a {a: *a}",
        b"*a",
        b"!!binary",
        b"? [1]",
        b"<<",
        b"---",
        b'"\\ud800"',
        b'"\\0"',
        b'"\\UFFFFFFFF"',
    ),
    *(
        b"[" * 3000,
        b"(" * 3000,
        b"1," * 3000,
        b" " * 30000,
        b'"',
        b"#",
        b"\r",
        b";",
        b"\t",
        b"\xd9\xa3",
        b"\xc2\xb2",
    ),
    *(b"0001-01-01T00:00:00+23:00", b"9999-12-31", b"99:99:99", b"~nobody", b".", b"/", b"a" * 5000),
]
_INTEGERS = [
    0,
    1,
    2,
    3,
    8,
    16,
    32,
    127,
    255,
    20_000,
    2**15,
    2**16 - 1,
    2**28,
    2**31 - 1,
    2**32 - 1,
    2**63,
    2**64 - 1,
]
_FLOATS = [float("nan"), float("inf"), -1e308, 1e300, 1e30, 1e9, 1e-320, 0.0, -1.0]
_VALUES = [
    *(
        0,
        -1,
        1,
        2,
        3,
        7,
        1000,
        10**7,
        2**31,
        2**64,
        10**400,
        0.5,
        2.5,
        -0.05,
        1e-300,
        1e-30,
        1e-5,
        1e4,
        1e30,
        1e308,
    ),
    *(None, True, "", "1", [], {}, [[]], [1, 2], [1, 2, 3, 4], {"a": 1}),
]


def mutated_bytes(data, random):
    data = bytearray(data)
    for _ in range(random.choice([1, 1, 2, 4])):
        # Headers are at the start, and an index may be at the end.
        at = random.choice(
            [random.randrange(64), random.randrange(len(data) + 1), len(data) - random.randrange(400)]
        )
        at, span, kind = max(at, 0), random.choice([1, 4, 32, 500]), random.randrange(7)
        if kind == 0:
            del data[at : at + random.choice([span, len(data)])]
        elif kind == 1:
            data[at:at] = data[at : at + span] * random.choice([1, 50])
        elif kind == 2:
            data[at : at + span] = random.randbytes(span)
        elif kind == 3:
            data[at : at + 8] = struct.pack("<d", random.choice(_FLOATS))
        else:
            width = random.choice([1, 2, 4, 8])
            number = random.choice(_INTEGERS) % 256**width
            data[at : at + width] = number.to_bytes(width, random.choice(["big", "little"]))
    return bytes(data)


def mutated_text(data, random):
    if random.random() < 0.2:
        return mutated_bytes(data, random)
    for _ in range(random.choice([1, 1, 2, 4])):
        words = list(re.finditer(rb"[\w.+-]+|\[[^\n]*\]", data[: random.choice([300, 100_000])]))
        lines, kind = data.splitlines(keepends=True), random.random()
        if words and kind < 0.8:
            word, new = (
                random.choice(words),
                random.choice(_NUMBERS if kind < 0.5 else [*_WORDS, random.choice(words)[0]]),
            )
            data = data[: word.start()] + new + data[word.end() :]
        elif lines:
            lines[random.randrange(len(lines))] = random.choice(lines) * random.choice([0, 1, 2, 300])
            data = b"".join(lines)
    return data


def mutated_png(data, random):
    if random.random() < 0.2:
        return mutated_bytes(data, random)
    chunks, at = [], 8
    while at < len(data):
        length, name = struct.unpack_from(">I4s", data, at)
        chunks.append([name, data[at + 8 : at + 8 + length]])
        at += length + 12
    chunk = random.choice(chunks[:-1])
    if random.random() < 0.15:
        chunks.insert(
            1, [random.choice([b"tRNS", b"PLTE", b"IHDR"]), random.randbytes(random.choice([0, 2, 6, 900]))]
        )
    elif chunk[0] == b"IHDR":
        values, index = list(struct.unpack(">IIBBBBB", chunk[1])), random.randrange(7)
        values[index] = (
            random.choice(_INTEGERS[:-2]) if index < 2 else random.choice([0, 1, 2, 3, 4, 6, 8, 16])
        )
        chunk[1] = struct.pack(">IIBBBBB", *values)
    elif chunk[0] == b"IDAT" and random.random() < 0.7:
        chunk[1] = zlib.compress(mutated_bytes(zlib.decompress(chunk[1]), random))
    else:
        chunk[1] = mutated_bytes(chunk[1], random)
    parts = [
        struct.pack(">I", len(body)) + name + body + zlib.crc32(name + body).to_bytes(4)
        for name, body in chunks
    ]
    return data[:8] + b"".join(parts)


def mutated_route(data, random):
    if random.random() < 0.1:
        return mutated_bytes(data, random)
    tag, header, tables = route_parts(data)
    for _ in range(random.choice([1, 1, 2])):
        if random.random() < 0.6:
            _change_a_value(header, random)
        elif len(table := random.choice(tables)):
            _change_a_column(table[random.choice(table.dtype.names)], random)
    return joined_route(tag, header, tables)


def route_parts(data):
    """An encoded route's tag, its header, and its tables of points and of cells."""
    tag, line, rest = data.split(b"\n", 2)
    points = np.frombuffer(rest, POINTS, (header := json.loads(line))["points"])
    return tag, header, [points.copy(), np.frombuffer(rest, CELLS, offset=points.nbytes).copy()]


def joined_route(tag, header, tables):
    return b"\n".join([tag, json.dumps(header).encode(), b"".join(table.tobytes() for table in tables)])


def _change_a_value(tree, random):
    key = random.choice(list(tree)) if isinstance(tree, dict) else random.randrange(len(tree))
    if isinstance(tree[key], dict | list) and tree[key] and random.random() < 0.9:
        _change_a_value(tree[key], random)
    elif random.random() < 0.1:
        del tree[key]
    else:
        tree[key] = json.loads(json.dumps(random.choice(_VALUES)))


def _change_a_column(values, random):
    kind = values.dtype
    start = random.randrange(len(values))
    where = random.choice([slice(None), slice(start, start + 50), slice(start % 7, None, 7)])
    with np.errstate(all="ignore"):
        number = np.array(random.choice(_FLOATS if kind.kind == "f" else _INTEGERS[:-2])).astype(kind)
    values[where] = number if random.random() < 0.8 else values[where][::-1]
