"""The procedure that stacks the visible layers into a new one."""

from collections.abc import Iterator
from typing import Any

from gi.repository import Gegl, Gimp

from . import layers, parasites, pixels
from .client import PluginError, Worker
from .settings import STACK_LAYERS


def stack_layers(procedure: Any, image: Any, config: Any, interactive: bool) -> Any:
    """Return the new layer, or None if the user cancelled."""
    if interactive:
        from . import dialogs

        if not dialogs.run_stack_dialog(procedure, config, _find_frames(image)):
            return None
    frames = _find_frames(image)
    canvas = (0, 0, image.get_width(), image.get_height())
    has_gaps = any(layer.has_alpha() or layers.get_area(layer) != canvas for layer in frames)
    sent, encoding = pixels.Encoding(frames[0], alpha=has_gaps), pixels.Encoding(frames[0], alpha=True)
    options = {key: config.get_property(key) for key in ("method", "align", "match")}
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
            _select_doubt(image, doubt)
        image.set_selected_layers([result])
    warning = layers.live_filter_warning(frames)
    report = "\n".join(filter(None, [*answer["notices"], warning]))
    if interactive:
        dialogs.show_stack_report(report, answer["poor"])
    elif answer["poor"] or warning:
        Gimp.message(report)
    return result


def _find_frames(image: Any) -> list[Any]:
    """Return the visible layers from the bottom up, without those that an earlier stack made."""

    def walk(items: list[Any]) -> Iterator[Any]:
        for layer in items:
            if layer.get_visible() and parasites.read_record(layer).get("procedure") != STACK_LAYERS:
                yield from walk(layer.get_children()) if layer.is_group() else [layer]

    if len(frames := list(walk(image.get_layers()))) < 2:
        raise PluginError("stacking needs two or more visible layers; add frames with File > Open as Layers")
    return frames[::-1]


def _new_layer(image: Any, name: str, data: bytes, encoding: pixels.Encoding) -> Any:
    is_grey = image.get_base_type() == Gimp.ImageBaseType.GRAY
    kind = Gimp.ImageType.GRAYA_IMAGE if is_grey else Gimp.ImageType.RGBA_IMAGE
    mode = image.get_default_new_layer_mode()
    layer = Gimp.Layer.new(image, name, image.get_width(), image.get_height(), kind, 100, mode)
    pixels.write(layer.get_buffer(), layer, data, encoding)
    return layer


def _select_doubt(image: Any, weights: bytes) -> None:
    width, height = image.get_width(), image.get_height()
    channel = Gimp.Channel.new(image, "Doubt", width, height, 50, Gegl.Color.new("red"))
    buffer = channel.get_buffer()
    buffer.set(Gegl.Rectangle.new(0, 0, width, height), "Y u8", weights)
    buffer.flush()
    image.insert_channel(channel, None, 0)
    image.select_item(Gimp.ChannelOps.REPLACE, channel)
    image.remove_channel(channel)
