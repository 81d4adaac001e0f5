"""Key paths into a recipe, such as ["step", 0, "mask", "range"], and the edits that are made at them."""

from collections.abc import Sequence
from typing import Any, Literal, NotRequired, TypedDict

from labedit.recipe.recipe import Recipe
from labedit.steps import Group, Step

KeyPath = Sequence[str | int]
# "default" sets a value only if it is absent. "insert", "move" and "switch" (off or on) are for steps.
Action = Literal["set", "default", "remove", "insert", "move", "switch"]


class Edit(TypedDict):
    do: Action
    path: KeyPath
    value: NotRequired[Any]
    text: NotRequired[str]  # a value as it was typed
    at: NotRequired[int]  # a step's new index
    comment: NotRequired[str]  # to write above a new step
    into: NotRequired[KeyPath]  # the group that a step moves into


def set_value(path: KeyPath, value: Any) -> Edit:
    return Edit(do="set", path=list(path), value=value)


def remove_value(path: KeyPath) -> Edit:
    return Edit(do="remove", path=list(path))


def split_at_step(recipe: Recipe, path: KeyPath) -> tuple[list[Step], Step]:
    """Return the steps that run before the one at a path, and that step. An empty path gives an empty group."""
    earlier: list[Step] = []
    step: Step = Group([])
    steps: Sequence[Step] = recipe.bound_steps
    for index in map(int, path[1::2]):
        earlier += steps[:index]
        step = steps[index]
        steps = step.step if isinstance(step, Group) else ()
    return earlier, step
