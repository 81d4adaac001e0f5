"""Each kind of control and tool, worked in Firefox."""

import shutil

import numpy as np
import pytest

import labedit
from labedit import Recipe

Keys = pytest.importorskip("marionette_driver.keys").Keys
pytestmark = pytest.mark.slow


@pytest.fixture(scope="module")
def firefox(tmp_path_factory):
    from tests.web.firefox import start_firefox

    if not (program := shutil.which("firefox-esr") or shutil.which("firefox")):
        pytest.skip("Firefox is not installed")
    browser = start_firefox(program, tmp_path_factory.mktemp("firefox"))
    yield browser
    browser.quit()
    browser.cleanup()


@pytest.fixture
def editor(firefox, serve, shoot):
    from tests.web.firefox import FirefoxEditor

    yield (opened := FirefoxEditor(firefox, serve(shoot / "cat.png")))
    assert opened.run("return faults") == []
    firefox.navigate("about:blank")


def test_sliders_a_curve_and_a_mask_give_the_librarys_pixels(editor, shoot):
    assert editor.run("return [document.body.scrollWidth, document.body.scrollHeight]") == [1366, 768]
    editor.drag("[aria-label=Warmth][type=range]", (0.5, 0.5), (0.6, 0.5), (0.75, 0.5))
    assert editor.steps[0]["grey"][2] == pytest.approx(-13, abs=1)
    editor.drag("[aria-label='Warmth value']", (0.95, 0.5))
    editor.keys((Keys.CONTROL, "a"), "3", "0", Keys.ENTER)
    editor.choose("Add a step", "curve")
    editor.drag(".curve > svg", (0.5, 0.5), (0.5, 0.3))
    editor.choose("Mask: Add…", "Blend If L")
    editor.drag(".span rect", (0.015, 1.6), (0.415, 1.6))  # from the handle that is under the bar
    balance, curve = editor.steps
    assert balance["grey"] == [60, 0, -7.5]
    assert curve["points"][1] == pytest.approx([50, 72], abs=1.5)
    assert curve["mask"]["range"] == pytest.approx([0, 40, 100, 100], abs=1)
    assert np.array_equal(editor.picture(), Recipe.from_toml(editor.text).apply(shoot / "cat.png").pixels)
    editor.keys((Keys.CONTROL, "z"))
    assert editor.steps[1]["mask"]["range"][1] == 0
    text = editor.text
    editor.load()
    assert editor.text == text


def test_steps_are_added_from_a_list_of_files_moved_and_removed(editor):
    editor.choose("Add a step", "sharpen")
    editor.choose("Add a step", "match")
    editor.find("dialog select:focus")
    editor.keys(Keys.DOWN, Keys.ENTER)
    assert editor.wait_for(lambda: editor.steps[1:]) == [{"op": "match", "reference": "coffee.png"}]
    editor.press("Move up")
    editor.press("Remove sharpen")
    assert [step["op"] for step in editor.steps] == ["match"]
    assert editor.find(".open .name").text == "match"


def test_a_photo_is_cropped_painted_pinned_and_exported(editor, shoot):
    editor.keys("p")
    editor.drag("#frame", (0.5, 0.5))
    editor.find("#samples .lab")
    editor.press("Dodge")
    editor.drag("#frame", (0.3, 0.4), (0.5, 0.5), (0.7, 0.4))
    editor.keys("r")
    editor.drag("#frame", (0.005, 0.005), (0.1, 0.1), (0.2, 0.2))
    editor.keys(Keys.ENTER)
    shown = editor.picture()
    assert editor.steps[0]["mask"]["strokes"]
    assert shown.shape[1] == pytest.approx(0.8 * labedit.open(shoot / "cat.png").width, abs=4)
    editor.keys((Keys.CONTROL, "e"))
    editor.press("Export")
    editor.wait_for((shoot / "edited/cat.png").exists)
    assert np.array_equal(labedit.open(shoot / "edited/cat.png").pixels, shown)


def test_steps_are_pasted_in_the_grid_and_the_picked_photos_are_exported(editor, shoot):
    editor.choose("Add a step", "negate")
    editor.press("Grid")
    editor.keys((Keys.CONTROL, "c"), (Keys.SHIFT, Keys.ARROW_RIGHT), (Keys.CONTROL, "v"), "v")
    editor.wait_for((shoot / "coffee.png.labedit.toml").exists)
    editor.wait_for(
        lambda: editor.run("return document.querySelectorAll('#filmstrip .picked.edited canvas').length") == 2
    )
    editor.press("Export…")
    editor.wait_for(lambda: editor.run("return Boolean(document.querySelector('dialog'))"))
    editor.press("Export")
    editor.wait_for(lambda: "Finished: 2 of 2" in editor.run("return document.body.innerText"))
    wanted = Recipe.load(shoot / "cat.png.labedit.toml").apply(shoot / "coffee.png")
    assert np.array_equal(labedit.open(shoot / "edited/coffee.png").pixels, wanted.pixels)
