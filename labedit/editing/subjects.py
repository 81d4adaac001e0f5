"""Telling a recipe what to measure: a selection takes the place of its steps' regions."""

from collections.abc import Iterator, Sequence

from labedit.errors import RecipeError
from labedit.masks import Image
from labedit.photo.photo import Photo
from labedit.recipe.recipe import Recipe
from labedit.steps import Group, Step, Use


def has_subject(recipe: Recipe) -> bool:
    """Whether its own steps name a region, as Man from Mars does."""
    return any("region" in step.table() for step in _leaf_steps(recipe.bound_steps, Group))


def with_subject(recipe: Recipe, selection: Photo) -> Recipe:
    """Where no step names a region, each that measures and could take one is given it."""
    is_named = any("region" in step.table() for step in _leaf_steps(recipe.bound_steps, Group, Use))

    def changed(step: Step) -> Step:
        if isinstance(step, Group | Use):
            return Group([*map(changed, step.step)], **step.common_table())
        if "region" not in (step.table() if is_named else step.params) or not step.measures:
            return step
        try:
            return step.with_values(region=Image(selection))
        except RecipeError:  # it has been told what to measure in another way
            return step

    return Recipe([*map(changed, recipe.bound_steps)], description=recipe.description, gamut=recipe.gamut)


def _leaf_steps(steps: Sequence[Step], *holders: type[Group | Use]) -> Iterator[Step]:
    for step in steps:
        yield from _leaf_steps(step.step, *holders) if isinstance(step, holders) else [step]
