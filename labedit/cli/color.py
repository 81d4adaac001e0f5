"""labedit color"""

import os
import re
from typing import TYPE_CHECKING, Annotated, Any

from labedit.cli import options as shared
from labedit.cli import reports
from labedit.cli.messages import printable, tell
from labedit.cli.parsing import Argument, Option
from labedit.cli.reports import fixed, on_axis, print_figures
from labedit.errors import InputError, RecipeError, located

if TYPE_CHECKING:
    from labedit.analysis.spectra import Spectrum
    from labedit.analysis.swatches import Swatch


def color(
    first: Annotated[
        str,
        Argument(
            "COLOR",
            help="L,a,b; hex; a CSS name; 'hsl(30, 50%, 40%)' in any space; or a spectrum's CSV file.",
        ),
    ],
    second: Annotated[str | None, Argument("OTHER", help="A second, to compare with the first.")] = None,
    illuminants: Annotated[
        list[str] | None,
        Option(
            "--illuminant",
            metavar="NAME",
            help="The light and the white: D50 (the default), D65, A, F11... Repeat it to compare two spectra.",
        ),
    ] = None,
    observer: Annotated[int, Option("--observer", metavar="2|10", help="Degrees. Default: 2.")] = 2,
    emission: Annotated[bool, Option("--emission", help="Spectra are lights, not reflectances.")] = False,
    as_json: shared.Json = False,
) -> None:
    """Show a colour or a spectrum in every space, or compare two.

    Examples:
      labedit color '#c29682'
      labedit color 'oklch(0.7, 0.1, 150)' 62,-20,15
      labedit color paint.csv fabric.csv --illuminant D65 --illuminant F11 --observer 10
    """
    from labedit.analysis import swatches
    from labedit.color.science import observer_name

    observer_name(observer)
    texts = [first] if second is None else [first, second]
    sources = [_source(text, emission) for text in texts]
    if emission and all(isinstance(source, str) for source in sources):
        raise RecipeError("--emission is for spectra; leave it out, or name a CSV file")
    surfaces = len(sources) == 2 and not emission and not any(isinstance(source, str) for source in sources)
    lights = _lights(illuminants or ["D50"], surfaces)
    seen = [
        [_swatch(*pair, light, observer) for pair in zip(texts, sources, strict=True)] for light in lights
    ]
    colors = [
        {"input": text} | swatches.in_every_space(each) for text, each in zip(texts, seen[0], strict=True)
    ]
    try:
        colors = [known | swatches.by_older_names(each) for known, each in zip(colors, seen[0], strict=True)]
    except InputError as error:
        tell(f"labedit: {error}")
    report: dict[str, Any] = {"illuminant": lights[0], "observer": observer}
    if second is None:
        report |= colors[0]
    else:
        differences = {light: swatches.differences(*pair) for light, pair in zip(lights, seen, strict=True)}
        report |= {"colors": colors, "differences": differences}
    if as_json:
        reports.print_json(report)
    else:
        _print(report, colors)


def _source(text: str, emission: bool) -> "Spectrum | str":
    from labedit.analysis.spectra import read_spectrum

    if not (re.search(r"\.[a-z]{2,4}$", text, re.IGNORECASE) or os.sep in text.partition("(")[0]):
        return text
    spectrum = read_spectrum(text, emission)
    reports.tell_about(text, spectrum.notices)
    return spectrum


def _lights(names: list[str], surfaces: bool) -> list[str]:
    """Two surfaces are always compared under a second light, since a match under one may fail under another."""
    names = list(dict.fromkeys(name.upper() for name in names))
    if len(names) > 1 and not surfaces:
        raise RecipeError(
            "only two reflectance spectra can be compared under several lights; give one --illuminant"
        )
    return [*names, "D65" if names == ["A"] else "A"] if surfaces and len(names) == 1 else names


def _swatch(text: str, source: "Spectrum | str", light: str, observer: int) -> "Swatch":
    from labedit.analysis.swatches import measured, typed

    with located(text):
        return (
            typed(source, light, observer) if isinstance(source, str) else measured(source, light, observer)
        )


def _print(report: dict[str, Any], colors: list[dict[str, Any]]) -> None:
    from labedit.color.difference import METHODS
    from labedit.color.spaces import SPACES

    for each in colors:
        print(
            printable(f"{each['input']}: under {report['illuminant']}, {report['observer']} degree observer")
        )
        print()
        print_figures(
            [
                [name, " ".join(axis.name for axis in space.axes)]
                + [on_axis(value, axis, finer=1) for value, axis in zip(each[name], space.axes, strict=True)]
                for name, space in SPACES.items()
                if name in each
            ],
            words=(0, 1),
        )
        print()
        print_figures(_names(each), words=(0, 1))
        if "differences" in report:
            print()
    if differences := report.get("differences"):
        rows = [
            [method.title, *(fixed(by[name], 3) for by in differences.values())]
            for name, method in METHODS.items()
        ]
        print_figures([["difference under", *differences], *rows])


def _names(color: dict[str, Any]) -> list[list[str]]:
    rows = [["hex", color["hex"] + ("" if color["in_srgb"] else " (outside sRGB, so with less chroma)")]]
    if "purity" in color:
        for kind in ("dominant", "complementary"):
            if wavelength := color[f"{kind}_wavelength"]:
                rows.append([f"{kind} wavelength", f"{wavelength:.1f} nm"])
        rows.append(["excitation purity", f"{color['purity']:.1%}"])
        rows.append(["Munsell", color["munsell"] or "beyond the renotation data"])
    return rows
