"""The record of how a result layer was made. It is held in parasites, which GIMP saves in the XCF."""

import json
from contextlib import suppress
from typing import Any, NamedTuple, TypedDict, cast

from gi.repository import Gimp

from .layers import get_area
from .pixels import checksum
from .wire import Message

_RECIPE, _SETTINGS = "labedit-recipe", "labedit-settings"


class Record(TypedDict, total=False):
    """The JSON in the parasite `labedit-settings`. A tattoo is GIMP's lasting identifier of an item."""

    procedure: str
    settings: Message
    pixels: int | None  # the result's checksum
    source: int | None  # a layer's tattoo
    selection: int | None  # a channel's tattoo


class Origin(NamedTuple):
    settings: Message
    source: Any = None  # a layer; None if the change was made in place, or the source has gone
    selection: Any = None  # a channel, or None
    is_painted: bool = False  # whether the result has changed since


def attach(
    layer: Any, toml: str, procedure: str, settings: Message, source: Any = None, selection: Any = None
) -> None:
    record: Record = {"procedure": procedure, "settings": settings, "pixels": source and checksum(layer)}
    record |= {"source": source and source.get_tattoo(), "selection": selection and selection.get_tattoo()}
    flags = Gimp.PARASITE_PERSISTENT | Gimp.PARASITE_UNDOABLE
    for name, text in ((_RECIPE, toml), (_SETTINGS, json.dumps(record))):
        layer.attach_parasite(Gimp.Parasite.new(name, flags, list(text.encode())))


def read_record(layer: Any) -> Record:
    with suppress(ValueError):
        if _SETTINGS in layer.get_parasite_list():
            record = json.loads(bytes(signed & 255 for signed in layer.get_parasite(_SETTINGS).get_data()))
            return cast(Record, record) if isinstance(record, dict) else {}
    return {}


def find_origin(layer: Any, procedure: str) -> Origin | None:
    """Return how the layer was made, or None unless this procedure made it."""
    record, image = read_record(layer), layer.get_image()
    if record.get("procedure") != procedure:
        return None
    source = record["source"] and image.get_layer_by_tattoo(record["source"])
    if not source or source == layer or source.is_group() or get_area(source)[2:] != get_area(layer)[2:]:
        return Origin(record["settings"])
    selection = record["selection"] and image.get_channel_by_tattoo(record["selection"])
    return Origin(record["settings"], source, selection or None, record["pixels"] != checksum(layer))
