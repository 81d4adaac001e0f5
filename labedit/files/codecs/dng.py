"""The parts of DNG that LibRaw does not apply: the baseline exposure, and the opcodes that correct lens shading."""

import struct
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from labedit.color.cie import Array
from labedit.files.bands import band_slices
from labedit.files.metadata import ifd
from labedit.files.metadata.tags import Tag
from labedit.threads import parallel_map

_BASELINE_EXPOSURE, _EXPOSURE_OFFSET = 50730, 51109
_AS_STORED, _LINEARIZED, _DEMOSAICED = 51008, 51009, 51022  # the opcode lists' tags, by when they apply
_VIGNETTE, _GAIN_MAP = 3, 9
_OTHER_OPCODES = dict.fromkeys((1, 2, 14), "distortion") | dict.fromkeys((4, 5), "bad pixels")

_Gain = Callable[[Array, Array], Array]  # the gains on a grid of y and x, which run from 0 to 1


class _Correction(NamedTuple):
    rows: range
    columns: range
    plane: int | None  # None for all
    gain: _Gain


def exposure_in_stops(tags: ifd.Exif) -> float:
    ratios = (tags.numbers(0, tag) for tag in (_BASELINE_EXPOSURE, _EXPOSURE_OFFSET))
    return min(max(sum(ratio[0] / ratio[1] for ratio in ratios if len(ratio) == 2 and ratio[1]), -8), 8)


def correct_shading(raw: Any, directories: list[ifd.Exif]) -> list[str]:
    """Apply gain maps and vignette corrections to LibRaw's sensor data. Return a notice of any other opcodes."""
    sensor = next((tags[0] for tags in directories if tags.numbers(0, Tag.SUBFILE_TYPE) in ((), (0,))), {})
    skipped = set()
    for stage in sensor.keys() & {_AS_STORED, _LINEARIZED, _DEMOSAICED}:
        try:
            for code, parameters in _read_opcodes(sensor[stage].data):
                if stage != _AS_STORED and code in (_GAIN_MAP, _VIGNETTE):
                    read = _read_gain_map if code == _GAIN_MAP else _read_vignette
                    for correction in read(parameters, *raw.raw_image_visible.shape[:2]):
                        _apply(raw, correction, planes_are_colors=stage == _DEMOSAICED)
                else:
                    skipped.add(_OTHER_OPCODES.get(code, "the sensor's response"))
        except (struct.error, ValueError, IndexError):
            return ["its lens corrections are damaged, and are not all applied"]
    return [f"its corrections for {' and '.join(sorted(skipped))} are not applied"] if skipped else []


def _read_opcodes(data: bytes) -> Iterator[tuple[int, bytes]]:
    start = 4
    for _ in range(int.from_bytes(data[:4])):
        code, length = struct.unpack_from(">I8xI", data, start)
        yield code, data[start + 16 : start + 16 + length]
        start += 16 + length


def _read_gain_map(data: bytes, height: int, width: int) -> Iterator[_Correction]:
    top, left, bottom, right, first, planes, row_pitch, column_pitch = struct.unpack_from(">4i4I", data)
    points_v, points_h, spacing_v, spacing_h, y, x, map_planes = struct.unpack_from(">2I4dI", data, 32)
    gains = np.frombuffer(data, ">f4", points_v * points_h * map_planes, 76)
    maps = gains.reshape(points_v, points_h, map_planes)
    if bottom <= top or right <= left:  # an empty area stands for the whole
        top, left, bottom, right = 0, 0, height, width
    rows = range(max(top, 0), min(bottom, height), row_pitch)
    columns = range(max(left, 0), min(right, width), column_pitch)

    def weights(positions: Array, origin: float, spacing: float, count: int) -> Array:
        position = ((positions - origin) / (spacing or 1)).clip(0, count - 1)
        return (1 - np.abs(position[:, None] - np.arange(count))).clip(0).astype(np.float32)

    def gain(grid: Array, ys: Array, xs: Array) -> Array:
        return weights(ys, y, spacing_v, points_v) @ grid @ weights(xs, x, spacing_h, points_h).T

    for plane in range(min(planes, 4)):
        grid = maps[..., min(plane, map_planes - 1)].astype(np.float32)
        yield _Correction(rows, columns, first + plane, partial(gain, grid))


def _read_vignette(data: bytes, height: int, width: int) -> Iterator[_Correction]:
    *terms, x, y = struct.unpack_from(">7d", data)
    farthest = (max(x, 1 - x) * width) ** 2 + (max(y, 1 - y) * height) ** 2

    def gain(ys: Array, xs: Array) -> Array:
        squared_distance = ((ys[:, None] - y) * height) ** 2 + ((xs - x) * width) ** 2
        return np.polyval([*terms[::-1], 1], squared_distance / farthest)

    yield _Correction(range(height), range(width), None, gain)


def _apply(raw: Any, correction: _Correction, *, planes_are_colors: bool) -> None:
    """Apply a gain in place. One meant for after demosaicing commutes with it, so goes to its colour's sites."""
    rows, columns, plane, gain = correction
    data = raw.raw_image_visible
    window = np.s_[rows.start : rows.stop : rows.step, columns.start : columns.stop : columns.step]
    area, white = np.atleast_3d(data[window]), raw.white_level
    blacks = np.array(raw.black_level_per_channel, np.float32)
    if data.ndim == 3:
        colors = np.broadcast_to(np.arange(area.shape[2]), area.shape)
    else:
        colors = raw.raw_colors_visible[window][..., None]
    planes = np.array([0, 1, 2, 1] if planes_are_colors or data.ndim == 3 else [0] * 4)  # two are green
    ys, xs = (np.array(rows) + 0.5) / data.shape[0], (np.array(columns) + 0.5) / data.shape[1]

    def correct_band(band: slice) -> None:
        black = blacks[colors[band]]
        wanted = plane is None or planes[colors[band]] == plane
        corrected = black + (area[band] - black) * np.nan_to_num(gain(ys[band], xs), nan=1)[..., None]
        np.copyto(area[band], (corrected + 0.5).clip(0, white), casting="unsafe", where=wanted)

    if area.size:
        parallel_map(correct_band, band_slices(*area.shape[:2]))
