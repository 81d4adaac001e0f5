"""Occlusions that no frame clears: deciding between healing them and keeping someone whole.

It is a second graph cut, in which healing is one more label, and a seam through an occluder costs a great deal.
"""

from typing import NamedTuple

import cv2
import numpy as np

from labedit.color.cie import Array
from labedit.stacking.appearance import dilate, hysteresis, square_kernel, take_by_label
from labedit.stacking.evidence import Evidence
from labedit.stacking.foreground import Foreground
from labedit.stacking.graph_cut import FORBIDDEN, alpha_expansion, neighbours
from labedit.stacking.progress import Progress
from labedit.stacking.seam_cost import seam_cost

_MIN_HIDDEN = 0.4  # the share of someone's cells that must be never clear for them to count as stationary
_MIN_MARKED = 0.7  # and the share of someone that must be marked so, somewhere about their middle
_FIGURE_SIGMA = 6  # cells: the blur over which that share is taken
_MIN_FIGURE = 10  # cells
_MIN_SUPPORT = 0.4  # the share of frames that agree on the body of someone who stays
_STAYED, _LEFT = 0.25, 0.4  # the most of that body's place that one frame shows clear, if they stayed or left
_LARGE = 0.01  # of the picture: a smaller figure heals well, so it stays only if the network is sure
_MAX_KEEP_COST = 10  # for a cell of an occluder
_STATIONARY_DISCOUNT = 0.9  # the share of that which someone stationary is spared
_NEARBY_DISCOUNT = 0.6  # and whatever is near them
_COVERED_COST = 10  # for a cell of someone stationary, in a frame where a passer-by makes it unusual
_HEAL_STATIONARY_COST = 30  # what is added to the cost of healing a cell, for someone stationary
_HEAL_CLEAR_COST = 6  # the least cost of healing a cell that some frame shows clear
_MAX_SPREAD = 5  # cells: the square by which a hole may grow
_RIM_COST = 10  # for a cell at the edge of a hole, if an occluder is probably there
_CUT_COST = 170  # for a seam through an occluder, for each cell of its length
_CUT_SHADOW_COST = 2  # the same through a shadow or a light
_SHADOW_SOLIDITY = 0.05  # with parallax, the shadow of someone who stays counts as this share of an occluder
_SHADOW_REACH = 81  # cells: the square round them in which it may lie
_BRIDGED_GAP = 5  # cells: a gap this wide in someone stationary is bridged
_NEARNESS_SIGMA = 8  # cells: the blur that reaches from a trunk to its limbs


class _HealingCost(NamedTuple):
    base: float  # for a cell at the edge of a hole in plain ground
    depth: float  # cells into a hole, at which that has doubled
    texture: float  # and the texture at which it has


_HEALING = _HealingCost(2, 30, 15)
# For parallax, which makes near things look like occluders, and for when too little is clear to copy from.
_RISKY_HEALING = _HealingCost(5.5, 8, 6)
_MOST_HEALED = 1 / 3  # of the picture: the share of holes from which that is so


def find_stayers(found: Foreground, evidence: Evidence) -> tuple[Foreground, Array]:
    """Return the marks without the stationary regions that are slivers, and how surely someone stays at each cell.

    Passers-by weaken the network's marks, so it also counts whether any one frame shows the person's place clear.
    """
    presence, stationary = found.presence, found.stationary.mean(axis=0)
    figures = cv2.connectedComponents((stationary > 0.25).view(np.uint8))[1]
    never_clear = np.where(evidence.covers, presence, 1).min(axis=0) > 0.5
    hidden, areas = (np.bincount(figures.ravel(), each.ravel()) for each in (never_clear, stationary))
    occupancy = presence.mean(axis=0)
    marked, occupied = (cv2.GaussianBlur(each, (0, 0), _FIGURE_SIGMA) for each in (stationary, occupancy))
    is_core = (marked > _MIN_MARKED * occupied) & (stationary > 0.5)
    is_sliver = (hidden < _MIN_HIDDEN * areas) | (np.bincount(figures.ravel(), is_core.ravel()) == 0)
    is_sliver[0] = False
    gains = np.ones(len(areas), np.float32)
    is_body = (evidence.support().max(axis=0) > _MIN_SUPPORT) & (occupancy > 0.5)
    for number in 1 + np.flatnonzero(areas[1:] > _MIN_FIGURE):
        figure = figures == number
        body = hysteresis(is_body, figure)
        if body.sum() < figure.sum() / 3:  # different people hide it in turn
            continue
        vacated = (presence[:, body] < 0.5).mean(axis=1).max()
        if vacated > _LEFT and body.sum() > figure.sum():  # it is only a part of someone who left
            is_sliver[number] = True
        elif vacated < _STAYED and figure.mean() > _LARGE:
            is_sliver[number], gains[number] = False, 1 / np.quantile(stationary[figure], 0.7)
    is_marked = ~dilate(is_sliver[figures], 3)
    stayers = _ramp(stationary * is_marked * gains[figures], 0.5, 0.9)
    return found._replace(stationary=found.stationary * is_marked), stayers


def keep_or_heal(
    labels: Array,
    holes: Array,
    found: Foreground,
    stayers: Array,
    object_costs: Array,
    other_costs: Array,
    evidence: Evidence,
    has_parallax: bool,
    progress: Progress,
) -> tuple[Array, Array]:
    """Return new labels and holes. `stayers` is from `find_stayers`, and the data costs come in two parts."""
    count, colors = len(object_costs), evidence.cells
    nearness = np.minimum(6 * cv2.GaussianBlur(stayers, (0, 0), _NEARNESS_SIGMA), 1)
    discount = _STATIONARY_DISCOUNT * _ramp(found.stationary, 0.25, 0.75)
    # With parallax, near things pass for people who sway, and would keep everyone about them.
    if not has_parallax:
        discount = np.maximum(discount, _NEARBY_DISCOUNT * nearness)
    texture = take_by_label(colors[..., 3] * (1 - found.changed), labels)  # without passing lights
    is_risky = has_parallax or holes.mean() > _MOST_HEALED
    healing = _healing_costs(holes, texture, _RISKY_HEALING if is_risky else _HEALING)
    healing += _HEAL_STATIONARY_COST * stayers
    rims = np.zeros((count + 1, holes.size), np.float32)
    rims[:count] = _RIM_COST * _ramp(found.presence, 0.15, 0.5).reshape(count, -1)

    def between_frames(one: Array, other: Array | int, cells: Array) -> Array:
        is_hole = np.maximum(one, other) == count
        seams = seam_cost(colors, np.minimum(one, count - 1), np.minimum(other, count - 1), cells)
        return np.where(is_hole, rims[np.minimum(one, other), cells], seams)

    keeping = other_costs + np.minimum(object_costs, _MAX_KEEP_COST) * (1 - discount)
    support = evidence.support()
    keeping += _COVERED_COST * stayers * (support.max(axis=0) - support)
    costs = np.vstack([keeping, healing[None]])
    start = np.where(holes, count, labels)
    solids = _solids_with_parallax(found, stayers, evidence) if has_parallax else _solids(found, nearness)
    chosen = alpha_expansion(costs, between_frames, progress, start, _cutting_costs(solids, found.changed))
    return np.where(chosen == count, labels, chosen), chosen == count


def _healing_costs(holes: Array, texture: Array, cost: _HealingCost) -> Array:
    """Return costs that grow with the depth of a hole and the detail round it, which make a mistake show."""
    depth = cv2.distanceTransform(holes.view(np.uint8), cv2.DIST_L2, 3).clip(1, max(holes.shape))
    total, known = (cv2.GaussianBlur((each * ~holes).astype(np.float32), (0, 0), 3) for each in (texture, 1))
    detail = total / (known + 1e-3)
    costs = cost.base * (1 + (depth - 1) / cost.depth) * (1 + detail / cost.texture)
    costs = np.where(holes, costs, np.maximum(costs, _HEAL_CLEAR_COST))
    return np.where(dilate(holes, _MAX_SPREAD), costs, FORBIDDEN)


def _solids(found: Foreground, nearness: Array) -> Array:
    """Return how far each cell of each frame counts as something that a seam must not cross."""
    # A neck may be too thin or too faint to be detected.
    bridged = np.array([cv2.dilate(each, square_kernel(_BRIDGED_GAP)) for each in found.presence])
    return _ramp(found.presence, 0.5, 0.8) + nearness * _ramp(bridged, 0.3, 0.8)


def _solids_with_parallax(found: Foreground, stayers: Array, evidence: Evidence) -> Array:
    """Return the same for parallax. Healing then costs more, so fainter parts of someone must stop a seam.

    What most frames agree on and none shows clear is probably a near part of the scene, and may be crossed.
    """
    in_reach = dilate(stayers > 0.5, _SHADOW_REACH)
    is_scene = _ramp(evidence.support(), 0.35, 0.6) * (found.presence.min(axis=0) > 0.3)
    return _ramp(found.presence * (1 - is_scene), 0.4, 0.7) + _SHADOW_SOLIDITY * in_reach * found.changed


def _cutting_costs(solids: Array, changes: Array) -> Array:
    """Return the cost of ending each frame between each pair of neighbours. The last row, for holes, is 0."""
    first, second = neighbours(solids.shape[1:])
    costs = np.zeros((len(solids) + 1, len(first)), np.float32)
    for own, solid, changed in zip(costs, solids, changes, strict=False):
        cutting = (_CUT_COST * solid + _CUT_SHADOW_COST * changed).ravel()
        own[:] = np.minimum(cutting[first], cutting[second])
    return costs


def _ramp(values: Array, low: float, high: float) -> Array:
    """Return 0 up to `low`, rising to 1 at `high`."""
    return ((values - low) / (high - low)).clip(0, 1)
