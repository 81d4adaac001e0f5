"""The panels of each kind of preview."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from labedit.color.gamut import Gamut, excess
from labedit.color.profiles import SRGB, Profile
from labedit.engine.render import render
from labedit.engine.scene import Scene
from labedit.engine.tile import Tile
from labedit.errors import RecipeError, unknown
from labedit.files.photo import Photo
from labedit.files.reading import picture_size, read
from labedit.files.reducing import reduced
from labedit.params.declaration import canonical
from labedit.params.kinds import read_number
from labedit.preview.sheet import Panel
from labedit.recipe.library import named_recipes
from labedit.recipe.recipe import Recipe
from labedit.steps import Group, Use
from labedit.steps.base import Step, plan_steps
from labedit.threads import in_parallel

_VARIATIONS = 5
_WARNING_LAB = (60, 90, -60)  # magenta, which few photos hold
_NOTICEABLE_EXCESS = 0.004  # one 8-bit level


@dataclass(frozen=True)
class Previewer:
    photo: Photo  # reduced, unless only a window is shown
    scale: float
    window: tuple[slice, slice] = (slice(None), slice(None))

    @classmethod
    def of(cls, path: str | Path, size: int, max_pixels: int | None = None) -> "Previewer":
        small = reduced(read(path, at_least=size, max_pixels=max_pixels), size)
        longest = max(small.width, small.height)
        return cls(small, 1 if longest < size else longest / max(picture_size(path)))

    @classmethod
    def zoomed(
        cls, path: str | Path, size: int, center: Sequence[float], max_pixels: int | None = None
    ) -> "Previewer":
        """A square at 100%, about a place given as shares of the width and height."""
        photo = read(path, max_pixels=max_pixels)
        left, top = (
            max(0, min(round(share * side - size / 2), side - size))
            for share, side in zip(center, (photo.width, photo.height), strict=True)
        )
        return cls(photo, 1, (slice(top, top + size), slice(left, left + size)))

    def before(self) -> Panel:
        return self._panel("Before", Scene(self.photo))

    def after(self, label: str, recipe: Recipe) -> Panel:
        return self._panel(label, recipe._planned(self.photo, self.scale), recipe.gamut)

    def variations(self, recipe: Recipe, name: str, values: Sequence[Any]) -> list[Panel]:
        """The recipe at each value of one parameter; at even steps over its range if no values are given."""
        key = canonical(name)
        if key not in recipe.params:
            raise unknown("parameter", name, recipe.params)
        if not values:
            low, high = read_number(recipe.params[key].min), read_number(recipe.params[key].max)
            if low is None or high is None:
                raise RecipeError(
                    f"--vary {name}: it has no min and max; list values, as in --vary {name}=1,2,3"
                )
            values = [float(f"{value:.6g}") for value in np.linspace(low, high, _VARIATIONS)]
        varied = [recipe.with_params(**{key: value}) for value in values]
        return in_parallel(lambda each: self.after(f"{key} = {each.params[key].default}", each), varied)

    def every_recipe(self) -> list[Panel]:
        recipes = {name: Recipe.load(path) for name, path in named_recipes().items()}
        return in_parallel(
            lambda name: self.after(name, recipes[name]),
            [name for name in recipes if not recipes[name]._stack],
        )

    def steps(self, recipe: Recipe) -> list[Panel]:
        """The picture after each step, followed by that step's mask if it has one."""
        panels = []
        for number, steps in _stages(recipe._resolved):
            channels = steps[-1].table().get("channels", "")
            label = f"{number} {steps[-1].op} {channels if isinstance(channels, str) else ' '.join(channels)}"
            panels.append(self._panel(label, plan_steps(Scene(self.photo, self.scale), steps), recipe.gamut))
            if steps[-1].mask:
                panels.append(self._panel(f"{number} its mask", self._last_mask(steps)))
        return panels

    def _last_mask(self, steps: Sequence[Step]) -> Scene:
        scene = plan_steps(Scene(self.photo, self.scale), steps[:-1])
        if weights := steps[-1].plan(scene):
            scene.add(lambda tile: tile.with_planes("srgb", [weights(tile)] * 3))
        return scene

    def out_of_gamut(self, recipe: Recipe, profile: Profile | None) -> Panel:
        """The result in grey, marked where the output's profile cannot hold it."""
        scene, target = recipe._planned(self.photo, self.scale), (profile or self.photo.profile)

        def outside(tile: Tile) -> list[Any]:
            return [(excess(target.from_lab(tile.planes())) > _NOTICEABLE_EXCESS).astype(np.float32)]

        def marked(tile: Tile) -> Tile:
            (warn,), lightness = outside(tile), tile.planes()[0]
            return tile.with_planes(
                "lab",
                [np.where(warn, _WARNING_LAB[0], lightness), warn * _WARNING_LAB[1], warn * _WARNING_LAB[2]],
            )

        share = scene.sample(outside).mean()
        scene.add(marked)
        return self._panel(f"{share:.1%} is outside {target.name}", scene)

    def _panel(self, label: str, scene: Scene, gamut: Gamut = "fit") -> Panel:
        shown = render(scene, SRGB, np.uint8, gamut)
        alpha = None if shown.alpha is None else shown.alpha[self.window].copy()
        return Panel(label, Photo(shown.pixels[self.window].copy(), alpha=alpha))


def _stages(
    steps: Sequence[Step], before: Sequence[Step] = (), prefix: str = ""
) -> Iterator[tuple[str, list[Step]]]:
    """Each step's number, and the steps that lead up to and end with it. A group's own come first, at full opacity."""
    for number, step in enumerate(steps, 1):
        earlier, label = [*before, *steps[: number - 1]], f"{prefix}{number}."
        if isinstance(step, Group | Use):
            yield from _stages(step.step, earlier, label)
        yield label, [*earlier, step]
