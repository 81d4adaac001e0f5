from typing import Annotated

from typer import Context

import labedit
from labedit.cli import options as shared
from labedit.cli.output import print_err


def suggest(
    context: Context,
    picture: shared.Picture,
    output: Annotated[str | None, shared.output("LOOK.toml", "Write it, rather than print it.")] = None,
    recipe: Annotated[str, shared.recipe("NAME", "Any recipe that measures.")] = "auto",
    settings: shared.Settings = None,
    force: shared.Force = False,
    max_pixels: shared.MaxPixels = None,
) -> None:
    """Write down what auto would do to a photo, as plain numbers with reasons.

    The result is a recipe: edit it, export it as a LUT, or give a whole time-lapse that one look.

    Examples:
      labedit suggest photo.jpg
      labedit suggest frame_0400.jpg -o look.toml --set color=0.5
    """
    loaded = shared.load_recipe(recipe, settings)
    suggestion = labedit.suggest(recipe=loaded, **shared.library_args(context, "recipe"))
    if output is None:
        print(suggestion.to_toml(), end="")
    else:
        print_err(*suggestion.reasons)
