"""No work is lost: each photo's own edit, through reloads, kills, full disks, second tabs and other programs."""

import os
import resource
import shutil
import tomllib

import numpy as np
import pytest

import labedit
from labedit import Recipe
from tests.web.editor import Editor

pytestmark = pytest.mark.slow

NEGATE = '# Mine\n[[step]]\nop = "negate"\nchannels = "a"\n'
BLUR = '# Theirs\n[[step]]\nop = "blur"\nchannels = "L"\nradius = 3\n'
_CHECK_THE_DISK_DURING_A_CHANGE = """async (slider) => {
    const { reload } = await import("./autosave.js");
    slider.dispatchEvent(new Event("input"));
    await reload();
}"""


def ops(path):
    return [step["op"] for step in tomllib.loads(path.read_text())["step"]]


def test_three_photos_keep_three_edits_and_are_exported_as_the_command_does(edit, shoot, cli, tmp_path):
    originals = {path: path.read_bytes() for path in shoot.iterdir()}
    editor, looks = edit(shoot), {"cat.png": "flip-a", "coffee.png": "canyon", "rocket.png": "man-from-mars"}
    editor.settle()
    assert set(shoot.iterdir()) == set(originals)  # looking writes nothing
    for photo, look in looks.items():
        editor.open(photo)
        assert editor.steps == []
        editor.choose_look(look)
    editor.export("All 3 photos")
    editor.page.get_by_text("Finished: 3 of 3 written.").wait_for()
    assert cli("export", shoot, "-o", tmp_path / "direct")[0] == 0
    for photo, look in looks.items():
        assert (shoot / "edited" / photo).read_bytes() == (tmp_path / "direct" / photo).read_bytes()
        wanted = Recipe.load(look).apply(shoot / photo).pixels
        assert np.array_equal(labedit.open(shoot / "edited" / photo).pixels, wanted)
    assert {path: path.read_bytes() for path in originals} == originals


def test_each_photos_history_and_pins_survive_a_visit_and_a_kill(edit, shoot):
    editor = edit(shoot)
    editor.settle()
    editor.add_step("negate")
    editor.add_step("sharpen")
    editor.press("Undo")
    editor.press("Pin a sample")
    editor.click_photo(0.3, 0.3)
    editor.open("coffee.png")
    assert editor.page.locator("#pins span").count() == 0
    assert editor.page.get_by_role("button", name="Undo").is_disabled()
    editor.add_step("blur")
    for _ in range(2):  # the second click is on the open photo
        editor.open("cat.png")
        assert editor.at("#pins span", 0.5, 0.5) == pytest.approx(editor.at("#frame", 0.3, 0.3), abs=2)
    editor.restart()
    editor.open("cat.png")
    assert editor.page.locator("#pins span").count() == 1
    editor.press("Redo")
    assert (
        [step["op"] for step in editor.steps] == ops(shoot / "cat.png.labedit.toml") == ["negate", "sharpen"]
    )
    editor.press("Undo")
    editor.press("Undo")
    assert editor.steps == []
    assert [path.name for path in shoot.glob("*.toml")] == ["coffee.png.labedit.toml"]


def test_what_is_typed_as_the_tab_closes_is_saved_even_with_a_fault(edit, shoot):
    editor = edit(shoot)
    editor.settle()
    editor.page.locator("#toml").fill(text := NEGATE + "radius = ")
    editor.page.goto("about:blank")
    editor.wait_for((shoot / "cat.png.labedit.toml").exists)
    assert (shoot / "cat.png.labedit.toml").read_text() == text


def test_a_second_tab_shows_the_newer_work_and_never_undoes_it(edit, shoot, browser):
    first = edit(shoot)
    second = Editor(browser, first.server)
    second.settle()
    first.type(NEGATE)
    second.open("coffee.png")
    first.page.reload()
    first.settle()
    assert first.text == NEGATE
    second.open("cat.png")
    second.type(BLUR)
    first.wait_for(lambda: first.text == BLUR)
    first.press("Undo")
    second.wait_for(lambda: second.text == NEGATE)
    second.page.context.close()


@pytest.mark.parametrize(
    ("answer", "kept", "other"), [("Keep mine", NEGATE, BLUR), ("Take the other", BLUR, NEGATE)]
)
def test_a_conflict_with_a_text_editor_is_asked_about_and_loses_neither(edit, shoot, answer, kept, other):
    editor, file = edit(shoot), shoot / "cat.png.labedit.toml"
    editor.settle()
    editor.page.route("**/ask/photos", lambda route: route.abort())  # so that it does not notice in time
    file.write_bytes(BLUR.replace("\n", "\r\n").encode("utf-16"))
    editor.page.locator("#toml").fill(NEGATE)
    editor.page.get_by_role("dialog", name="also changed").wait_for()
    assert file.read_text("utf-16") == BLUR
    editor.press(answer)
    editor.settle()
    assert (editor.text, Recipe.load(file)) == (kept, Recipe.from_toml(kept))
    editor.press("Undo")
    editor.settle()
    assert editor.text == file.read_text() == other


def test_an_edit_that_another_program_writes_or_deletes_is_shown_and_can_be_undone(edit, shoot):
    editor, file = edit(shoot), shoot / "cat.png.labedit.toml"
    editor.type(NEGATE)
    file.write_text(BLUR)
    editor.wait_for(lambda: editor.text == BLUR)
    editor.press("Undo")
    editor.settle()
    assert file.read_text() == NEGATE
    file.unlink()
    editor.wait_for(lambda: editor.steps == [])
    editor.press("Undo")
    editor.settle()
    assert file.read_text() == NEGATE


@pytest.mark.skipif(not hasattr(resource, "prlimit"), reason="limits another process's files")
@pytest.mark.parametrize(("is_left", "is_killed"), [(True, False), (False, True), (True, True)])
def test_a_full_disk_leaves_the_old_edit_whole_and_the_new_one_is_saved_later(
    edit, shoot, is_left, is_killed
):
    editor, file = edit(shoot), shoot / "cat.png.labedit.toml"
    editor.type(NEGATE)
    unlimited = resource.prlimit(editor.server.process.pid, resource.RLIMIT_FSIZE)
    resource.prlimit(editor.server.process.pid, resource.RLIMIT_FSIZE, (10, unlimited[1]))
    editor.page.locator("#toml").fill(BLUR)
    editor.page.locator("#status").get_by_text("Not saved: cat.png").wait_for()
    assert file.read_text() == NEGATE
    assert not list(shoot.glob(".*.part"))
    if is_left:
        editor.open("coffee.png")
    if is_killed:
        editor.server.arguments = [shoot / ("coffee.png" if is_left else "cat.png")]
        editor.restart()
    else:
        resource.prlimit(editor.server.process.pid, resource.RLIMIT_FSIZE, unlimited)
    editor.wait_for(lambda: file.read_text() == BLUR and not editor.page.locator("#status").inner_text())


def test_in_a_read_only_folder_the_work_is_kept_elsewhere_and_exported(
    edit, shoot, tmp_path, cli, monkeypatch
):
    if os.geteuid() == 0:  # who may write anywhere
        if not shutil.which("setpriv"):
            pytest.skip("needs setpriv, to obey permissions as root")
        monkeypatch.setattr("tests.web.editor.Server.prefix", ["setpriv", "--bounding-set", "-dac_override"])
    (shoot / "cat.png.labedit.toml").write_text(BLUR)
    os.utime(shoot / "cat.png.labedit.toml", (4e9, 4e9))  # as from a clock that is ahead
    before = sorted(shoot.iterdir())
    shoot.chmod(0o555)
    editor = edit(shoot, "-o", tmp_path / "out")
    editor.type(NEGATE)
    (kept,) = (tmp_path / "data").rglob("cat.png.labedit.toml")
    assert kept.read_text() == NEGATE
    assert str(kept) in editor.page.locator("#status").inner_text()
    editor.restart()
    assert editor.text == NEGATE
    editor.export("This photo")
    editor.page.get_by_text("Finished: 1 of 1 written.").wait_for()
    assert sorted(shoot.iterdir()) == before
    shoot.chmod(0o755)
    monkeypatch.setenv("XDG_DATA_HOME", str(tmp_path / "data"))
    assert cli("export", shoot / "cat.png", "-o", tmp_path / "direct.png")[0] == 0
    assert (tmp_path / "direct.png").read_bytes() == (tmp_path / "out/cat.png").read_bytes()
    editor.press("Close")
    editor.add_step("sharpen")
    assert (ops(shoot / "cat.png.labedit.toml"), kept.exists()) == (["negate", "sharpen"], False)


def test_auto_lands_on_the_photo_that_it_was_pressed_for(edit, shoot):
    shutil.copy("sample_images/gallery/dull.jpg", shoot / "a.jpg")
    editor = edit(shoot)
    editor.settle()
    editor.page.get_by_role("button", name="Auto", exact=True).dblclick()
    editor.page.keyboard.press("ArrowRight")
    assert (editor.steps, editor.page.locator("#name").inner_text()) == ([], "cat.png")
    assert [path.name for path in shoot.glob("*.toml")] == ["a.jpg.labedit.toml"]
    assert (shoot / "a.jpg.labedit.toml").read_text() == labedit.suggest(shoot / "a.jpg").to_toml()
    editor.open("a.jpg")
    editor.press("Undo")
    assert editor.steps == []


def test_a_long_drag_is_saved_as_it_goes_and_is_one_undo(edit, shoot):
    editor = edit(shoot)
    editor.settle()
    slider = editor.page.get_by_role("slider", name="Exposure")
    editor.page.mouse.move(*editor.at(slider, 0.5, 0.5))
    editor.page.mouse.down()
    for across in (0.6, 0.7, 0.8):
        editor.page.mouse.move(*editor.at(slider, across, 0.5))
        slider.evaluate(_CHECK_THE_DISK_DURING_A_CHANGE)
        editor.wait_for(lambda: (shoot / "cat.png.labedit.toml").read_text() == editor.text)
    editor.page.mouse.up()
    editor.press("Undo")
    assert editor.steps == []


def test_a_change_for_an_earlier_revision_is_refused(serve, shoot):
    server = serve(shoot)
    old = server.ask("open_edit", photo="cat.png")["revision"]
    save = {"photo": "cat.png", "revision": old, "at": 1, "pins": None}
    assert server.ask("save_edit", history=[0, NEGATE], **save)["revision"] != old
    assert server.ask("save_edit", history=[0, BLUR], **save) == {"isOutdated": True}
    assert server.ask("change_edit", photo="cat.png", action="reset", revision=old) == {"isOutdated": True}
    assert (shoot / "cat.png.labedit.toml").read_text() == NEGATE


@pytest.mark.parametrize(
    "damage", ["", "[]", '{"history": [3], "at": 0}', '{"history": ["x"], "at": 4, "marks": 1}']
)
def test_a_damaged_history_costs_only_the_history(serve, shoot, damage):
    (shoot / ".labedit/history").mkdir(parents=True)
    for name in ("history/cat.png.json", "shoot.json"):
        (shoot / ".labedit" / name).write_text(damage)
    (shoot / "cat.png.labedit.toml").write_text(NEGATE)
    server = serve(shoot)
    assert server.ask("open_edit", photo="cat.png")["history"] == [NEGATE]
    assert len(server.ask("photos")["photos"]) == 3


def test_the_page_works_in_a_browser_that_blocks_its_storage(edit, shoot):
    editor = edit(shoot)
    editor.page.add_init_script(
        "Object.defineProperty(window, 'localStorage', { get() { throw new Error('blocked'); } })"
    )
    editor.page.reload()
    assert editor.faults == []
    editor.type(NEGATE)
    assert (shoot / "cat.png.labedit.toml").read_text() == NEGATE
