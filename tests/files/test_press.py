"""Writing for a press, and proofing it. Pillow's LittleCMS and its readers are the reference."""

import io
from pathlib import Path

import numpy as np
import pytest
import pyvips
import tifffile
from PIL import Image, ImageCms

import labedit
from labedit import Photo, Recipe, RecipeError, kernel
from labedit.color.icc import icc_bytes
from labedit.color.profiles import ADOBE, SRGB

PRESS_ICC = bytes(pyvips.Image.profile_load("cmyk"))


@pytest.fixture(autouse=True)
def here(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("press.icc").write_bytes(PRESS_ICC)


def by_littlecms(image, source, target, mode, intent=1, flags=ImageCms.Flags.BLACKPOINTCOMPENSATION):
    profiles = (io.BytesIO(each) for each in (source, target))
    return np.asarray(ImageCms.profileToProfile(image, *profiles, intent, mode, flags=flags), float)


@pytest.mark.parametrize("uses_kernel", [True, False])
@pytest.mark.parametrize(("intent", "code"), [(None, 1), ("perceptual", 0)])
@pytest.mark.parametrize("source", [SRGB, ADOBE], ids=["sRGB", "Adobe"])
def test_inks_are_littlecms_own(noise, source, intent, code, uses_kernel, monkeypatch):
    if not uses_kernel:
        monkeypatch.setattr(kernel, "compiled", None)
    pixels = noise(np.uint8)
    pixels[0] = 255
    assert Photo(pixels, source).save("out.tif", profile="press.icc", intent=intent) == ()
    with Image.open("out.tif") as written:
        assert written.mode == "CMYK" and written.info["icc_profile"] == PRESS_ICC
        inks = np.asarray(written)
    expected = by_littlecms(Image.fromarray(pixels), icc_bytes(source), PRESS_ICC, "CMYK", code)
    assert np.abs(inks - expected).mean() < 0.3 and np.abs(inks - expected).max() <= 3
    assert not inks[0].any()


@pytest.mark.parametrize("kind", ["grey", "16-bit", "float", "lab", "alpha"])
def test_any_photo_can_be_separated(picture, kind):
    rgb = picture[..., :1].repeat(3, axis=2) if kind == "grey" else picture
    photo = {
        "grey": lambda: Photo(rgb[..., :1]),
        "16-bit": lambda: Recipe().apply(Photo(rgb), depth=16),
        "float": lambda: Recipe().apply(Photo(rgb), depth=32),
        "lab": lambda: Recipe().apply(Photo(rgb), depth=16, profile="lab"),
        "alpha": lambda: Photo(rgb, alpha=np.full(rgb.shape[:2], 255, np.uint8)),
    }[kind]()
    expected = by_littlecms(Image.fromarray(rgb), icc_bytes(SRGB), PRESS_ICC, "CMYK")
    photo.save("out.tif", profile="press.icc")
    inks = tifffile.imread("out.tif")
    assert inks.dtype == (np.uint8 if photo.depth == 8 else np.uint16)
    assert np.abs(inks[..., :4] / np.iinfo(inks.dtype).max * 255 - expected).mean() < 1
    photo.save("out.jpg", profile="press.icc", quality=100, dither=True)
    assert np.abs(np.asarray(Image.open("out.jpg")) - expected).mean() < 1.2


def test_a_cmyk_jpeg_has_its_profile_and_resolution(cli, picture, exiftool, monkeypatch):
    monkeypatch.setattr("labedit.files.codecs.jpeg_writing.band_height", lambda *size: 16)
    Image.fromarray(picture).save("in.png")
    assert cli("apply", "flip-a", "in.png", "-o", "out.jpg", "--profile", "press.icc", "--dpi", 300)[0] == 0
    result = Image.fromarray(Recipe.load("flip-a").apply(picture))
    with Image.open("out.jpg") as written:
        assert written.info["icc_profile"] == PRESS_ICC
        assert (
            np.abs(np.asarray(written) - by_littlecms(result, icc_bytes(SRGB), PRESS_ICC, "CMYK")).mean() < 3
        )
    assert exiftool("out.jpg")["IFD0:XResolution"] == 300


def test_an_rgb_profile_goes_through_littlecms_only_with_an_intent(noise):
    photo = Photo(noise(np.uint8), ADOBE)
    photo.save("clipped.png", profile="srgb", intent="relative")
    expected = by_littlecms(Image.fromarray(photo.pixels), icc_bytes(ADOBE), icc_bytes(SRGB), "RGB")
    assert np.abs(labedit.open("clipped.png").pixels - expected).mean() < 1
    assert labedit.open("clipped.png").profile is SRGB
    photo.save("fitted.png", profile="srgb")
    assert (
        np.abs(
            labedit.open("fitted.png").pixels - Recipe().apply(photo, profile="srgb").pixels.astype(int)
        ).max()
        <= 1
    )


@pytest.mark.parametrize("options", [[], ["--size", "50%"]])
def test_black_text_stays_black_alone(cli, options):
    inks = np.zeros((40, 80, 4), np.uint8)
    inks[10:30, 8:16, 3], inks[10:30, 24:32, 3], inks[:, 48:] = 255, 128, (190, 170, 165, 230)
    Image.fromarray(inks, "CMYK").save("page.tif", icc_profile=PRESS_ICC)
    Recipe([{"op": "saturate", "gain": 1.2}], crop={"angle": 180}).save("turn.toml")
    assert cli("apply", "turn.toml", "page.tif", "-o", "out.tif", "--profile", "press.icc", *options)[0] == 0
    result = (
        tifffile.imread("out.tif")
        .astype(int)[::-1, ::-1]
        .repeat(len(options) or 1, 0)
        .repeat(len(options) or 1, 1)
    )
    assert not result[:, :40, :3].any()
    assert result[20, [12, 28, 2], 3] == pytest.approx([255, 128, 0], abs=6)
    assert result[20, 60, :3].min() > 50  # a rich black is still one


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        (["-o", "out.png", "--profile", "press.icc"], "out.png: PNG cannot hold CMYK; write a .tif or .jpg"),
        (["-o", "out.tif", "--profile", "press.icc", "--intent", "vivid"], "unknown intent"),
        (["-o", "out.tif", "--intent", "relative"], "add --profile"),
        (["-o", "out.tif", "--profile", "cut.icc"], "cut.icc: the profile is damaged"),
    ],
)
def test_what_cannot_be_written_is_refused_before_the_photo_is_read(cli, flags, message):
    Path("in.jpg").write_bytes(b"not read")
    Path("cut.icc").write_bytes(PRESS_ICC[:5000])
    status, _, error = cli("apply", "flip-a", "in.jpg", *flags)
    assert status == 2 and message in error and len(error.splitlines()) == 1


def test_a_result_in_memory_cannot_be_cmyk(picture):
    with pytest.raises(RecipeError, match="only a JPEG or TIFF"):
        Recipe().apply(picture, profile="press.icc")


def test_a_proof_shows_the_print_and_marks_what_cannot_be_printed():
    pixels = np.full((200, 200, 3), (150, 130, 120), np.uint8)
    pixels[:, 100:], pixels[:50, :50] = (0, 0, 255), 0
    sheet = labedit.preview(Recipe(), pixels, proof="press.icc").pixels
    proof, marked = (sheet[244:444, left : left + 200] for left in (8, 216))
    inks = by_littlecms(Image.fromarray(pixels), icc_bytes(SRGB), PRESS_ICC, "CMYK").astype(np.uint8)
    expected = by_littlecms(Image.fromarray(inks, "CMYK"), PRESS_ICC, icc_bytes(SRGB), "RGB", flags=0)
    assert np.abs(proof - expected).max() <= 3
    assert np.ptp(marked[:, :100], axis=2).max() == 0 and np.ptp(marked[:, 100:], axis=2).min() > 100


def test_inspect_gives_the_inks_of_a_press_or_of_the_file(cli):
    Image.new("RGB", (9, 9), (60, 30, 20)).save("in.png")
    expected = by_littlecms(Image.open("in.png"), icc_bytes(SRGB), PRESS_ICC, "CMYK")[0, 0] / 2.55
    (sample,) = labedit.inspect("in.png", at=[(4, 4)], profile="press.icc").samples
    assert sample.inks == pytest.approx(expected, abs=0.6)
    Image.new("CMYK", (9, 9), (0, 51, 102, 255)).save("in.tif", icc_profile=PRESS_ICC)
    assert cli("inspect", "in.tif", "--no-models", "--at", "4,4")[1].split("total")[1].split()[:6] == [
        "4,4",
        "0%",
        "20%",
        "40%",
        "100%",
        "160%",
    ]


def test_inspect_does_not_give_a_files_inks_for_a_photo_that_was_edited_since():
    Image.new("CMYK", (9, 9), (0, 51, 102, 0)).save("in.tif", icc_profile=PRESS_ICC)
    edited = Recipe([{"op": "negate", "channels": "L"}]).apply("in.tif")
    assert labedit.inspect(edited, at=[(4, 4)]).samples[0].inks is None
