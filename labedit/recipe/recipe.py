"""The Recipe: steps, the parameters they refer to, and a gamut mode."""

import os
from collections.abc import Iterable, Iterator, Mapping, Sequence
from copy import copy
from pathlib import Path
from types import MappingProxyType
from typing import IO, TYPE_CHECKING, Any, Final, TypedDict, Unpack, cast, overload

from labedit.color.cie import Array
from labedit.color.gamut import Gamut, find_gamut
from labedit.color.profiles import Profile
from labedit.engine.cache import PhotoCache
from labedit.engine.render import Canvas, render_recipe
from labedit.engine.scene import Scene
from labedit.errors import RecipeError, located, printable
from labedit.files.options import PathLike, output_dtype, output_profile
from labedit.library import find_recipe
from labedit.params.declaration import Declared, canonical_keys
from labedit.params.kinds import paths_relative_to
from labedit.photo.photo import Photo
from labedit.photo.pictures import Picture, as_photo, name_of
from labedit.recipe import text
from labedit.recipe.loading import FORMAT, checked, opening, read_table
from labedit.recipe.parameters import Parameter, read_parameters, with_values
from labedit.steps import Group, Stack, Step, Use
from labedit.steps.base import StepList, plan_steps, read_steps

if TYPE_CHECKING:
    from PIL.Image import Image

MAX_STEPS = 1000


class _Rendering(TypedDict, total=False):
    profile: PathLike | Profile | None
    depth: int | None
    gamut: str | None


class Recipe:
    """Steps to run in order, frozen. A step's value may be "$name", which stands for one of `params`.

    Recipe([Stretch("ab", gain="$strength")], params={"strength": {"default": 1.3, "min": 1, "max": 3}})
    """

    steps: Final[tuple[Step, ...]]
    description: Final[str]
    gamut: Final[Gamut]
    name: Final[str | None]  # what it was loaded by
    reasons: Final[tuple[str, ...]]  # of a recipe that measured_on gave
    bound_steps: Final[tuple[Step, ...]]  # as they run: parameters filled in, and used recipes loaded

    def __init__(
        self,
        steps: Sequence[Step | Mapping[str, Any]] = (),
        *,
        params: Mapping[str, Any] | None = None,
        description: str = "",
        gamut: str = "fit",
    ) -> None:
        if not isinstance(description, str):
            raise RecipeError("description: must be text in quotes")
        self.description, self.gamut, self.name = description, find_gamut(gamut), None
        self.steps, self.reasons = _read(steps), ()
        self._params = read_parameters({} if params is None else params, self.steps)
        self._used: dict[tuple[Path, str], Recipe] = {}
        self.bound_steps = self._bound({})

    @classmethod
    def load(cls, name_or_path: PathLike, /, **values: Any) -> "Recipe":
        """Read a recipe file, a named recipe or another editor's preset. Keywords set its parameters."""
        path = find_recipe(name_or_path)
        with located(name_or_path), opening(path):
            return cls._of_table(read_table(path), path.parent, values)._with(name=os.fspath(name_or_path))

    @classmethod
    def from_toml(cls, toml: str, folder: PathLike = ".", /, **values: Any) -> "Recipe":
        """Read the text of a recipe's file, as if that were in `folder`. Keywords set its parameters."""
        with opening(Path(folder)):
            return cls._of_table(checked(text.parse(toml)), Path(folder), values)

    @classmethod
    def _of_table(cls, table: dict[str, Any], folder: Path, values: Mapping[str, Any]) -> "Recipe":
        with paths_relative_to(folder):
            steps = _read(table.pop("step", []))
            params = read_parameters(table.pop("params", {}), steps)
        params = with_values(params, values)  # a path given here is relative to the caller
        with paths_relative_to(folder):
            return cls(steps, params=params, **table)

    @property
    def params(self) -> Mapping[str, Parameter]:
        return MappingProxyType(self._params)

    @property
    def stack(self) -> Stack | None:
        """The opening step that makes one picture of many frames, if there is one."""
        return next((step for step in self.bound_steps if isinstance(step, Stack)), None)

    def with_params(self, /, **values: Any) -> "Recipe":
        """A copy with some parameters set."""
        with located(self.name):
            recipe = self._with(_params=with_values(self._params, values), _used={})
            return recipe._with(bound_steps=recipe._bound(self._used))

    def with_gamut(self, gamut: str | None) -> "Recipe":
        """A copy that brings in impossible colours another way. None leaves it as it is."""
        return self._with(gamut=find_gamut(gamut or self.gamut))

    def plan(
        self, photo: Photo, scale: float = 1, memory: PhotoCache | dict[Any, Any] | None = None
    ) -> Scene:
        """Measure what must be measured, and give the scene, of which any part can then be rendered.

        `scale` is that of a reduced copy against the real photo. An opening stack is taken as done.
        `memory` keeps measurements for later plans of the same photo.
        """
        with located(self.name):
            try:
                return plan_steps(Scene(photo, scale, memory), self.bound_steps)
            except RecursionError:
                raise RecipeError(
                    "its groups and used recipes are nested too deep together; flatten them"
                ) from None

    def measured_on(self, picture: Picture) -> "Recipe":
        """A recipe of plain numbers that gives the same result for this picture, with its `reasons`."""
        scene = self.plan(as_photo(picture)[0])
        if scene.undecided:  # another package's step may measure in its `effect`
            step = scene.undecided[0]
            with located(self.name):
                raise RecipeError(
                    f"{step.op or type(step).__name__} measures without deciding; give it a decide method"
                )
        title = f"{Path(self.name or 'A recipe').stem}, as measured on {Path(name_of(picture)).name}"
        return Recipe(scene.record, description=printable(title), gamut=self.gamut)._with(
            reasons=tuple(scene.reasons)
        )

    @overload
    def apply(self, picture: Array, **options: Unpack[_Rendering]) -> Array: ...  # type: ignore[overload-overlap]
    @overload
    def apply(self, picture: "Image", **options: Unpack[_Rendering]) -> "Image": ...
    @overload
    def apply(
        self, picture: Photo | PathLike | IO[bytes] | Iterable[Picture], **options: Unpack[_Rendering]
    ) -> Photo: ...

    def apply(  # type: ignore[misc]
        self,
        picture: Any,
        *,
        profile: PathLike | Profile | None = None,
        depth: int | None = None,
        gamut: str | None = None,
    ) -> Any:
        """Run the recipe. A Photo, a NumPy array or a Pillow image comes back as one; a path as a Photo.

        An array is sRGB: uint8, uint16, or float from 0 to 1. A recipe that stacks takes a list of frames.
        The result keeps the picture's profile and depth, unless `profile` or `depth` (8, 16 or 32) is given.
        """
        target, dtype, recipe = output_profile(profile), output_dtype(depth), self.with_gamut(gamut)
        if self.stack:
            from labedit.stacking.stacker import stack_frames

            picture = stack_frames(self.stack, picture, dtype=dtype)
        photo, restore = as_photo(picture)
        return restore(render_recipe(recipe, Canvas(photo), target, dtype))

    def to_toml(self, folder: PathLike | None = ".") -> str:
        """The text of the recipe's file, were that in `folder`; with None, paths are given in full.

        Parameters' present values become their defaults.
        """
        home = None if folder is None else Path(folder).absolute()
        table = {
            "format": FORMAT,
            "description": self.description,
            "gamut": "clip" if self.gamut == "clip" else None,
            "params": {name: each.table() for name, each in self._params.items()},
        }
        head = {key: value for key, value in table.items() if value}
        steps = _written(list(self.steps), home)
        idle = [
            reason for reason in self.reasons if reason not in _comments(steps)
        ]  # of stages that did nothing
        return text.dump({text.COMMENT: idle} | _written(head, home) | {"step": steps})

    def save(self, path: PathLike, *, force: bool = False) -> None:
        """Write the recipe as TOML."""
        from labedit.files.atomic import write_all

        with located(path):
            written = self.to_toml(Path(path).parent)
        write_all({Path(path): written.encode}, force)

    def _bound(self, known: Mapping[tuple[Path, str], "Recipe"]) -> tuple[Step, ...]:
        def linked(steps: Sequence[Step], may_stack: bool = False) -> Iterator[Step]:
            for number, step in enumerate(steps, 1):
                with located(step.called(number)):
                    if isinstance(step, Stack) and not (may_stack and number == 1):
                        raise RecipeError("can only be a recipe's first step; move it there")
                    if isinstance(step, Use):
                        step = step.with_values(recipe=(recipe := used(step)), set=None)
                        if recipe.stack:
                            raise RecipeError(
                                "its recipe opens with a stack; move that step to the top of this one"
                            )
                    lists = [param.name for param in step.params.values() if isinstance(param, StepList)]
                    inner = {name: list(linked(getattr(step, name) or ())) for name in lists}
                yield step.with_values(**inner) if inner else step

        def used(step: Use) -> Recipe:
            if not isinstance(step.recipe, Path):
                return cast(Recipe, step.recipe).with_params(**step.set or {})
            key = step.recipe, repr(step.set)
            self._used[key] = known.get(key) or Recipe.load(step.recipe, **step.set or {})
            return self._used[key]

        values = {name: each.default for name, each in self._params.items()}
        return tuple(linked(read_steps(self.steps, values), may_stack=True))

    def _with(self, **fields: Any) -> "Recipe":
        recipe = copy(self)
        vars(recipe).update(fields)
        return recipe

    if not TYPE_CHECKING:  # a type checker would take this for leave to set anything

        def __setattr__(self, name: str, value: Any) -> None:
            if "bound_steps" in vars(self):
                raise AttributeError("a Recipe is frozen; make a new one, or call with_params or with_gamut")
            super().__setattr__(name, value)

    def __eq__(self, other: object) -> bool:
        fields = ("steps", "params", "description", "gamut")
        return isinstance(other, Recipe) and all(
            getattr(self, name) == getattr(other, name) for name in fields
        )

    def __hash__(self) -> int:
        return hash(self.steps)

    def __repr__(self) -> str:
        return f"Recipe({list(self.steps)!r})"


def as_recipe(recipe: Recipe | PathLike) -> Recipe:
    return recipe if isinstance(recipe, Recipe) else Recipe.load(recipe)


def for_one_photo(recipe: Recipe | PathLike, cure: str) -> Recipe:
    """The recipe, unless it needs many frames."""
    if (recipe := as_recipe(recipe)).stack:
        raise RecipeError(f"{recipe.name or 'the recipe'}: stacks many frames into one picture; {cure}")
    return recipe


def _read(steps: Any) -> tuple[Step, ...]:
    if isinstance(steps, str | os.PathLike | Step):
        raise RecipeError("steps: must be a list; to read a file or a named recipe, call Recipe.load")
    if not isinstance(steps, list | tuple):
        raise RecipeError("step: must be a list of steps; start each with [[step]]")
    read = tuple(read_steps(steps))
    if (count := _count(read)) > MAX_STEPS:
        raise RecipeError(f"has {count} steps; the limit is {MAX_STEPS}")
    return read


def _count(steps: Sequence[Step]) -> int:
    return sum(1 + (_count(vars(step).get("step", ())) if isinstance(step, Group) else 0) for step in steps)


def _written(value: Any, folder: Path | None) -> Any:
    if isinstance(value, Use) and isinstance(inner := value.table()["recipe"], Recipe):
        values = {name: each.default for name, each in inner.params.items()}
        steps = read_steps(inner.steps, values | canonical_keys(value.table().get("set", {})))
        value = Group(steps, **value.common_table())
    if isinstance(value, Declared) and not _comes_back(type(value)):
        raise RecipeError(
            f"{type(value).__name__} has no name in a file; give it an op, or a first key, of its own"
        )
    if isinstance(value, Photo):
        raise RecipeError("a picture in memory cannot be written into a recipe; save it, and name its file")
    if isinstance(value, Declared | dict):
        table = value.table() if isinstance(value, Declared) else value
        comment = {text.COMMENT: [value.reason]} if isinstance(value, Step) and value.reason else {}
        return comment | {key: _written(item, folder) for key, item in table.items()}
    if isinstance(value, list):
        return [_written(item, folder) for item in value]
    if isinstance(value, Path):  # on Windows there is no relative path to another drive
        path = (
            Path(os.path.relpath(value, folder)) if folder and value.drive == folder.drive else value
        ).as_posix()
        return path if set(path) & set("./") else f"./{path}"  # or it might be read as a name
    return value


def _comments(steps: list[dict[str, Any]]) -> list[str]:
    return [
        line for step in steps for line in (*step.get(text.COMMENT, ()), *_comments(step.get("step", [])))
    ]


def _comes_back(kind: type[Declared]) -> bool:
    """Whether reading its table gives the same behaviour. A subclass that adds nothing passes for its parent."""
    named = kind.named_kind()
    if named is None or (named.__name__ == kind.__name__ and named.__module__ == kind.__module__):
        return named is not None
    added = {name for each in kind.__mro__ if each not in named.__mro__ for name in vars(each)}
    return issubclass(kind, named) and {name for name in added if name[:2] != "__"} <= {
        "op",
        "params",
        "common",
    }
