"""The stored form of a live filter's program. XCF files hold it, so format 1 must always be read; reader.c does that.

It is the line "labedit-live 1", and then Base64 of little-endian 32-bit words:

    the layer's width and height; nine floats, the matrix from its linear RGB to D50 XYZ
    a count of operations; each one's name, in 32 bytes that end in zeros
    a count of tables; for each:
        the words in a value (1 for float32, 2 for float64), its columns and rows, and then its words in runs
        a run is a count and so many words; or a count with the top bit set, and one word to repeat
    a count of passes; for each:
        the width and height that it runs at, and those that its outputs are averaged down to
        its count of outputs, and its margin
        a count of slots; each one's depth and constant
        a count of instructions; each one's operation, lead, output slot, three input slots, number and two arrays
    the CRC-32 of all that

Arrays are numbered through the layer's linear R, G and B and its alpha, the tables, and each pass's outputs; -1 is
none. The last pass gives the result's linear R, G and B.
"""

import base64
import struct
import zlib
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from labedit.color.cie import Array
from labedit.kernel.compiler import Schedule

HEADER = "labedit-live 1\n"
LAYER_PLANES = 4
_REPEAT = 1 << 31
_SHORTEST_RUN = 4

Size = tuple[int, int]  # width and height


class Pass(NamedTuple):
    size: Size
    out_size: Size
    outputs: int
    schedule: Schedule  # whose arrays are numbers


def encode(size: Size, to_xyz: Array, tables: Sequence[Array], passes: Sequence[Pass]) -> str:
    names = sorted({each.name for one_pass in passes for each in one_pass.schedule.instructions})
    parts = [_words(*size), struct.pack("<9f", *to_xyz.flat), _words(len(names))]
    parts += [struct.pack("32s", name.encode()) for name in names]
    parts.append(_words(len(tables)))
    for table in tables:
        parts += [_words(table.itemsize // 4, *table.shape[::-1]), *_runs(table)]
    parts.append(_words(len(passes)))
    for own_size, out_size, outputs, (instructions, slots, margin) in passes:
        parts.append(_words(*own_size, *out_size, outputs, margin, len(slots)))
        parts += [struct.pack("<if", *slot) for slot in slots]
        parts.append(_words(len(instructions)))
        for name, lead, out, inputs, number, arrays in instructions:
            parts.append(_words(names.index(name), lead, out, *inputs, number, *[*arrays, -1, -1][:2]))
    data = b"".join(parts)
    return HEADER + base64.b64encode(data + struct.pack("<I", zlib.crc32(data))).decode()


def _words(*numbers: int) -> bytes:
    return struct.pack(f"<{len(numbers)}i", *numbers)


def _runs(table: Array) -> Iterator[bytes]:
    words = np.ascontiguousarray(table, table.dtype.newbyteorder("<")).view("<u4").ravel()
    bounds = np.concatenate([[0], np.flatnonzero(words[1:] != words[:-1]) + 1, [len(words)]])
    long = np.flatnonzero(np.diff(bounds) >= _SHORTEST_RUN)
    done = 0
    for start, end in [
        *zip(bounds[long].tolist(), bounds[long + 1].tolist(), strict=True),
        (len(words),) * 2,
    ]:
        if start > done:
            yield _words(start - done) + words[done:start].tobytes()
        if end > start:
            yield struct.pack("<II", _REPEAT | end - start, words[start])
        done = end
