"""Choosing the reference. All frames are made to look like it, so it should be of typical light and colour."""

from collections.abc import Sequence
from itertools import compress

import numpy as np

from labedit.color.cie import Array
from labedit.stacking.frames import Frame
from labedit.threads import parallel_map

_GREY = 1.5  # the most chroma that rounding and compression give a grey picture
_OUTLIER = 3  # times the usual distance from the burst's median statistics
_SAME = 4  # in Lab: no frame this near it is odd


def _color_statistics(frame: Frame) -> Array:
    """Return the quartiles of L, a and b, and the chroma that nearly all pixels are below."""
    small = frame.small_copy()
    step = max(1, max(small.shape) // 160)
    lab = np.reshape(frame.header.profile.decode(np.ascontiguousarray(small[::step, ::step])), (3, -1))
    return np.append(np.percentile(lab, [25, 50, 75], axis=1), np.percentile(np.hypot(*lab[1:]), 99))


def classify_frames(frames: Sequence[Frame]) -> tuple[list[Frame], list[Frame]]:
    """Return the frames of typical light and colour, and the grey ones among a majority in colour."""
    statistics = np.array(parallel_map(_color_statistics, frames))
    is_grey = statistics[:, -1] < _GREY
    is_grey &= np.median(statistics[:, -1]) > 4 * _GREY and 2 * is_grey.sum() < len(frames)
    distances = np.abs(statistics - np.median(statistics, axis=0))[:, :-1].max(axis=1)
    is_typical = (distances <= _SAME + _OUTLIER * np.median(distances)) & ~is_grey
    return list(compress(frames, is_typical)), list(compress(frames, is_grey))


def default_reference(frames: Sequence[Frame], typical: Sequence[Frame]) -> int:
    """Return the index of the typical, upright frame nearest the middle: it is likeliest to be near all the others."""
    shapes = [frame.bounds for frame in frames]
    usual = max(shapes, key=shapes.count)
    indices, middle = range(len(frames)), len(frames) // 2
    return min(indices, key=lambda n: (shapes[n] != usual, frames[n] not in typical, abs(n - middle)))
