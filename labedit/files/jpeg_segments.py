"""The segments in front of a JPEG's coded pixels (ITU-T T.81, annex B)."""

import struct
from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import BinaryIO

from labedit.errors import cut_short

APP0, APP1, APP2, APP13, COMMENT, SCAN, _END = 0xE0, 0xE1, 0xE2, 0xED, 0xFE, 0xDA, 0xD9
FRAMES = set(range(0xC0, 0xD0)) - {0xC4, 0xC8, 0xCC}
_PROGRESSIVE = (0xC2, 0xCA)
ICC_PREFIX = b"ICC_PROFILE\0"
RESTART, TABLES, RESTART_INTERVAL = 0xD0, 0xDB, 0xDD
ADOBE, APPLICATIONS = 0xEE, range(0xE0, 0xF0)
END_MARKER = bytes([0xFF, _END])


@dataclass
class Header:
    width: int = 0
    height: int = 0
    precision: int = 8
    channels: int = 3
    progressive: bool = False
    length: int = 0
    segments: list[tuple[int, bytes]] = field(default_factory=list)

    def find(self, marker: int, prefix: bytes = b"") -> list[bytes]:
        return [
            data[len(prefix) :] for each, data in self.segments if each == marker and data.startswith(prefix)
        ]

    def exif(self) -> bytes:
        return b"".join(self.find(APP1, b"Exif\0\0"))


def read_header(file: BinaryIO) -> Header:
    header, previous = Header(), b""
    file.seek(2)
    while byte := file.read(1):
        marker, is_marker, previous = byte[0], previous == b"\xff", byte
        if not is_marker or marker in (0, 1, 0xFF) or 0xD0 <= marker <= 0xD8:
            continue
        length = max(int.from_bytes(file.read(2)) - 2, 0)
        if marker == _END or len(data := file.read(length)) < length:
            break
        if marker in FRAMES:
            header.precision, header.height, header.width, header.channels = struct.unpack_from(">BHHB", data)
            header.progressive = marker in _PROGRESSIVE
        header.segments.append((marker, data))
        if marker == SCAN:
            header.length = file.tell()
            return header
    raise cut_short()


def opening(segments: Iterable[tuple[int, bytes]]) -> bytes:
    return b"\xff\xd8" + b"".join(
        struct.pack(">BBH", 0xFF, marker, len(body) + 2) + body for marker, body in segments
    )


def jfif(resolution: tuple[float, float] | None) -> bytes:
    x, y = (min(max(round(each), 1), 65535) for each in resolution or (1, 1))
    return struct.pack(">5sHBHH2x", b"JFIF", 0x0102, bool(resolution), x, y)


def tidied(header: Header, file: BinaryIO) -> tuple[bytearray, int]:
    """The file without its metadata, or the harmless flaws that libjpeg warns of; and where its coded pixels start."""
    segments = [(APP0, jfif(None))] if header.find(APP0, b"JFIF\0") else []
    for marker, body in header.segments:
        if marker == SCAN and not header.progressive:
            segments.append((marker, body[:-3] + b"\0\x3f\0"))  # some phones leave these zero
        elif marker == ADOBE or marker not in APPLICATIONS:
            segments.append((marker, body))
    start = opening(segments)
    data = bytearray(len(start) + file.seek(0, 2) - header.length)
    data[: len(start)] = start
    file.seek(header.length)
    file.readinto(memoryview(data)[len(start) :])  # type: ignore[attr-defined]
    return data, len(start)
