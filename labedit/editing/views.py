"""The views of a photo that an editor can show, and the pictures and colours that it is sent."""

from dataclasses import replace
from typing import Literal, NamedTuple, TypedDict

import numpy as np

from labedit.color.cie import Array
from labedit.color.conversion import convert_planes
from labedit.color.tone import SRGB_CURVE
from labedit.engine.tile import Tile
from labedit.errors import Advice
from labedit.params.channels import Channels, find_channels
from labedit.photo.photo import Photo
from labedit.recipe.recipe import Recipe
from labedit.tools.analysis.pixels import lab_to_hex
from labedit.tools.previews.previewer import Previewer

View = Literal["color", "L", "a", "b", "mask", "impossible", "doubt", "proof", "unprintable"]
CHANNELS: tuple[View, ...] = ("L", "a", "b")

_CHROMA_KNEE = 72  # so that an a or b of 160 is just short of white
_TINT_RGB = (255, 0, 200)  # magenta, which few things are
_TINT_OPACITY = 0.3


class Window(TypedDict):
    """Where a picture lies in the `whole` cropped photo, which is reduced unless it is seen at 100%."""

    width: int
    height: int
    left: int
    top: int
    whole: tuple[int, int]


class Picture(NamedTuple):
    rgba: Array
    window: Window
    caption: str
    advice: list[str]  # such as that a mask found nothing


class Reading(TypedDict):
    lab: list[float]  # as it would be written into a recipe
    swatch: str


def render_channel(previewer: Previewer, recipe: Recipe, channel: str) -> Photo:
    """Render L, a or b alone, as grey. Weak colours show in full, and vivid ones are compressed, not clipped."""
    channels = find_channels(channel)

    def to_grey(tile: Tile) -> Tile:
        (plane,) = tile.read(channels)
        zeros = np.zeros_like(plane)
        grey = plane if channel == "L" else 50 + plane / (1 + np.abs(plane) / _CHROMA_KNEE)
        return tile.with_planes("lab", [grey, zeros, zeros])

    return previewer.diagnostic(recipe, lambda scene: scene.add(to_grey))


def to_picture(previewer: Previewer, rendered: Photo, caption: str = "") -> Picture:
    rows, columns = previewer.canvas.window
    width, height = rendered.width, rendered.height
    window = Window(
        width=width, height=height, left=columns.start, top=rows.start, whole=previewer.canvas.size
    )
    advice = dict.fromkeys(each for each in rendered.notices if isinstance(each, Advice))
    return Picture(to_rgba(rendered), window, caption, [*advice])


def to_rgba(photo: Photo) -> Array:
    """Return an 8-bit photo's pixels as RGBA."""
    import cv2

    conversion = cv2.COLOR_GRAY2RGBA if photo.pixels.shape[2] == 1 else cv2.COLOR_RGB2RGBA
    pixels = cv2.cvtColor(photo.pixels, conversion)
    if photo.alpha is not None:
        pixels[..., 3] = photo.alpha
    return pixels


def blend(before: Photo, after: Photo, weights: Array) -> Photo:
    """Mix two photos in linear light, as GIMP mixes a result into a feathered selection. All three are 8-bit."""
    light = SRGB_CURVE.to_linear(np.linspace(0, 1, 256, dtype=np.float32))
    start, end = light[before.pixels], light[after.pixels]
    mixed = SRGB_CURVE.from_linear(start + weights / np.float32(255) * (end - start))
    return replace(after, pixels=(mixed * 255 + 0.5).astype(np.uint8))


def overlay_red(photo: Photo, weights: Array) -> Photo:
    """Tint a photo red by some weights. Both are 8-bit."""
    red, opacity = np.array([255, 40, 40], np.float32), weights * np.float32(0.55 / 255)
    return replace(photo, pixels=(photo.pixels + opacity * (red - photo.pixels)).astype(np.uint8))


def tint_layer(mask: Photo, is_outlined: bool = True) -> Array:
    """Return RGBA to lay over a picture: a tint where an 8-bit mask is white, and an outline to show on any colour."""
    import cv2

    weights = cv2.extractChannel(mask.pixels, 0)
    colors = [np.full_like(weights, level) for level in _TINT_RGB]
    layer = cv2.merge([*colors, cv2.convertScaleAbs(weights, alpha=_TINT_OPACITY)])
    if is_outlined:
        inside = (weights > 127).astype(np.uint8)
        layer[np.nonzero(inside - cv2.erode(inside, np.ones((3, 3), np.uint8)))] = 255
    return layer


def describe_color(lab: Array) -> Reading:
    rounded = lab.clip([0, -200, -200], [100, 200, 200]).round(1) + 0.0  # the sum turns -0.0 into 0.0
    return Reading(lab=rounded.tolist(), swatch=lab_to_hex(lab))


def channel_value(channels: Channels, lab: Array, photo: Photo) -> float:
    """Return a colour's value in the first of some channels."""
    planes = convert_planes(list(lab[:, None]), "lab", channels.space, photo.profile)
    return float(planes[channels.indexes[0]][0])
