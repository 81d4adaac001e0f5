"""Large planes take a quicker way than small ones. Both are held to plain float64 formulas."""

import numpy as np
import pytest

from labedit.color import cie
from labedit.kernel import fast_math


@pytest.fixture(params=[(7,), (20_001,), (131, 157)], ids=str)
def plane(request):
    random = np.random.default_rng(0)

    def made(low, high, first=()):
        values = random.uniform(low, high, (*request.param, 2)).astype(np.float32)[..., 0]  # not contiguous
        values.flat[: len(first)] = first
        return values

    return made


@pytest.fixture(autouse=True, params=[True, False], ids=["numpy", "opencv"])
def either_processor(request, monkeypatch):
    monkeypatch.setattr(fast_math, "_has_fast_powers", lambda: request.param)


@pytest.mark.parametrize("exponent", [1 / 3, 1 / 2.4, 0.5, 1, 2.4, 32])
def test_powers(plane, exponent):
    base = plane(0, 2, [0, 1, 1e-20])
    found = fast_math.power(base, exponent)
    assert (found.dtype, *found.flat[:2]) == (np.float32, 0, 1)
    np.testing.assert_allclose(found, base.astype(float) ** exponent, rtol=3e-6, atol=1e-30)


def test_labs_response_is_straight_below_the_knee_and_below_zero(plane):
    ratio = plane(-0.1, 1.5, [0, 1, -1]).astype(float)
    expected = np.where(ratio > 216 / 24389, np.cbrt(ratio), (24389 / 27 * ratio + 16) / 116)
    np.testing.assert_allclose(cie.lab_f(ratio.astype(np.float32)), expected, rtol=3e-7, atol=3e-8)


def test_angles_and_a_grey_has_none(plane):
    x, y = plane(-128, 128, [0, -0.0, -0.0, 5, -5, 0]), plane(-128, 128, [0, 0, -0.0, -0.0, -0.0, -5])
    length, angle = fast_math.polar(x, y)
    expected = x.astype(float) + 1j * y
    np.testing.assert_allclose(length, abs(expected), rtol=2e-7)
    np.testing.assert_allclose(angle.flat[3:], np.angle(expected, deg=True).flat[3:] % 360, rtol=0, atol=1e-4)
    assert list(angle.flat[:4]) == [0] * 4


def test_the_way_back_takes_any_number_of_turns(plane):
    length, degrees = plane(0, 130, [0]), plane(-720, 720)
    x, y = fast_math.cartesian(length, degrees)
    np.testing.assert_allclose(x + 1j * y, length * np.exp(1j * np.radians(degrees, dtype=float)), rtol=2e-6)


def test_sums_of_planes_that_broadcast(plane):
    first = plane(-1, 1)
    for second in (plane(-1, 1), np.float32([0.25])):
        expected = first.astype(float) * 0.3 - second * 2.0
        np.testing.assert_allclose(fast_math.weighted_sum(first, 0.3, second, -2), expected, atol=3e-7)
