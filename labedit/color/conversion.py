"""Conversion between any two spaces, by way of their nearest common ancestor."""

from collections.abc import Mapping

import numpy as np
from numpy.typing import ArrayLike

from labedit.color.cie import D50, Array, Planes
from labedit.color.profiles import SRGB, Profile
from labedit.color.spaces import SPACES, Space, cie_spaces
from labedit.color.whites import White, adapt_lab, find_white
from labedit.errors import RecipeError, unknown_name_error


def find_space(name: str) -> Space:
    key = str(name).strip().lower().replace("_", "-")
    if key not in SPACES:
        raise unknown_name_error("colour space", name, SPACES)
    return SPACES[key]


def lineage(name: str) -> list[str]:
    """Return the names of the space, its parent, and so on up to Lab."""
    parent = SPACES[name].parent
    return [name, *lineage(parent)] if parent else [name]


def convert_planes(
    planes: Planes, source: str, target: str, profile: Profile = SRGB, spaces: Mapping[str, Space] = SPACES
) -> Planes:
    """Convert planes, keeping their float type. `profile` gives `rgb` and the spaces built on it their meaning."""
    up, down = _route(source, profile), _route(target, profile)
    for name in (name for name in up if name not in down):
        planes = profile.rgb.to_lab(planes) if name == "rgb" else spaces[name].to_parent(planes)
    for name in (name for name in reversed(down) if name not in up):
        planes = profile.rgb.from_lab(planes) if name == "rgb" else spaces[name].from_parent(planes)
    return planes


def _route(name: str, profile: Profile) -> list[str]:
    """Return the lineage, with `rgb` as `srgb` if it is: rounding on a way through Lab could turn hue 0 into 360."""
    names = lineage(name)
    if "rgb" in names and profile.rgb is SRGB:
        return [*names[: names.index("rgb")], *lineage("srgb")]
    return names


def convert(
    values: ArrayLike, source: str, target: str, *, white: White = "D50", to_white: White | None = None
) -> Array:
    """Convert colours, shaped (..., 3), or (..., 4) for CMYK, from one space to another. Nothing is clipped.

    RGB runs 0 to 1, or is uint8 or uint16 levels; `rgb` here is sRGB.
    Float32 stays float32; all else becomes float64.
    Lab, LCh, XYZ, xyY, Luv and LChuv are relative to `white`: an illuminant's name, or (x, y).
    `to_white` gives the result another. Colours go from one white to another by Bradford adaptation.

    >>> convert([1, 0, 0], "srgb", "lab").round(2).tolist()
    [54.29, 80.81, 69.89]
    >>> convert([1, 0, 0], "srgb", "lab", white="D65").round(2).tolist()
    [53.24, 80.09, 67.2]
    """
    start, end = find_space(source), find_space(target)
    colors = as_colors(values, start)
    planes: Planes = list(colors.reshape(-1, len(start.axes)).T)
    before, after = find_white(white), find_white(white if to_white is None else to_white)
    planes = convert_between_whites(planes, start.name, before, end.name, after)
    return np.stack(planes, axis=-1).reshape(*colors.shape[:-1], len(end.axes))


def convert_between_whites(planes: Planes, source: str, before: Array, target: str, after: Array) -> Planes:
    """Convert planes, where the CIE spaces are relative to one white in the source and another in the target."""
    if before is D50 and after is D50:
        return convert_planes(planes, source, target)
    first, second = cie_spaces(before), cie_spaces(after)
    if source not in first and target not in second:
        return convert_planes(planes, source, target)
    lab = convert_planes(planes, source, "lab", spaces=SPACES | first)
    lab = adapt_lab(lab, before if source in first else D50, after if target in second else D50)
    return convert_planes(lab, "lab", target, spaces=SPACES | second)


def as_colors(values: ArrayLike, space: Space) -> Array:
    """Return float32 as it is and other numbers as float64, refusing what cannot be colours of this space."""
    try:
        colors = np.asarray(values)
        is_rgb = space.name in ("rgb", "srgb")
        if is_rgb and colors.dtype in (np.uint8, np.uint16):
            colors = colors / np.iinfo(colors.dtype).max
        are_levels = is_rgb and colors.dtype.kind in "iu" and colors.max(initial=0) > 1
        colors = colors if colors.dtype == np.float32 else colors.astype(np.float64, casting="same_kind")
    except (TypeError, ValueError):
        raise RecipeError(f"{space.name} colours must be an array of numbers") from None
    if are_levels:
        raise RecipeError(f"{space.name} runs from 0 to 1; divide 8-bit levels by 255")
    if colors.shape[-1:] != (len(space.axes),):
        raise RecipeError(f"{space.name} colours must be shaped (..., {len(space.axes)}), not {colors.shape}")
    return colors
