"""The clean plate: the empty scene, worked out on the frames' proxies."""

from collections.abc import Sequence
from copy import copy

import cv2
import numpy as np

from labedit.color.cie import Array
from labedit.color.profiles import max_value_of
from labedit.stacking.appearance import (
    CELL,
    difference,
    dilate,
    mosaic,
    noise_level,
    similarity,
    take_by_label,
)
from labedit.stacking.blending import MAX_LIGHT_STEP, membrane
from labedit.stacking.evidence import Evidence, gather_evidence, unusable_frames
from labedit.stacking.exposure import robust_blur
from labedit.stacking.layers import Layer
from labedit.stacking.progress import Progress
from labedit.stacking.proxies import Proxies, Proxy
from labedit.stacking.quality import noise_and_softness
from labedit.stacking.seams import Labelling, choose_seams
from labedit.threads import parallel_map

_LIGHT_RADIUS = 2.5  # cells: light varies no faster than this
_SHARP_ENOUGH = 0.1  # a frame that is no softer than this is as good as the sharpest
_STRAIN_WEIGHT = 0.125  # optical flow mostly corrects errors, so it counts for less than blur
_FRINGE = 3  # cells: the square by which whatever is removed is grown
_ALIKE = 0.3  # the similarity above which two frames show the same thing
_MAX_FLAW = 0.4  # beyond this, a flawed view of the scene is still better than a sharp passer-by


class Plate:
    """The choice among some layers, and the small picture that it gives."""

    def __init__(self, layers: Sequence[Layer], proxies: Proxies, progress: Progress) -> None:
        self.layers, self.proxies = list(layers), proxies
        self.quality = noise_and_softness(layers, proxies.area)
        self._has_parallax = any(layer.flow is not None for layer in layers)
        evidence = self._evidence(proxies.cache(layers), progress)
        labelling, self._clearest = choose_seams(evidence, self._flaws(), self._has_parallax, progress)
        self._compose(labelling)

    def emptied(self, selected: Array | None) -> "Plate":
        """Return a plate that keeps nobody: what no frame shows clear is a hole, as is what stays of `selected`."""
        clearest, plate = self._clearest, copy(self)
        if selected is None:
            selected = np.zeros_like(self.holes)
        elif self._has_parallax:
            # Parallax makes near things look like people who sway, so only the selection is trusted.
            changes = dilate(selected, _FRINGE)
            own = Labelling(self.labels, self.rough, self.holes, self.doubt)
            clearest = Labelling(*(np.where(changes, *pair) for pair in zip(clearest, own, strict=True)))
        plate._compose(clearest)
        before, after = (self.proxies.appearance(each.pixels) for each in (self, plate))
        stays = selected & (similarity(difference(before, after), 2 * self.noise) > _ALIKE)
        plate.holes = dilate(clearest.holes | stays, _FRINGE)
        plate.doubt = clearest.doubt | plate.holes
        return plate

    def _compose(self, labelling: Labelling) -> None:
        self.labels, self.rough, self.holes, self.doubt = labelling
        cached = [self.proxies.get(layer) for layer in self.layers]
        cells = np.array([each.cells for each in cached])
        self._correction = membrane(cells, self.labels)
        self._level = take_by_label(cells, self.labels) + self._correction
        pixels = mosaic([each.pixels for each in cached], self.labels)
        self.pixels = self.proxies.add_light(pixels, self._correction)

    def light_correction(self, layer: Layer, proxy: Proxy) -> Array:
        """Return a grid of all that must be added to a layer, so that it meets the others without a step."""
        # Unless its light matches the plate's, averaging a layer in would leave the shapes of its passers-by.
        light = proxy.light + robust_blur(self._level - proxy.cells, _LIGHT_RADIUS, [MAX_LIGHT_STEP])
        if layer not in self.layers:  # there may be hundreds of these, and their light changes slowly
            size = [-(-side // 2) for side in self.labels.shape[::-1]]
            return cv2.resize(light, size, interpolation=cv2.INTER_AREA)
        is_chosen = self.labels == self.layers.index(layer)
        return np.where(is_chosen[..., None], proxy.light + self._correction, light)

    def guess_scene(self) -> Array:
        """Return the picture as float32, smoothed over where it is in doubt: a rough guide for finding clear frames."""
        if not self.doubt.any():
            return self.pixels.astype(np.float32)
        mask = self.doubt.view(np.uint8).repeat(CELL, axis=0).repeat(CELL, axis=1)
        # OpenCV's method expects the range of bytes.
        scale = np.float32(255 / max_value_of(self.pixels.dtype))
        planes = [plane * scale for plane in cv2.split(self.pixels)]
        filled = parallel_map(lambda plane: cv2.inpaint(plane, mask, 3, cv2.INPAINT_NS), planes)
        return np.dstack(filled) / scale

    def _evidence(self, cached: list[Proxy], progress: Progress) -> Evidence:
        appearances = parallel_map(lambda proxy: self.proxies.appearance(proxy.pixels), cached)
        self.noise = noise_level(appearances)
        covers = np.array([each.cover for each in cached])
        evidence = gather_evidence(appearances, covers, self.noise, progress)
        is_unusable = unusable_frames(evidence)
        if is_unusable.any():
            covers[is_unusable] &= ~covers[~is_unusable].any(axis=0)
            return gather_evidence(appearances, covers, self.noise, progress)
        return evidence

    def _flaws(self) -> Array:
        """Return how blurred or distorted each layer is at each cell, as a share."""
        grid, (_, softness) = (self.proxies.columns, self.proxies.rows), self.quality
        strain = np.array([layer.strain(self.proxies.area, grid) for layer in self.layers])
        blur = softness.clip(_SHARP_ENOUGH, _MAX_FLAW)[:, None, None]
        return _STRAIN_WEIGHT * strain.clip(max=_MAX_FLAW) + blur - _SHARP_ENOUGH
