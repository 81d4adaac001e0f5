"""What the dialogs show of a layer."""

import numpy as np

from labedit.color.cie import Array
from labedit.color.profiles import unit_planes
from labedit.color.tone import SRGB_CURVE
from labedit.editing import views
from labedit.gimp.pictures import check_fits
from labedit.recipe.recipe import Recipe
from labedit.steps import Group
from labedit.tools.previews.panels import mask_of
from labedit.tools.previews.previewer import Previewer, for_screen


def picture(layer: Previewer, limit: Previewer | None, recipe: Recipe, view: str) -> Array:
    """What is in view, as RGBA. `view` is "color", a channel, or "mask" for that of the first step."""
    if view == "mask":
        return views.to_rgba(mask_of(layer, [], (*recipe.bound_steps, Group([]))[0]))
    channel = view if view in views.CHANNELS else None
    result = views.render_view(layer, recipe, channel) if channel else layer.result(recipe)
    if not channel:
        check_fits(result, layer.photo)
    shown = views.to_rgba(for_screen(result))
    if not limit:
        return shown
    return _blended(
        views.to_rgba(views.render_view(layer, Recipe(), channel)),
        shown,
        limit.canvas.photo.pixels[layer.canvas.window],
    )


def _blended(before: Array, after: Array, selection: Array) -> Array:
    """In linear light, as GIMP blends a filter's result into a feathered selection."""
    (weight, *_) = unit_planes(selection)
    light = SRGB_CURVE.to_linear(np.linspace(0, 1, 256, dtype=np.float32))
    start, end = light[before[..., :3]], light[after[..., :3]]
    mixed = SRGB_CURVE.from_linear(start + weight[..., None] * (end - start))
    return np.dstack([(mixed * 255 + 0.5).astype(np.uint8), after[..., 3]])
