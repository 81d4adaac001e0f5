"""What `recolor` measures inside an object: its colour at a place, and which of its parts have that colour."""

import cmath
import math
from collections.abc import Iterator

import numpy as np

from labedit.color.cie import Array
from labedit.engine.replay import on_proxy
from labedit.engine.scene import Scene
from labedit.masks import All, Any, Find, Object
from labedit.masks.base import Mask, Weights
from labedit.masks.matted import PROXY_SIDE
from labedit.models.catalog import DINOV2
from labedit.models.runtime import why_unusable
from labedit.params.colors import Lab

_SAMPLE_RADIUS = 2
_SKIN = 15 + 17j  # in a and b
_WIDEST = 4  # in tolerances: the furthest hue that `recolor` changes


def places_of(mask: Mask | None) -> list[tuple[float, ...]]:
    """Return the places of the objects that a mask selects."""
    if mask is None or mask.invert:
        return []
    if isinstance(mask, All | Any):
        parts = mask.all if isinstance(mask, All) else mask.any
        return [place for part in parts for place in places_of(part)]
    return list(mask.object) if isinstance(mask, Object) else []


def colors_at_places(scene: Scene, mask: Mask) -> Iterator[tuple[tuple[float, ...], Array]]:
    """Yield each place of a mask with the typical colour of what is there, be the place in its light or its shade."""
    from labedit.segmentation.surfaces import typical_color

    (lab, weights), places = _input_and_mask(scene, mask), places_of(mask)
    for place, color in zip(
        places, on_proxy(scene, PROXY_SIDE).colors_at(places, _SAMPLE_RADIUS), strict=True
    ):
        yield place, typical_color(lab, weights > 0.5, color)


def surface_weights(scene: Scene, mask: Mask, color: Lab, tolerance: float, models: bool) -> Weights:
    """Return weights that leave out the parts of an object that are only like a colour. `models` finds its skin."""
    from labedit.segmentation.surfaces import other_surfaces

    finds_skin = models and abs(cmath.phase(complex(*color[1:]) / _SKIN)) < math.radians(_WIDEST * tolerance)
    if finds_skin and (cause := why_unusable(DINOV2)):
        scene.advise(f"tells skin by colour, since {cause}")
        finds_skin = False

    def compute() -> Array:
        lab, weights = _input_and_mask(scene, mask)
        skin = (
            scene.cache.arrays.get("skin", lambda: _find_skin(scene))
            if finds_skin
            else np.zeros_like(weights)
        )
        return 1 - other_surfaces(lab, weights > 0.1, skin, np.array(color), tolerance)

    field = scene.overlay(
        [scene.cached(("surface", mask, color, tolerance, finds_skin), compute, is_large=True)]
    )
    return lambda tile: field(tile)[0]


def _input_and_mask(scene: Scene, mask: Mask) -> tuple[Array, Array]:
    """Return the step's input in Lab, and its mask, at the size at which models see the photo."""

    def compute() -> Array:
        small = on_proxy(scene, PROXY_SIDE)
        weights = mask.weights(small)
        return small.whole(lambda tile: [*tile.planes(), weights(tile) * tile.alpha])

    planes = scene.cached(("input and mask", mask), compute, is_large=True)
    return planes[:3], planes[3]


def _find_skin(scene: Scene) -> Array:
    small = scene.proxy(PROXY_SIDE)
    weights = Any([Find("skin"), Find("faces")]).weights(small)
    return small.whole(lambda tile: [weights(tile)])[0]
