"""Semantic segmentation: the probability of sky, people and the like, from DINOv2 and a small fitted head."""

import math
from typing import Literal, get_args

import numpy as np

from labedit.color.cie import Array
from labedit.models.catalog import DINOV2
from labedit.models.runtime import normalize, run

Thing = Literal["sky", "people", "skin", "faces", "foliage", "subject"]
THINGS: tuple[Thing, ...] = get_args(Thing)  # in the order of the head's outputs

_PATCH = 14  # pixels
_PATCHES = 1000
_LONGEST = 96  # patches, for a panorama
_CONFIDENT = 1.5  # a region in which no logit reaches this is dropped
_GAIN = 2  # so that a subject is not left half selected where the network is unsure


def class_logits(srgb: Array) -> dict[Thing, Array]:
    """Return each thing's logits for a picture in 8-bit sRGB, at 7 values to a patch."""
    from PIL import Image

    height, width, _ = srgb.shape
    scale = math.sqrt(_PATCHES / (width * height))
    across, down = (_PATCH * min(max(round(side * scale), 4), _LONGEST) for side in (width, height))
    image = normalize(np.asarray(Image.fromarray(srgb).resize((across, down), Image.Resampling.BICUBIC)))
    (tokens,) = run("dinov2", DINOV2, image=image)
    (logits,) = run("find_head", None, tokens=tokens, image=image)
    found = {thing: _drop_regions(each, _CONFIDENT) for thing, each in zip(THINGS, logits, strict=True)}
    # A subject is one or a few whole things, so the network's second choices are dropped, and holes filled.
    subject = _drop_regions(found["subject"], 0.6 * found["subject"].max(), edge=0)
    found["subject"] = _GAIN * -_drop_regions(-subject, _CONFIDENT + 1, edge=0)
    return found


def _drop_regions(logits: Array, least_peak: float, edge: float = -2) -> Array:
    """Remove each connected region of logits above `edge` whose peak is below `least_peak`."""
    import cv2

    count, labels = cv2.connectedComponents((logits > edge).astype(np.uint8))
    is_dropped = np.bincount(labels[logits >= least_peak], minlength=count) == 0
    is_dropped[0] = False
    return np.where(is_dropped[labels], np.float32(-4), logits)
