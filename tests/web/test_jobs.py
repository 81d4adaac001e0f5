"""Whole jobs in the editor, done with the mouse and the keyboard in Chromium."""

import shutil
import tomllib

import numpy as np
import pytest
import pyvips
from PIL import Image

import labedit
from labedit import Photo, Recipe, convert
from tests.stacking.scenes import scene

pytestmark = pytest.mark.slow


def pixels(path):
    return labedit.open(path).pixels


def graph(editor, across, up):
    return editor.at(".curve > svg", (13 + 210 * across) / 236, 1 - (13 + 210 * up) / 236)


def test_a_cast_is_removed_by_pointing_at_a_grey(edit, tmp_path):
    lab = labedit.open("sample_images/coffee.jpg").lab()
    lab[:100, :120] = 60, 0, 0
    Photo(np.zeros(lab.shape, np.uint8)).with_lab(lab + np.array([0, -7, -12])).save(tmp_path / "cold.png")
    editor = edit(tmp_path / "cold.png")
    editor.settle()
    editor.press("Pin a sample")
    editor.click_photo(0.1, 0.1)
    editor.choose("What sample 1 should be", "neutral")
    editor.page.get_by_text("too green, too blue").wait_for()
    editor.add_step("remove-cast")
    editor.press("Add by pointing")
    editor.click_photo(0.1, 0.1)
    editor.page.locator("#samples").get_by_text("right", exact=True).wait_for()
    assert editor.steps == [{"op": "remove-cast", "samples": [{"at": pytest.approx([0.1, 0.1], abs=0.003)}]}]
    assert np.ptp(editor.picture()[50, 50]) <= 1
    editor.page.mouse.move(*editor.at("#frame", 0.15, 0.2))
    editor.wait_for(
        lambda: (
            editor.page.locator("#readout").inner_text().split()
            == ["Before", "L", "60", "a", "-7", "b", "-12", "After", "L", "60", "a", "0", "b", "0"]
        )
    )


def test_a_cars_colour_is_changed_by_picking_it(edit, tmp_path):
    lab = np.zeros((300, 500, 3)) + np.array([70, 0, 0])
    lab[120:240, 100:400] = np.linspace(0.7, 1.2, 120)[:, None, None] * [
        55,
        -35,
        30,
    ]  # green paint, in light and shade
    Photo(np.zeros(lab.shape, np.uint8)).with_lab(lab).save(tmp_path / "car.png")
    editor = edit(tmp_path / "car.png")
    editor.press("Looks…")
    editor.press("change-color")
    assert np.array_equal(editor.picture(), pixels(tmp_path / "car.png"))  # it looks for red
    editor.field("From").get_by_role("button", name="Pick").click()
    editor.click_photo(0.5, 0.6)
    editor.settle()
    editor.field("To").get_by_role("textbox").fill("c02020")
    editor.page.keyboard.press("Enter")
    after = convert(editor.picture(), "srgb", "lab")
    assert (after[125:235, 105:395, 1] > 35).all()
    assert np.abs(after[:100] - [70, 0, 0]).max() < 0.5
    assert "# An object's shading is in L" in editor.text


def test_curves_behind_a_blend_if_are_saved_and_give_the_same_pixels_on_the_command_line(edit, shoot, cli):
    editor = edit(shoot / "cat.png")
    editor.add_step("curve")
    editor.choose("Channels", "ab")
    editor.drag(graph(editor, 1, 1), graph(editor, 0.8, 1))
    editor.press("Curve b")
    editor.drag(graph(editor, 0.75, 0.75), graph(editor, 0.75, 0.9))
    editor.choose("Mask: Add…", "Blend If L")
    for half, share in (("Full from", 0.5), ("Starts at", 0.3)):
        start = editor.at(editor.page.get_by_role("slider", name=half), 0.5, 0.8)
        editor.drag(
            start, start + np.array([share * editor.page.locator(".span rect").bounding_box()["width"], 0])
        )
    (step,) = editor.steps
    assert step["points"][0] == [
        pytest.approx([-77, -128], abs=1.5),
        pytest.approx([77, 128], abs=1.5),
    ]  # the ends are linked
    assert 10 < step["points"][1][1][0] < step["points"][1][1][1] < 64  # the graph is zoomed
    assert step["mask"] == {"channel": "L", "range": pytest.approx([30, 50, 100, 100], abs=1)}
    shown = editor.picture()
    editor.press("Mask")
    mask, lightness = editor.picture()[..., 0], labedit.open(shoot / "cat.png").lab()[..., 0]
    assert (mask[lightness < 28].max(), mask[lightness > 52].min()) == (0, 255)

    editor.press("Save look…")
    editor.press("Save")
    editor.wait_for((shoot / "my-look.toml").exists)
    assert cli("apply", shoot / "my-look.toml", shoot / "cat.png", "-o", shoot / "out.png")[0] == 0
    assert np.array_equal(pixels(shoot / "out.png"), shown)
    assert not np.array_equal(pixels(shoot / "cat.png"), shown)


def test_a_stack_is_mended_by_choosing_a_frame(edit, tmp_path, cli):
    (burst := tmp_path / "burst").mkdir()
    empty = scene()
    height, width, _ = empty.shape
    for number in range(5):
        frame = empty.copy()
        frame[height // 3 : height // 2, width * number // 5 + 4 : width * (number + 1) // 5 - 4] = (
            250,
            0,
            250,
        )
        Image.fromarray(frame).save(burst / f"{number}.png")
    editor = edit(burst)
    editor.settle()
    editor.press("Stack")
    assert np.abs(editor.picture().astype(int) - empty).max() < 30
    editor.press("Doubt")
    editor.press("Crop")
    editor.press("Turn")
    editor.wait_for(lambda: editor.picture().shape == (width, height, 3))
    editor.press("Undo")
    editor.press("Colour")
    editor.wait_for(lambda: editor.picture().shape == empty.shape)
    editor.press("Mend")
    editor.drag(editor.at("#frame", 0.18, 0.25), editor.at("#frame", 0.42, 0.6))
    editor.press("1.png")
    assert editor.steps[0]["take"] == [
        {"frame": "1.png", "mask": {"rectangle": pytest.approx([0.18, 0.25, 0.42, 0.6], abs=0.02)}}
    ]
    shown = editor.picture()
    assert shown[height * 2 // 5, width * 3 // 10].tolist() == [250, 0, 250]
    editor.press("Export…")
    editor.press("Export")
    editor.page.get_by_text("Finished: 1 of 1 written.").wait_for()
    (tmp_path / "mended.toml").write_text(editor.text)
    assert cli("apply", tmp_path / "mended.toml", burst, "-o", tmp_path / "mended.png")[0] == 0
    assert np.array_equal(pixels(tmp_path / "mended.png"), shown)
    assert np.array_equal(pixels(burst / "edited/0-stacked.png"), shown)


def test_auto_gives_reasons_and_steps_can_be_switched_moved_faded_and_undone(edit, tmp_path):
    shutil.copy("sample_images/gallery/dull.jpg", tmp_path)
    editor = edit(tmp_path)
    editor.settle()
    editor.press("Auto")
    editor.page.locator("#steps").get_by_text("The light is blue").wait_for()
    suggested, first = editor.steps, editor.text
    assert first == labedit.suggest(tmp_path / "dull.jpg").to_toml()
    editor.page.get_by_label("balance is on").click()
    assert editor.steps[0]["opacity"] == 0
    editor.page.get_by_label("balance is on").click()
    assert editor.steps == suggested
    editor.page.get_by_role("button", name="Move down").first.click()
    assert editor.steps[:2] == suggested[1::-1]
    assert (
        editor.text.index("lightest area")
        < editor.text.index("The light is blue")
        < editor.text.index('"balance"')
    )
    editor.press("balance")
    slider = editor.field("Opacity").get_by_role("slider")
    editor.drag(editor.at(slider, 0.85, 0.5), editor.at(slider, 0.5, 0.5))
    assert editor.steps[1]["opacity"] == pytest.approx(0.5, abs=0.03)
    for _ in range(4):  # the whole drag is one of them
        editor.page.keyboard.press("Control+z")
    editor.settle()
    assert editor.text == first
    editor.page.keyboard.press("Control+Shift+z")
    assert editor.steps[0]["opacity"] == 0


def test_a_fault_shows_at_its_line_and_work_survives_a_reload(edit, shoot):
    editor = edit(shoot / "cat.png", "--recipe", "flip-a")
    good = editor.picture()
    assert np.array_equal(good, Recipe.load("flip-a").apply(pixels(shoot / "cat.png")))
    text = editor.text + '\n[[step]]\nop = "blur"\nchannels = "ab"\nradius = -3\n'
    editor.page.locator("#toml").fill(text)
    for _ in range(2):
        assert editor.page.locator(".faulty").inner_text() == "radius = -3"
        assert "step 2 (blur): radius: must be" in editor.page.locator("#fault").inner_text()
        editor.wait_for(lambda: np.array_equal(editor.pixels(), good))
        editor.page.reload()
    editor.page.locator(".faulty").wait_for()
    assert editor.text == text


def test_the_views(edit, shoot):
    Image.open("sample_images/coffee.jpg").resize((2400, 1600)).save(shoot / "large.png", compress_level=1)
    editor, source = edit(shoot / "large.png", "--recipe", "flip-a"), pixels(shoot / "large.png")
    assert editor.picture().shape[1] < 1000
    editor.page.mouse.dblclick(*editor.at("#frame", 0.02, 0.02))
    height, width, _ = (shown := editor.picture()).shape
    assert np.array_equal(shown, Recipe.load("flip-a").apply(source[:height, :width]))
    editor.drag(start := editor.at("#frame", 0.5, 0.5), start - [200, 100])
    source = source[100 : 100 + height, 200 : 200 + width]
    editor.page.keyboard.press("s")
    editor.settle()
    assert np.array_equal(editor.pixels("before"), source)
    editor.page.keyboard.press("l")
    alone = convert(editor.picture(), "srgb", "lab")
    assert np.abs(alone - convert(source, "srgb", "lab") * [1, 0, 0]).max() < 0.5
    editor.page.keyboard.press("s")
    editor.page.keyboard.press("i")
    editor.page.get_by_text("is outside sRGB").wait_for()


def test_a_gradient_is_drawn_and_dragged_on_the_picture(edit, shoot):
    editor = edit(shoot / "rocket.png")
    editor.add_step("negate")
    editor.choose("Mask: Add…", "Gradient")
    editor.press("Draw it")
    editor.drag(editor.at("#frame", 0.2, 0.3), editor.at("#frame", 0.7, 0.4))
    editor.drag(editor.at("#frame", 0.7, 0.4), editor.at("#frame", 0.8, 0.9))
    assert np.array(editor.steps[0]["mask"]["linear"]) == pytest.approx(
        np.array([[0.2, 0.3], [0.8, 0.9]]), abs=0.005
    )


def test_an_ovals_rings_are_dragged_and_never_cross(edit, shoot):
    editor = edit(shoot / "rocket.png")
    editor.add_step("negate")
    editor.choose("Mask: Add…", "Oval")

    def drag_ring(key, *place):
        along = 0.5 + max(editor.steps[0]["mask"].get(key, {"inner": 0, "outer": 0.5}[key]), 0.04) * 0.5**0.5
        editor.drag(editor.at("#frame", along, along), editor.at("#frame", *place))
        return editor.steps[0]["mask"][key]

    assert drag_ring("outer", 0.9, 0.5) == pytest.approx(0.4, abs=0.005)
    assert drag_ring("inner", 0.5, 0.3) == pytest.approx(0.2, abs=0.005)
    assert drag_ring("inner", 0.99, 0.99) == pytest.approx(0.39, abs=0.005)


def test_a_folder_is_exported_and_nothing_is_replaced_unasked(edit, shoot):
    (shoot / "edited").mkdir()
    (shoot / "edited/cat.png").write_text("mine")
    (shoot / "broken.jpg").write_bytes(b"\xff\xd8\xff nothing")
    editor = edit(shoot, "--recipe", "canyon")
    editor.page.locator("#blank").get_by_text("broken.jpg: is truncated").wait_for()
    editor.press("coffee.png")
    editor.settle()
    editor.press("Export…")
    editor.page.get_by_role("combobox", name="Export").select_option(index=1)
    editor.press("Export")
    editor.press("Skip those")
    editor.page.get_by_text("Finished: 2 of 4 written, 1 skipped, 1 failed.").wait_for()
    assert (shoot / "edited/cat.png").read_text() == "mine"
    assert np.array_equal(
        pixels(shoot / "edited/rocket.png"), Recipe.load("canyon").apply(shoot / "rocket.png").pixels
    )


def test_a_photo_is_proofed_and_exported_for_a_press(edit, shoot):
    (shoot / "press.icc").write_bytes(bytes(pyvips.Image.profile_load("cmyk")))
    editor = edit(shoot / "cat.png", "--recipe", "man-from-mars")
    editor.settle()
    before = editor.picture()
    editor.press("Proof…")
    editor.press("Show")
    editor.page.locator("#caption").get_by_text("Printed on").wait_for()
    assert editor.picture().min() > before.min()  # ink is not as black as a screen
    editor.press("Proof…")
    editor.page.locator("#caption").wait_for(state="hidden")
    editor.press("Export…")
    for name, choice in {"Format": "tif", "Profile": "press.icc", "Watermark": "rocket.png"}.items():
        editor.page.get_by_role("combobox", name=name).select_option(choice)
    for name, text in {"Size": "100, 1in", "Dpi": "50", "Its opacity": "50%"}.items():
        editor.page.get_by_role("textbox", name=name, exact=True).fill(text)
    editor.press("Export")
    editor.page.get_by_text("Finished: 2 of 2 written.").wait_for()
    options = {
        "profile": shoot / "press.icc",
        "dpi": 50,
        "watermark": shoot / "rocket.png",
        "watermark_opacity": 0.5,
    }
    labedit.batch("man-from-mars", shoot / "cat.png", shoot / "direct.tif", size="1in", **options)
    assert (shoot / "edited/cat-1in.tif").read_bytes() == (shoot / "direct.tif").read_bytes()
    assert Image.open(shoot / "edited/cat-100.tif").mode == "CMYK"


def test_exporting_onto_the_originals_is_refused_without_asking(edit, shoot):
    editor, before = edit(shoot, "--recipe", "canyon"), (shoot / "cat.png").read_bytes()
    editor.settle()
    editor.press("Export…")
    editor.page.get_by_role("combobox", name="Export").select_option(index=1)
    editor.page.get_by_role("textbox", name="To", exact=True).fill(".")
    editor.press("Export")
    editor.page.get_by_text("cat.png: is an original, and is never replaced").wait_for()
    assert (shoot / "cat.png").read_bytes() == before


def test_names_and_recipe_text_stay_text(edit, shoot):
    markup = "<img src=x onerror=alert(1)>"
    (shoot / "cat.png").rename(shoot / f"{markup}.png")
    (shoot / "look.toml").write_text(f'# {markup}\n[[step]]\nop = "{markup}"\n')
    editor = edit(shoot, "--recipe", shoot / "look.toml")
    for place in ("#name", "#fault", "#steps", "#lines"):
        editor.page.locator(place).get_by_text(markup).first.wait_for()
    assert editor.page.locator("img").count() == 0


def test_every_step_can_be_added_and_every_shipped_step_opened(edit, shoot):
    shutil.copy("tests/promises/format1/lift.cube", shoot)
    editor = edit(shoot / "cat.png", "--recipe", "picture-postcard")
    editor.settle()
    for number in range(editor.page.locator(".name").count()):
        editor.page.locator(".name").nth(number).click()
        editor.field("Opacity").wait_for()
    editor.page.locator(".open .name").click()
    editor.page.locator(".open").wait_for(state="detached")
    for op in editor.page.locator("#add option").all_inner_texts()[1:]:
        editor.page.locator("#add").select_option(op)
        if op in ("match", "preset", "use"):
            editor.press("Choose")
        editor.page.locator(".open").get_by_label(f"{op} is on").wait_for()
        assert tomllib.loads(editor.text)["step"][-1]["op"] == op
        editor.page.locator(".open").get_by_label(f"Remove {op}").click()
        editor.page.locator(".open").wait_for(state="detached")


def test_a_place_is_pinned_by_the_keyboard_and_survives_a_reload(edit, shoot):
    editor = edit(shoot / "cat.png")
    editor.settle()
    for key in ("p", "Shift+ArrowRight", "Enter"):
        editor.page.keyboard.press(key)
    for _ in range(2):
        editor.page.locator("#samples li").wait_for()
        assert editor.at("#pins span", 0.5, 0.5) == pytest.approx(editor.at("#frame", 0.55, 0.5), abs=2)
        editor.page.reload()


@pytest.mark.parametrize("subjects", [["skin"], ["skin", "neutral"]])
def test_pins_are_corrected_together(edit, tmp_path, subjects):
    lab = np.tile([60.0, 26, 12], (200, 300, 1))
    lab[:, 150:] = 62, 0, 7
    Photo(np.zeros(lab.shape, np.uint8)).with_lab(lab).save(tmp_path / "pins.png")
    editor = edit(tmp_path / "pins.png")
    editor.settle()
    for number, subject in enumerate(subjects, 1):
        editor.press("Pin a sample")
        editor.click_photo(0.4 * number - 0.1, 0.5)
        editor.choose(f"What sample {number} should be", subject)
        editor.page.locator("#samples .wrong").nth(number - 1).wait_for()
    editor.press("Correct these")
    editor.page.locator("#samples").get_by_text("right", exact=True).nth(len(subjects) - 1).wait_for()
