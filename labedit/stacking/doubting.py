"""Where something is probably left in the result. Being seen in few frames is not enough: bare ground may be too."""

import cv2
import numpy as np

from labedit.color.cie import Array
from labedit.stacking.comparing import Comparison, Look, foreignness, square
from labedit.stacking.leftovers import TRUNK, unshared_outlines

_SECONDED = 1.8  # frames that show the same, counting the one chosen
_FOREIGN = 0.3  # about 3 units of L beyond anything sure nearby
_CONDEMNED = 0.2  # a verdict that texture seldom earns by chance
_PART = 7  # cells: the parts of a thing that look like the scene are seldom further from those that do not
_SPECK = 5  # cells: outlines that enclose less are leaves in the wind, or parallax


def doubt_of(result: Look, heard: Comparison, trust: Array) -> Array:
    """True for each cell in doubt. `heard` and `trust` compare the result with the same frames."""
    is_alone = np.maximum(trust, heard.same).sum(axis=0) < _SECONDED
    cells = result.cells()
    is_foreign = is_alone & (foreignness(cells[None], cells, ~is_alone)[0] > _FOREIGN)
    is_strange = is_alone & _shaped(is_foreign, (cv2.MORPH_DILATE, _PART))
    is_suspect = is_strange | (heard.verdict.max(axis=0) > _CONDEMNED)
    things = _shaped(is_suspect, (cv2.MORPH_OPEN, 3), (cv2.MORPH_CLOSE, _PART))
    things |= _shaped(things, (cv2.MORPH_DILATE, 3)) & (trust.sum(axis=0) < _SECONDED)  # their own edges
    return things | _shaped(unshared_outlines(heard), (cv2.MORPH_CLOSE, TRUNK), (cv2.MORPH_OPEN, _SPECK))


def _shaped(cells: Array, *steps: tuple[int, int]) -> Array:
    for operation, side in steps:
        cells = cv2.morphologyEx(cells.view(np.uint8), operation, square(side))
    return cells > 0
