"""Key paths into a recipe, such as ["step", 0, "mask"]: the edits that are made at them, and what they lead to."""

from collections.abc import Mapping, Sequence
from typing import Any, Literal, NotRequired, TypedDict

from labedit.errors import RecipeError
from labedit.params.declaration import canonical_keys
from labedit.recipe.recipe import Recipe
from labedit.steps import Group, Step

KeyPath = Sequence[str | int]
# "default" sets a value only if it is absent. "insert", "move" and "switch" (off or on) are for steps,
# and "join" adds a mask to the one that is there.
Action = Literal["set", "default", "remove", "insert", "move", "switch", "join"]


class Edit(TypedDict):
    do: Action
    path: KeyPath
    value: NotRequired[Any]
    text: NotRequired[str]  # a value as it was typed
    at: NotRequired[int]  # a step's new index
    comment: NotRequired[str]  # to write above a new step
    into: NotRequired[KeyPath]  # the group that a step moves into
    opens: NotRequired[bool]  # whether a new step becomes the opened one
    by: NotRequired[Literal["and", "or", "not"]]  # how a mask is joined


def set_value(path: KeyPath, value: Any) -> Edit:
    return Edit(do="set", path=list(path), value=value)


def remove_value(path: KeyPath) -> Edit:
    return Edit(do="remove", path=list(path))


def value_at(table: Any, path: KeyPath) -> Any:
    """Return the value at a path in a recipe's table, however its keys are spelt; None if there is none."""
    for key in path:
        if isinstance(table, Mapping):
            table = canonical_keys(table).get(str(key))
        else:
            table = (
                table[key] if isinstance(table, list) and isinstance(key, int) and key < len(table) else None
            )
    return table


def step_tables(holder: Mapping[str, Any]) -> list[dict[str, Any]]:
    """Return the steps of a recipe's or a group's table, with their keys in the standard spelling."""
    steps = holder.get("step", [])
    if not (isinstance(steps, list) and all(isinstance(each, Mapping) for each in steps)):
        raise RecipeError("step: must be a list of tables; start each step with [[step]]")
    return [*map(canonical_keys, steps)]


def written_parameters(table: Mapping[str, Any]) -> dict[str, tuple[KeyPath, Any]]:
    """Return the path and the value of each parameter in a recipe's table."""
    return {
        name: (["params", name, "default"], canonical_keys(given).get("default"))
        if isinstance(given, Mapping)
        else (["params", name], given)
        for name, given in canonical_keys(table.get("params", {})).items()
    }


def split_at_step(recipe: Recipe, path: KeyPath) -> tuple[list[Step], Step]:
    """Return the steps that run before the one at a path, and that step. An empty path gives an empty group."""
    earlier: list[Step] = []
    step: Step = Group([])
    steps: Sequence[Step] = recipe.bound_steps
    for index in map(int, path[1::2]):
        if index >= len(steps):  # an editor shows the last text without a fault, which may have fewer steps
            raise RecipeError(
                "the picture does not have that step yet; first correct the fault in the recipe"
            )
        earlier += steps[:index]
        step = steps[index]
        steps = step.step if isinstance(step, Group) else ()
    return earlier, step
