"""The library on arrays, Pillow images and Photos, and steps from other packages."""

import io
import subprocess
import sys

import numpy as np
import pytest
from PIL import Image, ImageCms

import labedit
from labedit import InputError, Recipe
from labedit.steps import Negate, Stretch
from tests.reference import SAMPLES, lab_from_srgb, picture, srgb_from_lab

FLIP = Recipe([Negate("a")], gamut="clip")
FLIPPED = srgb_from_lab(lab_from_srgb(picture() / 255) * [1, -1, 1]).clip(0, 1)


@pytest.mark.parametrize(
    ("dtype", "top"), [(np.uint8, 255), (np.uint16, 65535), (np.float32, 1), (np.float64, 1)]
)
def test_an_array_comes_back_as_its_own_type(dtype, top):
    array = (picture() * (top / 255)).astype(dtype)
    kept = array.copy()
    result = FLIP.apply(array)
    assert result.dtype == dtype
    assert np.abs(result / top - FLIPPED).max() < (0.53 / 255 if top == 255 else 1e-4)
    assert np.array_equal(array, kept)


def test_views_in_any_layout_are_read_rightly():
    for view in (
        picture()[::-1, ::2],
        np.asfortranarray(picture()),
        picture()[..., ::-1],
        picture().astype(">u2"),
    ):
        assert np.array_equal(
            FLIP.apply(view), FLIP.apply(np.ascontiguousarray(view, view.dtype.newbyteorder("=")))
        )


@pytest.mark.parametrize(
    ("array", "message"),
    [
        (picture().astype(float), "divide it by 255"),
        (picture().astype(int), "uint8, uint16 or float"),
        (np.full((2, 2, 3), np.nan), "NaN"),
        (np.zeros((3, 20, 20)), "shaped"),
        ([picture(), picture()], "stack step"),
    ],
)
def test_an_ambiguous_array_is_refused(array, message):
    with pytest.raises(InputError, match=message):
        FLIP.apply(array)


@pytest.mark.parametrize(
    ("mode", "result"), [("RGB", "RGB"), ("RGBA", "RGBA"), ("L", "L"), ("LA", "LA"), ("P", "RGB")]
)
def test_a_pillow_image_comes_back_as_one(mode, result):
    image = Image.fromarray(picture()).convert(mode)
    flipped = FLIP.apply(image)
    assert flipped.mode == result
    assert np.array_equal(flipped, FLIP.apply(np.asarray(image.convert(result))))


def test_a_pillow_lab_image_is_read_as_lab():
    lab = ImageCms.profileToProfile(
        Image.fromarray(picture()),
        ImageCms.createProfile("sRGB"),
        ImageCms.createProfile("LAB"),
        outputMode="LAB",
    )
    assert np.abs(np.asarray(FLIP.apply(lab, profile="srgb")) - 255 * FLIPPED).mean() < 1
    assert FLIP.apply(FLIP.apply(lab)).tobytes() == lab.tobytes()


def test_a_pillow_images_profile_is_honoured_and_kept():
    image = Image.open(SAMPLES / "rocket.jpg")
    expected = ImageCms.profileToProfile(
        image, io.BytesIO(image.info["icc_profile"]), ImageCms.createProfile("sRGB"), 1
    )
    assert np.abs(np.asarray(Recipe(gamut="clip").apply(image, profile="srgb"), int) - expected).mean() < 0.3
    built_in = image.info["icc_profile"]
    image.info["icc_profile"] = own = built_in[:40] + b"SUNW" + built_in[44:]  # another maker's platform
    assert FLIP.apply(image).info["icc_profile"] == own


def test_a_photo_is_opened_retouched_and_saved(tmp_path):
    Image.fromarray(picture()).save(tmp_path / "in.png")
    FLIP.apply(labedit.open(tmp_path / "in.png")).save(tmp_path / "out.png")
    assert np.abs(np.asarray(Image.open(tmp_path / "out.png")) - 255 * FLIPPED).max() < 0.53


def test_a_photo_shows_itself_in_jupyter():
    photo = labedit.Photo(np.tile(picture(), (1, 20, 1)))
    assert Image.open(io.BytesIO(photo._repr_png_())).size == (1000, 39)


def test_steps_are_frozen_values():
    step = Stretch("ab", gain=1.3)
    assert step == Stretch(channels="ab", gain=1.3) != Stretch("ab", 1.4)
    assert repr(step) == "Stretch(channels='ab', gain=1.3)"
    with pytest.raises(AttributeError):
        step.gain = 2


def test_another_package_adds_a_step_through_an_entry_point(tmp_path):
    (tmp_path / "halving.py").write_text(
        "from labedit.steps.base import ChannelStep\n"
        "class Halve(ChannelStep, op='halve'):\n"
        "    def values(self, scene):\n"
        "        return self.each(lambda plane: plane / 2)\n"
    )
    (tmp_path / "halving-1.dist-info").mkdir()
    (tmp_path / "halving-1.dist-info/METADATA").write_text("Name: halving\nVersion: 1\n")
    (tmp_path / "halving-1.dist-info/entry_points.txt").write_text("[labedit.steps]\nhalve = halving:Halve\n")
    program = (
        "import labedit, numpy\n"
        "print(labedit.Recipe([{'op': 'halve', 'channels': 'L'}]).apply(numpy.full((1, 1), 255, 'u1')))"
    )
    assert subprocess.check_output([sys.executable, "-c", program], cwd=tmp_path).strip() == b"[[119]]"
