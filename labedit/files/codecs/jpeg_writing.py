"""Writing JPEG. Bands of rows are encoded on several threads, and joined by restart markers.

The libjpeg-turbo in imagecodecs gives the same pixels as libvips, in three quarters of the time.
"""

import io
import struct
from collections.abc import Iterator
from math import ceil

import imagecodecs
import numpy as np

from labedit.files import jpeg_segments
from labedit.files.codecs import Buffer, EncodeRequest
from labedit.files.jpeg_segments import APP0, APP1, APP2, APP13, APP_MARKERS, DRI, RST0, SOS
from labedit.files.metadata import exif, photoshop, xmp
from labedit.threads import parallel_map

_MAX_SEGMENT_BYTES = 65_500  # after any prefix
_MAX_INTERVAL = 65_535  # blocks of 8 x 8 pixels between two restart markers
_MAX_BAND_ROWS = 384  # for a picture that needs several bands


def encode(job: EncodeRequest) -> Iterator[Buffer]:
    return _encode_with_tables(job) if job.coding else _encode_in_bands(job)


def band_height(height: int, width: int) -> int:
    """Return the rows in a band. It depends on the size alone, so a file is the same on any number of cores."""
    block_rows, max_block_rows = ceil(height / 8), _MAX_INTERVAL // ceil(width / 8)
    if block_rows <= max_block_rows:
        return block_rows * 8
    count = ceil(block_rows / min(max_block_rows, _MAX_BAND_ROWS // 8) / 4) * 4  # fours divide among cores
    return ceil(block_rows / count) * 8


def _encode_with_tables(job: EncodeRequest) -> Iterator[Buffer]:
    from labedit.files.codecs.jpeg_recoding import encode_like

    data = encode_like(job.pixels, job.coding, job.notices)
    header = jpeg_segments.read_header(io.BytesIO(data))
    coding = [each for each in header.segments if each[0] not in APP_MARKERS]
    yield jpeg_segments.pack_header([*_metadata_segments(job), *coding])
    yield memoryview(data)[header.length :]


def _encode_in_bands(job: EncodeRequest) -> Iterator[Buffer]:
    height, width, channels = job.pixels.shape
    block_columns, rows = ceil(width / 8), band_height(height, width)
    get_rows = job.rows or job.pixels.__getitem__

    def encode_band(top: int) -> bytes:
        # The standard Huffman tables are the same for every band; optimised ones would not be.
        band = np.ascontiguousarray(get_rows(slice(top, top + rows)))
        samples = band if channels == 3 else band[..., 0]
        return imagecodecs.jpeg8_encode(samples, job.quality, subsampling="444", optimize=False)

    bands = parallel_map(encode_band, range(0, height, rows))
    header, segments = jpeg_segments.read_header(io.BytesIO(bands[0])), list(_metadata_segments(job))
    for marker, body in header.segments:
        if marker in jpeg_segments.SOF_MARKERS:
            body = body[:1] + struct.pack(">H", height) + body[3:]
        if marker == SOS and len(bands) > 1:
            segments.append((DRI, struct.pack(">H", rows // 8 * block_columns)))
        if marker not in APP_MARKERS:
            segments.append((marker, body))
    yield jpeg_segments.pack_header(segments)
    for index, band in enumerate(bands):
        yield memoryview(band)[header.length : -2]
        yield bytes([0xFF, RST0 + index % 8]) if index + 1 < len(bands) else jpeg_segments.EOI_MARKER


def _metadata_segments(job: EncodeRequest) -> Iterator[jpeg_segments.Segment]:
    metadata = job.metadata
    yield APP0, jpeg_segments.pack_jfif(metadata.get("resolution"))
    if block := exif.encode(metadata, job.notices):
        yield APP1, exif.PREFIX + block
    for packet in metadata.get("xmp", ()):
        if not (segments := xmp.to_segments(packet)):
            job.notices.append("its XMP is left out, since it cannot be divided into JPEG's 64 kB segments")
        yield from ((APP1, segment) for segment in segments)
    parts = _split(job.icc or b"")
    for number, part in enumerate(parts, 1):
        yield APP2, jpeg_segments.ICC_PREFIX + bytes([number, len(parts)]) + part
    yield from ((APP13, photoshop.PREFIX + part) for part in _split(photoshop.encode(metadata)))
    for keyword, text in metadata.get("text", ()):
        if keyword == "Comment":
            yield from ((jpeg_segments.COMMENT, part) for part in _split(text.encode()))


def _split(data: bytes) -> list[bytes]:
    return [data[start : start + _MAX_SEGMENT_BYTES] for start in range(0, len(data), _MAX_SEGMENT_BYTES)]
