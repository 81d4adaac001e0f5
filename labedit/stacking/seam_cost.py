"""The cost of a seam between two frames at a cell, in the units of the data costs in `seams`."""

import numpy as np

from labedit.color.cie import Array

_BASE_COST = 0.1  # of two equal pictures, the one with fewer seams is the safer
_MAX_STEP_COST = 9  # for a step in colour, before the edge penalty: about two cells of a passer-by
_INVISIBLE_STEP = 2  # under one unit of L
_LARGE_STEP = 200  # black against light grey, which costs half the most
_SMOOTH = 8  # the texture below which nothing hides a step, as in a sky
_SMOOTH_PENALTY = 3  # and how much more a step then costs
_STRONG_EDGE = 30  # the texture of a kerb or a pole, at which a step costs double since it breaks a line
_MAX_PENALTY = 20  # but a line that runs across the whole picture has to be crossed somewhere


def seam_cost(features: Array, frames: Array, others: Array | int, cells: Array) -> Array:
    """Return how visible a change from `frames` to `others` is at these cells, which are flat indices.

    `features` is shaped (frames, rows, columns, 4): L, a, b and edge strength.
    """
    flat, count = features.reshape(-1, features.shape[-1]), features[0, ..., 0].size
    one, other = (flat.take(each * count + cells, axis=0) for each in (frames, others))
    step, textures = one - other, (one[:, 3], other[:, 3])
    visible = np.maximum(np.sqrt(np.einsum("ij,ij->i", step, step)) - _INVISIBLE_STEP, 0)
    visible *= 1 + _SMOOTH_PENALTY * _SMOOTH / (_SMOOTH + np.maximum(*textures))
    edge_penalty = np.minimum(1 + np.square(np.square(np.minimum(*textures) / _STRONG_EDGE)), _MAX_PENALTY)
    step_cost = _MAX_STEP_COST * visible / (visible + _LARGE_STEP) * edge_penalty
    return np.float32(_BASE_COST) * (frames != others) + step_cost
