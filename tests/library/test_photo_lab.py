"""A Photo hands out Lab, takes it back, and refuses what cannot be pixels."""

import io

import numpy as np
import pytest
from PIL import Image, ImageCms

import labedit
from labedit import InputError, Photo
from labedit.color.profiles import ADOBE, LAB, PROPHOTO, SRGB
from tests.reference import SAMPLES, lab_from_srgb, picture, srgb_from_lab


def test_lab_goes_through_the_photos_own_profile():
    image = Image.open(SAMPLES / "rocket.jpg")
    own, wanted = io.BytesIO(image.info["icc_profile"]), ImageCms.createProfile("LAB")
    levels = np.asarray(ImageCms.profileToProfile(image, own, wanted, 1, "LAB"))
    expected = np.dstack([levels[..., 0] / 2.55, levels[..., 1:].view(np.int8)])
    lab = labedit.open(SAMPLES / "rocket.jpg").lab()
    assert (lab.dtype, lab.shape) == (np.float32, expected.shape)
    assert np.linalg.norm(lab - expected, axis=2).mean() < 0.6  # LittleCMS's 8 bits account for 0.4
    assert np.linalg.norm(lab_from_srgb(np.asarray(image) / 255) - expected, axis=2).mean() > 2


@pytest.mark.parametrize("profile", [SRGB, ADOBE, PROPHOTO, LAB], ids=lambda each: each.name)
@pytest.mark.parametrize("dtype", [np.uint8, np.uint16, np.float32])
@pytest.mark.parametrize("channels", [1, 3])
def test_the_way_back_loses_nothing(profile, dtype, channels):
    values = np.random.default_rng(0).random((30, 40, channels if profile is not LAB else 3))
    pixels = (values * (1 if dtype is np.float32 else np.iinfo(dtype).max)).astype(dtype)
    photo = Photo(pixels, profile, pixels[..., 0], {"resolution": (72, 72)})
    back = photo.with_lab(photo.lab())
    assert np.array_equal(back.pixels, pixels)
    assert (back.profile, back.metadata, back.pixels.dtype) == (profile, photo.metadata, dtype)
    assert np.array_equal(back.alpha, photo.alpha)


def test_changed_lab_is_stored_as_a_float64_formula_has_it():
    photo = Photo(picture())
    result = photo.with_lab(photo.lab() * [1, -1, 1], gamut="clip")
    expected = srgb_from_lab(lab_from_srgb(picture() / 255) * [1, -1, 1]).clip(0, 1)
    assert np.abs(result.pixels - 255 * expected).max() < 0.53


def test_a_grey_photo_takes_colour():
    grey = Photo(np.full((4, 4, 1), 119, np.uint8))
    assert grey.with_lab(grey.lab() + np.array([0, 0, 20])).lab()[0, 0] == pytest.approx([50, 0, 20], abs=0.4)


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: Photo(picture()[..., 0]), r"shaped .*not \(117, 151\)"),
        (lambda: Photo(np.zeros((4, 4, 4), np.uint8)), "alpha has an argument"),
        (lambda: Photo(np.zeros((0, 4, 3), np.uint8)), "shaped"),
        (lambda: Photo(picture().astype(int)), "not int64"),
        (lambda: Photo(picture().astype(float)), "divide it by 255"),
        (lambda: Photo(Photo(picture()).lab()), "with_lab"),
        (lambda: Photo(np.full((2, 2, 3), np.nan)), "NaN"),
        (lambda: Photo("cat.jpg"), "labedit.open"),
        (lambda: Photo(picture(), "adobe"), "profile must be"),
        (lambda: Photo(picture(), alpha=np.ones((117, 151))), "alpha must be uint8"),
        (lambda: Photo(picture()).with_lab(np.zeros((2, 2, 3))), r"shaped \(117, 151, 3\)"),
        (lambda: Photo(picture()).with_lab(np.full((117, 151, 3), np.inf)), "infinity"),
    ],
)
def test_a_wrong_array_is_told_what_is_wrong(make, message):
    with pytest.raises(InputError, match=message):
        make()
