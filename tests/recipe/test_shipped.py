import tomllib

import jsonschema
import numpy as np
import pytest
from PIL import Image

from labedit import Recipe, convert
from labedit.library import SHIPPED_FOLDER, recipes_in
from labedit.recipe.reference import json_schema
from sample_images import faults
from tests.reference import SAMPLES, lab_from_srgb, picture

PATHS = recipes_in(SHIPPED_FOLDER)
VALIDATOR = jsonschema.Draft202012Validator(json_schema())
FOR_ONE_PHOTO = sorted(set(PATHS) - {"decrowd"})


def lab(pixels):
    return lab_from_srgb(np.asarray(pixels) / 255)


@pytest.mark.parametrize("name", PATHS)
def test_is_described_commented_and_fits_the_schema(name):
    text = PATHS[name].read_text()
    assert text.startswith("# ")
    assert Recipe.load(name).description
    VALIDATOR.validate(tomllib.loads(text))


@pytest.mark.parametrize(
    "step",
    [
        {"op": "blurr"},
        {"op": "blur"},
        {"op": "negate", "channels": "a", "opacity": 2},
        {"op": "sharpen", "mask": {"chanel": "a"}},
    ],
)
def test_the_schema_finds_mistakes(step):
    with pytest.raises(jsonschema.ValidationError):
        VALIDATOR.validate({"step": [step]})


@pytest.mark.parametrize("name", FOR_ONE_PHOTO)
@pytest.mark.slow
def test_changes_the_picture_and_runs_at_each_parameters_limits(name):
    recipe = Recipe.load(name)
    needy = picture() / 255, faults.noisy(faults.submerged(picture() / 255))
    assert max(np.abs(recipe.apply(each) - each).max() for each in needy) > 0.02
    for key, parameter in recipe.params.items():
        for value in {parameter.min, parameter.max} - {None}:
            assert np.isfinite(recipe.with_params(**{key: value}).apply(picture() / 255)).all()


@pytest.mark.parametrize("name", FOR_ONE_PHOTO)
def test_leaves_a_grey_ramp_exactly_neutral(name):
    ramp = np.tile(np.arange(256, dtype=np.uint8)[None, :, None], (40, 1, 3))
    assert np.ptp(Recipe.load(name).apply(ramp), axis=2).max() == 0


@pytest.mark.parametrize("name", FOR_ONE_PHOTO)
@pytest.mark.slow
def test_looks_the_same_at_any_size(name):
    small = Image.open(SAMPLES / "coffee.jpg").resize((300, 200), Image.Resampling.BOX)
    if name == "negative":
        small = Image.fromarray((255 * faults.on_film(np.asarray(small) / 255)).round().astype(np.uint8))
    large, recipe = small.resize((900, 600), Image.Resampling.BICUBIC), Recipe.load(name)
    first, second = (
        recipe.apply(each).resize((100, 67), Image.Resampling.HAMMING) for each in (small, large)
    )
    assert np.linalg.norm(lab(first) - lab(second), axis=2).mean() < 0.6


@pytest.mark.parametrize(
    "name", sorted(set(FOR_ONE_PHOTO) - {"flip-a", "black-and-white", "change-color", "negative"})
)
@pytest.mark.slow
def test_skin_stays_believable(name):
    photo = np.asarray(Image.open(SAMPLES / "astronaut.jpg"))
    cheeks = lab(Recipe.load(name).apply(photo))[115:135, 190:255].mean(axis=(0, 1))
    _, chroma, hue = convert(cheeks, "lab", "lch")
    assert 12 < chroma < 30
    assert 40 < hue < 75


def test_flip_a_turns_turquoise_pink_and_barely_moves_dull_colours():
    turquoise, dull = (
        Recipe.load("flip-a").apply(np.array([[[64, 190, 180], [140, 134, 126]]], np.uint8))[0].astype(int)
    )
    assert turquoise[0] > turquoise[2] > turquoise[1]
    assert np.abs(dull - [140, 134, 126]).max() <= 5
