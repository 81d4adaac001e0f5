"""Runs inside GIMP, as its batch script: executes the tests' snippets, which may use the helpers here."""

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
    """Write a drawable's pixels as sRGB, and give their shape."""
    width, height = drawable.get_width(), drawable.get_height()
    area = Gegl.Rectangle.new(0, 0, width, height)
    Path(path).write_bytes(drawable.get_buffer().get(area, 1.0, encoding, Gegl.AbyssPolicy.NONE))
    return height, width, -1


def call(name, image, drawables=None, mode=Gimp.RunMode.NONINTERACTIVE, **arguments):
    """Run a procedure as a script would. Gives its layer, "cancelled", or its error's text."""
    procedure = Gimp.get_pdb().lookup_procedure(f"labedit-{name}")
    config = procedure.create_config()
    config.set_properties(run_mode=mode, image=image, **arguments)
    if drawables:
        config.set_core_object_array("drawables", drawables)
    result = procedure.run(config)
    return "cancelled" if result.index(0) == Gimp.PDBStatusType.CANCEL else result.index(1)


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
