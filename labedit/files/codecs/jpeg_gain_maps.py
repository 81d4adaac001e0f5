"""HDR gain maps in JPEG: Ultra HDR, ISO 21496-1 and Apple's. Each is a second JPEG, which CIPA's MPF index lists."""

import io
import re
import struct
from typing import NamedTuple

import numpy as np

from labedit.color.cie import Array
from labedit.errors import InputError
from labedit.files import jpeg_segments
from labedit.files.jpeg_segments import APP1, APP2, APP_MARKERS, Header, Segment
from labedit.files.metadata import Metadata, ifd, xmp

MPF_PREFIX = b"MPF\0"  # Multi-Picture Format: the index of the pictures that follow the first
ISO_PREFIX = b"urn:iso:std:iso:ts:21496"
APPLE_TYPE = "urn:com:apple:photo:2020:aux:hdrgainmap"

_VERSION, _COUNT, _ENTRIES = 0xB000, 0xB001, 0xB002  # MPF's tags
_QUALITY = 92
_PRIMARY = 0x030000
_ADOBE = "http://ns.adobe.com/hdr-gain-map/1.0/"
_CONTAINER = "http://ns.google.com/photos/1.0/container/"
_PACKET = (
    '<x:xmpmeta xmlns:x="adobe:ns:meta/"><rdf:RDF xmlns:rdf="http://www.w3.org/1999/02/22-rdf-syntax-ns#">'
    '<rdf:Description rdf:about="" {}</rdf:Description></rdf:RDF></x:xmpmeta>'
)
_ITEM = '<rdf:li rdf:parseType="Resource"><Container:Item Item:Mime="image/jpeg" {}/></rdf:li>'


class Listed(NamedTuple):
    """A picture that follows the first."""

    is_preview: bool  # as many cameras add
    length: int


def listed_pictures(header: Header) -> list[Listed]:
    found = []
    for index in header.find(APP2, MPF_PREFIX)[:1]:
        tags = ifd.Reader(io.BytesIO(index)).exif()
        entries = tags[0][_ENTRIES].data if _ENTRIES in tags[0] else b""
        for at in range(16, len(entries) - 7, 16):
            attributes, length = struct.unpack_from(tags.order + "II", entries, at)
            found.append(Listed(attributes >> 16 & 0xFF == 1, length))
    return found


def find(trailer: bytes | bytearray) -> slice | None:
    """Return where a gain map lies in what follows a JPEG. Editors leave the index wrong, so this does not use it."""
    for start in [each.start() for each in re.finditer(rb"\xff\xd8\xff[\xdb\xe0-\xef]", trailer)][:16]:
        try:
            header = jpeg_segments.read_header(io.BytesIO(trailer[start : start + (1 << 20)]))
        except (InputError, struct.error):
            continue
        end = trailer.find(jpeg_segments.EOI_MARKER, start + header.length)
        packet = b"".join(header.find(APP1, xmp.PREFIX))
        is_gain_map = (
            header.find(APP2, ISO_PREFIX) or b"GainMapMax" in packet or APPLE_TYPE.encode() in packet
        )
        if is_gain_map and end > 0 and header.channels in (1, 3):
            return slice(start, end + 2)
    return None


def with_metadata(jpeg: bytes, segments: list[Segment]) -> bytes:
    """Return a JPEG with these segments in place of its own metadata."""
    header = jpeg_segments.read_header(io.BytesIO(jpeg))
    coding = [
        each for each in header.segments if each[0] == jpeg_segments.APP14 or each[0] not in APP_MARKERS
    ]
    kept = [each for each in coding if each[0] != jpeg_segments.COMMENT]
    return jpeg_segments.pack_header([*segments, *kept]) + jpeg[header.length :]


def encode(samples: Array, parameters: list[Segment]) -> bytes:
    """Encode a gain map, with the segments that say how to apply it."""
    import imagecodecs

    jpeg = imagecodecs.jpeg8_encode(np.ascontiguousarray(samples), _QUALITY, subsampling="444", optimize=True)
    return with_metadata(jpeg, parameters)


def parameters(gain_map: bytes) -> list[Segment]:
    """Return the segments that say how to apply a gain map."""
    segments = jpeg_segments.read_header(io.BytesIO(gain_map)).segments
    wanted = xmp.PREFIX, ISO_PREFIX, jpeg_segments.ICC_PREFIX
    return [each for each in segments if each[0] in APP_MARKERS and each[1].startswith(wanted)]


def apple_parameters(heic: bytes) -> list[Segment]:
    """Return such segments for a HEIC's gain map. Older ones have no XMP, and keep their headroom in the maker note."""
    values = {b"Version": b"65536"} | dict(
        re.findall(rb"HDRGainMap(Version|Headroom)(?:>|=[\"'])([\d.]+)", heic)
    )
    description = (
        'xmlns:apdi="http://ns.apple.com/pixeldatainfo/1.0/" xmlns:HDRGainMap="http://ns.apple.com/HDRGainMap/1.0/">'
        f"<apdi:AuxiliaryImageType>{APPLE_TYPE}</apdi:AuxiliaryImageType>"
    )
    for name, value in values.items():
        tag = f"HDRGainMap:HDRGainMap{name.decode()}"
        description += f"<{tag}>{value.decode()}</{tag}>"
    return [(APP1, xmp.PREFIX + _PACKET.format(description).encode())]


def declare(metadata: Metadata, gain_map: bytes) -> Metadata:
    """Return the first picture's metadata with the XMP by which Ultra HDR declares a gain map, if this is one."""
    if not any(_ADOBE.encode() in body for _, body in parameters(gain_map)):
        return metadata
    items = 'Item:Semantic="Primary"', f'Item:Semantic="GainMap" Item:Length="{len(gain_map)}"'
    packet = _PACKET.format(
        f'xmlns:hdrgm="{_ADOBE}" xmlns:Container="{_CONTAINER}" xmlns:Item="{_CONTAINER}item/" hdrgm:Version="1.0">'
        f"<Container:Directory><rdf:Seq>{''.join(map(_ITEM.format, items))}</rdf:Seq></Container:Directory>"
    )
    return {
        **metadata,
        "xmp": (xmp.edit((*metadata.get("xmp", ()), packet.encode()), lambda document: None),),
    }


def index_segments(gain_map: bytes, before: list[Segment], length_after: int) -> list[Segment]:
    """Return the segments that lead to a gain map. They stand after `before`, and ahead of `length_after` bytes."""
    is_iso = any(body.startswith(ISO_PREFIX) for _, body in parameters(gain_map))
    segments = [(APP2, ISO_PREFIX + b":-1\0" + bytes(4))] if is_iso else []  # four bytes of version
    # The index's offsets count from the end of its prefix.
    start = len(jpeg_segments.pack_header([*before, *segments, (APP2, MPF_PREFIX)]))

    def index(length: int) -> bytes:
        entries = struct.pack(">3I4x3I4x", _PRIMARY, length, 0, 0, len(gain_map), length - start)
        tags = {_VERSION: ifd.Value(ifd.UNDEFINED, b"0100"), _COUNT: ifd.Exif(">").pack(ifd.LONG, 2)}
        return ifd.serialize(ifd.Exif(">", {0: tags | {_ENTRIES: ifd.Value(ifd.UNDEFINED, entries)}}))

    return [*segments, (APP2, MPF_PREFIX + index(start + len(index(start)) + length_after))]
