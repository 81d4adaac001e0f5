"""Choosing, on small copies, the frame that each cell of the picture comes from.

Taking the commonest colour is not enough, since people stand still and dark coats agree with one another.
So three costs are weighed over the whole picture: few frames agreeing, outlines, and seams.
"""

from collections.abc import Sequence
from typing import NamedTuple

import cv2
import numpy as np

from labedit.color.cie import Array
from labedit.stacking.comparing import CELL, Look, agreement, blame, by_cell, difference, noise_level
from labedit.stacking.cutting import cheapest_labels
from labedit.stacking.progress import Progress, each_with_progress
from labedit.threads import in_parallel

_WITNESSES = 24  # each frame is compared with at most this many, so that time grows with their number

# Costs for a cell, where a frame that none agrees with costs 1.
_OUTLINE = 4
_VERDICT = 1.6
_SOFTNESS = 2
_SEAM = 4
_ANY_SEAM = 0.05
_BARRED = 1000


class Choice(NamedTuple):
    labels: Array  # (rows, columns): the frame of each cell
    trust: Array  # (frames, rows, columns), from 0 to 255: how well each frame agrees with that one
    doubt: Array  # (rows, columns), from 0 to 1


def choose(
    looks: list[Look],
    covers: Array,
    takes: Sequence[tuple[int, Array]],
    softness: Array,
    play: int,
    progress: Progress,
) -> Choice:
    """`covers` holds the cells that each frame shows, and `takes` frames with the cells they must fill."""
    noise, cells = noise_level(looks), np.array(in_parallel(Look.cells, looks))
    witnesses = np.unique(np.linspace(0, len(looks) - 1, _WITNESSES).round().astype(int))

    def judged(frame: int) -> tuple[Array, Array]:
        support, outline, verdict = np.zeros((3, *covers.shape[1:]), np.float32)
        for witness in witnesses[witnesses != frame]:
            differences = difference(looks[frame], looks[witness], play)
            support += agreement(differences, 0.4 * noise) * covers[witness]
            blames = blame(looks[frame], looks[witness], differences, noise)
            for worst, found in zip((outline, verdict), blames, strict=True):
                np.maximum(worst, found, out=worst, where=covers[witness])
        texture = cells[frame, ..., 3]
        support *= (texture + 2) / (texture + 7.5)  # plain things often agree by chance
        blur = _SOFTNESS * softness[frame] * texture / (texture + 10)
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
    trust = covers * np.array(
        in_parallel(lambda look: agreement(difference(look, result, play), 2 * noise), looks)
    )
    alone = (1.6 - trust.sum(axis=0)) / 0.4
    outlined = (np.take_along_axis(verdicts, labels[None], axis=0)[0] - 0.2) / 0.2
    doubt = np.maximum(alone, outlined).clip(0, 1) * (covers.any(axis=0) & ~taken)
    doubt = cv2.morphologyEx(doubt.astype(np.float32), cv2.MORPH_OPEN, np.ones((3, 3), np.uint8))
    return Choice(labels, np.rint(255 * trust).astype(np.uint8), doubt)


def _seam(cells: Array, frames: Array, others: Array | int, places: Array) -> Array:
    count, flat = cells[0, ..., 0].size, cells.reshape(-1, cells.shape[-1])
    apart = flat.take(frames * count + places, axis=0) - flat.take(others * count + places, axis=0)
    visible = np.maximum(np.sqrt(np.einsum("ij,ij->i", apart, apart)) - 2, 0)
    return _SEAM * visible / (visible + 80) + np.float32(_ANY_SEAM) * (frames != others)
