"""The process that the plug-in starts. It answers requests on its standard streams until they close."""

import os
import sys
from concurrent.futures import ThreadPoolExecutor, wait
from contextlib import suppress
from functools import partial
from typing import IO, TYPE_CHECKING, Any

import numpy as np

from labedit.color.cie import Array
from labedit.editing import views
from labedit.editing.controls import for_color
from labedit.editing.curves import histogram
from labedit.editing.subjects import with_subject
from labedit.engine.render import Canvas, render_recipe
from labedit.engine.scene import Scene
from labedit.errors import LabeditError
from labedit.gimp import curves, settings
from labedit.gimp.installing import fingerprint
from labedit.gimp.pictures import photo_from_layer, to_layer_samples
from labedit.gimp.plugin.wire import Message, receive, send
from labedit.gimp.previews import picture
from labedit.params.channels import find_channels
from labedit.photo.photo import Photo
from labedit.recipe.recipe import Recipe
from labedit.steps.stack import Stack
from labedit.tools.previews.previewer import Previewer

if TYPE_CHECKING:
    from labedit.editing.bursts import Bench

_PROGRESS_SECONDS = 0.1
_THUMBNAIL_SOURCE = 384


class Session:
    """The layers received so far. Each public method is a request, and gives its answer with any pixels."""

    check = staticmethod(settings.check)
    recipes = staticmethod(settings.recipes)
    describe = staticmethod(settings.describe)
    save = staticmethod(settings.save)
    curve = staticmethod(curves.curve)
    read_curves = staticmethod(curves.read_curves)
    color = staticmethod(for_color)

    def __init__(self) -> None:
        self.progress: float | None = None
        self.clear()

    def clear(self) -> Message:
        self._layers: list[Photo] = []
        self._selection: Previewer | None = None  # as a grey picture, so that it is reduced as the layer is
        self._previewers: dict[str, Previewer] = {}
        self._stacked: tuple[Bench, Photo | None] | None = None
        return {}

    def load(self, data: bytes, **layout: Any) -> Message:
        self._layers.append(photo_from_layer(data, **layout))
        return {}

    def select(self, data: bytes) -> Message:
        self._selection = Previewer(
            Photo(np.frombuffer(data, np.uint8).reshape(*self._layers[0].pixels.shape[:2], 1))
        )
        return {}

    def histograms(self) -> Message:
        weights = self._selection.photo.pixels[..., 0] if self._selection else None
        return {
            name: histogram(Scene(self._layers[0]), find_channels(name), weights) for name in views.CHANNELS
        }

    def preview(
        self,
        look: Message,
        room: list[int],
        centre: list[float] | None = None,
        original: bool = False,
        view: str = "color",
    ) -> tuple[Message, Array]:
        previewer = self._previewer("view").set_view(room, centre)
        selection = self._selection.set_view(room, centre) if self._selection else None
        recipe = self._recipe(look)
        limit = None if look.get("selection") == "subject" else selection
        return views.describe_window(previewer), picture(
            previewer, limit, Recipe() if original else recipe, view
        )

    def sample(self, look: Message, place: list[float]) -> Message:
        """The colour at a place in the preview, before and after."""
        previewer = self._previewer("view")
        (before,) = after = views.lab_at(previewer, Recipe(), [place])
        with suppress(LabeditError):  # the preview says why
            after = views.lab_at(previewer, self._recipe(look), [place])
        share = 1.0
        if self._selection and look.get("selection") != "subject":
            weights = self._selection.canvas.photo.pixels
            share = (
                weights[int(place[1] * (len(weights) - 1)), int(place[0] * (weights.shape[1] - 1)), 0] / 255
            )
        return {
            "before": views.describe_color(before),
            "after": views.describe_color(before + share * (after[0] - before)),
        }

    def thumbnail(self, recipe: str, room: list[int]) -> tuple[Message, Array]:
        if "small" not in self._previewers:
            self._previewers["small"] = self._previewer("whole").proxy(_THUMBNAIL_SOURCE)
        previewer = self._previewers["small"].set_view(room)
        return views.describe_window(previewer), views.to_rgba(
            views.render_view(previewer, Recipe.load(recipe))
        )

    def reasons(self, look: Message) -> Message:
        """As measured at full size, where noise and softness show."""
        return {"reasons": self._previewer("whole").canvas.plan(self._recipe(look)).reasons}

    def apply(self, look: Message) -> tuple[Message, Array]:
        """The answer holds the recipe's text. With a subject, that is in plain numbers, since it cannot hold one."""
        recipe, layer = self._recipe(look), self._layers[0]
        recipe = (
            recipe.measured_on(layer) if self._selection and look.get("selection") == "subject" else recipe
        )
        result = render_recipe(recipe, Canvas(layer), progress=partial(setattr, self, "progress"))
        return {"toml": recipe.to_toml(None)}, to_layer_samples(layer, result)

    def stack(self, **options: Any) -> tuple[Message, Array]:
        from labedit.editing.bursts import Bench

        def report(stage: str, done: int, total: int) -> None:
            self.progress = done / total if stage == "combining" else None  # the last stage

        bench = Bench(step := Stack(crop=False, **options), self._layers, report)
        result = bench.stacked(step, report)
        self._stacked = bench, result.doubt_map
        answer = {
            "notices": result.notices,
            "toml": Recipe([step]).to_toml(),
            "frames": len(bench.placed.layers),
        }
        verdict = {"poor": bench.is_poor(result), "doubt": bool(result.doubt)}
        return answer | verdict, to_layer_samples(self._layers[0], result, with_alpha=True)

    def aligned(self, number: int) -> tuple[Message, Array]:
        assert self._stacked
        name, photo = self._stacked[0].aligned_frame(number)
        return {"name": name}, to_layer_samples(self._layers[0], photo, with_alpha=True)

    def doubt(self) -> tuple[Message, Array]:
        assert self._stacked and self._stacked[1]
        return {}, self._stacked[1].pixels

    def _previewer(self, purpose: str) -> Previewer:
        return self._previewers.setdefault(purpose, Previewer(self._layers[0]))

    def _recipe(self, look: Message) -> Recipe:
        recipe = settings.build_recipe(look)
        if not (self._selection and look.get("selection") == "subject"):
            return recipe
        return with_subject(recipe, self._selection.photo)


def _answer(session: Session, message: Message, data: bytes) -> tuple[Message, Array | None]:
    session.progress = None
    try:
        answer = getattr(session, message.pop("request"))(*([data] if data else []), **message)
    except LabeditError as error:
        answer = {"error": str(error)}
    except MemoryError:
        answer = {"error": "ran out of memory; close other programs, or use fewer or smaller layers"}
    except Exception as error:  # a dialog is the only place where GIMP's user would see it
        answer = {"error": f"labedit failed ({type(error).__name__}: {error}); please report this"}
    return answer if isinstance(answer, tuple) else (answer, None)


def serve(requests: IO[bytes], answers: IO[bytes]) -> None:
    session, pool = Session(), ThreadPoolExecutor(1)
    while True:
        job = pool.submit(_answer, session, *receive(requests))
        while not wait([job], _PROGRESS_SECONDS).done:
            send(answers, {"progress": session.progress})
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
