"""labedit calibrate"""

from typing import Annotated

from typer import Argument, Context, Option

import labedit
from labedit.cli import options as shared, reports
from labedit.cli.messages import print_err, print_table
from labedit.cli.reports import format_fixed


def calibrate(
    context: Context,
    picture: reports.Picture,
    corners: Annotated[
        list[str], Argument(metavar="X,Y", help="The four outer corners of the 24 patches, in any order.")
    ],
    output: Annotated[str, Option("-o", "--output", metavar="RECIPE", help="The .toml file to write.")],
    chart: Annotated[str, Option(metavar="new|old", help="Made since November 2014, or before.")] = "new",
    as_json: shared.Json = False,
    force: shared.Force = False,
    max_pixels: shared.MaxPixels = None,
) -> None:
    """Write a recipe that corrects a camera and light, from a photo of a ColorChecker.

    Example:
      labedit calibrate chart.jpg 662,578 1308,563 1318,975 647,985 -o studio.toml
    """
    result = labedit.calibrate(**shared.library_args(context))
    print_err(*result.notices)
    if as_json:
        return reports.print_json({**result.errors, "patches": result.patches, "recipe": output})
    patches = [
        [each.name, *map(format_fixed, (each.before, each.after, each.held_out))] for each in result.patches
    ]
    summary = [
        [key, *(format_fixed(stage[key]) for stage in result.errors.values())] for key in ("mean", "max")
    ]
    print_table([["CIEDE2000", "before", "after", "held out"], *patches, [], *summary])
