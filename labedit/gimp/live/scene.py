"""A scene that renders nothing, and records the passes that a live filter will run."""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any, NamedTuple, NoReturn

import numpy as np

from labedit.color.cie import Array, Planes
from labedit.color.profiles import MatrixProfile
from labedit.color.tone import LINEAR
from labedit.engine.cache import PhotoCache
from labedit.engine.scene import Scene
from labedit.engine.tile import ANYWHERE, Field, Tile
from labedit.gimp.live.storing import LAYER_PLANES
from labedit.kernel.arrays import load_plane
from labedit.kernel.tracing import Untraceable
from labedit.photo.photo import Photo
from labedit.photo.quantizing import Quantizer

_FLOAT = np.dtype(np.float32)


class TracedPass(NamedTuple):
    shape: tuple[int, int]  # that it runs at
    results: Planes  # traced
    outputs: Array  # placeholders for those, at the size that they are averaged down to


def placeholders(count: int, shape: tuple[int, int]) -> Array:
    """Return planes that stand for pixels that only the filter will have. Each is told apart by its address."""
    return np.broadcast_to(np.zeros((count, 1, 1), np.float32), (count, *shape))


class PassScene(Scene):
    """A scene whose maps are placeholders. `passes` gains the pass that fills each."""

    widest_cell = math.inf  # so that even the widest blur of a map is one that the kernel can do

    def __init__(self, photo: Photo, passes: list[TracedPass], cache: PhotoCache | None = None) -> None:
        super().__init__(photo, 1, cache)
        self.passes, self.wraps = passes, False

    def map_of(self, field: Field, cell: float = 1, change: Callable[[Planes], Planes] | None = None) -> Any:
        shape = self.map_shape(cell)
        planes = self._add_pass(self.map_shape(1), field(self.trace()), shape)
        return self._add_pass(shape, change([*map(load_plane, planes)]), shape) if change else planes

    def scene_of(self, photo: Photo) -> Scene:
        return PassScene(photo, self.passes)

    def trace(self) -> Tile:
        if self.untraceable:
            raise Untraceable(self.untraceable)
        return self._trace()

    def backend(self, field: Field, dtypes: Sequence[np.dtype] = (), downsamples: bool = False) -> NoReturn:
        raise Untraceable("code that reads the pixels")

    def materialize(self) -> None:
        """Do nothing, since a live filter keeps no copy of the picture."""

    def _add_pass(self, shape: tuple[int, int], results: Planes, out_shape: tuple[int, int]) -> Array:
        self.passes.append(TracedPass(shape, results, placeholders(len(results), out_shape)))
        return self.passes[-1].outputs


class LayerScene(PassScene):
    """The scene of the layer itself, which GEGL gives as linear light at any precision."""

    def __init__(self, photo: Photo, profile: MatrixProfile, cache: PhotoCache) -> None:
        super().__init__(photo, [], cache)
        self.layer = placeholders(LAYER_PLANES, self.map_shape(1))
        self._linear_profile = replace(profile, curves=(LINEAR,) * 3)
        self._light = [*map(load_plane, self.layer[:3])]
        known = {
            "lab": profile.lab_from_linear(self._light),
            "rgb": profile.levels_from_light(self._light, _FLOAT),
        }
        tile = Tile(photo, ANYWHERE, ANYWHERE, None, known)
        self._traced = 0, tile.with_history((tile,))

    @property
    def is_proxy(self) -> bool:
        """Say yes, so that steps measure the real pixels, as they do for a preview."""
        return True

    def finish(self, gamut: Any) -> None:
        """Add the last pass, which gives the result as linear light."""
        pixels, profile = self.photo.pixels, self._linear_profile
        is_float = pixels.dtype == _FLOAT
        ceiling = self.photo.profile.light_of(max(1.0, float(pixels.max()))) if is_float else 1.0
        quantizer = Quantizer(profile, _FLOAT, profile, _FLOAT, gamut, ceiling, is_grey=False)
        # Only a float layer can hold colours beyond the gamut, which must stay where the recipe leaves them alone.
        light = (quantizer if is_float else quantizer.to_light)([*self.trace().planes(), *self._light])
        self._add_pass(self.map_shape(1), light, self.map_shape(1))
