"""Writing down what a recipe that measures would do to one photo."""

from pathlib import Path

from labedit.errors import RecipeError
from labedit.files.atomic import check_outputs
from labedit.files.options import PathLike
from labedit.photo.pictures import Picture, as_photo, name_of
from labedit.recipe.recipe import Recipe, for_one_photo


def suggest(
    picture: Picture,
    output: PathLike | None = None,
    *,
    recipe: Recipe | PathLike = "auto",
    force: bool = False,
    max_pixels: int | None = None,
) -> Recipe:
    """Return what `auto`, or another recipe, would do to a picture, as a recipe of plain numbers with `reasons`."""
    loaded = for_one_photo(recipe, "stack them first, then ask about the result")
    if output is not None and Path(output).suffix.lower() != ".toml":
        raise RecipeError(f"{output}: a suggestion is a recipe; name it .toml")
    check_outputs([] if output is None else [output], force, [name_of(picture)])
    suggestion = loaded.measured_on(as_photo(picture, max_pixels)[0])
    if output is not None:
        suggestion.save(output, force=force)
    return suggestion
