"""The boxes of the ISO base media file format, of which HEIF and JPEG XL files are made."""

import struct
from collections.abc import Iterator

from labedit.errors import truncation_error


def read_boxes(data: bytes) -> Iterator[tuple[bytes, memoryview]]:
    """Yield the type and contents of each top-level box."""
    return ((name, memoryview(data)[contents]) for name, contents in _spans(data))


def trailer(data: bytes) -> bytes:
    """Return whatever follows the last box, as some phones add."""
    return data[max((contents.stop for _, contents in _spans(data)), default=0) :]


def _spans(data: bytes) -> Iterator[tuple[bytes, slice]]:
    start = 0
    while start + 8 <= len(data):
        length, name = struct.unpack_from(">I4s", data, start)
        header = 8
        if length == 1:  # a 64-bit length follows
            length, header = int.from_bytes(data[start + 8 : start + 16]), 16
        end = start + length if length else len(data)
        if end > len(data) and name in (b"ftyp", b"meta", b"mdat", b"moov", b"jxlc", b"jxlp"):
            raise truncation_error()
        if not (start + header <= end <= len(data) and name.replace(b" ", b"").isalnum()):
            return
        yield name, slice(start + header, end)
        start = end
