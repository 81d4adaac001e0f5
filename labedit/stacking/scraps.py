"""Finding the scraps that would be left beside a hole, such as a foot that was taken for the scene."""

import cv2
import numpy as np

from labedit.color.cie import Array
from labedit.stacking.appearance import dilate, square_kernel, take_by_label

_MAX_AREA, _MAX_WIDTH = 120, 7  # cells
_SUSPECT = 0.1  # the probability of an occluder that is enough, beside a hole
_SURROUNDINGS = 13  # cells: the square whose median colour a scrap stands out from
_MIN_CONTRAST, _TEXTURE_FACTOR = 35, 3.0  # by this, and by so many times the median contrast there
_MIN_DISPUTED = 0.6  # the share of a scrap that must be hidden in some frame


def with_scraps(holes: Array, labels: Array, presence: Array, colors: Array, is_still: Array) -> Array:
    """Widen the holes over the small things that touch them, and may be an occluder or stand out in colour.

    Only someone who stood still is taken for the scene, so only the cells of holes that are `is_still` count.
    """
    beside = dilate(holes & is_still, 3)
    if not beside.any():
        return holes
    lab = take_by_label(colors, labels)[..., :3].astype(np.uint8)
    lab = cv2.inpaint(lab, holes.view(np.uint8), 2, cv2.INPAINT_NS)  # or the holes would sway the median
    # A median rounds corners off, which the top-hat transforms leave alone.
    hats = (
        cv2.morphologyEx(lab, kind, square_kernel(_MAX_WIDTH))
        for kind in (cv2.MORPH_TOPHAT, cv2.MORPH_BLACKHAT)
    )
    contrast = np.minimum(cv2.absdiff(lab, cv2.medianBlur(lab, _SURROUNDINGS)), np.maximum(*hats))
    contrast = cv2.transform(contrast, np.ones((1, 3)))
    stands_out = contrast > _MIN_CONTRAST + _TEXTURE_FACTOR * cv2.medianBlur(contrast, _SURROUNDINGS)
    is_disputed = presence.max(axis=0) > 0.5
    for suspects in (take_by_label(presence, labels) > _SUSPECT, stands_out):
        cells = dilate(suspects & ~holes, 3)
        count, things = cv2.connectedComponents(cells.view(np.uint8), connectivity=4)
        areas, touching, disputed = (
            np.bincount(things[cells & each], minlength=count)
            for each in (~holes, beside, is_disputed & ~holes)
        )
        holes = holes | ((touching > 0) & (areas <= _MAX_AREA) & (disputed >= _MIN_DISPUTED * areas))[things]
    return holes
