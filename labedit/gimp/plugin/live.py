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
    keeps_mask: bool  # whatever is selected, since the canvas could not show it with another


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


def replace(layer: Any, old: Any, name: str, contents: Contents, mask: bytes | None) -> None:
    """Put a new filter in an old one's place, in a way that can be undone. `can_replace` must hold."""
    *above, _ = replaced = _from_the_top(layer, old)
    append(layer, name, contents, mask, like=old)
    for each in reversed(above):
        copy = append(layer, each.get_name(), read(each), _known_mask(layer, each), like=each)
        copy.set_visible(each.get_visible())
    for each in replaced:
        each.delete()


def can_replace(layer: Any, effect: Any, has_new_mask: bool) -> bool:
    """GIMP adds filters only on top, and gives out no masks. So those above must be added again from our records."""
    effects = _from_the_top(layer, effect)
    return all(_known_mask(layer, each) is not None for each in (effects[:-1] if has_new_mask else effects))


def _from_the_top(layer: Any, last: Any) -> list[Any]:
    effects = layer.get_filters()
    return effects[: effects.index(last) + 1]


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
        if effect.get_visible() and (record := _read_record(effect)).get("procedure") == procedure:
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
    selection, remarks = _selection_of(record, layer), [f"{subject}."]
    if recipe:
        remarks.append("Whatever it measures is measured again.")
    if recipe and _is_resized(record, layer):
        remarks.append("The layer's size has changed, so check any places.")
    if record.get("selection") and not selection and settings.get("selection") == "subject":
        remarks.append("Select its subject again.")
    is_on_top, has_selection = layer.get_filters()[0] == effect, bool(layers.get_selection(layer.get_image()))
    is_replaceable = can_replace(layer, effect, is_on_top and has_selection)
    keeps_mask = not (is_replaceable and is_on_top)
    if is_on_top and keeps_mask:
        remarks.append("For a new mask, select its area before opening this.")
    if not is_replaceable:
        remarks.append("Here GIMP cannot undo a change to it.")
    if keeps_mask and has_selection:
        remarks.append("The selection does not become its mask.")
    found = StoredFilter(effect, record.get("masked") is True, keeps_mask)
    frame = Frame(layer, layers.get_bounds(layer))
    return Origin(" ".join(remarks), frame, is_replaceable, settings, recipe, selection, filter=found)


def _read_record(effect: Any) -> Message:
    if effect.get_operation_name() == OPERATION:  # asking for the settings of GIMP's own Curves crashes it
        with suppress(ValueError, RecursionError):
            if isinstance(record := json.loads(read(effect).settings), dict):
                return record
    return {}


def _is_resized(record: Message, layer: Any) -> bool:
    return record.get("size") != [layer.get_width(), layer.get_height()]


def _selection_of(record: Message, layer: Any) -> bytes:
    """Return the weights that were selected when a filter was made; b"" if none were, or they no longer fit."""
    size = layer.get_width() * layer.get_height()
    with suppress(TypeError, ValueError, zlib.error):
        weights = zlib.decompressobj().decompress(base64.b64decode(record.get("selection") or ""), size + 1)
        return weights if len(weights) == size and not _is_resized(record, layer) else b""
    return b""


def _known_mask(layer: Any, effect: Any) -> bytes | None:
    """Return a filter's mask; b"" if it has none, and None if that is not known."""
    record = _read_record(effect)
    return b"" if record.get("masked") is False else _selection_of(record, layer) or None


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
