"""Finding a step's class by its `op`, and reading steps from a recipe's tables."""

from collections.abc import Mapping, Sequence
from typing import Any

from labedit.errors import RecipeError, error_context, unknown_name_error
from labedit.library import SHIPPED_FOLDER, recipes_in
from labedit.params.declaration import Param, canonical, canonical_keys, load_extensions
from labedit.steps import _import_all, _import_op
from labedit.steps.base import Step


def known_steps() -> dict[str, type[Step]]:
    """Return every step by name, with those of other packages."""
    _import_all()
    load_extensions()
    return dict(sorted(Step.registry.items()))


def find_step(name: Any) -> type[Step]:
    op = canonical(name)
    _import_op(op)
    if op not in Step.registry and op not in known_steps():
        if op in ("crop", "rotate", "straighten"):
            raise RecipeError(
                f"{op} is no step, since it comes after them all; write [crop], as labedit steps crop shows"
            )
        if op in recipes_in(SHIPPED_FOLDER):
            raise RecipeError(f'{op} is a recipe, not a step; write op = "use" and recipe = "{op}"')
        raise unknown_name_error("step", name, known_steps())
    return Step.registry[op]


def read_steps(items: Sequence[Any], values: Mapping[str, Any] | None = None) -> list[Step]:
    """Make steps from steps or tables. With `values`, each "$name" is filled in."""
    steps = []
    for number, item in enumerate(items, 1):
        with error_context(f"step {number}"):
            table = canonical_keys(item) if isinstance(item, Mapping) else {}
            if not isinstance(item, Step) and "op" not in table:
                raise RecipeError("has no 'op'; name the step, as in op = \"stretch\"")
            kind = type(item) if isinstance(item, Step) else find_step(table.pop("op"))
        with error_context(kind.called(number)):
            step = item if isinstance(item, Step) else kind(**table)
            steps.append(step if values is None else step.bound(values))
    return steps


class StepList(Param[Sequence[Step | Mapping[str, Any]], tuple[Step, ...]]):
    expects = "steps, each under [[step.step]]"
    schema = {"type": "array", "items": {"$ref": "#/$defs/step"}}

    def adopt(self, value: Any) -> Any:
        return read_steps(value) if isinstance(value, list | tuple) else value

    def parse(self, value: Any) -> tuple[Step, ...]:
        if not isinstance(value, list):
            raise self.wrong(value)
        return tuple(value)
