from typing import TYPE_CHECKING, Annotated, Any

from typer import Argument, Option

import labedit
from labedit.cli import options as shared
from labedit.cli.output import format_channel, format_fixed, print_err, print_json, print_table
from labedit.errors import escape_unprintable

if TYPE_CHECKING:
    from labedit.tools.analysis.colors import Description

_COLOR_HELP = "L,a,b; hex; a CSS name; 'hsl(30, 50%, 40%)' in any space; or a spectrum's CSV file."
_OTHER_HELP = "A second, to compare with the first."
_LIGHT_HELP = "The light and the white: D50 (the default), D65, A, F11... Repeat it to compare two spectra."


def color(
    first: Annotated[str, Argument(metavar="COLOR", help=_COLOR_HELP)],
    second: Annotated[str | None, Argument(metavar="OTHER", help=_OTHER_HELP)] = None,
    illuminants: Annotated[list[str] | None, Option("--illuminant", metavar="NAME", help=_LIGHT_HELP)] = None,
    observer: Annotated[int, Option(metavar="2|10", help="Degrees.")] = 2,
    emission: Annotated[bool, Option("--emission", help="Spectra are lights, not reflectances.")] = False,
    as_json: shared.Json = False,
) -> None:
    """Show a colour or a spectrum in every space, or compare two.

    Examples:
      labedit color '#c29682'
      labedit color 'oklch(0.7, 0.1, 150)' 62,-20,15
      labedit color paint.csv fabric.csv --illuminant D65 --illuminant F11 --observer 10
    """
    from labedit.color.difference import METHODS
    from labedit.tools.analysis.colors import too_many_illuminants

    lights = list(dict.fromkeys(map(str.upper, illuminants or ["D50"])))
    if second is not None:
        both = labedit.compare_colors(first, second, illuminant=lights, observer=observer, emission=emission)
        colors, differences = both.colors, both.differences
        report = {"colors": list(map(_as_json, colors)), "differences": differences}
    elif len(lights) > 1:
        raise too_many_illuminants()
    else:
        colors = [labedit.describe_color(first, illuminant=lights[0], observer=observer, emission=emission)]
        report = _as_json(colors[0])
    print_err(*dict.fromkeys(notice for each in colors for notice in each.notices))
    if as_json:
        return print_json({"illuminant": lights[0], "observer": observer} | report)
    if second is None:
        return _print(colors[0])
    for each in colors:
        _print(each)
        print()
    rows = [["difference under", *differences]]
    for name, method in METHODS.items():
        rows.append([method.title, *(format_fixed(each[name], 3) for each in differences.values())])
    print_table(rows)


def _as_json(color: "Description") -> dict[str, Any]:
    return {"input": color.input, "hex": color.hex, "in_srgb": color.in_srgb, **color.values, **color.names}


def _print(color: "Description") -> None:
    from labedit.color.spaces import SPACES

    heading = f"{color.input}: under {color.illuminant}, {color.observer} degree observer"
    print(escape_unprintable(heading), end="\n\n")
    rows = []
    for name, values in color.values.items():
        axes = SPACES[name].axes
        cells = [format_channel(value, axis, finer=1) for value, axis in zip(values, axes, strict=True)]
        rows.append([name, " ".join(axis.name for axis in axes), *cells])
    print_table(rows, left=(0, 1))
    rows = [[], ["hex", color.hex + ("" if color.in_srgb else " (outside sRGB, so with less chroma)")]]
    if names := color.names:
        if dominant := names["dominant_wavelength"]:
            rows.append(["dominant wavelength", f"{dominant:.1f} nm"])
        if complementary := names["complementary_wavelength"]:
            rows.append(["complementary wavelength", f"{complementary:.1f} nm"])
        rows.append(["excitation purity", f"{names['purity']:.1%}"])
        rows.append(["Munsell", names["munsell"] or "beyond the renotation data"])
    print_table(rows, left=(0, 1))
