"""Stacking the visible layers into a new one."""

from collections.abc import Iterator
from typing import Any

from gi.repository import Gegl, Gimp

from . import layers, memory
from .client import Failure, Worker


def stack_layers(procedure: Any, image: Any, config: Any, interactive: bool) -> Any:
    name = procedure.get_name()
    if interactive:
        from . import dialogs

        if not dialogs.ask_how_to_stack(procedure, config, _frames(image, name)):
            return None
    frames, canvas = _frames(image, name), (0, 0, image.get_width(), image.get_height())
    gaps = any(layer.has_alpha() or layers.area_of(layer) != canvas for layer in frames)
    sent, share = layers.Encoding(frames[0], alpha=gaps), layers.SENT / len(frames)
    encoding, options = (
        layers.Encoding(frames[0], alpha=True),
        {key: config.get_property(key) for key in ("method", "align", "match")},
    )
    Gimp.progress_init(f"Stacking {len(frames)} layers")
    with Worker() as worker:
        for number, layer in enumerate(frames):
            layers.send_layer(worker, layer, canvas, sent, number * share, share)
        answer, pixels = worker.ask("stack", on_progress=layers.on_progress, **options)
        result = _new_layer(image, f"Stack of {len(frames)}", pixels, encoding)
        asked = (
            worker.ask("aligned", number=n)
            for n in range(answer["frames"] * config.get_property("aligned-frames"))
        )
        aligned = [_new_layer(image, f"{about['name']}, aligned", each, encoding) for about, each in asked]
        doubt = worker.ask("doubt")[1] if answer["doubt"] and config.get_property("select-doubt") else None
    with layers.one_undo_step(image):
        if aligned:
            image.insert_layer(group := Gimp.GroupLayer.new(image, "Aligned frames"), None, 0)
            memory.remember(group, answer["toml"], name, options)
            for layer in aligned:
                image.insert_layer(layer, group, 0)
        image.insert_layer(result, None, 0)
        memory.remember(result, answer["toml"], name, options)
        if layers.selection_of(image):
            for layer in (result, group) if aligned else (result,):
                layer.add_mask(layer.create_mask(Gimp.AddMaskType.SELECTION))
                layer.set_edit_mask(False)
        if doubt:
            _select(image, doubt)
        image.set_selected_layers([result])
    report = "\n".join(filter(None, [*answer["notices"], layers.filters_note(frames)]))
    if interactive:
        dialogs.report_stack(report, answer["poor"])
    elif answer["poor"] or layers.filters_note(frames):
        Gimp.message(report)
    return result


def _frames(image: Any, procedure: str) -> list[Any]:
    """From the bottom up, without what an earlier stack gave."""

    def visible(some: list[Any]) -> Iterator[Any]:
        for layer in some:
            if layer.get_visible() and memory.record_of(layer).get("procedure") != procedure:
                yield from visible(layer.get_children()) if layer.is_group() else [layer]

    if len(frames := list(visible(image.get_layers()))) < 2:
        raise Failure("stacking needs two or more visible layers; add frames with File > Open as Layers")
    return frames[::-1]


def _new_layer(image: Any, name: str, pixels: bytes, encoding: layers.Encoding) -> Any:
    is_grey = image.get_base_type() == Gimp.ImageBaseType.GRAY
    kind = Gimp.ImageType.GRAYA_IMAGE if is_grey else Gimp.ImageType.RGBA_IMAGE
    layer = Gimp.Layer.new(
        image, name, image.get_width(), image.get_height(), kind, 100, image.get_default_new_layer_mode()
    )
    layers.write(layer.get_buffer(), layer, pixels, encoding)
    return layer


def _select(image: Any, weights: bytes) -> None:
    width, height = image.get_width(), image.get_height()
    channel = Gimp.Channel.new(image, "Doubt", width, height, 50, Gegl.Color.new("red"))
    buffer = channel.get_buffer()
    buffer.set(Gegl.Rectangle.new(0, 0, width, height), "Y u8", weights)
    buffer.flush()
    image.insert_channel(channel, None, 0)
    image.select_item(Gimp.ChannelOps.REPLACE, channel)
    image.remove_channel(channel)
