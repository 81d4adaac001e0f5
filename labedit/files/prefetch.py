"""Prefetch: decoding a JPEG on a spare core while labedit is still being imported. It must not import NumPy.

The pixels are used only if the file's bytes are unchanged and libjpeg gave no warning. Otherwise they are dropped,
and the file is read as usual.
"""

import os
from collections.abc import Iterator
from contextlib import contextmanager, suppress

from labedit.files import jpeg_segments
from labedit.files.jpeg_rows import JpegRows

_PIXEL_COUNTS = range(2_000_000, 100_000_000)  # fewer are not worth it, and more may be over the user's limit

_pending: dict[str, JpegRows] = {}


@contextmanager
def prefetch_jpeg(path: str | None) -> Iterator[None]:
    """Start decoding this file in the background, if it is a large JPEG. Unused pixels are dropped on exit."""
    if path and os.path.isfile(path) and "LABEDIT_MAX_PIXELS" not in os.environ:
        with suppress(Exception), open(path, "rb") as file:
            header = jpeg_segments.read_header(file) if file.read(2) == jpeg_segments.SOI_MARKER else None
            if header and header.width * header.height in _PIXEL_COUNTS:
                rows = JpegRows(jpeg_segments.read_normalized(header, file)[0])
                rows.start()
                _pending["jpeg"] = rows
                del rows  # or this frame would keep the pixels alive
    try:
        yield
    finally:
        _pending.clear()


def take_rows(data: bytearray) -> JpegRows | None:
    """Return the prefetched rows, once only, if they are of these very bytes."""
    rows = _pending.pop("jpeg", None)
    return rows if rows and rows.data == data else None
