"""Rendering a match: copying the patches, and blending them in gradient (Pérez, Gangnet and Blake, 2003)."""

from typing import NamedTuple

import numpy as np

from labedit.color.cie import Array
from labedit.healing.matching import Match
from labedit.healing.picture import Box, Picture
from labedit.healing.poisson import solve_poisson

_SMALL = 1 << 16  # pixels, up to which all planes are solved at once


class Fill(NamedTuple):
    box: Box
    colors: Array  # float32, shaped (rows, columns, planes); NaN outside the hole


def render_fill(match: Match, picture: Picture) -> Fill | None:
    """Fill a hole in a picture of any size. Returns None if the hole is empty there, or has nothing round it."""
    scales = picture.shape[0] / match.shape[0], picture.shape[1] / match.shape[1]
    box = match.hole.box.scaled(*scales).grown(1, picture.shape)
    selected, known = map(np.vstack, zip(*map(picture.masks, box.bands()), strict=True))
    # The rows and columns of the picture that was matched.
    indexes = [((run + 0.5) / by).astype(int) for run, by in zip(box.indexes(), scales, strict=True)]
    own = selected & match.hole.owns(*indexes)
    if not (own.any() and known.any()):
        return None
    colors = np.vstack([picture.colors(band) for band in box.bands()])
    flat = colors.reshape(own.size, -1)
    labels, offsets = _offsets_at(match, indexes, scales)
    pixels, (starts, ends) = np.flatnonzero(own).astype(np.int32), _seams(labels, own, known)

    # Each pixel of the hole is copied, and across each seam so is the neighbour that its source has.
    if offsets is None:
        flat[pixels], steps = 0, -flat[ends] * known.ravel()[ends, None]
    else:
        shifts = offsets[labels.ravel()[np.concatenate([pixels, starts])]]
        copies = _gather(picture, box, np.concatenate([pixels, ends]), shifts)
        flat[pixels] = copies[: len(pixels)]
        steps = copies[len(pixels) :] - flat[ends]
        del copies, shifts
    del labels, pixels  # a large hole needs their memory
    steps[own.ravel()[ends]] /= 2  # a seam inside the hole is listed from both of its sides
    _remove_steps(colors, ~known, starts, ends, steps)

    colors[~own] = np.nan
    core = match.hole.core.scaled(*scales).grown(0, picture.shape)
    return Fill(core, colors[core.slices(box)])


def _offsets_at(
    match: Match, indexes: list[Array], scales: tuple[float, float]
) -> tuple[Array, Array | None]:
    """Return each pixel's index into the distinct offsets at this scale, and those offsets."""
    if match.offsets is None:
        return np.zeros([len(each) for each in indexes], np.int32), None
    scaled = np.rint(match.offsets * scales).astype(np.int32)
    distinct, labels = np.unique(scaled.view(np.int64), return_inverse=True)
    labels = labels.reshape(scaled.shape[:2]).astype(np.int32)
    for axis, (wanted, run) in enumerate(zip(indexes, match.box, strict=True)):
        labels = labels.take((wanted - run.start) // match.cell, axis, mode="clip")
    return labels, distinct.view(np.int32).reshape(-1, 2)


def _seams(labels: Array, own: Array, known: Array) -> tuple[Array, Array]:
    """Return the flat indexes of each pixel of the hole and of a neighbour that is known, or from another source."""
    width = own.shape[1]
    sources = np.where(own, labels, -1)
    is_used = (own | known).ravel()
    starts, ends = [], []
    for step in (1, width):
        differs = (sources.ravel()[step:] != sources.ravel()[:-step]) & is_used[step:] & is_used[:-step]
        if step == 1 and width > 1:
            differs[width - 1 :: width] = False
        first = np.flatnonzero(differs).astype(np.int32)
        for start, end in ((first, first + step), (first + step, first)):
            is_own = own.ravel()[start]
            starts.append(start[is_own])
            ends.append(end[is_own])
        if width == 1:
            break
    return np.concatenate(starts), np.concatenate(ends)


def _gather(picture: Picture, box: Box, pixels: Array, shifts: Array) -> Array:
    """Return the colours at some flat indexes into a box, each moved by its shift."""
    rows, columns = np.divmod(pixels, len(box.columns))
    for indexes, shift, run, size in zip((rows, columns), shifts.T, box, picture.shape, strict=True):
        np.clip(indexes + shift + run.start, 0, size - 1, out=indexes)
    colors = None
    for band in Box(*(range(each.min(), each.max() + 1) for each in (rows, columns))).bands():
        inside = np.flatnonzero((rows >= band.rows.start) & (rows < band.rows.stop))
        if inside.size:
            values = picture.colors(band)
            colors = np.empty((len(pixels), values.shape[2]), np.float32) if colors is None else colors
            colors[inside] = values[rows[inside] - band.rows.start, columns[inside] - band.columns.start]
    assert colors is not None
    return colors


def _remove_steps(colors: Array, free: Array, starts: Array, ends: Array, steps: Array) -> None:
    """Add to the free pixels the smoothest correction that rises by `steps` from `starts` to `ends`."""
    count = colors.shape[2]
    together = count if free.size <= _SMALL else 1
    for first in range(0, count, together):
        divergence = np.empty((free.size, together), np.float32)
        for plane, step in zip(divergence.T, steps.T[first:], strict=False):
            plane[:] = np.bincount(np.concatenate([ends, starts]), np.concatenate([step, -step]), free.size)
        shape = (*free.shape, together) if together > 1 else free.shape
        correction = solve_poisson(divergence.reshape(shape), free)
        colors[..., first : first + together] += correction.reshape(*free.shape, together)
