"""What the page shows of a photo, in Chromium: pins, the pointer's values, channels, mending and messages."""

import shutil

import numpy as np
import pytest
from PIL import Image

import labedit
from labedit import Photo, convert
from tests.stacking.filming import filmed
from tests.stacking.scenes import SAMPLES, scene, with_visitor

pytestmark = pytest.mark.slow


def pin(editor, x, y, subject=None):
    editor.settle()
    rows = editor.page.locator("#samples select")
    number = rows.count() + 1
    editor.page.keyboard.down("Shift")
    editor.click_photo(x, y)
    editor.page.keyboard.up("Shift")
    rows.nth(number - 1).wait_for()
    if subject:
        editor.choose(f"What sample {number} should be", subject)


def reading(editor, place="#samples"):
    """Return the first L, a and b that are shown there."""
    texts = editor.page.locator(f"{place} .lab").all_inner_texts()
    return texts and [int(each) for each in texts[0].replace("-", " -").split()[1::2]]


def save_lab(lab, path):
    Photo(np.zeros(lab.shape, np.uint8)).with_lab(lab).save(path)
    return path


def test_a_pin_reads_the_original_and_not_the_fitted_view(edit, tmp_path):
    pixels = np.zeros((3000, 4000, 3), np.uint8)
    pixels[1497:1504, 1997:2004] = 255  # a lamp, which is under two pixels wide when fitted
    Image.fromarray(pixels).save(tmp_path / "night.png", compress_level=1)
    editor = edit(tmp_path / "night.png")
    editor.settle()
    for key in ("p", "ArrowLeft", "ArrowRight", "Enter"):
        editor.page.keyboard.press(key)
    assert editor.wait_for(lambda: reading(editor)) == [100, 0, 0]


def test_auto_looks_the_same_in_the_thumbnail_the_fitted_view_and_the_result(edit, tmp_path):
    dull = Image.open("sample_images/gallery/dull.jpg").resize((2400, 1350))
    for name in ("a.jpg", "b.jpg"):
        dull.save(tmp_path / name)
    editor = edit(tmp_path / "a.jpg", "--recipe", "auto")
    wanted = pytest.approx(
        labedit.Recipe.load("auto").apply(tmp_path / "a.jpg").pixels.mean(axis=(0, 1)), abs=2
    )
    assert editor.picture().mean(axis=(0, 1)) == wanted
    editor.page.locator("#filmstrip canvas").first.evaluate("canvas => canvas.id = 'thumbnail'")
    editor.wait_for(lambda: editor.pixels("thumbnail").mean(axis=(0, 1)) == wanted)


def test_a_correction_is_made_once(edit, tmp_path):
    editor = edit(save_lab(np.tile([60.0, -8, -12], (200, 300, 1)), tmp_path / "cold.png"))
    pin(editor, 0.5, 0.5, "neutral")
    correct = editor.page.get_by_role("button", name="Correct these")
    correct.evaluate("button => { button.click(); button.click(); setTimeout(() => button.click(), 60); }")
    editor.page.locator("#samples").get_by_text("right", exact=True).wait_for()
    assert len(editor.steps) == 1


@pytest.mark.parametrize(
    ("name", "grey", "skin"),
    [("astronaut.jpg", (0.66, 0.2), (0.4, 0.26)), ("cream_wall_portrait.jpg", (0.45, 0.02), (0.6, 0.7))],
)
def test_a_grey_is_corrected_in_full_and_evenly_beside_skin(edit, tmp_path, request, name, grey, skin):
    source = (
        "sample_images" if name == "astronaut.jpg" else request.getfixturevalue("shared_data") / "snapshots"
    )
    editor = edit(shutil.copy(f"{source}/{name}", tmp_path))
    pin(editor, *grey, "neutral")
    pin(editor, *skin, "skin")
    editor.press("Correct these")
    editor.wait_for(lambda: editor.steps and reading(editor)[1:] == [0, 0])
    face = np.zeros((1, 41, 3)) + np.array([0, 18, 24])
    face[..., 0] = np.linspace(40, 80, 41)
    photo = Photo(np.zeros(face.shape, np.float32)).with_lab(face)
    assert (
        np.abs(np.diff(labedit.Recipe.from_toml(editor.text).apply(photo).lab()[0, :, 1:], axis=0)).max()
        < 0.6
    )


def test_the_pointer_reads_the_open_photo_and_nothing_where_it_is_transparent(edit, tmp_path):
    (folder := tmp_path / "photos").mkdir()
    save_lab(np.tile([30.0, 0, 0], (200, 300, 1)), folder / "1.png")
    clear = np.full((200, 300, 4), 255, np.uint8)
    clear[:, :100, 3] = 0
    Image.fromarray(clear).save(folder / "2.png")
    editor = edit(folder)
    editor.settle()
    editor.page.mouse.move(*editor.at("#frame", 0.7, 0.5))
    editor.wait_for(lambda: reading(editor, "#readout") == [30, 0, 0])
    editor.page.keyboard.press("ArrowRight")
    editor.wait_for(lambda: reading(editor, "#readout") == [100, 0, 0])
    editor.press("Pin a sample")
    editor.click_photo(0.1, 0.5)
    editor.page.get_by_text("The picture is transparent there").wait_for()
    editor.settle()
    assert (editor.page.locator("#pins span").count(), reading(editor, "#readout")) == (0, [])


def test_many_pins_and_messages_leave_the_picture_and_each_other_clear(edit, shoot):
    editor = edit(shoot / "cat.png")
    for number in range(20):
        pin(editor, 0.04 * number + 0.1, 0.9)
    menu = editor.page.get_by_label("What sample 20 should be")
    menu.focus()
    for _ in range(2):
        editor.page.keyboard.press("ArrowDown")
        editor.settle()
    assert menu.input_value() == "skin"
    for key in ("Brush", "Polygon", "Brush"):
        editor.press(key)
    assert [each.split()[0] for each in editor.page.locator("#message li").all_inner_texts()] == [
        "Polygon",
        "Brush",
    ]
    stage, steps, pins, messages = (
        editor.page.locator(each).bounding_box() for each in ("#stage", "#scroller", "#samples", "#message")
    )
    assert min(pins["x"], messages["x"]) >= stage["x"] + stage["width"]
    assert pins["y"] + pins["height"] <= messages["y"] + 1 < 768 - messages["height"]
    assert steps["height"] > 200


def test_a_broken_photos_reason_stays_on_the_stage(edit, shoot):
    (shoot / "broken.jpg").write_bytes(b"\xff\xd8\xff nothing")
    editor = edit(shoot / "broken.jpg")
    editor.page.locator("#stage").get_by_text("broken.jpg: is truncated").wait_for()
    editor.page.keyboard.press("ArrowRight")
    editor.page.locator("#blank").wait_for(state="hidden")


def test_vivid_colours_keep_their_detail_in_the_view_of_a(edit, tmp_path):
    lab = np.zeros((40, 150, 3)) + np.array([50, 0, 20])
    lab[..., 1] = np.linspace(0, 70, 150)
    editor = edit(save_lab(lab, tmp_path / "reds.png"), "--recipe", "canyon")
    editor.settle()
    editor.page.keyboard.press("a")
    lightness = convert(editor.picture()[20, ::15], "srgb", "lab")[:, 0]
    assert lightness[0] == pytest.approx(50, abs=1)
    assert np.diff(lightness).min() > 1 and lightness[-1] < 97


def test_mending_changes_only_its_place_and_is_for_consensus_alone(edit, tmp_path):
    (burst := tmp_path / "burst").mkdir()
    for path in sorted((SAMPLES / "burst").iterdir())[:6]:
        shutil.copy(path, burst)
    editor = edit(burst)
    editor.settle()
    editor.press("Stack")
    before = editor.picture().astype(int)
    editor.press("Mend")
    editor.click_photo(0.79, 0.65)
    editor.page.locator(".gallery button").first.click()
    changed = np.abs(editor.picture() - before).max(axis=(0, 2)) > 0
    assert editor.steps[0]["take"] and not changed[: len(changed) * 6 // 10].any()
    editor.press("Undo")
    editor.press("stack")
    editor.choose("Method", "median")
    assert editor.page.get_by_role("button", name="Mend").is_disabled()


def test_a_mended_clip_keeps_its_moment_with_another_number_of_frames(edit, tmp_path):
    frames = [with_visitor(scene(size=(112, 64)), 4 * number, 20, size=(12, 30)) for number in range(20)]
    editor = edit(filmed(tmp_path / "a.mp4", frames))
    editor.wait_for(lambda: editor.steps)
    editor.press("Mend")
    editor.drag(editor.at("#frame", 0.01, 0.01), editor.at("#frame", 0.99, 0.99))
    editor.press("0:01.30")
    before = editor.picture().astype(int)
    editor.press("stack")
    editor.page.get_by_label("Count value").fill("4")
    editor.page.keyboard.press("Enter")
    assert editor.steps[0]["count"] == 4
    assert np.abs(editor.picture() - before).max(axis=2)[25:45, 54:62].mean() < 10


def test_a_message_names_a_control_and_not_a_flag(edit, tmp_path):
    (folder := tmp_path / "photos").mkdir()
    for name in ("cat", "coffee"):
        Image.open(f"sample_images/{name}.jpg").resize((400, 300)).save(folder / f"{name}.png")
    editor = edit(folder)
    editor.settle()
    editor.press("Stack")
    editor.page.get_by_text("stack them as they lie with Align off").wait_for()
