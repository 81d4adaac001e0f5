"""GIF, through libvips."""

import struct

from labedit.files import vips
from labedit.files.source import Decoded, Source, cut_short


def size(source: Source) -> tuple[int, int]:
    image = vips.load("gif", source.data)
    return image.width, image.height


def decode(source: Source) -> Decoded:
    frames = _count_frames(source.data)
    source.admit(*(max(side, 1) for side in struct.unpack_from("<HH", source.data, 6)))
    image = vips.load("gif", source.data, fail_on="truncated")
    source.admit(image.width, image.height)
    decoded = Decoded(vips.to_array(image))
    decoded.note_others(frames, "frames")
    return decoded


def _count_frames(data: bytes) -> int:
    """Walks every block, which also finds a file that stops in the middle of one."""

    def after_palette(flags: int) -> int:
        return flags + 1 + (6 << (data[flags] & 7) if data[flags] & 0x80 else 0)

    try:
        frames, start = 0, after_palette(10) + 2
        while data[start : start + 1] in (b",", b"!"):
            is_frame = data[start : start + 1] == b","
            frames, start = frames + is_frame, after_palette(start + 9) + 1 if is_frame else start + 2
            while data[start]:
                start += data[start] + 1
            start += 1
    except IndexError:
        raise cut_short() from None
    if not frames:
        raise cut_short()
    return frames
