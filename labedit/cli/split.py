"""labedit split and merge"""

from typing import Annotated, Any

from typer import Argument, Context, Option

import labedit
from labedit.cli import options as shared
from labedit.cli.output import print_err, print_table

_CHANNELS_HELP = "Grey pictures, or the folder that split wrote."
_SPACE_HELP = "Take the files in order as this space's, whatever their names."


@shared.with_output_flags("gamut", "profile", "intent", "depth", "strip")
def split(
    context: Context,
    picture: shared.Picture,
    output: Annotated[str, shared.output("FOLDER", "Where the channels go.")],
    space: shared.Space = "lab",
    format: Annotated[str, Option(metavar="png|tif", help="Their format.")] = "png",
    max_pixels: shared.MaxPixels = None,
    **options: Any,
) -> None:
    """Write each channel as a 16-bit grey picture, named NAME.SPACE.CHANNEL.png.

    Alpha, and a profile other than sRGB, are written beside them for merge to find.

    Examples:
      labedit split photo.jpg -o channels/
      labedit split photo.jpg -o channels/ --space cmyk --format tif
    """
    parts = labedit.split(**shared.library_args(context))
    print_err(*parts.notices)
    print_table([path] for path in parts.files)


@shared.with_output_flags("format", "strip")
def merge(
    inputs: Annotated[list[str], Argument(metavar="CHANNEL", help=_CHANNELS_HELP)],
    output: Annotated[str, shared.output("OUTPUT", "The picture to write.")],
    space: Annotated[str | None, Option(metavar="NAME", help=_SPACE_HELP)] = None,
    max_pixels: shared.MaxPixels = None,
    **options: Any,
) -> None:
    """Make a colour picture from grey channels, at 16 bits if the format has them.

    Examples:
      labedit merge channels/ -o photo.tif
      labedit merge light.png b.png a.png --space lab -o swapped.jpg
    """
    print_err(*labedit.merge(inputs, output, space=space, max_pixels=max_pixels, **options).notices)
