"""A module per file format.

Each has `size(source)`, the upright size from the header, and `decode(source)`. Writing is `encode(job)`,
which gives the file in pieces. All are imported only when a file needs them.
"""

from dataclasses import dataclass

from labedit.color.cie import Array
from labedit.files.bands import Rows
from labedit.files.metadata import Metadata, Segments

Piece = bytes | memoryview


@dataclass(frozen=True)
class Job:
    """What to encode, already in a form that the format can hold."""

    pixels: Array
    alpha: Array | None
    lab: bool
    icc: bytes | None
    metadata: Metadata
    quality: int | None
    notices: list[str]  # the encoder adds what it had to leave out
    compression: str = "none"  # of a TIFF
    coding: Segments = ()  # another JPEG's, to use in place of `quality`
    rows: Rows | None = None  # in place of `pixels`, which then give only the shape; for a JPEG in bands


def decode_text(data: bytes) -> str:
    try:
        return data.decode()
    except UnicodeDecodeError:
        return data.decode("latin-1")
