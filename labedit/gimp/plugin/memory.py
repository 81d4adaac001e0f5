"""What a result layer remembers, in parasites that are saved with the XCF."""

import json
from contextlib import suppress
from typing import Any, NamedTuple

from gi.repository import Gimp

from . import layers
from .wire import Message

RECIPE, SETTINGS = "labedit-recipe", "labedit-settings"


class Earlier(NamedTuple):
    """How a layer was made."""

    settings: Message
    source: Any  # None if it was changed in place, or its source has gone
    selection: Any  # a channel, or None
    is_painted: bool


def remember(
    layer: Any, toml: str, procedure: str, settings: Message, source: Any = None, selection: Any = None
) -> None:
    record = {"procedure": procedure, "settings": settings, "pixels": source and layers.fingerprint(layer)}
    record |= {"source": source and source.get_tattoo(), "selection": selection and selection.get_tattoo()}
    for name, text in ((RECIPE, toml), (SETTINGS, json.dumps(record))):
        flags = Gimp.PARASITE_PERSISTENT | Gimp.PARASITE_UNDOABLE
        layer.attach_parasite(Gimp.Parasite.new(name, flags, list(text.encode())))


def record_of(layer: Any) -> Message:
    with suppress(ValueError):
        if SETTINGS in layer.get_parasite_list():
            record = json.loads(bytes(each & 255 for each in layer.get_parasite(SETTINGS).get_data()))
            return record if isinstance(record, dict) else {}
    return {}


def recall(layer: Any, procedure: str) -> Earlier | None:
    record, image = record_of(layer), layer.get_image()
    if record.get("procedure") != procedure:
        return None
    source = record["source"] and image.get_layer_by_tattoo(record["source"])
    if (
        not source
        or source == layer
        or source.is_group()
        or layers.area_of(source)[2:] != layers.area_of(layer)[2:]
    ):
        return Earlier(record["settings"], None, None, False)
    selection = record["selection"] and image.get_channel_by_tattoo(record["selection"])
    return Earlier(
        record["settings"], source, selection or None, record["pixels"] != layers.fingerprint(layer)
    )
