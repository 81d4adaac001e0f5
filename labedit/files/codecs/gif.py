"""GIF, through Pillow."""

import numpy as np
from PIL.GifImagePlugin import GifImageFile

from labedit.errors import truncation_error
from labedit.files.source import Decoded, Source


def size(source: Source) -> tuple[int, int]:
    with source.open() as file:
        return GifImageFile(file).size


def decode(source: Source) -> Decoded:
    frames = _count_frames(source.data)
    with source.open() as file:
        image = GifImageFile(file)
        source.check_size(*image.size)
        decoded = Decoded(np.array(image.convert("RGBA" if "transparency" in image.info else "RGB")))
    decoded.note_first_only(frames, "frames")
    return decoded


def _count_frames(data: bytes) -> int:
    """Count the frames by walking every block, which also detects a file that ends inside one."""

    def skip_palette(flags_offset: int) -> int:
        flags = data[flags_offset]
        return flags_offset + 1 + (6 << (flags & 7) if flags & 0x80 else 0)

    frames = 0
    try:
        start = skip_palette(10) + 2
        while data[start : start + 1] in (b",", b"!"):  # an image descriptor, or an extension
            if data[start : start + 1] == b",":
                frames += 1
                start = skip_palette(start + 9) + 1
            else:
                start += 2
            while data[start]:
                start += data[start] + 1
            start += 1
    except IndexError:
        raise truncation_error() from None
    if not frames:
        raise truncation_error()
    return frames
