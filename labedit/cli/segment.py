from typing import Annotated

from typer import Context, Option

import labedit
from labedit.cli import options as shared
from labedit.cli.output import format_fixed, print_err, print_json, print_table

_OUTPUT_HELP = "Write the masks and a palette sheet here."
_SUPERPIXELS_HELP = "Group about this many patches, such as 800, not single pixels."


def segment(
    context: Context,
    picture: shared.Picture,
    output: Annotated[str | None, shared.output("FOLDER", _OUTPUT_HELP)] = None,
    regions: Annotated[int, Option("-k", "--regions", metavar="N", help="How many.")] = 6,
    space: shared.Space = "lab",
    superpixels: Annotated[int | None, Option(metavar="N", help=_SUPERPIXELS_HELP)] = None,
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
        return print_json(result)
    rows = [["region", "share", "L", "a", "b", "sRGB", "mask" if output else ""]]
    for each in result.regions:
        lab = map(format_fixed, each.lab)
        rows.append([str(each.region), f"{each.share:.1%}", *lab, each.hex, str(each.mask or "")])
    print_table(rows, left=(0, 5, 6))
