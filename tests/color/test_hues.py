"""Holding hues leaves a colour alone if the step did, even outside the gamut."""

import numpy as np
import pytest

from labedit import Photo, Recipe, kernel
from labedit.color.hues import with_hue_of
from labedit.color.profiles import SRGB
from labedit.color.spaces import SPACES
from labedit.engine.tile import Tile
from labedit.steps import Mix, Stretch

PIXELS = np.random.default_rng(0).integers(0, 256, (40, 120, 3), np.uint8)
OUT_OF_GAMUT = Stretch("ab", 2)


@pytest.fixture(autouse=True, params=["kernel", "numpy"])
def either_path(request, monkeypatch):
    if request.param == "numpy":
        monkeypatch.setattr(kernel, "compiled", None)


def largest_effect(step, columns=slice(None)):
    before, after = (Recipe(steps).apply(PIXELS) for steps in ([OUT_OF_GAMUT], [OUT_OF_GAMUT, step]))
    return np.abs(after.astype(int) - before)[:, columns].max()


@pytest.mark.parametrize("hold", [True, "blues"])
def test_nothing_changes_where_a_blurred_mask_is_zero_but_for_rounding(hold):
    mask = {"rectangle": [0, 0, 0.5, 1], "blur": 3, "invert": True}
    assert largest_effect(Mix("L", offset=5, hold_hue=hold, mask=mask), slice(45)) <= 1


@pytest.mark.parametrize("space", SPACES)
def test_rounding_on_the_way_through_another_space_is_no_change(space):
    mask = {"rectangle": [0.5, 0, 1, 1]}
    step = Mix(f"{space}.{SPACES[space].axes[0].name}", offset=0.1, hold_hue=True, mask=mask)
    assert largest_effect(step, slice(60)) <= 1


def test_the_correction_fades_in_with_the_change():
    before = [np.full(200, value, np.float32) for value in (30, 110, 90)]
    after = [before[0] + np.linspace(0, 0.04, 200, dtype=np.float32), *before[1:]]
    moved = np.linalg.norm(np.subtract(with_hue_of(before, after, SRGB, False), after), axis=0)
    assert moved[0] == 0
    assert moved[-1] > 20
    assert np.diff(moved).max() < moved[-1] / 50


@pytest.mark.parametrize("hold", [True, "blues"])
@pytest.mark.parametrize("color", [(20, 40, 200), (200, 30, 40), (110, 160, 220)])
def test_a_feathered_mask_stays_soft_on_colours_outside_the_gamut(hold, color):
    photo = Photo(np.tile(np.array(color, np.uint8), (4, 400, 1)))
    step = Mix("L", offset=5, hold_hue=hold, mask={"rectangle": [0.5, 0, 1, 1], "blur": 30})
    row = Recipe([OUT_OF_GAMUT, step]).plan(photo).whole(Tile.planes)[:, 0]
    # A Gaussian of 30 pixels makes at most 1/75 of its rise in one pixel.
    assert np.linalg.norm(np.diff(row), axis=0).max() < np.linalg.norm(row[:, -1] - row[:, 0]) / 25
