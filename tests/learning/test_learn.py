"""Learning edits that Pillow and NumPy made."""

import io
import json
import pickle
from functools import cache, partial

import numpy as np
import pytest
from PIL import Image, ImageCms, ImageDraw, ImageEnhance, ImageFilter, ImageOps
from skimage.color import deltaE_ciede2000, rgb2lab

import labedit
from labedit.color.icc import icc_bytes
from labedit.color.profiles import NAMED_PROFILES
from tests.reference import SAMPLES

slow = pytest.mark.slow


@cache
def photo(name="astronaut", side=320):
    reduced = ImageOps.contain(Image.open(SAMPLES / f"{name}.jpg").convert("RGB"), (side, side))
    return Image.fromarray(np.asarray(reduced))  # without its profile


def as_jpeg(image):
    image.save(file := io.BytesIO(), "JPEG", quality=92)
    return Image.open(file)


def by_numpy(change):
    return lambda image: Image.fromarray(
        (change(np.asarray(image) / 255).clip(0, 1) * 255).round().astype(np.uint8)
    )


lighter = by_numpy(lambda rgb: rgb**0.75)
crossed = by_numpy(lambda rgb: [0, 0, 0.12] + [1, 1, 0.78] * rgb ** [1.2, 0.9, 1])


def distance(first, second):
    return deltaE_ciede2000(rgb2lab(first), rgb2lab(second)).mean()


def misses(recipe, look, name="cat"):
    return distance(recipe.apply(photo(name)), look(photo(name)))


def steps_of(recipe):
    return recipe.bound_steps[0].step


def test_a_simple_edit_gives_a_simple_recipe_and_a_report(cli, tmp_path):
    photo().save(tmp_path / "a.png")
    lighter(photo()).save(tmp_path / "a-Edit.jpg", quality=92)
    status, out, _ = cli(
        "learn", tmp_path / "a.png", tmp_path / "a-Edit.jpg", "-o", tmp_path / "a.toml", "--json"
    )
    assert status == 0
    (pair,) = json.loads(out)["pairs"]
    assert pair["untouched"] == pytest.approx(distance(photo(), lighter(photo())), rel=0.15)
    assert pair["learnt"] < 1.5  # most of which is the JPEG's own noise
    assert "greens" in json.loads(out)["unseen"]
    recipe = labedit.Recipe.load(tmp_path / "a.toml")
    assert [step.op for step in steps_of(recipe)] == ["curve"]
    assert "mid-tones get lighter." in (tmp_path / "a.toml").read_text()
    assert misses(recipe, lighter) < 0.5
    assert misses(recipe.with_params(strength=0), lambda image: image) < 1e-9


def test_bad_arguments_are_refused_before_any_work(cli, tmp_path):
    cat, look = SAMPLES / "cat.jpg", tmp_path / "look.toml"
    (tmp_path / "old.toml").write_text("mine")
    for arguments, message in [
        ((cat, cat, "-o", tmp_path / "look.cube"), "name it .toml"),
        ((cat, cat, "-o", tmp_path / "old.toml"), "already exists"),
        ((cat, tmp_path / "old.toml", "-o", look), "old.toml: "),
        (("canyon", "-o", look), "canyon: is a recipe already"),
        ((cat, "-o", look), "name its edit too"),
        ((SAMPLES, "-o", look), "name its edit too"),
    ]:
        status, _, said = cli("learn", *arguments)
        assert status != 0
        assert message in said
        assert said.count("\n") == 1
    assert [path.name for path in tmp_path.iterdir()] == ["old.toml"]
    with pytest.raises(labedit.RecipeError, match="must be a list of"):
        labedit.learn([cat, cat, cat])


@slow
def test_folders_of_reframed_and_marked_edits_with_a_stranger_among_them(cli, tmp_path):
    before, after = tmp_path / "before", tmp_path / "after"
    for folder in (before, after):
        folder.mkdir()
    for name in ("astronaut", "coffee", "cat", "rocket"):
        photo(name, 600).save(before / f"{name}.png")
    marked = crossed(photo("astronaut", 600)).rotate(3, Image.Resampling.BICUBIC).crop((60, 40, 500, 460))
    ImageDraw.Draw(marked).text((30, 300), "Studio", font_size=90)
    marked.resize((330, 315)).save(after / "astronaut-Edit.jpg", quality=92)
    adobe = icc_bytes(NAMED_PROFILES["adobe"])
    mirrored = ImageOps.mirror(crossed(photo("coffee", 600)))
    converted = ImageCms.profileToProfile(mirrored, ImageCms.createProfile("sRGB"), io.BytesIO(adobe))
    converted.save(after / "coffee.tif", icc_profile=adobe)
    photo("coffee").save(after / "cat.jpg")
    status, out, said = cli("learn", before, after, "-o", tmp_path / "look.toml")
    assert status == 0
    assert "judged as a new photo" in out
    assert f"left out {after / 'cat.jpg'}, as an edit of {before / 'cat.png'}: is not the same photo" in said
    assert "rocket.png: has no partner" in said
    assert misses(labedit.Recipe.load(tmp_path / "look.toml"), crossed) < 1


@slow
def test_black_and_white_gives_its_mix():
    red_filter = by_numpy(lambda rgb: rgb @ [0.6, 0.35, 0.05])
    recipe = labedit.learn(
        [(photo(name), as_jpeg(red_filter(photo(name)))) for name in ("astronaut", "rocket")]
    )
    (mix,) = steps_of(recipe)
    assert np.array(mix.matrix) == pytest.approx(np.array([[0.6, 0.35, 0.05]] * 3), abs=0.03)
    assert pickle.loads(pickle.dumps(recipe)).report == recipe.report
    assert type(type(recipe).from_toml(recipe.to_toml())) is type(recipe.load("auto")) is labedit.Recipe


@slow
def test_a_vignette_sharpening_and_grain():
    def finished(image):
        y, x = np.mgrid[-1 : 1 : image.height * 1j, -1 : 1 : image.width * 1j]
        noise = np.random.default_rng(0).normal(0, 0.025, (*x.shape, 1))  # about 2.5 in L
        sharp = image.filter(ImageFilter.UnsharpMask(1.5, 80, 0))
        return by_numpy(lambda rgb: rgb * (1 - 0.2 * (x * x + y * y))[..., None] + noise)(sharp)

    recipe = labedit.learn(
        [(photo(name, 512), finished(photo(name, 512))) for name in ("astronaut", "coffee", "cat")]
    )
    steps = {step.op: step for step in steps_of(recipe)}
    assert steps["stretch"].gain[0] < 0.8
    assert steps["sharpen"].amount == pytest.approx(0.8, abs=0.25)
    assert steps["grain"].amount == pytest.approx(2.5, abs=0.5)


@slow
def test_each_photos_own_exposure_and_light_stay_out_of_the_look():
    gains = [[1.2, 1.15, 1.05], [0.8, 0.85, 0.95], [1.04, 1.02, 1]]
    recipe = labedit.learn(
        [(photo(), as_jpeg(crossed(by_numpy(partial(np.multiply, each))(photo())))) for each in gains]
    )
    assert any("has only what they share" in line for line in recipe.report.notices)
    assert misses(recipe, crossed) < 1.3


@slow
def test_photos_that_were_each_brought_to_a_good_exposure_give_measuring_steps():
    gains = {"astronaut": 0.55, "coffee": 1, "cat": 0.6, "rocket": 0.95}
    recipe = labedit.learn(
        [(ImageEnhance.Brightness(photo(name)).enhance(gain), photo(name)) for name, gain in gains.items()]
    )
    assert steps_of(recipe)[0].measures


@slow
def test_a_local_edit_is_called_so():
    y, x = np.indices((320, 320)) / 320
    dodged = by_numpy(lambda rgb: rgb * (1 + 0.4 * np.sin(9 * x) * np.sin(8 * y))[..., None])(photo())
    report = labedit.learn([(photo(), dodged)]).report
    assert report.pairs[0].is_local
    assert "mostly local" in report.notices[0]


@slow
def test_a_lut_becomes_a_recipe_that_names_no_file(cli, tmp_path):
    nodes = np.mgrid[0:1:9j, 0:1:9j, 0:1:9j].reshape(3, -1).T[:, ::-1]
    rows = [0, 0, 0.12] + [1, 1, 0.78] * nodes ** [1.2, 0.9, 1]
    np.savetxt(tmp_path / "film.cube", rows, header="LUT_3D_SIZE 9", comments="")
    assert cli("learn", tmp_path / "film.cube", "-o", tmp_path / "film.toml")[0] == 0
    (tmp_path / "film.cube").unlink()
    assert misses(labedit.Recipe.load(tmp_path / "film.toml"), crossed) < 0.5


@slow
def test_colours_beyond_srgb_are_not_clipped_by_a_look():
    recipe = labedit.learn([(photo(), lighter(photo()))])
    green = labedit.Photo(np.full((2, 2, 3), (0, 200, 0), np.uint8), NAMED_PROFILES["p3"])
    assert recipe.apply(green).lab()[0, 0, 1] < green.lab()[0, 0, 1] + 5


@slow
def test_a_white_that_no_pair_shows_takes_no_tint():
    dim = ImageEnhance.Brightness(photo("coffee")).enhance(0.75)
    faded = by_numpy(lambda rgb: 0.08 + 0.88 * rgb ** [0.89, 1, 1.14])
    recipe = labedit.learn([(dim, as_jpeg(faded(dim)))])
    assert "whites" in recipe.report.unseen
    assert np.ptp(recipe.apply(np.full((1, 1, 3), 255, np.uint8))) <= 3


def test_a_colour_edit_of_a_grey_original_is_taken_for_a_swap():
    with pytest.raises(labedit.InputError, match="give the original first"):
        labedit.learn([(photo().convert("L"), photo())])


@pytest.mark.filterwarnings("error")
def test_a_strip_that_is_thinner_than_the_sampling_grid():
    strip = np.tile(np.asarray(photo())[100:120], (1, 14, 1))
    (pair,) = labedit.learn([(strip, strip // 2)]).report.pairs
    assert pair.learnt < 1 < 10 < pair.untouched
