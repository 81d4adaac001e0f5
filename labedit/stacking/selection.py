"""Finding the cells of a plate that a mask selects."""

from dataclasses import replace

import cv2
import numpy as np

from labedit.color.cie import Array
from labedit.engine.scene import Scene
from labedit.masks.base import Mask
from labedit.photo.photo import Photo
from labedit.stacking.geometry import Window
from labedit.stacking.layers import Layer, apply_warp
from labedit.stacking.plate import Plate


def masked_cells(plate: Plate, layer: Layer, mask: Mask) -> Array:
    """Return the cells that a mask touches, laid over its frame as that was shot."""
    return _cells(plate, layer, mask, replace(layer.frame.header, pixels=layer.frame.small_copy()))


def cells_to_remove(plate: Plate, reference: Layer, mask: Mask) -> Array:
    """Return the cells that a mask touches. Its places are the reference's, but what it sees there is the plate."""
    pixels, area = reference.small().pixels.copy(), np.array(plate.proxies.area) // reference.frame.reduction
    shown = pixels[Window(*np.maximum(area, (0, 0, 1, 1))).slices]
    shown[:] = cv2.resize(plate.pixels, shown.shape[1::-1]).reshape(shown.shape)
    return _cells(
        plate,
        reference,
        mask,
        Photo(pixels, reference.encoding.profile, sources=reference.frame.header.sources),
    )


def _cells(plate: Plate, layer: Layer, mask: Mask, photo: Photo) -> Array:
    scene = Scene(photo, 1 / layer.frame.reduction)
    weights = mask.weights(scene)
    selected = scene.values(lambda tile: [weights(tile)], range(photo.height), range(photo.width))[0]
    selected = (np.broadcast_to(selected, photo.pixels.shape[:2]) >= 0.5).astype(np.float32)
    if layer.small_warp is not None:
        selected = apply_warp(selected, layer.small_warp, layer.small_view.size, cv2.INTER_NEAREST)
    return layer.frame.resize_area(selected, plate.proxies.area, plate.labels.shape[::-1]) > 0
