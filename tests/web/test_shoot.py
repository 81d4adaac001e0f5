"""Work on many photos: the filmstrip and the grid, selecting, marking, copying, stacking and exporting."""

import os
import shutil
import socket
import socketserver
import threading
import tomllib
from contextlib import suppress

import numpy as np
import pytest
from PIL import Image

import labedit

pytestmark = pytest.mark.slow

BLACK = '[[step]]\nop = "curve"\nchannels = "L"\npoints = [[0, 0], [100, 0]]\n'
RETOUCHED = """[params]
gain = 1.5

[crop]
aspect = "1:1"

[[step]]
op = "heal"
mask = { strokes = [{ points = [[0.2, 0.2]], radius = 5 }] }

# More colour
[[step]]
op = "saturate"
gain = "$gain"

[[step]]
op = "negate"
channels = "a"
mask = { polygon = [[0.1, 0.1], [0.9, 0.2], [0.5, 0.8]] }

[[step]]
op = "sharpen"
"""


def greys(folder, count, size=(60, 40)):
    folder.mkdir(exist_ok=True)
    for number in range(1, count + 1):
        exif = Image.Exif()
        exif.get_ifd(0x8769)[0x9003] = f"2020:01:01 12:{59 - number % 60:02}:00"
        Image.new("RGB", size, (100 + number % 100,) * 3).save(folder / f"IMG_{number}.jpg", exif=exif)
    return folder


def shown(editor):
    return editor.page.locator("#filmstrip button").evaluate_all("all => all.map(each => each.ariaLabel)")


def stored(folder, photo):
    return tomllib.loads((folder / f"{photo}.labedit.toml").read_text())


def thumbnail(editor, photo):
    """Return the red of a thumbnail's corner."""
    canvas = editor.page.locator(f"[data-name='{photo}'] canvas")
    return canvas.evaluate("each => each.getContext('2d').getImageData(0, 0, 1, 1).data[0]")


def test_the_filmstrip_sorts_scrolls_and_has_one_tab_stop(edit, tmp_path):
    editor = edit(greys(tmp_path / "shoot", 30))
    editor.settle()
    names = [f"IMG_{number}.jpg" for number in range(1, 31)]
    assert shown(editor) == names
    assert editor.page.locator("#filmstrip [tabindex='0']").count() == 1
    assert editor.page.locator("#filmstrip [tabindex='-1']").count() == 29
    editor.page.mouse.move(*editor.at("#filmstrip", 0.5, 0.5))
    editor.page.mouse.wheel(0, 500)
    editor.wait_for(lambda: editor.page.locator("#filmstrip").evaluate("each => each.scrollLeft") > 0)
    editor.choose("Sort", "By time taken")
    editor.wait_for(lambda: shown(editor) == names[::-1])
    editor.restart()
    editor.wait_for(lambda: shown(editor) == names[::-1])


def test_photos_are_picked_rejected_filtered_and_exported_from_the_keyboard(edit, tmp_path):
    editor = edit(folder := greys(tmp_path / "shoot", 14))
    editor.settle()
    for key in ("Shift+V", "Shift+X", "t", "ArrowDown", "Shift+ArrowRight", "v", "Enter"):
        editor.page.keyboard.press(key)
    editor.settle()
    editor.restart()
    editor.choose("Show", "Picked")
    picked = ["IMG_1.jpg", "IMG_9.jpg", "IMG_10.jpg"]  # a row of the grid holds six
    assert shown(editor) == picked
    editor.choose("Show", "Not rejected")
    editor.open("IMG_3.jpg")
    editor.page.keyboard.press("x")
    editor.settle()
    assert (shown(editor)[:2], editor.page.locator("#name").inner_text()) == (
        ["IMG_1.jpg", "IMG_4.jpg"],
        "IMG_4.jpg",
    )
    editor.export("The 3 picked")
    editor.page.get_by_text("Finished: 3 of 3 written.").wait_for()
    assert sorted(os.listdir(folder / "edited")) == sorted(picked)


def test_after_a_slider_is_dragged_right_goes_to_the_next_photo(edit, shoot):
    editor = edit(shoot)
    editor.settle()
    slider = editor.page.get_by_role("slider", name="Warmth")
    editor.drag(editor.at(slider, 0.5, 0.5), editor.at(slider, 0.7, 0.5))
    text = editor.text
    editor.page.keyboard.press("ArrowRight")
    assert (editor.steps, editor.page.locator("#name").inner_text()) == ([], "coffee.png")
    assert (shoot / "cat.png.labedit.toml").read_text() == text


def test_thumbnails_follow_each_edit_its_files_and_the_photo(edit, tmp_path):
    folder = greys(tmp_path / "shoot", 3)
    (folder / "used.toml").write_text(BLACK)
    for photo in ("IMG_1.jpg", "IMG_2.jpg"):
        (folder / f"{photo}.labedit.toml").write_text('[[step]]\nop = "use"\nrecipe = "used.toml"')
    editor = edit(folder)
    assert [thumbnail(editor, f"IMG_{number}.jpg") for number in (1, 2, 3)] == [0, 0, 103]
    assert editor.page.locator("#filmstrip .edited").count() == 2
    (folder / "used.toml").write_text(BLACK.replace(", 0]", ", 100]"))
    editor.wait_for(lambda: thumbnail(editor, "IMG_2.jpg") == editor.pixels()[0, 0, 0] == 255)
    editor.open("IMG_3.jpg")
    Image.new("RGB", (60, 40), (30,) * 3).save(folder / "IMG_3.jpg")
    editor.wait_for(lambda: thumbnail(editor, "IMG_3.jpg") == editor.pixels()[0, 0, 0] == 30)
    editor.type(BLACK)
    editor.wait_for(lambda: thumbnail(editor, "IMG_3.jpg") == 0)
    editor.open("IMG_2.jpg")
    (folder / "IMG_2.jpg").rename(folder / "IMG_4.jpg")
    editor.wait_for(lambda: shown(editor) == ["IMG_1.jpg", "IMG_3.jpg", "IMG_4.jpg"])
    editor.wait_for(lambda: editor.page.locator("#name").inner_text() == "IMG_3.jpg")


def test_steps_are_pasted_without_their_places_and_one_undo_is_for_all(edit, shoot):
    (shoot / "cat.png.labedit.toml").write_text(RETOUCHED)
    (shoot / "rocket.png.labedit.toml").write_text(own := '[crop]\naspect = "3:2"\n\n' + BLACK)
    editor = edit(shoot)
    editor.settle()
    for key in ("Control+c", "Control+a", "Control+v"):
        editor.page.keyboard.press(key)
    editor.page.get_by_text("Pasted into 2 photos.").wait_for()
    steps = [{"op": "saturate", "gain": "$gain"}, {"op": "sharpen"}]
    assert stored(shoot, "coffee.png") == {"params": {"gain": 1.5}, "step": steps}
    assert stored(shoot, "rocket.png") == {"params": {"gain": 1.5}, "crop": {"aspect": "3:2"}, "step": steps}
    assert "# More colour" in (shoot / "rocket.png.labedit.toml").read_text()
    editor.press("Undo")
    editor.page.get_by_text("Undone for 2 photos.").wait_for()
    assert not (shoot / "coffee.png.labedit.toml").exists()
    assert ((shoot / "rocket.png.labedit.toml").read_text(), editor.text) == (own, RETOUCHED)

    editor.press("Copy…")
    editor.page.get_by_role("checkbox", name="crop").check()
    editor.page.get_by_role("checkbox", name="sharpen", exact=True).uncheck()
    editor.press("Copy")
    editor.open("rocket.png")
    for _ in range(2):
        editor.press("Paste")
        assert editor.steps == [*tomllib.loads(BLACK)["step"], {"op": "saturate", "gain": 1.5}]
    assert stored(shoot, "rocket.png")["crop"] == {"aspect": "1:1"}


def test_copy_and_paste_are_for_the_photos_that_they_were_pressed_on_however_fast(edit, shoot):
    (shoot / "coffee.png.labedit.toml").write_text(BLACK)
    editor = edit(shoot)
    editor.settle()
    editor.page.evaluate(
        """() => [["ArrowRight"], ["c", true], ["ArrowRight"], ["v", true], ["Home"]].reduce(
            (before, [key, ctrlKey]) => before.then(async () => {
                document.body.dispatchEvent(new KeyboardEvent("keydown", { key, ctrlKey, bubbles: true }));
                await new Promise((resolve) => setTimeout(resolve));
            }), Promise.resolve())"""
    )
    editor.wait_for((shoot / "rocket.png.labedit.toml").exists)
    assert (editor.steps, stored(shoot, "rocket.png")) == ([], tomllib.loads(BLACK))


def test_auto_measures_each_selected_photo_and_goes_on_past_a_broken_one(edit, shoot):
    shutil.copy("sample_images/gallery/dull.jpg", shoot)
    (shoot / "damaged.jpg").write_bytes(b"\xff\xd8\xff nothing")
    editor = edit(shoot)
    editor.settle()
    editor.select("cat.png", "rocket.png")
    editor.page.get_by_role("button", name="coffee.png").click(modifiers=["Control"])
    editor.press("Auto")
    editor.page.get_by_text("Measured 3 photos.").wait_for()
    editor.page.locator("#message").get_by_text("damaged.jpg: is truncated").wait_for()
    edits = {path.name.removesuffix(".labedit.toml"): path.read_text() for path in shoot.glob("*.toml")}
    assert edits == {
        name: labedit.suggest(shoot / name).to_toml() for name in ("cat.png", "dull.jpg", "rocket.png")
    }
    editor.press("Reset")
    assert (editor.steps, list(shoot.glob("*.toml"))) == ([], [])
    editor.open("damaged.jpg", settles=False)
    editor.page.locator("#stage").get_by_text("damaged.jpg: is truncated").wait_for()
    editor.page.locator("#filmstrip").get_by_text("cannot be shown").wait_for()


def test_a_stack_is_of_the_selection_and_the_command_exports_the_same(edit, tmp_path, cli):
    (folder := tmp_path / "shoot").mkdir()
    for number in range(1, 4):
        Image.open(f"sample_images/burst/frame_0{number}.jpg").reduce(3).save(folder / f"{number}.png")
    shutil.copy("sample_images/cat.jpg", folder / "stray.jpg")
    editor = edit(folder)
    editor.settle()
    editor.select("1.png", "3.png")
    editor.press("Stack")
    assert editor.steps == [{"op": "stack", "only": ["1.png", "2.png", "3.png"]}]
    editor.choose_look("flip-a")
    editor.restart()
    editor.open("3.png")
    picture = editor.picture()
    editor.export("The stack")
    editor.page.get_by_text("Finished: 1 of 1 written.").wait_for()
    assert cli("export", folder, "-o", tmp_path / "direct")[0] == 0
    assert (folder / "edited/3-stacked.png").read_bytes() == (tmp_path / "direct/3.png").read_bytes()
    assert np.array_equal(Image.open(tmp_path / "direct/3.png"), picture)


def test_an_export_shows_after_a_reload_and_stop_counts_what_was_written(edit, tmp_path):
    editor = edit(folder := greys(tmp_path / "shoot", 400, (900, 600)), "--recipe", "picture-postcard")
    editor.export("All 400 photos")
    editor.page.get_by_text("Working:").wait_for()
    editor.page.reload()
    editor.press("Close")
    editor.page.get_by_role("button", name="Exporting").click()
    editor.wait_for(lambda: list(folder.glob("edited/*.jpg")))
    editor.press("Stop")
    status = editor.page.get_by_text("Stopped:").inner_text()
    assert status == f"Stopped: {len(os.listdir(folder / 'edited'))} of 400 written."


def test_a_stack_that_names_no_frames_is_of_the_whole_folder(serve, tmp_path, cli):
    (folder := tmp_path / "burst").mkdir()
    for level in (10, 20, 90):
        Image.new("RGB", (60, 40), (level,) * 3).save(folder / f"{level}.png")
    text = '[[step]]\nop = "stack"\nmethod = "mean"\nalign = false\nmatch = false'
    (folder / "10.png.labedit.toml").write_text(text)
    server, view = serve(folder), {"center": None, "view": "color", "step": None, "is_before": False}
    draft = {"text": text, "folder": str(folder)}
    shown = server.pixels("picture", draft=draft, photo="10.png", viewport=[60, 40], **view)
    assert shown.min() > 20
    server.finish(server.ask("export", photos=["10.png"], folder="out", file=None, existing=None, options={}))
    assert cli("export", folder / "10.png", "-o", tmp_path / "direct.png")[0] == 0
    assert (folder / "out/10.png").read_bytes() == (tmp_path / "direct.png").read_bytes()
    assert np.array_equal(Image.open(tmp_path / "direct.png"), shown)


def test_a_stacks_export_that_is_stopped_writes_nothing(serve, tmp_path):
    folder = shutil.copytree("sample_images/burst", tmp_path / "burst")
    names = sorted(path.name for path in folder.glob("frame_*.jpg"))
    (folder / f"{names[0]}.labedit.toml").write_text(f'[[step]]\nop = "stack"\nonly = {names}')
    server = serve(folder)
    server.ask("export", photos=names[:1], folder="out", file=None, existing=None, options={})
    job = server.finish(server.ask("progress", stop=True)["export"])
    assert (job["done"], job["failed"], list(folder.glob("out/*"))) == (0, 0, [])


def test_export_keeps_a_whole_name_knows_the_home_folder_and_remembers(edit, shoot, monkeypatch):
    monkeypatch.setenv("HOME", str(shoot))
    editor = edit(shoot)
    editor.settle()
    editor.press("Export…")
    destination = editor.page.get_by_role("textbox", name="To", exact=True)
    destination.fill("~/../elsewhere/a.jpg")
    editor.press("Export")
    editor.page.get_by_text("is outside").wait_for()
    destination.fill("~/Desktop/My trip v1.2")
    editor.page.get_by_role("combobox", name="Format").select_option("png")
    editor.page.get_by_role("textbox", name="Size", exact=True).fill("100")
    editor.press("Export")
    editor.page.get_by_text("Finished: 1 of 1 written.").wait_for()
    assert max(Image.open(shoot / "Desktop/My trip v1.2.png").size) == 100
    editor.restart()
    editor.open("rocket.png")
    editor.export("This photo")
    editor.page.get_by_text("Finished: 1 of 1 written.").wait_for()
    assert max(Image.open(shoot / "Desktop/rocket.png").size) == 100


def test_photos_that_would_share_a_result_are_told_apart_in_the_pages_words(edit, shoot):
    shutil.copy("sample_images/cat.jpg", shoot)
    editor = edit(shoot)
    editor.settle()
    editor.press("Export…")
    editor.choose("Export", "All 4 photos")
    editor.page.get_by_role("combobox", name="Format").select_option("jpg")
    editor.press("Export")
    problem = editor.page.get_by_role("alert").get_by_text("would both be written").inner_text()
    assert "with Names" in problem
    assert "--" not in problem.replace(str(shoot), "")
    editor.page.get_by_role("textbox", name="Names").fill("{name}-{ext}")
    editor.press("Export")
    editor.page.get_by_text("Finished: 4 of 4 written.").wait_for()
    assert {"cat-jpg.jpg", "cat-png.jpg"} < set(os.listdir(shoot / "edited"))


def test_it_works_through_a_forwarded_port(edit, shoot):
    """As with ssh -L, the browser names one port while the server listens on another."""
    editor = edit(shoot)

    def pump(source, target):
        with suppress(OSError):
            while data := source.recv(65536):
                target.sendall(data)
            target.shutdown(socket.SHUT_WR)

    class Forward(socketserver.BaseRequestHandler):
        def handle(self):
            with socket.create_connection(("127.0.0.1", editor.server.port)) as upstream:
                threading.Thread(target=pump, args=(self.request, upstream), daemon=True).start()
                pump(upstream, self.request)

    with socketserver.ThreadingTCPServer(("127.0.0.1", 0), Forward) as tunnel:
        tunnel.daemon_threads = True
        threading.Thread(target=tunnel.serve_forever, daemon=True).start()
        editor.visit(f"http://localhost:{tunnel.server_address[1]}{editor.server.path}")
        editor.type(BLACK)
        tunnel.shutdown()
    assert (shoot / "cat.png.labedit.toml").read_text() == BLACK
