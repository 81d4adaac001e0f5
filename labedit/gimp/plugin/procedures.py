"""The procedures that GIMP's menus and scripts call."""

import sys
from typing import Any

import gi

gi.require_versions({"Babl": "0.1", "Gegl": "0.4", "Gimp": "3.0"})

from gi.repository import Gegl, Gimp, GLib, GObject  # noqa: E402

from .client import PluginError, read_installation  # noqa: E402
from .filters import filter_layer  # noqa: E402
from .healing import heal_selection  # noqa: E402
from .selecting import declare_select, select_thing  # noqa: E402
from .settings import APPLY_RECIPE, AUTO, CURVES, HEAL, LIVE_IN_DIALOG, SELECT, STACK_LAYERS  # noqa: E402
from .stacking import stack_layers  # noqa: E402

_LABELS = {
    AUTO: ("Lab A_uto...", "Measure the layer, correct it in Lab, and say why"),
    APPLY_RECIPE: ("_Apply Lab Recipe...", "Run a labedit recipe on the layer"),
    CURVES: ("Lab _Curves...", "Bend the layer's L, a and b channels"),
    STACK_LAYERS: ("Lab _Stack Layers...", "Combine the visible layers into a new one, without what moved"),
    SELECT: ("Lab Select T_hings...", "Select the sky, people, the subject, or an object that is clicked"),
    HEAL: ("Lab _Heal Selection", "Remove what is selected, and fill its place from round it"),
}
_MENUS = {SELECT: ["Select"], HEAL: ["Colors/Lab", "Filters/Enhance"]}
_FLAGS = GObject.ParamFlags.READWRITE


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
        for menu in _MENUS.get(name, ["Colors/Lab"]):
            procedure.add_menu_path(f"<Image>/{menu}")
        procedure.set_documentation(summary, f"{summary}. See docs/gimp.md in labedit.", None)
        procedure.set_attribution("labedit", "MIT licence", "")
        if name == STACK_LAYERS:
            _declare_stack(procedure)
        elif name == SELECT:
            declare_select(procedure)
        elif name == HEAL:
            procedure.set_sensitivity_mask(Gimp.ProcedureSensitivityMask.DRAWABLE)
        else:
            _declare_filter(procedure, name)
        procedure.add_layer_return_value(
            "layer", "Layer", "The layer that was worked on, or made", True, _FLAGS
        )
        return procedure


def _declare_filter(procedure: Any, name: str) -> None:
    """Declare the arguments. Scripts may give them in order, so new ones go last."""

    def add_text(key: str, blurb: str) -> None:
        procedure.add_string_argument(key, key.capitalize(), blurb, "", _FLAGS)

    procedure.set_sensitivity_mask(Gimp.ProcedureSensitivityMask.DRAWABLE)
    if name == APPLY_RECIPE:
        add_text("recipe", "A recipe's name or file")
    if name == CURVES:
        for channel in "Lab":
            blurb = f"The [input, output] points of {channel}, as in a recipe; empty for none"
            add_text(f"curve-{channel.lower()}", blurb)
    else:
        add_text("parameters", "Values for the recipe's parameters, as in: strength=1.5; radius=2")
    blurb = "Change a copy of the layer, just above it, which can be edited again"
    procedure.add_boolean_argument("new-layer", "Write to a _new layer", blurb, name == AUTO, _FLAGS)
    if name == CURVES:
        add_text("blend-if", "Where the curves act, as in: L=[20, 40, 100, 100]; a=[-128, -128, -10, 0]")
    if name == APPLY_RECIPE:
        uses = Gimp.Choice.new()
        uses.add("limit", 0, "Limi_ts the effect", "")
        uses.add("subject", 1, "Is the sub_ject to measure", "")
        blurb = "Whether only the selection changes; or it is measured, and the whole layer changes"
        procedure.add_choice_argument("selection", "The select_ion", blurb, uses, "limit", _FLAGS)
    blurb = "Leave the pixels as they are, and add a filter that can be hidden, faded or edited again"
    procedure.add_boolean_argument("live", "Live", blurb, False, _FLAGS)
    procedure.add_boolean_aux_argument(LIVE_IN_DIALOG, "_As a live filter", blurb, True, _FLAGS)


def _declare_stack(procedure: Any) -> None:
    mask = Gimp.ProcedureSensitivityMask
    procedure.set_sensitivity_mask(mask.DRAWABLE | mask.DRAWABLES | mask.NO_DRAWABLES)
    options = read_installation()["stack"]
    method = options["method"]
    methods = Gimp.Choice.new()
    for number, (name, blurb) in enumerate(method["options"].items()):
        methods.add(name, number, name.capitalize(), blurb)
    procedure.add_choice_argument("method", "_Method", method["help"], methods, method["default"], _FLAGS)
    for key, label in (("align", "_Align the layers"), ("match", "Match their _exposure")):
        procedure.add_boolean_argument(key, label, options[key]["help"], options[key]["default"], _FLAGS)
    for key, label, blurb in (
        ("aligned-frames", "Also give the aligned _frames", "In a group under the result, to mend it from"),
        ("select-doubt", "Select what is in _doubt", "Where consensus has probably left something"),
        ("fill", "F_ill what no frame shows clear", "Heal those places, and people who never moved"),
    ):
        procedure.add_boolean_argument(key, label, blurb, False, _FLAGS)


def _run(procedure: Any, mode: Any, image: Any, drawables: list[Any], config: Any, _data: None) -> Any:
    Gegl.init(None)
    interactive = mode == Gimp.RunMode.INTERACTIVE
    try:
        if image is None:
            raise PluginError("there is no image; pass one as the argument image")
        if image.get_base_type() == Gimp.ImageBaseType.INDEXED:
            raise PluginError("the image has indexed colours; convert it with Image > Mode > RGB")
        name, drawables = procedure.get_name(), drawables or image.get_selected_drawables()
        if name == STACK_LAYERS:
            layer = stack_layers(procedure, image, config, interactive)
        elif name == SELECT:
            layer = select_thing(procedure, drawables, config, interactive)
        elif name == HEAL:
            layer = heal_selection(drawables)
        else:
            layer = filter_layer(procedure, drawables, config, interactive)
    except PluginError as failure:
        return procedure.new_return_values(Gimp.PDBStatusType.EXECUTION_ERROR, GLib.Error(str(failure)))
    if layer is None:
        return procedure.new_return_values(Gimp.PDBStatusType.CANCEL, None)
    values = procedure.new_return_values(Gimp.PDBStatusType.SUCCESS, None)
    values.remove(1)
    values.insert(1, GObject.Value(Gimp.Layer, layer))
    return values


def main() -> None:
    Gimp.main(Labedit.__gtype__, sys.argv)
