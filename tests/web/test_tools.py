"""The crop tool, the brushes and the polygon in Chromium, as an impatient person would work them."""

import tomllib

import numpy as np
import pytest
from PIL import Image, ImageDraw

import labedit

pytestmark = pytest.mark.slow

DARKEN = '[[step]]\nop = "levels"\nchannels = "L"\ngamma = 0.4\n'


@pytest.fixture
def opened(edit, shoot):
    """Open the editor on a photo under some text, at its first step."""

    def editor_of(text="format = 1\n", photo="coffee.png"):
        (shoot / "mine.toml").write_text(text)
        editor = edit(shoot / photo, "--recipe", shoot / "mine.toml")
        if "[[step]]" in text:
            editor.page.locator(".step .name").first.click()
        editor.settle()
        return editor

    return editor_of


def near(values, margin=0.005):
    return pytest.approx(np.array(values), abs=margin)


def crop_of(editor):
    editor.settle()
    return tomllib.loads(editor.text).get("crop")


def paint(editor, *places, release=True):
    """Drag through places of the picture on show, without waiting for the result."""
    first, *rest = (editor.at("#frame", *place) for place in places)
    editor.page.mouse.move(*first)
    editor.page.mouse.down()
    for each in rest:
        editor.page.mouse.move(*each, steps=6)
    if release:
        editor.page.mouse.up()


def start_cropping(editor):
    editor.press("Crop")
    editor.page.locator("#sketch .border").wait_for()


def applied(editor, path):
    editor.settle()
    return labedit.Recipe.from_toml(editor.text).apply(np.asarray(Image.open(path)))


def hold_requests(editor, name):
    """Keep the page's requests of one name from the server, and return a function that lets them go."""
    held = []
    editor.page.route(f"**/ask/{name}", lambda route: held.append(route))

    def release():
        editor.wait_for(lambda: held)
        editor.page.route(f"**/ask/{name}", lambda route: route.continue_())
        for route in held:
            route.continue_()

    return release


def test_a_stroke_shows_at_once_and_each_is_one_undo_even_before_the_server_answers(opened, shoot):
    editor = opened()
    plain, page = editor.picture().astype(int), editor.page
    page.get_by_role("button", name="Dodge").dblclick()
    page.mouse.move(*editor.at("#frame", 0.5, 0.5))
    width = page.locator("#sketch .ring path").last.evaluate("path => path.getBBox().width")
    assert width == pytest.approx(0.1 * page.locator("#frame").bounding_box()["width"], abs=1)
    page.keyboard.press("]")
    assert page.locator("#sketch .ring path").last.evaluate("path => path.getBBox().width") > 1.15 * width
    page.keyboard.press("[")
    release = hold_requests(editor, "gesture")
    for y in (0.2, 0.5, 0.8):
        paint(editor, (0.2, y), (0.8, y))
    assert page.locator("#ink canvas").count() == 3
    page.keyboard.press("Control+z")
    release()
    editor.wait_for(lambda: page.locator("#ink canvas").count() == 0)
    (dodge,) = editor.steps
    assert [each["points"] for each in dodge["mask"]["strokes"]] == near(
        [[[0.2, y], [0.8, y]] for y in (0.2, 0.5)]
    )
    change = editor.picture() - plain
    assert change[200, 150:450].mean() > 4 and not change[280:].any()
    assert (editor.picture() == applied(editor, shoot / "coffee.png")).all()
    assert page.locator("#lines div").all_text_contents() == editor.text.split("\n")
    page.reload()
    assert editor.steps == [dodge]
    editor.press("Undo")
    editor.press("Undo")
    assert editor.steps == []


def test_a_stroke_is_dropped_by_escape_and_ends_on_the_photo_that_it_began_on(opened):
    editor = opened()
    editor.press("Burn")
    photo = editor.page.locator("#name").inner_text()
    for key, count in (("Escape", 0), ("ArrowRight", 1)):
        paint(editor, (0.2, 0.2), (0.5, 0.5), release=False)
        assert editor.page.locator("#ink canvas").count() == 1
        editor.page.keyboard.press(key)
        editor.page.mouse.up()
        assert len(editor.steps) == count and editor.page.locator("#ink canvas").count() == 0
    assert editor.page.locator("#name").inner_text() == photo


def test_a_pen_presses_and_alt_erases_from_the_opened_steps_mask(opened):
    editor = opened(DARKEN)
    editor.press("Brush")
    devtools = editor.page.context.new_cdp_session(editor.page)
    for kind, x, force in ("Pressed", 0.2, 0.2), ("Moved", 0.5, 1), ("Moved", 0.8, 0.3), ("Released", 0.8, 0):
        left, top = editor.at("#frame", x, 0.5)
        event = {
            "x": left,
            "y": top,
            "force": force,
            "button": "left",
            "buttons": int(force > 0),
            "clickCount": 1,
        }
        devtools.send("Input.dispatchMouseEvent", {"type": f"mouse{kind}", "pointerType": "pen", **event})
    editor.page.keyboard.down("Alt")
    editor.click_photo(0.5, 0.5)
    editor.page.keyboard.up("Alt")
    pen, erased = editor.steps[0]["mask"]["strokes"]
    assert pen["points"] == near([[0.2, 0.5, 0.2], [0.5, 0.5, 1], [0.8, 0.5, 0.3]])
    assert erased["erase"] and erased["points"] == near([[0.5, 0.5]])
    tint = editor.pixels("tint")[200, :, 0]
    assert editor.page.locator("#tint").is_visible() and tint[240] and not tint[300] and not tint[20]
    editor.page.keyboard.press("Escape")
    assert not editor.page.locator("#tint").is_visible()


def test_a_click_heals_the_spot_under_it_in_a_turned_and_zoomed_picture(opened, shoot):
    photo = Image.new("RGB", (1800, 1200), (120, 150, 200))
    for x, y in (700, 500), (1000, 700):
        ImageDraw.Draw(photo).ellipse((x - 5, y - 5, x + 5, y + 5), "black")
    photo.save(shoot / "dust.png")
    editor = opened("[crop]\nangle = 100\narea = [0.1, 0.2, 0.9, 0.8]\n", "dust.png")

    def spot():
        pixels = editor.picture()[..., 2]
        y, x = np.argwhere(pixels < 40)[0] + (2, 0)
        return x / pixels.shape[1], y / pixels.shape[0]

    editor.press("Heal")
    editor.click_photo(*spot())
    editor.page.mouse.move(*editor.at("#frame", *spot()))
    editor.page.keyboard.press("z")
    editor.click_photo(*spot())
    (heal,) = editor.steps
    assert [each["points"] for each in heal["mask"]["strokes"]] == near(
        [[[7 / 18, 5 / 12]], [[5 / 9, 7 / 12]]]
    )
    assert editor.picture()[..., 2].min() > 190 and applied(editor, shoot / "dust.png")[..., 2].min() > 190
    editor.press("Mask")
    assert 0 < (editor.picture() > 127).mean() < 0.01
    editor.press("Copy from…")
    editor.click_photo(0.2, 0.2)
    editor.click_photo(0.7, 0.7)
    assert ["source" in step for step in editor.steps] == [False, True]


def test_a_polygon_is_clicked_out_and_then_dragged(opened):
    editor = opened(DARKEN)
    corners = [(0.2, 0.2), (0.8, 0.3), (0.5, 0.8)]
    editor.press("Polygon")
    for place in (*corners[:2], (0.9, 0.9)):
        editor.click_photo(*place)
    editor.page.keyboard.press("Backspace")
    editor.page.mouse.dblclick(*editor.at("#frame", *corners[2]))
    assert editor.steps[0]["mask"]["polygon"] == near(corners)
    assert editor.page.get_by_role("button", name="Fit").get_attribute("aria-pressed") == "true"
    editor.drag(editor.at("#frame", 0.5, 0.25), editor.at("#frame", 0.5, 0.1))
    assert editor.steps[0]["mask"]["polygon"] == near([corners[0], (0.5, 0.1), *corners[1:]])
    editor.page.mouse.click(*editor.at("#frame", *corners[0]), button="right")
    assert editor.steps[0]["mask"]["polygon"] == near([(0.5, 0.1), *corners[1:]])
    for _ in range(3):
        editor.press("Undo")
    assert "mask" not in editor.steps[0]


def test_the_frame_is_dragged_and_every_view_follows_it(opened, shoot):
    editor = opened(DARKEN)
    original = np.asarray(Image.open(shoot / "coffee.png"))
    start_cropping(editor)
    paint(editor, (0, 0), (0.2, 0.3))
    paint(editor, (1, 0.6), (0.7, 0.6))
    paint(editor, (0.5, 0.6), (0.6, 0.5))
    assert crop_of(editor)["area"] == near([0.3, 0.2, 0.8, 0.9])
    editor.press("Undo")
    assert crop_of(editor)["area"] == near([0.2, 0.3, 0.7, 1])
    editor.choose("Aspect", "1:1")
    paint(editor, (0.1, 0.1), (0.4, 0.2))
    assert crop_of(editor)["area"] == near([0.1, 0.1, 0.4, 0.55])
    editor.press("Crop")
    editor.wait_for(lambda: editor.picture().shape != original.shape)
    assert (editor.picture() == applied(editor, shoot / "coffee.png")).all()
    editor.press("Before")
    editor.page.locator("#before").wait_for()
    assert (editor.pixels("before") == labedit.Recipe(crop=crop_of(editor)).apply(original)).all()
    editor.page.keyboard.down("Shift")
    editor.click_photo(0.5, 0.5)
    editor.page.keyboard.up("Shift")
    assert editor.page.evaluate("import('./store.js').then(store => store.state.pins[0].place)") == near(
        [0.25, 0.325]
    )
    assert editor.at("#pins span", 0.5, 0.5) == near(editor.at("#frame", 0.5, 0.5), 2)
    kept = crop_of(editor)
    editor.press("Auto")
    editor.wait_for(lambda: "gamma = 0.4" not in editor.text)
    assert crop_of(editor) == kept


def test_levelling_by_a_line_and_by_itself_and_perspective(opened, shoot):
    photo = Image.new("RGB", (2400, 1600), (150, 190, 240))
    ImageDraw.Draw(photo).polygon([(0, 737), (2400, 863), (2400, 1600), (0, 1600)], (20, 60, 90))  # 3 degrees
    photo.reduce(4).save(shoot / "sea.png")
    editor = opened(photo="sea.png")
    start_cropping(editor)
    editor.press("Level")
    paint(editor, (0.01, 738 / 1600), (0.99, 862 / 1600))
    assert crop_of(editor) == {"angle": pytest.approx(-3, abs=0.15)}
    editor.page.get_by_role("button", name="Auto level").dblclick()
    assert crop_of(editor) == {"angle": "auto"}
    assert float(editor.page.get_by_label("Angle value").input_value()) == pytest.approx(-3, abs=0.15)
    editor.press("Perspective")
    editor.page.locator("#sketch .corner").first.wait_for()
    paint(editor, (0.15, 0.15), (0.3, 0.1))
    paint(editor, (0.85, 0.15), (0.7, 0.1))
    corners = crop_of(editor)["corners"]
    assert crop_of(editor).keys() == {"corners"} and corners == near(
        [(0.3, 0.1), (0.7, 0.1), (0.85, 0.85), (0.15, 0.85)]
    )
    paint(editor, (0.3, 0.1), (0.95, 0.3))
    editor.page.locator("#message").get_by_text("corners: cross").wait_for()
    assert editor.at(editor.page.locator("#sketch .corner").first, 0.5, 0.5) == near(
        editor.at("#frame", 0.3, 0.1), 2
    )
    editor.page.keyboard.press("Enter")
    editor.page.locator("#sketch .border").wait_for()
    assert (editor.picture() == applied(editor, shoot / "sea.png")).all()
    editor.press("Reset")
    assert crop_of(editor) is None
