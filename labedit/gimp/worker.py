"""The process that the plug-in starts. It answers requests on its standard streams until they close."""

import os
import sys
from concurrent.futures import ThreadPoolExecutor, wait
from contextlib import suppress
from typing import IO, Any

import numpy as np

from labedit.color.cie import Array
from labedit.editing import views
from labedit.editing.controls import for_color
from labedit.editing.models import missing_models
from labedit.editing.session import Session
from labedit.editing.subjects import with_subject
from labedit.errors import LabeditError
from labedit.gimp import curves, models, origins, selections, settings, stored_recipes
from labedit.gimp.installer import fingerprint
from labedit.gimp.pictures import blend_by_selection, check_fits, photo_from_layer, to_layer_samples
from labedit.gimp.plugin.wire import Message, receive, send
from labedit.models.catalog import DINOV2, MODELS, SAM, Model
from labedit.models.download import fetch
from labedit.params.channels import find_channels
from labedit.photo.photo import Photo
from labedit.recipe.linking import optional_models, required_models
from labedit.recipe.recipe import Recipe
from labedit.steps.failures import describe_failure
from labedit.steps.stack import Stack
from labedit.tools.previews.previewer import Previewer

_PROGRESS_SECONDS = 0.1


class Requests:
    """The plug-in's requests, as calls on an editing session. Each public method gives an answer, with any pixels.

    Arguments are named as on the wire: `look` is a procedure's settings, and `room` is the viewport's size.
    """

    check = staticmethod(settings.check)
    recipes = staticmethod(settings.recipes)
    describe = staticmethod(settings.describe)
    save = staticmethod(settings.save)
    curve = staticmethod(curves.curve)
    read_curves = staticmethod(curves.read_curves)
    color = staticmethod(for_color)
    sign = staticmethod(origins.sign)
    trace = staticmethod(origins.trace)
    to_store = staticmethod(stored_recipes.to_store)
    has_newer = staticmethod(stored_recipes.has_newer)

    def __init__(self) -> None:
        self.progress: float | None = None
        self.downloading: Model | None = None
        self.clear()

    def clear(self) -> Message:
        self._layers: list[Photo] = []
        self._session = Session(check_fits)
        self._weights: Array | None = None  # of the selection
        return {}

    def load(self, data: bytes, **layout: Any) -> Message:
        self._layers.append(photo_from_layer(data, **layout))
        if len(self._layers) == 1:
            self._session.open(self._layers[0])
        return {}

    def select(self, data: bytes) -> Message:
        layer = self._layers[0]
        self._weights = np.frombuffer(data, np.uint8).reshape(layer.height, layer.width, 1)
        self._session.select(Photo(self._weights))
        return {}

    def histograms(self) -> Message:
        return {name: self._session.histogram(Recipe(), find_channels(name)) for name in views.CHANNELS}

    def preview(
        self,
        look: Message,
        room: list[int],
        centre: list[float] | None = None,
        original: bool = False,
        view: views.View = "color",
    ) -> tuple[Message, Array]:
        """Render a view of the layer. The mask is that of the first step."""
        self._session.set_viewport(room, centre)
        recipe = self._apply_settings(look)
        wanted = optional_models(recipe.bound_steps)
        if any(control.get("isObject") for control in settings.controls_of(recipe)):
            wanted.add(SAM)
        recipe = Recipe() if original else recipe
        picture = self._session.picture(recipe, view, ["step", 0] if recipe.bound_steps else [])
        return {**picture.window, "models": models.offers(wanted)}, picture.rgba

    def preview_found(
        self, look: Message, room: list[int], centre: list[float] | None, original: bool, view: str
    ) -> tuple[Message, Array]:
        """Render the layer with a tint on what `labedit-select` would select; or that as a mask."""
        self._session.set_viewport(room, centre)
        return selections.preview(self._session, look, "original" if original else view)

    def gives_same(self, look: Message) -> Message:
        """Say whether a stored `text` of measured numbers gives what the named recipe gives today."""
        with suppress(LabeditError):
            stored, named = (
                self.preview(each, [256, 256])[1].astype(int)
                for each in (look | {"parameters": ""}, look | {"text": None})
            )
            return {"same": bool(np.abs(stored - named).max() <= 1)}
        return {"same": False}

    def sample(self, look: Message, place: list[float]) -> Message:
        """Return the colour at a place in the preview, before and after."""
        before = after = self._session.sample(Recipe(), [place])[0]
        with suppress(LabeditError):  # the preview says why
            after = self._session.sample(self._apply_settings(look), [place])[0]
        return {"before": views.describe_color(before), "after": views.describe_color(after)}

    def thumbnail(self, recipe: str, room: list[int]) -> tuple[Message, Array]:
        picture = self._session.thumbnail(Recipe.load(recipe).with_crop(None), room)
        return dict(picture.window), picture.rgba

    def reasons(self, look: Message) -> Message:
        return {"reasons": self._session.reasons(self._apply_settings(look))}

    def apply(self, look: Message, blends: bool = False) -> tuple[Message, Array]:
        """Render the layer, and give the recipe's text. Text cannot hold a subject, so it has the numbers instead.

        With `blends`, a selection that limits the result is applied here, and not left to GIMP.
        """
        self._fetch(required_models(settings.build_recipe(look).bound_steps))
        recipe = self._apply_settings(look)
        result = self._session.render(recipe, self._set_progress)
        stored = self._session.measure(recipe) if self._session.subject else recipe
        if blends and self._weights is not None and not self._session.subject:
            result = blend_by_selection(self._layers[0], result, self._weights)
        return {"toml": stored.to_toml(None)}, to_layer_samples(self._layers[0], result)

    def compile_live(self, look: Message, downloads: bool = False) -> Message:
        """Return a live filter's program and its recipe as measured; or the `problem` that rules one out."""
        from labedit.gimp.live.compiling import NotLiveError, compile_live

        if downloads:
            self._fetch(required_models(settings.build_recipe(look).bound_steps))
        recipe, session = self._apply_settings(look), self._session
        if session.subject:
            recipe = with_subject(recipe, session.subject)
        if session.photo.pixels.shape[2] == 1:  # this refuses a recipe that adds colour
            check_fits(Previewer(*session.cache.proxy(256), session.cache).result(recipe), session.photo)
        try:
            program = compile_live(recipe, session.photo, session.cache)
        except NotLiveError as problem:
            return {"problem": str(problem)}
        return {"program": program.text, "toml": program.recipe.to_toml(None)}

    def find(self, look: Message) -> tuple[Message, Array]:
        """Return the weights of a thing, at full size."""
        mask = selections.mask_of(look, needs_place=True)
        self._fetch(required_models(mask))
        return selections.weights_of(self._session, mask)

    def heal(self) -> tuple[Message, Array]:
        assert self._weights is not None
        result = selections.heal(self._session, self._weights, self._set_progress)
        return {"notices": result.notices}, to_layer_samples(self._layers[0], result)

    def download(self, name: str) -> Message:
        self._fetch({model for model in MODELS if model.name == name})
        return {}

    def stack(self, **options: Any) -> tuple[Message, Array]:
        def report(stage: str, done: int, total: int) -> None:
            self.progress = done / total if stage == "combining" else None  # the last stage

        step = Stack(crop=False, **options)
        self._session.open_stack(step, self._layers, report)
        burst = self._session.burst
        result: Any = self._session.photo
        assert burst
        answer = {
            "notices": result.notices,
            "toml": Recipe([step]).to_toml(),
            "frames": len(burst.registration.layers),
            "poor": burst.is_poor(result),
            "doubt": bool(result.doubt),
        }
        return answer, to_layer_samples(self._layers[0], result, with_alpha=True)

    def stack_models(self, fill: bool) -> Message:
        """Offer the model with which a fill finds people who never moved."""
        return {"models": models.offers({DINOV2} if fill else set())}

    def aligned(self, number: int) -> tuple[Message, Array]:
        assert self._session.burst
        name, photo = self._session.burst.aligned_frame(number)
        return {"name": name}, to_layer_samples(self._layers[0], photo, with_alpha=True)

    def doubt(self) -> tuple[Message, Array]:
        assert self._session.doubt_map
        return {}, self._session.doubt_map.pixels

    def _fetch(self, needed: set[Model]) -> None:
        try:
            for self.downloading in needed:
                fetch(self.downloading)
        finally:
            self.downloading = None

    def _set_progress(self, share: float) -> None:
        self.progress = share

    def _apply_settings(self, look: Message) -> Recipe:
        """Tell the session what the selection is for, and return the recipe. It must need no download."""
        self._session.selection_role = look.get("selection", "limit")
        recipe = settings.build_recipe(look)
        if missing := missing_models(recipe):
            raise models.MissingModelsError(missing)
        return recipe


def _answer(handlers: Requests, message: Message, data: bytes) -> tuple[Message, Array | None]:
    handlers.progress = None
    try:
        handler = getattr(handlers, message.pop("request"))
        answer = handler(data, **message) if data else handler(**message)
    except models.MissingModelsError as error:
        answer = {"error": str(error), "models": error.offers}
    except LabeditError as error:
        answer = {"error": str(error)}
    except MemoryError:
        answer = {"error": "ran out of memory; close other programs, or use fewer or smaller layers"}
    except Exception as error:  # a dialog is the only place where GIMP's user would see it
        answer = {"error": describe_failure(error)}
    return answer if isinstance(answer, tuple) else (answer, None)


def serve(requests: IO[bytes], answers: IO[bytes]) -> None:
    handlers, pool = Requests(), ThreadPoolExecutor(1)
    while True:
        job = pool.submit(_answer, handlers, *receive(requests))
        while not wait([job], _PROGRESS_SECONDS).done:
            model = handlers.downloading
            send(answers, {"progress": models.share_downloaded(model) if model else handlers.progress})
        answer, pixels = job.result()
        if pixels is None:
            send(answers, answer)
        else:
            send(answers, answer, pixels.nbytes, [pixels.data])


def main(plugin_fingerprint: str) -> None:
    if plugin_fingerprint != fingerprint():
        sys.exit("the plug-in is from another version of labedit")
    answers = os.fdopen(os.dup(sys.stdout.fileno()), "wb")
    os.dup2(sys.stderr.fileno(), sys.stdout.fileno())  # a stray print must not land among the pixels
    try:
        serve(sys.stdin.buffer, answers)
    except (EOFError, OSError):
        os._exit(0)  # the plug-in has gone, or was cancelled: no one waits for work under way
