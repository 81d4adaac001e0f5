"""labedit lut"""

from typing import Annotated

from labedit.cli import options as shared
from labedit.cli.messages import tell
from labedit.cli.parsing import Option


def lut(
    recipe: shared.RecipeName,
    output: Annotated[
        str, Option("-o", "--output", metavar="LOOK.cube", help="A .cube file, or a .png for a Hald CLUT.")
    ],
    settings: shared.Settings = None,
    gamut: shared.Gamut = None,
    profile: Annotated[
        str | None,
        Option(
            "--profile",
            metavar="NAME",
            help="The RGB that the LUT takes and gives: srgb (the default), p3, adobe, prophoto or FILE.icc.",
        ),
    ] = None,
    size: Annotated[
        int | None,
        Option(
            "--size",
            metavar="N",
            help="Points a side. Default: 33, or 65 for a steep recipe; for a Hald CLUT, 64 or 144.",
        ),
    ] = None,
    leave_out: Annotated[
        bool, Option("--leave-out", help="Leave out the steps that no LUT can hold, such as blurs.")
    ] = False,
    force: shared.Force = False,
) -> None:
    """Export a recipe as a LUT for other editors and for video.

    Examples:
      labedit lut my-look.toml -o my-look.cube
      labedit lut canyon -o canyon.png --set strength=1.5 --leave-out
    """
    from labedit.recipe.lut import export_lut

    loaded = shared.load_recipe(recipe, settings)
    for notice in export_lut(
        loaded, output, size=size, profile=profile, gamut=gamut, leave_out=leave_out, force=force
    ):
        tell(notice)
