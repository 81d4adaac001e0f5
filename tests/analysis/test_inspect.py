import sys

import numpy as np
import pytest

import labedit
from labedit.color.profiles import ADOBE
from labedit.tools.analysis import pixels
from labedit.tools.analysis.samples import RULES
from tests.analysis.pictures import bytes_of, refused, report, saved, stripes
from tests.reference import lab_from_srgb, picture


@pytest.fixture
def photo(tmp_path):
    return saved(tmp_path / "photo.png", picture())


def test_statistics_match_numpy_across_bands(cli, photo, monkeypatch):
    monkeypatch.setattr(pixels, "_BAND_PIXELS", 1000)
    found = report(cli, "inspect", photo)
    assert (found["width"], found["height"], found["depth"], found["profile"]) == (151, 117, 8, "sRGB")
    for name, plane in zip("Lab", lab_from_srgb(picture() / 255).T, strict=True):
        expected = [*np.percentile(plane, [0, 1, 50, 99, 100]), plane.mean(), plane.std()]
        assert list(found["channels"]["lab"][name].values()) == pytest.approx(expected, abs=0.02)
    for name, plane in zip("rgb", picture().T, strict=True):
        expected = {"low": (plane == 0).mean(), "high": (plane == 255).mean()}
        assert found["clipping"][name] == pytest.approx(expected, abs=1e-6)


def test_mean_hue_goes_round_the_circle(cli, tmp_path):
    path = saved(tmp_path / "reds.png", np.array([[[255, 0, 51], [255, 102, 0]]], np.uint8))  # 348 and 24
    assert report(cli, "inspect", path, "--space", "hsv")["channels"]["hsv"]["h"] == pytest.approx(
        {"mean": 6}
    )


def test_transparent_pixels_do_not_count(cli, tmp_path):
    rgba = np.zeros((1400, 900, 4), np.uint8)
    rgba[0, 0] = 255  # off the sampled grid
    found = report(cli, "inspect", saved(tmp_path / "dot.png", rgba), "--at", "1,1")
    assert found["samples"][0]["lab"] == pytest.approx([100, 0, 0], abs=1e-3)
    assert found["channels"]["lab"]["L"]["min"] == found["channels"]["lab"]["L"]["median"] > 99.9
    refused(cli("inspect", saved(tmp_path / "none.png", rgba[5:9])), 1, "wholly transparent")


def test_points_are_averaged_over_a_square(cli, photo):
    lab = lab_from_srgb(picture() / 255)
    inner, corner = report(cli, "inspect", photo, "--at", "60,30", "--at", "100%,0%")["samples"]
    assert inner["lab"] == pytest.approx(lab[28:33, 58:63].mean(axis=(0, 1)), abs=0.02)
    assert inner["rgb"] == pytest.approx(picture()[28:33, 58:63].mean(axis=(0, 1)) / 255, abs=1e-5)
    assert corner["lab"] == pytest.approx(lab[:3, -3:].mean(axis=(0, 1)), abs=0.02)
    single = report(cli, "inspect", photo, "--at", "60,30", "--size", 1)["samples"][0]
    assert single["lab"] == pytest.approx(lab[30, 60], abs=0.02)


def test_reads_through_the_profile(cli, tmp_path):
    labedit.Photo(np.full((4, 4, 3), [0, 255, 0], np.uint8), ADOBE).save(tmp_path / "green.png")
    sample = report(cli, "inspect", tmp_path / "green.png", "--at", "1,1", "--space", "hsl")["samples"][0]
    assert sample["lab"] == pytest.approx([83.21, -129.1, 87.2], abs=0.1)  # Adobe RGB's green
    assert sample["hsl"] == [120, 1, 0.5]


@pytest.mark.parametrize(
    ("subject", "a", "b", "fault"),
    [
        ("neutral", 1, 2, None),
        ("neutral", -2, 0, "too green"),
        ("neutral", 0, -2, "too blue"),
        ("skin", 15, 17.3, None),
        ("skin", 16, 14, None),
        ("skin", 20, 8, "too magenta"),
        ("skin", -2, 18, "too green"),
        ("skin", 33, 38, "too strong"),
        ("sky", -4.6, -36.2, None),
        ("sky", 8, -30, "too purple"),
        ("sky", -12, -30, "too green"),
        ("foliage", -14.1, 20.3, None),
        ("foliage", -25, 15, "too blue"),
        ("foliage", -5, 40, "too yellow"),
    ],
)
def test_margulis_rules(subject, a, b, fault):
    found = RULES[subject](a, b)[0]
    assert found.startswith(fault) if fault else found is None


@pytest.mark.parametrize("subject", RULES)
def test_every_correction_satisfies_its_own_rule(subject):
    for a, b in [*np.random.default_rng(0).uniform(-60, 60, (300, 2)), (0, 0)]:
        assert RULES[subject](*np.round(RULES[subject](a, b)[1], 1))[0] is None


def test_the_printed_step_corrects_the_points(cli, tmp_path):
    path = stripes(tmp_path / "cast.png", [90, -6, 1], [65, 3, 19], [40, -26, 20])
    points = ["--at", "10,10,neutral", "--at", "30,10:Skin", "--at", "50,10=foliage"]
    assert all(sample["fault"] for sample in report(cli, "inspect", path, *points)["samples"])
    (tmp_path / "fix.toml").write_text(cli("inspect", path, *points)[1].partition("recipe:")[2])
    assert cli("apply", tmp_path / "fix.toml", path, "-o", tmp_path / "fixed.png")[0] == 0
    after = report(cli, "inspect", tmp_path / "fixed.png", *points)
    assert [sample["fault"] for sample in after["samples"]] == [None] * 3
    assert after["step"] is None


@pytest.mark.parametrize(("tint", "name"), [((0, 0), None), ((-6, 3), "green"), ((-1, -8), "blue")])
def test_names_the_cast(cli, tmp_path, tint, name):
    ramp = bytes_of([[[level, *tint] for level in range(20, 90)]])
    cast = report(cli, "inspect", saved(tmp_path / "greys.png", ramp))["cast"]
    assert cast["name"] == name
    assert (cast["a"], cast["b"]) == pytest.approx(tint, abs=1)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["--at", "151,0"], "X runs to 150"),
        (["--at", "0.5,0.5"], "25%,50%"),
        (["--at", "5,5,folage"], "did you mean 'foliage'"),
        (["--size", "4"], "odd"),
        (["--macadam"], "add --plot"),
        (["--plot", "sheet.gif"], "must be named"),
    ],
)
def test_mistakes(cli, photo, arguments, message):
    refused(cli("inspect", photo, *arguments), 2, message)


def test_a_plot_never_replaces_its_photo(cli, photo):
    refused(cli("inspect", photo, "--plot", photo, "--force"), 1, "also an input")


@pytest.mark.slow
@pytest.mark.filterwarnings("error")
def test_the_sheet_is_labelled_and_names_stay_text(cli, tmp_path):
    pytest.importorskip("colour")
    path, sheet = saved(tmp_path / "$x^$ \u732b.png", picture()), tmp_path / "sheet.svg"
    options = ["--space", "cmyk", "--diagram", "u'v'", "--macadam", "--lightness", 70]
    assert cli("inspect", path, "--plot", sheet, *options)[::2] == (0, "")
    for label in (
        "$x^$",
        "cmyk.k",
        "CIE 1976",
        "spectral locus",
        "MacAdam",
        "L = 70",
        "RGB cloud",
        "ProPhoto",
    ):
        assert label in sheet.read_text(encoding="utf-8")
    refused(cli("inspect", path, "--plot", sheet), 1, "--force")


@pytest.mark.slow
@pytest.mark.filterwarnings("error")
def test_a_black_pixel_plots_without_the_science_extra(cli, tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "colour", None)
    path = saved(tmp_path / "black.png", np.zeros((1, 1), np.uint8))
    status, _, err = cli("inspect", path, "--plot", tmp_path / "sheet.png")
    assert status == 0
    assert "spectral locus needs the 'science' extra" in err
    assert labedit.open(tmp_path / "sheet.png").width == 2000
