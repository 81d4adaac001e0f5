"""Combining a step's effect with its input: by opacity and mask, and keeping lightness, colour or hue."""

from functools import lru_cache

import numpy as np

from labedit.color.cie import Array
from labedit.color.conversion import convert_planes
from labedit.color.curves import hue_difference, wrap_hue
from labedit.color.hues import with_hue_of
from labedit.color.profiles import MatrixProfile, Profile
from labedit.color.spaces import SPACES
from labedit.engine.tile import Tile


def blend(tile: Tile, weight: Array | float) -> Tile:
    """Blend a step's output with its input in the space that it worked in, as an editor in that mode would."""
    space = tile.space or "lab"
    inputs, planes = tile.view("input").planes(space), []
    for axis, before, after in zip(SPACES[space].axes, inputs, tile.planes(space), strict=True):
        if after is before:
            planes.append(before)
        elif axis.role == "hue":
            planes.append(wrap_hue(before + weight * hue_difference(after - before)))
        else:
            change = after - before
            change *= weight
            change += before
            planes.append(change)
    return tile.with_planes(space, planes)


def blend_through_mask(tile: Tile, weights: Array) -> Tile:
    """Blend as `blend` does, and leave the colours as they were wherever the weight is 0."""
    blended = blend(tile, weights)
    if _loses_colors(blended.space or "lab", tile.photo.profile):
        pairs = zip(blended.planes(), tile.view("input").planes(), strict=True)
        blended.known["lab"] = [np.where(weights > 0, after, before) for after, before in pairs]
    return blended


@lru_cache(maxsize=8)
def _loses_colors(space: str, profile: Profile) -> bool:
    """Whether some Lab colours change on the way to this space and back, as in Luv or the RGB of a LUT profile."""
    lab = list(np.mgrid[-20:121:14, -150:151:30, -150:151:30].reshape(3, 11, -1).astype(np.float32))
    back = convert_planes(convert_planes(lab, "lab", space, profile), space, "lab", profile)
    return not np.allclose(back, lab, rtol=0, atol=0.003)


def keep_lightness(tile: Tile) -> Tile:
    return tile.with_planes("lab", [tile.planes()[0], *tile.view("input").planes()[1:]])


def keep_color(tile: Tile) -> Tile:
    return tile.with_planes("lab", [tile.view("input").planes()[0], *tile.planes()[1:]])


def hold_hues(tile: Tile, only_blues: bool, mask: Array | None = None) -> Tile:
    """Turn a step's output back to the perceived hues of its input. `mask` is the weights that it was blended by."""
    photo, before = tile.photo, tile.view("input").planes()
    gamut = photo.profile if photo.depth < 32 and isinstance(photo.profile, MatrixProfile) else None
    return tile.with_planes("lab", with_hue_of(before, tile.planes(), gamut, only_blues, mask))
