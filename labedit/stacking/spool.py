"""Storage for decoded frames: memory while they are few, then a temporary file."""

import mmap
import tempfile
from collections.abc import Callable
from contextlib import suppress
from threading import Lock
from typing import IO, NamedTuple

import numpy as np

from labedit.color.cie import Array
from labedit.errors import InputError

MEMORY = 350 << 20
_MIN_CHARGE = 4 << 20  # for each array, so that hundreds of small frames do not all stay in memory


class StoredArray(NamedTuple):
    shape: tuple[int, ...]
    dtype: np.dtype
    rows: Callable[[int, int], Array]  # from the first row to before the second; not to be changed

    def read_all(self) -> Array:
        return self.rows(0, self.shape[0])


Store = Callable[[Array], StoredArray]  # `Spool.store` or `in_memory`


def in_memory(array: Array) -> StoredArray:
    return StoredArray(array.shape, array.dtype, lambda top, bottom: array[top:bottom])


class Spool:
    """A store of arrays. Its file has no name, so nothing is left behind however the program ends."""

    def __init__(self) -> None:
        self._memory_left, self._lock = MEMORY, Lock()
        self._file: IO[bytes] | None = None

    def store(self, array: Array) -> StoredArray:
        with self._lock:
            if (charge := max(array.nbytes, _MIN_CHARGE)) <= self._memory_left:
                self._memory_left -= charge
                return in_memory(array)
            file, offset = self._write(array)
        shape, dtype, row_bytes = array.shape, array.dtype, array[0].nbytes

        def rows(top: int, bottom: int) -> Array:
            # Mapped pages count as the program's memory, so each map lasts only as long as its array.
            first = offset + top * row_bytes
            lead = first % mmap.ALLOCATIONGRANULARITY
            length = lead + (bottom - top) * row_bytes
            mapped = mmap.mmap(file.fileno(), length, offset=first - lead, access=mmap.ACCESS_READ)
            return np.frombuffer(mapped, dtype, offset=lead).reshape(-1, *shape[1:])

        return StoredArray(shape, dtype, rows)

    def _write(self, array: Array) -> tuple[IO[bytes], int]:
        try:
            self._file = self._file or tempfile.TemporaryFile(prefix="labedit-")  # noqa: SIM115
            offset = self._file.seek(-self._file.tell() % 64, 1)
            self._file.write(np.ascontiguousarray(array).data)
            self._file.flush()
        except OSError as error:
            problem = f"the frames cannot be kept in {tempfile.gettempdir()} while they are stacked"
            cause = str(error.strerror).lower()
            raise InputError(f"{problem} ({cause}); set TMPDIR to a folder with more room") from None
        return self._file, offset

    def close(self) -> None:
        if self._file:
            with suppress(OSError):  # what could not be written has been reported already
                self._file.close()
