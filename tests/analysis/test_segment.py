import numpy as np
import pytest
from PIL import Image

import labedit
from labedit.tools.analysis import segmentation
from tests.analysis.pictures import bytes_of, refused, report, saved, stripes
from tests.reference import picture

COLORS = np.array([[55, 50, 12], [65, -5, -35], [45, -25, 30]])  # the first straddles HSV's hue 0
Y, X = np.mgrid[:90, :120]
REGIONS = np.where(np.hypot(X - 80, Y - 45) < 22, 2, (X < 40).astype(int))


def scene(path, noise):
    return saved(path, bytes_of(COLORS[REGIONS] + np.random.default_rng(0).normal(0, noise, (90, 120, 3))))


@pytest.mark.parametrize("space", ["lab", "hsv", "oklch", "cmyk"])
def test_finds_the_palette(cli, tmp_path, space):
    regions = report(cli, "segment", scene(tmp_path / "a.png", 2), "-k", 3, "--space", space)["regions"]
    assert [each["share"] for each in regions] == pytest.approx(
        np.bincount(REGIONS.flat) / REGIONS.size, abs=1e-5
    )
    assert np.array([each["lab"] for each in regions]) == pytest.approx(COLORS, abs=0.3)


def test_the_masks_work_in_a_recipe(cli, tmp_path):
    path = scene(tmp_path / "a.png", 2)
    regions = report(cli, "segment", path, "-k", 3, "-o", tmp_path / "out")["regions"]
    for number, region in enumerate(regions):
        assert np.array_equal(Image.open(region["mask"]), 255 * (number == REGIONS))
    step = {"op": "negate", "channels": "ab", "mask": {"file": regions[2]["mask"]}}
    changed = (labedit.Recipe([step]).apply(path).pixels != Image.open(path)).any(axis=-1)
    assert np.array_equal(changed, REGIONS == 2)
    (tmp_path / "out" / "a.1.png").unlink()
    refused(cli("segment", path, "-k", 3, "-o", tmp_path / "out"), 1, "--force")
    assert sorted(each.name for each in (tmp_path / "out").iterdir()) == [
        "a.2.png",
        "a.3.png",
        "a.palette.png",
    ]


def test_superpixels_see_through_noise_and_masks_are_full_size(tmp_path, monkeypatch):
    monkeypatch.setattr(segmentation, "_SUPERPIXEL_SIDE", 100)
    path = scene(tmp_path / "a.png", 22)
    wrong = [
        ((found.mask(3).pixels[..., 0] > 127) != (REGIONS == 2)).mean()
        for found in (labedit.segment(path, regions=3, superpixels=count) for count in (None, 100))
    ]
    assert wrong[1] < 0.02 < wrong[0]


@pytest.mark.parametrize("options", [[], ["--superpixels", 20]])
def test_transparent_pixels_belong_to_no_region(cli, tmp_path, options):
    rgba = np.dstack([bytes_of(COLORS[REGIONS]), 255 * (REGIONS == 1).astype(np.uint8)])
    regions = report(cli, "segment", saved(tmp_path / "a.png", rgba), *options)["regions"]
    assert [each["share"] for each in regions] == [1]
    assert regions[0]["lab"] == pytest.approx(COLORS[1], abs=0.5)


def test_is_repeatable_and_says_when_regions_run_out(cli, tmp_path):
    path = saved(tmp_path / "a.png", picture())
    assert cli("segment", path) == cli("segment", path)
    assert "only 2 of the 6" in cli("segment", stripes(tmp_path / "b.png", [20, 0, 0], [80, 0, 0]))[2]
    refused(cli("segment", path, "-k", 0), 2, "from 1 to 64")
