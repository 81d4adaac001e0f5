"""GeoTIFF's tags, which tie a picture's pixels to a map."""

import struct

from labedit.files.metadata.ifd import ASCII, DOUBLE, SHORT, Directory, Exif, Value

Grid = dict[int, tuple[float, ...]]  # each tag's numbers

_PIXEL_SCALE, _TIE_POINTS, _TRANSFORMATION, _RPC = 33550, 33922, 34264, 50844
_KEYS, _DOUBLE_PARAMS, _ASCII_PARAMS = 34735, 34736, 34737
TAGS = dict.fromkeys((_PIXEL_SCALE, _TIE_POINTS, _TRANSFORMATION, _DOUBLE_PARAMS, _RPC), DOUBLE)
TAGS |= {_KEYS: SHORT, _ASCII_PARAMS: ASCII}  # each tag, with its field type
_FORMATS = {DOUBLE: "d", SHORT: "H", ASCII: "B"}
_PIXEL_IS_POINT = (1025, 0, 1, 2)  # an entry among the keys


def from_tags(tags: Exif) -> Grid:
    return {
        tag: tuple(number for (number,) in struct.iter_unpack(tags.order + _FORMATS[value.kind], value.data))
        for tag, value in tags[0].items()
        if TAGS.get(tag) == value.kind
    }


def to_tags(grid: Grid, order: str) -> Directory:
    return {
        tag: Value(TAGS[tag], struct.pack(f"{order}{len(numbers)}{_FORMATS[TAGS[tag]]}", *numbers))
        for tag, numbers in grid.items()
    }


def move(grid: Grid, scales: tuple[float, float], offsets: tuple[float, float]) -> Grid:
    """Return the grid for the same ground, once the picture's x and y are scaled, and then shifted by some pixels."""
    new = {tag: list(numbers) for tag, numbers in grid.items()}
    keys = grid.get(_KEYS, ())
    # Positions count from the first pixel's corner, or from its centre, which moves as the pixel grows.
    center = 0.5 if any(keys[n : n + 4] == _PIXEL_IS_POINT for n in range(4, len(keys), 4)) else 0.0
    sizes, ties, matrix, rpc = (new.get(n, []) for n in (_PIXEL_SCALE, _TIE_POINTS, _TRANSFORMATION, _RPC))
    for axis, (scale, offset) in enumerate(zip(scales, offsets, strict=True)):
        if len(sizes) >= 2:
            sizes[axis] /= scale
        ties[axis::6] = [(position + center) * scale + offset - center for position in ties[axis::6]]
        if len(matrix) == 16:
            for row in range(0, 12, 4):
                matrix[row + 3] += matrix[row + axis] * ((center - offset) / scale - center)
                matrix[row + axis] /= scale
        if len(rpc) == 92:  # a satellite's camera model, with the offsets and scales of its rows and columns
            rpc[3 - axis] = (rpc[3 - axis] + 0.5) * scale + offset - 0.5
            rpc[8 - axis] *= scale
    return {tag: tuple(numbers) for tag, numbers in new.items()}
