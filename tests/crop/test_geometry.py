"""The [crop] table: which pixels it keeps, and how it resamples them."""

import tomllib

import numpy as np
import pytest
from PIL import Image
from skimage.transform import estimate_transform

import labedit
from labedit import Crop, Photo, Recipe, RecipeError, kernel
from labedit.engine import warping
from labedit.engine.render import Canvas, render_recipe
from labedit.masks import Image as ImageMask
from labedit.steps import Blur, Curve, Negate
from labedit.tools.previews.previewer import Previewer
from tests.reference import SAMPLES

CORNERS = [[0.1, 0.1], [0.9, 0.15], [0.95, 0.9], [0.05, 0.85]]
RESAMPLED = [{"angle": 3}, {"angle": -100, "aspect": "1:1"}, {"corners": CORNERS, "area": [0.2, 0, 1, 0.9]}]


def noise(shape=(60, 80, 3), dtype=np.uint8):
    return np.random.default_rng(0).integers(0, np.iinfo(dtype).max, shape, dtype, endpoint=True)


def cropped(picture, *steps, **crop):
    return Recipe(steps, crop=crop).apply(picture)


def linear(values):
    return np.where(values < 0.04045, values / 12.92, ((values + 0.055) / 1.055) ** 2.4)


def encoded(light):
    return np.where(light < 0.0031308, light * 12.92, 1.055 * light.clip(0) ** (1 / 2.4) - 0.055)


def places_picture(width, height):
    """A float picture whose red and green light are each pixel's x and y."""
    x, y = np.meshgrid((np.arange(width) + 0.5) / width, (np.arange(height) + 0.5) / height)
    return encoded(np.dstack([x, y, np.full_like(x, 0.5)])).astype(np.float32)


@pytest.mark.parametrize("dtype", [np.uint8, np.uint16])
@pytest.mark.parametrize("channels", [1, 3])
@pytest.mark.parametrize("turns", range(4))
def test_a_plain_crop_copies_pixels_and_alpha_exactly(dtype, channels, turns):
    photo = Photo(noise((40, 80, channels), dtype), alpha=noise((40, 80), dtype))
    result = cropped(photo, area=[0.1, 0.25, 0.7, 0.75], angle=90 * turns)
    for mine, original in ((result.pixels, photo.pixels), (result.alpha, photo.alpha)):
        turned = np.rot90(original, -turns)
        height, width = turned.shape[:2]
        assert np.array_equal(mine, turned[height // 4 : 3 * height // 4, width // 10 : 7 * width // 10])


@pytest.mark.parametrize("aspect", ["3:2", "3x2", "3 / 2", 1.5, "1.5"])
def test_an_aspect_is_the_largest_frame_in_the_middle_of_the_area(aspect):
    assert np.array_equal(cropped(noise(), area=[0, 0, 0.75, 1], aspect=aspect), noise()[10:50, :60])


def test_steps_and_masks_keep_their_places_in_the_original():
    steps = Blur("L", 3), Negate("ab", mask=ImageMask(Photo(noise((6, 8, 1)))))
    assert np.array_equal(cropped(noise(), *steps, area=[0.5, 0.5, 1, 1]), cropped(noise(), *steps)[30:, 40:])


@pytest.mark.parametrize("angle", [3, -0.4, 44, 100, -170])
def test_an_angle_turns_clockwise_and_leaves_no_empty_corner(angle):
    light = linear(cropped(places_picture(300, 200), angle=angle))[..., :2] * (300, 200)
    height, width = light.shape[:2]
    x, y = np.meshgrid(np.arange(width) + 0.5 - width / 2, np.arange(height) + 0.5 - height / 2)
    expected = (x + 1j * y) * np.exp(-1j * np.radians(angle)) + 150 + 100j
    assert np.abs(light @ (1, 1j) - expected).max() < 0.2
    margins = np.array([expected.real, 300 - expected.real, expected.imag, 200 - expected.imag])
    assert 0.4 < margins.min() < 2
    assert max(width, height) / min(width, height) == pytest.approx(1.5, abs=0.02)


def test_corners_become_a_rectangle():
    light = linear(cropped(places_picture(300, 200), corners=CORNERS))
    to_original = estimate_transform(
        "projective", np.array([[0, 0], [1, 0], [1, 1], [0, 1]]), np.array(CORNERS)
    )
    places = linear(places_picture(*light.shape[1::-1]))[..., :2].reshape(-1, 2)
    assert np.abs(light[..., :2].reshape(-1, 2) - to_original(places)).max() < 3e-4


def test_corners_give_a_rectangle_its_true_shape():
    sheet = np.array([[-1.5, -1, 0], [1.5, -1, 0], [1.5, 1, 0], [-1.5, 1, 0]])
    cos, sin = np.cos(0.6), np.sin(0.6)
    seen = sheet @ np.array([[cos, 0, sin], [0, 1, 0], [-sin, 0, cos]]) + (0, 0, 4)
    corners = seen[:, :2] / seen[:, 2:] * 350 / (400, 300) + 0.5
    width, height = Crop(corners=corners).geometry((400, 300)).size
    assert width / height == pytest.approx(1.5, abs=0.02)


def lanczos_reference(light, x, y):
    """Sample at positions in pixels with Lanczos-3, but at most a fifth darker than its squared central lobe gives."""

    def filtered(weight):
        def weights(positions, size):
            taps = np.floor(positions - 0.5)[..., None] + np.arange(-2, 4)
            each = weight(np.abs(taps + 0.5 - positions[..., None]))
            return taps.clip(0, size - 1).astype(int), each / each.sum(axis=-1, keepdims=True)

        (rows, down), (columns, across) = weights(y, len(light)), weights(x, light.shape[1])
        return np.einsum("hwi,hwj,hwijc->hwc", down, across, light[rows[..., None], columns[..., None, :]])

    sharp = filtered(lambda away: np.sinc(away) * np.sinc(away / 3))
    return np.maximum(sharp, 0.8 * filtered(lambda away: np.sinc(away) ** 2 * (away < 1))).clip(0, 1)


@pytest.mark.parametrize("uses_kernel", [True, False])
def test_resampling_is_lanczos_in_linear_light(uses_kernel, monkeypatch):
    if not uses_kernel:
        monkeypatch.setattr(kernel, "compiled", None)
    result = cropped(noise(dtype=np.uint16), angle=7) / 65535
    height, width = result.shape[:2]
    x, y = np.meshgrid(np.arange(width) + 0.5 - width / 2, np.arange(height) + 0.5 - height / 2)
    at = (x + 1j * y) * np.exp(-1j * np.radians(7)) + 40 + 30j
    expected = lanczos_reference(linear(noise(dtype=np.uint16) / 65535), at.real, at.imag)
    assert np.abs(linear(result) - expected).max() < 0.004  # positions are rounded to 1/512 of a pixel


@pytest.mark.parametrize("crop", RESAMPLED)
@pytest.mark.parametrize("profile", ["srgb", "prophoto", "lab"])
def test_flat_colours_stay_exact(crop, profile):
    flat = Recipe().apply(Photo(np.full((30, 40, 3), (200, 30, 90), np.uint8)), profile=profile)
    assert (cropped(flat, **crop).pixels == flat.pixels[0, 0]).all()


def test_grey_stays_grey_unless_a_step_adds_colour():
    grey = Photo(noise((30, 40, 1)))
    as_rgb = cropped(grey.pixels.repeat(3, axis=2), angle=5)
    assert np.abs(cropped(grey, angle=5).pixels.astype(int) - as_rgb).max() <= 1
    assert cropped(grey, angle=5).pixels.shape[2] == 1
    assert cropped(grey, Curve("a", [[-100, -80], [100, 120]]), angle=5).pixels.shape[2] == 3


def test_colours_hidden_under_alpha_make_no_fringe():
    pixels, alpha = np.full((40, 40, 3), (0, 0, 255), np.uint8), np.zeros((40, 40), np.uint8)
    pixels[10:30, 10:30], alpha[10:30, 10:30] = (200, 100, 0), 255
    result = cropped(Photo(pixels, alpha=alpha), angle=20)
    assert result.alpha.sum() / 255 == pytest.approx(400, rel=0.02)
    assert np.abs(result.pixels[result.alpha > 0].astype(int) - (200, 100, 0)).max() <= 1


@pytest.mark.parametrize("crop", [*RESAMPLED, {"angle": 90, "area": [0.1, 0.1, 0.9, 1]}])
def test_neither_tiles_nor_windows_show(crop, monkeypatch):
    recipe, canvas = Recipe([Blur("L", 1)], crop=crop), Canvas(Photo(noise((150, 200, 3))))
    whole = render_recipe(recipe, canvas).pixels
    monkeypatch.setattr(warping, "_TILE_SIDE", 1)
    canvas.window = np.s_[7:100, 20:110]
    assert np.abs(render_recipe(recipe, canvas).pixels.astype(int) - whole[canvas.window]).max() <= 1


@pytest.mark.parametrize("shape", [(1, 1), (1, 50), (50, 2)])
@pytest.mark.parametrize("crop", [*RESAMPLED, {"area": [0.99, 0.99, 1, 1]}, {"angle": "auto", "aspect": 50}])
def test_a_tiny_picture_keeps_a_pixel(shape, crop):
    assert (cropped(np.full((*shape, 3), 77, np.uint8), **crop) == 77).mean() == 1


def test_resizing_is_part_of_the_same_resampling(cli, tmp_path):
    stripes = np.zeros((600, 900), np.uint8)
    stripes[:, ::2] = 255
    Image.fromarray(stripes).save(tmp_path / "in.png")
    Recipe(crop={"angle": 3}).save(tmp_path / "turn.toml")
    cli("apply", tmp_path / "turn.toml", tmp_path / "in.png", "-o", tmp_path / "out.png", "--size", 300)
    result = np.asarray(Image.open(tmp_path / "out.png"))
    assert result.shape == (200, 300)
    assert np.abs(result[5:-5, 5:-5] - 187.5).max() < 1  # half the light, with no moire


@pytest.mark.parametrize("crop", [{"angle": 2}, {"angle": 90}, {"area": [0.1, 0, 1, 0.9]}])
def test_a_streamed_jpeg_is_the_same_as_one_rendered_first(cli, tmp_path, crop, monkeypatch):
    monkeypatch.setattr("labedit.files.codecs.jpeg_writing.band_height", lambda *size: 16)
    recipe, source = Recipe([Negate("a")], crop=crop), SAMPLES / "gallery" / "dull.jpg"
    recipe.save(tmp_path / "crop.toml")
    cli("apply", tmp_path / "crop.toml", source, "-o", tmp_path / "streamed.jpg")
    recipe.apply(source).save(tmp_path / "whole.jpg")
    assert np.array_equal(*(labedit.open(tmp_path / name).pixels for name in ("streamed.jpg", "whole.jpg")))


def test_a_preview_fits_the_cropped_picture_and_zooms_to_a_place_in_the_original():
    recipe = Recipe(crop={"angle": 10, "area": [0.5, 0.2, 1, 0.9]})
    previewer = Previewer(Photo(places_picture(900, 600)))
    assert max(previewer.set_view((100, 100), None, recipe.crop).result(recipe).pixels.shape) in (99, 100)
    zoomed = previewer.set_view((51, 51), (0.7, 0.5), recipe.crop).result(recipe)
    assert linear(zoomed.pixels[25, 25, :2]) == pytest.approx([0.7, 0.5], abs=0.002)


def test_a_crop_takes_parameters_and_is_saved():
    text = """format = 1

[params]
tilt = { default = 2, min = -5, max = 5 }

[crop]
angle = "$tilt"
aspect = "1:1"
"""
    recipe = Recipe.from_toml(text)
    assert recipe.with_params(tilt="-3").crop == Crop(angle=-3, aspect="1:1")
    assert tomllib.loads(recipe.to_toml()) == tomllib.loads(text)
    assert recipe != recipe.with_crop(None) == Recipe(params=recipe.params)


@pytest.mark.parametrize(
    ("lines", "message"),
    [
        ("area = [0.5, 0.2, 0.5, 0.9]", "crop: area: is empty"),
        ("area = [0.1, 0.9, 0.5, 0.2]", "crop: area: is empty"),
        ("area = [100, 100, 900, 600]", "crop: area: .*0 to 1"),
        ("corners = [[0, 0], [1, 1], [1, 0], [0, 1]]", "crop: corners: cross"),
        ("corners = [[0, 0], [0, 1], [1, 1], [1, 0]]", "crop: corners: run anticlockwise"),
        ("corners = [[0, 0], [0, 0], [0, 0], [0, 0]]", "crop: corners: cross"),
        ("corners = [[0, 0], [1, 0], [1, 1]]", "crop: corners: must be four places"),
        ('aspect = "3:0"', "crop: aspect: must be a width to a height"),
        ('aspect = "wide"', "crop: aspect: must be a width to a height"),
        ("angle = nan", "crop: angle: must be"),
        ("angel = 3", "crop: unknown key.*angle"),
        ('angle = "$tilt"', "crop: angle: .*not declared"),
    ],
)
def test_a_wrong_crop_names_its_place(lines, message):
    with pytest.raises(RecipeError, match=message):
        Recipe.from_toml(f"[crop]\n{lines}")


def test_a_crop_in_the_wrong_place_says_where_it_belongs():
    for text in ("[[crop]]\nangle = 1", "crop = [0, 0, 1, 1]", '[[step]]\nop = "crop"'):
        with pytest.raises(RecipeError, match=r"write \[crop\]"):
            Recipe.from_toml(text)
    with pytest.raises(RecipeError, match=r"step 1 \(use\): its recipe has a \[crop\]"):
        Recipe([labedit.steps.Use(Recipe(crop={"angle": 1}))])


def test_a_lut_says_that_it_cannot_hold_a_crop():
    recipe = Recipe([Negate("a")], crop={"angle": 1})
    with pytest.raises(RecipeError, match="a LUT cannot hold the crop"):
        labedit.lut(recipe)
    assert "left out the crop" in labedit.lut(recipe, leave_out=True, size=9).notices[0]
