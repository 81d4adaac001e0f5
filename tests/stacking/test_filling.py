"""Healing what no frame shows clear."""

import cv2
import numpy as np
import pytest

import labedit
from benchmarks.stacking_measures import ghost_area
from benchmarks.stacking_shufflers import shufflers
from labedit import RecipeError
from labedit.masks import find
from labedit.stacking import stacker
from tests.stacking.scenes import UNREGISTERED, errors, noisy, saved, with_visitor

ROWS = np.indices((100, 150))[0]
GROUND = noisy(np.where(ROWS[..., None] % 20 < 10, (150, 120, 90), (120, 130, 80)), 0, sigma=4)
SITTING = [noisy(with_visitor(GROUND, 60, 30, size=(24, 40)), seed) for seed in range(3)]
SEAT = {"rectangle": [60 / 150, 0.3, 84 / 150, 0.7]}


def assert_healed(pixels, where=np.s_[30:70, 60:84]):
    assert errors(cv2.blur(pixels, (5, 5)), cv2.blur(GROUND, (5, 5)))[where].max() < 12
    assert np.diff(pixels[where].astype(float), axis=1).std() > 4  # the grain, which a smooth fill lacks


def test_someone_who_shuffles_on_the_spot_is_healed_away_and_the_report_says_how_much():
    frames, _ = shufflers(GROUND, seed=5, count=6, people=1, sway=0.03)
    result = labedit.stack(frames, fill=True, **UNREGISTERED)
    figure = ghost_area(frames[0], GROUND)
    assert ghost_area(result.pixels, GROUND) < figure / 5
    assert figure / 2 < 100 * result.invented < 3 * figure
    assert result.doubt >= result.invented
    assert f"{result.invented:.1%} of the picture was invented" in result.notices[-2]
    assert result.notices[-3].startswith("leaves anyone who never moved, since the model")


@pytest.mark.parametrize("dtype", [np.uint8, pytest.param(np.uint16, marks=pytest.mark.slow)])
def test_a_mask_removes_someone_who_never_moved_and_nothing_else(dtype):
    step = np.iinfo(dtype).max // 255
    frames = [each.astype(dtype) * step for each in SITTING]
    result = labedit.stack(frames, fill=True, remove=SEAT, **UNREGISTERED).pixels
    assert_healed(result / step)
    changed = result != labedit.stack(frames, **UNREGISTERED).pixels
    changed[18:82, 48:96] = False
    assert not changed.any()


def test_the_command_removes_the_people_that_the_model_finds_unless_told_not_to(cli, tmp_path, monkeypatch):
    def logits(srgb):
        is_blue = cv2.resize(srgb, (150, 100))[..., 2] > 170
        return {"people": np.where(is_blue, 8, -8).astype(np.float32)}

    monkeypatch.setattr(find, "class_logits", logits)
    monkeypatch.setattr(stacker, "why_unusable", lambda model: None)
    arguments = "stack", *saved(SITTING, tmp_path), "--fill", "--no-align", "-o"
    assert cli(*arguments, tmp_path / "gone.png")[0] == 0
    assert_healed(labedit.open(tmp_path / "gone.png").pixels)
    assert "0.0% of the picture was invented" in cli(*arguments, tmp_path / "kept.png", "--no-models")[2]
    assert labedit.open(tmp_path / "kept.png").pixels[50, 70, 2] > 170


def test_a_take_overrules_the_fill_and_leaves_the_rest_of_it_alone():
    take = [{"frame": 1, "mask": {"rectangle": [0, 0, 1, 0.45]}}]
    filled, taken = (
        labedit.stack(
            [each[..., 2] for each in SITTING], fill=True, remove=SEAT, take=each, **UNREGISTERED
        ).pixels
        for each in (None, take)
    )
    assert filled[30:70, 60:84].max() < 120 < taken[30:44, 60:84].min()
    assert np.array_equal(filled[54:], taken[54:])


@pytest.mark.parametrize(
    ("values", "message"),
    [({"fill": True, "method": "median"}, "fill: works only with"), ({"remove": SEAT}, "give fill = true")],
)
def test_keys_that_do_not_go_together_are_refused(values, message):
    with pytest.raises(RecipeError, match=message):
        labedit.stack(SITTING, **values)
