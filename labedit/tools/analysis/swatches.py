"""A single colour, parsed from text or computed from a spectrum."""

import re
from dataclasses import dataclass

import numpy as np

from labedit.color import chromaticity
from labedit.color.cie import D50, Array
from labedit.color.conversion import convert_between_whites, find_space
from labedit.color.difference import METHODS
from labedit.color.spaces import Axis
from labedit.color.whites import find_white
from labedit.errors import RecipeError
from labedit.params.colors import Color
from labedit.params.kinds import is_percentage, read_number
from labedit.tools.analysis import notation
from labedit.tools.analysis.spectra import Spectrum, tristimulus


@dataclass(frozen=True)
class Swatch:
    values: Array
    space: str
    white: Array  # of the CIE spaces
    observer: int = 2
    spectrum: Spectrum | None = None

    def to(self, space: str, white: Array | None = None) -> Array:
        target = self.white if white is None else white
        planes = list(self.values[:, None])
        return np.ravel(convert_between_whites(planes, self.space, self.white, space, target))


def from_spectrum(spectrum: Spectrum, illuminant: str, observer: int) -> Swatch:
    xyz, white = tristimulus(spectrum, illuminant, observer)
    return Swatch(xyz, "xyz", white, observer, spectrum)


def from_text(text: str, illuminant: str, observer: int) -> Swatch:
    """Parse "L,a,b", hex, a CSS name, or a space with its values, as in "hsl(30, 50%, 40%)"."""
    white = find_white(illuminant, observer)
    match = re.fullmatch(r"\s*([a-z][\w-]*)\s*[(:](.*?)\)?\s*", text, re.IGNORECASE)
    if not match:
        if re.fullmatch(r"\s*(?![0-9]+\s*$)[0-9a-f]{6}\s*", text, re.IGNORECASE):
            text = "#" + text.strip()  # a shell takes an unquoted # for a comment
        lab = np.array(Color("").parse(text))
        if re.match(r"\s*[#a-z]", text, re.IGNORECASE):  # hex and names are sRGB under any white
            return Swatch(Swatch(lab, "lab", D50).to("srgb").round(9), "srgb", white, observer)
        return Swatch(lab, "lab", white, observer)
    space, parts = find_space(match[1]), re.findall(r"[^\s,]+", match[2])
    if len(parts) != len(space.axes):
        raise RecipeError(f"write {space.name}({', '.join(axis.name for axis in space.axes)})")
    if space.name in ("rgb", "srgb") and all(re.fullmatch("[0-9]{1,3}", part) for part in parts):
        levels = np.array(parts, float)
        if 1 < levels.max() <= 255:  # as in CSS
            return Swatch(levels / 255, space.name, white, observer)
    return Swatch(np.array(list(map(_parse_value, parts, space.axes))), space.name, white, observer)


def _parse_value(text: str, axis: Axis) -> float:
    number = read_number(text)
    if number is None:
        raise RecipeError(f"{axis.name} must be a number, not {text!r}")
    if is_percentage(text):
        number *= axis.high
    if not axis.low - axis.span < number < axis.high + axis.span:
        hint = "; divide 8-bit levels by 255, or write a percentage" if axis.high < 2 else ""
        raise RecipeError(f"{axis.name} runs from {axis.low:.3g} to {axis.high:.3g}, not to {text}{hint}")
    return number


def color_names(swatch: Swatch) -> notation.ColorNames:
    white = np.array(chromaticity.xy_of(swatch.white))
    names = notation.wavelength_and_purity(swatch.to("xyy")[:2], white, swatch.observer)
    if swatch.spectrum and not swatch.spectrum.emission:  # Munsell's chips are defined under illuminant C
        swatch = from_spectrum(swatch.spectrum, "C", 2)
    return names | {"munsell": notation.munsell(swatch.to("xyy", find_white("C")))}


def differences(first: Swatch, second: Swatch) -> dict[str, float]:
    """Return the difference by each method. CIE formulas use the swatches' white, and plain distances D50."""
    totals = {}
    for name, method in METHODS.items():
        white = D50 if name in ("luv", "rgb", "hsi") else first.white
        one, other = (list(swatch.to("lab", white)[:, None]) for swatch in (first, second))
        totals[name] = float(method.between(one, other).total[0])
    return totals
