"""Restoring photos that were faded by the plain physics of it."""

import numpy as np
import pytest
from PIL import Image
from skimage.color import deltaE_ciede2000

from labedit import Recipe
from sample_images import faults
from tests.reference import SAMPLES, lab_from_srgb, srgb_from_lab

RESTORE = Recipe.load("restore")


def photo(name="astronaut"):
    return np.asarray(Image.open(SAMPLES / f"{name}.jpg").reduce(2), np.float32) / 255


def distance(first, second):
    return deltaE_ciede2000(lab_from_srgb(first), lab_from_srgb(second)).mean()


def toned(a, b):
    lightness = lab_from_srgb(photo())[..., :1]
    tone = np.sin(lightness * np.pi / 100) * [a, b]
    return srgb_from_lab(np.dstack([lightness, tone])).clip(0, 1).astype(np.float32)


@pytest.mark.parametrize("seed", range(4))
def test_most_of_the_fading_is_undone_and_a_suggestion_does_the_same(seed):
    faded = faults.faded(photo(), np.random.default_rng(seed).uniform(0.4, 0.95, 3))
    result = RESTORE.apply(faded)
    assert distance(result, photo()) < 0.3 * distance(faded, photo())
    text = RESTORE.measured_on(faded).to_toml()
    assert "# Cyan, magenta and yellow have kept" in text and 'op = "restore"' not in text
    assert np.array_equal(Recipe.from_toml(text).apply(faded), result)


@pytest.mark.parametrize(("lid", "angle"), [(0, 0), (1, 3), (0.5, -5)])
def test_borders_and_dust_are_not_measured(lid, angle):
    faded = faults.faded(photo())
    scan = faults.scanned(faded, lid=lid, angle=angle)
    assert distance(RESTORE.measured_on(scan).apply(faded), RESTORE.apply(faded)) < 1.5


def test_only_what_is_visible_is_measured():
    faded = faults.faded(photo())
    beside = np.dstack([np.hstack([faded, photo()]), np.tile(np.arange(512) < 256, (256, 1))]).astype(
        np.float32
    )
    assert distance(RESTORE.apply(beside)[:, :256, :3], RESTORE.apply(faded)) < 1.5


@pytest.mark.parametrize("name", ["astronaut", "coffee"])
def test_a_photo_that_has_not_faded_is_left_alone(name):
    assert distance(RESTORE.apply(photo(name)), photo(name)) < 0.01


@pytest.mark.parametrize("kept", [(0.6, 0.6, 0.6), (0.5, 0.8, 0.65)])
def test_a_black_and_white_print_comes_back_grey(kept):
    result = RESTORE.apply(faults.faded(toned(0, 0), kept))
    assert np.abs(lab_from_srgb(result)[..., 1:]).max() < 0.1
    assert distance(result, toned(0, 0)) < 3


def test_a_sepia_print_stays_sepia_unless_told():
    faded = faults.faded(toned(8, 18), 0.6)
    assert distance(RESTORE.apply(faded), toned(8, 18)) < 3
    assert np.abs(lab_from_srgb(RESTORE.with_params(toning=0).apply(faded))[..., 1:]).max() < 0.1


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("shape", [(1, 1, 3), (2, 3, 3), (1, 700, 3), (9, 9, 1), (40, 30, 4), (700, 3, 3)])
def test_any_shape_of_pale_picture_works(shape):
    pixels = np.random.default_rng(0).integers(120, 230, shape, np.uint8)
    assert RESTORE.apply(pixels).shape == shape
