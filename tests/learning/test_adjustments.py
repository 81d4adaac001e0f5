"""What is fitted is what is written down."""

from dataclasses import replace

import numpy as np
import pytest

from labedit import Photo, Recipe, delta_e
from labedit.learning.adjustments import ADJUSTMENTS
from labedit.learning.look import differentiate, errors, run
from labedit.learning.samples import Samples
from labedit.learning.words import PROBES, describe_change
from tests.reference import lab_from_srgb, picture

PIXELS = picture()[::4, ::4].astype(np.uint16) * 257
LAB = lab_from_srgb(PIXELS / 65535).reshape(-1, 3).T
PLACES = ((np.indices(PIXELS.shape[:2]).T + 0.5) / PIXELS.shape[:2]).T[::-1].reshape(2, -1)
SAMPLES = Samples(LAB, LAB, PLACES, np.ones(LAB.shape[1], bool), np.zeros(LAB.shape[1], int))


def numbers_for(adjustment, size=0.3):
    random = np.random.default_rng(ADJUSTMENTS.index(adjustment))
    change = np.linalg.pinv(adjustment.prior) @ random.normal(0, size, len(adjustment.prior))
    return adjustment.allowed(adjustment.identity + change)


@pytest.mark.parametrize("adjustment", ADJUSTMENTS, ids=lambda each: type(each).__name__)
def test_an_adjustment_does_what_its_step_does(adjustment):
    numbers = numbers_for(adjustment)
    rendered = Recipe([adjustment.step(numbers)], gamut="clip").apply(Photo(PIXELS)).lab().reshape(-1, 3)
    assert delta_e(rendered, LAB.T).mean() > 0.1
    assert delta_e(rendered, run({adjustment: numbers}, SAMPLES).T).max() < 0.7  # its numbers are rounded


def test_the_chain_rule_agrees_with_moving_every_number():
    look = {each: numbers_for(each, 0.1) for each in ADJUSTMENTS[::2]}
    samples = replace(SAMPLES, is_clipped=~SAMPLES.is_clipped)
    residuals, by_numbers, _ = differentiate(look, samples)
    moved = samples.residuals(run({each: numbers + 1e-6 for each, numbers in look.items()}, samples))
    misses = (moved - residuals) / 1e-6 - sum(each.sum(axis=2) for each in by_numbers.values())
    assert np.quantile(np.abs(misses), 0.95) < 0.1


def test_small_errors_are_nearly_ciede2000():
    samples = replace(SAMPLES, after=LAB + np.random.default_rng(0).normal(0, 1, LAB.shape), is_clipped=False)
    assert np.quantile(np.abs(errors({}, samples) / delta_e(LAB.T, samples.after.T) - 1), 0.9) < 0.15


@pytest.mark.parametrize("seed", range(5))
def test_curves_never_fold_back_nor_rise_steeply(seed):
    for curves in (each for each in ADJUSTMENTS if hasattr(each, "inputs")):
        wild = np.random.default_rng(seed).normal(0.5, 1, len(curves.identity))
        slopes = np.diff(curves.allowed(wild).reshape(curves.count, -1)) / np.diff(curves.inputs)
        assert slopes.min() >= 0
        assert slopes[:, 1:].max() <= 5.001


def test_a_change_is_put_in_words():
    after = PROBES.copy()
    after[1:, 1] += [-8, -4]
    after[1:, 3] += [3, 5]
    assert describe_change(after, PROBES) == "Shadows go teal; highlights go orange."
    assert describe_change(PROBES * [[1], [1.4], [1.4]], PROBES) == "Colours get stronger."
