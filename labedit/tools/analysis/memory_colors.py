"""Finding a photo's skin, sky and foliage, and judging their colours by Margulis's rules."""

from dataclasses import dataclass

import numpy as np

from labedit.color.cie import Array
from labedit.engine.cache import PhotoCache
from labedit.masks.find import logits_of
from labedit.masks.matted import PROXY_SIDE
from labedit.models.catalog import DINOV2
from labedit.models.runtime import why_unusable
from labedit.photo.photo import Photo
from labedit.tools.analysis.samples import RULES

_SURE = 2  # the logit from which a pixel's colour counts
_GREY_SKY = 8  # the chroma below which a sky is overcast, and the rule for a blue one does not apply


@dataclass(frozen=True)
class Found:
    thing: str
    share: float  # of the picture's area
    lab: Array  # its median colour
    fault: str | None


def find_memory_colors(photo: Photo) -> list[Found] | None:
    """Return those of skin, sky and foliage that the photo has; None if the model cannot be used."""
    if why_unusable(DINOV2):
        return None
    import cv2

    cache, found = PhotoCache(lambda: photo), []
    proxy = cache.proxy(PROXY_SIDE)[0]
    colors = proxy.lab()
    for thing in ("skin", "sky", "foliage"):
        logits = cv2.resize(logits_of(cache)[thing], (proxy.width, proxy.height))
        if proxy.alpha is not None:
            logits[proxy.alpha == 0] = -_SURE
        if not (logits > _SURE).any():
            continue
        lab = np.median(colors[logits > _SURE], axis=0).astype(float).round(1)
        fault, _ = RULES[thing](*lab[1:].tolist())
        is_overcast = thing == "sky" and np.hypot(*lab[1:]) < _GREY_SKY
        is_grey = photo.pixels.shape[2] == 1
        found.append(Found(thing, float((logits > 0).mean()), lab, None if is_overcast or is_grey else fault))
    return found
