"""The masks by model, with a stand-in for the network; and matting, against known weights."""

from types import SimpleNamespace

import cv2
import numpy as np
import pytest

import labedit
from labedit import Photo, Recipe, RecipeError, masks
from labedit.cli.options import load_recipe
from labedit.segmentation.classes import THINGS
from labedit.segmentation.matting import refine, weights_of
from labedit.steps import Mix, Recolor, object_colors
from labedit.tools import previews
from labedit.tools.previews.previewer import Previewer
from tests.reference import SAMPLES, lab_from_srgb, srgb_from_lab

SKY, GROUND = np.array([70, -3, -30]), np.array([25, -8, 15])


def as_photo(lab):
    return Photo((srgb_from_lab(lab).clip(0, 1) * 255 + 0.5).astype(np.uint8))


def skyline(width=2400, height=1600):
    """Return a picture whose horizon has small teeth, finer than the network sees, and each pixel's share of sky."""
    x, y = np.meshgrid(np.arange(width), np.arange(height))
    sky = cv2.GaussianBlur((y < height / 2 + 6 * np.sin(x / 5)).astype(np.float32), (0, 0), 0.7)
    return as_photo(GROUND + sky[..., None] * (SKY - GROUND)), sky


@pytest.mark.slow
def test_a_darkened_sky_follows_the_edge_at_full_size_and_is_found_once(sky_above):
    photo, sky = skyline()
    recipe = Recipe([Mix("L", offset=-20, mask={"find": "sky"}), Mix("a", offset=0, mask=masks.Find("sky"))])
    previewer = Previewer(photo)
    for viewport, center in [((160, 160), None), ((1200, 800), None), ((2400, 1600), (0.5, 0.5))]:
        result = previewer.set_view(viewport, center).result(recipe)
    change = result.lab()[..., 0] - photo.lab()[..., 0]
    assert np.abs(change + 20 * sky).max() < 3.5
    assert np.abs(change[sky > 0.999] + 20).max() < 1
    assert np.abs(change[sky < 0.001]).max() < 1
    assert sky_above == [(683, 1024, 3)]


@pytest.mark.parametrize("seed", range(4))
def test_matting_recovers_an_outline_that_was_given_roughly(seed):
    random = np.random.default_rng(seed)
    truth = np.zeros((600, 800), np.float32)
    cv2.circle(truth, (400, 300), 170, 1, -1)
    truth = cv2.GaussianBlur(truth, (0, 0), 0.8)
    inside, left, right = random.permutation([[80, 0, 40], [30, 30, -40], [55, -40, 10]])
    behind = np.where(np.arange(800)[:, None] // 60 % 2, left, right)
    lab = (behind + truth[..., None] * (inside - behind) + random.normal(0, 0.7, (600, 800, 3))).astype("f")
    rough = np.roll(cv2.GaussianBlur(truth, (0, 0), 2), random.integers(-2, 3, 2), (0, 1))
    matte = refine(lab, cv2.resize(16 * rough - 8, (200, 150), interpolation=cv2.INTER_AREA))
    at_edge = (rough > 0.02) & (rough < 0.98)
    assert np.abs(matte.alpha - truth)[at_edge].mean() < 0.04 < np.abs(rough - truth)[at_edge].mean()
    assert np.array_equal(weights_of(cv2.split(lab), matte.slopes, matte.offset), matte.alpha)


@pytest.mark.parametrize("shape", [(1, 1, 3), (1, 700, 3), (3, 9000, 3), (40, 30, 1), (40, 30, 4)])
def test_any_shape_of_picture_works(sky_above, shape):
    pixels = np.random.default_rng(0).integers(0, 256, shape, np.uint8)
    assert Recipe([Mix("L", offset=5, mask={"find": "sky", "blur": 2})]).apply(pixels).shape == shape


def test_a_thing_that_is_not_there_selects_nothing_and_says_so(sky_above):
    photo, _ = skyline(240, 160)
    result = Recipe([Mix("L", offset=-20, mask={"find": "people"})]).apply(photo)
    assert np.array_equal(result.pixels, photo.pixels)
    assert result.notices == ("no people found, so that mask selects nothing",)


def test_without_the_model_a_shipped_recipe_works_by_colour_and_says_so_once(cli, tmp_path):
    photos = SAMPLES / "cat.jpg", SAMPLES / "rocket.jpg"
    status, _, error = cli("apply", "deepen-sky", *photos, "-o", f"{tmp_path}/a/")
    assert (status, error.count("labedit models get")) == (0, 1)
    assert (
        "models"
        not in cli("apply", "deepen-sky", *photos, "-o", f"{tmp_path}/b/", "--set", "models=false")[2]
    )
    assert (tmp_path / "a/rocket.jpg").read_bytes() == (tmp_path / "b/rocket.jpg").read_bytes()
    # That notice is about no loss, so a photo that is edited in place needs no backup.
    cli("apply", "deepen-sky", tmp_path / "a/cat.jpg", "-o", tmp_path / "a/cat.jpg", "--force")
    assert len(list((tmp_path / "a").iterdir())) == 2


def test_a_lut_takes_the_fallback_or_refuses(sky_above):
    with pytest.raises(RecipeError, match="needs things found in the photo"):
        labedit.lut(Recipe([Mix("L", offset=5, mask={"find": "sky"})]))
    recipes = [
        Recipe([Mix("L", offset=5, mask=mask)]) for mask in ({"find": "sky", "fallback": "sky"}, "sky")
    ]
    assert np.array_equal(*(labedit.lut(recipe, size=5).table for recipe in recipes))
    assert not sky_above


def test_preview_shows_any_mask(sky_above, cli, tmp_path):
    skyline(480, 320)[0].save(tmp_path / "in.png")
    assert cli("preview", "--mask", "find=sky", tmp_path / "in.png", "-o", tmp_path / "out.png")[0] == 0
    sheet = labedit.open(tmp_path / "out.png").pixels
    assert (sheet[50, 700].tolist(), sheet[300, 700].tolist()) == ([255] * 3, [0] * 3)


@pytest.mark.parametrize("given", [[[0.4, 0.6]], [0.4, 0.6], "0.4,0.6", "40%, 60%"])
def test_one_place_may_be_written_in_several_ways(given):
    assert masks.Object(given).object == ((0.4, 0.6),)


@pytest.mark.parametrize(
    ("table", "message"),
    [
        ({"find": "skye"}, "did you mean 'sky'"),
        ({"find": "skies"}, "did you mean 'sky'"),
        ({"find": "shadows"}, 'write mask = "shadows"'),
        ({"find": "object"}, "give a place on it"),
        ("people", 'write { find = "people" }'),
        ("not face", 'write { find = "faces" }'),
        ("skyy", "did you mean 'sky'"),
        ({"find": "sky", "models": False}, "give a fallback"),
        ({"object": [[400, 300]]}, "400,300 looks like pixels.*from 0 to 1"),
        ({"object": [[0.5, 0.5]], "without": [[0.5, 0.5]]}, "also a place on the object"),
        ({"object": [[0.5, 0.5]] * 101}, "up to 100 places"),
    ],
)
def test_a_wrong_mask_is_refused(table, message):
    with pytest.raises(RecipeError, match=message):
        Mix("L", mask=table)


@pytest.mark.parametrize(
    ("typed", "table"),
    [
        ("object=0.27,0.09", {"object": [[0.27, 0.09]]}),
        (
            "object=27%,9% 0.5,0.5 without=0.1, 0.2",
            {"object": [[0.27, 0.09], [0.5, 0.5]], "without": [[0.1, 0.2]]},
        ),
        ("find=sky,blur=2%", {"find": "sky", "blur": "2%"}),
        ("near=#b02030 invert=true", {"near": "#b02030", "invert": True}),
        ("rectangle=0,0,0.5,1", {"rectangle": [0, 0, 0.5, 1]}),
        ("channel=L range=[0, 0, 20, 40]", {"channel": "L", "range": [0, 0, 20, 40]}),
    ],
)
def test_a_mask_is_typed_for_preview_as_values_are_for_set(typed, table):
    read, expected = (Mix("L", mask=each).mask for each in (previews._read_mask(typed), table))
    assert all(getattr(read, param.name) == getattr(expected, param.name) for param in read.params.values())


def test_places_given_to_set_add_up_and_pixels_are_named(capsys):
    recipe = load_recipe("change-color", ["object=0.1,0.2", "Object=[[1, 0]]", "to=red", "to=teal"])
    assert recipe.bound_steps[0].mask.object == ((0.1, 0.2), (1, 0))
    assert capsys.readouterr().err == "--set to is given 2 times; the last, teal, is used\n"
    with pytest.raises(RecipeError, match="170,40 looks like pixels"):
        load_recipe("change-color", ["object=170,40"])
    with pytest.raises(RecipeError, match="decimal comma"):
        load_recipe("change-color", ["strength=0,5"])


def test_an_object_without_a_place_says_so():
    photo, _ = skyline(24, 16)
    (notice,) = Recipe([Mix("L", offset=5, mask={"object": []})]).apply(photo).notices
    assert notice.endswith("selects nothing")
    assert not Recipe.load("change-color").apply(photo).notices
    assert "without is ignored" in Recipe.load("change-color", without="0.5,0.5").apply(photo).notices[0]


def test_unmixing_leaves_no_fringe_of_the_old_colour():
    teal, yellow, skin = np.array([[55, -22, -15], [70, 0, 55], [78, 12, 18]])
    share = cv2.GaussianBlur(np.tile((np.arange(80) < 40).astype(float), (20, 1)), (0, 0), 1)[..., None]
    photo = as_photo(skin + share * (teal - skin))

    def worst_error(unmix):
        result = Recipe([Recolor(teal, yellow, unmix=unmix)]).apply(photo)
        return np.abs(lab_from_srgb(result.pixels / 255) - (skin + share * (yellow - skin))).max()

    assert worst_error(True) < 8 < 20 < worst_error(False)


RED, FACE, DECAL, GLARE = (45, 62, 38), (68, 17, 19), (80, 8, 75), (70, 22, 14)


@pytest.fixture
def figure(monkeypatch):
    """A face above a red shirt, which has a decal and a reflection; and a second red thing. The first is the object."""
    lab = np.tile([60.0, 0, 0], (240, 240, 1))
    for (top, bottom, left, right), color in [
        ((100, 230, 20, 140), RED),
        ((20, 100, 55, 105), FACE),
        ((120, 150, 30, 60), DECAL),
        ((170, 210, 70, 120), GLARE),
        ((215, 225, 30, 40), (20, 0, 0)),
        ((100, 230, 170, 220), RED),
    ]:
        lab[top:bottom, left:right] = color
    logits = np.full((240, 240), -8, np.float32)
    logits[100:230, 20:140] = logits[20:100, 55:105] = 8
    monkeypatch.setattr(
        masks.object, "picker_of", lambda cache: SimpleNamespace(logits=lambda *places: logits)
    )
    return as_photo(cv2.GaussianBlur(lab, (0, 0), 0.7))


@pytest.mark.parametrize("source", ["auto", "#b4202a"])
def test_an_objects_colour_changes_with_its_reflections_and_spares_its_face_and_decal(figure, source):
    recipe = Recipe.load("change-color", object=[0.4, 0.55], models=False, **{"from": source})
    before, after = figure.lab(), recipe.apply(figure).lab()
    assert (after[155:212, 22:138, 2] < -5).all()
    for spared in (np.s_[20:93], np.s_[125:145, 35:55], np.s_[:, 150:]):
        assert np.abs(after - before)[spared].max() < 1.5


def test_the_colour_is_read_at_the_objects_place(figure):
    recipe = Recipe.load("change-color", object=[0.19, 0.56], to="green", models=False)
    measured = recipe.measured_on(figure)
    assert measured.steps[0].from_ == pytest.approx(DECAL, abs=1.5)
    result = recipe.apply(figure)
    assert np.array_equal(Recipe.from_toml(measured.to_toml()).apply(figure).pixels, result.pixels)
    assert result.lab()[135, 45, 1] < -20
    assert np.array_equal(result.pixels[160:], figure.pixels[160:])
    on_grey = recipe.with_params(object=[0.146, 0.917]).apply(figure)
    assert np.array_equal(on_grey.pixels, figure.pixels)
    assert "grey at that place" in on_grey.notices[0]


def test_skin_that_the_model_finds_is_spared_unless_it_is_the_colour(figure, sky_above, monkeypatch):
    skin = np.full((240, 240), -8, np.float32)
    skin[20:100, 55:105] = skin[170:210, 70:120] = 8  # the reflection is now a hand
    monkeypatch.setattr(masks.find, "class_logits", lambda srgb: dict.fromkeys(THINGS, skin))
    monkeypatch.setattr(object_colors, "why_unusable", lambda model: None)
    on_shirt, on_face = (Recipe.load("change-color", object=[0.4, y]).apply(figure) for y in (0.55, 0.2))
    assert on_shirt.lab()[190, 95] == pytest.approx(GLARE, abs=1)
    assert on_face.lab()[50, 80, 2] < -5
