import os
import sys
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, Protocol, runtime_checkable

from labedit.engine.scene import Scene
from labedit.engine.tile import Stage
from labedit.errors import RecipeError, unknown_name_error
from labedit.library import SHIPPED_FOLDER, recipes_in
from labedit.params.declaration import Param, canonical
from labedit.params.files import ANY_FILE
from labedit.steps.base import Step
from labedit.steps.group import plan_group, record_group


@runtime_checkable
class LoadedRecipe(Protocol):
    """The part of a Recipe that a step may use."""

    @property
    def bound_steps(self) -> Sequence[Step]: ...


def recipe_class() -> Any:
    """Return `Recipe`, for the released shorthands `Use.loaded` and `Stack.combine`. labedit itself calls neither."""
    return sys.modules["labedit"].Recipe


class _RecipeName(Param[str | os.PathLike[str] | LoadedRecipe, Path | LoadedRecipe]):
    expects = "a shipped recipe's name, or a path relative to this recipe"
    schema = ANY_FILE.schema
    picks = "recipe"

    def adopt(self, value: Any) -> Any:
        return value if isinstance(value, str) and not set(value) & set("./\\") else ANY_FILE.adopt(value)

    def parse(self, value: Any) -> Path | LoadedRecipe:
        if not isinstance(value, str):
            return value if isinstance(value, LoadedRecipe) else ANY_FILE.parse(value)
        # Only a shipped one, so that a recipe means the same in any folder and on any machine.
        shipped = recipes_in(SHIPPED_FOLDER)
        if canonical(value) not in shipped:
            unshipped = RecipeError(f"{value!r} is not shipped; for a file, write {value}.toml")
            raise unknown_name_error("recipe", value, shipped, otherwise=unshipped)
        return shipped[canonical(value)]


class _Settings(Param[Mapping[str, Any], Mapping[str, Any]]):
    expects = "a table, like { strength = 1.5 }"
    schema = {"type": "object"}

    def parse(self, value: Any) -> Mapping[str, Any]:
        if not isinstance(value, Mapping):
            raise self.wrong(value)
        return value


class Use(Step, op="use"):
    """Run another recipe's steps here, as a group. A recipe may not lead back to itself.

    Colours are brought into gamut once, at the very end, so only the outermost recipe's `gamut` counts.
    In Python, `recipe` may be a Recipe; it is saved as a group of its steps.

    op = "use"
    recipe = "canyon"
    set = { strength = 1.5 }
    """

    recipe: _RecipeName = _RecipeName("The recipe")
    set: _Settings = _Settings("Values for its parameters", None)

    @property
    def loaded(self) -> LoadedRecipe:
        """The recipe, with its parameters set."""
        recipe: Any = recipe_class().load(self.recipe) if isinstance(self.recipe, Path) else self.recipe
        return recipe.with_params(**self.set or {})

    @property
    def step(self) -> Sequence[Step]:
        """The steps, as a group has them, once the Recipe that holds this has loaded them."""
        if not isinstance(self.recipe, LoadedRecipe) or self.set:
            raise RecipeError("waits for its recipe to be loaded; put this step in a Recipe")
        return self.recipe.bound_steps

    def effect(self, scene: Scene) -> Stage:
        return plan_group(scene, self.step)

    def recorded(self, inner: Sequence[Step]) -> Sequence[Step]:
        return record_group(self, inner)
