"""Occlusions that no frame clears: deciding between inpainting them and keeping someone whole.

It is a second graph cut, in which inpainting is one more label, and a seam through an occluder costs a great deal.
"""

import cv2
import numpy as np

from labedit.color.cie import Array
from labedit.stacking.appearance import dilate, square_kernel, take_by_label
from labedit.stacking.foreground import Foreground
from labedit.stacking.graph_cut import FORBIDDEN, alpha_expansion, neighbours
from labedit.stacking.progress import Progress
from labedit.stacking.seam_cost import seam_cost

_MIN_HIDDEN = 0.4  # the share of someone's cells that must be never clear for them to count as stationary
_MAX_KEEP_COST = 10  # for a cell of an occluder
_STATIONARY_DISCOUNT = 0.9  # the share of that which someone stationary is spared
_NEARBY_DISCOUNT = 0.6  # and whatever is near them
_INPAINT_COST = 5.5  # for a cell at the edge of a hole in plain ground
_DOUBLING_DEPTH = 8  # cells into a hole, at which that has doubled
_DOUBLING_TEXTURE = 6  # and the texture at which it has
_INPAINT_STATIONARY_COST = 30  # what is added to it for someone stationary
_CUT_COST = 170  # for a seam through an occluder, for each cell of its length
_CUT_SHADOW_COST = 2  # the same through a shadow or a light
_BRIDGED_GAP = 5  # cells: a gap this wide in someone stationary is bridged
_NEARNESS_SIGMA = 8  # cells: the blur that reaches from a trunk to its limbs


def discard_slivers(found: Foreground, covers: Array) -> Foreground:
    """Unmark each stationary region that is occluded in every frame over only a small part of its area."""
    stationary = found.stationary.mean(axis=0)
    never_clear = np.where(covers, found.presence, 1).min(axis=0) > 0.5
    figures = cv2.connectedComponents((stationary > 0.25).view(np.uint8))[1]
    hidden, areas = (np.bincount(figures.ravel(), each.ravel()) for each in (never_clear, stationary))
    is_sliver = (hidden < _MIN_HIDDEN * areas) & (np.arange(len(areas)) > 0)
    return found._replace(stationary=found.stationary * ~dilate(is_sliver[figures], 3))


def keep_or_inpaint(
    labels: Array,
    holes: Array,
    found: Foreground,
    object_costs: Array,
    other_costs: Array,
    colors: Array,
    progress: Progress,
) -> tuple[Array, Array]:
    """Return new labels and holes. The data costs come in two parts."""
    count = len(object_costs)
    stationary = _ramp(found.stationary.mean(axis=0), 0.5, 0.9)
    nearness = np.minimum(6 * cv2.GaussianBlur(stationary, (0, 0), _NEARNESS_SIGMA), 1)
    discount = _STATIONARY_DISCOUNT * _ramp(found.stationary, 0.25, 0.75)
    discount = np.maximum(discount, _NEARBY_DISCOUNT * nearness)
    texture = take_by_label(colors[..., 3] * (1 - found.changed), labels)  # without passing lights
    inpainting = _inpainting_costs(holes, texture) + _INPAINT_STATIONARY_COST * stationary

    def between_frames(one: Array, other: Array | int, cells: Array) -> Array:
        is_hole = np.maximum(one, other) == count
        return seam_cost(colors, np.minimum(one, count - 1), np.minimum(other, count - 1), cells) * ~is_hole

    keeping = other_costs + np.minimum(object_costs, _MAX_KEEP_COST) * (1 - discount)
    costs = np.vstack([keeping, inpainting[None]])
    start = np.where(holes, count, labels)
    chosen = alpha_expansion(costs, between_frames, progress, start, _cutting_costs(found, nearness))
    return np.where(chosen == count, labels, chosen), chosen == count


def _inpainting_costs(holes: Array, texture: Array) -> Array:
    """Return costs that grow with the depth of a hole and the detail round it, which make a smudge show."""
    depth = cv2.distanceTransform(holes.view(np.uint8), cv2.DIST_L2, 3).clip(1, max(holes.shape))
    total, known = (cv2.GaussianBlur((each * ~holes).astype(np.float32), (0, 0), 3) for each in (texture, 1))
    detail = total / (known + 1e-3)
    costs = _INPAINT_COST * (1 + (depth - 1) / _DOUBLING_DEPTH) * (1 + detail / _DOUBLING_TEXTURE)
    return np.where(dilate(holes, 3), costs, FORBIDDEN)


def _cutting_costs(found: Foreground, nearness: Array) -> Array:
    """Return the cost of ending each frame between each pair of neighbours. The last row, for holes, is 0."""
    first, second = neighbours(nearness.shape)
    costs = np.zeros((len(found.occluder) + 1, len(first)), np.float32)
    for own, presence, changed in zip(costs, found.presence, found.changed, strict=False):
        # A neck may be too thin or too faint to be detected.
        bridged = cv2.dilate(presence, square_kernel(_BRIDGED_GAP))
        solid = _ramp(presence, 0.5, 0.8) + nearness * _ramp(bridged, 0.3, 0.8)
        cutting = (_CUT_COST * solid + _CUT_SHADOW_COST * changed).ravel()
        own[:] = np.minimum(cutting[first], cutting[second])
    return costs


def _ramp(values: Array, low: float, high: float) -> Array:
    """Return 0 up to `low`, rising to 1 at `high`."""
    return ((values - low) / (high - low)).clip(0, 1)
