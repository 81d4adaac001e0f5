"""The batch script that runs inside GIMP. It executes the tests' snippets, which may use the helpers here."""

import json
import time
import traceback
from pathlib import Path

from gi.repository import Babl, Gegl, Gimp, Gio  # noqa: F401 (for the snippets)


def load(path):
    return Gimp.file_load(Gimp.RunMode.NONINTERACTIVE, Gio.File.new_for_path(path))


def export(image, path):
    procedure = Gimp.get_pdb().lookup_procedure("file-tiff-export")
    config = procedure.create_config()
    config.set_properties(
        image=image, file=Gio.File.new_for_path(path), include_color_profile=True, include_thumbnail=False
    )
    assert procedure.run(config).index(0) == Gimp.PDBStatusType.SUCCESS


def dump(drawable, path, encoding="R'G'B'A u8"):
    """Write a drawable's pixels as sRGB, and return their shape."""
    width, height = drawable.get_width(), drawable.get_height()
    area = Gegl.Rectangle.new(0, 0, width, height)
    Path(path).write_bytes(drawable.get_buffer().get(area, 1.0, encoding, Gegl.AbyssPolicy.NONE))
    return height, width, -1


def save_and_reopen(image, path):
    assert Gimp.file_save(Gimp.RunMode.NONINTERACTIVE, image, Gio.File.new_for_path(path))
    return load(path)


def visible(image):
    """Return a layer of what the image shows, live filters and all."""
    return Gimp.Layer.new_from_visible(image, image, "Visible")


def add_filter(layer, operation, **properties):
    effect = Gimp.DrawableFilter.new(layer, operation, operation)
    effect.get_config().set_properties(**properties)
    layer.append_filter(effect)
    return effect


def call(name, image, drawables=None, mode=Gimp.RunMode.NONINTERACTIVE, **arguments):
    """Run a procedure as a script would. Return its layer, "cancelled", or its error's text."""
    procedure = Gimp.get_pdb().lookup_procedure(f"labedit-{name}")
    config = procedure.create_config()
    config.set_properties(run_mode=mode, image=image, **arguments)
    if drawables:
        config.set_core_object_array("drawables", drawables)
    result = procedure.run(config)
    return "cancelled" if result.index(0) == Gimp.PDBStatusType.CANCEL else result.index(1)


def parasite(layer, name):
    return bytes(each & 255 for each in layer.get_parasite(name).get_data()).decode()


def signatures():
    """Yield a line for each fact about labedit's procedures that a script could rely on."""
    database = Gimp.get_pdb()
    for name in sorted(database.query_procedures("^labedit-", *[""] * 7)):
        procedure = database.lookup_procedure(name)
        config = procedure.create_config()
        for index, argument in enumerate(procedure.get_arguments()):
            line = f"{name}: {index} {argument.name}: {argument.__gtype__.name}"
            if index < 3:  # GIMP's own run-mode, image and drawables
                yield line
                continue
            yield f"{line} = {json.dumps(config.get_property(argument.name))}"
            if argument.__gtype__.name == "GimpParamChoice":
                choice = Gimp.param_spec_choice_get_choice(argument)
                for option in choice.list_nicks():
                    yield f"{name}: {argument.name} may be {option} ({choice.get_id(option)})"
        for index, value in enumerate(procedure.get_return_values()):
            yield f"{name}: returns {index} {value.name}: {value.__gtype__.name}"


def serve(folder):
    Gimp.get_plug_in().set_pdb_error_handler(Gimp.PDBErrorHandler.PLUGIN)
    question, answer, draft = (Path(folder, name) for name in ("question", "answer", "draft"))
    names = dict(globals())
    while True:
        while not question.exists():
            time.sleep(0.01)
        code, values = json.loads(question.read_text())
        question.unlink()
        if code is None:
            return
        names.update(values, result=None)
        try:
            exec(code, names)
            reply = {"result": names["result"]}
        except Exception:
            reply = {"error": traceback.format_exc()}
        draft.write_text(json.dumps(reply, default=repr))
        draft.rename(answer)
