"""Encoding a JPEG with another's quantisation tables and subsampling, through Pillow."""

import io

import numpy as np
from PIL import Image

from labedit.color.cie import Array
from labedit.files.jpeg_segments import DQT, SOF_MARKERS, Segment

# By the number of pixels to a chroma sample, horizontally and vertically.
_SUBSAMPLINGS = {(1, 1): "4:4:4", (2, 1): "4:2:2", (2, 2): "4:2:0"}
# The index in the 8 x 8 block of each of a table's entries, which zigzag along its diagonals.
_ZIGZAG = sorted(range(64), key=lambda n: (n // 8 + n % 8, n if (n // 8 + n % 8) % 2 else -n))


def encode_like(pixels: Array, coding: tuple[Segment, ...], notices: list[str]) -> bytes:
    frame = next(body for marker, body in coding if marker in SOF_MARKERS)
    samplings, selectors = [divmod(each, 16) for each in frame[7::3]], frame[8::3]
    found = _parse_tables(b"".join(body for marker, body in coding if marker == DQT))
    tables = [found.get(number) or found[selectors[0]] for number in selectors[: pixels.shape[2]]]
    if tables[1:2] == tables[2:]:
        del tables[2:]
    luma, chroma = samplings[0], samplings[1 if len(samplings) > 1 else 0]
    horizontal, vertical = luma[0] // chroma[0], luma[1] // chroma[1]
    sampling = (1, 1) if pixels.shape[2] == 1 else (horizontal, vertical)
    if sampling not in _SUBSAMPLINGS:
        finer = ((x, y) for x, y in _SUBSAMPLINGS if x <= max(horizontal, 1) and y <= max(vertical, 1))
        sampling = max(finer)
        notices.append(f"its rare subsampling cannot be written; the finer {_SUBSAMPLINGS[sampling]} is used")
    image = Image.fromarray(pixels if pixels.shape[2] == 3 else pixels[..., 0])

    def save(optimize: bool) -> bytes:
        file = io.BytesIO()
        image.save(file, "JPEG", qtables=tables, subsampling=_SUBSAMPLINGS[sampling], optimize=optimize)
        return file.getvalue()

    # Pillow can optimise only a file that fits into two bytes to the pixel.
    plain = save(optimize=False)
    return save(optimize=True) if len(plain) < 1.9 * image.width * image.height else plain


def _parse_tables(data: bytes) -> dict[int, list[int]]:
    tables = {}
    while data:
        is_16_bit, number = divmod(data[0], 16)
        table = np.empty(64, int)
        table[_ZIGZAG] = np.frombuffer(data, ">u2" if is_16_bit else "u1", 64, 1)
        tables[number] = table.clip(1).tolist()
        data = data[129 if is_16_bit else 65 :]
    return tables
