"""The sliders, the list of steps and the steps' controls, worked in Chromium by someone in a hurry."""

import shutil
import tomllib

import numpy as np
import pytest

import labedit
from labedit import Photo, Recipe
from tests.web.test_jobs import graph

pytestmark = pytest.mark.slow

THREE = 'step = [{ op = "sharpen" }, { op = "grain" }, { op = "exposure" }]\n'


def start(edit, shoot, text, opened=None):
    editor = edit(shoot / "cat.png")
    editor.settle()
    retype(editor, text, opened)
    return editor


def retype(editor, text, opened=None):
    editor.page.locator("#toml").fill(text)
    editor.settle()
    if opened and opened not in opened_step(editor):
        name(editor, opened).click()
        editor.settle()


def name(editor, op):
    return editor.page.locator(".name", has_text=op).last


def opened_step(editor):
    editor.settle()
    return "".join(editor.page.locator(".open .name").all_inner_texts())


def order(editor):
    def listed(steps):
        return [listed(step["step"]) if step["op"] == "group" else step["op"] for step in steps]

    return listed(editor.steps)


def arrow(editor, op, way):
    return name(editor, op).locator("..").get_by_label(f"Move {way}")


def slide(editor, label, share):
    slider = editor.page.get_by_role("slider", name=label, exact=True).last
    editor.page.mouse.click(*editor.at(slider, share, 0.5))
    editor.settle()


def enter(editor, label, text):
    editor.page.get_by_role("textbox", name=label, exact=True).last.fill(text)
    editor.page.keyboard.press("Enter")
    editor.settle()


def test_the_sliders_write_ordinary_steps_and_take_them_away(edit, shoot):
    editor = edit(shoot / "cat.png")
    original, blank = editor.picture(), editor.text
    for label in ("Sharpness", "Warmth", "Shadows"):
        slide(editor, label, 0.8)
    exposure = editor.page.get_by_role("slider", name="Exposure")
    editor.drag(editor.at(exposure, 0.5, 0.5), editor.at(exposure, 0.7, 0.5))
    assert order(editor) == ["balance", "exposure", "shadows-highlights", "sharpen"]
    assert np.array_equal(editor.picture(), Recipe.from_toml(editor.text).apply(original))
    editor.page.keyboard.press("Control+z")
    assert "exposure" not in order(editor)
    name(editor, "sharpen").click()
    enter(editor, "Amount value", "0.5")
    assert editor.page.get_by_label("Sharpness value").input_value() == "20"
    enter(editor, "Exposure value", "1,5")
    editor.field("Exposure").get_by_text("decimal comma").wait_for()
    editor.press("Remove Sharpness")
    editor.settle()
    editor.field("Warmth").locator("label").dblclick()
    enter(editor, "Shadows value", "1")
    editor.page.get_by_role("slider", name="Shadows").press("ArrowDown")
    editor.settle()
    assert editor.text == blank


def test_a_half_typed_number_outlasts_a_redraw_and_is_sent_once_entered(edit, shoot):
    editor = start(edit, shoot, THREE)
    editor.page.get_by_label("Colour value").fill("30")
    editor.page.get_by_label("grain is on").evaluate(
        "box => box.click()"
    )  # which leaves the focus where it is
    assert order(editor) == ["sharpen", "grain", "exposure"]
    editor.page.keyboard.press("Enter")
    assert editor.steps[3:] == [{"op": "saturate", "gain": 1.3}]


def test_the_histogram_and_the_marks_show_what_is_clipped(edit, tmp_path):
    pixels = np.full((100, 200, 3), 128, np.uint8)
    pixels[:, :20], pixels[:, 150:] = 0, 255
    Photo(pixels).save(tmp_path / "bands.png")
    editor = edit(tmp_path / "bands.png")
    editor.settle()
    assert editor.page.locator("#histogram button").all_inner_texts() == ["▼ 10.0%", "▲ 25.0%"]
    points = editor.page.locator("#histogram .red").get_attribute("points").split()
    peaks = [float(x) for x, y in (each.split(",") for each in points) if float(y) < 1]
    assert peaks == pytest.approx([0, 0.5, 1], abs=0.01)
    editor.page.keyboard.press("j")
    blue, grey, red = editor.picture()[50, [5, 100, 190]].astype(int)
    assert (blue.argmax(), grey.tolist(), red.argmax(), np.ptp(red) > 200) == (2, [128] * 3, 0, True)
    enter(editor, "Exposure value", "-1")
    assert editor.page.locator("#histogram .white").inner_text() == "▲"


def test_a_step_is_removed_once_and_a_pick_never_reaches_another(edit, shoot):
    editor = start(edit, shoot, THREE)
    editor.page.get_by_label("Remove sharpen").dblclick(delay=80)
    assert order(editor) == ["grain", "exposure"]
    editor.page.get_by_label("Remove grain").evaluate("cross => { cross.click(); cross.click(); }")
    assert order(editor) == ["exposure"]
    steps = [{"op": "balance", "grey": [60, 0, 0]}, {"op": "dehaze"}]
    for label, expected in (("Move down", steps[::-1]), ("Remove balance", steps[1:])):
        retype(editor, '[[step]]\nop = "balance"\ngrey = [60, 0, 0]\n[[step]]\nop = "dehaze"\n', "balance")
        editor.press("Pick")
        editor.page.locator(".open").get_by_label(label).click()
        editor.click_photo(0.5, 0.5)
        assert editor.steps == expected
        assert editor.page.locator("#message li").count() == 0


def test_the_open_step_stays_open_as_steps_move(edit, shoot):
    editor = start(edit, shoot, THREE, "grain")
    arrow(editor, "exposure", "up").click()
    assert (order(editor), opened_step(editor)) == (["sharpen", "exposure", "grain"], "grain")
    arrow(editor, "grain", "up").click()
    editor.settle()
    for key in ("Control+z", "Control+Shift+z", "Control+z"):
        editor.page.keyboard.press(key)
        assert opened_step(editor) == "grain"
    editor.page.get_by_label("Remove sharpen").click()
    assert opened_step(editor) == "grain"

    name(editor, "grain").click()
    editor.settle()
    editor.drag(editor.at(name(editor, "grain"), 0.2, 0.5), editor.at("#frame", 0.5, 0.5))
    text = editor.page.evaluate_handle(
        "() => { const d = new DataTransfer(); d.setData('text/plain', 'x'); return d }"
    )
    for event in ("dragover", "drop"):
        name(editor, "exposure").dispatch_event(event, {"dataTransfer": text})
    assert order(editor) == ["exposure", "grain"]


def test_steps_go_into_a_group_and_out(edit, shoot):
    editor = start(edit, shoot, '[[step]]\nop = "sharpen"\n')
    for op in ("group", "grain", "exposure"):
        editor.add_step(op)
    assert order(editor) == ["sharpen", ["grain", "exposure"]]
    name(editor, "exposure").click()
    editor.settle()
    name(editor, "sharpen").drag_to(name(editor, "group"))
    assert order(editor) == [["sharpen", "grain", "exposure"]]
    arrow(editor, "exposure", "down").click()
    assert order(editor) == [["sharpen", "grain"], "exposure"]
    arrow(editor, "exposure", "up").focus()
    for _ in range(4):
        editor.page.keyboard.press("Enter")
        editor.settle()
    assert order(editor) == ["exposure", ["sharpen", "grain"]]


def test_comments_survive_the_controls(edit, shoot):
    editor = edit(shoot / "cat.png", "--recipe", "color-boost")
    editor.settle()
    comments = [line[line.index("#") :] for line in editor.text.splitlines() if "#" in line]
    editor.page.locator(".name", has_text="masked").first.click()
    editor.choose("Mask: Add…", "Oval")
    assert "radial" in editor.text and all(each in editor.text for each in comments)

    curve = '[[step]]\nop = "curve"\nchannels = "L"\npoints = [\n  [0, 0],\n  [50, 50], # face\n  [100, 100],\n]\n'
    cast = '[[step]]\nop = "remove-cast"\nsamples = [\n  { at = [0.1, 0.1] }, # wall\n]\n'
    retype(editor, f"{curve}color = 1 # vivid\n\n# Then colour\n\n{cast}", "curve")
    editor.drag(graph(editor, 0.5, 0.5), graph(editor, 0.5, 0.7))
    editor.press("Remove Color")
    assert "# vivid" in editor.text and editor.steps[0]["points"][1][1] == pytest.approx(70, abs=1)
    assert "], # face\n" in editor.text
    editor.press("Remove curve")
    editor.settle()
    name(editor, "remove-cast").click()
    editor.press("Add by pointing")
    editor.click_photo(0.5, 0.5)
    assert len(editor.steps[0]["samples"]) == 2
    assert editor.text.startswith("# Then colour\n") and "}, # wall\n" in editor.text
    assert editor.page.get_by_label("Remove At").count() == 0  # a sample is nothing without its place
    assert editor.field("a").get_by_role("slider").count() == 1

    editor.page.get_by_label("remove-cast is on").click()
    editor.settle()
    enter(editor, "Opacity value", "0.4")
    assert "switched off" not in editor.text
    for opacity in (0, 0.4):
        editor.page.get_by_label("remove-cast is on").click()
        assert editor.steps[0]["opacity"] == opacity


def test_a_curve_is_kept_for_its_channel_and_refuses_what_is_no_number(edit, shoot):
    editor = edit(shoot / "cat.png")
    editor.settle()
    editor.add_step("curve")
    editor.drag(graph(editor, 0.5, 0.5), graph(editor, 0.5, 0.7))
    points = editor.steps[0]["points"]
    for typed, message in (("20,5", "Out must be a number with a point"), ("", "a number from 0 to 100")):
        enter(editor, "Out", typed)
        editor.page.get_by_text(message).wait_for()
        assert editor.steps[0]["points"] == points
    for channels in ("a", "rgb", "L"):
        editor.choose("Channels", channels)
    assert editor.steps[0]["points"] == points and len(points) == 3


def test_files_and_recipes_are_chosen_from_lists(edit, shoot):
    shutil.copy("tests/promises/format1/lift.cube", shoot)
    editor = edit(shoot / "cat.png")
    editor.settle()

    def choose(kind, label):
        listed = editor.page.get_by_role("listbox", name=f"The {kind}")
        listed.select_option(label=label)
        offered = listed.locator("option").all_inner_texts()
        listed.press("Enter")
        editor.wait_for(lambda: label in editor.text)
        editor.settle()
        return offered

    editor.add_step("match")
    editor.press("Cancel")
    assert editor.steps == []
    editor.add_step("preset")
    assert choose("preset", "lift.cube") == ["lift.cube"]
    editor.add_step("use")
    choose("recipe", "canyon")
    editor.add_step("match")
    assert choose("picture", "coffee.png") == ["cat.png", "coffee.png", "rocket.png"]
    editor.press("Reference: coffee.png")
    choose("picture", "rocket.png")
    editor.choose("Mask: Add…", "A grey picture")
    choose("picture", "cat.png")
    assert editor.steps == [
        {"op": "preset", "file": "lift.cube"},
        {"op": "use", "recipe": "canyon"},
        {"op": "match", "reference": "rocket.png", "mask": {"file": "cat.png"}},
    ]


def test_a_matrix_hues_and_joined_masks_have_controls(edit, shoot):
    editor = start(edit, shoot, '[[step]]\nop = "mix"\nchannels = "ab"\n', "mix")
    enter(editor, "a from b value", "0.5")
    editor.add_step("saturate")
    slide(editor, "Hue 130", 0.999)
    enter(editor, "Hue 130 position value", "140")
    editor.press("Remove Hue 25")
    editor.settle()
    editor.add_step("shift-hues")
    enter(editor, "Hue 265 value", "-8")
    editor.choose("Mask: Add…", "Shadows")
    editor.choose("Mask: Or…", "Highlights")
    editor.choose("Mask: Not…", "Oval")
    mix, saturate, shift = editor.steps
    assert mix["matrix"] == [[1, 0.5], [0, 1]]
    assert saturate["hues"][:3] == [[55, 1], [95, 1], [140, 2]]
    assert [265, -8] in shift["lighten"]
    assert shift["mask"] == [{"any": ["shadows", "highlights"]}, {"radial": [0.5, 0.5], "invert": True}]
    assert editor.field("Shadows").get_by_role("combobox", name="Ready-made").count() == 1


def test_no_control_leaves_a_fault(edit, shoot):
    editor = edit(shoot / "cat.png")
    editor.settle()
    editor.add_step("gradient-map")
    count = len(editor.steps[0]["colors"])
    editor.press("Add")
    assert len(editor.steps[0]["colors"]) == count + 1
    retype(editor, '[[step]]\nop = "stretch"\nchannels = "L"\nmask = { radial = [0.5, 0.5] }\n', "stretch")
    assert editor.field("Percentiles").locator(".field label").all_inner_texts() == ["Low", "High"]
    slide(editor, "Inner", 0.9)
    for more in editor.page.locator(".open summary").all():
        more.click()
    slide(editor, "Edges", 0.5)
    slide(editor, "Pivot", 0.5)
    (step,) = editor.steps
    assert (step["gain"], step["mask"]["inner"], step["mask"]["blur"]) == (1, 0.49, 2)
    assert editor.page.locator("#fault").is_hidden()

    retype(
        editor,
        '[params]\nforce = { default = 1, min = 0, max = 2 }\n[[step]]\nop = "grain"\namount = "$force"\n',
    )
    enter(editor, "Force value", "7")
    assert editor.page.locator("[aria-invalid=true]").input_value() == "7"
    editor.field("Force").get_by_text("must be a number from 0 to 2").wait_for()
    assert tomllib.loads(editor.text)["params"]["force"]["default"] == 1
    enter(editor, "Force value", "1")
    assert editor.page.locator("#steps .wrong").count() == 0


def test_a_blend_if_on_hue_is_dragged_across_zero(edit, shoot):
    editor = start(
        edit,
        shoot,
        '[[step]]\nop = "sharpen"\nmask = { channel = "h", range = [0, 0, 360, 360] }\n',
        "sharpen",
    )

    def drag(handle, degrees):
        width = editor.page.locator(".span rect").bounding_box()["width"]
        grip = editor.at(editor.page.get_by_role("slider", name=handle), 0.5, 0.8)
        editor.drag(grip, grip + np.array([degrees / 360 * width, 0]))
        return [each % 360 for each in editor.steps[0]["mask"]["range"]]

    assert drag("Ends at", -325) == pytest.approx([0, 0, 35, 35], abs=2)
    assert drag("Starts at", -25) == pytest.approx([335, 0, 35, 35], abs=2)
    assert drag("Full from", 10) == pytest.approx([335, 10, 35, 35], abs=2)


def test_a_photo_is_edited_from_the_keyboard_alone(edit, tmp_path):
    labedit.open("sample_images/coffee.jpg").save(tmp_path / "a.png")
    editor = edit(tmp_path / "a.png")
    editor.settle()

    def press(*keys):
        for key in keys:
            editor.page.keyboard.press(key)
            editor.settle()

    def tab_to(label, key="Tab"):
        for _ in range(80):
            if (
                editor.page.evaluate("document.activeElement.ariaLabel ?? document.activeElement.innerText")
                == label
            ):
                return
            editor.page.keyboard.press(key)
        pytest.fail(f"{key} does not reach {label}")

    press("s")
    tab_to("Between before and after")
    press("Shift+ArrowLeft")
    assert editor.page.locator("#divider").get_attribute("aria-valuenow") == "40"
    tab_to("Exposure")
    press("ArrowRight", "ArrowRight")
    tab_to("Add a step")
    editor.add_step("curve")  # the browser's own list takes no keys from a test
    editor.wait_for(lambda: editor.page.locator(".open .name:focus").count())
    tab_to("The curve of L")
    press("+", "Shift+ArrowUp")
    assert editor.steps == [
        {"op": "exposure", "stops": 0.1},
        {"op": "curve", "channels": "L", "points": [[0, 0], [50, 55], [100, 100]]},
    ]
    tab_to("Remove curve", "Shift+Tab")
    press("Enter")
    assert editor.page.locator(".name:focus").inner_text() == "exposure"

    def drag(*arrows):
        editor.page.keyboard.down(" ")
        for key in arrows:
            editor.page.keyboard.press(key)
        editor.page.keyboard.up(" ")
        editor.settle()

    tab_to("Dodge", "Shift+Tab")
    press("s", "Enter")
    drag(*["Shift+ArrowRight"] * 3)
    (stroke,) = editor.steps[1]["mask"]["strokes"]
    assert np.array(stroke["points"]) == pytest.approx(np.array([[0.5, 0.5], [0.57, 0.5]]), abs=0.01)
    press("r", *["Shift+ArrowRight"] * 20)
    drag(*["Shift+ArrowLeft"] * 5)
    assert tomllib.loads(editor.text)["crop"]["area"] == pytest.approx([0, 0, 0.88, 1], abs=0.015)


def test_the_arrows_go_to_the_next_photo_after_a_slider_is_dragged(edit, shoot):
    editor = edit(shoot / "cat.png")
    editor.settle()
    slide(editor, "Contrast", 0.8)
    editor.page.keyboard.press("ArrowRight")
    editor.page.locator("#name").get_by_text("coffee.png").wait_for()
    editor.wait_for(lambda: editor.page.get_by_label("Contrast value").input_value() == "0")


def test_every_control_fits_a_small_screen(edit, shoot):
    masks = '[{ any = ["skin", { channel = "h", range = [0, 9, 20, 30] }] }, { near = "red" }, { radial = [0.5, 0.5] }]'
    editor = start(
        edit,
        shoot,
        f'[[step]]\nop = "curve"\nchannels = "Lab"\npoints = [[0, 0], [99, 99]]\nmask = {masks}\n',
    )
    assert (
        editor.page.get_by_role("slider", name="Sharpness").bounding_box()["y"]
        < editor.at("#add", 0, 0)[1]
        < 500
    )
    name(editor, "curve").click()
    editor.settle()
    outside = """all => all.filter(each => {
        const box = each.getBoundingClientRect();
        return each.checkVisibility() && (box.right > innerWidth || box.left < 0 || box.width < 12);
    }).map(each => each.outerHTML)"""
    assert (
        editor.page.locator(":is(header, #tools, #panel) :is(button, input, select)").evaluate_all(outside)
        == []
    )
    assert editor.page.evaluate("[document.body.scrollWidth, document.body.scrollHeight]") == [1366, 768]
