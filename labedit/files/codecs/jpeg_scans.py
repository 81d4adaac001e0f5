"""A JPEG's coded pixels: where they end, and whether they are all there.

libjpeg only warns of missing data, and fills it in; and it warns just the same of harmless padding. So a file that
decodes without a warning is whole, and any other is whole if no data that we add to it makes a difference.
"""

import re
from collections.abc import Iterator
from contextlib import suppress
from typing import BinaryIO, NamedTuple

import numpy as np

from labedit.color.cie import Array
from labedit.errors import cut_short
from labedit.files import head_start, jpeg_segments as layout, vips

_MARKER = re.compile(rb"\xff[^\0\xd0-\xd7\xff]")  # any but a restart
_RESTART = re.compile(rb"\xff([\xd0-\xd7])")
_FILLINGS = (b"\0" * 64, b"\x6d" * 64)


class _Scan(NamedTuple):
    parameters: bytes
    coded: slice


class Scans:
    def __init__(self, header: layout.Header, file: BinaryIO) -> None:
        self._header, (self._data, self._start) = header, layout.tidied(header, file)
        if header.progressive:  # its tables, between the scans, could hold the bytes of an end marker
            last = list(self._scans())[-1].coded.stop
            self._end = last if self._data.startswith(layout.END_MARKER, last) else -1
        else:
            self._end = self._data.find(layout.END_MARKER, self._start)

    def trailer(self) -> bytearray:
        """Whatever follows the picture."""
        return self._data[self._end + 2 :] if self._end >= 0 else bytearray()

    def decode(self, shrink: int, notices: list[str]) -> Array:
        def load(data: bytes | bytearray, fail_on: str) -> Array:
            return vips.decode("jpeg", data, shrink=shrink, fail_on=fail_on, unlimited=True)

        def unless_warned(data: bytes | bytearray) -> Array | None:
            with suppress(vips.Error):
                return load(data, "warning")
            return None

        if shrink == 1 and self._end >= 0 and (early := head_start.taken(self._data)):
            samples: Array | None = np.frombuffer(early, np.uint8).reshape(
                self._header.height, self._header.width, -1
            )
        else:
            samples = unless_warned(self._data) if self._end >= 0 else None
        # libvips overlooks warnings from the last eight rows, where missing data would show as mid grey.
        if samples is not None and (
            self._header.progressive or not np.isin(samples[-1, -1], (127, 128)).all()
        ):
            return samples
        is_sound, scans = samples is not None, list(self._scans())
        if self._end < 0 and not self._covers_all(scans):
            raise cut_short()
        samples = load(self._filled(scans, _FILLINGS[0]), "error")
        if not np.array_equal(samples, load(self._filled(scans, _FILLINGS[1]), "error")):
            raise cut_short()
        # Spare bytes at the very end are common. Anywhere else they are padding, or the sign of a wrong bit.
        if not (is_sound or self._is_padded(scans)):
            trusted = scans[-2:-1] if self._header.progressive else scans[-1:]
            if trusted and unless_warned(self._data[: trusted[0].coded.stop] + layout.END_MARKER) is None:
                notices.append(
                    "has stray bytes among its coded pixels, though none are missing; look it over"
                )
        return samples

    def _scans(self) -> Iterator[_Scan]:
        data, start, parameters = self._data, self._start, self._header.segments[-1][1]
        while found := _MARKER.search(data, start):
            if parameters:
                yield _Scan(parameters, slice(start, found.start()))
            start = found.end() + max(int.from_bytes(data[found.end() : found.end() + 2]), 2)
            if found[0] == layout.END_MARKER or start > len(data):
                return
            parameters = bytes(data[found.end() + 2 : start]) if found[0][1] == layout.SCAN else b""
        if parameters:
            # A copy that was cut off may have been left its full length, in zeros; but two may be the scan's own.
            end = len(data[: len(data.rstrip(b"\0")) + 2].removesuffix(b"\xff"))
            yield _Scan(parameters, slice(start, max(start, end)))

    def _covers_all(self, scans: list[_Scan]) -> bool:
        """Whether the last bit of every coefficient of every channel is in some scan."""
        covered = set()
        for parameters, _ in scans:
            first, last, bits = parameters[-3:] if self._header.progressive else (0, 63, 0)
            if bits & 15 == 0:
                covered |= {(channel, n) for channel in parameters[1:-3:2] for n in range(first, last + 1)}
        return len(covered) >= 64 * self._header.channels

    def _filled(self, scans: list[_Scan], filling: bytes) -> bytes:
        """The file with more data at the end of each run of coded pixels, and one more run after each scan."""
        pieces, done = list[bytes | bytearray](), 0
        for _, coded in scans:
            runs = _RESTART.split(self._data[coded])[::2]
            found = [code[0] for code in _RESTART.findall(self._data[coded])]
            wanted = [layout.RESTART + number % 8 for number in range(len(runs))]
            if found != wanted[:-1]:
                raise cut_short()
            pieces.append(self._data[done : coded.start])
            for run, code in zip(runs, wanted, strict=True):
                pieces += [run.rstrip(b"\xff"), filling, bytes([0xFF, code])]
            pieces.append(filling)
            done = coded.stop
        return b"".join([*pieces, layout.END_MARKER])

    def _is_padded(self, scans: list[_Scan]) -> bool:
        """Some cameras fill out their runs with zeros, in which few runs would end by chance."""
        runs = [run for _, coded in scans for run in _RESTART.split(self._data[coded])[:-1:2]]
        return sum(run.endswith(b"\0") and not run.endswith(b"\xff\0") for run in runs) > len(runs) / 4
