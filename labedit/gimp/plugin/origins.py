"""How a result layer was made: recording that in the layer, and checking it before the layer is edited again.

Nothing is kept in the image's coordinates, or outside the layer but for an identifier on its source.
"""

import json
import uuid
import zlib
from itertools import chain
from typing import Any, NamedTuple

from . import layers, parasites, pixels
from .client import Worker
from .layers import Area
from .settings import KEYS
from .wire import Message

_ORIGIN, _SELECTION, _ID = "labedit-origin", "labedit-selection", "labedit-id"
_VERSION = 1


class Frame(NamedTuple):
    """The pixels that an edit is made on."""

    source: Any  # a layer
    area: Area  # within it
    shift: tuple[int, int] = (0, 0)  # from there to the same pixels in the result

    @property
    def result_area(self) -> Area:
        x, y, width, height = self.area
        return x + self.shift[0], y + self.shift[1], width, height


class Origin(NamedTuple):
    remark: str  # for the user
    frame: Frame | None = None  # None if the layer cannot be edited again
    is_certain: bool = False  # that editing it again loses nothing
    settings: Message = {}
    recipe: str | None = None  # its text
    selection: bytes = b""  # a weight for each pixel of the frame
    state: Any = None  # what `state_of` gave when this was checked
    filter: Any = None  # a `live.StoredFilter`, if the edit is a live filter on the layer itself


def record(worker: Worker, result: Any, frame: Frame, edit: Message, selection: bytes) -> bool:
    """Store a result's origin. `edit` has its procedure, settings, recipe and files.

    Return whether the source is partly transparent.
    """
    source = frame.source
    _remove_channel(result)
    if not parasites.read(source, _ID):
        parasites.write(source, _ID, uuid.uuid4().hex.encode())

    def sign(layer: Any, area: Area) -> Message:
        chunks, size = pixels.read_srgb(layer, area), 4 * area[2] * area[3]
        shape = [area[3], area[2]]
        return worker.ask("sign", size=size, chunks=chunks, shape=shape, is_source=layer == source)[0]

    signed = sign(source, frame.area)
    stored = {
        "version": _VERSION,
        **edit,
        **_describe(source, result),
        "source": source.get_tattoo(),
        "source-id": parasites.read(source, _ID).decode(errors="replace"),
        "frame": frame.area,
        "shift": frame.shift,
        "selection": bool(selection),
        "source-signature": signed["signature"],
        "result-signature": sign(result, frame.result_area)["signature"],
    }
    parasites.write(result, _ORIGIN, json.dumps(stored).encode())
    parasites.write(result, _SELECTION, selection and zlib.compress(selection))
    return signed["translucent"]


def forget(copy: Any) -> None:
    """Remove from a new copy of a layer what is true only of the layer itself."""
    for name in (_ORIGIN, _SELECTION, _ID):
        parasites.write(copy, name, None)
    if last := parasites.read_json(copy, parasites.SETTINGS):
        parasites.write(copy, parasites.SETTINGS, json.dumps(last | {"source": None}).encode())


def preserve(layer: Any) -> None:
    """Keep the first release's record of an origin, which a change in place would overwrite."""
    if not parasites.read(layer, _ORIGIN) and (stored := _read(layer)):
        parasites.write(layer, _ORIGIN, json.dumps(stored).encode())


def procedure_of(layer: Any) -> Any:
    """Return the name of the procedure that made a layer from a source, or None."""
    return _read(layer).get("procedure")


def find(worker: Worker, layer: Any, procedure: str) -> Origin | None:
    """Return how the layer was made, or None unless this procedure made it from a source."""
    stored = _read(layer)
    if stored.get("procedure") != procedure:
        return None
    if stored.get("version", _VERSION) != _VERSION:
        return Origin("This layer is a result of a newer labedit.")
    settings, recipe = stored.get("settings"), stored.get("recipe")
    is_text = isinstance(settings, dict) and all(
        isinstance(settings.get(key), str) for key in KEYS[procedure]
    )
    if not is_text or not isinstance(recipe, str | None):
        return Origin("This layer is a result, but its record of how it was made is damaged.")
    if not (source := _find_source(layer, stored)):
        return Origin("This layer is a result, but its source is not in this image.")
    (x, y, width, height), (left, top, *_) = layers.get_area(source), layers.get_area(layer)
    now = _describe(source, layer) | {"shift": [x - left, y - top]}
    now["has-tattoo"] = source.get_tattoo() == stored.get("source")
    selection = parasites.read(layer, _SELECTION)
    if channel := _find_channel(layer, stored):
        corner = (left, top) if now["source-size"] == now["result-size"] else (x, y)
        selection = zlib.compress(pixels.read_selection(channel, (*corner, width, height)), 1)
    chunks = chain(
        *(pixels.read_srgb(each, layers.get_bounds(each)) for each in (source, layer)), [selection]
    )
    size = 4 * (width * height + layer.get_width() * layer.get_height()) + len(selection)
    answer, weights = worker.ask("trace", size=size, chunks=chunks, record=stored, now=now)
    if "refusal" in answer:
        return Origin(answer["refusal"])
    frame = Frame(source, tuple(answer["area"]), tuple(answer["shift"]))
    remark = " ".join(
        [f"This layer was made from “{source.get_name()}”.", *answer["remarks"], *answer["doubts"]]
    )
    settings = {key: answer["settings"][key] for key in KEYS[procedure]}
    state = now["source-size"], now["result-size"], now["pixels"]
    return Origin(remark, frame, not answer["doubts"], settings, recipe, weights, state)


def state_of(source: Any, result: Any) -> Any:
    now = _describe(source, result)
    return now["source-size"], now["result-size"], now["pixels"]


def _describe(source: Any, result: Any) -> Message:
    return {
        "source-size": [source.get_width(), source.get_height()],
        "result-size": [result.get_width(), result.get_height()],
        "pixels": pixels.checksum(result),
        "encoding": pixels.Encoding(result).name,
    }


def _read(layer: Any) -> Message:
    """Return the record of an origin. The first release kept it with the last settings."""
    if stored := parasites.read_json(layer, _ORIGIN):
        return stored
    stored = parasites.read_json(layer, parasites.SETTINGS)
    if not stored.get("source"):
        return {}
    return stored | {"recipe": parasites.read(layer, parasites.RECIPE).decode(errors="replace") or None}


def _find_source(layer: Any, stored: Message) -> Any:
    """Tattoos repeat from one image to another, and identifiers in duplicates; so prefer a layer with both."""
    every = list(layers.walk(layer.get_image().get_layers()))
    position = every.index(layer)
    others = [each for each in every[position + 1 :] + every[:position] if not each.is_group()]
    if "source-id" in stored:
        others = [each for each in others if parasites.read(each, _ID) == str(stored["source-id"]).encode()]
    tattooed = [each for each in others if each.get_tattoo() == stored.get("source")]
    return next(iter(tattooed or (others if "source-id" in stored else [])), None)


def _find_channel(layer: Any, stored: Message) -> Any:
    """Return the hidden channel in which the first release kept a result's selection, or None."""
    tattoo = stored.get("selection")
    if "frame" in stored or not parasites.is_tattoo(tattoo):
        return None
    return layer.get_image().get_channel_by_tattoo(tattoo)


def _remove_channel(layer: Any) -> None:
    """Remove such a channel, unless the user has renamed it or another layer needs it."""
    image, channel = layer.get_image(), _find_channel(layer, _read(layer))
    if channel and channel.get_name().startswith("Selection for "):
        users = [
            each for each in layers.walk(image.get_layers()) if _find_channel(each, _read(each)) == channel
        ]
        if users == [layer]:
            image.remove_channel(channel)
            image.set_selected_layers([layer])
