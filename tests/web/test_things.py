"""Selecting things and objects in Chromium, as an impatient person would."""

import tomllib

import numpy as np
import pytest
from PIL import Image, ImageDraw

from labedit.models.catalog import models_folder
from tests.models.conftest import hub  # noqa: F401
from tests.web.editor import Server

pytestmark = pytest.mark.slow

DARKEN = '[[step]]\nop = "levels"\nchannels = "L"\ngamma = 0.4\n'


@pytest.fixture
def mock_hub(hub, monkeypatch):  # noqa: F811
    monkeypatch.setenv("HF_ENDPOINT", f"http://127.0.0.1:{hub.server_port}")
    monkeypatch.setattr(Server, "module", "tests.web.stand_ins")
    return hub


@pytest.fixture
def darken(edit, shoot):
    """Open the editor at a step that darkens."""

    def opened():
        (shoot / "darken.toml").write_text(DARKEN)
        editor = edit(shoot / "cat.png", "--recipe", shoot / "darken.toml")
        editor.page.locator(".step .name").click()
        editor.settle()
        return editor

    return opened


def near(*places):
    return [pytest.approx(place, abs=0.004) for place in places]


def alt_click(editor, x, y):
    editor.page.keyboard.down("Alt")
    editor.click_photo(x, y)
    editor.page.keyboard.up("Alt")


def start_tool(editor, button="Object"):
    editor.press(button)
    editor.page.locator("#prompt").wait_for()


def is_tool_active(editor):
    editor.settle()
    shown = {editor.page.locator(each).is_visible() for each in ("#prompt", "#tint")}
    assert len(shown) == 1
    return shown.pop()


def test_things_are_one_click_and_say_when_they_find_nothing(mock_hub, darken):
    editor = darken()
    dark, advice = editor.picture(), editor.page.locator("#advice")
    editor.page.get_by_role("button", name="People").dblclick()
    advice.get_by_text("no people found").wait_for()
    plain = editor.picture()
    editor.press("Mask")
    editor.settle()
    editor.press("Undo")
    editor.settle()
    assert advice.inner_text() == ""
    editor.press("Sky")
    editor.press("Skin")
    assert editor.steps[0]["mask"] == {"any": [{"find": "sky"}, {"find": "skin"}]}
    editor.press("Skin")
    assert np.array_equal(editor.picture()[:100], dark[:100])
    assert np.array_equal(editor.picture()[-100:], plain[-100:])
    assert mock_hub.downloads == 1


def test_an_object_is_clicked_through_its_embedding_and_each_click_is_one_undo(mock_hub, darken):
    editor = darken()
    start_tool(editor)
    editor.page.mouse.dblclick(*editor.at("#frame", 0.3, 0.3))
    editor.click_photo(0.7, 0.7)
    alt_click(editor, 0.5, 0.5)
    editor.page.locator("#tint").wait_for()
    assert editor.steps[0]["mask"] == {"object": near([0.3, 0.3], [0.7, 0.7]), "without": near([0.5, 0.5])}
    assert editor.page.locator("#marks g").count() == 3
    assert not editor.page.locator("#stage.zoomed").count()
    height, width, _ = (tint := editor.pixels("tint")).shape
    assert tint[int(0.3 * height), int(0.3 * width)].any()
    assert not tint[height // 2, width // 2].any()
    editor.click_photo(0.302, 0.3)
    assert editor.steps[0]["mask"]["object"] == near([0.7, 0.7])
    for _ in range(2):
        editor.page.keyboard.press("Control+z")
    editor.click_photo(0.2, 0.8)
    assert editor.steps[0]["mask"] == {"object": near([0.3, 0.3], [0.7, 0.7], [0.2, 0.8])}
    editor.page.keyboard.press("Escape")
    assert not is_tool_active(editor)
    editor.wait_for(lambda: editor.page.locator("#filmstrip canvas").count() == 3)
    assert len((models_folder() / "embeddings.log").read_text().splitlines()) == 1


def test_the_tool_ends_with_its_button_its_photo_or_its_step(mock_hub, darken):
    editor = darken()
    for button in ("Undo", "Object", "rocket.png", "Pin a sample", "Remove levels"):
        if not editor.page.locator(".step.open").count():  # another photo has its own steps
            editor.page.locator("#steps .name").click()
        start_tool(editor)
        editor.page.locator("#tint").wait_for()
        editor.press(button)
        editor.page.locator("#tint").wait_for(state="hidden")
        text = editor.settle() or editor.text
        editor.click_photo(0.5, 0.5)
        assert not is_tool_active(editor)
        assert editor.text == text


@pytest.mark.parametrize("is_used", [False, True])
def test_a_recipes_parameters_are_set_by_the_same_clicks(mock_hub, edit, shoot, is_used):
    (shoot / "uses.toml").write_text('[[step]]\nop = "use"\nrecipe = "change-color"\n')
    editor = edit(shoot / "cat.png", "--recipe", shoot / "uses.toml" if is_used else "change-color")
    if is_used:
        editor.page.locator(".step .name").click()
    editor.settle()
    start_tool(editor, "Select")
    editor.click_photo(0.3, 0.3)
    alt_click(editor, 0.6, 0.6)
    step = editor.steps[0]
    values = step.get("set") or {k: v["default"] for k, v in tomllib.loads(editor.text)["params"].items()}
    assert [values["object"], values["without"]] == [near([0.3, 0.3]), near([0.6, 0.6])]


def test_a_failed_download_is_one_line_and_editing_goes_on(mock_hub, darken):
    mock_hub.is_down = True
    editor = darken()
    editor.press("Sky")
    editor.page.get_by_text("could not be downloaded").wait_for()
    plain = editor.picture()
    editor.add_step("negate")
    assert not np.array_equal(negated := editor.picture(), plain)
    mock_hub.is_down, held = False, []
    editor.page.route("**/ask/download", lambda route: held.append(route))
    editor.press("Try again")
    editor.page.get_by_text("Downloading the model dinov2-small, 0 MB").wait_for()
    editor.wait_for(lambda: held)[0].continue_()
    editor.wait_for(lambda: not editor.page.locator("#advice").inner_text())
    assert not np.array_equal(editor.picture(), negated)


def test_clicks_change_one_of_two_things_of_a_colour(real_models, edit, tmp_path):
    photo = Image.new("RGB", (600, 400), "#b0b0b0")
    for left in (60, 360):
        ImageDraw.Draw(photo).ellipse((left, 110, left + 180, 290), "#b4202a")
    photo.save(tmp_path / "balls.png")
    editor = edit(tmp_path / "balls.png", "--recipe", "change-color")
    editor.settle()
    start_tool(editor, "Select")
    editor.click_photo(0.25, 0.5)
    alt_click(editor, 0.75, 0.5)
    editor.page.locator("#marks .off").wait_for()
    after = editor.picture()
    assert (after[150:250, 100:200].argmax(axis=2) == 2).all()
    assert np.array_equal(after[:, 300:], np.asarray(photo)[:, 300:])
