"""Choosing the frame that each cell comes from, and what to do where no frame shows the scene."""

from functools import partial
from typing import NamedTuple

import numpy as np

from labedit.color.cie import Array
from labedit.stacking.appearance import closed, dilated, hysteresis, picked
from labedit.stacking.evidence import ONE, Evidence
from labedit.stacking.foreground import Foreground, find_foreground
from labedit.stacking.graph_cut import BARRED, SeamCost, alpha_expansion, neighbours
from labedit.stacking.progress import Progress
from labedit.stacking.seams import seam_cost
from labedit.stacking.staying import whole_figures

# The weights of the terms of the data cost.
_THING, _CHANGED, _OUTVOTED, _FLAWED = 2, 1, 0.3, 16
_BESIDE_FIGURE = 0.5  # saved by the frame of a figure that stays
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
    found, covers = find_foreground(evidence), evidence.covers
    costs = _data_costs(found, evidence, flaws)
    kept = np.zeros(costs.shape[1:], bool)
    for frame, cells, surroundings in whole_figures(found, covers, flaws):
        if (cells & kept).sum() > cells.sum() / 2:
            continue
        cells = closed(cells, 7) & covers[frame] & ~kept
        costs[frame, surroundings] -= _BESIDE_FIGURE
        margin = dilated(cells, 3) & covers[frame] & ~kept
        costs[:, margin], costs[frame, margin] = BARRED, 0
        kept |= cells
    seams = partial(seam_cost, evidence.cells)
    labels = alpha_expansion(costs, seams, progress)
    # With one frame there is nothing to compare, so nothing can be told from the scene.
    thing = picked(found.thing, labels) * (covers.sum(axis=0) > 1) * ~dilated(kept, 3)
    holes = hysteresis(thing > _LEFT_BESIDE, thing > _LEFT)
    return Labelling(labels, _rough(labels, seams), holes, holes | kept)


def _data_costs(found: Foreground, evidence: Evidence, flaws: Array) -> Array:
    """Return the cost of taking each cell from each frame."""
    costs = -_THING * np.log(1.002 - found.thing) - _CHANGED * np.log(1.02 - found.changed)
    # Among frames that all seem clear, the usual one is best: the others hold faint shadows and reflections.
    votes = np.moveaxis((1 - found.changed) ** 4 * evidence.covers, 0, -1)
    support = np.einsum("rcij,rcj->irc", evidence.similarities, votes) / ONE + np.moveaxis(votes, -1, 0)
    costs += _OUTVOTED * (1 - support / (votes.sum(axis=-1) + 1e-6))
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
