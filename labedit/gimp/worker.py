"""The process that the plug-in starts. It answers requests on its standard streams until they close."""

import os
import sys
from concurrent.futures import ThreadPoolExecutor, wait
from functools import partial
from typing import IO, Any

import numpy as np

from labedit.color.cie import Array
from labedit.editing.histograms import histograms
from labedit.engine.render import render
from labedit.errors import LabeditError
from labedit.gimp import looks
from labedit.gimp.installing import fingerprint
from labedit.gimp.pictures import photo_from, samples_for
from labedit.gimp.plugin.wire import Message, receive, send
from labedit.gimp.previews import picture
from labedit.photo.photo import Photo
from labedit.recipe.recipe import Recipe
from labedit.steps.stack import Stack
from labedit.tools.previews.previewer import Previewer

_PROGRESS_SECONDS = 0.1


class Session:
    """The layers received so far. Each public method is a request, and gives its answer with any pixels."""

    check = staticmethod(looks.check)
    recipes = staticmethod(looks.recipes)
    describe = staticmethod(looks.describe)
    curve = staticmethod(looks.curve)
    save = staticmethod(looks.save)

    def __init__(self) -> None:
        self.progress: float | None = None
        self._layers: list[Photo] = []
        self._selection: Previewer | None = None  # as a grey picture, so that it is reduced as the layer is
        self._previewer: Previewer | None = None

    def load(self, data: bytes, **layout: Any) -> Message:
        self._layers.append(photo_from(data, **layout))
        return {}

    def select(self, data: bytes) -> Message:
        self._selection = Previewer(
            Photo(np.frombuffer(data, np.uint8).reshape(*self._layers[0].pixels.shape[:2], 1))
        )
        return {}

    def histograms(self) -> Message:
        return histograms(self._layers[0], self._selection.photo.pixels[..., 0] if self._selection else None)

    def preview(
        self, look: Message, room: list[int], centre: list[float] | None = None, original: bool = False
    ) -> tuple[Message, Array]:
        recipe = looks.recipe_of(look)
        self._previewer = (self._previewer or Previewer(self._layers[0])).look(room, centre)
        selection = self._selection.look(room, centre) if self._selection else None
        return picture(self._previewer, selection, Recipe() if original else recipe)

    def apply(self, look: Message) -> tuple[Message, Array]:
        recipe, layer = looks.recipe_of(look), self._layers[0]
        result = render(recipe.plan(layer), gamut=recipe.gamut, progress=partial(setattr, self, "progress"))
        return {}, samples_for(layer, result)

    def stack(self, **options: Any) -> tuple[Message, Array]:
        from labedit.stacking.stacker import stack_frames

        def report(stage: str, done: int, total: int) -> None:
            self.progress = done / total if stage == "combining" else None  # the last stage

        result = stack_frames(Stack(crop=False, **options), self._layers, progress=report)
        return {"notices": result.notices}, samples_for(self._layers[0], result)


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
