"""The step for judged points meets them together, and leaves the rest believable."""

import numpy as np
import pytest

import labedit
from labedit import Recipe
from tests.analysis.pictures import bytes_of
from tests.reference import lab_from_srgb


def corrected(pins, others=()):
    """Return the Lab of some (colour, subject) pins and other colours after the step, and the pins' faults."""
    pixels = bytes_of([[color for color, _ in pins] + list(others)])
    at = [(number, 0, subject) for number, (_, subject) in enumerate(pins)]
    result = Recipe([labedit.inspect(pixels, at=at, size=1, models=False).step]).apply(pixels)
    faults = [each.fault for each in labedit.inspect(result, at=at, size=1, models=False).samples]
    return lab_from_srgb(result[0] / 255), faults


@pytest.mark.parametrize("seed", range(12))
def test_a_grey_goes_to_grey_and_a_face_stays_even_whatever_their_lightnesses(seed):
    random = np.random.default_rng(seed)
    cast, lightness = random.uniform(-7, 7, 2) + np.array([0, 12]), random.uniform(45, 70)
    skin = np.array([17, random.uniform(5, 22)]) + cast
    face = [[level, *skin] for level in range(45, 71, 2)]
    pins = [([lightness + random.uniform(-8, 8), *cast], "neutral"), ([lightness, *skin], "skin")]
    lab, faults = corrected(pins, face)
    assert faults == [None, None]
    assert np.abs(lab[0, 1:]).max() < 0.8
    assert np.ptp(lab[2:, 1:], axis=0).max() < 2


def test_greys_under_two_lights_are_averaged_and_a_gradual_cast_is_met():
    lab, _ = corrected([([53, 0, 16], "neutral"), ([60, 0, 0], "neutral")])
    assert lab[:, 2] == pytest.approx([8, -8], abs=0.8)
    lab, _ = corrected([([80, 0, 16], "neutral"), ([30, 0, 4], "neutral")])
    assert np.abs(lab[:, 1:]).max() < 0.8


@pytest.mark.parametrize(
    "pin",
    [([40, 37, 28], "skin"), ([65, 4, 24], "skin"), ([60, -14, -28], "sky"), ([40, -26, 20], "foliage")],
)
def test_a_memory_colour_is_corrected_without_tinting_greys(pin):
    lab, faults = corrected([pin], [[level, 0, 0] for level in range(10, 100, 8)])
    assert faults == [None]
    assert np.abs(lab[1:, 1:]).max() < 0.1


def test_a_cast_that_skin_and_the_near_greys_agree_on_is_removed():
    lab, faults = corrected([([65, 5, 18], "skin")], [[level, -8, 0] for level in range(30, 90, 2)])
    assert faults == [None]
    assert np.abs(lab[1:, 1]).mean() < 3


def test_skin_that_has_lost_its_hue_is_corrected_and_white_is_held():
    lab, faults = corrected([([60, -6, 1], "skin")], [[93, 0, 0]])
    assert faults == [None]
    assert np.abs(lab[1, 1:]).max() < 0.5
