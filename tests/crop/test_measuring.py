"""Measuring under a crop: steps see only what it keeps, and `angle = "auto"` finds the tilt."""

import numpy as np
import pytest
from PIL import Image, ImageDraw

import labedit
from labedit import Recipe
from labedit.library import SHIPPED_FOLDER, recipes_in
from labedit.masks import Rectangle
from labedit.steps import Equalize, Stretch
from tests.reference import SAMPLES

LEVEL = Recipe(crop={"angle": "auto"})


def in_a_frame(color):
    """A photo in the middle of a larger picture, most of whose rest is one noisy colour."""
    photo = np.asarray(Image.open(SAMPLES / "gallery" / "dull.jpg").resize((380, 256)))
    framed = np.pad(photo, [(64, 64), (2, 2), (0, 0)], "edge")
    framed[:34] = framed[-34:] = color + np.random.default_rng(0).integers(0, 30, (34, 384, 3))
    return framed


MEASURING = {name: Recipe.load(name) for name in recipes_in(SHIPPED_FOLDER) if name != "decrowd"}
MEASURING["equalize"] = Recipe([Equalize("L")])


@pytest.mark.parametrize("name", MEASURING)
@pytest.mark.slow
def test_what_is_cropped_away_is_not_measured(name):
    recipe = MEASURING[name].with_crop({"area": [0, 0.2, 1, 0.8]})
    results = [
        recipe.measured_on(in_a_frame(color)).apply(in_a_frame(100)) for color in ((220, 220, 0), (0, 0, 90))
    ]
    assert np.abs(np.subtract(*results, dtype=int)).mean() < 0.3


def test_a_region_that_is_cropped_away_still_counts():
    card = Rectangle([0, 0, 1, 0.05])
    for step in (Stretch("ab", gain=2, pivot="mean", region=card), labedit.steps.RemoveCast(region=card)):
        whole = Recipe([step]).apply(in_a_frame((130, 120, 100)))
        cropped = Recipe([step], crop={"area": [0, 0.5, 1, 1]}).apply(in_a_frame((130, 120, 100)))
        assert np.array_equal(cropped, whole[192:])


def tilted(picture, degrees):
    """Turn a picture anticlockwise with Pillow, and keep its middle."""
    width, height = picture.size
    turned = picture.rotate(degrees, Image.Resampling.BICUBIC)
    return np.asarray(turned.crop((width // 8, height // 8, width - width // 8, height - height // 8)))


def seascape():
    random = np.random.default_rng(0)
    waves = np.asarray(Image.fromarray(random.integers(40, 120, (120, 60), np.uint8)).resize((800, 360)))
    sky = np.linspace(160, 210, 240)[:, None] + random.normal(0, 2, (240, 800))
    picture = Image.fromarray(np.vstack([sky, waves]).astype(np.uint8)).convert("RGB")
    ImageDraw.Draw(picture).ellipse((300, 150, 420, 500), "brown")
    return picture


def street(convergence):
    """Posts that lean towards a point above the middle, as when the camera looks up, and roofs that slant."""
    picture, random = Image.new("RGB", (2400, 1800), "silver"), np.random.default_rng(1)
    draw = ImageDraw.Draw(picture)
    for x, top in random.uniform((-900, -700), (900, 200), (25, 2)):
        draw.line([(1200 + x * (1 + convergence * y / 900), 900 + y) for y in (top, top + 500)], "navy", 14)
    for y in (300, 500, 1400):
        draw.line([(0, y), (2400, y + 300)], "maroon", 14)
    return picture.reduce(3)


@pytest.mark.parametrize("degrees", [3, -1, 8])
@pytest.mark.parametrize(
    "scene", [seascape, lambda: street(0), lambda: street(0.15)], ids=["sea", "street", "up"]
)
def test_a_tilt_is_found_and_written_down(scene, degrees):
    picture = tilted(scene(), degrees)
    suggestion = labedit.suggest(picture, recipe=LEVEL)
    assert suggestion.crop.angle == pytest.approx(degrees, abs=0.1)
    assert " degrees.\n[crop]\nangle = " in suggestion.to_toml()
    assert np.array_equal(Recipe.from_toml(suggestion.to_toml()).apply(picture), LEVEL.apply(picture))


def test_a_level_picture_and_one_without_lines_are_left_alone():
    blobs = Image.fromarray(np.random.default_rng(0).integers(0, 256, (20, 30, 3), np.uint8)).resize(
        (600, 400)
    )
    for picture in (seascape(), street(0.15), blobs, Image.new("RGB", (100, 100))):
        assert np.array_equal(LEVEL.apply(np.asarray(picture)), picture)


@pytest.mark.slow
def test_real_photos_are_levelled_or_left(shared_data):
    for path in sorted((shared_data / "photos").glob("*.[jp][pn]g")):
        assert LEVEL.measured_on(path).crop.angle == 0, path.name
    assert (
        LEVEL.measured_on(shared_data / "snapshots" / "snapshot_018.jpg").crop.angle == 0
    )  # a beam, at night
    lake = Image.open(shared_data / "photos" / "lake_mountains.jpg")
    assert LEVEL.measured_on(tilted(lake, 3)).crop.angle == pytest.approx(3, abs=0.1)
