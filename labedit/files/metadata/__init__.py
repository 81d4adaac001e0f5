"""A file's metadata other than its profile, in a form that can move between formats."""

from typing import NamedTuple, TypedDict

from labedit.color.cie import Array
from labedit.files.jpeg_segments import Segment
from labedit.files.metadata.attached import Attached, GainMap
from labedit.files.metadata.geotiff import Grid
from labedit.files.metadata.ifd import Exif


class Origin(NamedTuple):
    """The file that a photo was read from."""

    codec: str
    pixel_count: int
    depth: int
    modified: int | None  # in nanoseconds; None for a stream
    is_cmyk: bool = False


class Metadata(TypedDict, total=False):
    """The type of `Photo.metadata`. Its positions move with the pixels; the rest is updated on export."""

    exif: Exif
    xmp: tuple[bytes, ...]  # the packet, then any extension of it
    iptc: bytes
    photoshop: bytes  # image resources: clipping paths, the copyright flag
    resolution: tuple[float, float]  # pixels per inch
    text: tuple[tuple[str, str], ...]  # PNG's keywords and texts; a JPEG's comment is "Comment"
    grid: Grid  # GeoTIFF's tags: its location on a map
    size: tuple[int, int]  # of the picture that the paths and the grid fit; absent once it has been rotated
    coding: tuple[Segment, ...]  # a JPEG's quantisation tables and frame header
    lossless: bool  # set for a WebP, since by default it is written lossy
    origin: Origin
    gain_map: Attached[GainMap]
    black_only: Attached[tuple[bytes, Array]]  # a CMYK original's profile, and 255 where it has no other ink
