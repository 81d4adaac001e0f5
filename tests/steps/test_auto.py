"""`auto` and its steps: faces, memory colours, mixed light, and the pictures that it must leave alone."""

from functools import cache

import numpy as np
import pytest
from PIL import Image
from scipy import ndimage
from skimage.color import deltaE_ciede2000

import labedit
from labedit import Photo, Recipe
from labedit.color.memory_colors import confirmation_by_skin, log_likelihood
from labedit.masks import find
from labedit.segmentation.classes import THINGS
from labedit.steps import AutoContrast, AutoEndpoints, AutoFaces, AutoMixedLight, AutoSkin, Balance, things
from sample_images import faults
from tests.reference import SAMPLES, lab_from_srgb, srgb_from_lab

Y, X = np.indices((150, 200))
FACE = np.hypot(X - 100, Y - 60) < 28
SHIRT = (abs(X - 100) < 35) & (Y > 86)
AROUND = ndimage.distance_transform_edt(~(FACE | SHIRT))
CHEEK = np.s_[66:76, 90:110]


@cache
def sample(name):
    return np.asarray(Image.open(SAMPLES / f"{name}.jpg").convert("RGB").reduce(2)) / 255


def texture(seed=0, size=1.5):
    noise = ndimage.gaussian_filter(np.random.default_rng(seed).normal(size=Y.shape), size)
    return noise / noise.std()


def portrait(skin, eyes, shirt=30, wall=85):
    """Draw a person before a wall, given the Lab of the skin and the L of the rest."""
    lab = np.zeros((*Y.shape, 3))
    lab[..., 0] = np.where(SHIRT, shirt, wall)
    lab[FACE] = skin
    lab[(abs(abs(X - 100) - 8) < 5) & (abs(Y - 55) < 3)] = eyes, 0, 0
    lab[..., 0] += 1.5 * texture()
    return srgb_from_lab(lab).clip(0, 1)


def before_and_after(recipe, pixels):
    return lab_from_srgb(pixels), lab_from_srgb(recipe.apply(pixels))


def cheek(lab):
    return lab[CHEEK].mean(axis=(0, 1))


@pytest.fixture
def person(monkeypatch):
    """Stand in for the network, which finds the person of `portrait`. Gives the list of its calls."""
    calls, areas = [], {"faces": FACE, "skin": FACE, "people": FACE | SHIRT}

    def class_logits(srgb):
        calls.append(srgb.shape)
        return {thing: np.where(areas.get(thing, Y < 0), 8, -8).astype(np.float32) for thing in THINGS}

    monkeypatch.setattr(find, "class_logits", class_logits)
    for module in (find, things):
        monkeypatch.setattr(module, "why_unusable", lambda model: None)
    return calls


def test_a_face_in_shade_is_lifted_without_a_halo(person):
    before, after = before_and_after(Recipe([AutoFaces()]), portrait((35, 10, 11), 45))
    assert 50 < cheek(after)[0] < 66
    change = (after - before)[..., 0]
    assert abs(change[(AROUND > 1) & (AROUND < 6)].mean() - change[AROUND > 20].mean()) < 0.3
    assert change[AROUND > 1].max() < 1


@pytest.mark.parametrize("skin", [(22, 9, 9), (30, 12, 14), (45, 17, 21), (60, 16, 19), (78, 11, 13)])
@pytest.mark.slow
def test_well_lit_skin_of_any_tone_stays_as_it_is(person, skin):
    before, after = before_and_after(Recipe.load("auto"), portrait(skin, 80, shirt=8, wall=92))
    assert deltaE_ciede2000(cheek(before), cheek(after)) < 2


def test_a_dark_statue_is_not_a_face_in_shade(person, monkeypatch):
    found = find.class_logits
    monkeypatch.setattr(
        find, "class_logits", lambda srgb: found(srgb) | {"skin": np.full(Y.shape, -8, np.float32)}
    )
    before, after = before_and_after(Recipe([AutoFaces()]), portrait((35, 1, 3), 45))
    assert abs(after - before).max() < 0.01


def test_a_deeper_black_does_not_darken_the_faces(person):
    pixels = portrait((58, 15, 18), 85, shirt=16, wall=93)
    before, after = before_and_after(Recipe([AutoEndpoints(models=True)]), pixels)
    assert after[SHIRT, 0].mean() < before[SHIRT, 0].mean() - 5
    assert abs(cheek(after)[0] - cheek(before)[0]) < 0.7


def test_a_dark_background_does_not_lighten_dark_skin_that_has_light_enough(person):
    pixels = portrait((26, 11, 12), 62, shirt=12, wall=30)
    before, after = before_and_after(Recipe([AutoContrast(models=True)]), pixels)
    assert abs(cheek(after)[0] - cheek(before)[0]) < 1.5


def test_lifting_a_dark_picture_leaves_its_blacks_dark():
    lightness = np.where(X < 30, 70, 14 + 7 * texture(size=3)).clip(1)
    before, after = before_and_after(
        Recipe([AutoContrast()]), srgb_from_lab(lightness[..., None] * [1, 0, 0])
    )
    assert np.median(after[..., 0]) > np.median(before[..., 0]) + 5
    assert after[abs(lightness - 4) < 0.5, 0].mean() < 9.5


def test_a_coloured_lamp_keeps_its_colour_when_a_night_is_lightened():
    lightness = (np.where(X < 20, 26, 3) + 2 * texture(size=3)).clip(0)
    pixels, lamp = srgb_from_lab(lightness[..., None] * [1, 0, 0]), np.s_[60:72, 100:120]
    pixels[lamp] = 0, 0.55, 1
    before, after = before_and_after(Recipe([AutoEndpoints()]), pixels)
    assert after[:, :20, 0].mean() > before[:, :20, 0].mean() + 3
    assert deltaE_ciede2000(before[lamp], after[lamp]).max() < 1.5


def test_faces_in_the_same_shade_keep_their_different_tones(person):
    dark, light = (Recipe([AutoFaces()]).apply(portrait((level, 10, 11), 42)) for level in (25, 38))
    assert cheek(lab_from_srgb(light))[0] - cheek(lab_from_srgb(dark))[0] > 13


def test_a_portrait_in_a_dark_room_is_not_meant_to_be_dark(person):
    pixels = portrait((28, 12, 14), 38, shirt=20, wall=6)
    assert not any("meant to be dark" in reason for reason in labedit.suggest(pixels).reasons)
    assert cheek(lab_from_srgb(Recipe.load("auto").apply(pixels)))[0] > 42


@pytest.mark.parametrize("skin", [(57, 42, 40), (60, 24, 6), (60, 6, 32)], ids=["red", "magenta", "yellow"])
def test_impossible_skin_becomes_possible_and_whites_stay_white(person, skin):
    before, after = before_and_after(Recipe([AutoSkin()]), portrait(skin, 90, shirt=92))
    lightness, a, b = cheek(after)
    assert 0.75 * a < b < 2.5 * a and max(a, b) < 30  # Margulis's rule
    assert lightness == pytest.approx(skin[0], abs=1)
    assert np.abs(after - before)[~FACE & (Y > 90)].max() < 0.1


def test_a_suggestion_gives_the_same_pixels_and_the_network_runs_once(person, tmp_path):
    pixels = (255 * portrait((35, 22, 5), 45)).round().astype(np.uint8)
    labedit.suggest(pixels, tmp_path / "look.toml")
    text = (tmp_path / "look.toml").read_text()
    assert len(person) == 1
    assert "The faces are in shade" in text and "too magenta" in text and 'op = "auto-' not in text
    assert np.array_equal(
        Recipe.load(tmp_path / "look.toml").apply(pixels), Recipe.load("auto").apply(pixels)
    )


def test_a_face_that_is_cropped_away_does_not_count(person):
    cropped = Recipe([AutoFaces()], crop={"area": [0, 0, 0.3, 1]})
    assert not cropped.measured_on(portrait((35, 10, 11), 45)).steps


@pytest.mark.parametrize("name", ["auto", "remove-cast", "picture-postcard"])
def test_models_can_be_turned_off(person, name):
    assert not Recipe.load(name, models=False).apply(Photo(portrait((35, 10, 11), 45))).notices
    assert not person


@pytest.mark.parametrize("name", ["auto", "remove-cast"])
def test_without_the_model_one_line_says_what_was_not_looked_for(name):
    photo = Photo(portrait((35, 10, 11), 45))
    result = Recipe.load(name).apply(photo)
    (notice,) = result.notices
    assert notice.startswith("did not look for faces") and notice.endswith("labedit models get")
    assert np.array_equal(result.pixels, Recipe.load(name, models=False).apply(photo).pixels)


@pytest.mark.parametrize(
    ("thing", "srgb"), [("skin", (194, 150, 130)), ("sky", (110, 160, 220)), ("foliage", (87, 108, 67))]
)
def test_a_memory_colour_speaks_for_the_light_that_makes_it_possible(thing, srgb):
    lights = magenta, white = np.array([[1.35, 0.75, 1.35], [1, 1, 1]])
    color = (np.array(srgb) / 255) ** 2.2
    assert log_likelihood({thing: (color * white, 0.2)}, lights) @ [-1, 1] > 0.01
    assert log_likelihood({thing: (color * magenta, 0.2)}, lights) @ [1, -1] > 0.01


@pytest.mark.parametrize("light", [(0.77, 1.12, 0.67), (1.3, 0.88, 1.3)], ids=["green", "magenta"])
def test_a_strong_tint_that_skin_confirms_is_removed_from_the_face(light, person):
    right = portrait((65, 17, 20), 85, wall=70)
    wrong = faults.lit(right, np.array(light))
    before, after = before_and_after(Recipe.load("remove-cast"), wrong)
    was, left = (deltaE_ciede2000(cheek(each), cheek(lab_from_srgb(right))) for each in (before, after))
    assert left < 0.25 * was


def test_skin_that_was_possible_already_confirms_no_light():
    skin, warm = (np.array([194, 150, 130]) / 255) ** 2.2, np.array([1.1, 1, 0.9])
    assert confirmation_by_skin({"skin": (skin * warm, 0.2)}, warm) == 0


def test_a_neutral_balance_makes_blown_and_tinted_whites_white():
    light = np.array([1, 0.85, 0.55])
    grey = lab_from_srgb(faults.lit(np.full(3, 0.5), light))
    whites = np.array([[[1, 1, 1], faults.lit(np.full(3, 0.97), light)]])
    result = Recipe([Balance(grey.tolist(), highlights="neutral")]).apply(whites)
    assert np.abs(lab_from_srgb(result)[..., 1:]).max() < 2


def wall(across):
    """Draw a grey wall that runs from lamplight to daylight as `across` runs from 0 to 1."""
    gains = (
        np.array([1.3, 0.95, 0.55]) ** (1 - across[..., None]) * np.array([0.8, 1, 1.3]) ** across[..., None]
    )
    return faults.lit((0.6 + 0.01 * texture())[..., None] * np.ones(3), gains)


@pytest.mark.parametrize("across", [X / 199, 1 - X / 199], ids=["lamp left", "lamp right"])
def test_a_window_and_a_lamp_are_evened_out(across):
    before, after = before_and_after(Recipe([AutoMixedLight()]), wall(across))
    assert after[..., 2].std() < 0.3 * before[..., 2].std()
    assert np.abs(np.diff(after[..., 2].mean(axis=0))).max() < 0.2


def test_two_paints_are_not_two_lights():
    assert not Recipe([AutoMixedLight()]).measured_on(wall(1.0 * (X > 100))).steps


def test_blue_shade_is_warmed_and_the_light_areas_stay():
    greys = (np.where(Y < 75, 0.85, 0.25) + 0.02 * texture())[..., None] * np.ones(3)
    pixels = faults.lit(greys, np.where(Y[..., None] < 75, 1, [0.75, 1, 1.4]))
    before, after = before_and_after(Recipe([AutoMixedLight()]), pixels)
    assert abs(after[80:, :, 2].mean()) < 0.3 * abs(before[80:, :, 2].mean())
    assert np.abs(after - before)[:70].max() < 0.1


@pytest.mark.parametrize("seed", range(2))
@pytest.mark.parametrize(
    ("ground", "thing"),
    [
        ((38, 6, -48), (78, 0, -3)),
        ((91, -1, -5), (45, 60, 40)),
        ((70, -1, -3), (55, 0, -2)),
        ((100, 0, 0), (81, 3, 17)),
    ],
    ids=["clear sky", "snow", "fog", "on white"],
)
@pytest.mark.slow
def test_a_plain_picture_keeps_its_tone_colour_and_grain(ground, thing, seed):
    is_thing = np.hypot(X - 120, Y - 50) < (30 if ground[0] == 100 else 4)
    lab = np.where(is_thing[..., None], thing, ground).repeat(2, 0).repeat(2, 1).astype(float)
    shading = ndimage.zoom(texture(seed, 20), 2) + np.random.default_rng(seed).normal(0, 0.4, lab.shape[:2])
    lab[..., 0] += shading * (lab[..., 0] < 100)
    before, after = before_and_after(Recipe.load("auto"), (255 * srgb_from_lab(lab).clip(0, 1)).round() / 255)
    assert deltaE_ciede2000(before, after).mean() < 1
    assert np.diff(after[200:, :, 0]).std() <= 1.15 * np.diff(before[200:, :, 0]).std() + 0.01


def test_a_noisy_picture_gets_a_gentler_curve_than_a_clean_one():
    dim = np.asarray(
        Image.fromarray((255 * faults.lit(sample("rocket"), 0.2)).astype(np.uint8)).resize((1200, 800))
    )
    noisy = (dim + np.random.default_rng(0).normal(0, 4, (800, 1200, 1))).clip(0, 255).astype(np.uint8)
    clean, gentle = (Recipe([AutoEndpoints()]).measured_on(each) for each in (dim, noisy))
    assert "noise or bands" in gentle.reasons[0]
    assert gentle.apply(dim).mean() < clean.apply(dim).mean() - 3


@pytest.mark.parametrize("skin", [(25, 15, 14), (36, 10, 11), (45, 20, 22)])
def test_portrait_does_not_darken_a_face_in_shade(skin):
    before, after = before_and_after(Recipe.load("portrait", strength=1), portrait(skin, 50))
    assert (after - before)[FACE, 0].min() > -0.1


@pytest.mark.parametrize("skin", [(57, 42, 40), (60, 24, 8), (40, 30, 22)])
def test_portrait_does_not_redden_red_skin(skin):
    before, after = before_and_after(Recipe.load("portrait", strength=1), portrait(skin, 80))
    assert cheek(after)[1] < cheek(before)[1] + 0.2


@pytest.mark.slow
@pytest.mark.filterwarnings("error")
def test_tiny_flat_and_transparent_pictures_give_finite_results_with_things_in_them(person):
    random = np.random.default_rng(0)
    shapes = [(1, 1, 3), (2, 700, 3), (40, 40), (30, 50, 4)]
    for pixels in (
        each for shape in shapes for each in (np.zeros(shape), np.ones(shape), random.random(shape))
    ):
        assert np.isfinite(Recipe.load("auto").apply(pixels)).all()


@pytest.mark.slow
def test_the_real_model_finds_and_lifts_a_face_in_shade(real_models):
    right = sample("astronaut")
    y, x = np.indices(right.shape[:2])
    shade = ndimage.gaussian_filter(1.0 * (np.hypot(x - 112, y - 55) < 45), 3)
    face = np.s_[45:75, 98:126]
    wrong = faults.lit(right, 0.2 ** shade[..., None])
    before, after = (
        deltaE_ciede2000(lab, lab_from_srgb(right))[face].mean()
        for lab in before_and_after(Recipe.load("auto"), wrong)
    )
    assert after < 0.5 * before
