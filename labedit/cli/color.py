"""labedit color"""

from functools import partial
from typing import TYPE_CHECKING, Annotated, Any

from typer import Argument, Option

import labedit
from labedit.cli import options as shared, reports
from labedit.cli.messages import print_err, print_table
from labedit.cli.reports import format_channel, format_fixed
from labedit.errors import printable

if TYPE_CHECKING:
    from labedit.tools.analysis.colors import Description


def color(
    first: Annotated[
        str,
        Argument(
            metavar="COLOR",
            help="L,a,b; hex; a CSS name; 'hsl(30, 50%, 40%)' in any space; or a spectrum's CSV file.",
        ),
    ],
    second: Annotated[
        str | None, Argument(metavar="OTHER", help="A second, to compare with the first.")
    ] = None,
    illuminants: Annotated[
        list[str] | None,
        Option(
            "--illuminant",
            metavar="NAME",
            help="The light and the white: D50 (the default), D65, A, F11... Repeat it to compare two spectra.",
        ),
    ] = None,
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
    if second is None:
        if len(lights) > 1:
            raise too_many_illuminants()
        colors = [labedit.describe_color(first, illuminant=lights[0], observer=observer, emission=emission)]
        report, differences = _as_json(colors[0]), {}
    else:
        both = labedit.compare_colors(first, second, illuminant=lights, observer=observer, emission=emission)
        colors, differences = both.colors, both.differences
        report = {"colors": list(map(_as_json, colors)), "differences": differences}
    print_err(*dict.fromkeys(notice for each in colors for notice in each.notices))
    if as_json:
        return reports.print_json({"illuminant": lights[0], "observer": observer} | report)
    for each in colors:
        _print(each)
        print(end="\n" * bool(differences))
    if differences:
        rows = [
            [each.title, *(format_fixed(by[name], 3) for by in differences.values())]
            for name, each in METHODS.items()
        ]
        print_table([["difference under", *differences], *rows])


def _as_json(color: "Description") -> dict[str, Any]:
    return {"input": color.input, "hex": color.hex, "in_srgb": color.in_srgb, **color.values, **color.names}


def _print(color: "Description") -> None:
    from labedit.color.spaces import SPACES

    print(printable(f"{color.input}: under {color.illuminant}, {color.observer} degree observer"), end="\n\n")
    rows = []
    for name, values in color.values.items():
        axes = SPACES[name].axes
        rows.append(
            [name, " ".join(axis.name for axis in axes), *map(partial(format_channel, finer=1), values, axes)]
        )
    print_table(rows, left_aligned=(0, 1))
    rows = [[], ["hex", color.hex + ("" if color.in_srgb else " (outside sRGB, so with less chroma)")]]
    if names := color.names:
        for kind in ("dominant", "complementary"):
            if wavelength := names[f"{kind}_wavelength"]:
                rows.append([f"{kind} wavelength", f"{wavelength:.1f} nm"])
        rows.append(["excitation purity", f"{names['purity']:.1%}"])
        rows.append(["Munsell", names["munsell"] or "beyond the renotation data"])
    print_table(rows, left_aligned=(0, 1))
