"""What the editor has stored opens whole for ever. Add to the records; never change any.

`shoot/` is a folder as the editor left it. `editor/` has what is kept elsewhere: the start page's recent folders, and
an edit of `d.png` that could not be saved, as the browser holds it.
"""

import json
import os
import shutil
from contextlib import closing
from pathlib import Path

import pytest
from PIL import Image

import labedit
from labedit.desktop import folders
from labedit.files.edits import spare_folder
from tests.web.conftest import browser, edit, serve  # noqa: F401 (fixtures)
from tests.web.editor import Server

RECORD = Path(__file__).with_name("shoot")
ELSEWHERE = RECORD.with_name("editor")


def test_each_stored_edit_and_look_gives_its_picture(tmp_path):
    results = labedit.export(RECORD, tmp_path)
    found = [
        (picture.size, picture.getpixel((0, 0))[0])
        for picture in (Image.open(each.output) for each in results)
    ]
    # L 50 in a square; 90 inverted; the darker of 150 and 60; and 60, which has no edit.
    assert found == [((6, 6), 119), ((8, 6), 165), ((8, 6), 60), ((8, 6), 60)]
    assert labedit.Recipe.load(RECORD / "Inverted.toml").apply(RECORD / "a.png").pixels[0, 0, 0] == 55


@pytest.mark.skipif(Path("/").resolve().drive != "", reason="the path is spelt otherwise on Windows")
def test_a_folders_spare_folder_stays_where_it_is(monkeypatch):
    monkeypatch.setenv("XDG_DATA_HOME", "/data")
    assert spare_folder(Path("/photos/trip")) == Path("/data/labedit/edits/trip-d1c8d1fc670d")


@pytest.mark.slow
def test_the_editor_finds_the_history_pins_marks_and_settings(tmp_path):
    folder = shutil.copytree(RECORD, tmp_path / "moved")
    text = (folder / "a.png.labedit.toml").read_text()
    with closing(Server([folder], tmp_path / "recipes")) as server:
        stored, start = server.ask("open_edit", photo="a.png"), server.ask("start")
        assert [each["mark"] for each in server.ask("photos")["photos"]] == ["picked", None, None, "rejected"]
    assert (stored["history"], stored["at"]) == ([None, text, text + "opacity = 0\n"], 1)
    assert stored["pins"] == [{"place": [0.25, 0.5], "subject": "neutral"}]
    assert (start["first"], start["settings"]["order"], start["settings"]["export"]["size"]) == (
        "b.png",
        "time",
        "4",
    )


@pytest.mark.slow
def test_an_edit_that_only_the_browser_has_is_saved_at_the_next_start(edit, tmp_path):  # noqa: F811
    folder = shutil.copytree(RECORD, tmp_path / "moved")
    editor, kept = edit(folder), (ELSEWHERE / "unsaved.json").read_text()
    editor.settle()
    keep = "([key, kept]) => localStorage.setItem(JSON.stringify(key), kept)"
    editor.page.evaluate(keep, [[str(folder), "d.png"], kept])
    editor.page.reload()
    editor.wait_for((saved := folder / "d.png.labedit.toml").exists)
    assert saved.read_text() == json.loads(kept)["text"]


@pytest.mark.skipif(os.name == "nt", reason="the paths are spelt otherwise on Windows")
def test_the_recent_folders_are_found(tmp_path, monkeypatch):
    monkeypatch.setenv("XDG_DATA_HOME", str(tmp_path))
    shutil.copytree(ELSEWHERE, tmp_path / "labedit")
    with monkeypatch.context() as patch:
        patch.setattr(os.path, "isdir", lambda path: True)
        found = folders.recent_folders()
    assert [each["path"] for each in found] == ["/photos/trip", "/media/card/été"]
