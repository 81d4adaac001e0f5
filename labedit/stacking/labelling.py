"""Choosing the frame that each cell comes from, and what to do where no frame shows the scene."""

from functools import partial
from typing import NamedTuple

import cv2
import numpy as np

from labedit.color.cie import Array
from labedit.stacking.appearance import dilated, hysteresis, opened, picked
from labedit.stacking.evidence import ONE, Evidence
from labedit.stacking.foreground import Foreground, find_foreground
from labedit.stacking.graph_cut import BARRED, SeamCost, alpha_expansion, neighbours
from labedit.stacking.progress import Progress
from labedit.stacking.seams import seam_cost
from labedit.stacking.staying import confirmed, keep_or_inpaint

# The weights of the terms of the data cost.
_THING, _CHANGED, _OUTVOTED, _FLAWED = 2, 1, 0.8, 16
_WIDE = 5  # cells: anything narrower that differs in every frame is likely to be wind or parallax
_OUTLINED = 0.7  # clear ground has less than this share of the mean frame's edges round a passer-by
_ROUGH = 1  # the cost of a seam that is worth moving at full size
_LEFT, _LEFT_BESIDE = 0.5, 0.25  # the probability of a thing that makes a hole, and that widens one


class Labelling(NamedTuple):
    """Grids of cells."""

    labels: Array  # the frame of each cell
    rough: Array  # True beside a seam whose frames differ
    holes: Array  # True where the cell is to be inpainted
    doubt: Array  # True there, and where something is probably left


def label_cells(evidence: Evidence, flaws: Array, progress: Progress) -> Labelling:
    """`flaws` is how blurred or bent each frame is at each cell, as a share."""
    found, covers = confirmed(find_foreground(evidence), evidence.covers), evidence.covers
    others = _other_costs(found, evidence, flaws)
    things = -_THING * np.log(1.002 - found.thing) - _CHANGED * np.log(1.02 - found.changed)
    seams = partial(seam_cost, evidence.cells)
    labels = alpha_expansion(others + things, seams, progress)
    # With one frame there is nothing to compare, so nothing can be told from the scene.
    presence = found.presence * (covers.sum(axis=0) > 1)
    holes = doubt = _doubtful(picked(presence, labels))
    if doubt.any():
        labels, holes = keep_or_inpaint(labels, holes, found, things, others, evidence.cells, progress)
        left = picked(presence, labels) * ~holes
        kept = hysteresis(left > _LEFT_BESIDE, opened(left > _LEFT, 2))
        doubt = _doubtful(left + holes)
        holes = hysteresis(doubt & ~dilated(kept, 3) | holes, holes)  # their fringes go too
    return Labelling(labels, _rough(labels, seams), holes, doubt | _unconfirmed(evidence, found, labels))


def _doubtful(presence: Array) -> Array:
    return hysteresis(presence > _LEFT_BESIDE, presence > _LEFT)


def _unconfirmed(evidence: Evidence, found: Foreground, labels: Array) -> Array:
    """Return the regions that no other frame agrees with, if they may be changed and have an outline."""
    agreement = picked(evidence.agreement(), labels)
    is_lone = opened((agreement < ONE / 4) & (evidence.covers.sum(axis=0) > 2), _WIDE)
    suspects = hysteresis(is_lone, opened(is_lone & (picked(found.changed, labels) > _LEFT_BESIDE), _WIDE))
    count, regions = cv2.connectedComponents(suspects.view(np.uint8))
    outline, edges = suspects & dilated(~suspects, 3), evidence.cells[..., 3]
    own, usual = (
        np.bincount(regions[outline], each[outline], count)
        for each in (picked(edges, labels), edges.mean(axis=0))
    )
    return suspects & (own > _OUTLINED * usual)[regions]


def _other_costs(found: Foreground, evidence: Evidence, flaws: Array) -> Array:
    """Return the data costs for being unusual, flawed or beyond a frame's edge."""
    # Among frames that all seem clear, the usual one is best: the others hold faint shadows and reflections.
    votes = np.moveaxis((1 - found.changed) ** 4 * evidence.covers, 0, -1)
    support = np.einsum("rcij,rcj->irc", evidence.similarities, votes) / ONE + np.moveaxis(votes, -1, 0)
    costs = _OUTVOTED * (1 - support / (votes.sum(axis=-1) + 1e-6))
    texture = evidence.cells[..., 3]
    costs += _FLAWED * flaws * (texture + 2) / (texture + 15)  # blur hardly shows on plain ground
    costs[~evidence.covers] = BARRED
    return costs


def _rough(labels: Array, seams: SeamCost) -> Array:
    flat, rough = labels.ravel(), np.zeros(labels.size, bool)
    first, second = neighbours(labels.shape)
    for cells in first, second:
        rough[cells[seams(flat[first], flat[second], cells) > _ROUGH]] = True
    return rough.reshape(labels.shape)
