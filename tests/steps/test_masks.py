import numpy as np
import pytest
from PIL import Image

from labedit import InputError, Recipe, convert, masks
from labedit.engine import tiling
from labedit.steps import Mix, Negate
from tests.reference import blur, ease, guided, lab_from_srgb, lch_from_lab, picture, worst_level

LAB = lab_from_srgb(picture() / 255)
L, A, B = np.moveaxis(LAB, -1, 0)
_, C, H = np.moveaxis(lch_from_lab(LAB), -1, 0)
Y, X = np.meshgrid((np.arange(117) + 0.5) / 117, (np.arange(151) + 0.5) / 151, indexing="ij")


def blend_if(values, *corners):
    return np.interp(values, corners, [0, 1, 1, 0])


# The step under test takes the picture from `LAB + SHIFT` to `LAB + 2 * SHIFT`.
SHIFT = np.array([-10, 4, 0])
CASES = [
    ({"channel": "a", "range": [-40, -20, 10, 30]}, blend_if(A + 4, -40, -20, 10, 30)),
    ({"channel": "L", "range": [0, 0, 20, 40]}, np.clip((50 - L) / 20, 0, 1)),  # open below 0
    ({"channel": "L", "range": [30, 60]}, (L >= 40) & (L <= 70)),
    ({"channel": "L", "on": "original"}, L / 100),
    ({"channel": "L", "on": "output", "invert": True}, 1 - np.clip((L - 20) / 100, 0, 1)),
    ({"channel": "rgb.r", "on": "original", "weight": 0.5, "feather": 3}, blur(picture()[..., 0] / 510, 3)),
    ({"channel": "L", "on": "output", "blur": 18}, blur(np.clip((L - 20) / 100, 0, 1), 18)),
    ({"channel": "b", "blur": 2, "edges": 5}, guided((B + 128) / 256, L, 2, 5)),
    (
        {"channel": "h", "range": [300, 340, 30, 60], "on": "original"},
        blend_if((H + 90) % 360, 30, 70, 120, 150) * (C > 1e-3),
    ),
    (
        {"near": [50, 45, 45], "tolerance": 40},
        ease(np.sqrt(((L - 60) / 2) ** 2 + (A - 41) ** 2 + (B - 45) ** 2), 40, 20),
    ),
    ({"linear": [[0.5, 0.1], [0.5, 0.8]]}, ease(Y, 0.8, 0.1)),
    ({"linear": [[0, 0], [1, 1]]}, ease(X * 151**2 + Y * 117**2, 151**2 + 117**2, 0)),
    ({"radial": [0.3, "60%"], "inner": 0.1, "outer": 0.4}, ease(np.hypot(X - 0.3, Y - 0.6), 0.4, 0.1)),
    ({"rectangle": [0.2, 0, 0.7, 0.4], "blur": "2%"}, blur(1.0 * ((X > 0.2) & (X < 0.7) & (Y < 0.4)), 3.02)),
    (
        {"even": 2, "tolerance": 6},
        ease(np.sqrt((blur(A**2 + B**2, 2) - blur(A, 2) ** 2 - blur(B, 2) ** 2).clip(0)), 6, 3),
    ),
    ("highlights", np.clip((L - 60) / 35, 0, 1)),
    ({"all": [{"channel": "L"}, {"not": {"channel": "b"}}], "on": "original"}, L / 100 * (128 - B) / 256),
    ({"any": [{"channel": "b"}, {"linear": [[0, 0], [1, 0]]}]}, np.maximum((B + 128) / 256, ease(X, 1, 0))),
]


def shifted_twice(mask):
    steps = [Mix("Lab", offset=SHIFT), Mix("Lab", offset=SHIFT, mask=mask, opacity=0.9)]
    return Recipe(steps, gamut="clip").apply(picture())


@pytest.mark.parametrize(
    ("mask", "weights"), CASES, ids=lambda value: str(value)[:40] if not hasattr(value, "shape") else ""
)
@pytest.mark.parametrize("tile", [(4096, 4096), (19, 31)])
def test_within_one_level_of_float64(mask, weights, tile, monkeypatch):
    monkeypatch.setattr(tiling, "TILE_SHAPE", tile)
    assert worst_level(shifted_twice(mask), LAB + SHIFT + 0.9 * weights[..., None] * SHIFT) <= 1


def test_every_kind_of_mask_has_a_case():
    covered = {type(Negate("a", mask=mask).mask) for mask, _ in CASES}
    # Not is nested in a case, Image is below, and test_drawn_masks.py and tests/models have the others.
    elsewhere = {masks.Not, masks.Image, masks.Strokes, masks.Polygon, masks.Find, masks.Object}
    assert covered == set(masks.Mask.kinds.values()) - elsewhere


@pytest.mark.parametrize("size", [(151, 117), (604, 468), (76, 59)])
@pytest.mark.parametrize("dtype", [np.uint8, np.uint16])
def test_a_grey_file_of_any_size_is_a_mask(size, dtype, tmp_path):
    ramp = np.tile((np.arange(size[0]) + 0.5) / size[0], (size[1], 1))
    Image.fromarray(np.round(ramp * np.iinfo(dtype).max).astype(dtype)).save(tmp_path / "mask.png")
    assert (
        worst_level(
            shifted_twice(masks.Image(tmp_path / "mask.png")), LAB + SHIFT + 0.9 * X[..., None] * SHIFT
        )
        <= 1
    )


def test_a_mask_file_of_another_shape_is_refused(tmp_path):
    Image.new("L", (117, 151)).save(tmp_path / "turned.png")
    with pytest.raises(InputError, match=r"step 2 \(mix\).*turned.png is 117 x 151"):
        shifted_twice({"file": tmp_path / "turned.png"})


# ColorChecker patches, in the D50 Lab that X-Rite publishes.
PATCHES = {
    "skin": [[65.7, 18.1, 17.8], [38.0, 13.6, 14.1]],
    "sky": [[49.9, -4.9, -21.9]],
    "foliage": [[43.1, -13.1, 21.9]],
    "neutrals": [[50.9, -0.2, -0.3]],
}


@pytest.mark.parametrize("name", PATCHES)
def test_ready_made_masks_select_their_own_patches_only(name):
    for subject, patches in PATCHES.items():
        before = convert([patches], "lab", "srgb")
        after = convert(Recipe([Mix("L", offset=5, mask=name)]).apply(before), "srgb", "lab")
        assert after[0, :, 0] - np.array(patches)[:, 0] == pytest.approx(5 * (subject == name), abs=0.01)


@pytest.mark.parametrize(
    "color", ["red", "Red", "#f00", "#FF0000", [54.29, 80.81, 69.89], "54.29,80.81,69.89"]
)
def test_colours_are_typed_in_any_form(color):
    assert masks.Near(color).near == pytest.approx((54.29, 80.81, 69.89), abs=0.01)
