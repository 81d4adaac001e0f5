"""labedit diff"""

from typing import TYPE_CHECKING, Annotated

from typer import Argument, Context, Option

import labedit
from labedit.cli import options as shared, reports
from labedit.cli.messages import print_err, print_table
from labedit.cli.reports import format_fixed

if TYPE_CHECKING:
    from labedit.tools.analysis.comparison import Difference


def diff(
    context: Context,
    first: Annotated[str, Argument(metavar="A", help="The reference picture.")],
    second: Annotated[str, Argument(metavar="B", help="A picture of the same size.")],
    method: Annotated[str, Option(metavar="NAME", help="2000, 76, 94, cmc, luv, rgb or hsi.")] = "2000",
    heatmap: Annotated[str | None, Option(metavar="FILE", help="Draw where they differ.")] = None,
    threshold: Annotated[
        float | None, Option(metavar="N", help="Exit with status 1 if the difference is above this.")
    ] = None,
    on: Annotated[
        str | None, Option(metavar="mean|p95|max", help="What the threshold tests. Default: max.")
    ] = None,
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
        reports.print_json(result)
    else:
        _print(result, METHODS[result.method].title)
    print_err(*result.notices)
    if result.passed is False:
        print_err(f"{on or 'max'} {getattr(result, on or 'max'):.4g} is above the threshold of {threshold:g}")
    return int(result.passed is False)


def _print(result: "Difference", title: str) -> None:
    decimals, columns = 4 if result.method in ("rgb", "hsi") else 2, ("mean", "p95", "max")
    rows = {
        title: vars(result),
        "  lightness": result.lightness,
        "  chroma": result.chroma,
        "  hue": result.hue,
    }
    figures = [
        [name, *(format_fixed(row.get(key), decimals) for key in columns)] for name, row in rows.items()
    ]
    print_table([["", *columns], *figures])
    print("\nThe largest is at {},{}.".format(*result.max_at) if result.max else "\nNo colour differs.")
    if (over := result.pixels_over) is not None:
        print(f"Pixels above {result.threshold:g}: {over:,} ({over / result.pixels:.2%}).")
