"""Steps that measure: what they find in photos with known faults, and writing that down."""

import os
import tomllib
from functools import cache
from pathlib import Path

import numpy as np
import pytest
from PIL import Image
from skimage.color import deltaE_ciede2000

import labedit
from labedit import Photo, Recipe, RecipeError, extend
from labedit.steps import Blur, Curve, Denoise, Equalize, Group, Match, Negate, RemoveCast, Sharpen, Stretch
from sample_images import faults
from tests.reference import SAMPLES, lab_from_srgb, picture, srgb_from_lab


@cache
def sample(name):
    return np.asarray(Image.open(SAMPLES / f"{name}.jpg").convert("RGB").reduce(2), np.float32) / 255


def distance(one, other):
    return deltaE_ciede2000(lab_from_srgb(one), lab_from_srgb(other)).mean()


def applied(name, pixels, **values):
    return Recipe.load(name, **values).apply(pixels)


@pytest.mark.parametrize("name", ["astronaut", "gallery/osprey"])
@pytest.mark.parametrize("gains", [(1, 0.75, 0.4), (0.55, 0.75, 1)], ids=["tungsten", "shade"])
def test_a_strong_cast_is_mostly_removed(name, gains):
    wrong, right = faults.lit(sample(name), np.array(gains)), faults.lit(sample(name), 0.75)
    assert distance(applied("remove-cast", wrong), right) < 0.5 * distance(wrong, right)


@pytest.mark.parametrize(
    ("recipe", "fault", "share"),
    [
        ("auto", faults.dull, 0.4),
        ("picture-postcard", faults.dull, 0.5),
        ("dehaze", faults.hazy, 0.6),
        ("underwater", faults.submerged, 0.7),
        ("remove-cast", faults.submerged, 0.7),
        ("negative", faults.on_film, 0.3),
    ],
)
@pytest.mark.slow
def test_a_recipe_undoes_most_of_its_fault(recipe, fault, share):
    right = sample("gallery/osprey")
    assert distance(applied(recipe, fault(right)), right) < share * distance(fault(right), right)


def test_a_negatives_border_and_sprocket_holes_are_not_measured():
    film = faults.on_film(sample("gallery/osprey"))
    framed = np.pad(film, [(15, 15), (15, 15), (0, 0)])
    framed[:25, ::20] = 1
    assert distance(applied("negative", framed)[25:-15, 15:-15], applied("negative", film)[10:]) < 2


@pytest.mark.slow
def test_finished_photos_are_left_nearly_alone():
    photos = map(sample, ["astronaut", "coffee", "gallery/osprey", "gallery/rooftops"])
    assert np.mean([distance(applied("auto", each), each) for each in photos]) < 3


def test_a_night_stays_night():
    y, x = np.indices((200, 300))
    night = (0.03 + (np.hypot(x - 150, y - 100) < 20)[..., None] * [0.7, 0.6, 0.35]).astype(np.float32)
    before, after = (lab_from_srgb(each) for each in (night, applied("auto", night)))
    assert after[0, 0, 0] < 4
    assert after[100, 150, 2] > 0.9 * before[100, 150, 2]


def test_a_lamp_is_no_endpoint():
    dim = faults.lit(sample("gallery/otters"), 0.2)
    lamp = dim.copy()
    lamp[40:52, 40:62] = 1
    assert distance(applied("auto", lamp)[60:], applied("auto", dim)[60:]) < 3


def test_noise_goes_and_a_clean_photo_stays():
    clean = np.asarray(Image.open(SAMPLES / "astronaut.jpg"), np.float32) / 255
    before, after = (
        lab_from_srgb(each)[..., 1:] - lab_from_srgb(clean)[..., 1:]
        for each in (faults.noisy(clean, 0.02), applied("denoise-color", faults.noisy(clean, 0.02)))
    )
    assert after.std() < 0.65 * before.std()
    assert np.array_equal(applied("denoise-color", clean), clean)


def test_detail_everywhere_is_not_taken_for_noise():
    busy = np.tile(Image.open(SAMPLES / "coffee.jpg").reduce(4), (4, 4, 1))
    assert not labedit.suggest(busy, recipe="denoise-color").steps


@pytest.mark.parametrize(
    ("recipe", "left", "right"),
    [
        (Recipe([Denoise(6)]), (50, 30), (-40, 30)),
        (Recipe.load("remove-moire"), (25, 10), (-20, 10)),
        (Recipe.load("deepen-sky"), (0, -35), (30, 20)),
    ],
    ids=["denoise", "remove-moire", "deepen-sky"],
)
def test_colours_of_one_lightness_do_not_bleed(recipe, left, right):
    lab = np.full((30, 3000, 3), (55.0, *left))
    lab[:, 1500:, 1:] = right
    row = lab_from_srgb(recipe.apply(srgb_from_lab(lab)))[15]
    assert np.abs(row[:1498] - row[0]).max() < 2.5
    assert np.abs(row[1502:] - row[-1]).max() < 2.5


def test_moire_still_goes():
    cloth = np.full((40, 2000, 3), 0.5)
    banded = faults.with_moire(cloth, 24)
    assert (
        lab_from_srgb(applied("remove-moire", banded))[..., 2].std()
        < 0.25 * lab_from_srgb(banded)[..., 2].std()
    )


def test_a_soft_photo_is_sharpened_more_than_a_crisp_one():
    soft, crisp = (
        Recipe([{"op": "auto-sharpen"}]).measured_on(each).steps
        for each in (faults.soft(sample("astronaut")), sample("astronaut"))
    )
    assert crisp == () and 0.8 <= soft[0].radius.amount <= 1.6


def perceived_hue(pixels):
    colour = pytest.importorskip("colour")
    _, a, b = colour.XYZ_to_Oklab(colour.sRGB_to_XYZ(pixels)).ravel()
    return np.degrees(np.arctan2(b, a))


@pytest.mark.parametrize(
    "step", [Stretch("ab", 0.5), Curve("L", [[0, 0], [27, 60], [100, 100]])], ids=["paler", "lighter"]
)
@pytest.mark.parametrize("hold", [True, "blues"])
def test_blue_stays_blue(step, hold):
    blue = np.array([[[20, 40, 200]]], np.uint16) * 257
    free, held = (
        perceived_hue(Recipe([each]).apply(blue) / 65535) - perceived_hue(blue / 65535)
        for each in (step, step.with_values(hold_hue=hold))
    )
    assert abs(free) > 12 and abs(held) < 3


def test_holding_blues_leaves_other_hues_free():
    warm, step = (
        picture()[60:100, 20:60],
        Stretch("ab", [1.3, 0.8], mask={"channel": "b", "range": [1, 2, 128, 128]}),
    )
    assert np.array_equal(
        Recipe([step.with_values(hold_hue="blues")]).apply(warm), Recipe([step]).apply(warm)
    )


MEASURING = [
    Recipe.load("auto", strength=0.7),
    *map(
        Recipe.load,
        ["auto", "picture-postcard", "man-from-mars", "dehaze", "underwater", "negative", "restore"],
    ),
    Recipe([Stretch("Lab", mask="not skin"), Match("rgb", SAMPLES / "cat.jpg", opacity=0.5)]),
    Recipe(
        [Group([Blur("ab", 2), Equalize("rgb", opacity=0.2)], keep="color"), RemoveCast([{"at": [0.8, 0.2]}])]
    ),
]


@pytest.mark.parametrize("recipe", MEASURING, ids=lambda each: each.name or "in Python")
def test_what_is_written_down_gives_the_same_picture_and_measures_nothing(recipe, tmp_path):
    photo = faults.dull(picture() / 255)
    written = recipe.measured_on(photo)
    written.save(tmp_path / "look.toml")
    loaded = Recipe.load(tmp_path / "look.toml")
    assert distance(loaded.apply(photo), recipe.apply(photo)) < 0.01
    assert loaded.measured_on(picture()).reasons == ()
    comments = " ".join(line[2:] for line in written.to_toml().splitlines() if line.startswith("# "))
    assert written.reasons and all(reason in comments for reason in written.reasons)


def test_one_look_does_not_flicker_when_a_van_drives_in():
    frame = faults.dull(sample("gallery/otters"))
    with_van = frame.copy()
    with_van[100:, :150] = 0.9
    look = labedit.suggest(frame)
    assert distance(applied("auto", with_van)[:60], applied("auto", frame)[:60]) > 5
    assert distance(look.apply(with_van)[:60], look.apply(frame)[:60]) < 0.01


def test_suggest_prints_or_writes_and_lut_exports_it(cli, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    name = "a '#.png" if os.name == "nt" else 'a "#\n.png'
    Photo(faults.dull(picture() / 255)).save(name)
    status, printed, _ = cli("suggest", name)
    assert status == 0 and "# The lightest area is L" in printed and tomllib.loads(printed)["step"]
    assert cli("suggest", name, "-o", "look.toml")[:2] == (0, "")
    assert Path("look.toml").read_text() == printed == labedit.suggest(name).to_toml()
    assert cli("suggest", name, "-o", "look.toml")[0] == 1
    assert "suggest" in cli("lut", "auto", "-o", "look.cube")[2]
    assert cli("lut", "look.toml", "-o", "look.cube", "--leave-out", "--size", 9)[0] == 0


def test_a_step_that_measures_in_secret_cannot_be_written_down():
    class Secret(extend.ChannelStep):
        def values(self, scene):
            mean = extend.measured(scene, self.channels)[0].mean()
            return self.each(lambda plane: plane - mean)

    with pytest.raises(RecipeError, match="Secret measures without deciding"):
        Recipe([Secret("a")]).measured_on(picture())


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("name", ["auto", "dehaze", "underwater", "negative", "restore"])
@pytest.mark.slow
def test_tiny_flat_and_transparent_pictures_give_finite_results(name):
    random = np.random.default_rng(0)
    flat = [
        np.full(shape, value)
        for shape, value in [((1, 1, 3), 0.0), ((5, 3, 3), 1.0), ((20, 70, 4), 0.0), ((40, 40), 0.5)]
    ]
    for pixels in [
        *flat,
        random.random((1, 900, 3)),
        random.random((50, 40, 4)),
        4 * random.random((30, 30, 3)),
    ]:
        assert np.isfinite(applied(name, pixels)).all()


@pytest.mark.parametrize(
    "step",
    [
        Blur("Lab", 3),
        Blur("L", 20),
        Sharpen(radius=20, edges=5),
        Negate("a", mask={"linear": [[0, 0], [0, 1]], "blur": 2}),
    ],
    ids=repr,
)
def test_blurs_wrap_round_a_full_panorama(step):
    tags = b'<d g:ProjectionType="equirectangular" g:FullPanoWidthPixels="150" g:CroppedAreaImageWidthPixels="%d"/>'
    pixels, recipe = picture()[:75, :150], Recipe([step])
    result, turned, partial = (
        recipe.apply(Photo(np.roll(pixels, turn, 1), metadata={"xmp": (tags % width,)})).pixels.astype(int)
        for turn, width in ((0, 150), (60, 150), (0, 140))
    )
    assert np.abs(np.roll(result, 60, 1) - turned).max() <= 2
    assert np.array_equal(partial, recipe.apply(pixels))


def test_a_blue_sky_over_orange_sand_is_neither_a_cast_nor_flat():
    down = np.linspace(0, 1, 120)[:, None, None]
    sky, sand = (
        (1 - down) * [72, 0, -30] + down * [82, -2, -8],
        (1 - down) * [66, 42, 55] + down * [38, 42, 45],
    )
    lab = np.vstack([sky, sand[::2]]).repeat(240, axis=1) + np.random.default_rng(0).normal(
        0, 0.3, (180, 240, 1)
    ) * [1, 0, 0]
    photo = labedit.Photo(np.zeros(lab.shape, np.uint8)).with_lab(lab)
    assert labedit.diff(photo, labedit.Recipe.load("auto").apply(photo)).mean < 3


def test_red_paint_is_not_taken_for_haze_at_the_cost_of_the_greys():
    pixels = np.full((120, 180, 3), 60, np.uint8)
    pixels[60:] = 225, 80, 85
    assert np.array_equal(Recipe([{"op": "dehaze"}]).apply(pixels), pixels)


def test_the_haze_does_not_turn_on_which_of_two_areas_rounds_up():
    def haze(nudge):
        pixels = np.full((120, 180, 3), 0.7, np.float32)
        pixels[:, :90, 0], pixels[:, 90:, 2] = 0.8, 0.8
        pixels[:, :90] += nudge
        return Recipe([{"op": "dehaze"}]).measured_on(labedit.Photo(pixels)).steps[0].haze

    assert haze(1e-5) == pytest.approx(haze(-1e-5), abs=0.2)
