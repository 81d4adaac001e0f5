"""Combining a step's effect with its input: by opacity and mask, and keeping lightness, colour or hue."""

import numpy as np

from labedit.color.cie import Array
from labedit.color.curves import hue_difference, wrap_hue
from labedit.color.hues import with_hue_of
from labedit.color.profiles import MatrixProfile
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
    """Blend as `blend` does, but leave Lab exactly as it was wherever the weight is 0."""
    blended = blend(tile, weights)
    # The way through another space rounds, and can lose colours that it cannot hold.
    if blended.space != "lab":
        pairs = zip(blended.planes(), tile.view("input").planes(), strict=True)
        blended.known["lab"] = [np.where(weights > 0, after, before) for after, before in pairs]
    return blended


def keep_lightness(tile: Tile) -> Tile:
    return tile.with_planes("lab", [tile.planes()[0], *tile.view("input").planes()[1:]])


def keep_color(tile: Tile) -> Tile:
    return tile.with_planes("lab", [tile.view("input").planes()[0], *tile.planes()[1:]])


def hold_hues(tile: Tile, only_blues: bool) -> Tile:
    """Turn a step's output back to the perceived hues of its input."""
    photo, before = tile.photo, tile.view("input").planes()
    gamut = photo.profile if photo.depth < 32 and isinstance(photo.profile, MatrixProfile) else None
    return tile.with_planes("lab", with_hue_of(before, tile.planes(), gamut, only_blues))
