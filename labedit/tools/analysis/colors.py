"""Describing one colour or spectrum in every space, and comparing two."""

import os
import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from labedit.color.cie import D50, Array
from labedit.color.science import observer_name
from labedit.color.spaces import SPACES
from labedit.errors import InputError, RecipeError, error_context, format_option, prefix_notices
from labedit.tools.analysis import swatches
from labedit.tools.analysis.notation import ColorNames
from labedit.tools.analysis.pixels import lab_to_hex
from labedit.tools.analysis.spectra import Spectrum
from labedit.tools.analysis.spectrum_files import read_spectrum

ColorInput = str | os.PathLike[str] | Sequence[float] | Array | Spectrum  # text, a CSV file, or L, a and b


@dataclass(frozen=True)
class Description:
    input: str
    illuminant: str
    observer: int
    hex: str
    in_srgb: bool
    values: dict[str, Array]  # by space
    names: ColorNames  # empty without the science extra
    notices: tuple[str, ...]


@dataclass(frozen=True)
class Comparison:
    colors: list[Description]
    differences: dict[str, dict[str, float]]  # by illuminant, then by method


class _Source(NamedTuple):
    text: str
    spectrum: Spectrum | None

    def swatch(self, illuminant: str, observer: int) -> swatches.Swatch:
        with error_context(self.text):
            if self.spectrum:
                return swatches.from_spectrum(self.spectrum, illuminant, observer)
            return swatches.from_text(self.text, illuminant, observer)


def describe_color(
    color: ColorInput, *, illuminant: str = "D50", observer: int = 2, emission: bool = False
) -> Description:
    """Convert a colour or a spectrum to every space. `illuminant` is both the light source and the white point."""
    return _describe(_read_sources([color], observer, emission)[0], illuminant.upper(), observer)


def compare_colors(
    first: ColorInput,
    second: ColorInput,
    *,
    illuminant: str | Sequence[str] = "D50",
    observer: int = 2,
    emission: bool = False,
) -> Comparison:
    """Return the difference by every method. Two reflectances get a second illuminant too, to show metamerism."""
    sources = _read_sources([first, second], observer, emission)
    lights = list(dict.fromkeys(map(str.upper, [illuminant] if isinstance(illuminant, str) else illuminant)))
    are_reflectances = all(each.spectrum and not each.spectrum.emission for each in sources)
    if len(lights) > 1 and not are_reflectances:
        raise too_many_illuminants()
    if len(lights) == 1 and are_reflectances:
        lights.append("D65" if lights == ["A"] else "A")
    differences = {
        light: swatches.differences(*(each.swatch(light, observer) for each in sources)) for light in lights
    }
    return Comparison([_describe(each, lights[0], observer) for each in sources], differences)


def too_many_illuminants() -> RecipeError:
    hint = f"give one {format_option('illuminant')}"
    return RecipeError(f"only two reflectance spectra can be compared under several lights; {hint}")


def _read_sources(colors: Sequence[ColorInput], observer: int, emission: bool) -> list[_Source]:
    observer_name(observer)  # refuses an unknown one
    sources = [_read_source(color, emission) for color in colors]
    if emission and not any(each.spectrum for each in sources):
        hint = "leave it out, or name a CSV file"
        raise RecipeError(f"{format_option('emission', True)} is for spectra; {hint}")
    return sources


def _read_source(color: ColorInput, emission: bool) -> _Source:
    if isinstance(color, Spectrum):
        return _Source("spectrum", color)
    if isinstance(color, os.PathLike):
        return _Source(os.fspath(color), read_spectrum(os.fspath(color), emission))
    text = color if isinstance(color, str) else ",".join(map(str, color))
    is_file = re.search(r"(?i)\.[a-z]{2,4}$", text) or os.sep in text.partition("(")[0]
    return _Source(text, read_spectrum(text, emission) if is_file else None)


def _describe(source: _Source, illuminant: str, observer: int) -> Description:
    swatch = source.swatch(illuminant, observer)
    notices = prefix_notices(source.text, source.spectrum.notices if source.spectrum else ())
    try:
        names = swatches.color_names(swatch)
    except InputError as error:  # the science extra is not installed
        names, notices = {}, (*notices, str(error))
    in_srgb = bool(np.abs(swatch.to("srgb") - 0.5).max() < 0.5 + 0.5 / 255)
    values = {name: swatch.to(name) for name in SPACES if name != "rgb"}
    hex = lab_to_hex(swatch.to("lab", D50))
    return Description(source.text, illuminant, observer, hex, in_srgb, values, names, notices)
