"""GeoTIFF's tags, which tie a picture's pixels to a map."""

import struct

from labedit.files.metadata.ifd import ASCII, SHORT, Directory, Exif, Value

Grid = dict[int, tuple[float, ...]]

_SCALE, _TIE_POINTS, _MATRIX, _KEYS, _NUMBERS, _TEXTS, _CAMERA_MODEL = (
    33550,
    33922,
    34264,
    34735,
    34736,
    34737,
    50844,
)
_DOUBLE = 12
_KINDS = dict.fromkeys((_SCALE, _TIE_POINTS, _MATRIX, _NUMBERS, _CAMERA_MODEL), _DOUBLE) | {
    _KEYS: SHORT,
    _TEXTS: ASCII,
}
_CODES = {_DOUBLE: "d", SHORT: "H", ASCII: "B"}
_PIXEL_IS_POINT = (1025, 0, 1, 2)
TAGS = frozenset(_KINDS)


def take(tags: Exif) -> Grid:
    return {
        tag: tuple(number for (number,) in struct.iter_unpack(tags.order + _CODES[value.kind], value.data))
        for tag, value in tags[0].items()
        if _KINDS.get(tag) == value.kind
    }


def as_tags(grid: Grid, order: str) -> Directory:
    return {
        tag: Value(_KINDS[tag], struct.pack(f"{order}{len(numbers)}{_CODES[_KINDS[tag]]}", *numbers))
        for tag, numbers in grid.items()
    }


def scaled(grid: Grid, across: float, down: float) -> Grid:
    """For the same ground, covered by this share of the pixels."""
    keys, new = grid.get(_KEYS, ()), {tag: list(numbers) for tag, numbers in grid.items()}
    # Places count from the first pixel's corner, or from its middle, which moves as it grows.
    middle = 0.5 * any(keys[n : n + 4] == _PIXEL_IS_POINT for n in range(4, len(keys), 4))
    scale, ties, matrix, camera = (new.get(tag, []) for tag in (_SCALE, _TIE_POINTS, _MATRIX, _CAMERA_MODEL))
    for axis, share in enumerate((across, down)):
        if len(scale) >= 2:
            scale[axis] /= share
        ties[axis::6] = [(place + middle) * share - middle for place in ties[axis::6]]
        for row in range(0, 12, 4) if len(matrix) == 16 else ():
            matrix[row + 3] += matrix[row + axis] * middle * (1 / share - 1)
            matrix[row + axis] /= share
        if len(camera) == 92:  # a satellite's, with the offsets and scales of its rows and columns
            camera[3 - axis], camera[8 - axis] = (
                (camera[3 - axis] + 0.5) * share - 0.5,
                camera[8 - axis] * share,
            )
    return {tag: tuple(numbers) for tag, numbers in new.items()}
