"""When a photo was taken, found without decoding it."""

import io
import os
import re
from collections.abc import Iterator
from contextlib import suppress
from datetime import datetime
from itertools import islice
from pathlib import Path
from typing import BinaryIO

from labedit.files.metadata.ifd import EXIF_IFD, Directory, Reader, text_in
from labedit.files.metadata.tags import Tag

_SEARCH_BYTES = 1 << 18  # EXIF lies this near to a file's start, or as in WebP to its end
_TIFF_HEADER = re.compile(rb"II\*\0|MM\0\*")
_SUBSECONDS = 0x9291  # a tag


def time_taken(path: Path) -> float:
    """Return the seconds since 1970 that EXIF gives, read as local time; or else those of the file's date."""
    with path.open("rb") as file:
        for tags in _directories(file):
            with suppress(ValueError, OverflowError):
                taken = datetime.strptime(text_in(tags, Tag.DATE_TIME_ORIGINAL), "%Y:%m:%d %H:%M:%S")
                digits = text_in(tags, _SUBSECONDS)
                return taken.timestamp() + (float(f"0.{digits}") if digits.isdecimal() else 0)
    return path.stat().st_mtime


def _directories(file: BinaryIO) -> Iterator[Directory]:
    """Yield the directories that may hold the time. Every format wraps EXIF in its own way, but all keep its header."""
    yield Reader(file).exif()[EXIF_IFD]
    for start in (0, max(file.seek(0, os.SEEK_END) - _SEARCH_BYTES, 0)):
        file.seek(start)
        data = file.read(_SEARCH_BYTES)
        for found in islice(_TIFF_HEADER.finditer(data), 4):
            exif = Reader(io.BytesIO(data[found.start() :])).exif()
            yield exif[EXIF_IFD] or exif[0]  # a CR3 file has each directory under a header of its own
