"""A spectrum, and its colour under an illuminant."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from labedit.color.cie import Array
from labedit.color.curves import curve_through
from labedit.color.science import colour_science, illuminant_key, matching_functions
from labedit.errors import InputError, located, option
from labedit.files.options import PathLike
from labedit.tools.analysis.spectrum_files import read_table

_REQUIRED_RANGE = (420, 680)  # nm; beyond a reflectance's data, its end values are repeated
_MAX_REFLECTANCE = 2  # fluorescent paper exceeds 1
_MAX_MEDIAN = 1.2  # but only in the blue
_PURPOSE = "a spectrum"


@dataclass(frozen=True)
class Spectrum:
    wavelengths: Array  # in nanometres, rising
    values: Array  # a surface's run from 0 to 1
    emission: bool = False  # a light, rather than a surface's reflectance
    notices: tuple[str, ...] = ()

    def __post_init__(self) -> None:
        wavelengths, values = (np.array(each, float) for each in (self.wavelengths, self.values))
        vars(self).update(wavelengths=wavelengths, values=values)
        if (
            wavelengths.shape != values.shape
            or values.ndim != 1
            or len(values) < 3
            or not np.isfinite(values).all()
        ):
            raise InputError("needs three wavelengths or more, and a number for each")
        if not (wavelengths[0] <= 830 and wavelengths[-1] >= 360 and (np.diff(wavelengths) >= 0).all()):
            raise InputError("its first column must be wavelengths in nanometres, such as 380 to 780")
        if not np.diff(wavelengths).all():
            raise InputError(f"{wavelengths[np.diff(wavelengths).argmin()]:g} nm is given twice; remove one")
        hint = f"if it is a light, add {option('emission', True)}"
        if not self.emission and (
            wavelengths[0] > _REQUIRED_RANGE[0] or wavelengths[-1] < _REQUIRED_RANGE[1]
        ):
            raise InputError(
                f"covers {wavelengths[0]:g} to {wavelengths[-1]:g} nm, but a surface's colour needs "
                f"{_REQUIRED_RANGE[0]} to {_REQUIRED_RANGE[1]}; {hint}"
            )
        if not self.emission and values.max() > _MAX_REFLECTANCE:
            raise InputError(f"{values.max():.0%} is no reflectance; {hint}")


def read_spectrum(path: PathLike, emission: bool) -> Spectrum:
    with located(path):
        wavelengths, values, in_percent, notices = read_table(Path(path))
        if not emission and (
            in_percent or values.max() > _MAX_REFLECTANCE or np.median(values) > _MAX_MEDIAN
        ):
            notice = f"its values were read as percentages; if it is a light, add {option('emission', True)}"
            return Spectrum(wavelengths, values / 100, False, (*notices, notice))
        return Spectrum(wavelengths, values, emission, notices)


def tristimulus(spectrum: Spectrum, illuminant: str, observer: int) -> tuple[Array, Array]:
    """Return the spectrum's XYZ and the illuminant's, whose Y is 1. An emission's own Y is scaled to 1 too."""
    nanometres, functions = matching_functions(observer, _PURPOSE)
    with colour_science(_PURPOSE) as colour:
        light = colour.SDS_ILLUMINANTS[illuminant_key(illuminant, colour.SDS_ILLUMINANTS)]
    grid = np.union1d(nanometres, spectrum.wavelengths.clip(nanometres[0], nanometres[-1]))
    responses = np.array([np.interp(grid, nanometres, function) for function in functions.T])
    power = np.interp(grid, light.wavelengths, light.values)
    white = np.trapezoid(responses * power, grid)
    if spectrum.emission:
        xyz = np.trapezoid(responses * np.interp(grid, spectrum.wavelengths, spectrum.values, 0, 0), grid)
        if xyz[1] <= 0:
            raise InputError("gives no visible light; check its second column")
        return xyz / xyz[1], white / white[1]
    reflectance = curve_through(np.column_stack([spectrum.wavelengths, spectrum.values]).tolist())(grid)
    return np.trapezoid(responses * power * reflectance, grid) / white[1], white / white[1]
