"""A picture's channel statistics, its clipping and its likely cast."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from labedit.color.cast import cast_name, estimate_cast
from labedit.color.cie import Array, Planes
from labedit.color.spaces import Space
from labedit.engine.tile import Tile
from labedit.photo.photo import Photo
from labedit.tools.analysis.pixels import map_bands, sample_pixels, visible_values

_NOTICEABLE_CAST = 2  # chroma
_CLIP_TOLERANCE = 5e-6  # under half a 16-bit level


Figures = dict[str, dict[str, Any]]  # by channel, then by statistic


@dataclass(frozen=True)
class Cast:
    name: str | None  # None if it is too slight to notice
    a: float  # of mid-tone greys
    b: float
    greys: Array  # rows of L, a and b: the estimated colour of grey at a few lightnesses


def channel_statistics(photo: Photo, spaces: list[Space]) -> tuple[dict[str, Figures], Figures]:
    """Return each space's statistics, and the shares clipped. Only the percentiles come from a sample."""

    def measure(tile: Tile) -> tuple[Array, list[Array]] | None:
        rgb = visible_values(tile, tile.planes("rgb"))
        if not rgb[0].size:
            return None
        ends = [
            [np.count_nonzero(p <= _CLIP_TOLERANCE), np.count_nonzero(p >= 1 - _CLIP_TOLERANCE), p.size]
            for p in rgb
        ]
        return np.array(ends), [
            _summarize_band(visible_values(tile, tile.planes(space.name)), space) for space in spaces
        ]

    bands = [band for band in map_bands(photo, measure) if band]
    ends = np.sum([band[0] for band in bands], axis=0)
    channels = {
        space.name: _combine_bands(
            np.array([band[1][n] for band in bands]), sample_pixels(photo, space.name), space
        )
        for n, space in enumerate(spaces)
    }
    pairs = zip("rgb", ends.tolist(), strict=True)
    return channels, {name: {"low": low / count, "high": high / count} for name, (low, high, count) in pairs}


def _summarize_band(planes: Planes, space: Space) -> Array:
    """Return each channel's count, min, max, mean and variance. For a hue, the last two are its mean vector."""
    rows = []
    for axis, plane in zip(space.axes, planes, strict=True):
        if axis.role == "hue":
            chroma, angle = planes[[each.role for each in space.axes].index("chroma")], plane * (np.pi / 180)
            rows.append([plane.size, 0, 0, (chroma * np.cos(angle)).mean(), (chroma * np.sin(angle)).mean()])
        else:
            mean = plane.mean()
            rows.append([plane.size, plane.min(), plane.max(), mean, np.square(plane - mean).mean()])
    return np.array(rows, float)


def _combine_bands(sums: Array, sample: Array, space: Space) -> dict[str, dict[str, float | None]]:
    channels: dict[str, dict[str, float | None]] = {}
    for axis, bands, values in zip(space.axes, sums.transpose(1, 2, 0), sample, strict=True):
        counts, least, most, means, variances = bands
        mean, variance = np.average([means, variances], axis=1, weights=counts)
        if axis.role == "hue":  # a circle has no ends, and grey has no hue
            vector = complex(mean, variance)
            channels[axis.name] = {"mean": float(np.angle(vector, deg=True)) % 360 if vector else None}
            continue
        low, median, high = np.percentile(values, [1, 50, 99]).tolist()
        spread = np.sqrt(variance + np.average((means - mean) ** 2, weights=counts))
        channels[axis.name] = {"min": least.min(), "p1": low, "median": median, "p99": high}
        channels[axis.name] |= {"max": most.max(), "mean": mean, "std": spread}
    return channels


def detect_cast(photo: Photo) -> Cast:
    lab = sample_pixels(photo).astype(float)
    greys = estimate_cast(lab, np.ones(lab.shape[1]))
    _, a, b = greys[len(greys) // 2]
    _, most_a, most_b = greys[np.hypot(*greys.T[1:]).argmax()]
    return Cast(cast_name(most_a, most_b, _NOTICEABLE_CAST), a, b, greys)
