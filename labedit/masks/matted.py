"""What the masks by model share: the proxy that the networks see, and drawing a matte over a scene."""

from collections.abc import Callable, Hashable
from typing import TYPE_CHECKING

import numpy as np

from labedit.color.cie import Array
from labedit.color.profiles import SRGB
from labedit.engine.cache import PhotoCache
from labedit.engine.render import render
from labedit.engine.scene import Need, Scene
from labedit.engine.tile import Tile
from labedit.masks.base import Mask, Weights
from labedit.models.catalog import Model

if TYPE_CHECKING:
    from labedit.segmentation.matting import Matte

PROXY_SIDE = 1024


class ModelMask(Mask):
    """A mask that a network finds in the original photo, whatever the earlier steps have done."""

    def required_model(self) -> Model | None:
        """Return the model without which it cannot be drawn; None if it would use its fallback."""
        raise NotImplementedError


def proxy_srgb(cache: PhotoCache) -> Array:
    """Return the original's proxy as 8-bit sRGB with three channels."""
    pixels = render(Scene(cache.proxy(PROXY_SIDE)[0]), SRGB, np.uint8, "clip").pixels
    return np.ascontiguousarray(np.broadcast_to(pixels, (*pixels.shape[:2], 3)))


def matte_weights(scene: Scene, key: Hashable, find: Callable[[Array], "Matte"]) -> Weights:
    """Return the weights of the matte that `find` makes from the proxy's Lab. It is made once for each photo."""
    import cv2

    from labedit.segmentation.matting import weights_of

    matte = scene.cache.arrays.get(key, lambda: find(scene.cache.proxy(PROXY_SIDE)[0].lab()))
    height, width = scene.photo.height, scene.photo.width
    if height <= len(matte.alpha) or width <= matte.alpha.shape[1]:
        alpha = scene.overlay([cv2.resize(matte.alpha, (width, height), interpolation=cv2.INTER_AREA)])
        return lambda tile: alpha(tile)[0]
    coefficients = scene.overlay([*matte.slopes, matte.offset])

    def weights(tile: Tile) -> Array:
        *slopes, offset = coefficients(tile)
        return weights_of(tile.view("original").planes(), slopes, offset)

    return weights


def no_weights(scene: Scene) -> Weights:
    """Return the weights of a mask that found nothing in this photo."""
    scene.needs.add(Need.POSITION)
    return lambda tile: np.zeros_like(tile.alpha)
