"""The codecs: a module for each file format, imported only when a file needs it.

A reader has `size(source)`, which returns the upright size from the header, and `decode(source)`. A writer has
`encode(job)`, which takes an `EncodeRequest` and yields the file in pieces.
"""

from dataclasses import dataclass

from labedit.color.cie import Array
from labedit.files.bands import RowSource
from labedit.files.jpeg_segments import Segment
from labedit.files.metadata import Metadata

Buffer = bytes | memoryview


@dataclass(frozen=True)
class EncodeRequest:
    """An encoder's input, already in a form that the format can hold."""

    pixels: Array  # four channels are CMYK
    alpha: Array | None
    lab: bool
    icc: bytes | None
    metadata: Metadata
    quality: int | None
    notices: list[str]  # the encoder adds what it had to leave out
    compression: str = "none"  # of a TIFF
    coding: tuple[Segment, ...] = ()  # another JPEG's tables and frame header, in place of `quality`
    rows: RowSource | None = None  # in place of `pixels`, which then give only the shape; for a JPEG in bands
    gain_map: bytes = b""  # a JPEG to store after a JPEG
    optimizes: bool = False  # whether to make a JPEG's own Huffman tables, which saves bytes and takes time


def decode_text(data: bytes) -> str:
    try:
        return data.decode()
    except UnicodeDecodeError:
        return data.decode("latin-1")
