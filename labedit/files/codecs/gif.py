"""GIF, through Pillow."""

import numpy as np
from PIL.GifImagePlugin import GifImageFile

from labedit.errors import cut_short
from labedit.files.source import Decoded, Source


def size(source: Source) -> tuple[int, int]:
    with source.open() as file:
        return GifImageFile(file).size


def decode(source: Source) -> Decoded:
    frames = _count_frames(source.data)
    with source.open() as file:
        image = GifImageFile(file)
        source.admit(*image.size)
        decoded = Decoded(np.array(image.convert("RGBA" if "transparency" in image.info else "RGB")))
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
