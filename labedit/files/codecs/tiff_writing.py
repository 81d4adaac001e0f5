"""Writing TIFF: the tags, then the rows.

Neither libvips nor tifffile writes EXIF into a TIFF, and a TIFF's tags are the same structure as EXIF's.
"""

from collections.abc import Callable, Iterable, Iterator
from itertools import accumulate

import imagecodecs
import numpy as np

from labedit.color.cie import Array
from labedit.files.bands import bands
from labedit.files.codecs import Job, Piece
from labedit.files.metadata import exif, geotiff, ifd, photoshop
from labedit.files.metadata.ifd import LONG, LONG8, SHORT, Value
from labedit.threads import in_parallel

_CLASSIC_LIMIT = 2**32 - 2**27  # bytes of pixels, leaving room for the tags; beyond it, BigTIFF
_COMPRESSIONS: dict[str, tuple[int, Callable[[bytes], bytes]]] = {
    "none": (1, bytes),
    "deflate": (8, lambda data: imagecodecs.deflate_encode(data)),  # each codec loads when it is first named
    "lzw": (5, lambda data: imagecodecs.lzw_encode(data)),
    "zstd": (50000, lambda data: imagecodecs.zstd_encode(data)),
}


def encode(job: Job) -> Iterator[Piece]:
    height, width, channels = job.pixels.shape
    strips = bands(height, width)
    tags = _tags(job, rows_per_strip=strips[0].stop)

    def strip(rows: slice) -> bytes:
        samples = _signed_lab(job.pixels[rows]) if job.lab else job.pixels[rows]
        if job.alpha is not None:
            samples = np.dstack([samples, job.alpha[rows]])
        if job.compression != "none":
            samples = _differences(samples)
        data = samples.astype(samples.dtype.newbyteorder(tags.order), copy=False).tobytes()  # type: ignore[arg-type]
        return _COMPRESSIONS[job.compression][1](data)

    contents: Iterable[bytes]
    if job.compression == "none":  # the lengths are known, so one strip at a time is enough
        row_size = width * (channels + (job.alpha is not None)) * job.pixels.itemsize
        contents, sizes = map(strip, strips), [(rows.stop - rows.start) * row_size for rows in strips]
    else:
        contents = in_parallel(strip, strips)
        sizes = list(map(len, contents))
    big = sum(sizes) > _CLASSIC_LIMIT

    def header(start: int) -> bytes:
        kind, offsets = LONG8 if big else LONG, accumulate(sizes[:-1], initial=start)
        return ifd.serialise(
            tags.changed(0, {273: tags.pack(kind, *offsets), 279: tags.pack(kind, *sizes)}), big=big
        )

    start = -(-len(header(0)) // 16) * 16
    yield header(start).ljust(start, b"\0")
    yield from contents


def _tags(job: Job, rows_per_strip: int) -> ifd.Exif:
    metadata, (height, width, channels) = job.metadata, job.pixels.shape
    tags, samples = metadata.get("exif", ifd.Exif()), channels + (job.alpha is not None)
    iptc, is_float = metadata.get("iptc", b""), job.pixels.dtype.kind == "f"
    layout: dict[int, Value | None] = {
        256: tags.pack(LONG, width),
        257: tags.pack(LONG, height),
        258: tags.pack(SHORT, *[job.pixels.itemsize * 8] * samples),
        259: tags.pack(SHORT, _COMPRESSIONS[job.compression][0]),
        262: tags.pack(SHORT, 8 if job.lab else 1 if channels == 1 else 2),  # CIELab, grey or RGB
        277: tags.pack(SHORT, samples),
        278: tags.pack(LONG, rows_per_strip),
        284: tags.pack(SHORT, 1),  # channels interleaved
        317: None if job.compression == "none" else tags.pack(SHORT, 3 if is_float else 2),  # differences
        338: None if job.alpha is None else tags.pack(SHORT, 2),  # alpha is not premultiplied
        339: tags.pack(SHORT, *[3] * samples) if is_float else None,
        531: None,  # a JPEG's chroma positioning
    }
    blocks = {
        700: Value(ifd.BYTE, b"".join(metadata.get("xmp", ()))),
        33723: Value(LONG, iptc + bytes(-len(iptc) % 4)),
        34377: Value(ifd.BYTE, photoshop.block(metadata) if metadata.get("photoshop") else b""),
        34675: Value(ifd.UNDEFINED, job.icc or b""),
    }
    layout |= {tag: value for tag, value in blocks.items() if value.data}
    layout |= geotiff.as_tags(metadata.get("grid", {}), tags.order)
    return tags.changed(0, layout | exif.resolution_tags(tags, metadata.get("resolution", (72, 72))))


def _differences(samples: Array) -> Array:
    """From the pixel to the left, which compress better. Floats are first sorted into their bytes, highest first."""
    rows, _, channels = samples.shape
    if samples.dtype.kind == "f":
        octets = np.ascontiguousarray(samples, ">f4").view(np.uint8).reshape(rows, -1, 4)
        samples = octets.transpose(0, 2, 1).reshape(rows, -1, channels)
    return np.diff(samples, axis=1, prepend=np.zeros_like(samples[:, :1]))


def _signed_lab(pixels: Array) -> Array:
    """TIFF's CIELab, whose a and b are signed, and at 16 bits count 256 to the unit where ICC's count 257."""
    signed = pixels.copy()
    if pixels.dtype == np.uint16:
        signed[..., 1:] = (pixels[..., 1:].astype(np.uint32) * 256 + 128) // 257
    signed[..., 1:] ^= 1 << pixels.itemsize * 8 - 1
    return signed
