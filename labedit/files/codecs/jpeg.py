"""Reading JPEG. The metadata is read from the segments here, and `jpeg_scans` decodes the pixels."""

import struct
from typing import BinaryIO

from labedit.errors import InputError
from labedit.files import jpeg_segments
from labedit.files.codecs import decode_text, jpeg_gain_maps, losses
from labedit.files.codecs.jpeg_scans import Scans
from labedit.files.jpeg_segments import APP0, APP2, APP13, APP_MARKERS, DQT, SOF_MARKERS, Header
from labedit.files.metadata import Metadata, exif, photoshop, xmp
from labedit.files.source import Decoded, Source, upright_size

# Segments that are kept, or that only describe the old file's coding and previews.
_KNOWN = (
    *(exif.PREFIX, xmp.NAME, xmp.EXTENSION_PREFIX, jpeg_segments.ICC_PREFIX, photoshop.PREFIX),
    *(jpeg_gain_maps.MPF_PREFIX, jpeg_gain_maps.ISO_PREFIX),
    *(b"JFIF", b"JFXX", b"AVI1", b"AMPF", b"Adobe", b"Ducky"),
)
_NOTICES = {b"FLIR\0": losses.THERMAL, b"JP": losses.CREDENTIALS}


def size(source: Source) -> tuple[int, int]:
    with source.open() as file:
        header = jpeg_segments.read_header(file)
    return upright_size(header.width, header.height, exif.read_into(header.exif(), Metadata()))


def read_metadata(file: BinaryIO) -> Metadata:
    return _parse_metadata(jpeg_segments.read_header(file))[0]


def decode(source: Source) -> Decoded:
    with source.open() as file:
        header = jpeg_segments.read_header(file)
        source.check_size(header.width, header.height)
        if header.precision != 8:
            raise InputError(f"is a {header.precision}-bit JPEG, which cannot be read; convert it to TIFF")
        longer, shorter = max(header.width, header.height), min(header.width, header.height)
        shrinks = (n for n in (8, 4, 2) if longer // n >= (source.min_side or longer) and shorter >= n)
        scans = Scans(header, file, next(shrinks, 1))
    metadata, orientation = _parse_metadata(header)
    coding_markers = (DQT, *SOF_MARKERS)
    metadata["coding"] = tuple(each for each in header.segments if each[0] in coding_markers)
    trailer = scans.trailer()
    span = jpeg_gain_maps.find(trailer)
    notices = _loss_notices(header, metadata, trailer, span is not None)
    unfilled = scans.unfilled() if source.defers else None
    samples = scans.decode(notices) if unfilled is None else unfilled
    icc_parts = sorted(header.find(APP2, jpeg_segments.ICC_PREFIX), key=lambda part: part[:1])
    return Decoded(
        samples,
        model="cmyk" if samples.shape[2] == 4 else "rgb",
        orientation=orientation,
        icc=b"".join(part[2:] for part in icc_parts),
        default_profile=exif.declared_profile(metadata.get("exif")),
        metadata=metadata,
        notices=notices,
        gain_map=bytes(trailer[span]) if span else b"",
        deferred=None if unfilled is None else scans,
    )


def _parse_metadata(header: Header) -> tuple[Metadata, int]:
    metadata = Metadata()
    orientation = exif.read_into(header.exif(), metadata)
    photoshop.read_into(b"".join(header.find(APP13, photoshop.PREFIX)), metadata)
    for jfif in header.find(APP0, b"JFIF\0")[:1]:
        unit, x, y = struct.unpack_from(">2xBHH", jfif.ljust(7, b"\0"))
        if unit in (1, 2) and x and y:
            metadata.setdefault("resolution", (x, y) if unit == 1 else (x * 2.54, y * 2.54))
    # A few programs put XMP under the wrong marker.
    if packets := xmp.from_segments(body for marker, body in header.segments if marker in APP_MARKERS):
        metadata["xmp"] = packets
    if comments := header.find(jpeg_segments.COMMENT):
        metadata["text"] = tuple(("Comment", decode_text(each.rstrip(b"\0"))) for each in comments)
    return metadata, orientation


def _loss_notices(header: Header, metadata: Metadata, trailer: bytearray, has_gain_map: bool) -> list[str]:
    """Return a notice for each thing that the file holds besides its picture and metadata."""
    names = [
        next((start for start in _NOTICES if body.startswith(start)), b"APP%d" % (marker - APP0))
        for marker, body in header.segments
        if marker in APP_MARKERS and not body.startswith(_KNOWN) and body.strip(b"\0\xff")
    ]
    notices = losses.xmp_notices(metadata.get("xmp", (b"",))[0]) + losses.part_notices(names, (), _NOTICES)
    further = jpeg_gain_maps.listed_pictures(header)
    is_declared = losses.GAIN_MAP in notices or bool(header.find(APP2, jpeg_gain_maps.ISO_PREFIX))
    notices = [each for each in notices if each != losses.GAIN_MAP]
    if is_declared and not has_gain_map:
        notices.append(losses.GAIN_MAP)
    if sum(not each.is_preview for each in further) > (is_declared or has_gain_map):
        notices.append("only its first picture is used, not the other views or maps stored after it")
    listed_end = max(trailer.find(b"\xff\xd8"), 0) + sum(each.length for each in further) if further else 0
    return notices + losses.trailer_notices(trailer[listed_end:])
