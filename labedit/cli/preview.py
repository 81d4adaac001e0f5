"""labedit preview"""

import time
from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Context, Option

import labedit
from labedit.cli import options as shared
from labedit.cli.output import print_err
from labedit.errors import LabeditError, RecipeError

_POLL_SECONDS = 0.1
_VARY_HELP = "Show a row of values for one parameter."
_MASK_HELP = "Show a mask, such as find=sky; RECIPE may be left out."
_ZOOM_HELP = "Show this place at 100%, as in 50%,30%. Slower."
_PROOF_HELP = "Show how this press or printer would print it, and what it cannot."
_PROFILE_HELP = "The output profile, for --out-of-gamut."


@shared.with_output_flags("depth", "format", "strip")
def preview(
    context: Context,
    recipe_name: shared.RecipeName,
    input: Annotated[str | None, Argument(metavar="INPUT", help="The photo.")] = None,
    *,
    output: Annotated[str, shared.output("SHEET", "The picture to write.")],
    settings: shared.Settings = None,
    steps: Annotated[bool, Option(help="Show the picture after each step, and each mask.")] = False,
    vary: Annotated[str | None, Option(metavar="NAME[=A,B,C]", help=_VARY_HELP)] = None,
    all: Annotated[bool, Option("--all", help="Show every named recipe; leave RECIPE out.")] = False,
    out_of_gamut: Annotated[bool, Option(help="Mark the colours that the output cannot hold.")] = False,
    mask: Annotated[str | None, Option("--mask", metavar="MASK", help=_MASK_HELP)] = None,
    watch: Annotated[bool, Option(help="Draw again whenever the recipe is saved, until Ctrl-C.")] = False,
    size: Annotated[int | None, Option(metavar="PIXELS", help="The longer side of each picture.")] = None,
    zoom: Annotated[str | None, Option(metavar="X,Y", help=_ZOOM_HELP)] = None,
    proof: Annotated[str | None, Option(metavar="PRESS.icc", help=_PROOF_HELP)] = None,
    profile: Annotated[str | None, Option(metavar="NAME", help=_PROFILE_HELP)] = None,
    force: shared.Force = False,
    max_pixels: shared.MaxPixels = None,
    **options: Any,
) -> None:
    """Make a labelled before-and-after sheet, quickly, from a reduced copy.

    Examples:
      labedit preview canyon photo.jpg -o sheet.jpg
      labedit preview canyon photo.jpg -o sheet.jpg --vary strength=1.2,1.5,2
      labedit preview my-look.toml photo.jpg -o sheet.png --steps --watch
      labedit preview --all photo.jpg -o sheet.jpg
      labedit preview canyon photo.jpg -o sheet.jpg --proof press.icc
      labedit preview --mask find=sky photo.jpg -o sheet.jpg
    """
    from labedit.library import find_recipe
    from labedit.tools.previews import all_needs_defaults_error

    if input is None and not (all or mask):
        example = "labedit preview canyon photo.jpg -o sheet.jpg"
        raise RecipeError(f"name a recipe and then a photo, as in: {example}")
    if input is None and (settings or watch):
        raise all_needs_defaults_error()
    args = shared.library_args(context, "recipe_name", "input", "watch", "force")

    def draw(replace: bool) -> None:
        recipe = shared.load_recipe(recipe_name, settings) if input else None
        print_err(*labedit.preview(recipe, input or recipe_name, **args, force=replace).notices)

    if not watch:
        return draw(force)
    path = find_recipe(recipe_name)
    drawn = _file_version(path)
    draw(force)
    print_err(f"Drew {output}. Watching {path}; press Ctrl-C to stop.")
    while True:
        version = _file_version(path)
        time.sleep(_POLL_SECONDS)
        if version and version != drawn and version == _file_version(path):  # changed, and fully written
            drawn = version
            try:
                draw(True)
                print_err(f"Drew {output} again.")
            except LabeditError as error:
                print_err(f"labedit: {error}")


def _file_version(path: Path) -> tuple[int, int] | None:
    try:
        status = path.stat()
    except OSError:  # editors remove a file for a moment as they save it
        return None
    return status.st_mtime_ns, status.st_size
