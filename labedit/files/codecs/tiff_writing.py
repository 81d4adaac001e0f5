"""Writing TIFF: the tags, then the rows.

Neither libvips nor tifffile writes EXIF into a TIFF, and a TIFF's tags are the same structure as EXIF's.
"""

from collections.abc import Callable, Iterable, Iterator
from itertools import accumulate

import imagecodecs
import numpy as np

from labedit.color.cie import Array
from labedit.files.bands import band_slices
from labedit.files.codecs import Buffer, EncodeRequest
from labedit.files.metadata import exif, geotiff, ifd, photoshop
from labedit.files.metadata.ifd import LONG, LONG8, SHORT, Value
from labedit.files.metadata.tags import Tag
from labedit.threads import parallel_map

_CLASSIC_LIMIT = 2**32 - 2**27  # bytes of pixels, leaving room for the tags; beyond it, BigTIFF
_COMPRESSIONS: dict[str, tuple[int, Callable[[bytes], bytes]]] = {
    "none": (1, bytes),
    "deflate": (8, lambda data: imagecodecs.deflate_encode(data)),  # each codec loads when it is first named
    "lzw": (5, lambda data: imagecodecs.lzw_encode(data)),
    "zstd": (50000, lambda data: imagecodecs.zstd_encode(data)),
}


def encode(job: EncodeRequest) -> Iterator[Buffer]:
    height, width, channels = job.pixels.shape
    strips = band_slices(height, width)
    tags = _make_tags(job, rows_per_strip=strips[0].stop)

    def encode_strip(rows: slice) -> bytes:
        samples = _to_signed_lab(job.pixels[rows]) if job.lab else job.pixels[rows]
        if job.alpha is not None:
            samples = np.dstack([samples, job.alpha[rows]])
        if job.compression != "none":
            samples = _apply_predictor(samples)
        data = samples.astype(samples.dtype.newbyteorder(tags.order), copy=False).tobytes()
        return _COMPRESSIONS[job.compression][1](data)

    contents: Iterable[bytes]
    if job.compression == "none":  # the lengths are known, so one strip at a time is enough
        row_size = width * (channels + (job.alpha is not None)) * job.pixels.itemsize
        contents, sizes = map(encode_strip, strips), [(rows.stop - rows.start) * row_size for rows in strips]
    else:
        contents = parallel_map(encode_strip, strips)
        sizes = list(map(len, contents))
    big = sum(sizes) > _CLASSIC_LIMIT

    def header(start: int) -> bytes:
        kind = LONG8 if big else LONG
        offsets = tags.pack(kind, *accumulate(sizes[:-1], initial=start))
        strip_tags = {Tag.STRIP_OFFSETS: offsets, Tag.STRIP_BYTE_COUNTS: tags.pack(kind, *sizes)}
        return ifd.serialize(tags.with_tags(0, strip_tags), big=big)

    start = -(-len(header(0)) // 16) * 16  # rounded up
    yield header(start).ljust(start, b"\0")
    yield from contents


def _make_tags(job: EncodeRequest, rows_per_strip: int) -> ifd.Exif:
    height, width, channels = job.pixels.shape
    samples = channels if job.alpha is None else channels + 1
    metadata, is_float = job.metadata, job.pixels.dtype.kind == "f"
    tags, iptc = exif.complete_for_tiff(metadata.get("exif", ifd.Exif())), metadata.get("iptc", b"")
    padded = iptc + bytes(-len(iptc) % 4)
    photometric = 8 if job.lab else {1: 1, 3: 2, 4: 5}[channels]  # CIELab; grey, RGB or CMYK
    layout: dict[int, Value | None] = {
        Tag.WIDTH: tags.pack(LONG, width),
        Tag.HEIGHT: tags.pack(LONG, height),
        Tag.BITS_PER_SAMPLE: tags.pack(SHORT, *[job.pixels.itemsize * 8] * samples),
        Tag.COMPRESSION: tags.pack(SHORT, _COMPRESSIONS[job.compression][0]),
        Tag.PHOTOMETRIC: tags.pack(SHORT, photometric),
        Tag.SAMPLES_PER_PIXEL: tags.pack(SHORT, samples),
        Tag.ROWS_PER_STRIP: tags.pack(LONG, rows_per_strip),
        Tag.PLANAR_CONFIGURATION: tags.pack(SHORT, 1),  # interleaved
        Tag.PREDICTOR: None if job.compression == "none" else tags.pack(SHORT, 3 if is_float else 2),
        Tag.EXTRA_SAMPLES: None if job.alpha is None else tags.pack(SHORT, 2),  # not premultiplied
        Tag.SAMPLE_FORMAT: tags.pack(SHORT, *[3] * samples) if is_float else None,
        Tag.YCBCR_POSITIONING: None,  # a JPEG's
    }
    blocks = {
        Tag.XMP: Value(ifd.BYTE, b"".join(metadata.get("xmp", ()))),
        Tag.IPTC: Value(LONG, padded),
        Tag.PHOTOSHOP: Value(
            ifd.BYTE, photoshop.with_digest_of(padded, iptc, metadata.get("photoshop", b""))
        ),
        Tag.ICC: Value(ifd.UNDEFINED, job.icc or b""),
    }
    layout |= {tag: value for tag, value in blocks.items() if value.data}
    layout |= geotiff.to_tags(metadata.get("grid", {}), tags.order)
    return tags.with_tags(0, layout | exif.resolution_tags(tags, metadata.get("resolution", (72, 72))))


def _apply_predictor(samples: Array) -> Array:
    """Subtract the pixel to the left, to compress better. Floats are first split into byte planes, highest first."""
    rows, _, channels = samples.shape
    if samples.dtype.kind == "f":
        octets = np.ascontiguousarray(samples, ">f4").view(np.uint8).reshape(rows, -1, 4)
        samples = octets.transpose(0, 2, 1).reshape(rows, -1, channels)
    return np.diff(samples, axis=1, prepend=np.zeros_like(samples[:, :1]))


def _to_signed_lab(pixels: Array) -> Array:
    """Convert to TIFF's CIELab, whose a and b are signed, and at 16 bits count 256 a unit where ICC's count 257."""
    signed = pixels.copy()
    if pixels.dtype == np.uint16:
        signed[..., 1:] = (pixels[..., 1:].astype(np.uint32) * 256 + 128) // 257
    signed[..., 1:] ^= 1 << (pixels.itemsize * 8 - 1)
    return signed
