"""The editing session, which serves GIMP and the browser alike."""

from collections.abc import Callable, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Literal

import numpy as np

from labedit.color.cast import estimate_cast
from labedit.color.cie import Array
from labedit.editing import curves, views
from labedit.editing.edits import KeyPath, split_at_step
from labedit.editing.files import FileVersion, PhotoFiles, file_version
from labedit.editing.models import missing_models, without_models
from labedit.editing.subjects import with_subject
from labedit.engine.cache import PhotoCache
from labedit.engine.crop import Crop
from labedit.engine.render import Canvas, render_recipe
from labedit.engine.scene import Scene
from labedit.masks import Object
from labedit.masks.object import picker_of
from labedit.models.catalog import SAM
from labedit.params.channels import Channels
from labedit.photo.photo import Photo
from labedit.recipe.recipe import Recipe, with_cache
from labedit.steps import Group, Stack
from labedit.steps.statistics import proxy_statistics
from labedit.tools.previews import panels
from labedit.tools.previews.previewer import Previewer, for_screen

if TYPE_CHECKING:
    from labedit.color.press import Press
    from labedit.editing.bursts import AlignedBurst
    from labedit.stacking.progress import Progress

SelectionRole = Literal["limit", "subject"]  # it confines the result, or it is what the steps measure

SAMPLE_RADIUS = 2  # a 5 x 5 eyedropper, as `inspect` has
_NO_VIEWPORT = (1, 1)
_THUMBNAIL_PROXY_SIDE = 384
_HISTOGRAM_PROXY_SIDE = 600


class Session:
    """The open photo or stack, with its one cache, the viewport and any selection.

    Call one method at a time. Those that are given a file's path may run beside the others, except `open`.
    """

    def __init__(self, check_result: Callable[[Photo, Photo], None] | None = None) -> None:
        """`check_result(result, original)` may refuse a result that the editor could not store."""
        self.files = PhotoFiles()
        self.burst: AlignedBurst | None = None
        self.selection_role: SelectionRole = "limit"
        self._check_result = check_result
        self._open: Previewer | None = None
        self._selection: Previewer | None = None  # a grey picture, so that it is reduced as the photo is
        self._viewport: tuple[Sequence[int], Sequence[float] | None, Crop | None] = _NO_VIEWPORT, None, None
        self._frames: list[FileVersion | Photo] = []
        self._stack: tuple[Stack, Previewer] | None = None
        self._watched: dict[Path, FileVersion] = {}

    @property
    def photo(self) -> Photo:
        return self._previewer.photo

    @property
    def cache(self) -> PhotoCache:
        return self._previewer.canvas.cache

    @property
    def doubt_map(self) -> Photo | None:
        return getattr(self.photo, "doubt_map", None)  # only a stack has one

    @property
    def subject(self) -> Photo | None:
        """The selection, if it is what the steps measure."""
        return self._selection.photo if self._selection and self.selection_role == "subject" else None

    def open(self, source: Photo | Path) -> None:
        self._show(Previewer(source) if isinstance(source, Photo) else self.files.open(file_version(source)))

    def open_stack(self, step: Stack, frames: Sequence[Photo | Path], progress: "Progress") -> None:
        """Open the result of a stack. The frames are aligned, and combined, only if that has changed."""
        from labedit.editing.bursts import AlignedBurst

        versions = [each if isinstance(each, Photo) else file_version(each) for each in frames]
        if not (self.burst and self.burst.is_aligned_for(step) and versions == self._frames):
            if self.burst:
                self.burst.close()
            self.burst = self._stack = self._open = None
            self.burst = AlignedBurst(step, frames, progress)
            self._frames = versions
        stack = self._stack
        if not stack or stack[0] != step:
            stack = self._stack = step, Previewer(self.burst.combine(step, progress))
        self._show(stack[1])

    def watch(self, path: Path) -> None:
        """Note a file that a recipe reads, such as a reference photo. If it has changed, drop all measurements."""
        version = file_version(path)
        if self._watched.get(path, version) != version:
            self.files = PhotoFiles()
            self._stack = None
        self._watched[path] = version

    def watched_versions(self) -> list[FileVersion]:
        """Return the present version of each file that was watched. That of one that has gone is 0."""
        return [file_version(path) if path.exists() else FileVersion(path, 0) for path in list(self._watched)]

    def prepare(self, path: Path, recipe: Recipe) -> None:
        """Read a photo, reduce it to the viewport and measure it for a recipe, so that it then opens at once."""
        size, center, _ = self._viewport
        recipe = without_models(recipe, {SAM, *missing_models(recipe)})
        with self.files.preparing(file_version(path)) as previewer:
            if previewer and size == _NO_VIEWPORT:
                previewer.proxy(_THUMBNAIL_PROXY_SIDE).canvas.plan(recipe)
            elif previewer:
                crop = recipe.crop and recipe.crop.resolve(previewer.canvas.cache)
                previewer.set_view(size, center, crop).canvas.plan(recipe)

    def select(self, weights: Photo) -> None:
        """Set the selection: an 8-bit grey picture as large as the photo."""
        self._selection = Previewer(weights)

    def set_viewport(
        self, size: Sequence[int], center: Sequence[float] | None = None, crop: Crop | None = None
    ) -> None:
        """Show all of the photo under a crop within a width and height; or the part round `center`, at 100%.

        Every view takes this crop, whatever its recipe's is, so that before and after coincide.
        """
        self._viewport = size, center, crop and crop.resolve(self.cache)
        self._previewer.set_view(*self._viewport)
        if self._selection:
            self._selection.set_view(*self._viewport)

    @property
    def to_original(self) -> Array:
        """The homography from a place in the whole picture on show to one in the original."""
        geometry = self._previewer.canvas.geometry()
        return geometry.matrix if geometry else np.eye(3)

    def picture(self, recipe: Recipe, view: views.View = "color", step: KeyPath = ()) -> views.Picture:
        """Render one view of what is in the viewport. The mask that is shown is that of `step`."""
        previewer, recipe = self._previewer, self._with_subject(recipe)
        if view == "mask":
            return views.to_picture(previewer, self._render_mask(recipe, step))
        if view == "impossible":
            caption, marked = panels.gamut_panel(previewer, recipe, None)
            return views.to_picture(previewer, marked, caption)
        shown = self._render_view(recipe, view)
        if (limit := self._limit()) is not None:
            shown = views.blend(self._render_view(Recipe(), view), shown, limit[previewer.canvas.window])
        if view == "doubt" and self.doubt_map:
            doubt = Previewer(self.doubt_map).set_view(*self._viewport).result(Recipe())
            shown = views.overlay_red(shown, doubt.pixels)
        return views.to_picture(previewer, shown)

    def proof(self, recipe: Recipe, press: "Press", view: views.View) -> views.Picture:
        """Render what is in the viewport as a press would print it, or marked where the press cannot."""
        printed, marked = panels.proof_panels(self._previewer, self._with_subject(recipe), press)
        caption, shown = printed if view == "proof" else marked
        return views.to_picture(self._previewer, shown, caption)

    def tint(self, mask: Object) -> Array:
        """Return RGBA that marks an object in the viewport. Even with no place yet, it embeds the photo for one."""
        picker_of(self.cache)
        return views.tint_layer(panels.render_mask(self._previewer, [], Group([], mask=mask)))

    def mask_tint(self, recipe: Recipe, step: KeyPath) -> Array:
        """Return RGBA that marks where a step acts in the viewport; all clear if it has no mask."""
        mask = self._render_mask(recipe, step)
        return views.tint_layer(mask, is_outlined=False) * np.uint8(bool(split_at_step(recipe, step)[1].mask))

    def thumbnail(self, recipe: Recipe, size: Sequence[int], path: Path | None = None) -> views.Picture:
        """Render a small picture of the open photo, or of a file, ignoring the selection.

        It downloads no model, and seeks an object only in the open photo: in another it would take seconds.
        """
        if path:
            previewer = self.files.proxy(file_version(path))
        else:
            previewer = Previewer(*self.cache.proxy(_THUMBNAIL_PROXY_SIDE), self.cache)
        skipped = missing_models(recipe)
        if not self._is_open(previewer.canvas.cache):
            skipped.add(SAM)
        recipe = without_models(recipe, skipped)
        try:
            return views.to_picture(previewer, previewer.set_view(size, crop=recipe.crop).on_screen(recipe))
        finally:
            self._trim_unless_open(previewer.canvas.cache)

    def sample(self, recipe: Recipe, places: Sequence[Sequence[float]]) -> list[Array]:
        """Return the mean Lab of the pixels shown round each place, after the recipe."""
        canvas = self._previewer.canvas
        colors = canvas.plan(self._with_subject(recipe)).colors_at(places, SAMPLE_RADIUS)
        if (limit := self._limit()) is None:
            return colors
        originals = canvas.plan(Recipe()).colors_at(places, SAMPLE_RADIUS)
        height, width, _ = limit.shape
        weights = [limit[int(y * (height - 1)), int(x * (width - 1)), 0] / 255 for x, y in places]
        return [old + (new - old) * each for old, new, each in zip(originals, colors, weights, strict=True)]

    def near_greys(self, recipe: Recipe) -> Array:
        """Return what grey seems to look like at a few lightnesses, as rows of Lab, after the recipe."""
        stats = proxy_statistics(self._previewer.canvas.plan(self._with_subject(recipe)))
        return estimate_cast(stats.lab.reshape(3, -1).astype(float), stats.weights.ravel() + 1e-30)

    def histogram(self, recipe: Recipe, channels: Channels) -> curves.Histograms:
        """Count the selected pixels after a recipe."""
        if self._selection or not recipe.bound_steps:
            weights = self._selection.photo.pixels[..., 0] if self._selection else None
            return curves.histogram(self._plan_original(recipe), channels, weights)
        canvas = self._previewer.canvas
        if canvas.photo is self.photo:  # a proxy shows the same, and is quick
            canvas = self._previewer.proxy(_HISTOGRAM_PROXY_SIDE, roughly=False).canvas
        return curves.histogram(canvas.plan(recipe), channels)

    def reasons(self, recipe: Recipe) -> list[str]:
        """Return the reasons for what a recipe decides at full size, where noise and softness show; then any advice."""
        scene = self._plan_original(recipe)
        return [*scene.reasons, *scene.advice]

    def measure(self, recipe: Recipe, path: Path | None = None) -> Recipe:
        """Return a recipe of plain numbers that gives the same result for the open photo, or for a file."""
        if not path:
            return with_cache(self._with_subject(recipe), self.cache).measured_on(self.photo)
        cache = self.files.cache(file_version(path))
        try:
            return with_cache(recipe, cache).measured_on(cache.load_original())
        finally:
            self._trim_unless_open(cache)

    def render(self, recipe: Recipe, progress: Callable[[float], None] | None = None) -> Photo:
        """Render the whole photo. A selection that limits the result is left for the editor to apply."""
        canvas = Canvas(self.photo, cache=self.cache)
        return render_recipe(self._with_subject(recipe), canvas, progress=progress)

    @property
    def _previewer(self) -> Previewer:
        assert self._open, "no photo is open"
        return self._open

    def _show(self, previewer: Previewer) -> None:
        previous, self._open = self._open, previewer
        if previous and previous is not previewer:
            self._trim_unless_open(previous.canvas.cache)

    def _is_open(self, cache: PhotoCache) -> bool:
        opened = self._open
        return opened is not None and cache is opened.canvas.cache

    def _trim_unless_open(self, cache: PhotoCache) -> None:
        if not self._is_open(cache):
            cache.release()

    def _with_subject(self, recipe: Recipe) -> Recipe:
        return with_subject(recipe, self.subject) if self.subject else recipe

    def _limit(self) -> Array | None:
        """Return the selection's weights at the size that is shown, if it confines the result."""
        return self._selection.canvas.photo.pixels if self._selection and not self.subject else None

    def _plan_original(self, recipe: Recipe) -> Scene:
        return Canvas(self.photo, cache=self.cache).plan(self._with_subject(recipe))

    def _render_mask(self, recipe: Recipe, step: KeyPath) -> Photo:
        return panels.render_mask(self._previewer, *split_at_step(recipe, step), recipe.crop)

    def _render_view(self, recipe: Recipe, view: views.View) -> Photo:
        if view in views.CHANNELS:
            return views.render_channel(self._previewer, recipe, view)
        result = self._previewer.result(recipe)
        if self._check_result:
            self._check_result(result, self.photo)
        return for_screen(result)
