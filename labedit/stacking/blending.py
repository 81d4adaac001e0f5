"""Hiding the steps in light at seams, by blending gradients rather than colours (Pérez and others, 2003)."""

import numpy as np

from labedit.color.cie import Array
from labedit.stacking.exposure import slow_part
from labedit.stacking.graph_cut import neighbours

_LIGHT = 0.06  # of white: a greater step is between things, and must not bleed into them
_FADE = 12  # cells over which a correction dies away
_SLOW = 2.5  # cells: light changes no faster than this


def levelling(frame: Array, level: Array) -> Array:
    """Return what to add to a coarse copy to bring it to the result's level.

    Without that, averaging it in would leave the shapes of its passers-by.
    """
    return slow_part(level - frame, _SLOW, [_LIGHT])


def membrane(frames: Array, labels: Array) -> Array:
    """Return the smoothest correction that jumps at each seam by the step there.

    `frames` are coarse copies, which are NaN where they show nothing.
    """
    from scipy.sparse import csc_array, diags_array, eye_array
    from scipy.sparse.linalg import splu

    values = frames.reshape(len(frames), labels.size, -1)
    first, second = neighbours(labels.shape)
    one, other = labels.ravel()[first], labels.ravel()[second]
    steps = [values[one, each] - values[other, each] for each in (first, second)]
    # Light makes the same step on both sides. Anything else makes it larger on one.
    least = np.where(np.abs(steps[0]) < np.abs(steps[1]), *steps)
    least[np.isnan(steps[0] + steps[1])] = 0
    weights = np.exp(-np.minimum(np.square(least / _LIGHT).mean(axis=1), 20))
    pairs, signs = np.tile(np.arange(len(first)), 2), np.repeat(np.array([-1, 1], np.float32), len(first))
    slope = csc_array((signs, (pairs, np.concatenate([first, second]))), shape=(len(first), labels.size))
    weighted = slope.T @ diags_array(weights)
    system = csc_array(weighted @ slope + eye_array(labels.size) / _FADE**2, dtype=np.float32)
    solver = splu(system, "MMD_AT_PLUS_A", diag_pivot_thresh=0, options={"SymmetricMode": True})
    return solver.solve(np.float32(weighted @ least)).reshape(frames.shape[1:])
