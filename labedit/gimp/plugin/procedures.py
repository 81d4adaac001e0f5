"""The three procedures that GIMP's menus and scripts call."""

import sys
from collections.abc import Callable
from typing import Any

import gi

for _library, _version in (("Babl", "0.1"), ("Gegl", "0.4"), ("Gimp", "3.0")):
    gi.require_version(_library, _version)

from gi.repository import Gegl, Gimp, GLib, GObject  # noqa: E402

from . import layers  # noqa: E402
from .client import Failure, Worker, installed_settings  # noqa: E402
from .wire import Message  # noqa: E402

APPLY_RECIPE, CURVES, STACK_LAYERS = "labedit-apply-recipe", "labedit-curves", "labedit-stack-layers"

_LABELS = {
    APPLY_RECIPE: ("_Apply Recipe...", "Run a labedit recipe on the layer"),
    CURVES: ("_Curves...", "Bend the layer's L, a and b channels"),
    STACK_LAYERS: ("_Stack Layers...", "Combine the visible layers into a new one, without what moved"),
}
_FLAGS = GObject.ParamFlags.READWRITE
_SENT, _COMPUTED = 0.3, 0.7  # how far along the progress bar each part of the work ends


class Labedit(Gimp.PlugIn):
    def do_set_i18n(self, name: str) -> bool:
        return False

    def do_query_procedures(self) -> list[str]:
        return list(_LABELS)

    def do_create_procedure(self, name: str) -> Any:
        procedure = Gimp.ImageProcedure.new(self, name, Gimp.PDBProcType.PLUGIN, _run, None)
        label, summary = _LABELS[name]
        procedure.set_image_types("RGB*, GRAY*")
        procedure.set_menu_label(label)
        procedure.add_menu_path("<Image>/Colors/Lab")
        procedure.set_documentation(summary, f"{summary}. See docs/gimp.md in labedit.", None)
        procedure.set_attribution("labedit", "MIT licence", "")
        if name == STACK_LAYERS:
            _declare_stacking(procedure)
        else:
            _declare_filter(procedure, name)
        procedure.add_layer_return_value("layer", "Layer", "The layer that holds the result", True, _FLAGS)
        return procedure


def _declare_filter(procedure: Any, name: str) -> None:
    procedure.set_sensitivity_mask(Gimp.ProcedureSensitivityMask.DRAWABLE)
    if name == APPLY_RECIPE:
        texts = {
            "recipe": "A recipe's name or file",
            "parameters": "Values for the recipe's parameters, as in: strength=1.5; radius=2",
        }
    else:
        texts = {
            f"curve-{channel.lower()}": f"The [input, output] points of {channel}, as in a recipe; empty for none"
            for channel in "Lab"
        }
    for key, meaning in texts.items():
        procedure.add_string_argument(key, key.capitalize(), meaning, "", _FLAGS)
    procedure.add_boolean_argument(
        "new-layer", "Write to a _new layer", "Change a copy of the layer, just above it", False, _FLAGS
    )


def _declare_stacking(procedure: Any) -> None:
    mask = Gimp.ProcedureSensitivityMask
    procedure.set_sensitivity_mask(mask.DRAWABLE | mask.DRAWABLES | mask.NO_DRAWABLES)
    options = installed_settings()["stack"]
    method, methods = options["method"], Gimp.Choice.new()
    for number, name in enumerate(method["options"]):
        methods.add(name, number, name.capitalize(), "")
    procedure.add_choice_argument("method", "_Method", method["help"], methods, method["default"], _FLAGS)
    for key, label in (("align", "_Align the layers"), ("match", "Match their _exposure")):
        procedure.add_boolean_argument(key, label, options[key]["help"], options[key]["default"], _FLAGS)


def _run(procedure: Any, mode: Any, image: Any, drawables: list[Any], config: Any, _data: None) -> Any:
    Gegl.init(None)
    interactive = mode == Gimp.RunMode.INTERACTIVE
    try:
        if image is None:
            raise Failure("there is no image; pass one as the argument image")
        if image.get_base_type() == Gimp.ImageBaseType.INDEXED:
            raise Failure("the image has indexed colours; convert it with Image > Mode > RGB")
        if procedure.get_name() == STACK_LAYERS:
            layer = _stack(procedure, image, config, interactive)
        else:
            layer = _filter(procedure, drawables or image.get_selected_drawables(), config, interactive)
    except Failure as failure:
        return procedure.new_return_values(Gimp.PDBStatusType.EXECUTION_ERROR, GLib.Error(str(failure)))
    if layer is None:
        return procedure.new_return_values(Gimp.PDBStatusType.CANCEL, None)
    values = procedure.new_return_values(Gimp.PDBStatusType.SUCCESS, None)
    values.remove(1)
    values.insert(1, GObject.Value(Gimp.Layer, layer))
    return values


def _filter(procedure: Any, drawables: list[Any], config: Any, interactive: bool) -> Any:
    if len(drawables) != 1:
        raise Failure(f"{len(drawables)} layers are selected; select one")
    (layer,), name = drawables, procedure.get_name()

    def look() -> Message:
        if name == CURVES:
            return {"curves": {each: config.get_property(f"curve-{each.lower()}") or "" for each in "Lab"}}
        return {key: config.get_property(key) or "" for key in ("recipe", "parameters")}

    if interactive:
        layers.check_editable(layer, in_place=False)
        from .dialogs import ask_for_look

        if not ask_for_look(procedure, config, layer, look):
            return None
    # The layer is read afresh, since it can be painted on while the dialog is open.
    layers.check_editable(layer, in_place=not config.get_property("new-layer"))
    encoding = layers.Encoding(layer)
    with Worker() as worker:
        title = worker.ask("check", look=look())[0]["title"]
        Gimp.progress_init(title)
        layers.send_layer(worker, layer, layers.area_of(layer), encoding, 0, _SENT)
        _, pixels = worker.ask("apply", look=look(), on_progress=_progress(_SENT, _COMPUTED))
    copy_name = f"{layer.get_name()} ({title})" if config.get_property("new-layer") else None
    return layers.replace_pixels(layer, pixels, encoding, _COMPUTED, copy_name)


def _stack(procedure: Any, image: Any, config: Any, interactive: bool) -> Any:
    def frames() -> list[Any]:
        visible = list(layers.visible_layers(image.get_layers()))
        if len(visible) < 2:
            raise Failure("stacking needs two or more visible layers; add frames with File > Open as Layers")
        return visible[::-1]

    if interactive:
        from .dialogs import ask_how_to_stack

        if not ask_how_to_stack(procedure, config, len(frames())):
            return None
    chosen, canvas = frames(), (0, 0, image.get_width(), image.get_height())
    gaps = any(layer.has_alpha() or layers.area_of(layer) != canvas for layer in chosen)
    encoding, share = layers.Encoding(chosen[0], alpha=gaps), _SENT / len(chosen)
    Gimp.progress_init(f"Stacking {len(chosen)} layers")
    with Worker() as worker:
        for number, layer in enumerate(chosen):
            layers.send_layer(worker, layer, canvas, encoding, number * share, share)
        options = {key: config.get_property(key) for key in ("method", "align", "match")}
        answer, pixels = worker.ask("stack", on_progress=_progress(_SENT, _COMPUTED), **options)
    layer = layers.add_canvas_layer(image, f"Stack of {len(chosen)}", pixels, encoding, _COMPUTED)
    if answer["notices"]:
        Gimp.message("\n".join(answer["notices"]))
    return layer


def _progress(start: float, end: float) -> Callable[[float | None], None]:
    def show(share: float | None) -> None:
        if share is None:
            Gimp.progress_pulse()
        else:
            Gimp.progress_update(start + share * (end - start))

    return show


def main() -> None:
    Gimp.main(Labedit.__gtype__, sys.argv)
