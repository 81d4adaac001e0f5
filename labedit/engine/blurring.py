"""Gaussian and edge-preserving blurs of fields: weighted by alpha, mirrored at borders, or wrapped round a panorama.

A narrow blur is done within each tile. A wide one is computed first on a small map, which tiles interpolate.
"""

import math
from collections.abc import Callable

import numpy as np

from labedit.color.cie import Planes
from labedit.color.curves import wrap_hue
from labedit.engine.gaussian import MAX_DIRECT_SIGMA, gaussian, half_width
from labedit.engine.maps import Map
from labedit.engine.scene import Need, Scene
from labedit.engine.tile import Field, MaskInput, Tile
from labedit.params.channels import Channels
from labedit.params.kinds import Length

_CELLS_PER_SIGMA = 6  # enough for a map to stay within half a level of the true blur


def gaussian_blur(
    scene: Scene, field: Field, radius: Length, refine: Callable[[Planes], Planes] | None = None
) -> Field:
    """Return `field` under a Gaussian blur. With `refine`, the result goes through that and is blurred again."""
    sigma = scene.pixels(radius)
    if sigma:
        scene.needs.add(Need.NEIGHBOURS)
    has_alpha = scene.photo.alpha is not None

    def weighted(tile: Tile) -> Planes:
        if not has_alpha:
            return field(tile)
        weight = tile.alpha + 1e-8  # where all is transparent, this leaves a plain blur
        return [*(plane * weight for plane in field(tile)), weight]

    def unweighted(planes: Planes) -> Planes:
        return [plane / planes[-1] for plane in planes[:-1]] if has_alpha else planes

    def smooth(planes: Planes, across: float, down: float) -> Planes:
        result = [gaussian(plane, across, down) for plane in planes]
        if refine is None:
            return result
        refined = refine(unweighted(result))
        if has_alpha:
            return [*(gaussian(plane * planes[-1], across, down) for plane in refined), result[-1]]
        return [gaussian(plane, across, down) for plane in refined]

    if sigma <= MAX_DIRECT_SIGMA:
        # NumPy's margin round each tile. The kernel infers its own, in kernel/compiler.py.
        scene.margin += half_width(sigma) * (2 if refine else 1)
        return lambda tile: unweighted(smooth(weighted(tile), sigma, sigma))

    cell = min(sigma / _CELLS_PER_SIGMA, scene.widest_cell)
    rows, columns = scene.map_shape(cell)
    # Reducing and enlarging each blur a little, by a variance of a sixth of a cell squared.
    across, down = (
        math.sqrt((sigma / (side / cells)) ** 2 - 1 / 3)
        if cells > 1
        else 1  # any blur leaves one cell as it is
        for side, cells in ((scene.photo.width, columns), (scene.photo.height, rows))
    )
    overlap = 2 * half_width(across) if scene.wraps else 0

    def smooth_map(planes: Planes) -> Planes:
        if not overlap:
            return smooth(planes, across, down)
        padded = [np.pad(plane, [(0, 0), (overlap, overlap)], "wrap") for plane in planes]
        return [plane[:, overlap:-overlap] for plane in smooth(padded, across, down)]

    blurred_map = Map(list(scene.map_of(weighted, cell, smooth_map)), scene.wraps)
    return lambda tile: unweighted(blurred_map.at(tile))


def guided_filter(scene: Scene, field: Field, guide: Field, radius: Length, edge: float) -> Field:
    """Return `field` under He, Sun and Tang's guided filter, which keeps steps in `guide` well above `edge`."""

    def moments(tile: Tile) -> Planes:
        centred, planes = guide(tile)[0] - 50, field(tile)  # centring keeps float32 squares precise
        return [centred, centred * centred, *planes, *(centred * plane for plane in planes)]

    def fit_lines(means: Planes) -> Planes:
        mean, square, *rest = means
        levels, products = rest[: len(rest) // 2], rest[len(rest) // 2 :]
        variance = square - mean * mean + edge**2
        pairs = zip(levels, products, strict=True)
        slopes = [(product - mean * level) / variance for level, product in pairs]
        return [*slopes, *(level - slope * mean for level, slope in zip(levels, slopes, strict=True))]

    lines = gaussian_blur(scene, moments, radius, fit_lines)

    def result(tile: Tile) -> Planes:
        centred, fitted = guide(tile)[0] - 50, lines(tile)
        count = len(fitted) // 2
        return [fitted[n] * centred + fitted[count + n] for n in range(count)]

    return result


def blur_field(scene: Scene, field: Field, radius: Length, edges: float | None, view: MaskInput) -> Field:
    """Return `field` blurred, keeping the edges in that view's L if `edges` is given."""
    if edges:
        return guided_filter(scene, field, lambda tile: tile.view(view).planes(), radius, edges)
    return gaussian_blur(scene, field, radius)


def blurred_channels(
    scene: Scene, channels: Channels, radius: Length, edges: float | None = None, view: MaskInput = "input"
) -> Field:
    """Return the field of some channels, blurred. A hue is averaged round its circle, weighted by chroma."""
    hues = [n for n, axis in enumerate(channels.axes) if axis.role == "hue"]

    def unwrapped(tile: Tile) -> Planes:
        planes = list(tile.view(view).read(channels))
        for n in hues:
            angle = np.radians(planes[n])
            chroma = tile.view(view).planes(channels.space)[channels.chroma_index]
            planes[n] = np.cos(angle) * chroma
            planes.append(np.sin(angle) * chroma)
        return planes

    if not radius:
        return lambda tile: tile.view(view).read(channels)
    smooth = blur_field(scene, unwrapped, radius, edges, view)

    def as_angles(tile: Tile) -> Planes:
        planes = list(smooth(tile))
        for n in reversed(hues):
            planes[n] = wrap_hue(np.degrees(np.arctan2(planes.pop(), planes[n])))
        return planes

    return as_angles
