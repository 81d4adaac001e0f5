"""Choosing, on small copies, the frame that each cell of the picture comes from.

Taking the commonest colour is not enough, since people stand still and dark coats agree with one another.
So four costs are weighed over the whole picture: few frames agreeing, outlines, colours that are foreign
to their surroundings, and seams.
"""

from collections.abc import Sequence
from typing import NamedTuple

import cv2
import numpy as np

from labedit.color.cie import Array
from labedit.stacking.comparing import CELL, Look, agreement, blame, difference, noise_level, square
from labedit.stacking.cutting import cheapest_labels
from labedit.stacking.progress import Progress, each_with_progress
from labedit.threads import in_parallel

_WITNESSES = 24  # each frame is compared with at most this many, so that time grows in step with their number

# Costs for a cell, on a scale where a frame that no other agrees with costs 1.
_OUTLINE = 4
_WORST_VERDICT, _MEAN_VERDICT, _BEST_VERDICT = 2.2, 2.5, 0.7
_FOREIGN = 1.3
_SOFTNESS = 8
_SEAM = 9
_ANY_SEAM = 0.05
_BARRED = 10_000

_SURROUNDINGS = 31  # cells
_PLAIN = 15  # the texture at which agreement counts half
_BOLD_EDGE = 30  # the texture at which a seam counts double
_GLARING = 200  # the difference at which a seam costs half its most


class Choice(NamedTuple):
    labels: Array  # (rows, columns): the frame of each cell
    trust: Array  # (frames, rows, columns), from 0 to 255: how well each frame agrees with that one
    doubt: Array  # (rows, columns), from 0 to 1


class _Judgement(NamedTuple):
    """What the other frames say of one, cell by cell."""

    cost: Array
    support: Array  # the share of them that agree
    verdict: Array  # the worst that any passes on its outlines


def choose(
    looks: list[Look], covers: Array, takes: Sequence[tuple[int, Array]], softness: Array, progress: Progress
) -> Choice:
    """`covers` holds the cells that each frame shows, and `takes` frames with the cells that they must fill."""
    noise, cells = noise_level(looks), np.array(in_parallel(Look.cells, looks))
    witnesses = np.unique(np.linspace(0, len(looks) - 1, _WITNESSES).round().astype(int))

    def judged(frame: int) -> _Judgement:
        others = [(looks[each], covers[each]) for each in witnesses if each != frame]
        return _judged(looks[frame], cells[frame, ..., 3], others, softness[frame], noise)

    judgements = each_with_progress("comparing", judged, range(len(looks)), progress)
    costs, supports, verdicts = map(np.array, zip(*judgements, strict=True))
    costs[~covers] = _BARRED
    costs += _FOREIGN * _foreignness(cells, costs.argmin(axis=0), supports, verdicts)
    taken = np.zeros(covers.shape[1:], bool)
    for frame, region in takes:
        forced = region & covers[frame]
        costs[:, forced], costs[frame, forced] = _BARRED, 0
        taken |= forced
    labels = cheapest_labels(costs, lambda *where: _seam(cells, *where), progress)
    result = _composite(looks, labels)
    trust = covers * np.array(in_parallel(lambda look: agreement(difference(look, result), 2 * noise), looks))
    doubt = _doubt(labels, costs, verdicts, trust, cells) * (covers.any(axis=0) & ~taken)
    return Choice(labels, np.rint(255 * trust).astype(np.uint8), doubt)


def _judged(
    look: Look, texture: Array, others: list[tuple[Look, Array]], softness: float, noise: float
) -> _Judgement:
    findings = []
    for other, cover in others:
        differences = difference(look, other)
        agrees = agreement(differences, 0.4 * noise)
        findings.append(cover * np.array([agrees, 1 - agrees, *blame(look, other, differences, noise)]))
    agree, differ, outlines, verdicts = np.array(findings).swapaxes(0, 1)
    support = agree.sum(axis=0) * (texture + 2) / (texture + _PLAIN)  # plain things often agree by chance
    worst = verdicts.max(axis=0, initial=0)
    cost = (
        1 / (1 + support)
        + _OUTLINE * outlines.max(axis=0, initial=0)
        + _WORST_VERDICT * worst
        + _MEAN_VERDICT * verdicts.sum(axis=0) / (differ.sum(axis=0) + 0.5)
        + _BEST_VERDICT * verdicts.min(axis=0, initial=0)
        + _SOFTNESS * float(np.clip(softness - 0.1, 0, 0.3)) * texture / (texture + 10)
    )
    return _Judgement(cost, agree.mean(axis=0), worst)


def picked(values: Array, labels: Array) -> Array:
    """Each cell's value in the frame that its label names."""
    return values[labels, *np.indices(labels.shape, sparse=True)]


def _foreignness(cells: Array, likeliest: Array, supports: Array, verdicts: Array) -> Array:
    """From 0 to 1: how far each cell's colour and texture lie beyond those of the sure scene round it."""
    is_clear = cv2.dilate(picked(verdicts, likeliest), square(5)) < 0.12
    is_sure = cv2.erode((is_clear & (picked(supports, likeliest) > 0.3)).view(np.uint8), square(3))[..., None]
    scene = picked(cells, likeliest)
    highest = cv2.dilate(np.where(is_sure, scene, -1000), square(_SURROUNDINGS))
    lowest = cv2.erode(np.where(is_sure, scene, 1000), square(_SURROUNDINGS))
    beyond = np.array([np.maximum(each - highest, lowest - each).clip(0).sum(axis=2) for each in cells])
    return beyond / (beyond + 15)


def _seam(cells: Array, frames: Array, others: Array | int, places: Array) -> Array:
    count, flat = cells[0, ..., 0].size, cells.reshape(-1, cells.shape[-1])
    one, other = (flat.take(each * count + places, axis=0) for each in (frames, others))
    apart = one - other
    visible = np.maximum(np.sqrt(np.einsum("ij,ij->i", apart, apart)) - 2, 0)
    visible *= 1 + 24 / (8 + np.maximum(one[:, 3], other[:, 3]))  # nothing hides a seam in a smooth sky
    boldness = (np.minimum(one[:, 3], other[:, 3]) / _BOLD_EDGE) ** 2  # a step in a line catches the eye
    cost = _SEAM * visible / (visible + _GLARING) * np.minimum(1 + boldness * boldness, 20)
    return cost + np.float32(_ANY_SEAM) * (frames != others)


def _composite(looks: list[Look], labels: Array) -> Look:
    chosen = labels.repeat(CELL, axis=0).repeat(CELL, axis=1)
    result = Look(*map(np.empty_like, looks[0]))
    for frame in np.unique(labels):
        for part, source in zip(result, looks[frame], strict=True):
            cv2.copyTo(source, (chosen == frame).view(np.uint8), part)
    return result


def _doubt(labels: Array, costs: Array, verdicts: Array, trust: Array, cells: Array) -> Array:
    """Where the chosen frame stands alone, has an outline or has a close rival, or where a seam shows."""
    lead = np.where(trust < 0.05, costs, _BARRED).min(axis=0) - picked(costs, labels)
    signs = [(1.6 - trust.sum(axis=0)) / 0.4, (picked(verdicts, labels) - 0.15) / 0.2, (0.5 - lead) / 0.4]
    doubt = cv2.medianBlur(np.maximum.reduce(signs).clip(0, 1).astype(np.float32), 3)
    places = np.arange(labels.size)
    for beside in (np.vstack([labels[1:], labels[-1:]]), np.hstack([labels[:, 1:], labels[:, -1:]])):
        seams = _seam(cells, labels.ravel(), beside.ravel(), places).reshape(labels.shape)
        doubt = np.maximum(doubt, cv2.dilate((seams - 1).clip(0, 1).astype(np.float32), square(3)))
    return cv2.morphologyEx(doubt, cv2.MORPH_CLOSE, square(5))
