"""The previewer, for sheets and editors: a photo under a recipe, fitted to a viewport or at 100%."""

from collections.abc import Callable, Sequence
from copy import copy

import numpy as np

from labedit.color.profiles import SRGB
from labedit.engine.cache import PhotoCache
from labedit.engine.crop import Crop
from labedit.engine.render import Canvas, render, render_recipe
from labedit.engine.scene import Scene
from labedit.files.options import OutputOptions
from labedit.photo.downsampling import downsample
from labedit.photo.export import prepare_export
from labedit.photo.photo import Photo
from labedit.photo.raster import longer_side
from labedit.recipe.recipe import Recipe


class Previewer:
    """A view of one photo. Steps measure the original through `cache`, whatever size is shown."""

    def __init__(self, photo: Photo, scale: float = 1, cache: PhotoCache | None = None) -> None:
        """`scale` is below 1 if `photo` is itself a proxy; `cache` then leads to its original."""
        self.photo, self.scale = photo, scale
        self.canvas = self._unreduced = Canvas(photo, scale, cache)  # what is shown
        self.dither = False
        self._fitted: tuple[tuple[int, ...], Canvas] | None = None  # the box that it was reduced to fit
        self._view: tuple[Sequence[int], Sequence[float] | None] | None = None

    def set_view(
        self, viewport: Sequence[int], center: Sequence[float] | None = None, crop: Crop | None = None
    ) -> "Previewer":
        """Show all of the picture within a width and height; or the part round `center`, at 100%.

        The picture is the photo under this crop, whatever a recipe's is. `center` is a place in the original.
        """
        self._view, self._unreduced.crop = (viewport, center), crop or Crop()
        geometry = self._unreduced.geometry()
        if center:
            self.canvas = self._unreduced
        else:
            box = tuple(viewport)
            if geometry:
                scale = min(*np.divide(viewport, geometry.size), 1)
                box = tuple(max(int(side * scale), 1) for side in geometry.original_size)
            if not self._fitted or self._fitted[0] != box:
                self._fitted = box, self._canvas_of(downsample(self.photo, *box))
            self.canvas = self._fitted[1]
            self.canvas.crop = self._unreduced.crop
        x, y = geometry.from_original(center) if center and geometry else center or (0.5, 0.5)
        width, height = self.canvas.size
        self.canvas.window = _span(height, viewport[1], y), _span(width, viewport[0], x)
        return self

    def with_crop(self, crop: Crop | None) -> "Previewer":
        """Return a previewer of the same view under another crop. This one stays as it is."""
        if not self._view or self.canvas.crop == (crop or Crop()):
            return self
        other = copy(self)
        other._unreduced, other._fitted = Canvas(self.photo, self.scale, self.canvas.cache), None
        return other.set_view(*self._view, crop)

    def proxy(self, side: int, roughly: bool = True) -> "Previewer":
        """Return a previewer, for thumbnails, of a copy that is at most `side` pixels long. It shares the cache."""
        small = self._canvas_of(downsample(self.photo, side, roughly=roughly))
        return Previewer(small.photo, small.scale, small.cache)

    def result(self, recipe: Recipe) -> Photo:
        """Render what is in view, in the photo's own profile."""
        return render_recipe(recipe, self.canvas)

    def on_screen(self, recipe: Recipe) -> Photo:
        """Render what is in view as a viewer would show the exported file."""
        if not self.dither:
            return for_screen(self.result(recipe))
        fine = render_recipe(recipe, self.canvas, dtype=np.uint16)
        fine = fine if fine.profile is SRGB else render(Scene(fine), SRGB, gamut="clip")
        return prepare_export(fine, SRGB, np.dtype(np.uint8), OutputOptions(dither=True))

    def diagnostic(self, recipe: Recipe, display: Callable[[Scene], None]) -> Photo:
        """Render what is in view as 8-bit sRGB, after `display` has added stages that show a channel or a mask."""
        return render_recipe(recipe.with_gamut("fit"), self.canvas, SRGB, np.uint8, display=display)

    def _canvas_of(self, proxy: Photo) -> Canvas:
        scale = self.scale * (longer_side(proxy) / longer_side(self.photo))
        return Canvas(proxy, scale, self._unreduced.cache)


def for_screen(photo: Photo) -> Photo:
    """Convert a photo to 8-bit sRGB, as a viewer would."""
    if photo.profile is SRGB and photo.depth == 8:
        return photo
    return render(Scene(photo), SRGB, np.uint8, "clip")


def _span(size: int, longest: int, middle: float) -> slice:
    length = min(size, longest)
    start = min(max(round(middle * size - length / 2), 0), size - length)
    return slice(start, start + length)
