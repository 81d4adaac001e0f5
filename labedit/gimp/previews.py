"""What the dialogs show of a layer."""

from dataclasses import replace

import numpy as np

from labedit.color.cie import Array
from labedit.color.profiles import unit_planes
from labedit.color.tone import SRGB_CURVE
from labedit.gimp.pictures import check_fits
from labedit.gimp.plugin.wire import Message
from labedit.photo.photo import Photo
from labedit.recipe.recipe import Recipe
from labedit.tools.previews.previewer import Previewer, for_screen


def picture(layer: Previewer, selection: Previewer | None, recipe: Recipe) -> tuple[Message, Array]:
    """What is in view, as RGBA, and where it lies in the layer."""
    result, whole, (rows, columns) = layer.result(recipe), layer.shown, layer.window
    check_fits(result, whole)
    shown = _rgba(result)
    if selection:
        before = _rgba(replace(whole, pixels=whole.pixels[layer.window], alpha=None))
        shown = _blended(before, shown, selection.shown.pixels[layer.window])
    centre = [(columns.start + columns.stop) / 2 / whole.width, (rows.start + rows.stop) / 2 / whole.height]
    place = {"whole": [whole.width, whole.height], "centre": centre}
    return {"width": result.width, "height": result.height, **place}, shown


def _rgba(photo: Photo) -> Array:
    shown = for_screen(photo)
    rgba = np.full((photo.height, photo.width, 4), 255, np.uint8)
    rgba[..., :3] = shown.pixels
    if shown.alpha is not None:
        rgba[..., 3] = shown.alpha
    return rgba


def _blended(before: Array, after: Array, selection: Array) -> Array:
    """In linear light, as GIMP blends a filter's result into a feathered selection."""
    (weight, *_) = unit_planes(selection)
    light = SRGB_CURVE.to_linear(np.linspace(0, 1, 256, dtype=np.float32))
    start, end = light[before[..., :3]], light[after[..., :3]]
    mixed = SRGB_CURVE.from_linear(start + weight[..., None] * (end - start))
    return np.dstack([(mixed * 255 + 0.5).astype(np.uint8), after[..., 3]])
