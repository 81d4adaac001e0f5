from collections.abc import Mapping, Sequence
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

from labedit.engine.scene import Scene
from labedit.engine.tile import Stage
from labedit.errors import RecipeError, unknown
from labedit.params.declaration import Param, canonical
from labedit.params.kinds import File
from labedit.steps.base import Step
from labedit.steps.group import grouped, refuse_stacks

if TYPE_CHECKING:
    from labedit.recipe.recipe import Recipe


class _RecipeName(File):
    def adopt(self, value: Any) -> Any:
        return value if isinstance(value, str) and not set(value) & set("./\\") else super().adopt(value)

    def parse(self, value: Any) -> Path:
        from labedit.recipe.library import SHIPPED, recipes_in

        if not isinstance(value, str):
            return super().parse(value)
        # Only a shipped one, so that a recipe means the same in any folder and on any machine.
        shipped = recipes_in(SHIPPED)
        if canonical(value) not in shipped:
            unshipped = RecipeError(f"{value!r} is not shipped; for a file, write {value}.toml")
            raise unknown("recipe", value, shipped, otherwise=unshipped)
        return shipped[canonical(value)]

    def expects(self) -> str:
        return "a shipped recipe's name, or a path relative to this recipe"


class _Settings(Param[Mapping[str, Any]]):
    def parse(self, value: Any) -> Mapping[str, Any]:
        if not isinstance(value, Mapping):
            raise self.wrong(value)
        return value

    def expects(self) -> str:
        return "a table, like { strength = 1.5 }"

    def schema(self) -> dict[str, Any]:
        return {"type": "object"}


class Use(Step, op="use"):
    """Run another recipe's steps here, as a group. A recipe may not lead back to itself.

    Colours are brought into gamut once, at the very end, so only the outermost recipe's `gamut` counts.

    op = "use"
    recipe = "canyon"
    set = { strength = 1.5 }
    """

    recipe = _RecipeName("The recipe")
    set = _Settings("Values for its parameters", None)

    @cached_property
    def loaded(self) -> "Recipe":
        from labedit.recipe.recipe import Recipe  # imported late, since recipes hold steps

        return Recipe.load(self.recipe, **(self.set or {}))

    @property
    def step(self) -> Sequence[Step]:
        """The steps, as a group has them."""
        return self.loaded._resolved

    def check(self) -> None:
        refuse_stacks(self.step)

    def effect(self, scene: Scene) -> Stage:
        return grouped(scene, self.step)
