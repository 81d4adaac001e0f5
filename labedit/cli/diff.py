from functools import partial
from typing import Annotated

from typer import Argument, Context, Option

import labedit
from labedit.cli import options as shared
from labedit.cli.output import format_fixed, print_err, print_json, print_table

_THRESHOLD_HELP = "Exit with status 1 if the difference is above this."
_ON_HELP = "What the threshold tests. Default: max."


def diff(
    context: Context,
    first: Annotated[str, Argument(metavar="A", help="The reference picture.")],
    second: Annotated[str, Argument(metavar="B", help="A picture of the same size.")],
    method: Annotated[str, Option(metavar="NAME", help="2000, 76, 94, cmc, luv, rgb or hsi.")] = "2000",
    heatmap: Annotated[str | None, Option(metavar="FILE", help="Draw where they differ.")] = None,
    threshold: Annotated[float | None, Option(metavar="N", help=_THRESHOLD_HELP)] = None,
    on: Annotated[str | None, Option(metavar="mean|p95|max", help=_ON_HELP)] = None,
    as_json: shared.Json = False,
    force: shared.Force = False,
    max_pixels: shared.MaxPixels = None,
) -> int:
    """Measure the colour difference between two pictures, each in its own profile.

    Examples:
      labedit diff before.jpg after.jpg --heatmap where.png
      labedit diff master.tif export.jpg --threshold 2 --on p95
    """
    from labedit.color.difference import METHODS

    result = labedit.diff(**shared.library_args(context))
    if as_json:
        print_json(result)
    else:
        number = partial(format_fixed, decimals=4 if result.method in ("rgb", "hsi") else 2)
        rows = [[METHODS[result.method].title, *map(number, (result.mean, result.p95, result.max))]]
        for name, term in (("lightness", result.lightness), ("chroma", result.chroma), ("hue", result.hue)):
            rows.append([f"  {name}", number(term["mean"]), "-", number(term["max"])])
        print_table([["", "mean", "p95", "max"], *rows])
        print("\nThe largest is at {},{}.".format(*result.max_at) if result.max else "\nNo colour differs.")
        if (over := result.pixels_over) is not None:
            print(f"Pixels above {threshold:g}: {over:,} ({over / result.pixels:.2%}).")
    print_err(*result.notices)
    if result.passed is False:
        print_err(f"{on or 'max'} {getattr(result, on or 'max'):.4g} is above the threshold of {threshold:g}")
        return 1
    return 0
