"""Decoding a JPEG from the top down, as its rows are needed. It must not import NumPy, since a prefetch uses it."""

import math
import mmap
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor, wait
from contextlib import suppress
from itertools import pairwise
from threading import Lock

_STRIP_ROWS = 16  # libvips decodes by strips, and cannot go back for the rest of one


class JpegRows:
    """A JPEG's pixels. They have addresses for the whole picture, but take memory only from decoding to release."""

    def __init__(self, data: bytearray) -> None:
        import pyvips

        pyvips.cache_set_max(0)
        self.data = data
        options = {"access": "sequential", "fail_on": "warning", "unlimited": True}
        self._image = pyvips.Operation.call("jpegload_source", pyvips.Source.new_from_memory(data), **options)
        self.shape = self._image.height, self._image.width, self._image.bands
        self._row_bytes = self._image.width * self._image.bands
        self.memory = _allocate(self._image.height * self._row_bytes)
        self._decoded = self._released = 0  # rows
        self._has_failed = False
        self._lock = Lock()
        self._started: dict[int, Future[None]] = {}  # by the top row of each part

    def start(self) -> None:
        """Decode all the rows on another thread, in two parts, so that rendering need wait only for the first."""
        pool = ThreadPoolExecutor(1)
        for top, stop in pairwise(sorted({0, self._strip_end(self.shape[0] // 2), self.shape[0]})):
            self._started[top] = pool.submit(self._decoder(top, stop))
        pool.shutdown(wait=False)

    def fill(self, start: int, stop: int) -> bool:
        """Decode as far as these rows. Returns False if libjpeg has warned, or if some of them were released."""
        if self._started:
            wait(part for top, part in self._started.items() if top < stop)
        elif stop > self._decoded:
            with self._lock:
                if stop > self._decoded:
                    self._decoder(self._decoded, self._strip_end(stop))()
        return self._released <= start and stop <= self._decoded

    def release(self, stop: int) -> None:
        """Give back the memory of the rows above this one, where the system can."""
        self._released = max(self._released, stop)
        length = stop * self._row_bytes // mmap.PAGESIZE * mmap.PAGESIZE
        if length > 0 and hasattr(mmap, "MADV_DONTNEED"):
            self.memory.madvise(mmap.MADV_DONTNEED, 0, length)

    def _strip_end(self, row: int) -> int:
        return min(math.ceil(row / _STRIP_ROWS) * _STRIP_ROWS, self.shape[0])

    def _decoder(self, top: int, stop: int) -> Callable[[], None]:
        """Return a function that decodes these rows in one call, so that its thread need not wait for Python's."""
        import pyvips

        height, width, channels = self.shape
        source = self._image if stop - top == height else self._image.crop(0, top, width, stop - top)
        source = source.copy()
        source.set_type(pyvips.GValue.gint_type, "concurrency", 1)  # further threads would only wait
        memory = memoryview(self.memory)[top * self._row_bytes : stop * self._row_bytes]
        target = pyvips.Image.new_from_memory(memory, width, stop - top, channels, "uchar")

        def decode() -> None:
            if self._has_failed:
                return
            self._has_failed = True  # whatever is raised
            with suppress(pyvips.Error):
                source.write(target)
                self._decoded, self._has_failed = stop, False

        return decode


def _allocate(size: int) -> mmap.mmap:
    if not hasattr(mmap, "MAP_PRIVATE"):
        return mmap.mmap(-1, size)
    memory = mmap.mmap(-1, size, mmap.MAP_PRIVATE)
    with suppress(OSError, AttributeError):
        memory.madvise(mmap.MADV_HUGEPAGE)  # much quicker to fill
    return memory
