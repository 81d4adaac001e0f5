"""Decoding a JPEG's scans, finding where they end, and checking that none of their data is missing.

libjpeg only warns of missing data, and fills it in; and it warns just the same of harmless padding. So a file that
decodes without a warning is complete, and any other is complete if no filler that we add to it makes a difference.
"""

import re
from collections.abc import Iterator
from contextlib import suppress
from typing import BinaryIO, NamedTuple

import numpy as np

from labedit.color.cie import Array
from labedit.errors import truncation_error
from labedit.files import jpeg_segments, prefetch, vips
from labedit.files.jpeg_rows import JpegRows
from labedit.files.jpeg_segments import EOI_MARKER, RST0, SOS, Header

_MARKER = re.compile(rb"\xff[^\0\xd0-\xd7\xff]")  # any but a restart
_RESTART = re.compile(rb"\xff([\xd0-\xd7])")
_FILLERS = (b"\0" * 64, b"\x6d" * 64)


class _Scan(NamedTuple):
    header: bytes
    span: slice  # of its entropy-coded data


class Scans:
    def __init__(self, header: Header, file: BinaryIO, shrink: int = 1) -> None:
        self._header, self._shrink = header, shrink
        self._data, self._start = jpeg_segments.read_normalized(header, file)
        if header.progressive:  # its tables, between the scans, could hold the bytes of an end marker
            last = list(self._find_scans())[-1].span.stop
            self._end = last if self._data.startswith(EOI_MARKER, last) else -1
        else:
            self._end = self._data.find(EOI_MARKER, self._start)
        self._rows = prefetch.take_rows(self._data) if shrink == 1 else None
        self._is_prefetched = self._rows is not None
        if self._rows:
            self._data = self._rows.data  # so that the file is held only once

    def trailer(self) -> bytearray:
        """Return whatever follows the end-of-image marker."""
        return self._data[self._end + 2 :] if self._end >= 0 else bytearray()

    def unfilled(self) -> Array | None:
        """Return the array that `fill` fills in; None unless this is a colour file that decodes from the top down."""
        is_plain = self._header.channels == 3 and not self._header.progressive and self._end >= 0
        if not (is_plain and self._shrink == 1 and vips.has_threads()):
            return None
        with suppress(vips.Error):
            self._rows = self._rows or JpegRows(self._data)
        return _as_array(self._rows) if self._rows else None

    def fill(self, start: int, stop: int) -> bool:
        assert self._rows
        is_last = stop == self._header.height
        return self._rows.fill(start, stop) and not (is_last and self._may_be_cut(_as_array(self._rows)))

    def release(self, stop: int) -> None:
        assert self._rows
        self._rows.release(stop)

    def decode(self, notices: list[str]) -> Array:
        def load(data: bytes | bytearray, fail_on: str) -> Array:
            return vips.decode("jpeg", data, shrink=self._shrink, fail_on=fail_on, unlimited=True)

        def load_strictly(data: bytes | bytearray) -> Array | None:
            with suppress(vips.Error):
                return load(data, "warning")
            return None

        header, rows = self._header, self._rows
        samples: Array | None = None
        if self._end >= 0:
            if rows and self._is_prefetched and rows.fill(0, header.height):
                samples = _as_array(rows)
            else:
                samples = load_strictly(self._data)
        if samples is not None and not self._may_be_cut(samples):
            return samples
        had_no_warning = samples is not None
        scans = list(self._find_scans())
        if self._end < 0 and not self._covers_all(scans):
            raise truncation_error()
        samples = load(self._with_filler(scans, _FILLERS[0]), "error")
        if not np.array_equal(samples, load(self._with_filler(scans, _FILLERS[1]), "error")):
            raise truncation_error()
        # Spare bytes at the very end are common. Anywhere else they are padding, or a sign of corruption.
        if not (had_no_warning or self._is_padded(scans)):
            trusted = scans[-2:-1] if header.progressive else scans[-1:]
            if trusted and load_strictly(self._data[: trusted[0].span.stop] + EOI_MARKER) is None:
                notices.append(
                    "has stray bytes among its coded pixels, though none are missing; look it over"
                )
        return samples

    def _may_be_cut(self, samples: Array) -> bool:
        """libvips overlooks warnings from the last eight rows, where missing data would show as mid grey."""
        return not self._header.progressive and {*samples[-1, -1].tolist()} <= {127, 128}

    def _find_scans(self) -> Iterator[_Scan]:
        data, start, scan_header = self._data, self._start, self._header.segments[-1][1]
        while found := _MARKER.search(data, start):
            if scan_header:
                yield _Scan(scan_header, slice(start, found.start()))
            start = found.end() + max(int.from_bytes(data[found.end() : found.end() + 2]), 2)
            if found[0] == EOI_MARKER or start > len(data):
                return
            scan_header = bytes(data[found.end() + 2 : start]) if found[0][1] == SOS else b""
        if scan_header:
            # A copy that was cut off may have been left its full length, in zeros; but two may be the scan's own.
            end = len(data[: len(data.rstrip(b"\0")) + 2].removesuffix(b"\xff"))
            yield _Scan(scan_header, slice(start, max(start, end)))

    def _covers_all(self, scans: list[_Scan]) -> bool:
        """Return whether the last bit of every coefficient of every component is in some scan."""
        covered = set()
        for scan_header, _ in scans:
            first, last, bits = scan_header[-3:] if self._header.progressive else (0, 63, 0)
            if bits & 15 == 0:
                covered |= {(channel, n) for channel in scan_header[1:-3:2] for n in range(first, last + 1)}
        return len(covered) >= 64 * self._header.channels

    def _with_filler(self, scans: list[_Scan], filler: bytes) -> bytes:
        """Return the file with filler after each restart interval, and one more interval after each scan."""
        pieces, done = list[bytes | bytearray](), 0
        for _, span in scans:
            intervals = _RESTART.split(self._data[span])[::2]
            found = [code[0] for code in _RESTART.findall(self._data[span])]
            wanted = [RST0 + number % 8 for number in range(len(intervals))]
            if found != wanted[:-1]:
                raise truncation_error()
            pieces.append(self._data[done : span.start])
            for interval, code in zip(intervals, wanted, strict=True):
                pieces += [interval.rstrip(b"\xff"), filler, bytes([0xFF, code])]
            pieces.append(filler)
            done = span.stop
        return b"".join([*pieces, EOI_MARKER])

    def _is_padded(self, scans: list[_Scan]) -> bool:
        """Return whether many restart intervals end in a zero, which few would by chance: some cameras pad them."""
        intervals = [interval for _, span in scans for interval in _RESTART.split(self._data[span])[:-1:2]]
        padded = sum(each.endswith(b"\0") and not each.endswith(b"\xff\0") for each in intervals)
        return padded > len(intervals) / 4


def _as_array(rows: JpegRows) -> Array:
    return np.frombuffer(rows.memory, np.uint8).reshape(rows.shape)
