"""What an editor shows of a photo under a recipe, and what is under the pointer."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from labedit.color.cie import Array
from labedit.color.conversion import convert_planes
from labedit.engine.tile import Tile
from labedit.params.channels import Channels, find_channels
from labedit.photo.photo import Photo
from labedit.recipe.recipe import Recipe
from labedit.tools.analysis.pixels import hex_of
from labedit.tools.previews.previewer import Previewer

CHANNELS = ("L", "a", "b")
_SAMPLE_RADIUS = 2  # pixels either side, as in a 5 x 5 eyedropper


def render_view(previewer: Previewer, recipe: Recipe, channel: str | None = None) -> Photo:
    """What is in view as 8-bit sRGB; or L, a or b of it alone, as grey."""
    if channel is None:
        return previewer.on_screen(recipe)
    channels = find_channels(channel)

    def alone(tile: Tile) -> Tile:
        (plane,) = tile.read(channels)
        none = np.zeros_like(plane)
        return tile.with_planes("lab", [plane if channel == "L" else 50 + plane, none, none])

    return previewer.diagnostic(recipe, lambda scene: scene.add(alone))


def to_rgba(photo: Photo) -> Array:
    """Of an 8-bit photo."""
    import cv2

    pixels = cv2.cvtColor(
        photo.pixels, cv2.COLOR_GRAY2RGBA if photo.pixels.shape[2] == 1 else cv2.COLOR_RGB2RGBA
    )
    if photo.alpha is not None:
        pixels[..., 3] = photo.alpha
    return pixels


def describe_window(previewer: Previewer) -> dict[str, Any]:
    """The size of what is in view, and where that lies in the `whole`, which is reduced unless it is seen at 100%."""
    (rows, columns), whole = previewer.canvas.window, previewer.canvas.photo
    size = {"width": columns.stop - columns.start, "height": rows.stop - rows.start}
    return size | {"left": columns.start, "top": rows.start, "whole": [whole.width, whole.height]}


def overlay_red(photo: Photo, weights: Photo) -> Photo:
    """An 8-bit photo, with red laid over it where an 8-bit grey one is white."""
    share = weights.pixels * np.float32(0.55 / 255)
    return replace(
        photo,
        pixels=(photo.pixels + share * (np.array([255, 40, 40], np.float32) - photo.pixels)).astype(np.uint8),
    )


def lab_at(previewer: Previewer, recipe: Recipe, places: Sequence[Sequence[float]]) -> list[Array]:
    """The mean colour round each place, given from 0 to 1, once the recipe has run."""
    return previewer.canvas.plan(recipe).colors_at(places, _SAMPLE_RADIUS)


def describe_color(lab: Array) -> dict[str, Any]:
    """A colour as it would be written into a recipe, and as it settings."""
    return {
        "lab": (lab.clip([0, -200, -200], [100, 200, 200]).round(1) + 0.0).tolist(),
        "swatch": hex_of(lab),
    }


def channel_value(channels: Channels, lab: Array, photo: Photo) -> float:
    """A colour's value in the first of some channels."""
    return float(
        convert_planes(list(lab[:, None]), "lab", channels.space, photo.profile)[channels.indexes[0]][0]
    )
