"""Camera RAW, developed plainly by LibRaw through rawpy."""

import io
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any

from labedit.errors import InputError, import_extra
from labedit.files.codecs import jpeg
from labedit.files.codecs.tiff import read_metadata
from labedit.files.metadata import Metadata, exif, ifd
from labedit.files.source import Decoded, Source, cut_short


@contextmanager
def _opened(source: Source) -> Iterator[tuple[Any, Any]]:
    rawpy = import_extra("rawpy", "raw", "camera RAW")
    try:
        with rawpy.RawPy() as raw:
            raw.open_buffer(io.BytesIO(source.data))
            yield rawpy, raw
    except rawpy.LibRawIOError:
        raise cut_short() from None
    except rawpy.LibRawFileUnsupportedError:
        raise InputError(
            "is damaged, or from a camera that LibRaw does not know; try converting it to DNG"
        ) from None


def size(source: Source) -> tuple[int, int]:
    with _opened(source) as (_, raw):
        sizes = raw.sizes
    return (sizes.height, sizes.width) if sizes.flip & 4 else (sizes.width, sizes.height)


def decode(source: Source) -> Decoded:
    if source.data[:2] in (b"II", b"MM"):
        _check_strips(source.data)
    with _opened(source) as (rawpy, raw):
        source.admit(raw.sizes.width, raw.sizes.height)
        # Brightening by the histogram would clip highlights, and by a different amount in each frame of a burst.
        samples = raw.postprocess(use_camera_wb=True, no_auto_bright=True, gamma=(2.4, 12.92), output_bps=16)
        decoded = Decoded(samples, metadata=_metadata(source.data))
        if "exif" not in decoded.metadata or not decoded.metadata["exif"][ifd.EXIF_IFD]:
            with suppress(rawpy.LibRawError, InputError):
                if isinstance(preview := raw.extract_thumb().data, bytes):
                    decoded.metadata |= jpeg.read_metadata(io.BytesIO(preview))
    if "exif" not in decoded.metadata:
        decoded.notices.append("its EXIF cannot be read, and is not kept")
    return decoded


def _check_strips(data: bytes) -> None:
    """LibRaw reads on past the end of some kinds of file."""
    reader = ifd.Reader(io.BytesIO(data))
    for tags in reader.with_subdirectories():
        for offsets, sizes in ((273, 279), (324, 325)):
            spans = zip(tags.numbers(0, offsets), tags.numbers(0, sizes), strict=False)
            if data[2:4] in (b"*\0", b"\0*") and any(start + size > len(data) for start, size in spans):
                raise cut_short()


def _metadata(data: bytes) -> Metadata:
    metadata = Metadata()
    if data[:4] in (b"II*\0", b"MM\0*", b"IIRO", b"IIRS", b"MMOR"):
        read_metadata(ifd.Reader(io.BytesIO(data)).exif(), metadata)
    elif data[8:12] == b"crx ":  # Canon's CR3 has each directory in a box of its own
        found = {}
        for directory, name in ((0, b"CMT1"), (ifd.EXIF_IFD, b"CMT2"), (ifd.GPS_IFD, b"CMT4")):
            if (start := data.find(name + b"II*\0", 0, 1 << 20)) > 0:
                found[directory] = ifd.Reader(io.BytesIO(data[start + 4 : start + (1 << 20)])).exif()[0]
        exif.take(ifd.Exif("<", found), metadata)
    return metadata
