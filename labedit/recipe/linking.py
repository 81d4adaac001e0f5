"""Checking a recipe's list of steps, and putting the recipes that it uses in their place."""

import os
from collections.abc import Callable, Iterator, Sequence
from typing import Any

from labedit.errors import RecipeError, error_context
from labedit.masks.matted import ModelMask
from labedit.models.catalog import DINOV2, Model
from labedit.params.declaration import Declared
from labedit.steps.base import Step
from labedit.steps.group import Group
from labedit.steps.registry import StepList, read_steps
from labedit.steps.stack import Stack
from labedit.steps.use import LoadedRecipe, Use

MAX_STEPS = 1000


def read_step_list(steps: Any) -> tuple[Step, ...]:
    if isinstance(steps, str | os.PathLike | Step):
        raise RecipeError("steps: must be a list; to read a file or a named recipe, call Recipe.load")
    if not isinstance(steps, list | tuple):
        raise RecipeError("step: must be a list of steps; start each with [[step]]")
    read = tuple(read_steps(steps))
    if (count := _count(read)) > MAX_STEPS:
        raise RecipeError(f"has {count} steps; the limit is {MAX_STEPS}")
    return read


def link(
    steps: Sequence[Step], load: Callable[[Use], LoadedRecipe], may_stack: bool = False
) -> Iterator[Step]:
    """Yield the steps with each `use`, at any depth, holding its loaded recipe. A stack may only come first."""
    for number, step in enumerate(steps, 1):
        with error_context(step.called(number)):
            if isinstance(step, Stack) and not (may_stack and number == 1):
                raise RecipeError("can only be a recipe's first step; move it there")
            if isinstance(step, Use):
                step = step.with_values(recipe=load(step), set=None)
                if getattr(step.recipe, "crop", None):
                    raise RecipeError("its recipe has a [crop]; move that table to this one")
                if any(isinstance(each, Stack) for each in step.step):
                    raise RecipeError("its recipe opens with a stack; move that step to the top of this one")
            lists = [param.name for param in step.params.values() if isinstance(param, StepList)]
            inner = {name: list(link(getattr(step, name) or (), load)) for name in lists}
        yield step.with_values(**inner) if inner else step


def required_models(value: Any) -> set[Model]:
    """Return the models without which some steps, or the masks at any depth in them, cannot run."""
    masks = (each for each in _active_parts(value) if isinstance(each, ModelMask))
    return {model for mask in masks if (model := mask.required_model())}


def optional_models(value: Any) -> set[Model]:
    """Return the models that they use only if they can. A step or mask says so by a true `models`."""
    return {DINOV2 for each in _active_parts(value) if getattr(each, "models", None) is True}


def _active_parts(value: Any) -> Iterator[Declared]:
    """Yield the steps and masks at any depth, but for those in a step that is switched off."""
    if isinstance(value, list | tuple):
        for item in value:
            yield from _active_parts(item)
    elif isinstance(value, Declared) and not (isinstance(value, Step) and value.opacity == 0):
        yield value
        yield from _active_parts([*value.table().values(), value.step if isinstance(value, Use) else ()])


def _count(steps: Sequence[Step]) -> int:
    groups = [step.table()["step"] for step in steps if isinstance(step, Group)]
    return len(steps) + sum(_count(inner) for inner in groups if isinstance(inner, list))  # not "$name"
