"""Whole or gone: taking all of whatever cannot be removed from one frame.

The emptiest patchwork keeps just the part of someone that no frame is clear of, often with no seam to be seen.
What gives it away is an outline that the other frames do not share. So the patchwork is cut again, with seams
through things so dear that the frame which leaves least supplies the head, the limbs and the shadow too.
"""

from collections.abc import Callable

import cv2
import numpy as np

from labedit.color.cie import Array
from labedit.stacking.comparing import Comparison, square
from labedit.stacking.cutting import BARRED, cheapest_labels
from labedit.stacking.progress import Progress
from labedit.stacking.seams import Seams

# Costs for a cell. Each that changes from the emptiest patchwork costs 1, so that the least is left.
_WORSE = 2  # the most that its own faults add: were outlines dearer, thin limbs would be worth cutting off
_NEEDLESS = 10  # for covering ground that many frames show clear, unless to complete what must stay

# Costs for a seam through something.
_TEAR = 40  # in a thick crowd, where going round one person would bring in the next
_ROOM = 0.4  # more, over the cube of the crowding: the emptier the surroundings, the easier to go round
_DEAREST = 200  # more than any limb is worth
_UNSEEN = 0.125  # the share of that for crossing a leftover where both frames agree
_STAGES = (0.25, 1)  # shares of all that; in one stride, the first frame tried would take everything

_JOINED = 0.3  # of a cell: things that only touch are not one
_BLAMED = 0.3  # of a cell's outline
_NEAR = 31  # cells: about the reach of a person
_SPECK = 0.01  # the share of their surroundings below which outlines are noise
TRUNK = 9  # cells between limbs that move, across a trunk that does not


def made_whole(
    labels: Array, hear: Callable[[Array], Comparison], costs: Array, seams: Seams, progress: Progress
) -> Array:
    """`hear(labels)` compares that patchwork with every frame."""
    heard = hear(labels)
    leftovers = unshared_outlines(heard) | (seams.torn(labels) > 0.5)
    nearness = (_around(leftovers) / _SPECK - 1).clip(0, 2) / 2
    shown = np.maximum(heard.shown.sum(axis=0), 1)
    crowding = _around(heard.differs.sum(axis=0) / shown)
    dearness = _TEAR + nearness * _ROOM / np.maximum(crowding**3, _ROOM / _DEAREST)
    clearness = (4 * heard.confirms.sum(axis=0) / shown - 1).clip(0, 1)  # full where the median is sure
    left = (costs - costs.min(axis=0)).clip(max=_WORSE)
    left += heard.differs * (1 + clearness * (1 + _NEEDLESS * ~_belonging(heard, leftovers & (nearness > 0))))
    left[costs >= BARRED] = BARRED
    for stage, share in enumerate(_STAGES if nearness.any() else _STAGES[-1:]):
        if stage:  # what has come back has outlines of its own
            leftovers |= unshared_outlines(hear(labels))
        trunks = cv2.morphologyEx(leftovers.view(np.uint8), cv2.MORPH_CLOSE, square(TRUNK))
        solid = np.maximum(_UNSEEN * leftovers, trunks * (dearness - _TEAR) / _DEAREST)
        labels = cheapest_labels(left, seams.unlike(share * dearness, solid), progress, labels)
    return labels


def unshared_outlines(heard: Comparison) -> Array:
    """Where more frames blame the patchwork for an outline than show the same."""
    blames = sum(
        cv2.dilate(((outline > _BLAMED) & (cv2.dilate(plainly, square(3)) > 0.5)).view(np.uint8), square(3))
        for outline, plainly in zip(heard.outline, heard.plainly, strict=True)
    )
    confirmations = sum(cv2.erode(each.view(np.uint8), square(3)) for each in heard.confirms)
    return blames > np.maximum(confirmations, 1)


def _belonging(heard: Comparison, leftovers: Array) -> Array:
    """In each frame, the rest of those leftovers that it shows."""
    grown = []
    for confirms, differs in zip(heard.confirms, heard.differs, strict=True):
        own = cv2.dilate((confirms & leftovers).view(np.uint8), square(3))
        thing = (differs > _JOINED).view(np.uint8)
        for _ in range(_NEAR):
            own = cv2.dilate(own, square(3)) & thing
        grown.append(own > 0)
    return np.array(grown)


def _around(cells: Array) -> Array:
    return cv2.blur(cv2.blur(cells.astype(np.float32), (_NEAR, _NEAR)), (_NEAR, _NEAR))
