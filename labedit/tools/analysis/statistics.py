"""A picture's channel statistics, its clipping and its likely cast."""

from dataclasses import dataclass
from typing import TypedDict

import numpy as np

from labedit.color.cast import cast_name, estimate_cast
from labedit.color.cie import Array
from labedit.color.spaces import SPACES, Space
from labedit.engine.tile import Tile
from labedit.photo.photo import Photo
from labedit.tools.analysis.pixels import map_tiles, sample_pixels, visible_values

_NOTICEABLE_CAST = 2  # chroma
_CLIP_TOLERANCE = 5e-6  # under half a 16-bit level


class Statistics(TypedDict, total=False):
    min: float
    p1: float
    median: float
    p99: float
    max: float
    mean: float | None  # all that a hue has; None if the picture is grey
    std: float


class Clipping(TypedDict):
    low: float
    high: float


@dataclass(frozen=True)
class Cast:
    name: str | None  # None if it is too slight to notice
    a: float  # of mid-tone greys
    b: float
    greys: Array  # rows of L, a and b: the estimated colour of grey at a few lightnesses


def channel_statistics(
    photo: Photo, space_names: list[str]
) -> tuple[dict[str, dict[str, Statistics]], dict[str, Clipping]]:
    """Return each space's statistics, and the shares clipped. Only the percentiles come from a sample."""
    spaces = [SPACES[name] for name in dict.fromkeys(space_names)]

    def measure(tile: Tile) -> tuple[Array, list[Array]] | None:
        rgb = visible_values(tile, tile.planes("rgb"))
        if not rgb[0].size:
            return None
        low = [np.count_nonzero(plane <= _CLIP_TOLERANCE) for plane in rgb]
        high = [np.count_nonzero(plane >= 1 - _CLIP_TOLERANCE) for plane in rgb]
        return np.array([low, high, [rgb[0].size] * 3]), [_summarize_band(tile, space) for space in spaces]

    bands = [band for band in map_tiles(photo, measure) if band]
    channels = {}
    for n, space in enumerate(spaces):
        summaries = np.array([by_space[n] for _, by_space in bands])
        channels[space.name] = _combine_bands(summaries, sample_pixels(photo, space.name), space)
    totals = np.sum([counts for counts, _ in bands], axis=0)
    low, high = (totals[:2] / totals[2]).tolist()
    return channels, {name: {"low": low[n], "high": high[n]} for n, name in enumerate("rgb")}


def _summarize_band(tile: Tile, space: Space) -> Array:
    """Return each channel's count, min, max, mean and variance. For a hue, the last two are its mean vector."""
    planes = visible_values(tile, tile.planes(space.name))
    rows = []
    for axis, plane in zip(space.axes, planes, strict=True):
        if axis.role == "hue":
            chroma = planes[[each.role for each in space.axes].index("chroma")]
            angle = plane * (np.pi / 180)
            rows.append([plane.size, 0, 0, (chroma * np.cos(angle)).mean(), (chroma * np.sin(angle)).mean()])
        else:
            mean = plane.mean()
            rows.append([plane.size, plane.min(), plane.max(), mean, np.square(plane - mean).mean()])
    return np.array(rows, float)


def _combine_bands(summaries: Array, sample: Array, space: Space) -> dict[str, Statistics]:
    channels: dict[str, Statistics] = {}
    for axis, bands, values in zip(space.axes, summaries.transpose(1, 2, 0), sample, strict=True):
        counts, minima, maxima, means, variances = bands
        mean, variance = np.average([means, variances], axis=1, weights=counts)
        if axis.role == "hue":  # an angle has no minimum or maximum, and grey has no hue
            vector = complex(mean, variance)
            channels[axis.name] = {"mean": float(np.angle(vector, deg=True)) % 360 if vector else None}
            continue
        low, median, high = np.percentile(values, [1, 50, 99]).tolist()
        std = np.sqrt(variance + np.average((means - mean) ** 2, weights=counts))
        channels[axis.name] = {"min": minima.min(), "p1": low, "median": median, "p99": high}
        channels[axis.name] |= {"max": maxima.max(), "mean": mean, "std": std}
    return channels


def detect_cast(photo: Photo) -> Cast:
    lab = sample_pixels(photo).astype(float)
    greys = estimate_cast(lab, np.ones(lab.shape[1]))
    _, a, b = greys[len(greys) // 2]
    _, peak_a, peak_b = greys[np.hypot(*greys.T[1:]).argmax()]
    return Cast(cast_name(peak_a, peak_b, _NOTICEABLE_CAST), a, b, greys)
