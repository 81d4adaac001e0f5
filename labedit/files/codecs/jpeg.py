"""JPEG. libvips codes the pixels; the segments round them are read and written here."""

import io
import struct
import threading
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import BinaryIO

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

# libjpeg only warns of missing or garbled data, and fills it in. These warnings cost no pixels.
_HARMLESS = (
    "extraneous bytes",
    "Invalid SOS",
    "JFIF revision",
    "Adobe color transform",
    "ICC",
    "EXIF",
    "exif",
)
_diagnosing = threading.Lock()


@dataclass
class _Header:
    width: int = 0
    height: int = 0
    precision: int = 8
    progressive: bool = False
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
        if marker == _SCAN:
            return header
        length = max(int.from_bytes(file.read(2)) - 2, 0)
        if marker == _END or len(data := file.read(length)) < length:
            break
        if marker in _FRAMES:
            header.precision, header.height, header.width = struct.unpack_from(">BHH", data)
            header.progressive = marker in _PROGRESSIVE
        header.segments.append((marker, data))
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
    notices = _extras(header, metadata)
    samples = _samples(source, header, notices)
    return Decoded(
        samples,
        model="cmyk" if samples.shape[2] == 4 else "rgb",
        orientation=orientation,
        icc=b"".join(part[2:] for part in sorted(header.find(_APP2, _ICC_PREFIX), key=lambda part: part[:1])),
        assumed=exif.declared_profile(metadata.get("exif")),
        metadata=metadata,
        notices=notices,
    )


def _samples(source: Source, header: _Header, notices: list[str]) -> Array:
    longer, shorter = max(header.width, header.height), min(header.width, header.height)
    wanted = source.at_least or longer
    shrink = next((n for n in (8, 4, 2) if longer // n >= wanted and shorter >= n), 1)

    def load(data: bytes, fail_on: str) -> Array:
        return vips.to_array(vips.load("jpeg", data, shrink=shrink, fail_on=fail_on, unlimited=True))

    try:
        return load(source.data, "warning")
    except vips.Error:
        pass
    # libvips has one message buffer for all threads, so the cause is sought again in turn. With the end
    # marker supplied, a one-scan file that lacks only that is whole.
    with _diagnosing:
        try:
            return load(source.data + (b"" if header.progressive else bytes([0xFF, _END])), "warning")
        except vips.Error as error:
            cause = error.detail
            if "premature end" in cause.lower() or "marker 0xd9 instead" in cause:
                raise cut_short() from None
            if not any(warning in cause for warning in _HARMLESS):
                raise
    if "extraneous bytes" in cause:
        notices.append("has stray bytes in its JPEG data; check the picture for damage")
    samples = load(source.data, "error")
    # libjpeg reports only its first warning, so missing data shows now only as the grey put in its place.
    if (samples[-1] == 128).all() and not (samples[0] == 128).all():
        raise cut_short()
    return samples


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
    yield data[:2]
    for marker, body in _segments(job):
        yield struct.pack(">BBH", 0xFF, marker, len(body) + 2) + body
    yield data[4 + int.from_bytes(data[4:6]) :] if data[3] == _APP0 else data[2:]


def _segments(job: Job) -> Iterator[tuple[int, bytes]]:
    metadata = job.metadata
    x, y = (min(max(round(each), 1), 65535) for each in metadata.get("resolution", (1, 1)))
    yield _APP0, struct.pack(">5sHBHH2x", b"JFIF", 0x0102, "resolution" in metadata, x, y)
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
