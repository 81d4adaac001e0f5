"""Telling a burst's typical frames from its odd ones, since all are made to look like the reference."""

from collections.abc import Sequence

import numpy as np

from labedit.color.cie import Array
from labedit.stacking.frames import Frame
from labedit.threads import in_parallel

_GREY = 1.5  # the most chroma that rounding and compression give a grey picture
_ODD = 3  # times the usual distance from the burst's typical look
_SAME = 4  # in Lab: no frame this near it is odd


def look(frame: Frame) -> Array:
    """The quartiles of L, a and b, and the chroma that nearly all pixels are below."""
    small = frame.small_copy()
    step = max(1, max(small.shape) // 160)
    lab = np.reshape(frame.header.profile.decode(np.ascontiguousarray(small[::step, ::step])), (3, -1))
    return np.append(np.percentile(lab, [25, 50, 75], axis=1), np.percentile(np.hypot(*lab[1:]), 99))


def sort_out(frames: Sequence[Frame]) -> tuple[list[Frame], list[Frame]]:
    """The frames of typical light and colour, and the grey ones among a majority in colour."""
    looks = np.array(in_parallel(look, frames))
    is_grey = looks[:, -1] < _GREY
    is_grey &= np.median(looks[:, -1]) > 4 * _GREY and 2 * is_grey.sum() < len(frames)
    distances = np.abs(looks - np.median(looks, axis=0))[:, :-1].max(axis=1)
    is_typical = (distances <= _SAME + _ODD * np.median(distances)) & ~is_grey
    return [frames[n] for n in np.flatnonzero(is_typical).tolist()], [
        frames[n] for n in np.flatnonzero(is_grey).tolist()
    ]
