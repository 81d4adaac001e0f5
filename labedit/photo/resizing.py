"""Resizing a photo for export.

Light is what is averaged, so that fine detail keeps its brightness; and colours count by their alpha, so that those
hidden under it make no fringes.
"""

import math
from collections.abc import Callable
from dataclasses import replace
from typing import Any, NamedTuple, cast

import numpy as np

from labedit.color.cie import Array
from labedit.color.profiles import max_value_of
from labedit.color.tone import ToneCurve, decoding_table
from labedit.files.metadata import Metadata, geometry
from labedit.kernel.warp import MAX_UNDERSHOOT, RADIUS, lanczos_weights
from labedit.photo.raster import AnyRaster
from labedit.threads import parallel_map

_BLOCK = 24  # new rows or columns to a matrix product
_OLD_ROWS = 128  # that are float at a time
_TRANSPARENT = 1e-4


class _Block(NamedTuple):
    new: slice
    old: slice
    weights: Array  # (2, 1, new, old): of the sharp filter, and of the one without undershoot


def resize(photo: AnyRaster, size: tuple[int, int]) -> AnyRaster:
    """Resize with Lanczos-3 in linear light. Returns uint16, or float32 for float, so rounding happens once."""
    (width, height), dtype = size, np.dtype(np.float32 if photo.depth == 32 else np.uint16)
    pixels = np.empty((height, width, photo.pixels.shape[2]), dtype)
    alpha = None if photo.alpha is None else np.empty((height, width), dtype)
    curves, across = photo.profile.light_curves[: pixels.shape[2]], _blocks(photo.width, width)
    to_linear = [_to_linear(curve, photo.pixels.dtype) for curve in curves]

    def linear_rows(rows: slice) -> Array:
        planes = [convert(photo.pixels[rows, :, n]) for n, convert in enumerate(to_linear)]
        if photo.alpha is None:
            return np.array(planes)
        cover = photo.alpha[rows] / np.float32(max_value_of(photo.alpha.dtype))
        return np.array([*(plane * cover for plane in planes), cover])

    def rounded(values: Array) -> Array:
        return values if dtype.kind == "f" else values.clip(0, 1) * 65535 + 0.5

    def band(down: _Block) -> None:
        first, last = down.old.start, down.old.stop
        low: Any = 0
        for top in range(first, last, _OLD_ROWS):
            rows = slice(top, min(top + _OLD_ROWS, last))
            low += down.weights[..., rows.start - first : rows.stop - first] @ linear_rows(rows)
        small = np.concatenate([low[..., each.old] @ each.weights.mT for each in across], axis=-1)
        if alpha is not None:
            alpha[down.new] = rounded(small[0, -1].clip(0, 1))
            small = small[:, :-1] / np.where(small[:, -1:] > _TRANSPARENT, small[:, -1:], np.inf)
        sharp, gentle = small
        if photo.profile.model != "lab":
            sharp = np.maximum(sharp, gentle - MAX_UNDERSHOOT * np.abs(gentle))
        for channel, curve in enumerate(curves):
            pixels[down.new, :, channel] = rounded(curve.from_linear(sharp[channel]))

    parallel_map(band, _blocks(photo.height, height))
    transform = geometry.Transform((photo.width, photo.height), size)
    metadata = geometry.transform_metadata(cast(Metadata, dict(photo.metadata)), transform)
    return replace(photo, pixels=pixels, alpha=alpha, metadata=metadata)


def _blocks(old: int, new: int) -> list[_Block]:
    """Return the filter's weights along one axis, as blocks of a banded matrix."""
    scale, blocks = old / new, []
    width = max(scale, 1)  # of the filter's central lobe, in old pixels
    for start in range(0, new, _BLOCK):
        stop = min(start + _BLOCK, new)
        first = max(math.floor(start * scale - RADIUS * width), 0)
        last = min(math.ceil(stop * scale + RADIUS * width), old)
        distance = np.abs((np.arange(first, last) + 0.5) / scale - (np.arange(start, stop)[:, None] + 0.5))
        distance *= scale / width
        blocks.append(_Block(slice(start, stop), slice(first, last), lanczos_weights(distance)[:, None]))
    return blocks


def _to_linear(curve: ToneCurve, dtype: np.dtype) -> Callable[[Array], Array]:
    if dtype.kind == "f":
        return curve.to_linear
    return decoding_table(curve, max_value_of(dtype)).take
