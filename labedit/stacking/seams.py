"""Choosing the seams: which frame each cell comes from, and what to heal where no frame shows the scene.

The data costs are set here and the seam costs in `seam_cost`; `graph_cut` minimises their sum. `occlusions` may
cut again, where no frame is clear. At full size, `compositing` shifts a seam by a few pixels to keep it off edges.
"""

from functools import partial
from typing import NamedTuple

import cv2
import numpy as np

from labedit.color.cie import Array
from labedit.stacking.appearance import dilate, hysteresis, open_mask, take_by_label
from labedit.stacking.evidence import INT8_SCALE, Evidence
from labedit.stacking.foreground import Foreground, find_foreground
from labedit.stacking.graph_cut import FORBIDDEN, SeamCost, alpha_expansion, neighbours
from labedit.stacking.occlusions import find_stayers, keep_or_heal
from labedit.stacking.progress import Progress
from labedit.stacking.scraps import with_scraps
from labedit.stacking.seam_cost import seam_cost

# The weights of the terms of the data cost.
_OCCLUDER, _CHANGED, _MINORITY, _FLAWED = 2, 1, 0.8, 16
_MIN_WIDTH = 5  # cells: anything narrower that differs in every frame is likely to be wind or parallax
_OUTLINED = 0.7  # a region whose border has over this share of the frames' mean edge strength is an occluder
_VISIBLE_SEAM_COST = 1  # the cost of a seam that is worth moving at full size
_FRINGE = 7  # cells: the square round a hole in which faint signs of an occluder are healed too
_STRONG, _WEAK = 0.5, 0.25  # the probability of an occluder that makes a hole, and that widens one


class Labelling(NamedTuple):
    """Grids of cells."""

    labels: Array  # the frame of each cell
    near_visible_seam: Array  # True beside a seam whose frames differ
    holes: Array  # True where the cell is to be healed
    doubt: Array  # True at holes, and where an occluder is probably left


def choose_seams(
    evidence: Evidence, flaws: Array, has_parallax: bool, progress: Progress
) -> tuple[Labelling, Labelling]:
    """Choose a frame for each cell. `flaws` is how blurred or distorted each frame is there, as a share.

    The first labelling keeps whole whoever cannot be removed. The second has a hole wherever no frame is clear.
    """
    covers, colors = evidence.covers, evidence.cells
    found, stayers = find_stayers(find_foreground(evidence), evidence)
    other_costs = _other_costs(found, evidence, flaws)
    object_costs = -_OCCLUDER * np.log(1.002 - found.occluder) - _CHANGED * np.log(1.02 - found.changed)
    seams = partial(seam_cost, colors)
    labels = alpha_expansion(other_costs + object_costs, seams, progress)
    # With one frame there is nothing to compare, so nothing can be told from the scene.
    presence = found.presence * (covers.sum(axis=0) > 1)
    holes = _threshold(take_by_label(presence, labels))

    def add_scraps(labels: Array, holes: Array, kept: Array, fringe: int) -> Array:
        # With parallax, the edges of near things would pass for scraps.
        return holes if has_parallax else with_scraps(holes, labels, kept, presence, evidence, fringe)

    never_clear = add_scraps(labels, holes, np.zeros_like(holes), 1)  # `Plate.emptied` adds its own fringe
    unsupported = _unsupported_regions(evidence, found, labels)
    clearest = Labelling(labels, _rough_cells(labels, seams), never_clear, never_clear | unsupported)
    if not holes.any():
        return clearest, clearest
    labels, holes = keep_or_heal(
        labels, holes, found, stayers, object_costs, other_costs, evidence, has_parallax, progress
    )
    remaining = take_by_label(presence, labels) * ~holes
    kept = hysteresis(remaining > _WEAK, open_mask(remaining > _STRONG, 2))
    doubt = _threshold(remaining + holes)
    holes = hysteresis(doubt & ~dilate(kept, 3) | holes, holes)  # their fringes go too
    staying = hysteresis(kept, take_by_label(found.stationary, labels) > _STRONG)
    holes = add_scraps(labels, holes, staying, _FRINGE)
    doubt = doubt | holes | _unsupported_regions(evidence, found, labels)
    return Labelling(labels, _rough_cells(labels, seams), holes, doubt), clearest


def _threshold(presence: Array) -> Array:
    return hysteresis(presence > _WEAK, presence > _STRONG)


def _unsupported_regions(evidence: Evidence, found: Foreground, labels: Array) -> Array:
    """Return the regions that no other frame agrees with, if they may be changed and have an outline."""
    agreement = take_by_label(evidence.agreement(), labels)
    is_lone = open_mask((agreement < INT8_SCALE / 4) & (evidence.covers.sum(axis=0) > 2), _MIN_WIDTH)
    is_changed = take_by_label(found.changed, labels) > _WEAK
    candidates = hysteresis(is_lone, open_mask(is_lone & is_changed, _MIN_WIDTH))
    count, regions = cv2.connectedComponents(candidates.view(np.uint8))
    outline, edges = candidates & dilate(~candidates, 3), evidence.cells[..., 3]
    own = np.bincount(regions[outline], take_by_label(edges, labels)[outline], count)
    usual = np.bincount(regions[outline], edges.mean(axis=0)[outline], count)
    return candidates & (own > _OUTLINED * usual)[regions]


def _other_costs(found: Foreground, evidence: Evidence, flaws: Array) -> Array:
    """Return the data costs for being unusual, flawed or beyond a frame's edge."""
    # Among frames that all seem clear, the usual one is best: the others hold faint shadows and reflections.
    votes = np.moveaxis((1 - found.changed) ** 4 * evidence.covers, 0, -1)
    support = np.einsum("rcij,rcj->irc", evidence.similarities, votes) / INT8_SCALE + np.moveaxis(
        votes, -1, 0
    )
    costs = _MINORITY * (1 - support / (votes.sum(axis=-1) + 1e-6))
    texture = evidence.cells[..., 3]
    costs += _FLAWED * flaws * (texture + 2) / (texture + 15)  # blur hardly shows on plain ground
    costs[~evidence.covers] = FORBIDDEN
    return costs


def _rough_cells(labels: Array, seams: SeamCost) -> Array:
    """Return True for the cells beside a seam that would show."""
    flat, rough = labels.ravel(), np.zeros(labels.size, bool)
    first, second = neighbours(labels.shape)
    for cells in first, second:
        rough[cells[seams(flat[first], flat[second], cells) > _VISIBLE_SEAM_COST]] = True
    return rough.reshape(labels.shape)
