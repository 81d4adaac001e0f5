"""The consensus method: find the clean plate, then weigh every frame by how well it agrees with that."""

from collections.abc import Sequence
from dataclasses import replace

import cv2
import numpy as np

from labedit.masks.base import Mask
from labedit.stacking.appearance import difference, dilate, similarity, square_kernel
from labedit.stacking.compositing import Composite, Source
from labedit.stacking.exposure import NEGLIGIBLE
from labedit.stacking.filling import fill_holes
from labedit.stacking.layers import Layer
from labedit.stacking.plate import Plate
from labedit.stacking.quality import noise_and_softness
from labedit.stacking.selection import masked_cells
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
        self._composite = Composite(sources, area, labels, rough, holes, doubt, noise)
        if holes.any():  # before any take, which must not change how the rest is filled
            unhealed = replace(self._composite, holes=np.zeros_like(holes))
            fills = fill_holes(unhealed.pixels, area, layers[0].encoding, holes, doubt)
            self._composite = replace(self._composite, fills=fills)

    def composite(self, takes: Sequence[tuple[Layer, Mask]] = ()) -> Composite:
        """Return the result, with each mask's region taken from its layer. Nothing else changes."""
        result = self._composite
        for layer, mask in takes:
            taken = self._make_source(layer, 1, is_taken=True)
            region = masked_cells(self._plate, layer, mask) & self._plate.proxies.get(layer).cover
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
