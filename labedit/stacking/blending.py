"""Hiding the steps in light at seams, by blending gradients rather than colours (Pérez and others, 2003)."""

import numpy as np

from labedit.color.cie import Array
from labedit.stacking.comparing import picked
from labedit.stacking.cutting import neighbours
from labedit.stacking.exposure import slow_part
from labedit.threads import in_parallel

_LIGHT = 0.06  # of white: a greater step is between things, and must not bleed into them
_FADE = 12  # cells over which a correction dies away
_SLOW = 2.5  # cells: light changes no faster than this


def levelling(frames: Array, covers: Array, labels: Array) -> Array:
    """What to add to each frame, cell by cell, so that those chosen meet without a step.

    The rest are brought to the same level, or averaging them in would leave the shapes of their passers-by.
    """
    correction = _membrane(frames, covers, labels)
    level = picked(frames, labels) + correction

    def needed(frame: int) -> Array:
        excess = np.where(covers[frame, ..., None], level - frames[frame], np.nan)
        return np.where((labels == frame)[..., None], correction, slow_part(excess, _SLOW, [_LIGHT]))

    return np.array(in_parallel(needed, range(len(frames))))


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
    pairs, signs = np.tile(np.arange(len(first)), 2), np.repeat(np.array([-1, 1], np.float32), len(first))
    slope = csc_array((signs, (pairs, np.concatenate([first, second]))), shape=(len(first), labels.size))
    weighted = slope.T @ diags_array(weights)
    system = csc_array(weighted @ slope + eye_array(labels.size) / _FADE**2, dtype=np.float32)
    solver = splu(system, "MMD_AT_PLUS_A", diag_pivot_thresh=0, options={"SymmetricMode": True})
    return solver.solve(np.float32(weighted @ least)).reshape(frames.shape[1:])
