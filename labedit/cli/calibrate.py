from typing import Annotated

from typer import Argument, Context, Option

import labedit
from labedit.cli import options as shared
from labedit.cli.output import format_fixed, print_err, print_json, print_table


def calibrate(
    context: Context,
    picture: shared.Picture,
    corners: Annotated[
        list[str], Argument(metavar="X,Y", help="The four outer corners of the 24 patches, in any order.")
    ],
    output: Annotated[str, shared.output("RECIPE", "The .toml file to write.")],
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
        return print_json(result.errors | {"patches": result.patches, "recipe": output})
    rows = [["CIEDE2000", "before", "after", "held out"]]
    for patch in result.patches:
        rows.append([patch.name, *map(format_fixed, (patch.before, patch.after, patch.held_out))])
    means = [format_fixed(stage["mean"]) for stage in result.errors.values()]
    maxima = [format_fixed(stage["max"]) for stage in result.errors.values()]
    print_table([*rows, [], ["mean", *means], ["max", *maxima]])
