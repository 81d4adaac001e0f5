"""Choosing, on small copies, the frame that each cell of the picture comes from.

Taking the commonest colour is not enough, since people stand still and dark coats agree with one another.
So three costs are weighed over the whole picture: few frames agreeing, outlines, and seams.
"""

from collections.abc import Sequence
from typing import NamedTuple

import cv2
import numpy as np

from labedit.color.cie import Array
from labedit.stacking.comparing import CELL, Look, agreement, blame, difference, noise_level
from labedit.stacking.cutting import cheapest_labels
from labedit.stacking.progress import Progress, each_with_progress
from labedit.threads import in_parallel

_WITNESSES = 24  # each frame is compared with at most this many, so that time grows with their number

# Costs for a cell, where a frame that none agrees with costs 1.
_OUTLINE = 5
_VERDICT = 2.2
_SOFTNESS = 2
_SEAM = 10
_ANY_SEAM = 0.05
_BARRED = 1000

_BOLD_EDGE = 60  # the texture at which a seam counts double
_GLARING = 200  # the difference at which a seam costs half its most


class Choice(NamedTuple):
    labels: Array  # (rows, columns): the frame of each cell
    trust: Array  # (frames, rows, columns), from 0 to 255: how well each frame agrees with that one
    doubt: Array  # (rows, columns), from 0 to 1


def choose(
    looks: list[Look],
    covers: Array,
    takes: Sequence[tuple[int, Array]],
    softness: Array,
    progress: Progress,
) -> Choice:
    """`covers` holds the cells that each frame shows, and `takes` frames with the cells they must fill."""
    noise, cells = noise_level(looks), np.array(in_parallel(Look.cells, looks))
    witnesses = np.unique(np.linspace(0, len(looks) - 1, _WITNESSES).round().astype(int))

    def judged(frame: int) -> tuple[Array, Array]:
        support, outline, verdict = np.zeros((3, *covers.shape[1:]), np.float32)
        for witness in witnesses[witnesses != frame]:
            differences = difference(looks[frame], looks[witness])
            support += agreement(differences, 0.4 * noise) * covers[witness]
            blames = blame(looks[frame], looks[witness], differences, noise)
            for worst, found in zip((outline, verdict), blames, strict=True):
                np.maximum(worst, found, out=worst, where=covers[witness])
        texture = cells[frame, ..., 3]
        support *= (texture + 2) / (texture + 15)  # plain things often agree by chance
        blur = _SOFTNESS * max(softness[frame] - 0.1, 0) * texture / (texture + 10)
        return 1 / (1 + support) + _OUTLINE * outline + _VERDICT * verdict + blur, verdict

    costs, verdicts = map(
        np.array, zip(*each_with_progress("comparing", judged, range(len(looks)), progress), strict=True)
    )
    taken = np.zeros(covers.shape[1:], bool)
    for frame, region in takes:
        costs[:, region], costs[frame, region] = _BARRED / 2, 0
        taken |= region
    costs[~covers] = _BARRED
    labels = cheapest_labels(costs, lambda *where: _seam(cells, *where), progress)

    chosen = labels.repeat(CELL, axis=0).repeat(CELL, axis=1)
    result = Look(*map(np.empty_like, looks[0]))
    for frame in np.unique(labels):
        for part, source in zip(result, looks[frame], strict=True):
            cv2.copyTo(source, (chosen == frame).view(np.uint8), part)
    trust = covers * np.array(in_parallel(lambda look: agreement(difference(look, result), 2 * noise), looks))
    doubt = _doubt(labels, costs, verdicts, trust, cells) * (covers.any(axis=0) & ~taken)
    return Choice(labels, np.rint(255 * trust).astype(np.uint8), doubt.astype(np.float32))


def _doubt(labels: Array, costs: Array, verdicts: Array, trust: Array, cells: Array) -> Array:
    """Where the chosen frame stands alone, has an outline or has a close rival, or where a seam shows."""
    cost, verdict = (np.take_along_axis(each, labels[None], axis=0)[0] for each in (costs, verdicts))
    rival = np.where(trust < 0.05, costs, _BARRED).min(axis=0)
    signs = [(1.6 - trust.sum(axis=0)) / 0.4, (verdict - 0.15) / 0.2, (0.4 - (rival - cost)) / 0.3]
    doubt = cv2.medianBlur(np.maximum.reduce(signs).clip(0, 1).astype(np.float32), 3)
    places = np.arange(labels.size)
    for beside in (np.vstack([labels[1:], labels[-1:]]), np.hstack([labels[:, 1:], labels[:, -1:]])):
        seams = _seam(cells, labels.ravel(), beside.ravel(), places).reshape(labels.shape)
        doubt = np.maximum(doubt, cv2.dilate((seams - 1).clip(0, 1).astype(np.float32), None))
    return cv2.morphologyEx(doubt, cv2.MORPH_CLOSE, np.ones((5, 5), np.uint8))


def _seam(cells: Array, frames: Array, others: Array | int, places: Array) -> Array:
    count, flat = cells[0, ..., 0].size, cells.reshape(-1, cells.shape[-1])
    one, other = (flat.take(each * count + places, axis=0) for each in (frames, others))
    apart = one - other
    visible = np.maximum(np.sqrt(np.einsum("ij,ij->i", apart, apart)) - 2, 0)
    visible *= 1 + (np.minimum(one[:, 3], other[:, 3]) / _BOLD_EDGE) ** 2  # a step in a line catches the eye
    return _SEAM * visible / (visible + _GLARING) + np.float32(_ANY_SEAM) * (frames != others)
