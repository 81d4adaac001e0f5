"""The boxes that HEIF and JPEG XL files are made of."""

import struct
from collections.abc import Iterator

from labedit.errors import cut_short


def boxes(data: bytes) -> Iterator[tuple[bytes, memoryview]]:
    """The name and contents of each outermost box."""
    return ((name, memoryview(data)[contents]) for name, contents in _places(data))


def trailer(data: bytes) -> bytes:
    """Whatever a phone has added after the last box."""
    return data[max((contents.stop for _, contents in _places(data)), default=0) :]


def _places(data: bytes) -> Iterator[tuple[bytes, slice]]:
    start = 0
    while start + 8 <= len(data):
        (length, name), header = struct.unpack_from(">I4s", data, start), 8
        if length == 1:
            length, header = int.from_bytes(data[start + 8 : start + 16]), 16
        end = start + length if length else len(data)
        if end > len(data) and name in (b"ftyp", b"meta", b"mdat", b"moov", b"jxlc", b"jxlp"):
            raise cut_short()
        if not (start + header <= end <= len(data) and name.replace(b" ", b"").isalnum()):
            return
        yield name, slice(start + header, end)
        start = end
