"""Learn from pairs ends with the look on the open photo."""

import numpy as np
import pytest
from PIL import Image

pytestmark = pytest.mark.slow


def start_learning(editor):
    editor.press("Looks…")
    editor.press("Learn from pairs…")
    editor.press("Learn")


def test_the_learnt_look_is_open_and_can_be_undone(edit, shoot):
    editor = edit(shoot)
    start_learning(editor)
    editor.page.get_by_text("no names match").wait_for()
    editor.press("Cancel")

    (shoot / "edits").mkdir()
    wanted = (255 * (np.asarray(Image.open(shoot / "cat.png").convert("RGB")) / 255) ** 0.7).round()
    Image.fromarray(wanted.astype(np.uint8)).save(shoot / "edits" / "cat-<b>.png")
    start_learning(editor)
    editor.page.get_by_role("cell", name="cat-<b>.png").wait_for(timeout=60_000)
    editor.page.get_by_text("Without a partner: coffee.png").wait_for()
    editor.press("Close")
    assert "get lighter" in editor.text
    editor.wait_for(lambda: np.abs(editor.pixels() - wanted).mean() < 1.5)
    editor.press("Undo")
    assert not editor.steps


def test_only_pictures_inside_the_folder_are_learnt_from(edit, shoot, tmp_path_factory):
    outside = tmp_path_factory.mktemp("outside")
    (outside / "cat.png").write_bytes((shoot / "cat.png").read_bytes())
    (shoot / "linked").symlink_to(outside)
    (shoot / "edits").mkdir()
    (shoot / "edits" / "cat.png").symlink_to(outside / "cat.png")
    server = edit(shoot).server
    for after in ("linked", "..", str(outside)):
        assert "is no longer a folder" in server.ask("learn", before="", after=after)["error"]
    assert "leads outside" in server.ask("learn", before="", after="edits")["error"]
