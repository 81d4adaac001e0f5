"""What a file says besides its pixels and profile, in a form that can move between formats."""

from typing import NamedTuple, TypedDict

from labedit.files.metadata.geotiff import Grid
from labedit.files.metadata.ifd import Exif

Segments = tuple[tuple[int, bytes], ...]  # of a JPEG: each one's marker and contents


class Origin(NamedTuple):
    """The file that a photo was read from."""

    codec: str
    pixel_count: int
    depth: int
    modified: int | None  # in nanoseconds; None for a stream


class Metadata(TypedDict, total=False):
    """The shape of `Photo.metadata`. `places` follows turns and resizing; `refreshing` does the rest for writing."""

    exif: Exif
    xmp: tuple[bytes, ...]  # the packet, then any extension of it
    iptc: bytes
    photoshop: bytes  # image resources: clipping paths, the copyright flag
    resolution: tuple[float, float]  # pixels per inch
    text: tuple[tuple[str, str], ...]  # PNG's keywords and texts; a JPEG's comment is "Comment"
    grid: Grid  # its place on a map
    size: tuple[int, int]  # of the picture that the paths and the grid fit; absent once it has been turned
    coding: Segments  # a JPEG's quantisation tables and frame
    lossless: bool  # said of a WebP, which is written lossy unless told
    origin: Origin
