"""White points, and Bradford adaptation between them."""

from collections.abc import Sequence

import numpy as np

from labedit.color import cie
from labedit.color.cie import Array, Planes
from labedit.errors import RecipeError

White = str | Sequence[float]  # an illuminant's name, or its chromaticity (x, y)

_BUILT_IN = {"D50": cie.D50, "D65": cie.white_from_xy(cie.D65_XY), "E": np.ones(3)}


def find_white(white: White, observer: int = 2) -> Array:
    """Return the white's XYZ, with Y = 1."""
    if not isinstance(white, str):
        match np.ravel(white).tolist():
            case [float(x), float(y)] if min(x, y, 1 - x - y) > 0:
                return cie.white_from_xy((x, y))
        raise RecipeError(f'a white is a name such as "D65", or its chromaticity (x, y), not {white!r}')
    if observer == 2 and white.strip().upper() in _BUILT_IN:
        return _BUILT_IN[white.strip().upper()]
    from labedit.color.science import colour_science, illuminant_key, observer_name

    with colour_science(f"the white {white!r}") as colour:
        whites = colour.CCS_ILLUMINANTS[observer_name(observer)]
        return cie.white_from_xy(whites[illuminant_key(white, whites)])


def adapt_lab(lab: Planes, source: Array, target: Array) -> Planes:
    """Convert Lab under one white to the Lab that looks the same under another."""
    if np.array_equal(source, target):
        return lab
    between_ratios = cie.adaptation(source, target) * source / target[:, None]
    return cie.lab_from_ratios(cie.apply_matrix(between_ratios, cie.ratios_from_lab(lab)))
