"""Somewhere to keep decoded frames: memory while there is little, then a temporary file."""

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
_LEAST_CHARGE = 4 << 20  # for each array, so that hundreds of small frames do not all stay in memory


class Kept(NamedTuple):
    shape: tuple[int, ...]
    dtype: np.dtype
    rows: Callable[[int, int], Array]  # from the first row to before the second; not to be changed

    def whole(self) -> Array:
        return self.rows(0, self.shape[0])


def in_memory(array: Array) -> Kept:
    return Kept(array.shape, array.dtype, lambda top, bottom: array[top:bottom])


class Spool:
    """The file has no name, so nothing is left behind however the program ends."""

    def __init__(self) -> None:
        self._room, self._lock = MEMORY, Lock()
        self._file: IO[bytes] | None = None

    def keep(self, array: Array) -> Kept:
        with self._lock:
            if (charge := max(array.nbytes, _LEAST_CHARGE)) <= self._room:
                self._room -= charge
                return in_memory(array)
            file, start = self._written(array)
        shape, dtype, row_bytes = array.shape, array.dtype, array[0].nbytes

        def rows(top: int, bottom: int) -> Array:
            # Mapped pages count as the program's memory, so each map lasts only as long as its array.
            first = start + top * row_bytes
            lead = first % mmap.ALLOCATIONGRANULARITY
            length = lead + (bottom - top) * row_bytes
            mapped = mmap.mmap(file.fileno(), length, offset=first - lead, access=mmap.ACCESS_READ)
            return np.frombuffer(mapped, dtype, offset=lead).reshape(-1, *shape[1:])

        return Kept(shape, dtype, rows)

    def _written(self, array: Array) -> tuple[IO[bytes], int]:
        try:
            self._file = self._file or tempfile.TemporaryFile(prefix="labedit-")  # noqa: SIM115
            start = self._file.seek(-self._file.tell() % 64, 1)
            self._file.write(np.ascontiguousarray(array).data)
            self._file.flush()
        except OSError as error:
            raise InputError(
                f"the frames cannot be kept in {tempfile.gettempdir()} while they are stacked "
                f"({str(error.strerror).lower()}); set TMPDIR to a folder with more room"
            ) from None
        return self._file, start

    def close(self) -> None:
        if self._file:
            with suppress(OSError):  # what could not be written has been reported already
                self._file.close()
