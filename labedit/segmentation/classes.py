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


def class_logits(srgb: Array) -> dict[Thing, Array]:
    """Return each thing's logits for a picture in 8-bit sRGB, at 7 values to a patch."""
    from PIL import Image

    height, width, _ = srgb.shape
    scale = math.sqrt(_PATCHES / (width * height))
    across, down = (_PATCH * min(max(round(side * scale), 4), _LONGEST) for side in (width, height))
    image = normalize(np.asarray(Image.fromarray(srgb).resize((across, down), Image.Resampling.BICUBIC)))
    (tokens,) = run("dinov2", DINOV2, image=image)
    (logits,) = run("find_head", None, tokens=tokens, image=image)
    return dict(zip(THINGS, map(_without_weak_regions, logits), strict=True))


def _without_weak_regions(logits: Array) -> Array:
    import cv2

    count, labels = cv2.connectedComponents((logits > -2).astype(np.uint8))
    is_kept = np.bincount(labels[logits > _CONFIDENT], minlength=count) > 0
    return np.where(is_kept[labels], logits, np.minimum(logits, -4))
