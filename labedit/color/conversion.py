"""Converting between any two spaces, by way of their nearest common ancestor."""

import numpy as np
from numpy.typing import ArrayLike

from labedit.color.cie import Array, Planes
from labedit.color.profiles import SRGB, Profile
from labedit.color.spaces import SPACES, Space
from labedit.errors import RecipeError, unknown


def find_space(name: str) -> Space:
    key = str(name).strip().lower().replace("_", "-")
    if key not in SPACES:
        raise unknown("colour space", name, SPACES)
    return SPACES[key]


def lineage(name: str) -> list[str]:
    """The space, its parent, and so on up to Lab."""
    parent = SPACES[name].parent
    return [name, *lineage(parent)] if parent else [name]


def convert_planes(planes: Planes, source: str, target: str, profile: Profile = SRGB) -> Planes:
    """Convert planes, keeping their float type. `profile` gives `rgb` and the spaces built on it their meaning."""
    up, down = lineage(source), lineage(target)
    for name in (name for name in up if name not in down):
        planes = profile.rgb.to_lab(planes) if name == "rgb" else SPACES[name].to_parent(planes)
    for name in (name for name in reversed(down) if name not in up):
        planes = profile.rgb.from_lab(planes) if name == "rgb" else SPACES[name].from_parent(planes)
    return planes


def convert(values: ArrayLike, source: str, target: str) -> Array:
    """Convert colours, shaped (..., 3), from one space to another. Nothing is clipped.

    Lab is D50. RGB runs 0 to 1, and `rgb` here is sRGB. Float32 stays float32; all else becomes float64.

    >>> convert([1, 0, 0], "srgb", "lab").round(2).tolist()
    [54.29, 80.81, 69.89]
    """
    start, end = find_space(source), find_space(target)
    colors = np.asarray(values)
    if colors.shape[-1:] != (len(start.axes),):
        raise RecipeError(f"{start.name} colours must be shaped (..., {len(start.axes)}), not {colors.shape}")
    rows = colors.reshape(-1, len(start.axes)).astype(
        np.float32 if colors.dtype == np.float32 else np.float64
    )
    planes = convert_planes(list(rows.T), start.name, end.name)
    return np.stack(planes, axis=-1).reshape(*colors.shape[:-1], len(end.axes))
