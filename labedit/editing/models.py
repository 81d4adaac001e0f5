"""Previews that do not wait for a model: one that is not downloaded yet, or is too slow for a thumbnail."""

from collections.abc import Set

from labedit.models.catalog import Model
from labedit.models.download import is_intact
from labedit.recipe.linking import required_models
from labedit.recipe.recipe import Recipe
from labedit.steps import Group, Step, Use


def missing_models(recipe: Recipe) -> set[Model]:
    return {model for model in required_models(recipe.bound_steps) if not is_intact(model)}


def without_models(recipe: Recipe, models: Set[Model]) -> Recipe:
    """Return the recipe with the steps that need some models switched off. Every step keeps its path."""

    def switch_off(step: Step) -> Step:
        if not models & required_models(step):
            return step
        if not isinstance(step, Group | Use):
            return Group([])
        inner = [*map(switch_off, step.step)]
        if models & required_models(step.mask):
            return Group(inner, opacity=0)
        return Group(inner, **step.common_table())

    if not models & required_models(recipe.bound_steps):
        return recipe
    return Recipe([*map(switch_off, recipe.bound_steps)], gamut=recipe.gamut, crop=recipe.crop)
