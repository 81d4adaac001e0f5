"""What the editor shows is what it writes, through the real server."""

import os
import shutil
from pathlib import Path

import numpy as np
import pytest
from PIL import Image

import labedit
from labedit import Recipe

pytestmark = pytest.mark.slow


@pytest.mark.parametrize("name", ["dull.jpg", "leaf_blue_snow.jpg", "red_car.jpg"])
def test_thumbnail_fitted_view_full_size_and_export_of_auto_agree(serve, tmp_path, name):
    source = Path(os.environ.get("LABEDIT_TEST_DATA", ""), "photos", name)
    if name == "dull.jpg":
        source = Path("sample_images/gallery", name)
    if not source.exists():
        pytest.skip("needs LABEDIT_TEST_DATA")
    photo = Image.open(source)
    photo.resize((2000, 2000 * photo.height // photo.width)).save(tmp_path / name, quality=95)
    server = serve(tmp_path)
    asked = {
        "draft": {"text": '[[step]]\nop = "use"\nrecipe = "auto"', "folder": str(tmp_path)},
        "photo": name,
    }
    view = {"view": "color", "step": None, "is_before": False}
    (tmp_path / f"{name}.labedit.toml").write_text(asked["draft"]["text"])
    thumbnail = server.pixels("own_thumbnail", photo=name, side=160)  # first, so that it makes the decisions
    fitted = server.pixels("picture", viewport=[900, 600], center=None, **view, **asked)
    full = server.pixels("picture", viewport=[4000, 4000], center=[0.5, 0.5], **view, **asked)
    assert server.export(is_all=False, path="out/a.png", existing=None, **asked)["done"] == 1
    exported = labedit.open(tmp_path / "out/a.png").pixels
    assert np.array_equal(exported, Recipe.load("auto").apply(tmp_path / name).pixels)
    assert np.array_equal(exported, full)
    for shown in (thumbnail, fitted):
        assert shown.mean(axis=(0, 1)) == pytest.approx(exported.mean(axis=(0, 1)), abs=2)


def test_a_reference_that_changes_on_disk_is_measured_again(serve, shoot):
    text = '[[step]]\nop = "match"\nreference = "coffee.png"'
    server, asked = serve(shoot), {"draft": {"text": text, "folder": str(shoot)}, "photo": "cat.png"}
    (shoot / "cat.png.labedit.toml").write_text(text)
    server.pixels("own_thumbnail", photo="cat.png", side=160)
    shutil.copy(shoot / "rocket.png", shoot / "coffee.png")
    server.export(is_all=False, path="out/a.png", existing=None, **asked)
    wanted = Recipe.from_toml(text, shoot).apply(shoot / "cat.png")
    assert np.array_equal(labedit.open(shoot / "out/a.png").pixels, wanted.pixels)
