"""Describing one colour or spectrum in every space, and comparing two."""

import os
import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from labedit.color.cie import D50, Array
from labedit.color.science import observer_name
from labedit.color.spaces import SPACES
from labedit.errors import InputError, RecipeError, about, located, option
from labedit.tools.analysis import swatches
from labedit.tools.analysis.pixels import hex_of, point_text
from labedit.tools.analysis.spectra import Spectrum, read_spectrum

ColorInput = (
    str | os.PathLike[str] | Sequence[float] | Array | Spectrum
)  # as typed; a CSV file; or L, a and b


@dataclass(frozen=True)
class Description:
    input: str
    illuminant: str
    observer: int
    hex: str
    in_srgb: bool
    values: dict[str, Array]  # by space
    names: dict[str, Any]  # dominant_wavelength, complementary_wavelength, purity and munsell
    notices: tuple[str, ...]


@dataclass(frozen=True)
class Comparison:
    colors: list[Description]
    differences: dict[str, dict[str, float]]  # by illuminant, then by method


def describe_color(
    color: ColorInput, *, illuminant: str = "D50", observer: int = 2, emission: bool = False
) -> Description:
    """Convert a colour or a spectrum to every space. `illuminant` is both the light source and the white point."""
    return _described(*_sources([color], observer, emission)[0], illuminant.upper(), observer)


def compare_colors(
    first: ColorInput,
    second: ColorInput,
    *,
    illuminant: str | Sequence[str] = "D50",
    observer: int = 2,
    emission: bool = False,
) -> Comparison:
    """Return the difference by every method. Two reflectances get a second illuminant too, to show metamerism."""
    sources = _sources([first, second], observer, emission)
    lights = list(dict.fromkeys(map(str.upper, [illuminant] if isinstance(illuminant, str) else illuminant)))
    if all(isinstance(source, Spectrum) and not source.emission for _, source in sources):
        lights += ["D65" if lights == ["A"] else "A"] * (len(lights) == 1)
    elif len(lights) > 1:
        raise too_many_illuminants()
    differences = {
        light: swatches.differences(*(_swatch(*each, light, observer) for each in sources))
        for light in lights
    }
    return Comparison([_described(*each, lights[0], observer) for each in sources], differences)


def too_many_illuminants() -> RecipeError:
    hint = f"give one {option('illuminant')}"
    return RecipeError(f"only two reflectance spectra can be compared under several lights; {hint}")


def _sources(colors: Sequence[Any], observer: int, emission: bool) -> list[tuple[str, Spectrum | None]]:
    """What each is called, and its spectrum if it is one."""
    observer_name(observer)
    sources: list[tuple[str, Spectrum | None]] = []
    for color in colors:
        if isinstance(color, Spectrum):
            sources.append(("spectrum", color))
            continue
        text = os.fspath(color) if isinstance(color, os.PathLike) else point_text(color)
        is_file = (
            isinstance(color, os.PathLike)
            or re.search(r"(?i)\.[a-z]{2,4}$", text)
            or os.sep in text.partition("(")[0]
        )
        sources.append((text, read_spectrum(text, emission) if is_file else None))
    if emission and not any(spectrum for _, spectrum in sources):
        raise RecipeError(f"{option('emission', True)} is for spectra; leave it out, or name a CSV file")
    return sources


def _swatch(text: str, spectrum: Spectrum | None, light: str, observer: int) -> swatches.Swatch:
    with located(text):
        return (
            swatches.from_spectrum(spectrum, light, observer)
            if spectrum
            else swatches.from_text(text, light, observer)
        )


def _described(text: str, spectrum: Spectrum | None, light: str, observer: int) -> Description:
    swatch, notices = (
        _swatch(text, spectrum, light, observer),
        about(text, spectrum.notices if spectrum else ()),
    )
    try:
        names = swatches.color_names(swatch)
    except InputError as error:  # the science extra is not installed
        names, notices = {}, (*notices, str(error))
    in_srgb = bool(np.abs(swatch.to("srgb") - 0.5).max() < 0.5 + 0.5 / 255)
    values = {name: swatch.to(name) for name in SPACES if name != "rgb"}
    return Description(text, light, observer, hex_of(swatch.to("lab", D50)), in_srgb, values, names, notices)
