"""The Recipe: steps, the parameters they refer to, and a gamut mode."""

import os
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager, nullcontext
from contextvars import ContextVar
from copy import copy
from pathlib import Path
from typing import Any, cast

from labedit.color.gamut import Gamut
from labedit.color.profiles import Profile
from labedit.engine.render import render
from labedit.engine.scene import Scene
from labedit.errors import RecipeError, located, unknown
from labedit.files.photo import Photo
from labedit.params.declaration import Declared, canonical_keys
from labedit.params.kinds import Choice, paths_relative_to
from labedit.recipe import text
from labedit.recipe.library import find_recipe
from labedit.recipe.parameters import Parameter, read_parameters, with_values
from labedit.recipe.pictures import as_photo, output_dtype, output_profile
from labedit.steps import Step
from labedit.steps.base import plan_steps, read_steps

FORMAT = 1
MAX_STEPS = 1000
MAX_USE_DEPTH = 16
MAX_USES = 200

GAMUT = Choice("What to do with colours that the output cannot hold", "fit", options=["fit", "clip"])
_KEYS = ("format", "description", "gamut", "params", "step")


class Recipe:
    """Steps to run in order. A step's value may be "$name", which stands for one of `params`.

    Recipe([Stretch("ab", gain="$strength")], params={"strength": {"default": 1.3, "min": 1, "max": 3}})
    """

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
        with located("gamut"):
            self.gamut = cast(Gamut, GAMUT.parse(gamut))
        self.description = description
        self.steps = _read(steps)
        self.params: Mapping[str, Parameter] = read_parameters({} if params is None else params, self.steps)
        self._resolved = tuple(
            read_steps(self.steps, {name: each.default for name, each in self.params.items()})
        )
        self._name: str | None = None
        for number, step in enumerate(self.steps[1:], 2):
            if step.op == "stack":
                raise RecipeError(f"step {number} (stack): can only be a recipe's first step; move it there")

    @classmethod
    def load(cls, name_or_path: str | os.PathLike[str], /, **values: Any) -> "Recipe":
        """Read a recipe file, a named recipe or another editor's preset. Keywords set its parameters."""
        path = find_recipe(name_or_path)
        with located(name_or_path), _opening(path):
            table = canonical_keys(_preset_table(path) or text.read_table(path))
            version = table.pop("format", FORMAT)
            if str(version) != str(FORMAT):
                raise RecipeError(
                    f"format: this labedit reads format {FORMAT}, not {version!r}; upgrade labedit"
                )
            for key in table:
                if key == "op":
                    raise RecipeError("op stands outside any step; put a line [[step]] above it")
                if key not in _KEYS:
                    raise unknown("key", key, _KEYS)
            with paths_relative_to(path.parent):
                steps = _read(table.pop("step", []))
                params = read_parameters(table.pop("params", {}), steps)
            params = with_values(params, values)  # a path given here is relative to the caller
            with paths_relative_to(path.parent):
                recipe = cls(steps, params=params, **table)
        recipe._name = os.fspath(name_or_path)
        return recipe

    def with_params(self, /, **values: Any) -> "Recipe":
        """A copy with some parameters set."""
        with self._located():
            recipe = Recipe(
                self.steps,
                params=with_values(self.params, values),
                description=self.description,
                gamut=self.gamut,
            )
        recipe._name = self._name
        return recipe

    def apply(
        self,
        picture: Any,
        *,
        profile: str | os.PathLike[str] | Profile | None = None,
        depth: int | None = None,
        gamut: str | None = None,
    ) -> Any:
        """Run the recipe. A Photo, a NumPy array or a Pillow image comes back as one; a path as a Photo.

        An array is sRGB: uint8, uint16, or float from 0 to 1. A recipe that stacks takes a list of frames.
        The result keeps the picture's profile and depth, unless `profile` or `depth` (8, 16 or 32) is given.
        """
        target, dtype, mode = output_profile(profile), output_dtype(depth), self._with_gamut(gamut).gamut
        photo, restore = as_photo(self._stack.combine(picture) if self._stack else picture)
        return restore(render(self._planned(photo), target, dtype, mode))

    def save(self, path: str | os.PathLike[str], *, force: bool = False) -> None:
        """Write the recipe as TOML, with its parameters' present values as their defaults."""
        from labedit.files.atomic import replacing

        written = self._text(Path(path).absolute().parent)
        with replacing(path, force=force) as temporary:
            temporary.write_text(written, encoding="utf-8")

    @property
    def _stack(self) -> Any:
        """The opening stack step, if there is one."""
        return self._resolved[0] if self._resolved and self._resolved[0].op == "stack" else None

    def _with_gamut(self, gamut: str | None) -> "Recipe":
        recipe = copy(self)
        with located("gamut"):
            recipe.gamut = cast(Gamut, GAMUT.parse(gamut or self.gamut))
        return recipe

    def _planned(self, photo: Photo, scale: float = 1) -> Scene:
        with self._located():
            return plan_steps(Scene(photo, scale), self._resolved)

    def _located(self) -> Any:
        return located(self._name) if self._name else nullcontext()

    def _text(self, folder: Path) -> str:
        table = {
            "format": FORMAT,
            "description": self.description or None,
            "gamut": "clip" if self.gamut == "clip" else None,
        }
        head = {key: value for key, value in table.items() if value is not None}
        params = {name: each.table() for name, each in self.params.items()}
        return text.dump(
            _written(head | ({"params": params} if params else {}) | {"step": list(self.steps)}, folder)
        )

    def __eq__(self, other: object) -> bool:
        fields = ("steps", "params", "description", "gamut")
        return isinstance(other, Recipe) and all(
            getattr(self, name) == getattr(other, name) for name in fields
        )

    def __repr__(self) -> str:
        return f"Recipe({list(self.steps)!r})"


def _read(steps: Any) -> tuple[Step, ...]:
    if isinstance(steps, str | os.PathLike | Step):
        raise RecipeError("steps: must be a list; to read a file or a named recipe, call Recipe.load")
    if not isinstance(steps, list | tuple):
        raise RecipeError("step: must be a list of steps; start each with [[step]]")
    if len(steps) > MAX_STEPS:
        raise RecipeError(f"has {len(steps)} steps; the limit is {MAX_STEPS}")
    return tuple(read_steps(steps))


def _written(value: Any, folder: Path) -> Any:
    if isinstance(value, Declared | dict):
        table = value.table() if isinstance(value, Declared) else value
        return {key: _written(item, folder) for key, item in table.items()}
    if isinstance(value, list):
        return [_written(item, folder) for item in value]
    if isinstance(value, Path):  # on Windows there is no relative path to another drive
        path = (Path(os.path.relpath(value, folder)) if value.drive == folder.drive else value).as_posix()
        return path if set(path) & set("./") else f"./{path}"  # or it might be read as a name
    return value


def _preset_table(path: Path) -> dict[str, Any] | None:
    if path.suffix.lower() == ".toml":
        return None
    from labedit.presets import is_preset, listed, read_presets

    if not is_preset(path):
        return None
    looks = read_presets(path)
    choices = f"By name or number: {listed(looks)}" if len(looks) > 1 else "This file holds only one"
    params = {
        "preset": {"default": "newest", "help": choices},
        "space": {"default": "rgb", "help": "The space it was made for; rgb is the photo's own"},
        "opacity": {"default": 1, "min": 0, "max": 1, "help": "How much of the effect to use"},
    }
    step = {"op": "preset", "file": path.absolute()} | {name: f"${name}" for name in params}
    return {"description": looks[0].name if len(looks) == 1 else "", "params": params, "step": [step]}


_chain: ContextVar[tuple[tuple[Path, ...], list[Path]] | None] = ContextVar(
    "recipes being opened", default=None
)


@contextmanager
def _opening(path: Path) -> Iterator[None]:
    """Refuse recipes that use one another in a circle, or without end."""
    chain, opened = _chain.get() or ((), [])
    path = path.resolve()
    opened.append(path)
    if path in chain:
        raise RecipeError(
            f"uses itself ({' > '.join(each.name for each in (*chain, path))}); break the cycle"
        )
    if len(chain) >= MAX_USE_DEPTH or len(opened) > MAX_USES:
        raise RecipeError(f"recipes may use one another {MAX_USES} times, {MAX_USE_DEPTH} deep; flatten them")
    token = _chain.set(((*chain, path), opened))
    try:
        yield
    finally:
        _chain.reset(token)
