"""What a file says besides its pixels and profile, in a form that can move between formats."""

from typing import TypedDict

from labedit.files.metadata.ifd import Exif


class Metadata(TypedDict, total=False):
    """The shape of `Photo.metadata`. It stays as it was read; `refreshing` brings it up to date for writing."""

    exif: Exif
    xmp: tuple[bytes, ...]  # the packet, then any extension of it
    iptc: bytes
    photoshop: bytes  # image resources: clipping paths, the copyright flag
    resolution: tuple[float, float]  # pixels per inch
    text: tuple[tuple[str, str], ...]  # PNG's keywords and texts; a JPEG's comment is "Comment"
    size: tuple[int, int]  # as stored, before any turn
