"""Video clips, read by FFmpeg through PyAV: which frames there are, and any of them on request."""

from collections import deque
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from itertools import chain
from pathlib import Path
from typing import Any

import numpy as np

from labedit.errors import InputError, error_context
from labedit.files.aperture import Aperture, clean_aperture
from labedit.files.sniffing import VIDEO_SIGNATURES, match_signature, sniff
from labedit.files.source import Source
from labedit.threads import thread_count

# With the format named and no protocol allowed, neither a playlist nor a reference can lead to another file.
_CONFINED = {"protocol_whitelist": "none"}
_CONFINED_MOV = {**_CONFINED, "enable_drefs": "0"}
_MAX_REORDERED = 16  # frames that may be stored after a key frame but shown before it
_MAX_PIXEL_ASPECT = 8  # times its height; anamorphic lenses give 2


def is_clip(path: Path) -> bool:
    return _container_format(path) is not None


def _container_format(path: Path) -> str | None:
    """Return FFmpeg's name for the file's container, or None if it is not a clip."""
    if path.is_file():
        with suppress(OSError), path.open("rb") as file:
            if name := match_signature(VIDEO_SIGNATURES, file.read(1024)):
                file.seek(0)
                try:
                    sniff(file)  # HEIC, AVIF and Canon's RAW are made of the same boxes as MP4
                except InputError:
                    return name
    return None


class Clip:
    """An open clip. Frames are numbered from 0 in the order shown, and counted here, since headers miscount."""

    def __init__(self, container: Any, path: Path, max_pixels: int) -> None:
        self.path, source = path, Source(path, max_pixels)
        videos = container.streams.video
        streams = [each for each in videos if not each.disposition & each.disposition.attached_pic]
        if not streams:
            raise InputError("holds no video, or is damaged or truncated; check that it plays")
        self.container, self.stream, self.source = container, streams[0], source
        if not (decoder := self.stream.codec_context):
            raise InputError("is in a kind of video that cannot be read; export it as H.264 or HEVC")
        source.check_size(decoder.width, decoder.height)
        self.aspect = self.stream.sample_aspect_ratio or 1  # a pixel's width over its height
        if max(self.aspect, 1 / self.aspect) > _MAX_PIXEL_ASPECT:
            shape = f"{self.aspect.numerator}:{self.aspect.denominator}"
            hint = "export it again with square pixels"
            raise InputError(f"is damaged: it gives its pixels a shape of {shape}; {hint}")
        self._format = container.format.name.partition(",")[0]
        self.aperture: Aperture | None = None
        if self._format == "mov":
            with source.open() as file:
                self.aperture = clean_aperture(file, self.stream.index)
        decoder.thread_type, decoder.thread_count = "AUTO", thread_count()
        listed = (
            (stamp, self._seek_time(packet, stamp), packet.is_keyframe, packet.is_discard, packet.is_corrupt)
            for packet in container.demux(self.stream)
            if (stamp := packet.dts if self._format == "avi" else packet.pts) is not None
        )
        stamps, seek_times, is_key, is_trimmed, is_corrupt = np.fromiter(listed, np.dtype((np.int64, 5))).T
        self._ends_within_frame = self._format == "mov" and bool(is_corrupt[-1:].any())
        self._stamps, self._keys = np.unique(stamps[is_trimmed == 0]), np.sort(stamps[is_key == 1])
        self._seek_times = dict(np.column_stack([stamps, seek_times])[is_key == 1].tolist())
        if self._format == "mpegts" and len(self._keys):  # a recording may start between key frames
            self._stamps = self._stamps[self._stamps >= self._keys[0]]
        if not len(self._stamps):
            raise InputError("is damaged or truncated: it has no frames; copy the file again")
        self.times = (self._stamps - self._stamps[0]) * float(self.stream.time_base)  # in seconds
        self.is_key = np.isin(self._stamps, self._keys)  # such a frame is quick to reach
        self.is_damaged = False  # as far as it has been read

    def frames(self, numbers: Iterable[int]) -> Iterator[tuple[int, Any]]:
        """Yield those of these rising numbers that can be decoded, with PyAV's frames. Long gaps are jumped."""
        decoded: Iterator[Any] = iter(())
        frame = None
        for number in numbers:
            stamp = int(self._stamps[number])
            latest = self._stamps[max(number - _MAX_REORDERED, 0)] if self._format == "avi" else stamp
            key = int(self._keys[self._keys <= latest].max(initial=self._keys.min(initial=stamp)))
            if frame is None or frame.pts < key:
                self.container.seek(self._seek_times.get(key, key), stream=self.stream)
                decoded, frame = _deinterlace(self._with_timestamps(self._decode())), None
            if frame is None or frame.pts < stamp:
                frame = next((each for each in decoded if each.pts >= stamp), None)
            if frame is not None and frame.pts == stamp and not frame.is_corrupt:
                self.source.check_size(frame.width, frame.height)
                yield number, frame
            else:
                self.is_damaged = True

    def _seek_time(self, packet: Any, stamp: int) -> int:
        """Return the time to seek to for a key frame. A transport stream is searched by the time of decoding."""
        return packet.dts if self._format == "mpegts" and packet.dts is not None else stamp

    def _with_timestamps(self, frames: Iterator[Any]) -> Iterator[Any]:
        """Yield the frames that have a time stamp.

        AVI records only the order of decoding, and a frame comes out a fixed number of packets late.
        """
        number, decoder = -1, self.stream.codec_context
        for frame in frames:
            if self._format == "avi":
                if frame.dts is None:  # it was still in the decoder when the file ended
                    number += 1
                else:
                    usual = decoder.has_b_frames * (2 if decoder.name == "h264" else 1)
                    delay = getattr(decoder, "reorder_depth", usual)  # new in PyAV 17
                    number = int(self._stamps.searchsorted(frame.dts)) - delay
                frame.pts = int(self._stamps[number]) if 0 <= number < len(self._stamps) else None
            if frame.pts is not None:
                yield frame

    def _decode(self) -> Iterator[Any]:
        import av

        for packet in self.container.demux(self.stream):
            try:
                yield from packet.decode()
            except av.InvalidDataError:
                self.is_damaged = True

    @property
    def is_cut_short(self) -> bool:
        """Whether the index lists frames beyond the end of the file."""
        entries = getattr(self.stream, "index_entries", ())  # new in PyAV 17
        if not len(entries):
            return self._ends_within_frame
        last = entries[len(entries) - 1]
        return last.pos + last.size > self.container.size


def _deinterlace(frames: Iterator[Any]) -> Iterator[Any]:
    """Rebuild one field of each interlaced frame where there is motion. Still parts keep both fields."""
    import av

    for first in frames:
        if first.interlaced_frame:
            break
        yield first
    else:
        return
    graph = av.filter.Graph()
    size = {"width": first.width, "height": first.height}
    source = graph.add_buffer(**size, format=first.format, time_base=first.time_base)
    graph.link_nodes(source, graph.add("bwdif", "mode=send_frame:deint=interlaced"), graph.add("buffersink"))
    graph.configure()
    stamps: deque[int] = deque()  # the filter changes the time base
    for frame in chain([first], frames, [None]):
        if frame is not None:
            stamps.append(frame.pts)
        graph.push(frame)
        with suppress(av.BlockingIOError, av.EOFError):
            while result := graph.pull():
                result.pts = stamps.popleft()
                yield result


@contextmanager
def open_clip(path: Path, max_pixels: int) -> Iterator[Clip]:
    import av

    # Before version 19, PyAV refuses a clip whose tags are not UTF-8, unless it is told otherwise.
    lenient: Any = {"metadata_errors": "replace"} if int(av.__version__.partition(".")[0]) < 19 else {}
    with error_context(path):
        try:
            kind = _container_format(path) or "mov"
            confined = _CONFINED_MOV if kind == "mov" else _CONFINED
            with (
                path.open("rb") as file,
                av.open(file, format=kind, container_options=confined, **lenient) as opened,
            ):
                yield Clip(opened, path, max_pixels)
        except (av.FFmpegError, OSError) as error:
            cause = str(error.strerror).lower()
            raise InputError(f"is damaged or truncated ({cause}); copy the file again") from None
