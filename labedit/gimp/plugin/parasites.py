"""Reading and writing parasites, the data that GIMP keeps with a layer, copies with it and saves in the XCF."""

import json
from contextlib import suppress
from typing import Any

from gi.repository import Gimp

from .settings import STACK_LAYERS
from .wire import Message

RECIPE, SETTINGS = "labedit-recipe", "labedit-settings"  # of the last procedure that changed the layer
_STACK = "labedit-stack"  # on a stack, and on whatever is made from one


def read(layer: Any, name: str) -> bytes:
    if name not in layer.get_parasite_list():
        return b""
    return bytes(signed & 255 for signed in layer.get_parasite(name).get_data())


def read_json(layer: Any, name: str) -> Message:
    with suppress(ValueError, RecursionError):
        if isinstance(record := json.loads(read(layer, name)), dict):
            return record
    return {}


def write(layer: Any, name: str, data: bytes | None) -> None:
    """Attach a parasite; or, for no data, remove it."""
    if data:
        flags = Gimp.PARASITE_PERSISTENT | Gimp.PARASITE_UNDOABLE
        try:
            parasite = Gimp.Parasite.new(name, flags, memoryview(data).cast("b").tolist())
        except OverflowError:  # the bindings take C's char, which on some processors has no sign
            parasite = Gimp.Parasite.new(name, flags, list(data))
        layer.attach_parasite(parasite)
    elif name in layer.get_parasite_list():
        layer.detach_parasite(name)


def attach(layer: Any, toml: str, procedure: str, settings: Message, **more: Any) -> None:
    """Note the recipe and the settings that have just been run on a layer."""
    if procedure == STACK_LAYERS or is_stack(layer):
        write(layer, _STACK, b"1")
    record = {"procedure": procedure, "settings": settings, "pixels": None, "source": None, "selection": None}
    write(layer, RECIPE, toml.encode())
    write(layer, SETTINGS, json.dumps(record | more).encode())


def is_stack(layer: Any) -> bool:
    """Return whether a layer is a stack, or was made from one."""
    seen = []
    while layer and layer not in seen:  # the first release left only a chain of tattoos
        seen.append(layer)
        record = read_json(layer, SETTINGS)
        if record.get("procedure") == STACK_LAYERS or read(layer, _STACK):
            return True
        layer = is_tattoo(record.get("source")) and layer.get_image().get_layer_by_tattoo(record["source"])
    return False


def is_tattoo(value: Any) -> bool:
    """Return whether a stored value can be a tattoo, GIMP's number for an item within one image."""
    return isinstance(value, int) and 0 < value < 2**32
