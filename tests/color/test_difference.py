import numpy as np
import pytest
from skimage import color as skimage_color

from labedit import RecipeError, convert, delta_e
from labedit.color.difference import METHODS

RGB = np.random.default_rng(3).random((2, 2000, 3))
FIRST, SECOND = convert(RGB, "srgb", "lab")

# Sharma, Wu and Dalal (2005), table 1: pairs 1, 7, 9 to 17 and 34, which hold the formula's jumps.
SHARMA = [
    (50, 2.6772, -79.7751, 50, 0, -82.7485, 2.0425),
    (50, 0, 0, 50, -1, 2, 2.3669),
    (50, 2.49, -0.001, 50, -2.49, 0.0009, 7.1792),
    (50, 2.49, -0.001, 50, -2.49, 0.0010, 7.1792),
    (50, 2.49, -0.001, 50, -2.49, 0.0011, 7.2195),
    (50, 2.49, -0.001, 50, -2.49, 0.0012, 7.2195),
    (50, -0.001, 2.49, 50, 0.0009, -2.49, 4.8045),
    (50, -0.001, 2.49, 50, 0.0010, -2.49, 4.8045),
    (50, -0.001, 2.49, 50, 0.0011, -2.49, 4.7461),
    (50, 2.5, 0, 50, 0, -2.5, 4.3065),
    (50, 2.5, 0, 73, 25, -18, 27.1492),
    (2.0776, 0.0795, -1.135, 0.9033, -0.0636, -0.5514, 0.9082),
]


def check_pairs(rows):
    assert delta_e(rows[:, :3], rows[:, 3:6]) == pytest.approx(rows[:, 6], abs=1e-4)
    assert delta_e(rows[:, 3:6], rows[:, :3]) == pytest.approx(rows[:, 6], abs=1e-4)


@pytest.mark.parametrize("dtype", [np.float32, np.float64])
def test_sharmas_hardest_pairs(dtype):
    check_pairs(np.array(SHARMA, dtype))


def test_all_of_sharmas_pairs(shared_data):
    rows = np.loadtxt(shared_data / "tables/ciede2000_sharma.csv", delimiter=",", skiprows=1)
    assert len(rows) == 34
    check_pairs(rows[:, 1:8])


@pytest.mark.parametrize(
    ("method", "reference"),
    [
        ("2000", skimage_color.deltaE_ciede2000),
        (76, skimage_color.deltaE_cie76),
        ("CIE 1994", skimage_color.deltaE_ciede94),
        ("CMC", lambda first, second: skimage_color.deltaE_cmc(first, second, kL=2)),
    ],
)
def test_matches_scikit_image(method, reference):
    assert delta_e(FIRST, SECOND, method) == pytest.approx(reference(FIRST, SECOND), abs=1e-8)


def test_plain_distances():
    luv, (one, other) = convert(RGB, "srgb", "luv"), convert(RGB, "srgb", "hsi").transpose(0, 2, 1)
    chord = one[1] ** 2 + other[1] ** 2 - 2 * one[1] * other[1] * np.cos(np.radians(one[0] - other[0]))
    assert delta_e(FIRST, SECOND, "luv") == pytest.approx(np.linalg.norm(luv[0] - luv[1], axis=-1))
    assert delta_e(FIRST, SECOND, "rgb") == pytest.approx(np.linalg.norm(RGB[0] - RGB[1], axis=-1))
    assert delta_e(FIRST, SECOND, "hsi") == pytest.approx(np.sqrt((one[2] - other[2]) ** 2 + chord), abs=3e-4)


@pytest.mark.parametrize("method", METHODS)
def test_float32_agrees_and_equal_colours_give_zero(method):
    quick = delta_e(FIRST.astype(np.float32), SECOND.astype(np.float32), method)
    assert quick.dtype == np.float32
    assert quick == pytest.approx(delta_e(FIRST, SECOND, method), abs=1e-3)
    same = np.vstack([FIRST, [0, 0, 0], [100, 0, 0], [50, 0, 0]])
    assert not delta_e(same, same, method).any()


def test_shapes_broadcast():
    assert delta_e(np.zeros((4, 5, 3)), [3, 4, 0], "76").tolist() == [[5] * 5] * 4
    assert isinstance(delta_e([50, 0, 0], [51, 0, 0]), float)
    with pytest.raises(RecipeError, match="cannot be compared"):
        delta_e(np.zeros((4, 3)), np.zeros((5, 3)))
    with pytest.raises(RecipeError, match="unknown method"):
        delta_e([50, 0, 0], [51, 0, 0], "euclid")
