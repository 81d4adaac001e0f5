"""The Recipe: steps, a crop, the parameters they refer to, and a gamut mode."""

import os
from collections.abc import Iterable, Mapping, Sequence
from copy import copy
from operator import attrgetter
from pathlib import Path
from types import MappingProxyType
from typing import IO, TYPE_CHECKING, Any, Final, TypedDict, Unpack, cast, overload

from labedit.color.cie import Array
from labedit.color.gamut import Gamut, find_gamut
from labedit.color.profiles import Profile
from labedit.engine.cache import PhotoCache
from labedit.engine.crop import Crop, read_crop
from labedit.engine.render import Canvas, explain_backend, render_recipe
from labedit.engine.scene import Scene
from labedit.errors import RecipeError, error_context, escape_unprintable
from labedit.files.options import PathLike, output_dtype, output_profile
from labedit.library import find_recipe
from labedit.params.files import paths_relative_to
from labedit.photo.photo import Photo
from labedit.photo.pictures import Picture, as_photo, name_of
from labedit.recipe import saving, text
from labedit.recipe.linking import link, read_step_list
from labedit.recipe.loading import FORMAT, check_table, guard_cycles, read_table
from labedit.recipe.parameters import Parameter, read_parameters, with_values
from labedit.steps.base import Step, plan_steps
from labedit.steps.registry import read_steps
from labedit.steps.stack import Stack
from labedit.steps.use import Use

if TYPE_CHECKING:
    from PIL.Image import Image

UseKey = tuple[Path, str]  # a used recipe's file, and the values that it was loaded with


class _ApplyOptions(TypedDict, total=False):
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
    crop: Final[Crop | None]  # with parameters filled in
    notices: tuple[str, ...] = ()  # how it falls short of the preset that it was read from
    _cache: PhotoCache | None = None

    def __init__(
        self,
        steps: Sequence[Step | Mapping[str, Any]] = (),
        *,
        params: Mapping[str, Any] | None = None,
        description: str = "",
        gamut: str = "fit",
        crop: Crop | Mapping[str, Any] | None = None,
    ) -> None:
        if not isinstance(description, str):
            raise RecipeError("description: must be text in quotes")
        self.description, self.gamut = description, find_gamut(gamut)
        self.steps, self._crop = read_step_list(steps), read_crop(crop)
        self.name, self.reasons = None, ()
        self._params = read_parameters({} if params is None else params, [*self.steps, self._crop])
        self._used: dict[UseKey, Recipe] = {}
        self.crop = self._bind_crop()
        self.bound_steps = self._bind({})

    @classmethod
    def load(cls, name_or_path: PathLike, /, **values: Any) -> "Recipe":
        """Read a recipe file, a named recipe or another editor's preset. Keywords set its parameters."""
        path = find_recipe(name_or_path)
        with error_context(name_or_path), guard_cycles(path):
            table, notices = read_table(path)
            return cls._from_table(table, path.parent, values)._with(
                name=os.fspath(name_or_path), notices=notices
            )

    @classmethod
    def from_toml(cls, toml: str, folder: PathLike = ".", /, **values: Any) -> "Recipe":
        """Read the text of a recipe's file, as if that were in `folder`. Keywords set its parameters."""
        with guard_cycles(Path(folder)):
            return cls._from_table(check_table(text.parse(toml)), Path(folder), values)

    @classmethod
    def _from_table(cls, table: dict[str, Any], folder: Path, values: Mapping[str, Any]) -> "Recipe":
        with paths_relative_to(folder):
            steps, crop = read_step_list(table.pop("step", [])), read_crop(table.pop("crop", None))
            params = read_parameters(table.pop("params", {}), [*steps, crop])
        params = with_values(params, values)  # a path given here is relative to the caller
        with paths_relative_to(folder):
            return cls(steps, params=params, crop=crop, **table)

    @property
    def params(self) -> Mapping[str, Parameter]:
        return MappingProxyType(self._params)

    @property
    def stack(self) -> Stack | None:
        """The opening step that makes one picture of many frames, if there is one."""
        return next((step for step in self.bound_steps if isinstance(step, Stack)), None)

    def with_params(self, /, **values: Any) -> "Recipe":
        """Return a copy with some parameters set."""
        with error_context(self.name):
            recipe = self._with(_params=with_values(self._params, values), _used={})
            return recipe._with(bound_steps=recipe._bind(self._used), crop=recipe._bind_crop())

    def with_crop(self, crop: Crop | Mapping[str, Any] | None) -> "Recipe":
        """Return a copy with another crop. None takes the crop away."""
        with error_context(self.name):
            recipe = self._with(_crop=read_crop(crop))
            return recipe._with(crop=recipe._bind_crop())

    def with_gamut(self, gamut: str | None) -> "Recipe":
        """Return a copy that brings in impossible colours another way. None leaves it as it is."""
        return self._with(gamut=find_gamut(gamut or self.gamut))

    def plan(
        self, photo: Photo, scale: float = 1, memory: PhotoCache | dict[Any, Any] | None = None
    ) -> Scene:
        """Measure what must be measured, and give the scene, of which any part can then be rendered.

        `scale` is that of a reduced copy against the real photo. An opening stack is taken as done.
        `memory` keeps measurements for later plans of the same photo.
        """
        scene = Scene(photo, scale, self._cache or memory)
        for notice in (line for recipe in (self, *self._used.values()) for line in recipe.notices):
            scene.advise(notice)
        if self.crop:
            scene.crop = self.crop.resolve(scene.cache)
            if scene.crop.reason:
                scene.reasons.append(scene.crop.reason)
        with error_context(self.name):
            try:
                return plan_steps(scene, self.bound_steps)
            except RecursionError:
                problem = "its groups and used recipes are nested too deep together"
                raise RecipeError(f"{problem}; flatten them") from None

    def measured_on(self, picture: Picture) -> "Recipe":
        """Return a recipe of plain numbers that gives the same result for this picture, with its `reasons`."""
        scene = self.plan(as_photo(picture)[0])
        if scene.undecided:  # another package's step may measure in its `effect`
            name = scene.undecided[0].op or type(scene.undecided[0]).__name__
            with error_context(self.name):
                raise RecipeError(f"{name} measures without deciding; give it a decide method")
        title = f"{Path(self.name or 'A recipe').stem}, as measured on {Path(name_of(picture)).name}"
        plain = Recipe(scene.record, description=escape_unprintable(title), gamut=self.gamut, crop=scene.crop)
        return plain._with(reasons=tuple(scene.reasons))

    def explain(self, picture: Picture) -> str:
        """Say whether the C kernel or the slower NumPy would render this picture, and if NumPy, why."""
        return explain_backend(self.plan(as_photo(picture)[0]))

    @overload
    def apply(self, picture: Array, **options: Unpack[_ApplyOptions]) -> Array: ...  # type: ignore[overload-overlap]
    @overload
    def apply(self, picture: "Image", **options: Unpack[_ApplyOptions]) -> "Image": ...
    @overload
    def apply(
        self, picture: Photo | PathLike | IO[bytes] | Iterable[Picture], **options: Unpack[_ApplyOptions]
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
        """Return the text of the recipe's file, were that in `folder`; with None, paths are given in full.

        Parameters' present values become their defaults.
        """
        head = {
            "format": FORMAT,
            "description": self.description,
            "gamut": "clip" if self.gamut == "clip" else None,
            "params": {name: each.table() for name, each in self._params.items()},
            "crop": self._crop,
        }
        base = None if folder is None else Path(folder).absolute()
        return saving.to_toml(head, self.steps, [*self.notices, *self.reasons], base)

    def save(self, path: PathLike, *, force: bool = False) -> None:
        """Write the recipe as TOML."""
        from labedit.files.atomic import write_all

        with error_context(path):
            written = self.to_toml(Path(path).parent)
        write_all({Path(path): written.encode}, force)

    def _bind(self, loaded_before: Mapping[UseKey, "Recipe"]) -> tuple[Step, ...]:
        """Return the steps with parameters filled in and used recipes loaded, reusing those loaded before."""

        def load(step: Use) -> Recipe:
            values = step.set or {}
            if not isinstance(step.recipe, Path):
                return cast(Recipe, step.recipe).with_params(**values)
            key = step.recipe, repr(step.set)
            self._used[key] = loaded_before.get(key) or Recipe.load(step.recipe, **values)
            return self._used[key]

        return tuple(link(read_steps(self.steps, self._values), load, may_stack=True))

    def _bind_crop(self) -> Crop | None:
        with error_context("crop"):
            return self._crop.bound(self._values) if self._crop else None

    @property
    def _values(self) -> dict[str, Any]:
        return {name: each.default for name, each in self._params.items()}

    def _with(self, **fields: Any) -> "Recipe":
        recipe = copy(self)
        for name, value in fields.items():
            object.__setattr__(recipe, name, value)
        return recipe

    if not TYPE_CHECKING:  # a type checker would take this as allowing any attribute

        def __setattr__(self, name: str, value: Any) -> None:
            if hasattr(self, "bound_steps"):
                raise AttributeError("a Recipe is frozen; make a new one, or call with_params or with_gamut")
            super().__setattr__(name, value)

    def __eq__(self, other: object) -> bool:
        contents = attrgetter("steps", "params", "description", "gamut", "_crop")
        return isinstance(other, Recipe) and contents(self) == contents(other)

    def __hash__(self) -> int:
        return hash(self.steps)

    def __repr__(self) -> str:
        crop = f", crop={self._crop!r}" if self._crop else ""
        return f"Recipe({list(self.steps)!r}{crop})"


def from_parsed(table: dict[str, Any], folder: Path) -> Recipe:
    """Read a recipe as `Recipe.from_toml` does, from a text that has been parsed already."""
    with guard_cycles(folder):
        return Recipe._from_table(check_table(table), folder, {})


def load_as_if_in(path: Path, folder: Path) -> Recipe:
    """Read a recipe's file as `Recipe.load` does, but with its paths relative to another folder."""
    with error_context(path):
        return from_parsed(text.read_table(path), folder)._with(name=os.fspath(path))


def with_cache(recipe: Recipe, cache: PhotoCache) -> Recipe:
    """Return a copy, for one photo only, that uses what has been measured on that photo already."""
    return recipe._with(_cache=cache)


def with_stack(recipe: Recipe, stack: Stack) -> Recipe:
    """Return a copy, only to be run, that opens with another stack than its own."""
    return recipe._with(bound_steps=(stack, *recipe.bound_steps[1:]))


def as_recipe(recipe: Recipe | PathLike) -> Recipe:
    return recipe if isinstance(recipe, Recipe) else Recipe.load(recipe)


def for_one_photo(recipe: Recipe | PathLike, hint: str) -> Recipe:
    """Load a recipe, and refuse it if it needs many frames."""
    if (recipe := as_recipe(recipe)).stack:
        raise RecipeError(f"{recipe.name or 'the recipe'}: stacks many frames into one picture; {hint}")
    return recipe
