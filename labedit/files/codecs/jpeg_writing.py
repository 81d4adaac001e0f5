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
from labedit.files.codecs import Buffer, EncodeRequest, jpeg_gain_maps
from labedit.files.jpeg_segments import APP0, APP1, APP2, APP13, APP14, APP_MARKERS, DRI, RST0, SOS
from labedit.files.metadata import exif, photoshop, xmp
from labedit.files.metadata.ifd import Exif
from labedit.threads import parallel_map

_MAX_SEGMENT_BYTES = 65_500  # after any prefix
_MAX_INTERVAL = 65_535  # blocks of 8 x 8 pixels between two restart markers
_MAX_BAND_ROWS = 384  # for a picture that needs several bands

_Coded = tuple[list[jpeg_segments.Segment], list[Buffer]]  # the tables and headers, and the rest of the file


def encode(job: EncodeRequest) -> Iterator[Buffer]:
    coding, scan = _encode_with_tables(job) if job.coding else _encode_in_bands(job)
    segments = list(_metadata_segments(job))
    if job.gain_map:
        length = len(jpeg_segments.pack_header(coding)) - len(jpeg_segments.SOI_MARKER) + sum(map(len, scan))
        segments += jpeg_gain_maps.index_segments(job.gain_map, segments, length)
    yield jpeg_segments.pack_header([*segments, *coding])
    yield from scan
    yield job.gain_map


def band_height(height: int, width: int) -> int:
    """Return the rows in a band. It depends on the size alone, so a file is the same on any number of cores."""
    block_rows, max_block_rows = ceil(height / 8), _MAX_INTERVAL // ceil(width / 8)
    if block_rows <= max_block_rows:
        return block_rows * 8
    count = ceil(block_rows / min(max_block_rows, _MAX_BAND_ROWS // 8) / 4) * 4  # fours divide among cores
    return ceil(block_rows / count) * 8


def _encode_with_tables(job: EncodeRequest) -> _Coded:
    from labedit.files.codecs.jpeg_recoding import encode_like

    data = encode_like(job.pixels, job.coding, job.notices)
    header = jpeg_segments.read_header(io.BytesIO(data))
    return [each for each in header.segments if each[0] not in APP_MARKERS], [
        memoryview(data)[header.length :]
    ]


def _encode_in_bands(job: EncodeRequest) -> _Coded:
    height, width, channels = job.pixels.shape
    block_columns, rows = ceil(width / 8), height if job.optimizes else band_height(height, width)
    get_rows = job.rows or job.pixels.__getitem__

    def encode_band(top: int) -> bytes:
        # The standard Huffman tables are the same for every band; optimised ones would not be.
        band = np.ascontiguousarray(get_rows(slice(top, top + rows)))
        if channels == 4:  # inverted, as Photoshop stores inks and all others expect them
            return imagecodecs.jpeg8_encode(
                ~band, job.quality, colorspace="cmyk", outcolorspace="cmyk", optimize=job.optimizes
            )
        samples = band if channels == 3 else band[..., 0]
        return imagecodecs.jpeg8_encode(samples, job.quality, subsampling="444", optimize=job.optimizes)

    bands = parallel_map(encode_band, range(0, height, rows))
    header, segments = jpeg_segments.read_header(io.BytesIO(bands[0])), list[jpeg_segments.Segment]()
    for marker, body in header.segments:
        if marker in jpeg_segments.SOF_MARKERS:
            body = body[:1] + struct.pack(">H", height) + body[3:]
        if marker == SOS and len(bands) > 1:
            segments.append((DRI, struct.pack(">H", rows // 8 * block_columns)))
        if marker not in APP_MARKERS or marker == APP14:  # Adobe's, which says that it is CMYK
            segments.append((marker, body))
    scan: list[Buffer] = []
    for index, band in enumerate(bands):
        ending = bytes([0xFF, RST0 + index % 8]) if index + 1 < len(bands) else jpeg_segments.EOI_MARKER
        scan += [memoryview(band)[header.length : -2], ending]
    return segments, scan


def _metadata_segments(job: EncodeRequest) -> Iterator[jpeg_segments.Segment]:
    metadata = jpeg_gain_maps.declare(job.metadata, job.gain_map) if job.gain_map else job.metadata
    if not (is_cmyk := job.pixels.shape[2] == 4):  # JFIF allows only grey and YCbCr
        yield APP0, jpeg_segments.pack_jfif(metadata.get("resolution"))
    if "exif" in metadata or (is_cmyk and "resolution" in metadata):
        metadata = {**metadata, "exif": exif.complete_for_jpeg(metadata.get("exif", Exif()))}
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
