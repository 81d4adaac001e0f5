"""The clean plate: the empty scene, worked out on the frames' proxies."""

from collections.abc import Sequence
from functools import cached_property

import cv2
import numpy as np

from labedit.color.cie import Array
from labedit.color.profiles import top_of
from labedit.stacking.appearance import CELL, noise_level, patchwork, picked
from labedit.stacking.blending import levelling, membrane
from labedit.stacking.evidence import Evidence, gather_evidence, spoilt_frames
from labedit.stacking.labelling import label_cells
from labedit.stacking.layers import Layer
from labedit.stacking.progress import Progress
from labedit.stacking.proxies import Proxies, Proxy
from labedit.stacking.quality import noise_and_softness
from labedit.threads import in_parallel

_CRISP = 0.1  # a frame that is no softer than this is as good as the sharpest
_STRAINED = 0.125  # a bend mostly puts things right, so it counts for less than blur
_SOFTEST = 0.4  # beyond this, a flawed view of the scene is still better than a sharp passer-by


class Plate:
    """The choice among some layers, and the small picture that it gives."""

    def __init__(self, layers: Sequence[Layer], proxies: Proxies, progress: Progress) -> None:
        self.layers, self.proxies = list(layers), proxies
        self.quality = noise_and_softness(layers, proxies.area)
        held = proxies.hold(layers)
        self.labels, self.rough, self.holes, self.doubt = label_cells(
            self._evidence(held, progress), self._flaws(), progress
        )
        cells = np.array([each.cells for each in held])
        self._correction = membrane(cells, self.labels)
        self._level = picked(cells, self.labels) + self._correction
        self.pixels = proxies.lit(patchwork([each.pixels for each in held], self.labels), self._correction)

    def light_for(self, layer: Layer, proxy: Proxy) -> Array:
        """Return a grid of all that must be added to a layer, so that it meets the others without a step."""
        light = proxy.light + levelling(proxy.cells, self._level)
        if layer not in self.layers:  # there may be hundreds of these, and their light changes slowly
            size = [-(-side // 2) for side in self.labels.shape[::-1]]
            return cv2.resize(light, size, interpolation=cv2.INTER_AREA)
        is_chosen = self.labels == self.layers.index(layer)
        return np.where(is_chosen[..., None], proxy.light + self._correction, light)

    @cached_property
    def inpainted(self) -> Array:
        """The picture as float32, with all that is in doubt filled from its surroundings."""
        if not self.doubt.any():
            return self.pixels.astype(np.float32)
        mask = self.doubt.view(np.uint8).repeat(CELL, axis=0).repeat(CELL, axis=1)
        scale = np.float32(255 / top_of(self.pixels.dtype))  # OpenCV's method expects the range of bytes
        planes = [plane * scale for plane in cv2.split(self.pixels)]
        return (
            np.dstack(in_parallel(lambda plane: cv2.inpaint(plane, mask, 3, cv2.INPAINT_NS), planes)) / scale
        )

    def _evidence(self, held: list[Proxy], progress: Progress) -> Evidence:
        appearances = in_parallel(lambda proxy: self.proxies.appearance(proxy.pixels), held)
        self.noise = noise_level(appearances)
        covers = np.array([each.cover for each in held])
        evidence = gather_evidence(appearances, covers, self.noise, progress)
        if (is_spoilt := spoilt_frames(evidence)).any():
            covers[is_spoilt] &= ~covers[~is_spoilt].any(axis=0)
            return gather_evidence(appearances, covers, self.noise, progress)
        return evidence

    def _flaws(self) -> Array:
        """Return how blurred or bent each layer is at each cell, as a share."""
        grid, (_, softness) = (self.proxies.columns, self.proxies.rows), self.quality
        strain = np.array([layer.strain(self.proxies.area, grid) for layer in self.layers])
        return _STRAINED * strain.clip(max=_SOFTEST) + softness.clip(_CRISP, _SOFTEST)[:, None, None] - _CRISP
