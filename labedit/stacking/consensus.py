"""The consensus method: find the clean plate, then weigh every frame by how well it agrees with that."""

from collections.abc import Sequence
from dataclasses import replace

import cv2
import numpy as np

from labedit.color.cie import Array
from labedit.engine.scene import Scene
from labedit.masks.base import Mask
from labedit.stacking.appearance import difference, dilate, similarity, square_kernel
from labedit.stacking.compositing import Composite, Source
from labedit.stacking.exposure import NEGLIGIBLE
from labedit.stacking.layers import Layer, apply_warp
from labedit.stacking.plate import Plate
from labedit.stacking.quality import noise_and_softness
from labedit.threads import parallel_map

_BLURRED = 0.25  # the softness at which a frame counts for a third in the average


class Consensus:
    """A plate, and all the layers that are averaged into it."""

    def __init__(self, plate: Plate, layers: Sequence[Layer]) -> None:
        self._plate, self._appearance = plate, plate.proxies.appearance(plate.pixels)
        layers = [*plate.layers, *(layer for layer in layers if layer not in plate.layers)]
        area = plate.proxies.area
        noise, softness = plate.quality if layers == plate.layers else noise_and_softness(layers, area)
        shares = np.maximum(np.exp(-((softness / _BLURRED) ** 2)), 0.1)
        sources = parallel_map(lambda each: self._make_source(*each), zip(layers, shares, strict=True))
        labels, rough, holes, doubt = plate.labels, plate.rough, plate.holes, plate.doubt
        fill = plate.inpainted if holes.any() else plate.pixels
        self._composite = Composite(sources, area, labels, rough, holes, fill, doubt, noise)

    def composite(self, takes: Sequence[tuple[Layer, Mask]] = ()) -> Composite:
        """Return the result, with each mask's region taken from its layer. Nothing else changes."""
        result = self._composite
        for layer, mask in takes:
            taken = self._make_source(layer, 1, is_taken=True)
            region = self._masked_cells(layer, mask) & self._plate.proxies.get(layer).cover
            # Others may still lower the noise, but only where this frame shows what they do.
            kept = np.where(region, cv2.erode(taken.confidence, square_kernel(3)) / np.float32(255), 1)
            sources = [
                each._replace(confidence=(each.confidence * kept).astype(np.uint8)) for each in result.sources
            ]
            result = replace(
                result,
                sources=[*sources, taken._replace(confidence=np.zeros_like(taken.confidence))],
                labels=np.where(region, len(sources), result.labels),
                rough=result.rough & ~region,
                holes=result.holes & ~region,
                doubt=result.doubt & ~region,
            )
        return result

    def _make_source(self, layer: Layer, share: float, is_taken: bool = False) -> Source:
        plate = self._plate
        proxy = plate.proxies.get(layer)
        differences = difference(plate.proxies.appearance(proxy.pixels), self._appearance)
        agreement = similarity(differences, 2 * plate.noise)
        confidence = np.rint(255 * share * proxy.cover * agreement).astype(np.uint8)
        if is_taken:  # what it was taken for must not have its light matched to the scene behind
            is_scene = ~dilate(confidence < 128, 3)
            proxy = proxy._replace(cells=np.where(is_scene[..., None], proxy.cells, np.nan))
        light = plate.light_correction(layer, proxy)
        is_visible = np.abs(light).max() > NEGLIGIBLE
        return Source(layer, light.astype(np.float16) if is_visible else None, confidence)

    def _masked_cells(self, layer: Layer, mask: Mask) -> Array:
        """Return the cells that a mask touches, laid over its frame as that was shot."""
        frame, plate = layer.frame, self._plate
        photo = replace(frame.header, pixels=frame.small_copy())
        scene = Scene(photo, 1 / frame.reduction)
        weights = mask.weights(scene)
        selected = scene.values(lambda tile: [weights(tile)], range(photo.height), range(photo.width))[0]
        selected = (np.broadcast_to(selected, photo.pixels.shape[:2]) >= 0.5).astype(np.float32)
        if layer.small_warp is not None:
            selected = apply_warp(selected, layer.small_warp, layer.small_view.size, cv2.INTER_NEAREST)
        return frame.resize_area(selected, plate.proxies.area, plate.labels.shape[::-1]) > 0
