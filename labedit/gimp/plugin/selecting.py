"""The procedure that selects a thing which a model finds in a layer."""

from typing import Any

from gi.repository import Gimp, GObject

from . import layers, pixels
from .client import PluginError, Worker
from .settings import THINGS, select_spec


def declare_select(procedure: Any) -> None:
    """Declare the arguments. `find` is text, since GIMP replaces a misspelt choice with the default."""
    flags = GObject.ParamFlags.READWRITE
    procedure.set_sensitivity_mask(Gimp.ProcedureSensitivityMask.DRAWABLE)
    procedure.add_string_argument("find", "Find", f"What to select: {', '.join(THINGS)}", "", flags)
    blurb = "How to combine it with the selection"
    procedure.add_enum_argument("operation", "Mode", blurb, Gimp.ChannelOps, Gimp.ChannelOps.REPLACE, flags)
    for key, blurb in (
        ("object", "Places on an object, from 0 to 1 across and down the layer, as in: 0.4,0.6 0.5,0.7"),
        ("without", "Places that are not on that object"),
    ):
        procedure.add_string_argument(key, key.capitalize(), blurb, "", flags)
    blurb = "Grow it a little, so that Heal Selection leaves no outline"
    procedure.add_boolean_argument("fringe", "With its fringe, to _heal it", blurb, False, flags)


def select_thing(procedure: Any, drawables: list[Any], config: Any, interactive: bool) -> Any:
    """Return the layer that was looked at, or None if the user cancelled."""
    layer = layers.only_one(drawables)
    if layer.is_layer_mask():  # which is often what the selection is wanted for
        layer = Gimp.Layer.from_mask(layer)
    if not layer.is_layer():
        raise PluginError(f"“{layer.get_name()}” is a channel, which shows no things; select a layer")
    size = layers.get_bounds(layer)
    with Worker() as worker:  # the dialog's too, so that the model runs once
        Gimp.progress_init("Reading the layer")
        area, encoding = layers.get_area(layer), pixels.Encoding(layer)
        pixels.send_layer(worker, layer, area, encoding, 0, pixels.PROGRESS_SENT)
        if interactive:
            from .select_dialog import run_select_dialog

            Gimp.progress_end()
            if not run_select_dialog(procedure, config, worker, layer):
                return None
            layers.check_present(layer)
            if layers.get_bounds(layer) != size:
                raise PluginError("the layer was resized while the dialog was open; open it again")
        Gimp.progress_init("Selecting")
        spec = select_spec(config)
        answer, weights = worker.ask("find", look=spec, on_progress=pixels.show_progress)
    with layers.undo_group(image := layer.get_image()):
        layers.select_weights(image, weights, layers.get_area(layer), config.get_property("operation"))
    if answer["is_empty"]:
        Gimp.message(f"No {spec['find'] or 'object'} found in “{layer.get_name()}”.")
    return layer
