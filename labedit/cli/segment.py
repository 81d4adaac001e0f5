"""labedit segment"""

from typing import Annotated

from typer import Context, Option

import labedit
from labedit.cli import options as shared, reports
from labedit.cli.messages import print_err, print_table
from labedit.cli.reports import format_fixed


def segment(
    context: Context,
    picture: reports.Picture,
    output: Annotated[
        str | None,
        Option("-o", "--output", metavar="FOLDER", help="Write the masks and a palette sheet here."),
    ] = None,
    regions: Annotated[int, Option("-k", "--regions", metavar="N", help="How many.")] = 6,
    space: reports.SpaceName = "lab",
    superpixels: Annotated[
        int | None, Option(metavar="N", help="Group about this many patches, such as 800, not single pixels.")
    ] = None,
    as_json: shared.Json = False,
    force: shared.Force = False,
    max_pixels: shared.MaxPixels = None,
) -> None:
    """Divide a picture into regions of like colour, giving a palette and masks.

    A recipe uses a region as: mask = { file = "regions/photo.2.png", blur = 2 }

    Examples:
      labedit segment photo.jpg
      labedit segment photo.jpg -o regions/ --regions 4 --superpixels 800 --space oklab
    """
    result = labedit.segment(**shared.library_args(context))
    print_err(*result.notices)
    if as_json:
        return reports.print_json(result)
    rows = [
        [e.region, f"{e.share:.1%}", *map(format_fixed, e.lab), e.hex, e.mask or ""] for e in result.regions
    ]
    print_table(
        [["region", "share", *"Lab", "sRGB", "mask" if output else ""], *rows], left_aligned=(0, 5, 6)
    )
