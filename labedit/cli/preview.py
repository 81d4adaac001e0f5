"""labedit preview"""

import math
import os
import time
from collections.abc import Callable
from pathlib import Path
from typing import Annotated

from labedit.cli import options as shared
from labedit.cli.messages import tell
from labedit.cli.parsing import Argument, Option
from labedit.errors import LabeditError, RecipeError, located

_POLL_SECONDS = 0.1


def preview(
    recipe_name: shared.RecipeName,
    input: Annotated[str | None, Argument("INPUT", help="The photo.")] = None,
    *,
    output: Annotated[str, Option("-o", "--output", metavar="SHEET", help="The picture to write.")],
    settings: shared.Settings = None,
    steps: Annotated[
        bool, Option("--steps", help="Show the picture after each step, and each mask.")
    ] = False,
    vary: Annotated[
        str | None, Option("--vary", metavar="NAME[=A,B,C]", help="Show a row of values for one parameter.")
    ] = None,
    every: Annotated[bool, Option("--all", help="Show every named recipe; leave RECIPE out.")] = False,
    out_of_gamut: Annotated[
        bool, Option("--out-of-gamut", help="Mark the colours that the output cannot hold.")
    ] = False,
    watch: Annotated[
        bool, Option("--watch", help="Draw again whenever the recipe is saved, until Ctrl-C.")
    ] = False,
    size: Annotated[
        int | None, Option("--size", metavar="PIXELS", help="The longer side of each picture.")
    ] = None,
    zoom: Annotated[
        str | None, Option("--zoom", metavar="X,Y", help="Show this place at 100%, as in 50%,30%. Slower.")
    ] = None,
    gamut: shared.Gamut = None,
    profile: Annotated[
        str | None, Option("--profile", metavar="NAME", help="The output profile, for --out-of-gamut.")
    ] = None,
    force: shared.Force = False,
    max_pixels: shared.MaxPixels = None,
) -> None:
    """Make a labelled before-and-after sheet, quickly, from a reduced copy.

    Examples:
      labedit preview canyon photo.jpg -o sheet.jpg
      labedit preview canyon photo.jpg -o sheet.jpg --vary strength=1.2,1.5,2
      labedit preview my-look.toml photo.jpg -o sheet.png --steps --watch
      labedit preview --all photo.jpg -o sheet.jpg
    """
    from labedit.files.atomic import check_outputs
    from labedit.files.formats import output_format
    from labedit.params.kinds import Position
    from labedit.preview.panels import Previewer
    from labedit.preview.sheet import sheet
    from labedit.recipe.library import find_recipe
    from labedit.recipe.pictures import output_profile
    from labedit.recipe.recipe import Recipe

    if input is None and not every:
        raise RecipeError(
            "name a recipe and then a photo, as in: labedit preview canyon photo.jpg -o sheet.jpg"
        )
    if input is None and (settings or steps or vary or out_of_gamut or watch):
        raise RecipeError("--all shows each recipe at its defaults; for the other options, name a recipe too")
    if size is not None and not 16 <= size <= 4000:
        raise RecipeError(f"--size: must be from 16 to 4000, not {size}")

    def load() -> Recipe:
        recipe = shared.load_recipe(recipe_name, settings) if input else Recipe()
        if recipe._stack:
            raise RecipeError(
                f"{recipe_name}: stacks many frames; stack them first, then preview on the result"
            )
        return recipe._with_gamut(gamut)

    recipe, target = load(), output_profile(profile)
    output_format(output)
    photo, size = input or recipe_name, size or (480 if every or steps or vary else 900)
    check_outputs([Path(output)], force, [photo])
    with located("--zoom"):
        center = Position("").parse(zoom.split(",")) if zoom else None
    previewer = (
        Previewer.zoomed(photo, size, center, max_pixels) if center else Previewer.of(photo, size, max_pixels)
    )

    def draw(recipe: Recipe, replace: bool) -> None:
        panels = [previewer.before()]
        if vary:
            name, _, values = vary.partition("=")
            panels += previewer.variations(recipe, name, values.split(",") if values else [])
        if steps:
            panels += previewer.steps(recipe)
        if input and not (vary or steps):
            panels.append(previewer.after(f"After: {Path(recipe_name).name}", recipe))
        if out_of_gamut:
            panels.append(previewer.out_of_gamut(recipe, target))
        if every:
            panels += previewer.every_recipe()
        in_one_row = len(panels) <= 3 or (vary and len(panels) <= 6)
        columns = len(panels) if in_one_row else math.ceil(math.sqrt(len(panels)))
        sheet(panels, columns).save(output, force=replace)

    if not watch:
        return draw(recipe, force)
    path = find_recipe(recipe_name)
    seen = _stamp(path)
    draw(recipe, force)
    tell(f"Drew {output}. Watching {path}; press Ctrl-C to stop.")
    _on_each_save(path, seen, lambda: draw(load(), True), f"Drew {output} again.")


def _stamp(path: Path) -> tuple[int, int] | None:
    try:
        status = os.stat(path)
    except OSError:  # editors remove a file for a moment as they save it
        return None
    return status.st_mtime_ns, status.st_size


def _on_each_save(path: Path, seen: tuple[int, int] | None, act: Callable[[], None], message: str) -> None:
    while True:
        stamp = _stamp(path)
        time.sleep(_POLL_SECONDS)
        if stamp and stamp != seen and stamp == _stamp(path):
            seen = stamp
            try:
                act()
                tell(message)
            except LabeditError as error:
                tell(f"labedit: {error}")
