"""Spectra: reading one from a CSV file, and its colour under a light."""

import re
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from labedit.color.cie import Array
from labedit.color.curves import curve_through
from labedit.color.science import colour_science, illuminant_key, matching_functions
from labedit.encodings import decode
from labedit.errors import InputError, located, option
from labedit.files.options import PathLike

_MOST_BYTES = 4 << 20
_NEEDED = (420, 680)  # nm; the ends are held level beyond what a reflectance covers
_MOST_REFLECTANCE = 2  # fluorescent paper passes 1
_BRIGHTEST = 1.2  # and even that, only in the blue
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
        cure = f"if it is a light, add {option('emission', True)}"
        if not self.emission and (wavelengths[0] > _NEEDED[0] or wavelengths[-1] < _NEEDED[1]):
            raise InputError(
                f"covers {wavelengths[0]:g} to {wavelengths[-1]:g} nm, but a surface's colour needs "
                f"{_NEEDED[0]} to {_NEEDED[1]}; {cure}"
            )
        if not self.emission and values.max() > _MOST_REFLECTANCE:
            raise InputError(f"{values.max():.0%} is no reflectance; {cure}")


def read_spectrum(path: PathLike, emission: bool) -> Spectrum:
    with located(path):
        text = _text(Path(path))
        wavelengths, values = _table(text).T
        is_marked = any("%" in line.partition("#")[0][1:] for line in text.splitlines()[:1])
        if not emission and (values.max() > _MOST_REFLECTANCE or np.median(values) > _BRIGHTEST or is_marked):
            notice = f"its values were read as percentages; if it is a light, add {option('emission', True)}"
            return Spectrum(wavelengths, values / 100, False, (notice,))
        return Spectrum(wavelengths, values, emission)


def _text(path: Path) -> str:
    try:
        with path.open("rb") as file:
            data = file.read(_MOST_BYTES + 1)
    except OSError as error:
        raise InputError(f"cannot be read: {str(error.strerror).lower()}") from None
    text = decode(data)
    if len(data) > _MOST_BYTES or "\0" in text:
        raise InputError("is not a spectrum's CSV file; for a picture, use inspect")
    return text


def _table(text: str) -> Array:
    """Rows of wavelength and value, in rising order, after any lines of heading."""
    rows = list[list[float]]()
    for number, line in enumerate(text.splitlines(), 1):
        cells = _cells(line.partition("#")[0])
        if not cells or (not rows and not re.fullmatch(r"[\d.e+-]+(nm)?", cells[0], re.IGNORECASE)):
            continue
        try:
            wavelength, value = float(cells[0].removesuffix("nm")), *map(float, cells[1:])
        except ValueError:
            wavelength = value = np.nan
        if not (0 < wavelength < 1e6 and abs(value) < 1e100):
            raise InputError(f"line {number}: write two numbers, a wavelength and its value, as in 550,0.42")
        rows.append([wavelength, value])
    if len(rows) < 3:
        raise InputError("has fewer than three lines of wavelength and value, such as 550,0.42")
    return np.array(sorted(rows))


def _cells(line: str) -> list[str]:
    """Spreadsheets that write a decimal comma put semicolons or tabs between cells, or quotes round them."""
    line = re.sub(r'"(-?\d+),(\d[^",]*)"', r"\1.\2", line.strip())
    if re.search(r"[;\t]", line):
        line = re.sub(r"(?<=\d),(?=\d)", ".", line)
    return re.findall(r'[^\s,;"]+', line)


def tristimulus(spectrum: Spectrum, illuminant: str, observer: int) -> tuple[Array, Array]:
    """The spectrum's XYZ and the illuminant's, whose Y is 1. A light's own Y is also made 1."""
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
