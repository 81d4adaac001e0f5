"""What a DNG asks of its reader that LibRaw leaves undone: its exposure, and the corrections of its lens."""

import struct
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from labedit.color.cie import Array
from labedit.files.bands import bands
from labedit.files.metadata import ifd
from labedit.threads import in_parallel

_BASELINE_EXPOSURE, _EXPOSURE_OFFSET = 50730, 51109
_OPCODE_LISTS = _AS_STORED, _LINEAR, _DEMOSAICED = 51008, 51009, 51022
_VIGNETTE, _GAIN_MAP = 3, 9
_OTHER_OPCODES = dict.fromkeys((1, 2, 14), "distortion") | dict.fromkeys((4, 5), "bad pixels")

_Gain = Callable[[Array, Array], Array]  # over rows and columns, given from 0 to 1 across the picture
_Correction = tuple[range, range, int | None, _Gain]  # rows, columns, and a plane unless it is for all


def exposure(tags: ifd.Exif) -> float:
    """In stops."""
    ratios = (tags.numbers(0, tag) for tag in (_BASELINE_EXPOSURE, _EXPOSURE_OFFSET))
    return min(max(sum(ratio[0] / ratio[1] for ratio in ratios if len(ratio) == 2 and ratio[1]), -8), 8)


def correct_shading(raw: Any, directories: list[ifd.Exif]) -> list[str]:
    """Apply gain maps and vignette corrections to LibRaw's sensor data. Gives a line about any others."""
    sensor = next((tags[0] for tags in directories if tags.numbers(0, 254) in ((), (0,))), {})
    skipped = set()
    for stage in sensor.keys() & _OPCODE_LISTS:
        try:
            for code, parameters in _opcodes(sensor[stage].data):
                if stage != _AS_STORED and code in (_GAIN_MAP, _VIGNETTE):
                    read = _gain_map if code == _GAIN_MAP else _vignette
                    for correction in read(parameters, *raw.raw_image_visible.shape[:2]):
                        _apply(raw, correction, planes_are_colours=stage == _DEMOSAICED)
                else:
                    skipped.add(_OTHER_OPCODES.get(code, "the sensor's response"))
        except (struct.error, ValueError, IndexError):
            return ["its lens corrections are damaged, and are not all applied"]
    return [f"its corrections for {' and '.join(sorted(skipped))} are not applied"] if skipped else []


def _opcodes(data: bytes) -> Iterator[tuple[int, bytes]]:
    start = 4
    for _ in range(int.from_bytes(data[:4])):
        code, length = struct.unpack_from(">I8xI", data, start)
        yield code, data[start + 16 : start + 16 + length]
        start += 16 + length


def _gain_map(data: bytes, height: int, width: int) -> Iterator[_Correction]:
    top, left, bottom, right, first, planes, down, across = struct.unpack_from(">4i4I", data)
    high, wide, row_spacing, column_spacing, y, x, depth = struct.unpack_from(">2I4dI", data, 32)
    maps = np.frombuffer(data, ">f4", high * wide * depth, 76).reshape(high, wide, depth)
    if bottom <= top or right <= left:  # an empty area stands for the whole
        top, left, bottom, right = 0, 0, height, width
    rows, columns = (
        range(max(top, 0), min(bottom, height), down),
        range(max(left, 0), min(right, width), across),
    )

    def weights(places: Array, origin: float, spacing: float, count: int) -> Array:
        position = ((places - origin) / (spacing or 1)).clip(0, count - 1)
        return (1 - np.abs(position[:, None] - np.arange(count))).clip(0).astype(np.float32)

    def gain_of(grid: Array) -> _Gain:
        return lambda ys, xs: (
            weights(ys, y, row_spacing, high) @ grid @ weights(xs, x, column_spacing, wide).T
        )

    for plane in range(min(planes, 4)):
        yield rows, columns, first + plane, gain_of(maps[..., min(plane, depth - 1)].astype(np.float32))


def _vignette(data: bytes, height: int, width: int) -> Iterator[_Correction]:
    *terms, x, y = struct.unpack_from(">7d", data)
    farthest = (max(x, 1 - x) * width) ** 2 + (max(y, 1 - y) * height) ** 2

    def gain(ys: Array, xs: Array) -> Array:
        return np.polyval(
            [*terms[::-1], 1], (((ys[:, None] - y) * height) ** 2 + ((xs - x) * width) ** 2) / farthest
        )

    yield range(height), range(width), None, gain


def _apply(raw: Any, correction: _Correction, *, planes_are_colours: bool) -> None:
    """Gains commute with demosaicing, so those meant for after it go to the sites of their colour."""
    (rows, columns, plane, gain), data = correction, raw.raw_image_visible
    window = np.s_[rows.start : rows.stop : rows.step, columns.start : columns.stop : columns.step]
    area, white = np.atleast_3d(data[window]), raw.white_level
    blacks = np.array(raw.black_level_per_channel, np.float32)
    if data.ndim == 3:
        colours = np.broadcast_to(np.arange(area.shape[2]), area.shape)
    else:
        colours = raw.raw_colors_visible[window][..., None]
    planes = np.array([0, 1, 2, 1] if planes_are_colours or data.ndim == 3 else [0] * 4)  # two are green
    ys, xs = (np.array(rows) + 0.5) / data.shape[0], (np.array(columns) + 0.5) / data.shape[1]

    def work(band: slice) -> None:
        black, wanted = blacks[colours[band]], plane is None or planes[colours[band]] == plane
        corrected = black + (area[band] - black) * np.nan_to_num(gain(ys[band], xs), nan=1)[..., None]
        np.copyto(area[band], (corrected + 0.5).clip(0, white), casting="unsafe", where=wanted)

    if area.size:
        in_parallel(work, bands(*area.shape[:2]))
