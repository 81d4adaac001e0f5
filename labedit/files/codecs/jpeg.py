"""Reading JPEG: the metadata is taken from the segments here, and `jpeg_scans` gives the pixels."""

import io
import struct
from typing import BinaryIO

from labedit.errors import InputError
from labedit.files import jpeg_segments as layout
from labedit.files.codecs import decode_text, extras
from labedit.files.codecs.jpeg_scans import Scans
from labedit.files.metadata import Metadata, exif, ifd, photoshop, xmp
from labedit.files.source import Decoded, Source, upright_size

_INDEX = b"MPF\0"  # of the further pictures that follow the first
# Segments that are kept, or that only describe the old file's coding and previews.
_ORDINARY = (
    *(exif.PREFIX, xmp.NAME, xmp.EXTENSION_PREFIX, layout.ICC_PREFIX, photoshop.PREFIX, _INDEX),
    *(b"JFIF", b"JFXX", b"AVI1", b"AMPF", b"Adobe", b"Ducky"),
)
_MEANINGS = {
    b"FLIR\0": extras.THERMAL,
    b"urn:iso:std:iso:ts:21496": extras.GAIN_MAP,
    b"JP": extras.CREDENTIALS,
}


def size(source: Source) -> tuple[int, int]:
    with source.open() as file:
        header = layout.read_header(file)
    return upright_size(header.width, header.height, exif.take(header.exif(), Metadata()))


def read_metadata(file: BinaryIO) -> Metadata:
    return _metadata(layout.read_header(file))[0]


def decode(source: Source) -> Decoded:
    with source.open() as file:
        header = layout.read_header(file)
        source.admit(header.width, header.height)
        if header.precision != 8:
            raise InputError(f"is a {header.precision}-bit JPEG, which cannot be read; convert it to TIFF")
        scans = Scans(header, file)
    metadata, orientation = _metadata(header)
    metadata["coding"] = tuple(each for each in header.segments if each[0] in (layout.TABLES, *layout.FRAMES))
    notices = _extras(header, metadata, scans.trailer())
    longer, shorter = max(header.width, header.height), min(header.width, header.height)
    shrink = next((n for n in (8, 4, 2) if longer // n >= (source.at_least or longer) and shorter >= n), 1)
    samples = scans.decode(shrink, notices)
    return Decoded(
        samples,
        model="cmyk" if samples.shape[2] == 4 else "rgb",
        orientation=orientation,
        icc=b"".join(
            part[2:]
            for part in sorted(header.find(layout.APP2, layout.ICC_PREFIX), key=lambda part: part[:1])
        ),
        assumed=exif.declared_profile(metadata.get("exif")),
        metadata=metadata,
        notices=notices,
    )


def _metadata(header: layout.Header) -> tuple[Metadata, int]:
    metadata = Metadata()
    orientation = exif.take(header.exif(), metadata)
    photoshop.take(b"".join(header.find(layout.APP13, photoshop.PREFIX)), metadata)
    for jfif in header.find(layout.APP0, b"JFIF\0")[:1]:
        unit, x, y = struct.unpack_from(">2xBHH", jfif.ljust(7, b"\0"))
        if unit in (1, 2) and x and y:
            metadata.setdefault("resolution", (x, y) if unit == 1 else (x * 2.54, y * 2.54))
    # A few programs put XMP under the wrong marker.
    if packets := xmp.from_segments(
        body for marker, body in header.segments if marker in layout.APPLICATIONS
    ):
        metadata["xmp"] = packets
    if comments := header.find(layout.COMMENT):
        metadata["text"] = tuple(("Comment", decode_text(each.rstrip(b"\0"))) for each in comments)
    return metadata, orientation


def _extras(header: layout.Header, metadata: Metadata, trailer: bytearray) -> list[str]:
    """A line for each thing that the file holds besides its picture and metadata."""
    names = [
        next((start for start in _MEANINGS if body.startswith(start)), b"APP%d" % (marker - layout.APP0))
        for marker, body in header.segments
        if marker in layout.APPLICATIONS and not body.startswith(_ORDINARY) and body.strip(b"\0\xff")
    ]
    notices = extras.in_xmp(metadata.get("xmp", (b"",))[0]) + extras.in_parts(names, (), _MEANINGS)
    further = [picture for index in header.find(layout.APP2, _INDEX)[:1] for picture in _listed(index)]
    if extras.GAIN_MAP not in notices and not all(is_preview for is_preview, _ in further):
        notices.append("only its first picture is used, not the other views or maps stored after it")
    listed_end = max(trailer.find(b"\xff\xd8"), 0) + sum(length for _, length in further) if further else 0
    return notices + extras.in_trailer(trailer[listed_end:])


def _listed(index: bytes) -> list[tuple[bool, int]]:
    """For each further picture, whether it is only a preview, as many cameras add; and its length."""
    tags = ifd.Reader(io.BytesIO(index)).exif()
    entries = tags[0][0xB002].data if 0xB002 in tags[0] else b""
    found = (
        struct.unpack_from(tags.order + "II", entries, start) for start in range(16, len(entries) - 7, 16)
    )
    return [(kind >> 16 & 0xFF == 1, length) for kind, length in found]
