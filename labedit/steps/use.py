import os
from collections.abc import Mapping
from functools import cached_property
from typing import TYPE_CHECKING, Any

from labedit.engine.scene import Scene
from labedit.engine.tile import Stage
from labedit.params.declaration import Param
from labedit.params.kinds import File
from labedit.steps.base import Step
from labedit.steps.group import grouped, refuse_stacks

if TYPE_CHECKING:
    from labedit.recipe.recipe import Recipe


class _RecipeName(File):
    def adopt(self, value: Any) -> Any:
        path = super().adopt(value)
        is_name = isinstance(value, str) and not os.path.isfile(path) and not set(value) & set("./\\")
        return value if is_name else path

    def parse(self, value: Any) -> Any:
        return value if isinstance(value, str) else super().parse(value)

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

    op = "use"
    recipe = "canyon"
    set = { strength = 1.5 }
    """

    recipe = _RecipeName("The recipe")
    set = _Settings("Values for its parameters", None)

    @cached_property
    def loaded(self) -> "Recipe":
        from labedit.recipe.recipe import Recipe  # the one import that points upwards: recipes hold steps

        return Recipe.load(self.recipe, **(self.set or {}))

    def check(self) -> None:
        refuse_stacks(self.loaded._resolved)

    def effect(self, scene: Scene) -> Stage:
        return grouped(scene, self.loaded._resolved)
