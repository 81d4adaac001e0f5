import colorsys
import warnings
from itertools import product

import numpy as np
import pytest
from PIL import Image
from skimage import color as skimage_color

import labedit
from labedit import convert
from labedit.color.conversion import convert_planes
from labedit.color.profiles import ADOBE
from labedit.color.spaces import SPACES

CORNERS = np.array(list(product([0.0, 1.0], repeat=3)))
GREYS = np.linspace(0, 1, 52)[:, None].repeat(3, axis=1)
RANDOM = np.random.default_rng(7).random((500, 3))
COLORS = np.vstack([CORNERS, GREYS, RANDOM, RANDOM / 50])
D65 = np.array([0.3127, 0.3290])
ICC_D50 = np.array([0.9642, 1]) / (0.9642 + 1 + 0.8249)
every_space = pytest.mark.parametrize("space", SPACES)


@pytest.fixture(scope="module")
def colour():
    with warnings.catch_warnings(), np.printoptions():
        warnings.simplefilter("ignore")
        return pytest.importorskip("colour")


def xyz_by_colour(colour, srgb, white):
    space = colour.RGB_COLOURSPACES["sRGB"].copy()
    space.use_derived_transformation_matrices(True)
    return colour.RGB_to_XYZ(srgb, space, white, "Bradford", apply_cctf_decoding=True)


@every_space
def test_round_trips_with_every_other_space(space):
    start = convert(COLORS, "srgb", space)
    for other in SPACES:
        back = convert(convert(start, space, other), other, "srgb")
        assert np.abs(back - COLORS).max() < 1e-7, other


@every_space
def test_colours_beyond_srgb_round_trip(space):
    lab = np.stack(ADOBE.to_lab(list(COLORS.T * 1.1)), axis=-1)
    assert np.abs(convert(convert(lab, "lab", space), space, "lab") - lab).max() < 1e-5


@every_space
@pytest.mark.parametrize("dtype", [np.float32, np.float64])
def test_grey_sits_where_the_axes_say(space, dtype):
    values = convert(GREYS.astype(dtype), "srgb", space)
    for axis, plane in zip(SPACES[space].axes, values.T, strict=True):
        if axis.role != "amount":
            assert (plane == dtype(axis.middle if axis.role == "opponent" else 0)).all()
    assert np.abs(convert(values, space, "lab")[:, 1:]).max() <= (1e-4 if space == "xyz" else 0)


@every_space
def test_any_float32_stays_finite_float32_and_unchanged(space):
    random = np.random.default_rng(1)
    lab = np.vstack([random.uniform([-20, -300, -300], [130, 300, 300], (2000, 3)), [0, 0, 0], [0, 9, 9]])
    edges = product(*([a.low - a.span, a.low, a.middle, a.high, a.high + a.span] for a in SPACES[space].axes))
    for values, source, target in ((lab, "lab", space), (np.array(list(edges)), space, "lab")):
        planes = np.ascontiguousarray(values.T, np.float32)
        planes.flags.writeable = False
        with np.errstate(divide="raise", invalid="raise", over="raise"):
            result = convert_planes(list(planes), source, target)
        assert all(plane.dtype == np.float32 and np.isfinite(plane).all() for plane in result)


@every_space
def test_the_axes_hold_all_of_srgb(space):
    for axis, plane in zip(SPACES[space].axes, convert(COLORS, "srgb", space).T, strict=True):
        assert axis.low - 1e-9 <= plane.min() and plane.max() <= axis.high + 1e-9


@pytest.mark.parametrize("white", ["D50", "D65", "A", "F2", (0.31, 0.316)])
def test_cie_spaces_match_colour_science(colour, white):
    published = colour.CCS_ILLUMINANTS["CIE 1931 2 Degree Standard Observer"]
    xy = {"D50": ICC_D50, "D65": D65, "A": published["A"], "F2": published["FL2"]}.get(white, np.array(white))
    xyz = xyz_by_colour(colour, RANDOM, xy)
    lab, luv = colour.XYZ_to_Lab(xyz, xy), colour.XYZ_to_Luv(xyz, xy)
    expected = {"xyz": xyz, "xyy": colour.XYZ_to_xyY(xyz), "lab": lab, "luv": luv}
    expected |= {"lch": colour.models.Jab_to_JCh(lab), "lchuv": colour.models.Jab_to_JCh(luv)}
    for space, values in expected.items():
        assert convert(RANDOM, "srgb", space, white=white) == pytest.approx(values, abs=1e-6)
        assert convert(values, space, "srgb", white=white) == pytest.approx(RANDOM, abs=1e-6)


def test_lab_moves_between_whites():
    assert convert([53.237, 80.090, 67.203], "lab", "lab", white="D65", to_white="D50") == pytest.approx(
        [54.29, 80.81, 69.89], abs=0.01
    )


def test_other_spaces_match_colour_science(colour):
    oklab = colour.XYZ_to_Oklab(xyz_by_colour(colour, RANDOM, D65))
    cie_rgb = colour.XYZ_to_RGB(xyz_by_colour(colour, RANDOM, np.array([1 / 3, 1 / 3])), "CIE RGB")
    studio = colour.RGB_to_YCbCr(RANDOM, K=colour.WEIGHTS_YCBCR["ITU-R BT.601"], out_legal=True)
    for space, values, tolerance in [
        ("linear", colour.cctf_decoding(RANDOM), 1e-9),
        ("oklab", oklab, 2e-4),  # its matrix starts from XYZ, with a slightly different D65
        ("cie-rgb", cie_rgb, 2e-4),  # its matrix has four places
        ("cmy", colour.RGB_to_CMY(RANDOM), 1e-9),
        ("cmyk", colour.CMY_to_CMYK(1 - RANDOM), 1e-9),
        ("ycbcr-studio", studio, 1e-9),
    ]:
        assert convert(RANDOM, "srgb", space) == pytest.approx(values, abs=tolerance), space


def test_oklch_matches_css_color_4():
    assert convert([1, 0, 0], "srgb", "oklch") == pytest.approx([0.62796, 0.25768, 29.2339], abs=1e-4)


def test_hsv_and_hsl_match_the_standard_library():
    hsv = np.array([colorsys.rgb_to_hsv(*color) for color in COLORS]) * [360, 1, 1]
    hsl = np.array([colorsys.rgb_to_hls(*color) for color in COLORS])[:, [0, 2, 1]] * [360, 1, 1]
    assert convert(COLORS, "srgb", "hsv") == pytest.approx(hsv, abs=1e-9)
    assert convert(COLORS, "srgb", "hsl") == pytest.approx(hsl, abs=1e-9)


def test_video_spaces_match_scikit_image_and_pillow():
    assert convert(COLORS, "srgb", "yiq") == pytest.approx(skimage_color.rgb2yiq(COLORS), abs=1e-6)
    assert convert(COLORS, "srgb", "yuv") == pytest.approx(skimage_color.rgb2yuv(COLORS), abs=1e-6)
    levels = (RANDOM * 255).astype(np.uint8)
    jpeg = np.asarray(Image.fromarray(levels[None]).convert("YCbCr"))[0] + 0.5  # Pillow rounds down
    assert convert(levels / 255, "srgb", "ycbcr") * 255 == pytest.approx(jpeg, abs=0.55)


def test_spaces_that_no_library_has_match_their_formulas():
    r, g, b = RANDOM.T
    angle = np.degrees(np.arccos((2 * r - g - b) / 2 / np.sqrt((r - g) ** 2 + (r - b) * (g - b))))
    mean = (r + g + b) / 3
    linear = np.where(RANDOM <= 0.04045, RANDOM / 12.92, ((RANDOM + 0.055) / 1.055) ** 2.4)
    video = np.where(linear < 0.018, 4.5 * linear, 1.099 * linear**0.45 - 0.099)
    luma = video @ [0.299, 0.587, 0.114]
    kodak = [255 / 1.402 * luma, 111.40 * (video[:, 2] - luma) + 156, 135.64 * (video[:, 0] - luma) + 137]
    for space, planes in {
        "hsi": [np.where(b > g, 360 - angle, angle), 1 - RANDOM.min(axis=1) / mean, mean],
        "i1i2i3": [mean, (r - b) / 2, (2 * g - r - b) / 4],
        "opponent": [mean, (r - b) / 2, (2 * g - r - b) / (2 * np.sqrt(3))],
        "photoycc": np.divide(kodak, 255),
    }.items():
        assert convert(RANDOM, "srgb", space) == pytest.approx(np.transpose(planes), abs=1e-7), space


@every_space
def test_every_channel_works_in_a_step_and_a_mask(space):
    picture = RANDOM.reshape(20, 25, 3).astype(np.float32)
    values = convert(picture.astype(float), "srgb", space)
    for index, axis in enumerate(SPACES[space].axes):
        name, shift = f"{space}.{axis.name}", axis.span / 100
        step = {"op": "mix", "channels": name, "offset": shift, "mask": {"channel": name}}
        expected = values.copy()
        expected[..., index] += shift * (values[..., index] - axis.low) / axis.span
        result = labedit.Recipe([step], gamut="clip").apply(picture)
        assert result == pytest.approx(convert(expected, space, "srgb").clip(0, 1), abs=2e-4), name


def test_device_spaces_follow_the_photos_own_rgb():
    green = ADOBE.to_lab(list(np.array([[0.2], [0.8], [0.2]])))
    assert np.ravel(convert_planes(green, "lab", "hsl", ADOBE)) == pytest.approx([120, 0.6, 0.5])


@pytest.mark.parametrize(
    ("arguments", "keywords", "message"),
    [
        (([1, 0, 0], "srgb", "oklabb"), {}, "did you mean 'oklab'"),
        (([1, 0, 0], "cmyk", "lab"), {}, r"shaped \(..., 4\)"),
        (("red", "srgb", "lab"), {}, "array of numbers"),
        (([1, 0, 0], "srgb", "lab"), {"white": (0.9, 0.9)}, "chromaticity"),
    ],
)
def test_mistakes_are_explained(arguments, keywords, message):
    with pytest.raises(labedit.RecipeError, match=message):
        convert(*arguments, **keywords)
