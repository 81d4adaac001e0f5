"""The panels of each kind of preview."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from labedit.color.gamut import gamut_excess
from labedit.color.press import Press
from labedit.color.profiles import Profile
from labedit.engine.crop import Crop
from labedit.engine.render import render_recipe
from labedit.engine.scene import Scene
from labedit.engine.tile import Tile
from labedit.errors import RecipeError, format_option, unknown_name_error
from labedit.files.bands import convert_depth
from labedit.params.declaration import canonical
from labedit.params.kinds import read_number
from labedit.photo.photo import Photo
from labedit.photo.separation import separate
from labedit.recipe.recipe import Recipe
from labedit.steps import Group, Step, Use
from labedit.tools.previews.previewer import Previewer
from labedit.tools.previews.sheet import Panel

_VARIATIONS = 5
_WARNING_LAB = (60, 90, -60)  # magenta, which few photos hold
_UNPRINTABLE = 6  # in Lab; a press profile's tables disagree by half as much
_NOTICEABLE_EXCESS = 0.004  # one 8-bit level


def result_panels(previewer: Previewer, recipes: dict[str, Recipe]) -> list[Panel]:
    """Render each recipe, under its own crop."""
    return [Panel(label, previewer.with_crop(each.crop).on_screen(each)) for label, each in recipes.items()]


def variations(recipe: Recipe, name: str, values: Sequence[Any]) -> dict[str, Recipe]:
    """Return the recipe at each value of one parameter; at even steps over its range if no values are given."""
    key = canonical(name)
    if key not in recipe.params:
        raise unknown_name_error("parameter", name, recipe.params)
    if not values:
        low, high = read_number(recipe.params[key].min), read_number(recipe.params[key].max)
        if low is None or high is None:
            example = format_option("vary", f"{name}=1,2,3")
            raise RecipeError(f"{name} has no min and max; list values, as in {example}")
        values = [float(f"{value:.6g}") for value in np.linspace(low, high, _VARIATIONS)]
    varied = [recipe.with_params(**{key: value}) for value in values]
    return {f"{key} = {each.params[key].default}": each for each in varied}


def step_panels(previewer: Previewer, recipe: Recipe) -> Iterator[Panel]:
    """Yield the picture after each step, followed by that step's mask if it has one."""
    previewer = previewer.with_crop(recipe.crop)
    for number, (*earlier, step) in _step_prefixes(recipe.bound_steps):
        channels = step.table().get("channels", "")
        label = f"{number} {step.op} {channels if isinstance(channels, str) else ' '.join(channels)}"
        yield from result_panels(
            previewer, {label: Recipe([*earlier, step], gamut=recipe.gamut, crop=recipe.crop)}
        )
        if step.mask:
            yield Panel(f"{number} its mask", render_mask(previewer, earlier, step, recipe.crop))


def render_mask(previewer: Previewer, earlier: Sequence[Step], step: Step, crop: Crop | None = None) -> Photo:
    """Render a step's mask: white where it acts. `crop` is its recipe's, within which steps measure."""

    def show_mask(scene: Scene) -> None:
        weights = (step.resolve(scene) or Group([], mask=step.mask)).plan(scene)
        if step.mask and not weights:  # it blends through its mask by itself, as heal does
            weights = step.mask.weights(scene)
        shown = weights or (lambda tile: np.ones_like(tile.alpha))
        scene.add(lambda tile: tile.with_planes("srgb", [shown(tile)] * 3))

    return previewer.diagnostic(Recipe(earlier, crop=crop), show_mask)


def gamut_panel(previewer: Previewer, recipe: Recipe, profile: Profile | None) -> Panel:
    """Render the result in grey, marked where the output's profile cannot hold it."""
    target = profile or previewer.photo.profile

    def outside(tile: Tile) -> list[Any]:
        return [(gamut_excess(target.from_lab(tile.planes())) > _NOTICEABLE_EXCESS).astype(np.float32)]

    def mark(tile: Tile) -> Tile:
        (warn,), lightness = outside(tile), tile.planes()[0]
        planes = [np.where(warn, _WARNING_LAB[0], lightness), warn * _WARNING_LAB[1], warn * _WARNING_LAB[2]]
        return tile.with_planes("lab", planes)

    share = previewer.canvas.plan(recipe).sample(outside).mean()
    marked = previewer.diagnostic(recipe, lambda scene: scene.add(mark))
    return Panel(f"{share:.1%} is outside {target.name}", marked)


def proof_panels(previewer: Previewer, recipe: Recipe, press: Press) -> list[Panel]:
    """Render the result as a press would print it; and in grey, marked where the press cannot reach its colour."""
    result = render_recipe(recipe, previewer.canvas, dtype=np.uint16)
    alpha = None if result.alpha is None else convert_depth(result.alpha, np.dtype(np.uint8))
    proof = Photo(
        press.proof(separate(result, press, result.pixels.dtype, dithers=False)),
        alpha=alpha,
        notices=result.notices,
    )
    wanted = result.lab()
    nearest = replace(press, intent="relative").convert(result.pixels, result.profile, result.pixels.dtype)
    is_outside = np.linalg.norm(press.printed_lab(nearest) - wanted, axis=-1) > _UNPRINTABLE
    marked = proof.with_lab(np.where(is_outside[..., None], _WARNING_LAB, wanted * (1, 0, 0)))
    share = np.average(is_outside, weights=None if alpha is None else alpha + 1e-9)
    return [Panel(f"Printed on {press.name}", proof), Panel(f"{share:.1%} cannot be printed", marked)]


def _step_prefixes(
    steps: Sequence[Step], before: Sequence[Step] = (), prefix: str = ""
) -> Iterator[tuple[str, list[Step]]]:
    """Yield each step's number, and the steps up to and including it. A group's own come first, at full opacity."""
    for number, step in enumerate(steps, 1):
        earlier, label = [*before, *steps[: number - 1]], f"{prefix}{number}."
        if isinstance(step, Group | Use):
            yield from _step_prefixes(step.step, earlier, label)
        yield label, [*earlier, step]
