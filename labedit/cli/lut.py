from typing import Annotated

from typer import Context, Option

import labedit
from labedit.cli import options as shared
from labedit.cli.output import print_err

_PROFILE_HELP = "The RGB that the LUT takes and gives: srgb (the default), p3, adobe, prophoto or FILE.icc."
_SIZE_HELP = "Points a side. Default: 33, or 65 for a steep recipe; for a Hald CLUT, 64 or 144."
_LEAVE_OUT_HELP = "Leave out the steps that no LUT can hold, such as blurs."


def lut(
    context: Context,
    recipe: shared.RecipeName,
    output: Annotated[str, shared.output("LOOK.cube", "A .cube file, or a .png for a Hald CLUT.")],
    settings: shared.Settings = None,
    gamut: shared.Gamut = None,
    profile: Annotated[str | None, Option(metavar="NAME", help=_PROFILE_HELP)] = None,
    size: Annotated[int | None, Option(metavar="N", help=_SIZE_HELP)] = None,
    leave_out: Annotated[bool, Option(help=_LEAVE_OUT_HELP)] = False,
    force: shared.Force = False,
) -> None:
    """Export a recipe as a LUT for other editors and for video.

    Examples:
      labedit lut my-look.toml -o my-look.cube
      labedit lut canyon -o canyon.png --set strength=1.5 --leave-out
    """
    loaded = shared.load_recipe(recipe, settings)
    print_err(*labedit.lut(loaded, **shared.library_args(context, "recipe")).notices)
