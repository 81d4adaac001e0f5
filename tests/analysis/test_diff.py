import numpy as np
import pytest
from skimage.color import deltaE_ciede2000

import labedit
from labedit.color.difference import METHODS
from labedit.tools.analysis import comparison, pixels
from tests.analysis.pictures import refused, report, saved, stripes
from tests.reference import lab_from_srgb, picture


@pytest.fixture
def pair(tmp_path):
    noisy = (picture() + np.random.default_rng(0).normal(0, 4, picture().shape)).clip(0, 255).astype(np.uint8)
    noisy[101, 77] = (0, 255, 0)
    expected = deltaE_ciede2000(lab_from_srgb(picture() / 255), lab_from_srgb(noisy / 255))
    return saved(tmp_path / "a.png", picture()), saved(tmp_path / "b.png", noisy), expected


@pytest.mark.parametrize("band", [1, 1000, 100_000])
def test_figures_are_exact(cli, pair, band, monkeypatch):
    monkeypatch.setattr(pixels, "_BAND_PIXELS", band)
    first, second, expected = pair
    found = report(cli, "diff", first, second)
    figures = [expected.mean(), np.percentile(expected, 95), expected.max()]
    assert [found["mean"], found["p95"], found["max"]] == pytest.approx(figures, abs=2e-3)
    assert found["max_at"] == [77, 101]


@pytest.mark.parametrize("count", [1, 2, 20, 21, 999, 5000])
def test_the_running_percentile_matches_numpy(count):
    random = np.random.default_rng(count)
    for values in (
        random.random(count),
        np.arange(count),
        np.arange(count)[::-1],
        random.integers(2, size=count),
    ):
        largest = comparison._Percentile95(count)
        for part in np.array_split(values.astype(np.float32), 17):
            largest.add(part)
        assert largest.percentile_95(count) == pytest.approx(np.percentile(values, 95))


@pytest.mark.parametrize(
    ("other", "term", "size"),
    [([60, 20, 0], "lightness", 10), ([50, 30, 0], "chroma", 10), ([50, 0, 20], "hue", 28.3)],
)
def test_the_split_names_what_changed(cli, tmp_path, other, term, size):
    files = stripes(tmp_path / "a.png", [50, 20, 0]), stripes(tmp_path / "b.png", other)
    found = report(cli, "diff", *files, "--method", "76")
    for each in ("lightness", "chroma", "hue"):
        assert found[each]["mean"] == pytest.approx(size if each == term else 0, abs=0.6)


@pytest.mark.parametrize("method", METHODS)
def test_each_picture_is_read_through_its_own_profile(cli, pair, tmp_path, method):
    labedit.Recipe([]).apply(pair[0], profile="prophoto", depth=16).save(tmp_path / "wide.tif")
    assert report(cli, "diff", pair[0], tmp_path / "wide.tif", "--method", method)["max"] < 0.03
    assert report(cli, "diff", pair[0], pair[0], "--method", method)["max"] == 0


def test_the_threshold_sets_the_status(cli, pair):
    first, second, expected = pair
    status, out, err = cli("diff", first, second, "--threshold", 20)
    assert status == 1
    assert "above the threshold" in err
    assert f"Pixels above 20: {(expected > 20).sum()} " in out
    assert cli("diff", first, second, "--threshold", 20, "--on", "p95")[0] == 0
    assert cli("diff", first, first, "--threshold", 0)[0] == 0
    refused(cli("diff", first, second, "--threshold", "nan"), 2, "0 or more")


def test_hidden_pixels_are_left_out_and_alpha_is_reported(cli, tmp_path):
    first = saved(tmp_path / "a.png", np.array([[[9, 9, 9, 0], [50, 90, 20, 255]]], np.uint8))
    second = saved(tmp_path / "b.png", np.array([[[255, 0, 0, 0], [50, 90, 20, 51]]], np.uint8))
    found = report(cli, "diff", first, second)
    assert (found["max"], found["pixels"], found["alpha_max"]) == (0, 1, 0.8)
    assert "transparency differs" in cli("diff", first, second)[2]


def test_sizes_must_agree(cli, pair, tmp_path):
    refused(cli("diff", pair[0], stripes(tmp_path / "c.png", [50, 0, 0])), 1, "151 x 117 and 20 x 20")


def test_the_heat_map_keeps_a_single_pixel(cli, pair, tmp_path, monkeypatch):
    monkeypatch.setattr(comparison, "_MAP_SIDE", 40)
    monkeypatch.setattr(pixels, "_BAND_PIXELS", 1500)
    first, second, expected = pair
    peaks = np.vstack(comparison._compare(labedit.open(first), labedit.open(second), "2000", None, 4)[1])
    squares = np.pad(expected, [(0, 3), (0, 1)]).reshape(30, 4, 38, 4)
    assert peaks == pytest.approx(squares.max(axis=(1, 3)), abs=0.01)
    assert cli("diff", first, second, "--heatmap", tmp_path / "map.svg")[0] == 0
    assert "CIEDE2000, largest in each 4 x 4" in (tmp_path / "map.svg").read_text()
