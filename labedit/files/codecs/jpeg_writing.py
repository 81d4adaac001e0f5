"""Writing JPEG. Bands of rows are coded on several threads, and restart markers join them.

The libjpeg-turbo in imagecodecs gives the same pixels as libvips, in three quarters of the time.
"""

import io
import struct
from collections.abc import Iterator

import imagecodecs
import numpy as np

from labedit.files import jpeg_segments as layout
from labedit.files.codecs import Job, Piece
from labedit.files.metadata import exif, photoshop, xmp
from labedit.threads import in_parallel

_ROOM = 65_500  # in a segment, after any prefix
_MOST_BLOCKS = 65_535  # of 8 x 8 pixels, between two restart markers
_BAND = 384  # rows, at most, of a picture that needs several


def encode(job: Job) -> Iterator[Piece]:
    return _like_another(job) if job.coding else _in_bands(job)


def band_height(height: int, width: int) -> int:
    """It goes by the size alone, so that a file is the same on any number of cores."""
    down, most = -(-height // 8), _MOST_BLOCKS // -(-width // 8)
    if down <= most:
        return down * 8
    count = -(-down // min(most, _BAND // 8) // 4) * 4  # fours share evenly among cores
    return -(-down // count) * 8


def _like_another(job: Job) -> Iterator[Piece]:
    from labedit.files.codecs.jpeg_recoding import encode_like

    data = encode_like(job.pixels, job.coding, job.notices)
    header = layout.read_header(io.BytesIO(data))
    yield layout.opening(
        [*_segments(job), *(each for each in header.segments if each[0] not in layout.APPLICATIONS)]
    )
    yield memoryview(data)[header.length :]


def _in_bands(job: Job) -> Iterator[Piece]:
    height, width, channels = job.pixels.shape
    across, rows = -(-width // 8), band_height(height, width)
    rows_of = job.rows or job.pixels.__getitem__

    def code(top: int) -> bytes:
        # The standard Huffman tables are the same for every band; optimised ones would not be.
        band = np.ascontiguousarray(rows_of(slice(top, top + rows)))
        return imagecodecs.jpeg8_encode(
            band if channels == 3 else band[..., 0], job.quality, subsampling="444", optimize=False
        )

    bands = in_parallel(code, range(0, height, rows))
    header, segments = layout.read_header(io.BytesIO(bands[0])), list(_segments(job))
    for marker, body in header.segments:
        if marker in layout.FRAMES:
            body = body[:1] + struct.pack(">H", height) + body[3:]
        if marker == layout.SCAN and len(bands) > 1:
            segments.append((layout.RESTART_INTERVAL, struct.pack(">H", rows // 8 * across)))
        if marker not in layout.APPLICATIONS:
            segments.append((marker, body))
    yield layout.opening(segments)
    for index, band in enumerate(bands):
        yield memoryview(band)[header.length : -2]
        yield bytes([0xFF, layout.RESTART + index % 8]) if index + 1 < len(bands) else layout.END_MARKER


def _segments(job: Job) -> Iterator[tuple[int, bytes]]:
    metadata = job.metadata
    yield layout.APP0, layout.jfif(metadata.get("resolution"))
    if block := exif.block(metadata, job.notices):
        yield layout.APP1, exif.PREFIX + block
    for packet in metadata.get("xmp", ()):
        if not (segments := xmp.to_segments(packet)):
            job.notices.append("its XMP is left out, since it cannot be divided into JPEG's 64 kB segments")
        yield from ((layout.APP1, segment) for segment in segments)
    parts = _divided(job.icc or b"")
    yield from (
        (layout.APP2, layout.ICC_PREFIX + bytes([n + 1, len(parts)]) + part) for n, part in enumerate(parts)
    )
    yield from ((layout.APP13, photoshop.PREFIX + part) for part in _divided(photoshop.block(metadata)))
    for keyword, text in metadata.get("text", ()):
        if keyword == "Comment":
            yield from ((layout.COMMENT, part) for part in _divided(text.encode()))


def _divided(data: bytes) -> list[bytes]:
    return [data[start : start + _ROOM] for start in range(0, len(data), _ROOM)]
