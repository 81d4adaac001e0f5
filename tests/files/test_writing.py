import io

import imagecodecs
import numpy as np
import pytest
from PIL import Image, JpegImagePlugin

from labedit import InputError, Photo, RecipeError
from labedit.color.icc import icc_bytes, profile_from_icc
from labedit.color.profiles import ADOBE, LAB, SRGB
from labedit.files.codecs import jpeg_writing
from labedit.files.options import OutputOptions
from labedit.photo.reading import read
from labedit.photo.writing import output_format, to_bytes

SUFFIXES = ["jpg", "png", "tif", "webp", "avif"]


@pytest.mark.parametrize("channels", [1, 2, 3, 4])
@pytest.mark.parametrize(
    "suffix, dtype", [("png", "u1"), ("png", "u2"), ("tif", "u1"), ("tif", "u2"), ("tif", "f4")]
)
def test_other_libraries_read_back_the_very_samples(suffix, dtype, channels, noise):
    samples = noise(dtype, channels, size=(300, 250))
    photo = Photo(samples) if channels % 2 else Photo(samples[..., :-1], alpha=samples[..., -1])
    data, notices = to_bytes(photo, suffix)
    decode = imagecodecs.png_decode if suffix == "png" else imagecodecs.tiff_decode
    assert np.array_equal(np.atleast_3d(decode(data)), samples) and not notices


@pytest.mark.parametrize("suffix", SUFFIXES)
def test_pixels_profile_and_alpha_arrive(suffix, picture, tmp_path):
    alpha = None if suffix == "jpg" else picture[..., 1]
    path = tmp_path / "new [1]" / f"é[Q=1].{suffix.upper()}"
    assert Photo(picture, ADOBE, alpha).save(path) == ()
    image = Image.open(path)
    assert image.info["icc_profile"] == icc_bytes(ADOBE)
    assert (
        np.abs(np.array(image, int) - (picture if alpha is None else np.dstack([picture, alpha]))).mean() < 2
    )


def test_jpeg_defaults_and_quality(picture, by_pillow):
    for asked, expected in (None, 92), (60, 60):
        image = Image.open(io.BytesIO(to_bytes(Photo(picture), "jpg", OutputOptions(quality=asked))[0]))
        assert (
            image.quantization
            == Image.open(io.BytesIO(by_pillow(picture, "JPEG", quality=expected))).quantization
        )
        assert JpegImagePlugin.get_sampling(image) == 0
    with pytest.raises(RecipeError, match="1 to 100"):
        to_bytes(Photo(picture), "jpg", OutputOptions(quality=0))


@pytest.mark.parametrize("channels", [1, 3])
def test_a_jpeg_coded_in_bands_has_the_pixels_of_one_coded_whole(channels, noise, by_pillow, monkeypatch):
    monkeypatch.setattr(jpeg_writing, "_MAX_INTERVAL", 13)
    pixels = noise("u1", channels, size=(203, 45))
    banded, whole = (
        to_bytes(Photo(pixels), "jpg")[0],
        by_pillow(pixels.squeeze(), "JPEG", quality=92, subsampling=0),
    )
    assert b"\xff\xd7" in banded
    assert np.array_equal(read(banded).pixels, read(whole).pixels)


def test_webp_at_quality_100_is_lossless(noise):
    assert np.array_equal(
        imagecodecs.webp_decode(to_bytes(Photo(noise("u1")), "webp", OutputOptions(quality=100))[0]),
        noise("u1"),
    )


@pytest.mark.parametrize("suffix", SUFFIXES)
@pytest.mark.parametrize("channels", [1, 3])
def test_a_grey_profile_keeps_its_tones_in_a_profile_of_the_files_kind(
    suffix, channels, picture, littlecms_lab
):
    icc, greys = bytes(imagecodecs.cms_profile("gray", gamma=1.5)), picture[..., :1]
    image = Image.open(
        io.BytesIO(to_bytes(Photo(greys.repeat(channels, 2), profile_from_icc(icc)), suffix)[0])
    )
    assert (image.mode == "L") == (channels == 1 and suffix in SUFFIXES[:3])
    shown = littlecms_lab(np.atleast_3d(image) / 255, image.info["icc_profile"])
    assert np.abs(shown - littlecms_lab(greys / 255, icc)).mean() < 0.4


def test_alpha_into_jpeg_is_laid_on_white_and_mentioned(picture):
    data, notices = to_bytes(Photo(picture, alpha=np.full((32, 48), 51, np.uint8)), "jpg")
    assert np.abs(read(data).pixels - (picture * 0.2 + 204)).max() < 3 and "alpha" in notices[0]
    assert to_bytes(Photo(picture, alpha=np.full((32, 48), 255, np.uint8)), "jpg")[1] == ()


@pytest.mark.parametrize("suffix", ["jpg", "webp", "avif"])
def test_lost_depth_is_mentioned(suffix, picture):
    data, notices = to_bytes(Photo(picture.astype(np.uint16) * 257), suffix)
    back = read(data)
    assert np.abs(back.pixels / (257 if back.depth == 16 else 1) - picture).mean() < 2
    assert len(notices) == 1 and ("10-bit" if suffix == "avif" else "8-bit") in notices[0]


def test_lab_into_an_rgb_format_is_converted():
    red = np.round(
        (np.array([[[54.29, 80.81, 69.89]]]) + np.array([0, 128, 128])) * [655.35, 257, 257]
    ).astype(np.uint16)
    data, notices = to_bytes(Photo(red, LAB), "png")
    assert np.abs(read(data).pixels / 257 - [255, 0, 0]).max() < 0.5 and "sRGB" in notices[0]


def test_linear_light_is_not_squeezed_into_eight_linear_bits(lab_from_samples):
    linear = profile_from_icc(bytes(imagecodecs.cms_profile("linearrgb")))
    photo = Photo(np.geomspace(1e-4, 1, 64, dtype=np.float32).repeat(3).reshape(1, 64, 3), linear)
    assert (
        np.abs(
            lab_from_samples(read(to_bytes(photo, "webp", OutputOptions(quality=100))[0]))
            - lab_from_samples(photo)
        ).max()
        < 0.3
    )


def test_what_each_format_stores():
    assert output_format("a/b.JPEG").stored_as(ADOBE, np.uint16) == (ADOBE, np.uint8)
    assert output_format("png").stored_as(LAB, np.float32) == (SRGB, np.uint16)
    assert output_format(".tiff").stored_as(LAB, np.float32) == (LAB, np.uint16)
    for name in "out.heic", "out", "":
        with pytest.raises(RecipeError, match=r"\.jpg, \.png"):
            output_format(name)


def test_a_picture_too_long_for_the_format_leaves_nothing(tmp_path):
    with pytest.raises(InputError, match=r"wide\.webp: .*16383"):
        Photo(np.zeros((1, 16384, 3), np.uint8)).save(tmp_path / "wide.webp")
    assert not list(tmp_path.iterdir())
