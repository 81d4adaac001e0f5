"""Hiding the steps in light at seams, by blending gradients rather than colours (Pérez and others, 2003)."""

import cv2
import numpy as np

from labedit.color.cie import Array
from labedit.stacking.comparing import picked
from labedit.stacking.cutting import neighbours
from labedit.stacking.exposure import slow_part

_LIGHT = 0.06  # of white: a greater step is between things, and must not bleed into them
_FADE = 12  # cells over which a correction dies away
_BEYOND = 2.5  # cells past its seam for which a frame is corrected too, since it is averaged in there


def levelling(frames: Array, covers: Array, labels: Array) -> Array:
    """What to add to each frame, cell by cell, so that those chosen meet without a step."""
    result, correction = np.zeros_like(frames), _membrane(frames, covers, labels)
    level = picked(frames, labels) + correction
    for frame in np.unique(labels):
        is_own = labels == frame
        excess = np.where(covers[frame, ..., None], level - frames[frame], np.nan)
        nearness = np.minimum(4 * cv2.GaussianBlur(is_own.astype(np.float32), (0, 0), _BEYOND), 1)
        beyond = slow_part(excess, _BEYOND, [_LIGHT]) * nearness[..., None]
        result[frame] = np.where(is_own[..., None], correction, beyond)
    return result


def _membrane(frames: Array, covers: Array, labels: Array) -> Array:
    """The smoothest correction that jumps at each seam by the step there."""
    from scipy.sparse import csc_array, diags_array, eye_array
    from scipy.sparse.linalg import splu

    values, shown = frames.reshape(len(frames), labels.size, -1), covers.reshape(len(frames), -1)
    first, second = neighbours(labels.shape)
    one, other = labels.ravel()[first], labels.ravel()[second]
    is_known = [shown[one, each] & shown[other, each] for each in (first, second)]
    steps = [values[one, each] - values[other, each] for each in (first, second)]
    # Light makes the same step on both sides. Anything else makes it larger on one.
    least = np.where(np.abs(steps[0]) < np.abs(steps[1]), *steps) * (is_known[0] & is_known[1])[:, None]
    weights = np.exp(-np.minimum(np.square(least / _LIGHT).mean(axis=1), 20))
    pairs, signs = np.tile(np.arange(len(first)), 2), np.repeat(np.float32([-1, 1]), len(first))
    slope = csc_array((signs, (pairs, np.concatenate([first, second]))), shape=(len(first), labels.size))
    weighted = slope.T @ diags_array(weights)
    system = csc_array(weighted @ slope + eye_array(labels.size) / _FADE**2, dtype=np.float32)
    solver = splu(system, "MMD_AT_PLUS_A", diag_pivot_thresh=0, options={"SymmetricMode": True})
    return solver.solve(np.float32(weighted @ least)).reshape(frames.shape[1:])
