"""A recipe's subject: a selection that replaces the regions that its steps measure."""

from collections.abc import Iterator, Sequence

from labedit.errors import RecipeError
from labedit.masks import Image
from labedit.photo.photo import Photo
from labedit.recipe.recipe import Recipe
from labedit.steps import Group, Step, Use


def has_subject(recipe: Recipe) -> bool:
    """Return whether a recipe's own steps name a region, as Man from Mars does."""
    return any("region" in step.table() for step in _leaf_steps(recipe.bound_steps, Group))


def with_subject(recipe: Recipe, selection: Photo) -> Recipe:
    """Return the recipe with a selection for each region. If none is named, every step that can take one gets it."""
    is_named = any("region" in step.table() for step in _leaf_steps(recipe.bound_steps, Group, Use))

    def replace_region(step: Step) -> Step:
        if isinstance(step, Group | Use):
            return Group([*map(replace_region, step.step)], **step.common_table())
        if "region" not in (step.table() if is_named else step.params) or not step.measures:
            return step
        try:
            return step.with_values(region=Image(selection))
        except RecipeError:  # it has been told what to measure in another way
            return step

    steps = [replace_region(step) for step in recipe.bound_steps]
    return Recipe(steps, description=recipe.description, gamut=recipe.gamut, crop=recipe.crop)


def _leaf_steps(steps: Sequence[Step], *holders: type[Group | Use]) -> Iterator[Step]:
    for step in steps:
        yield from _leaf_steps(step.step, *holders) if isinstance(step, holders) else [step]
