"""Live filters on GIMP's layers: adding, changing and finding those of the GEGL operation labedit:live."""

import base64
import json
import zlib
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext, suppress
from typing import Any, NamedTuple

from gi.repository import Gimp

from . import layers
from .origins import Frame, Origin
from .settings import KEYS
from .wire import Message

OPERATION = "labedit:live"
NOT_INSTALLED = "GIMP lacks labedit's GEGL operation; run labedit gimp install, and restart GIMP"
_VERSION = 1


class Contents(NamedTuple):
    """The operation's properties, which GIMP saves in the XCF."""

    program: str
    recipe: str = ""
    settings: str = ""


class StoredFilter(NamedTuple):
    effect: Any  # a Gimp.DrawableFilter
    is_masked: bool
    keeps_mask: bool  # since it cannot be removed and added again as it was


def is_installed(layer: Any) -> bool:
    """Ask GIMP itself, which may have started before the operation was installed."""
    plugin = Gimp.get_plug_in()
    handler = plugin.get_pdb_error_handler()
    plugin.set_pdb_error_handler(Gimp.PDBErrorHandler.PLUGIN)
    try:
        Gimp.DrawableFilter.new(layer, OPERATION, "").delete()
    except TypeError:  # how the bindings say that none was made
        return False
    finally:
        plugin.set_pdb_error_handler(handler)
    return True


def find_obstacle(layer: Any) -> str | None:
    """Return why the layer can take no live filter, in words that follow "because"; or None."""
    if not is_installed(layer):
        return NOT_INSTALLED
    if layer.is_floating_sel():
        return "the layer is floating"
    return "the layer's pixels are locked" if layers.is_locked(layer) else None


def explain_fallback(problem: str) -> str:
    return f"This goes to a new layer. It cannot be a live filter, because {problem}."


def read(effect: Any) -> Contents:
    config = effect.get_config()
    return Contents(*(config.get_property(name) or "" for name in Contents._fields))


def write(effect: Any, contents: Contents, like: Any = None) -> None:
    """Change a filter, which makes no undo step. It keeps its opacity and mode, or takes those of `like`."""
    effect.set_opacity((like or effect).get_opacity())
    effect.set_blend_mode((like or effect).get_blend_mode())
    effect.get_config().set_properties(**contents._asdict())
    effect.update()


def append(layer: Any, name: str, contents: Contents, mask: bytes | None, like: Any = None) -> Any:
    """Put a new filter on top of a layer's others. `mask` is as `Job.filter_mask` gives it."""
    effect = Gimp.DrawableFilter.new(layer, OPERATION, name)
    write(effect, contents, like)
    with nullcontext() if mask is None else _selecting(layer, mask):
        layer.append_filter(effect)
    return effect


def change_in_copy(layer: Any, effect: Any, contents: Contents) -> Any:
    """Put a copy of the layer in its place, with one filter changed, since that can be undone. Return the copy."""
    image, name, tattoo = layer.get_image(), layer.get_name(), layer.get_tattoo()
    with _selecting(layer, b""):  # or GIMP would crop every filter of the copy to the selection
        copy = layer.copy()
        image.insert_layer(copy, layer.get_parent(), image.get_item_position(layer))
    write(copy.get_filters()[layer.get_filters().index(effect)], contents)
    image.remove_layer(layer)
    copy.set_name(name)
    copy.set_tattoo(tattoo)
    image.set_selected_layers([copy])
    return copy


@contextmanager
def as_seen_by(layer: Any, effect: Any) -> Iterator[Any]:
    """Yield the layer with the filters beneath one merged in; for None, with all of them. The image is untouched."""
    effects = layer.get_filters()
    left_out = effects.index(effect) + 1 if effect in effects else 0
    if not any(each.get_visible() for each in effects[left_out:]):
        yield layer
        return
    image = layer.get_image()
    index = list(layers.walk(image.get_layers())).index(layer)
    scratch = image.duplicate()
    try:
        scratch.undo_disable()
        copy = list(layers.walk(scratch.get_layers()))[index]
        for each in copy.get_filters()[:left_out]:
            each.delete()
        copy.merge_filters()
        yield copy
    finally:
        scratch.delete()


def describe(layer: Any, edit: Message, selection: bytes) -> str:
    """Return the property `settings`. `edit` has the procedure, its settings, its recipe and `masked`."""
    packed = base64.b64encode(zlib.compress(selection)).decode() if selection else None
    size = layer.get_width(), layer.get_height()
    return json.dumps({"version": _VERSION, **edit, "size": size, "selection": packed})


def find_origin(layer: Any, procedure: str) -> Origin | None:
    """Return how the topmost visible filter of this procedure was made, or None if there is none."""
    for effect in layer.get_filters():
        if effect.get_visible() and effect.get_operation_name() == OPERATION:
            with suppress(ValueError, RecursionError):
                record = json.loads(read(effect).settings)
                if isinstance(record, dict) and record.get("procedure") == procedure:
                    return _origin_of(record, layer, effect)
    return None


def _origin_of(record: Message, layer: Any, effect: Any) -> Origin:
    subject = f"This layer has the live filter “{effect.get_name()}”"
    if record.get("version") != _VERSION:
        return Origin(f"{subject}, from a newer labedit.")
    stored, recipe = record.get("settings"), record.get("recipe")
    settings = {key: stored.get(key) for key in KEYS[record["procedure"]]} if isinstance(stored, dict) else {}
    if {type(each) for each in settings.values()} != {str} or not isinstance(recipe, str | None):
        return Origin(f"{subject}, whose settings are damaged.")
    bounds = layers.get_bounds(layer)
    is_resized = record.get("size") != list(bounds[2:])
    selection = b"" if is_resized else _unpack(record.get("selection"), bounds[2] * bounds[3])
    is_masked = record.get("masked") is True
    # GIMP adds filters only on top, and does not give out their masks.
    keeps_mask = layer.get_filters()[0] != effect or (is_masked and not selection)
    remarks = [f"{subject}."]
    if recipe:
        remarks.append("Whatever it measures is measured again.")
    if is_resized and recipe:
        remarks.append("The layer's size has changed, so check any places.")
    if record.get("selection") and not selection and settings.get("selection") == "subject":
        remarks.append("Select its subject again.")
    if keeps_mask:
        remarks.append("It keeps its name and its mask.")
    found = StoredFilter(effect, is_masked, keeps_mask)
    return Origin(" ".join(remarks), Frame(layer, bounds), True, settings, recipe, selection, filter=found)


def _unpack(packed: Any, size: int) -> bytes:
    with suppress(TypeError, ValueError, zlib.error):
        weights = zlib.decompressobj().decompress(base64.b64decode(packed), size + 1)
        return weights if len(weights) == size else b""
    return b""


@contextmanager
def _selecting(layer: Any, weights: bytes) -> Iterator[None]:
    """Select weights within a layer, or nothing, and then what was selected before."""
    image = layer.get_image()
    with layers.without_selection(image):
        if weights:
            layers.select_weights(image, weights, layers.get_area(layer))
        yield
        if weights:
            Gimp.Selection.none(image)
