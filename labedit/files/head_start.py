"""Decoding a JPEG on a spare core while the rest of labedit is still being imported. It must not import NumPy.

The pixels are handed over only for the very same bytes, and only if libjpeg had no complaint. In any other case they
are dropped, and the file is read as usual.
"""

import mmap
import os
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from threading import Thread

from labedit.files import jpeg_segments as layout

_PIXELS = range(2_000_000, 100_000_000)  # fewer are not worth it, and more may be over the user's limit

_begun: dict[str, "_Decoding"] = {}


class _Decoding(Thread):
    def __init__(self, data: bytearray) -> None:
        import pyvips

        super().__init__()
        pyvips.cache_set_max(0)
        source, self.data = pyvips.Source.new_from_memory(data), data
        options = {"access": "sequential", "fail_on": "warning", "unlimited": True}
        self._image = pyvips.Operation.call("jpegload_source", source, **options)
        shape = self._image.width, self._image.height, self._image.bands
        self._memory = _memory(shape[0] * shape[1] * shape[2])
        self._target = pyvips.Image.new_from_memory(self._memory, *shape, "uchar")
        self.pixels: mmap.mmap | None = None

    def run(self) -> None:
        with suppress(Exception):
            self._image.write(self._target)
            self.pixels = self._memory


@contextmanager
def decoding(path: str | None) -> Iterator[None]:
    """Begin on this file, if it is a JPEG."""
    if path and os.path.isfile(path) and "LABEDIT_MAX_PIXELS" not in os.environ:
        with suppress(Exception), open(path, "rb") as file:
            header = layout.read_header(file) if file.read(2) == b"\xff\xd8" else layout.Header()
            if header.width * header.height in _PIXELS:
                begun = _Decoding(layout.tidied(header, file)[0])
                begun.start()
                _begun["jpeg"] = begun
                del begun  # or it would hold the pixels to the end
    try:
        yield
    finally:
        _begun.clear()


def taken(data: bytearray) -> mmap.mmap | None:
    begun = _begun.pop("jpeg", None)
    if not begun or begun.data != data:
        return None
    begun.join()
    return begun.pixels


def _memory(size: int) -> mmap.mmap:
    if not hasattr(mmap, "MADV_HUGEPAGE"):
        return mmap.mmap(-1, size)
    memory = mmap.mmap(-1, size, mmap.MAP_PRIVATE)
    with suppress(OSError):
        memory.madvise(mmap.MADV_HUGEPAGE)  # much quicker to fill
    return memory
