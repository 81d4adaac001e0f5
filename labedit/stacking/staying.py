"""Deciding, where no frame shows the scene, between inpainting and keeping someone whole.

It is a second graph cut, in which inpainting is one more label, and a seam through a thing costs a great deal.
"""

import cv2
import numpy as np

from labedit.color.cie import Array
from labedit.stacking.appearance import dilated, picked, square
from labedit.stacking.foreground import Foreground
from labedit.stacking.graph_cut import BARRED, alpha_expansion, neighbours
from labedit.stacking.progress import Progress
from labedit.stacking.seams import seam_cost

_MUCH = 0.4  # the share of someone's cells that must be never clear for them to stay
_KEEPING = 10  # the most that a cell of a thing costs
_STAYING = 0.9  # the share of that which someone on one spot is spared
_BESIDE = 0.6  # and whatever is near them
_INPAINTING = 5.5  # the cost of a cell at the edge of a hole in plain ground
_SMEAR = 8  # cells into a hole, at which that has doubled
_DETAILED = 6  # and the texture at which it has
_INPAINTING_SOMEONE = 30  # what is added to it for someone on one spot
_CUTTING = 170  # the cost of a seam through a thing, for each cell of its length
_CUTTING_SHADOW = 2  # the same through a shadow or a light
_NECK = 5  # cells: a gap this wide in someone on one spot is bridged
_LIMB = 8  # cells: the blur that reaches from a trunk to its limbs


def confirmed(found: Foreground, covers: Array) -> Foreground:
    """Take back the probability of staying from anyone of whom only a small part is never clear."""
    staying = found.staying.mean(axis=0)
    never_clear = np.where(covers, found.presence, 1).min(axis=0) > 0.5
    figures = cv2.connectedComponents((staying > 0.25).view(np.uint8))[1]
    hidden, areas = (np.bincount(figures.ravel(), each.ravel()) for each in (never_clear, staying))
    is_sliver = (hidden < _MUCH * areas) & (np.arange(len(areas)) > 0)
    return found._replace(staying=found.staying * ~dilated(is_sliver[figures], 3))


def keep_or_inpaint(
    labels: Array,
    holes: Array,
    found: Foreground,
    things: Array,
    others: Array,
    colours: Array,
    progress: Progress,
) -> tuple[Array, Array]:
    """Return new labels and holes. `things` and `others` are the two parts of the data costs."""
    count = len(things)
    stays = _ramp(found.staying.mean(axis=0), 0.5, 0.9)
    nearness = np.minimum(6 * cv2.GaussianBlur(stays, (0, 0), _LIMB), 1)
    spared = np.maximum(_STAYING * _ramp(found.staying, 0.25, 0.75), _BESIDE * nearness)
    texture = picked(colours[..., 3] * (1 - found.changed), labels)  # the scene's own, without passing lights
    inpainting = _inpainting_costs(holes, texture) + _INPAINTING_SOMEONE * stays

    def between_frames(one: Array, other: Array | int, cells: Array) -> Array:
        is_hole = np.maximum(one, other) == count
        return seam_cost(colours, np.minimum(one, count - 1), np.minimum(other, count - 1), cells) * ~is_hole

    chosen = alpha_expansion(
        np.vstack([others + np.minimum(things, _KEEPING) * (1 - spared), inpainting[None]]),
        between_frames,
        progress,
        start=np.where(holes, count, labels),
        endings=_cutting_costs(found, nearness),
    )
    return np.where(chosen == count, labels, chosen), chosen == count


def _inpainting_costs(holes: Array, texture: Array) -> Array:
    """Return costs that grow with the depth of a hole and the detail round it, which make a smudge show."""
    depth = cv2.distanceTransform(holes.view(np.uint8), cv2.DIST_L2, 3).clip(1, max(holes.shape))
    total, known = (cv2.GaussianBlur((each * ~holes).astype(np.float32), (0, 0), 3) for each in (texture, 1))
    costs = _INPAINTING * (1 + (depth - 1) / _SMEAR) * (1 + total / (known + 1e-3) / _DETAILED)
    return np.where(dilated(holes, 3), costs, BARRED)


def _cutting_costs(found: Foreground, nearness: Array) -> Array:
    """Return the cost of ending each frame between each pair of neighbours. The last row, for holes, is 0."""
    first, second = neighbours(nearness.shape)
    costs = np.zeros((len(found.thing) + 1, len(first)), np.float32)
    for own, presence, changed in zip(costs, found.presence, found.changed, strict=False):
        # A neck may be too thin or too faint to be detected.
        solid = _ramp(presence, 0.5, 0.8) + nearness * _ramp(cv2.dilate(presence, square(_NECK)), 0.3, 0.8)
        cutting = (_CUTTING * solid + _CUTTING_SHADOW * changed).ravel()
        own[:] = np.minimum(cutting[first], cutting[second])
    return costs


def _ramp(values: Array, low: float, high: float) -> Array:
    """Return 0 up to `low`, rising to 1 at `high`."""
    return ((values - low) / (high - low)).clip(0, 1)
