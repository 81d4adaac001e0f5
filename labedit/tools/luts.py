"""Exporting a recipe as a 3D look-up table."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from labedit.color.cie import Array
from labedit.color.profiles import SRGB, Profile
from labedit.engine.scene import Need, Scene
from labedit.errors import InputError, RecipeError, error_context, format_option
from labedit.files.atomic import atomic_write
from labedit.files.options import PathLike, output_profile
from labedit.masks import Find, Mask
from labedit.photo.photo import Photo
from labedit.presets import cube, hald
from labedit.presets.transforms import Lut3D
from labedit.recipe.linking import required_models
from labedit.recipe.recipe import Recipe, as_recipe
from labedit.steps import Group, Step, Use
from labedit.steps.functions import FunctionStep

MAX_CUBE_SIZE = 129

_DEFAULT_SIZES = {".cube": (33, 65), ".png": (64, 144)}  # the second where the first is too coarse
_FINE_ENOUGH, _TOO_COARSE = 0.5, 1  # mean delta E 1976


@dataclass(frozen=True)
class Lut:
    table: Array = field(repr=False)  # shaped (blue, green, red, 3), from 0 to 1
    error: float  # against the recipe, as a mean delta E 1976
    notices: tuple[str, ...]


class _Omission(NamedTuple):
    """A step that no LUT can hold."""

    number: str
    op: str
    needs: set[Need]
    decides: bool  # so that `suggest` would write it as plain numbers

    def __str__(self) -> str:
        return f"step {self.number} ({self.op}: needs {' and '.join(sorted(self.needs))})"


def lut(
    recipe: Recipe | PathLike,
    output: PathLike | None = None,
    *,
    size: int | None = None,
    profile: PathLike | Profile | None = None,
    gamut: str | None = None,
    leave_out: bool = False,
    force: bool = False,
) -> Lut:
    """Sample a recipe into a 3D table. `output` is a .cube file to write, or a .png for a Hald CLUT."""
    recipe, suffix = as_recipe(recipe), ".cube" if output is None else Path(output).suffix.lower()
    sizes = _sizes(output, suffix, size)
    space = output_profile(profile) or SRGB
    if space.model != "rgb":
        raise RecipeError(
            f"profile: {space.name} is not RGB; choose srgb, p3, adobe, prophoto or an RGB file"
        )
    trial = Photo(_trial_colors(), space)
    with error_context(recipe.name):
        steps, omissions = _partition(recipe.bound_steps, Photo(trial.pixels[:32, :32], space))
        unfit = [str(each) for each in omissions]
        measures = any(each.decides for each in omissions)
        other_way = "export what suggest makes of it for one photo" if measures else "apply the recipe itself"
        if recipe.crop:
            unfit.append("the crop (it moves pixels)")
        if unfit and not steps:
            raise RecipeError(f"a LUT can hold none of its steps: {', '.join(unfit)}; {other_way}")
        if unfit and not leave_out:
            hint = f"add {format_option('leave_out', True)} to export the rest" + (
                f", or {other_way}" if measures else ""
            )
            raise RecipeError(f"a LUT cannot hold {', '.join(unfit)}; {hint}")
    held = Recipe(steps, gamut=recipe.gamut)
    wanted = held.apply(trial, gamut=gamut).pixels
    for size in sizes:
        table = held.apply(Photo(_nodes(size), space), gamut=gamut).pixels.reshape(size, size, size, 3)
        error = _mean_error(table, trial, wanted)
        if error <= _FINE_ENOUGH:
            break
    if output and suffix == ".png":  # untagged, so that no program converts its numbers
        hald.to_photo(table).save(output, strip=True, force=force)
    elif output:
        text = cube.format_cube(
            table, recipe.description or Path(output).stem, f"Made by labedit for {space.name}"
        )
        with atomic_write(output, force=force) as temporary, temporary.open("wb") as file:
            file.writelines(piece.encode() for piece in text)
    notices = [f"left out {each}" for each in unfit]
    if error > _TOO_COARSE:
        hint = f"raise {format_option('size')} from {size}"
        notices.append(f"{output or 'the table'}: misses the recipe by a mean delta E of {error:.1f}; {hint}")
    return Lut(table, error, tuple(notices))


def _sizes(path: object, suffix: str, size: int | None) -> Sequence[int]:
    if suffix not in _DEFAULT_SIZES:
        raise RecipeError(f"{path}: name a .cube file, or a .png for a Hald CLUT")
    if size is None:
        return _DEFAULT_SIZES[suffix]
    if suffix == ".png" and size not in [level**2 for level in hald.LEVELS]:
        raise RecipeError(f"size: a Hald CLUT's is its level squared, 4 to 256 (64 for level 8), not {size}")
    if suffix == ".cube" and not 2 <= size <= MAX_CUBE_SIZE:
        raise RecipeError(f"size: must be from 2 to {MAX_CUBE_SIZE}, not {size}")
    return [size]


def _partition(steps: Sequence[Step], photo: Photo, prefix: str = "") -> tuple[list[Step], list[_Omission]]:
    """Split steps into those that depend on a pixel's own colour alone, and the others."""
    held, omissions = [], []
    for index, step in enumerate(steps, 1):
        if step.opacity == 0:
            continue
        number, op = f"{prefix}{index}", step.op
        inner_omissions: list[_Omission] = []
        if isinstance(step, Group | Use):
            inner_held, inner_omissions = _partition(step.step, photo, f"{number}.")
            step = Group(inner_held, **step.common_table())
        if step.mask:
            step = step.with_values(mask=_with_fallbacks(step.mask))
        with error_context(f"step {number} ({op})"):
            per_pixel = step.probed() if isinstance(step, FunctionStep) else step
            needs = _needs(per_pixel, photo) if per_pixel else {Need.WHOLE_PICTURE}
        omissions += [_Omission(number, op, needs, step.measures)] if needs else inner_omissions
        if per_pixel and not needs and not (isinstance(step, Group) and not step.step):
            held.append(per_pixel)
    return held, omissions


def _with_fallbacks(value: Any) -> Any:
    """Turn off the model in each mask that has a fallback, since a LUT knows only colours."""
    if isinstance(value, list):
        return [_with_fallbacks(each) for each in value]
    if not isinstance(value, Mask):
        return value
    table = {key: _with_fallbacks(each) for key, each in value.table().items()}
    if isinstance(value, Find) and value.fallback:
        table["models"] = False
    return value.with_values(**table)


def _needs(step: Step, photo: Photo) -> set[Need]:
    if required_models(step):
        return {Need.THINGS}
    if step.measures:
        return {Need.WHOLE_PICTURE}
    scene = Scene(photo)
    try:
        step.add_to(scene)
    except InputError:  # measuring may find nothing in these few colours
        if not scene.needs:
            raise
    return scene.needs


def _nodes(size: int) -> Array:
    """Return a picture of the table's inputs, red changing fastest."""
    axis = np.linspace(0, 1, size, dtype=np.float32)
    blue, green, red = np.meshgrid(axis, axis, axis, indexing="ij", copy=False)
    return np.stack([red, green, blue], axis=-1).reshape(size, -1, 3)


def _trial_colors() -> Array:
    """Return colours between the nodes: many near grey, as a photo's are, which is where Lab recipes are steepest."""
    random = np.random.default_rng(0)
    colors, greys, shares = (random.random((128, 128, bands), np.float32) for bands in (3, 1, 1))
    return greys + shares * (colors - greys)


def _mean_error(table: Array, trial: Photo, wanted: Array) -> float:
    got = trial.profile.to_lab(Lut3D(table)(list(trial.pixels.transpose(2, 0, 1))))
    return float(np.linalg.norm(np.subtract(got, trial.profile.decode(wanted)), axis=0).mean())
