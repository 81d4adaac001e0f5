"""A spectrum, and its colour under an illuminant."""

from dataclasses import dataclass

import numpy as np

from labedit.color.cie import Array
from labedit.color.curves import curve_through
from labedit.color.science import colour_science, illuminant_key, matching_functions
from labedit.errors import InputError, format_option

_MIN_RANGE = (420, 680)  # nm; beyond a reflectance's data, its end values are repeated
MAX_REFLECTANCE = 2  # fluorescent paper exceeds 1
_PURPOSE = "a spectrum"


@dataclass(frozen=True)
class Spectrum:
    wavelengths: Array  # in nanometres, rising
    values: Array  # from 0 to 1, for a reflectance
    emission: bool = False  # a light, rather than a surface's reflectance
    notices: tuple[str, ...] = ()

    def __post_init__(self) -> None:
        wavelengths, values = (np.array(each, float) for each in (self.wavelengths, self.values))
        object.__setattr__(self, "wavelengths", wavelengths)  # since it is frozen
        object.__setattr__(self, "values", values)
        are_paired = values.ndim == 1 and wavelengths.shape == values.shape
        if not are_paired or len(values) < 3 or not np.isfinite(values).all():
            raise InputError("needs three wavelengths or more, and a number for each")
        if not (wavelengths[0] <= 830 and wavelengths[-1] >= 360 and (np.diff(wavelengths) >= 0).all()):
            raise InputError("its first column must be wavelengths in nanometres, such as 380 to 780")
        if not np.diff(wavelengths).all():
            raise InputError(f"{wavelengths[np.diff(wavelengths).argmin()]:g} nm is given twice; remove one")
        hint = f"if it is a light, add {format_option('emission', True)}"
        if not self.emission and (wavelengths[0] > _MIN_RANGE[0] or wavelengths[-1] < _MIN_RANGE[1]):
            covered, needed = f"{wavelengths[0]:g} to {wavelengths[-1]:g}", "{} to {}".format(*_MIN_RANGE)
            raise InputError(f"covers {covered} nm, but a surface's colour needs {needed}; {hint}")
        if not self.emission and values.max() > MAX_REFLECTANCE:
            raise InputError(f"{values.max():.0%} is no reflectance; {hint}")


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
