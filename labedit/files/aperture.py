"""The clean aperture of an MP4 or MOV track: the part of each frame that is meant to be shown (ISO/IEC 14496-12)."""

import mmap
import struct
from operator import truediv
from typing import Any, BinaryIO, NamedTuple

from labedit.errors import InputError
from labedit.files.codecs.boxes import read_boxes

_BEFORE_ENTRIES, _BEFORE_EXTENSIONS = 8, 78  # bytes, in the sample description and in its entry


class Aperture(NamedTuple):
    width: float
    height: float
    right: float  # how far its centre lies from the frame's
    down: float

    def slices(self, width: int, height: int) -> tuple[slice, slice]:
        """Return its rows and columns in a frame of this size."""
        top = round((height - self.height) / 2 + self.down)
        left = round((width - self.width) / 2 + self.right)
        bottom, right = min(top + round(self.height), height), min(left + round(self.width), width)
        if max(top, 0) >= bottom or max(left, 0) >= right:
            raise InputError("is damaged: its clean aperture lies outside its frames; export it again")
        return slice(max(top, 0), bottom), slice(max(left, 0), right)


def clean_aperture(file: BinaryIO, track: int) -> Aperture | None:
    """Read the `clap` box of a track, counting from 0. FFmpeg reads it too, but PyAV does not pass it on."""
    try:
        movie = _find_box(mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ), b"moov")
        contents = bytes([each for name, each in read_boxes(movie) if name == b"trak"][track])
        for name in b"mdia", b"minf", b"stbl", b"stsd":
            contents = _find_box(contents, name)
        _, entry = next(read_boxes(contents[_BEFORE_ENTRIES:]))
        numbers = struct.unpack_from(">4IiIiI", _find_box(bytes(entry[_BEFORE_EXTENSIONS:]), b"clap"))
        return Aperture(*map(truediv, numbers[::2], numbers[1::2]))
    except (StopIteration, IndexError, struct.error, ZeroDivisionError, InputError):
        return None  # players show the whole frame too


def _find_box(data: Any, wanted: bytes) -> bytes:
    return bytes(next(contents for name, contents in read_boxes(data) if name == wanted))
