"""Hiding the steps in light at seams, by blending gradients rather than colours (Pérez and others, 2003)."""

import numpy as np

from labedit.color.cie import Array
from labedit.stacking.graph_cut import neighbours

MAX_LIGHT_STEP = 0.06  # of white: a greater step is between objects, and must not bleed into them
_MAX_PLAIN_STEP = 0.2  # the same, where neither frame has an edge
_FAINT_EDGES = 0.03, 0.06  # of white, between neighbouring cells: no edge, and surely one
_FADE = 12  # cells over which a correction dies away


def membrane(frames: Array, labels: Array) -> Array:
    """Return the smoothest correction that jumps at each seam by the step there. Cells not shown are NaN."""
    from scipy.sparse import csc_array, diags_array, eye_array
    from scipy.sparse.linalg import splu

    values = frames.reshape(len(frames), labels.size, -1)
    first, second = neighbours(labels.shape)
    one, other = labels.ravel()[first], labels.ravel()[second]
    steps = [values[one, each] - values[other, each] for each in (first, second)]
    # Light makes the same step on both sides. Anything else makes it larger on one.
    smaller = np.where(np.abs(steps[0]) < np.abs(steps[1]), *steps)
    smaller[np.isnan(steps[0] + steps[1])] = 0
    # Where neither frame has an edge, as in a drifting cloud, a larger step can only be the seam's own.
    edges = np.abs([values[each, first] - values[each, second] for each in (one, other)]).max(axis=(0, 2))
    limits = np.interp(np.nan_to_num(edges, nan=1), _FAINT_EDGES, [_MAX_PLAIN_STEP, MAX_LIGHT_STEP])
    weights = np.exp(-np.minimum(np.square(smaller / limits[:, None]).mean(axis=1), 20))
    pairs, signs = np.tile(np.arange(len(first)), 2), np.repeat(np.array([-1, 1], np.float32), len(first))
    slope = csc_array((signs, (pairs, np.concatenate([first, second]))), shape=(len(first), labels.size))
    weighted = slope.T @ diags_array(weights)
    system = csc_array(weighted @ slope + eye_array(labels.size) / _FADE**2, dtype=np.float32)
    solver = splu(system, "MMD_AT_PLUS_A", diag_pivot_thresh=0, options={"SymmetricMode": True})
    return solver.solve(np.float32(weighted @ smaller)).reshape(frames.shape[1:])
