"""The procedure that stacks the visible layers into a new one."""

import zlib
from collections.abc import Iterator
from typing import Any

from gi.repository import Gimp

from . import layers, parasites, pixels
from .client import PluginError, Worker
from .settings import STACK_LAYERS

_MASKED = "The selection becomes the new layer's mask. For the whole picture, use Select > None first."
_IGNORED = "The selection is what an earlier stack had in doubt, so it is dropped."


def stack_layers(procedure: Any, image: Any, config: Any, interactive: bool) -> Any:
    """Return the new layer, or None if the user cancelled."""
    if interactive:
        from . import stack_dialog

        remark = "" if not layers.get_selection(image) else _IGNORED if _selects_doubt(image) else _MASKED
        if not stack_dialog.run_stack_dialog(procedure, config, _find_frames(image), remark):
            return None
        layers.check_present(image, "image")
    selects_doubt = _selects_doubt(image)
    frames = _find_frames(image)
    canvas = (0, 0, image.get_width(), image.get_height())
    has_gaps = any(layer.has_alpha() or layers.get_area(layer) != canvas for layer in frames)
    sent, encoding = pixels.Encoding(frames[0], alpha=has_gaps), pixels.Encoding(frames[0], alpha=True)
    options = {key: config.get_property(key) for key in ("method", "align", "match")}
    if config.get_property("fill") and (options["method"] == "consensus" or not interactive):
        options["fill"] = True
    share = pixels.PROGRESS_SENT / len(frames)
    Gimp.progress_init(f"Stacking {len(frames)} layers")
    with Worker() as worker:
        for number, layer in enumerate(frames):
            pixels.send_layer(worker, layer, canvas, sent, number * share, share)
        answer, data = worker.ask("stack", on_progress=pixels.show_progress, **options)
        result = _new_layer(image, f"Stack of {len(frames)}", data, encoding)
        aligned = []
        for number in range(answer["frames"] if config.get_property("aligned-frames") else 0):
            frame, data = worker.ask("aligned", number=number)
            aligned.append(_new_layer(image, f"{frame['name']}, aligned", data, encoding))
        doubt = worker.ask("doubt")[1] if answer["doubt"] and config.get_property("select-doubt") else None
    with layers.undo_group(image):
        if selects_doubt and interactive:
            Gimp.Selection.none(image)
        for layer in [Gimp.GroupLayer.new(image, "Aligned frames"), result] if aligned else [result]:
            image.insert_layer(layer, None, 0)
            parasites.attach(layer, answer["toml"], STACK_LAYERS, options)
            if layer.is_group():
                for frame in aligned:
                    image.insert_layer(frame, layer, 0)
            if layers.get_selection(image):
                layer.add_mask(layer.create_mask(Gimp.AddMaskType.SELECTION))
                layer.set_edit_mask(False)
        if doubt:
            layers.select_weights(image, doubt, canvas)
            parasites.attach(result, answer["toml"], STACK_LAYERS, options, doubt=_selection_checksum(image))
        image.set_selected_layers([result])
    warning = layers.live_filter_warning(frames)
    if selects_doubt and not interactive:
        warning = f"{warning} {_MASKED}".strip()
    report = "\n".join(filter(None, [*answer["notices"], warning]))
    if interactive:
        stack_dialog.show_stack_report(report, answer["poor"])
    elif answer["poor"] or warning:
        Gimp.message(report)
    return result


def _find_frames(image: Any) -> list[Any]:
    """Return the visible layers from the bottom up, without earlier stacks and what was made from them."""

    def walk(items: list[Any]) -> Iterator[Any]:
        for layer in items:
            if layer.get_visible() and not parasites.is_stack(layer):
                yield from walk(layer.get_children()) if layer.is_group() else [layer]

    if len(frames := list(walk(image.get_layers()))) < 2:
        raise PluginError("stacking needs two or more visible layers; add frames with File > Open as Layers")
    return frames[::-1]


def _new_layer(image: Any, name: str, data: bytes, encoding: pixels.Encoding) -> Any:
    is_grey = image.get_base_type() == Gimp.ImageBaseType.GRAY
    kind = Gimp.ImageType.GRAYA_IMAGE if is_grey else Gimp.ImageType.RGBA_IMAGE
    mode = image.get_default_new_layer_mode()
    layer = Gimp.Layer.new(image, name, image.get_width(), image.get_height(), kind, 100, mode)
    pixels.write(layer.get_buffer(), layers.get_bounds(layer), data, encoding)
    return layer


def _selection_checksum(image: Any) -> int:
    selection = image.get_selection()
    return zlib.crc32(pixels.read_selection(selection, layers.get_bounds(selection)))


def _selects_doubt(image: Any) -> bool:
    """Return whether the selection is still the one that an earlier stack made."""
    if not layers.get_selection(image):
        return False
    checksum = _selection_checksum(image)
    records = (parasites.read_json(layer, parasites.SETTINGS) for layer in layers.walk(image.get_layers()))
    return any(record.get("doubt") == checksum for record in records)
