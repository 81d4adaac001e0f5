"""MP4 and MOV clips, read by FFmpeg through PyAV: which frames there are, and any of them on request."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

import numpy as np

from labedit.errors import InputError, located
from labedit.files.sniffing import sniff
from labedit.files.source import Source
from labedit.threads import thread_count

_FIRST_BOXES = (b"ftyp", b"moov", b"mdat", b"wide", b"free", b"skip", b"pnot")
# With the format named and no protocol allowed, neither a playlist nor a reference can lead to another file.
_CONFINED = {"protocol_whitelist": "none", "enable_drefs": "0"}


def is_clip(path: Path) -> bool:
    """HEIC, AVIF and Canon's RAW are made of the same boxes, but are pictures."""
    if path.is_file():
        with suppress(OSError), path.open("rb") as file:
            if file.read(8)[4:] in _FIRST_BOXES:
                file.seek(0)
                try:
                    sniff(file)
                except InputError:
                    return True
    return False


class Clip:
    """Frames are numbered from 0 in the order shown. They are counted here, since headers miscount."""

    def __init__(self, container: Any, source: Source) -> None:
        films = [
            each for each in container.streams.video if not each.disposition & each.disposition.attached_pic
        ]
        if not films:
            raise InputError("holds no video, or is damaged or truncated; check that it plays")
        self.container, self.stream, self.source = container, films[0], source
        if not (decoder := self.stream.codec_context):
            raise InputError("is in a kind of video that cannot be read; export it as H.264 or HEVC")
        source.admit(decoder.width, decoder.height)
        decoder.thread_type, decoder.thread_count = "AUTO", thread_count()
        listed = (
            (packet.pts, packet.is_keyframe, packet.is_discard)
            for packet in container.demux(self.stream)
            if packet.pts is not None
        )
        stamps, is_key, is_trimmed = np.fromiter(listed, np.dtype((np.int64, 3))).T
        self._stamps, self._keys = np.unique(stamps[is_trimmed == 0]), np.sort(stamps[is_key == 1])
        if not len(self._stamps):
            raise InputError("is damaged or truncated: it has no frames; copy the file again")
        self.times = (self._stamps - self._stamps[0]) * float(self.stream.time_base)  # in seconds
        self.is_key = np.isin(self._stamps, self._keys)  # such a frame is quick to reach
        self.is_damaged = False  # as far as it has been read

    def frames(self, numbers: Iterable[int]) -> Iterator[tuple[int, Any]]:
        """Those of these rising numbers that can be decoded, with PyAV's frames. Long gaps are jumped."""
        decoded: Iterator[Any] = iter(())
        frame = None
        for number in numbers:
            stamp = int(self._stamps[number])
            key = int(self._keys[self._keys <= stamp].max(initial=self._keys.min(initial=stamp)))
            if frame is None or frame.pts < key:
                self.container.seek(key, stream=self.stream)
                decoded, frame = self._decoded(), None
            if frame is None or frame.pts < stamp:
                frame = next((each for each in decoded if each.pts >= stamp), None)
            if frame is not None and frame.pts == stamp and not frame.is_corrupt:
                self.source.admit(frame.width, frame.height)
                yield number, frame
            else:
                self.is_damaged = True

    def _decoded(self) -> Iterator[Any]:
        import av

        for packet in self.container.demux(self.stream):
            try:
                yield from (frame for frame in packet.decode() if frame.pts is not None)
            except av.InvalidDataError:
                self.is_damaged = True

    @property
    def is_cut_short(self) -> bool:
        """Whether the index lists frames beyond the end of the file."""
        entries = self.stream.index_entries
        return (
            bool(len(entries)) and (last := entries[len(entries) - 1]).pos + last.size > self.container.size
        )


@contextmanager
def opened(path: Path, max_pixels: int) -> Iterator[Clip]:
    import av

    with located(path):
        try:
            with (
                path.open("rb") as file,
                av.open(
                    file, format="mov", container_options=_CONFINED, metadata_errors="replace"
                ) as container,
            ):
                yield Clip(container, Source(path, max_pixels))
        except (av.FFmpegError, OSError) as error:
            cause = str(error.strerror).lower()
            raise InputError(f"is damaged or truncated ({cause}); copy the file again") from None
