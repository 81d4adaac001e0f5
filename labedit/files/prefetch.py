"""Prefetch: decoding a JPEG on a spare core while labedit is still being imported. It must not import NumPy.

The pixels are used only if the file's bytes are unchanged and libjpeg gave no warning. Otherwise they are dropped,
and the file is read as usual.
"""

import mmap
import os
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from threading import Thread

from labedit.files import jpeg_segments

_PIXEL_COUNTS = range(2_000_000, 100_000_000)  # fewer are not worth it, and more may be over the user's limit

_pending: dict[str, "_Decoder"] = {}


class _Decoder(Thread):
    def __init__(self, data: bytearray) -> None:
        import pyvips

        super().__init__()
        pyvips.cache_set_max(0)
        self.data = data
        source = pyvips.Source.new_from_memory(data)
        options = {"access": "sequential", "fail_on": "warning", "unlimited": True}
        self._image = pyvips.Operation.call("jpegload_source", source, **options)
        shape = self._image.width, self._image.height, self._image.bands
        self._memory = _allocate(shape[0] * shape[1] * shape[2])
        self._target = pyvips.Image.new_from_memory(self._memory, *shape, "uchar")
        self.pixels: mmap.mmap | None = None

    def run(self) -> None:
        with suppress(Exception):
            self._image.write(self._target)
            self.pixels = self._memory


@contextmanager
def prefetch_jpeg(path: str | None) -> Iterator[None]:
    """Start decoding this file in the background, if it is a large JPEG. Unused pixels are dropped on exit."""
    if path and os.path.isfile(path) and "LABEDIT_MAX_PIXELS" not in os.environ:
        with suppress(Exception), open(path, "rb") as file:
            header = jpeg_segments.read_header(file) if file.read(2) == jpeg_segments.SOI_MARKER else None
            if header and header.width * header.height in _PIXEL_COUNTS:
                decoder = _Decoder(jpeg_segments.read_normalized(header, file)[0])
                decoder.start()
                _pending["jpeg"] = decoder
                del decoder  # or this frame would keep the pixels alive
    try:
        yield
    finally:
        _pending.clear()


def take_pixels(data: bytearray) -> mmap.mmap | None:
    """Return the prefetched pixels, once only, if they were decoded from these very bytes."""
    decoder = _pending.pop("jpeg", None)
    if not decoder or decoder.data != data:
        return None
    decoder.join()
    return decoder.pixels


def _allocate(size: int) -> mmap.mmap:
    if not hasattr(mmap, "MADV_HUGEPAGE"):
        return mmap.mmap(-1, size)
    memory = mmap.mmap(-1, size, mmap.MAP_PRIVATE)
    with suppress(OSError):
        memory.madvise(mmap.MADV_HUGEPAGE)  # much quicker to fill
    return memory
