import cv2
import numpy as np
import pytest
from skimage.color import deltaE_ciede2000

import labedit
from labedit.tools.analysis.chart import reference_patches
from tests.analysis.pictures import refused, report, saved
from tests.reference import SAMPLES, lab_from_srgb, srgb_from_lab

pytest.importorskip("colour")

CORNERS = np.array([[330, 260], [60, 290], [45, 70], [350, 30]], np.float32)  # upside down, and askew
CROSSTALK = np.array([[0.80, 0.16, 0.04], [0.08, 0.62, 0.10], [0.02, 0.10, 0.40]])


def camera(lab, exposure=1):
    """Warm light, dull colour and a contrasty tone curve."""
    rgb = srgb_from_lab(lab)
    linear = np.where(rgb < 0.04045, rgb / 12.92, ((rgb.clip(0) + 0.055) / 1.055) ** 2.4)
    encoded = (exposure * linear @ CROSSTALK.T).clip(0, 1) ** (1 / 2.2)
    return 255 * (encoded - 0.04 * np.sin(2 * np.pi * encoded))


def photographed(path, margin=0, exposure=1):
    cells = np.full((4, 60, 6, 60, 3), 25.0)
    cells[:, 5:-5, :, 5:-5] = camera(reference_patches("new")[1], exposure).reshape(4, 1, 6, 1, 3)
    card = np.pad(cells.reshape(240, 360, 3), [(40, 40), (40, 40), (0, 0)], constant_values=25)
    low, right, bottom = 40 - margin, 400 + margin, 280 + margin
    outline = np.array([[low, low], [right, low], [right, bottom], [low, bottom]], np.float32)
    scene = cv2.warpPerspective(card, cv2.getPerspectiveTransform(outline, CORNERS), (400, 320))
    noise = np.random.default_rng(0).normal(0, 1.5, scene.shape)
    return saved(path, (scene + noise).round().clip(0, 255).astype(np.uint8))


def corners(order=(0, 1, 2, 3)):
    return [f"{x:.0f},{y:.0f}" for x, y in CORNERS[list(order)]]


@pytest.mark.parametrize(("margin", "order"), [(0, (0, 1, 2, 3)), (-30, (2, 0, 3, 1)), (30, (3, 2, 1, 0))])
@pytest.mark.slow
def test_the_recipe_corrects_colours_it_never_saw(cli, tmp_path, margin, order):
    chart, recipe = photographed(tmp_path / 'a "chart".png', margin), tmp_path / "camera.toml"
    found = report(cli, "calibrate", chart, *corners(order), "-o", recipe)
    reference = reference_patches("new")[1]
    before = deltaE_ciede2000(lab_from_srgb(camera(reference) / 255), reference)
    assert found["before"]["mean"] == pytest.approx(before.mean(), abs=0.1)
    assert found["after"]["mean"] < found["held_out"]["mean"] < 0.7
    truth = lab_from_srgb(np.random.default_rng(1).uniform(0.15, 0.9, (1, 200, 3)))
    corrected = labedit.Recipe.load(recipe).apply(camera(truth) / 255)
    assert deltaE_ciede2000(lab_from_srgb(corrected), truth).mean() < 0.7


def test_clipped_patches_are_left_out_and_clipped_white_stays_white(cli, tmp_path):
    chart, recipe = photographed(tmp_path / "chart.png", exposure=1.5), tmp_path / "camera.toml"
    status, out, err = cli("calibrate", chart, *corners(), "-o", recipe)
    assert status == 0
    assert "left out of the fit" in err and "white" in err
    assert "held out" in out
    assert np.ptp(labedit.Recipe.load(recipe).apply(np.full((1, 1, 3), 255, np.uint8))) == 0


def test_what_is_no_chart_is_refused(cli, tmp_path):
    out = ["-o", tmp_path / "camera.toml"]
    for path in (SAMPLES / "astronaut.jpg", saved(tmp_path / "black.png", np.zeros((400, 400, 3), np.uint8))):
        refused(cli("calibrate", path, *corners(), *out), 1, "not like a ColorChecker")
    refused(cli("calibrate", path, "1,1", "9,9", "50,50", "90,90", *out), 2, "do not enclose")
    refused(cli("calibrate", path, *corners()[:3], *out), 2, "four corners")
    assert not (tmp_path / "camera.toml").exists()


@pytest.mark.parametrize(("edition", "name"), [("new", "after"), ("old", "before")])
def test_the_references_are_the_published_ones(shared_data, edition, name):
    table = shared_data / f"tables/colorchecker24_lab_d50_{name}_nov2014.csv"
    published = np.loadtxt(table, delimiter=",", skiprows=1, usecols=(2, 3, 4))
    assert reference_patches(edition)[1] == pytest.approx(published, abs=0.01)


@pytest.mark.slow
def test_a_real_chart(cli, shared_data, tmp_path):
    pytest.importorskip("rawpy")
    places = ["662,578", "1308,563", "1318,975", "647,985"]
    found = report(
        cli, "calibrate", shared_data / "formats/raw/colorchart.dng", *places, "-o", tmp_path / "c.toml"
    )
    assert found["before"]["mean"] > 10
    assert found["held_out"]["mean"] < 4
