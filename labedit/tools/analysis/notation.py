"""Traditional descriptions of a colour: dominant wavelength with purity, and Munsell notation."""

from typing import TypedDict

import numpy as np

from labedit.color.cie import Array
from labedit.color.science import colour_science, matching_functions

_PURPOSE = "dominant wavelength, purity or Munsell notation"
_LOCUS_END = 699  # nm; beyond, the 2 degree locus stands still and the 10 degree one doubles back
_GREY_RADIUS = 1e-4  # in xy


class ColorNames(TypedDict, total=False):
    dominant_wavelength: float | None
    complementary_wavelength: float | None
    purity: float
    munsell: str | None


def spectral_locus(observer: int, purpose: str) -> tuple[Array, Array]:
    """Return the wavelengths, and their xy shaped (wavelengths, 2)."""
    wavelengths, xyz = matching_functions(observer, purpose)
    kept = wavelengths <= _LOCUS_END
    return wavelengths[kept], xyz[kept, :2] / xyz[kept].sum(axis=1, keepdims=True)


def wavelength_and_purity(xy: Array, white: Array, observer: int) -> ColorNames:
    """Intersect the locus with the line from the white through the colour. A purple has only a complementary."""
    wavelengths, locus = spectral_locus(observer, _PURPOSE)
    names = ColorNames(dominant_wavelength=None, complementary_wavelength=None, purity=0.0)
    direction = complex(*(xy - white))
    if abs(direction) < _GREY_RADIUS:
        return names
    # In this complex plane the white is 0, the colour is 1, and the line through them is the real axis.
    starts = (locus - white) @ [1, 1j] / direction
    ends = np.roll(starts, -1)  # the last side is the line of purples
    for side in np.flatnonzero((starts.imag > 0) != (ends.imag > 0)):
        share = starts[side].imag / (starts[side] - ends[side]).imag
        distance = (starts[side] + share * (ends[side] - starts[side])).real
        wavelength = wavelengths[side] + share if side < len(locus) - 1 else None
        if distance > 0:
            names["dominant_wavelength"], names["purity"] = wavelength, 1 / distance
        else:
            names["complementary_wavelength"] = wavelength
    return names


def munsell(xyy: Array) -> str | None:
    """Return the notation for an xyY under illuminant C, or None outside the renotation data."""
    with colour_science(_PURPOSE) as colour:
        try:
            return str(colour.xyY_to_munsell_colour([*xyy[:2], np.clip(xyy[2], 0, 1)]))
        except (AssertionError, RuntimeError, ValueError):
            return None
