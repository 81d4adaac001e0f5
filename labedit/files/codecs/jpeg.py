"""Reading JPEG. libvips decodes the pixels; the metadata is taken from the segments here."""

import io
import struct
from contextlib import suppress
from typing import BinaryIO

import numpy as np

from labedit.color.cie import Array
from labedit.errors import InputError
from labedit.files import vips
from labedit.files.codecs import decode_text, jpeg_segments as layout
from labedit.files.metadata import Metadata, exif, ifd, photoshop, xmp
from labedit.files.source import Decoded, Source, cut_short, upright_size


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
    metadata, orientation = _metadata(header)
    samples = _samples(source, header)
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
        notices=_extras(header, metadata),
    )


def _samples(source: Source, header: layout.Header) -> Array:
    """libjpeg only warns of missing or garbled data, and fills it in, so every warning is taken as an error."""
    longer, shorter = max(header.width, header.height), min(header.width, header.height)
    shrink = next((n for n in (8, 4, 2) if longer // n >= (source.at_least or longer) and shorter >= n), 1)
    opening = _tidied(header)
    with source.open() as file:
        file.seek(header.length)
        data = opening + file.read()
    ends = data.rfind(layout.END_MARKER, len(opening)) >= 0

    def load(data: bytes, fail_on: str = "warning") -> Array:
        return vips.to_array(vips.load("jpeg", data, shrink=shrink, fail_on=fail_on, unlimited=True))

    if ends:
        try:
            samples = load(data)
        except vips.Error as error:
            if header.progressive and "extraneous bytes before marker 0xd9" in error.detail:
                return load(data, "error")
            raise (cut_short() if "premature end" in error.detail else error) from None
        # libvips overlooks warnings from the last eight rows, where missing data would show as mid grey.
        if header.progressive or not np.isin(samples[-1, -1], (127, 128)).all():
            return samples
        del samples
    if not header.progressive:
        # The scan is whole, even without its end marker, if what comes after it makes no difference.
        scan = data[: data.find(layout.END_MARKER, len(opening))] if ends else data.rstrip(b"\0")
        with suppress(vips.Error):
            samples, again = (load(scan + filling * 64 + layout.END_MARKER) for filling in (b"\0", b"\x6d"))
            if np.array_equal(samples[-16:], again[-16:]):
                return samples
    raise cut_short()


def _tidied(header: layout.Header) -> bytes:
    """The header without the metadata, and without the harmless flaws that libjpeg also warns of."""
    segments = [(layout.APP0, layout.jfif(None))] if header.find(layout.APP0, b"JFIF\0") else []
    for marker, body in header.segments:
        if marker == layout.SCAN and not header.progressive:
            segments.append((marker, body[:-3] + b"\0\x3f\0"))  # some phones leave these zero
        elif marker == layout.ADOBE or marker not in layout.APPLICATIONS:
            segments.append((marker, body))
    return layout.opening(segments)


def _metadata(header: layout.Header) -> tuple[Metadata, int]:
    metadata = Metadata()
    orientation = exif.take(header.exif(), metadata)
    photoshop.take(b"".join(header.find(layout.APP13, photoshop.PREFIX)), metadata)
    for jfif in header.find(layout.APP0, b"JFIF\0")[:1]:
        unit, x, y = struct.unpack_from(">2xBHH", jfif.ljust(7, b"\0"))
        if unit in (1, 2) and x and y:
            metadata.setdefault("resolution", (x, y) if unit == 1 else (x * 2.54, y * 2.54))
    if packets := xmp.from_segments(header.find(layout.APP1)):
        metadata["xmp"] = packets
    if comments := header.find(layout.COMMENT):
        metadata["text"] = tuple(("Comment", decode_text(each.rstrip(b"\0"))) for each in comments)
    return metadata, orientation


def _extras(header: layout.Header, metadata: Metadata) -> list[str]:
    """A line for each thing that follows the main picture in the file."""
    packet, notices = metadata.get("xmp", (b"",))[0], []
    if b"hdrgm:Version" in packet or header.find(layout.APP2, b"urn:iso:std:iso:ts:21496"):
        notices.append("its HDR gain map is not kept; the standard-range picture is used")
    elif header.find(layout.APP2, b"MPF\0") and _has_further_pictures(header.find(layout.APP2, b"MPF\0")[0]):
        notices.append("only its first picture is used, not the other views or maps stored after it")
    if any(
        name + flag in packet
        for name in (b":MotionPhoto", b":MicroVideo")
        for flag in (b'="1', b"='1", b">1")
    ):
        notices.append("the video of this motion photo is not kept")
    return notices


def _has_further_pictures(index: bytes) -> bool:
    """Whether a multi-picture index lists more than the previews that many cameras add."""
    tags = ifd.Reader(io.BytesIO(index)).exif()
    entries = tags[0][0xB002].data if 0xB002 in tags[0] else b""
    kinds = [
        struct.unpack_from(tags.order + "I", entries, start)[0] for start in range(16, len(entries) - 3, 16)
    ]
    return any(kind >> 16 & 0xFF != 1 for kind in kinds)
