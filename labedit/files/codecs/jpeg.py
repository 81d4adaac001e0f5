"""JPEG. libvips codes the pixels; the segments round them are read and written here."""

import io
import struct
from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import dataclass, field
from typing import BinaryIO

import numpy as np

from labedit.color.cie import Array
from labedit.errors import InputError
from labedit.files import vips
from labedit.files.codecs import Job, Piece, decode_text
from labedit.files.metadata import Metadata, exif, ifd, photoshop, xmp
from labedit.files.source import Decoded, Source, cut_short, upright_size

_APP0, _APP1, _APP2, _APP13, _COMMENT, _SCAN, _END = 0xE0, 0xE1, 0xE2, 0xED, 0xFE, 0xDA, 0xD9
_FRAMES = set(range(0xC0, 0xD0)) - {0xC4, 0xC8, 0xCC}
_PROGRESSIVE = (0xC2, 0xCA)
_ICC_PREFIX = b"ICC_PROFILE\0"
_ROOM = 65_500
_ADOBE, _APPLICATIONS = 0xEE, range(0xE0, 0xF0)
_END_MARKER = bytes([0xFF, _END])


@dataclass
class _Header:
    width: int = 0
    height: int = 0
    precision: int = 8
    progressive: bool = False
    length: int = 0
    segments: list[tuple[int, bytes]] = field(default_factory=list)

    def find(self, marker: int, prefix: bytes = b"") -> list[bytes]:
        return [
            data[len(prefix) :] for each, data in self.segments if each == marker and data.startswith(prefix)
        ]

    def exif(self) -> bytes:
        return b"".join(self.find(_APP1, exif.PREFIX))


def _header(file: BinaryIO) -> _Header:
    header, previous = _Header(), b""
    file.seek(2)
    while byte := file.read(1):
        marker, is_marker, previous = byte[0], previous == b"\xff", byte
        if not is_marker or marker in (0, 1, 0xFF) or 0xD0 <= marker <= 0xD8:
            continue
        length = max(int.from_bytes(file.read(2)) - 2, 0)
        if marker == _END or len(data := file.read(length)) < length:
            break
        if marker in _FRAMES:
            header.precision, header.height, header.width = struct.unpack_from(">BHH", data)
            header.progressive = marker in _PROGRESSIVE
        header.segments.append((marker, data))
        if marker == _SCAN:
            header.length = file.tell()
            return header
    raise cut_short()


def size(source: Source) -> tuple[int, int]:
    with source.open() as file:
        header = _header(file)
    return upright_size(header.width, header.height, exif.take(header.exif(), Metadata()))


def read_metadata(file: BinaryIO) -> Metadata:
    return _metadata(_header(file))[0]


def decode(source: Source) -> Decoded:
    with source.open() as file:
        header = _header(file)
    source.admit(header.width, header.height)
    if header.precision != 8:
        raise InputError(f"is a {header.precision}-bit JPEG, which cannot be read; convert it to TIFF")
    metadata, orientation = _metadata(header)
    samples = _samples(source, header)
    return Decoded(
        samples,
        model="cmyk" if samples.shape[2] == 4 else "rgb",
        orientation=orientation,
        icc=b"".join(part[2:] for part in sorted(header.find(_APP2, _ICC_PREFIX), key=lambda part: part[:1])),
        assumed=exif.declared_profile(metadata.get("exif")),
        metadata=metadata,
        notices=_extras(header, metadata),
    )


def _samples(source: Source, header: _Header) -> Array:
    """libjpeg only warns of missing or garbled data, and fills it in, so every warning is taken as an error."""
    longer, shorter = max(header.width, header.height), min(header.width, header.height)
    shrink = next((n for n in (8, 4, 2) if longer // n >= (source.at_least or longer) and shorter >= n), 1)
    opening = _tidied(header)
    with source.open() as file:
        file.seek(header.length)
        data = opening + file.read()
    ends = data.rfind(_END_MARKER, len(opening)) >= 0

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
        scan = data[: data.find(_END_MARKER, len(opening))] if ends else data.rstrip(b"\0")
        with suppress(vips.Error):
            samples, again = (load(scan + filling * 64 + _END_MARKER) for filling in (b"\0", b"\x6d"))
            if np.array_equal(samples[-16:], again[-16:]):
                return samples
    raise cut_short()


def _tidied(header: _Header) -> bytes:
    """The header without the metadata, and without the harmless flaws that libjpeg also warns of."""
    segments = [(_APP0, _jfif(None))] if header.find(_APP0, b"JFIF\0") else []
    for marker, body in header.segments:
        if marker == _SCAN and not header.progressive:
            segments.append((marker, body[:-3] + b"\0\x3f\0"))  # some phones leave these zero
        elif marker == _ADOBE or marker not in _APPLICATIONS:
            segments.append((marker, body))
    return _opening(segments)


def _opening(segments: Iterable[tuple[int, bytes]]) -> bytes:
    return b"\xff\xd8" + b"".join(
        struct.pack(">BBH", 0xFF, marker, len(body) + 2) + body for marker, body in segments
    )


def _jfif(resolution: tuple[float, float] | None) -> bytes:
    x, y = (min(max(round(each), 1), 65535) for each in resolution or (1, 1))
    return struct.pack(">5sHBHH2x", b"JFIF", 0x0102, bool(resolution), x, y)


def _metadata(header: _Header) -> tuple[Metadata, int]:
    metadata = Metadata()
    orientation = exif.take(header.exif(), metadata)
    photoshop.take(b"".join(header.find(_APP13, photoshop.PREFIX)), metadata)
    for jfif in header.find(_APP0, b"JFIF\0")[:1]:
        unit, x, y = struct.unpack_from(">2xBHH", jfif.ljust(7, b"\0"))
        if unit in (1, 2) and x and y:
            metadata.setdefault("resolution", (x, y) if unit == 1 else (x * 2.54, y * 2.54))
    if packets := xmp.from_segments(header.find(_APP1)):
        metadata["xmp"] = packets
    if comments := header.find(_COMMENT):
        metadata["text"] = tuple(("Comment", decode_text(each.rstrip(b"\0"))) for each in comments)
    return metadata, orientation


def _extras(header: _Header, metadata: Metadata) -> list[str]:
    """A line for each thing that follows the main picture in the file."""
    packet, notices = metadata.get("xmp", (b"",))[0], []
    if b"hdrgm:Version" in packet or header.find(_APP2, b"urn:iso:std:iso:ts:21496"):
        notices.append("its HDR gain map is not kept; the standard-range picture is used")
    elif header.find(_APP2, b"MPF\0") and _has_further_pictures(header.find(_APP2, b"MPF\0")[0]):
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


def encode(job: Job) -> Iterator[Piece]:
    data = memoryview(vips.save("jpeg", job.pixels, None, Q=job.quality, subsample_mode="off"))
    yield _opening(_segments(job))
    yield data[4 + int.from_bytes(data[4:6]) :] if data[3] == _APP0 else data[2:]


def _segments(job: Job) -> Iterator[tuple[int, bytes]]:
    metadata = job.metadata
    yield _APP0, _jfif(metadata.get("resolution"))
    if block := exif.block(metadata, job.notices):
        yield _APP1, exif.PREFIX + block
    for packet in metadata.get("xmp", ()):
        if not (segments := xmp.to_segments(packet)):
            job.notices.append("its XMP is left out, since it cannot be divided into JPEG's 64 kB segments")
        yield from ((_APP1, segment) for segment in segments)
    parts = _divided(job.icc or b"")
    yield from ((_APP2, _ICC_PREFIX + bytes([n + 1, len(parts)]) + part) for n, part in enumerate(parts))
    yield from ((_APP13, photoshop.PREFIX + part) for part in _divided(photoshop.block(metadata)))
    for keyword, text in metadata.get("text", ()):
        if keyword == "Comment":
            yield from ((_COMMENT, part) for part in _divided(text.encode()))


def _divided(data: bytes) -> list[bytes]:
    return [data[start : start + _ROOM] for start in range(0, len(data), _ROOM)]
