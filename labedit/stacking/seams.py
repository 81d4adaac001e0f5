"""The cost of a seam between two frames at a cell, in the units of `labelling`'s data cost."""

import numpy as np

from labedit.color.cie import Array

_ANY = 0.1  # of two equal pictures, the one with fewer seams is the safer
_STEP = 9  # the most that a step in colour costs: about what two cells of a passer-by do
_UNSEEN_STEP = 2  # under one unit of L
_GLARING_STEP = 200  # black against light grey, which costs half the most
_SMOOTH = 8  # the texture below which nothing hides a step, as in a sky
_BARE = 3  # and how much more a step then costs
_BOLD_EDGE = 30  # the texture of a kerb or a pole, at which a step costs double since it breaks a line
_BOLDEST = 20  # but a line that runs across the whole picture has to be crossed somewhere


def seam_cost(colours: Array, frames: Array, others: Array | int, cells: Array) -> Array:
    """Return how visible a change from `frames` to `others` is at these cells, which are flat indices.

    `colours` is shaped (frames, rows, columns, 4): L, a, b and edge strength.
    """
    flat, count = colours.reshape(-1, colours.shape[-1]), colours[0, ..., 0].size
    one, other = (flat.take(each * count + cells, axis=0) for each in (frames, others))
    step, textures = one - other, (one[:, 3], other[:, 3])
    visible = np.maximum(np.sqrt(np.einsum("ij,ij->i", step, step)) - _UNSEEN_STEP, 0)
    visible *= 1 + _BARE * _SMOOTH / (_SMOOTH + np.maximum(*textures))
    boldness = np.minimum(1 + np.square(np.square(np.minimum(*textures) / _BOLD_EDGE)), _BOLDEST)
    return np.float32(_ANY) * (frames != others) + _STEP * visible / (visible + _GLARING_STEP) * boldness
