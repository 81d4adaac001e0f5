"""labedit calibrate"""

from pathlib import Path
from typing import Annotated, Any

from labedit.cli import options as shared
from labedit.cli import reports
from labedit.cli.messages import printable
from labedit.cli.parsing import Argument, Option
from labedit.cli.reports import fixed
from labedit.errors import RecipeError, located


def calibrate(
    picture: reports.Picture,
    corners: Annotated[
        list[str], Argument("X,Y", help="The four outer corners of the 24 patches, in any order.")
    ],
    output: Annotated[str, Option("-o", "--output", metavar="RECIPE", help="The .toml file to write.")],
    chart: Annotated[
        str, Option("--chart", metavar="new|old", help="Made since November 2014 (the default), or before.")
    ] = "new",
    as_json: shared.Json = False,
    force: shared.Force = False,
    max_pixels: shared.MaxPixels = None,
) -> None:
    """Write a recipe that corrects a camera and light, from a photo of a ColorChecker.

    Example:
      labedit calibrate chart.jpg 662,578 1308,563 1318,975 647,985 -o studio.toml
    """
    from labedit.analysis import calibration
    from labedit.analysis.chart import read_patches, reference_patches
    from labedit.analysis.pixels import read_point
    from labedit.files.atomic import check_outputs

    if len(corners) != 4:
        raise RecipeError(f"give the chart's four corners, each as X,Y, not {len(corners)}")
    if Path(output).suffix.lower() != ".toml":
        raise RecipeError(f"{output}: the result is a recipe; name it .toml")
    check_outputs([Path(output)], force, [picture])
    names, reference = reference_patches(chart)
    photo, points = reports.read_picture(picture, max_pixels), []
    for corner in corners:
        with located(f"corner {corner}"):
            points.append(read_point(corner, photo))
    with located(picture):
        patches = read_patches(photo, points, reference)
        description = printable(f"Correct the camera and light of {Path(picture).name}")
        recipe, errors = calibration.calibrate(patches, reference, description)
    recipe.save(output, force=force)
    if clipped := [name for name, lost in zip(names, patches.clipped, strict=True) if lost]:
        reports.tell_about(picture, [f"clipped, so left out of the fit: {', '.join(clipped)}"])
    report: dict[str, Any] = {
        stage: {"mean": each.mean(), "max": each.max()} for stage, each in errors.items()
    }
    rows = [
        {"name": name, "lab": patches.lab[n], "reference": reference[n], "clipped": patches.clipped[n]}
        | {stage: each[n] for stage, each in errors.items()}
        for n, name in enumerate(names)
    ]
    if as_json:
        reports.print_json(report | {"patches": rows, "recipe": output})
        return
    reports.print_figures(
        [
            ["CIEDE2000", "before", "after", "held out"],
            *([row["name"], *(fixed(row[stage]) for stage in errors)] for row in rows),
            [],
            *([key, *(fixed(report[stage][key]) for stage in errors)] for key in ("mean", "max")),
        ]
    )
