"""The marker segments in front of a JPEG's entropy-coded data (ITU-T T.81, annex B)."""

import struct
from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import BinaryIO

from labedit.errors import truncation_error

Segment = tuple[int, bytes]  # the marker's code, and the contents

APP0, APP1, APP2, APP13, APP14, COMMENT = 0xE0, 0xE1, 0xE2, 0xED, 0xEE, 0xFE
APP_MARKERS = range(0xE0, 0xF0)
SOF_MARKERS = set(range(0xC0, 0xD0)) - {0xC4, 0xC8, 0xCC}  # start of frame
_PROGRESSIVE = (0xC2, 0xCA)
SOI, EOI, SOS = 0xD8, 0xD9, 0xDA  # start of image, end of image, start of scan
RST0, DQT, DRI = 0xD0, 0xDB, 0xDD  # the first restart marker, quantisation tables, restart interval
SOI_MARKER, EOI_MARKER = bytes([0xFF, SOI]), bytes([0xFF, EOI])
ICC_PREFIX = b"ICC_PROFILE\0"


@dataclass
class Header:
    width: int = 0
    height: int = 0
    precision: int = 8
    channels: int = 3
    progressive: bool = False
    length: int = 0  # in bytes, up to the first scan's data
    segments: list[Segment] = field(default_factory=list)

    def find(self, marker: int, prefix: bytes = b"") -> list[bytes]:
        """Return the contents, after `prefix`, of the segments that have this marker and prefix."""
        bodies = (body for each, body in self.segments if each == marker)
        return [body[len(prefix) :] for body in bodies if body.startswith(prefix)]

    def exif(self) -> bytes:
        return b"".join(self.find(APP1, b"Exif\0\0"))


def read_header(file: BinaryIO) -> Header:
    header, previous = Header(), b""
    file.seek(2)
    while byte := file.read(1):
        marker, is_marker = byte[0], previous == b"\xff"
        previous = byte
        if not is_marker or marker in (0, 1, 0xFF) or RST0 <= marker <= SOI:  # none has a segment
            continue
        length = max(int.from_bytes(file.read(2)) - 2, 0)
        data = file.read(length)
        if marker == EOI or len(data) < length:
            break
        if marker in SOF_MARKERS:
            header.precision, header.height, header.width, header.channels = struct.unpack_from(">BHHB", data)
            header.progressive = marker in _PROGRESSIVE
        header.segments.append((marker, data))
        if marker == SOS:
            header.length = file.tell()
            return header
    raise truncation_error()


def pack_header(segments: Iterable[Segment]) -> bytes:
    packed = (struct.pack(">BBH", 0xFF, marker, len(body) + 2) + body for marker, body in segments)
    return SOI_MARKER + b"".join(packed)


def pack_jfif(resolution: tuple[float, float] | None) -> bytes:
    x, y = (min(max(round(each), 1), 65535) for each in resolution or (1, 1))
    return struct.pack(">5sHBHH2x", b"JFIF", 0x0102, bool(resolution), x, y)


def read_normalized(header: Header, file: BinaryIO) -> tuple[bytearray, int]:
    """Return the file without metadata or the harmless flaws that libjpeg warns of, and its first scan's offset."""
    segments = [(APP0, pack_jfif(None))] if header.find(APP0, b"JFIF\0") else []
    for marker, body in header.segments:
        if marker == SOS and not header.progressive:
            segments.append((marker, body[:-3] + b"\0\x3f\0"))  # some phones leave these zero
        elif marker == APP14 or marker not in APP_MARKERS:
            segments.append((marker, body))
    start = pack_header(segments)
    data = bytearray(len(start) + file.seek(0, 2) - header.length)
    data[: len(start)] = start
    file.seek(header.length)
    file.readinto(memoryview(data)[len(start) :])  # type: ignore[attr-defined]
    return data, len(start)
