"""Coding a JPEG with another's quantisation tables and subsampling, which Pillow can be given."""

import io

import numpy as np
from PIL import Image

from labedit.color.cie import Array
from labedit.files import jpeg_segments as layout
from labedit.files.metadata import Segments

_SUBSAMPLINGS = {
    (1, 1): "4:4:4",
    (2, 1): "4:2:2",
    (2, 2): "4:2:0",
}  # by pixels to a colour sample, across and down
# The place in the block of each of a table's entries, which run to and fro along its diagonals.
_ZIGZAG = sorted(range(64), key=lambda n: (n // 8 + n % 8, n if (n // 8 + n % 8) % 2 else -n))


def encode_like(pixels: Array, coding: Segments, notices: list[str]) -> bytes:
    frame = next(body for marker, body in coding if marker in layout.FRAMES)
    samplings, numbers = [divmod(each, 16) for each in frame[7::3]], frame[8::3]
    found = _tables(b"".join(body for marker, body in coding if marker == layout.TABLES))
    tables = [found.get(number) or found[numbers[0]] for number in numbers[: pixels.shape[2]]]
    if tables[1:2] == tables[2:]:
        del tables[2:]
    across, down = (luma // chroma for luma, chroma in zip(samplings[0], samplings[:2][-1], strict=True))
    sampling = (1, 1) if pixels.shape[2] == 1 else (across, down)
    if sampling not in _SUBSAMPLINGS:
        sampling = max(
            each for each in _SUBSAMPLINGS if each[0] <= max(across, 1) and each[1] <= max(down, 1)
        )
        notices.append(f"its rare subsampling cannot be written; the finer {_SUBSAMPLINGS[sampling]} is used")
    image = Image.fromarray(pixels if pixels.shape[2] == 3 else pixels[..., 0])

    def saved(optimize: bool) -> bytes:
        image.save(
            file := io.BytesIO(),
            "JPEG",
            qtables=tables,
            subsampling=_SUBSAMPLINGS[sampling],
            optimize=optimize,
        )
        return file.getvalue()

    # Pillow can optimise only a file that fits into two bytes to the pixel.
    plain = saved(optimize=False)
    return saved(optimize=True) if len(plain) < 1.9 * image.width * image.height else plain


def _tables(data: bytes) -> dict[int, list[int]]:
    tables = {}
    while data:
        (is_wide, number), table = divmod(data[0], 16), np.empty(64, int)
        table[_ZIGZAG] = np.frombuffer(data, ">u2" if is_wide else "u1", 64, 1)
        tables[number], data = table.clip(1).tolist(), data[129 if is_wide else 65 :]
    return tables
