"""The one previewer, for sheets and editors: a photo under a recipe, fitted to a box or at 100%."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from labedit.color.profiles import SRGB
from labedit.engine.render import render
from labedit.engine.scene import Scene
from labedit.files.options import OutputOptions
from labedit.photo.delivering import delivered
from labedit.photo.photo import Photo
from labedit.photo.reducing import reduced
from labedit.recipe.recipe import Recipe
from labedit.steps import Step

_PLANS = 3


class Previewer:
    def __init__(self, photo: Photo, scale: float = 1) -> None:
        """`scale` is below 1 if the photo was reduced as it was read."""
        self.photo, self.scale = photo, scale
        self.shown = photo  # reduced, unless it is seen at 100%
        self.window = np.s_[0 : photo.height, 0 : photo.width]
        self.dither = False
        self._fitted: tuple[Sequence[int], Photo] | None = None
        self._memory: tuple[Photo, dict[Any, Any]] = photo, {}
        self._plans: dict[tuple[Step, ...], Scene] = {}

    def look(self, room: Sequence[int], center: Sequence[float] | None = None) -> "Previewer":
        """Show all of it within a width and height; or the part round `center`, given from 0 to 1, at 100%."""
        if not center and not (self._fitted and self._fitted[0] == room):
            self._fitted = room, reduced(self.photo, *room)
        self.shown = self._fitted[1] if self._fitted and not center else self.photo
        columns, rows = map(_run, (self.shown.width, self.shown.height), room, center or (0.5, 0.5))
        self.window = rows, columns
        return self

    def small(self, side: int, roughly: bool = True) -> "Previewer":
        """Of a copy that is at most `side` pixels long, for thumbnails."""
        small = reduced(self.photo, side, roughly=roughly)
        return Previewer(small, self.scale * _longer(small) / _longer(self.photo))

    def plan(self, recipe: Recipe) -> Scene:
        """A scene to add to. The last few plans are kept, so that looking around measures nothing."""
        if self._memory[0] is not self.shown:
            self._memory, self._plans = (self.shown, {}), {}
        scene = self._plans.pop(recipe.bound_steps, None) or recipe.plan(
            self.shown, self.scale * _longer(self.shown) / _longer(self.photo), self._memory[1]
        )
        self._plans = dict([*self._plans.items(), (recipe.bound_steps, scene)][-_PLANS:])
        return scene.branch()

    def result(self, recipe: Recipe) -> Photo:
        """What is in view, in the photo's own profile."""
        return render(self.plan(recipe), gamut=recipe.gamut, window=self.window)

    def on_screen(self, recipe: Recipe) -> Photo:
        """The same as a viewer would show it."""
        if not self.dither:
            return for_screen(self.result(recipe))
        fine = render(self.plan(recipe), None, np.uint16, recipe.gamut, self.window)
        fine = fine if fine.profile is SRGB else render(Scene(fine), SRGB, gamut="clip")
        return delivered(fine, SRGB, np.dtype(np.uint8), OutputOptions(dither=True))

    def drawn(self, scene: Scene) -> Photo:
        return render(scene, SRGB, np.uint8, window=self.window)


def for_screen(photo: Photo) -> Photo:
    """As a viewer would show it: 8-bit sRGB."""
    return (
        photo if photo.profile is SRGB and photo.depth == 8 else render(Scene(photo), SRGB, np.uint8, "clip")
    )


def _longer(photo: Photo) -> int:
    return max(photo.width, photo.height)


def _run(size: int, most: int, middle: float) -> slice:
    length = min(size, most)
    start = min(max(round(middle * size - length / 2), 0), size - length)
    return slice(start, start + length)
