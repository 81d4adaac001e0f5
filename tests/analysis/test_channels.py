import numpy as np
import pytest
from PIL import Image

import labedit
from labedit.color.profiles import ADOBE
from labedit.color.spaces import SPACES
from tests.analysis.pictures import refused, saved
from tests.reference import lab_from_srgb, picture


@pytest.fixture
def folder(cli, tmp_path):
    assert cli("split", saved(tmp_path / "my.photo.png", picture()), "-o", tmp_path / "parts")[0] == 0
    return tmp_path / "parts"


def merged(cli, folder, *arguments):
    status, _, err = cli("merge", *arguments, "-o", folder / "merged.png", "--force")
    assert status == 0, err
    return labedit.open(folder / "merged.png")


@pytest.mark.parametrize("space", SPACES)
def test_round_trip_is_exact_and_grey_stays_grey(cli, tmp_path, space):
    pixels = np.random.default_rng(0).integers(256, size=(8, 256, 3), dtype=np.uint8)
    pixels[0] = np.arange(256)[:, None]
    pixels[1] = pixels[1] // 128 * 255
    assert cli("split", saved(tmp_path / "a.png", pixels), "-o", tmp_path, "--space", space)[::2] == (0, "")
    back = merged(cli, tmp_path, tmp_path).pixels
    assert np.abs(np.round(back / 257) - pixels).max() <= (space == "xyy")
    assert (back[0] == back[0, :, :1]).all()


def test_the_files_hold_the_documented_levels(folder):
    lab = lab_from_srgb(picture() / 255)
    assert sorted(path.name for path in folder.iterdir()) == [f"my.photo.lab.{name}.png" for name in "Lab"]
    lightness, a = (np.asarray(Image.open(folder / f"my.photo.lab.{name}.png")) for name in "La")
    assert np.abs(lightness - lab[..., 0] * 655.35).max() < 4
    assert np.abs(a - (32896 + lab[..., 1] * 32639 / 128)).max() < 4


def test_8_bit_neutral_is_neutral(cli, folder):
    flat = saved(folder / "flat.png", np.full(picture().shape, 128, np.uint8))
    pixels = merged(cli, folder, folder / "my.photo.lab.L.png", flat, flat, "--space", "lab").pixels
    assert (pixels == pixels[..., :1]).all()


def test_names_decide_the_order_unless_a_space_is_given(cli, folder):
    files = [folder / f"my.photo.lab.{name}.png" for name in "Lba"]
    assert np.array_equal(merged(cli, folder, *files, "--depth", 8).pixels, picture())
    swapped = merged(cli, folder, *files, "--space", "lab", "--depth", 8).pixels
    expected = labedit.Recipe([{"op": "mix", "channels": "ab", "matrix": [[0, 1], [1, 0]]}]).apply(picture())
    assert np.abs(swapped - expected.astype(int)).max() <= 1


@pytest.mark.parametrize("space", ["lab", "hsv"])
def test_profile_and_alpha_come_back(cli, tmp_path, space):
    pixels = np.random.default_rng(0).integers(30, 256, (9, 9, 3), np.uint8)
    labedit.Photo(pixels, ADOBE, pixels[..., 0].copy()).save(tmp_path / "a.png")
    cli("split", tmp_path / "a.png", "-o", tmp_path, "--space", space, "--format", "tif")
    files = [tmp_path / f"a.{space}.{axis.name}.tif" for axis in SPACES[space].axes]
    back = merged(cli, tmp_path, *files, "--depth", 8)
    assert "Adobe" in back.profile.name
    assert np.array_equal(back.pixels, pixels)
    assert np.array_equal(back.alpha, pixels[..., 0])


def test_colours_beyond_a_channel_are_reported(cli, tmp_path):
    labedit.Photo(np.full((2, 3, 3), [0, 255, 0], np.uint8), ADOBE).save(tmp_path / "a.png")
    assert "6 pixels were cut off" in cli("split", tmp_path / "a.png", "-o", tmp_path, "--space", "srgb")[2]


@pytest.mark.parametrize("force", [[], ["--force"]])
def test_a_refusal_leaves_nothing_behind(cli, tmp_path, force):
    (tmp_path / "out" / "a.lab.b.png").mkdir(parents=True)
    assert cli("split", saved(tmp_path / "a.png", picture()), "-o", tmp_path / "out", *force)[0] == 1
    assert [path.name for path in (tmp_path / "out").iterdir()] == ["a.lab.b.png"]


def test_mistakes(cli, folder):
    light, out = folder / "my.photo.lab.L.png", ["-o", folder / "out.png"]
    small, color = saved(folder / "small.png", picture()[:9, :, 0]), folder.parent / "my.photo.png"
    refused(cli("merge", light, *out), 2, "0 files are named as lab.a")
    refused(cli("merge", small, small, small, *out), 2, "add --space")
    refused(cli("merge", light, light, "--space", "cmyk", *out), 2, "needs 4 files")
    refused(cli("merge", light, light, small, "--space", "lab", *out), 1, "small.png: is not the size")
    refused(cli("merge", light, light, color, "--space", "lab", *out), 1, "must be grey")
    refused(cli("split", color, "-o", folder, "--format", "jpg"), 2, "png or tif")
    assert not (folder / "out.png").exists()
