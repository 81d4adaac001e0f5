""".cube, .vlt and .3dl files, and Hald CLUTs."""

import numpy as np
import pytest
from PIL import Image

from labedit import Photo, Recipe
from labedit.color.profiles import PROPHOTO
from labedit.errors import RecipeError
from labedit.presets import is_preset
from labedit.steps import Preset
from tests.presets.samples import (
    colors,
    cube,
    ffmpeg,
    film,
    lustre,
    nodes,
    table_text,
    tetrahedral,
    vlt,
    written,
)
from tests.reference import SAMPLES

RGB = colors()
ROUGH = np.random.default_rng(2).random((5, 5, 5, 3))


def worst(path, expected, rgb=RGB):
    """In 8-bit levels."""
    return 255 * np.abs(Recipe.load(path).apply(rgb) - expected.clip(0, 1)).max()


def saved(pixels, path, **options):
    Image.fromarray(np.rint(pixels * 255).astype(np.uint8)).save(path, **options)
    return path


def test_interpolation_is_tetrahedral_even_on_ties(tmp_path):
    rgb = np.hstack([colors(70_000), nodes(13).reshape(1, -1, 3).astype(np.float32)])
    assert worst(written(tmp_path, cube(ROUGH)), tetrahedral(ROUGH, rgb), rgb) < 0.05


@pytest.mark.parametrize(
    ("kind", "text"),
    [("lut3d", cube(ROUGH)), ("lut1d", "LUT_1D_SIZE 5\n" + table_text(ROUGH[0, 0]))],
    ids=["3", "1"],
)
def test_cubes_match_ffmpeg(tmp_path, kind, text):
    path = written(tmp_path, text, "look.cube")
    assert worst(path, ffmpeg(RGB, kind, path)) < 0.05


@pytest.mark.parametrize(
    ("header", "expected"),
    [
        ("DOMAIN_MIN -1 0 0.25\nDOMAIN_MAX 1 2 0.75\n", (RGB - [-1, 0, 0.25]) / [2, 2, 0.5]),
        ("LUT_3D_INPUT_RANGE -1 3\n", (RGB + 1) / 4),
        ("LUT_IN_VIDEO_RANGE\n", (64 + 876 * RGB) / 1023),
        ("LUT_OUT_VIDEO_RANGE\n", (1023 * RGB - 64) / 876),
        (
            "LUT_1D_SIZE 2\nLUT_1D_INPUT_RANGE 0 2\nLUT_3D_INPUT_RANGE 0 4\n1 0 0\n0 4 8\n",
            RGB * [-1, 4, 8] / 8 + [0.25, 0, 0],
        ),
    ],
    ids=["domain", "range", "video in", "video out", "shaper"],
)
def test_domains_and_shapers(tmp_path, header, expected):
    assert worst(written(tmp_path, cube(nodes(2), header)), expected) < 0.05


@pytest.mark.parametrize(
    ("name", "kind"),
    [
        ("cube/resolve_17_crlf.cube", "lut3d"),
        ("cube/iridas_Colour_Correct.cube", "lut3d"),
        ("cube/SoftSCurve.cube", "lut1d"),
        ("hald/hald.4.png", "haldclut"),
        ("hald/hald.6.hefe.png", "haldclut"),
    ],
)
def test_real_files_match_ffmpeg(shared_data, tmp_path, name, kind):
    path = theirs = shared_data / "presets" / name
    if kind == "haldclut":  # ffmpeg's own widening to 16 bits is a level out
        Photo(np.array(Image.open(path)) * np.uint16(257)).save(theirs := tmp_path / "wide.png")
    assert worst(path, ffmpeg(RGB, kind, theirs)) < 0.05


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore")
def test_real_cubes_match_colour_science(shared_data):
    """ffmpeg knows neither shapers nor where a domain starts."""
    colour = pytest.importorskip("colour")
    paths = list((shared_data / "presets/cube").iterdir())
    assert paths
    for path in paths:
        lut = colour.read_LUT(str(path), "Resolve Cube" if path.name.startswith("resolve") else "Iridas Cube")
        expected = RGB
        for each in lut if isinstance(lut, colour.LUTSequence) else [lut]:
            method = {"interpolator": colour.algebra.table_interpolation_tetrahedral}
            expected = each.apply(expected.clip(*each.domain), **method if each.table.ndim == 4 else {})
        assert worst(path, expected) < 0.05, path.name


@pytest.mark.parametrize(
    "text",
    [
        cube(ROUGH) + "\0",
        cube(ROUGH).rstrip() + "\0" * 500 + "\n",
        cube(ROUGH, "LUT_NAME film\nGAMMA 2.2\n"),
        "Created by: somebody\n" + cube(ROUGH) + "END\n",
        "LUT_3D_SIZE 5\n" + table_text(ROUGH).replace(" ", ", "),
    ],
    ids=["a NUL", "padding", "own keywords", "remarks", "commas"],
)
def test_loosely_written_cubes(tmp_path, text):
    assert worst(written(tmp_path, text), tetrahedral(ROUGH, RGB)) < 0.05


@pytest.mark.parametrize("table", [ROUGH, ROUGH / 5], ids=["full", "dark"])
@pytest.mark.parametrize("space", [" ", "\u00a0"])
def test_a_vlt_has_twelve_bits(tmp_path, table, space):
    assert worst(written(tmp_path, vlt(table).replace(" ", space)), tetrahedral(table, RGB)) < 0.05


@pytest.mark.parametrize("has_mesh", [True, False])
@pytest.mark.parametrize(("size", "white"), [(2, 255), (3, 1023), (5, 4095), (34, 65535)])
def test_a_3dl_of_any_size_and_depth(tmp_path, size, white, has_mesh):
    """Meshes of 5 and 34 points are as long as the rows of GIMP's old files."""
    table = np.rint(film(nodes(size)) * white) / white
    assert worst(written(tmp_path, lustre(table, white, has_mesh)), tetrahedral(table, RGB)) < 0.05


@pytest.mark.parametrize("form", ["3DMESH\nMesh 2 12\n{}\nLUT8\ngamma 1.0\n", "# OUTPUT RANGE: 12\n{}\0"])
def test_a_dark_3dl_that_states_its_depth(tmp_path, form):
    assert worst(written(tmp_path, form.format(lustre(ROUGH / 5))), tetrahedral(ROUGH / 5, RGB)) < 0.05


def test_a_3dl_matches_ffmpeg(tmp_path):
    path = written(tmp_path, lustre(film(nodes(17))), "look.3dl")
    assert worst(path, ffmpeg(RGB, "lut3d", path)) < 0.1  # ffmpeg's white is 4096


def test_space_makes_a_look_the_same_in_any_profile(tmp_path):
    path = written(tmp_path, cube(film(nodes(9))))
    rgb = 0.1 + 0.8 * RGB
    wide, expected = Recipe().apply(Photo(rgb), profile=PROPHOTO), tetrahedral(film(nodes(9)), rgb)
    assert Recipe.load(path, space="srgb").apply(wide, profile="srgb").pixels == pytest.approx(
        expected, abs=1e-3
    )
    assert Recipe.load(path).apply(wide).pixels == pytest.approx(
        tetrahedral(film(nodes(9)), wide.pixels), abs=1e-3
    )


LOOKS = {
    "identity": lambda rgb: rgb,
    "film": film,
    "negative": lambda rgb: 1 - rgb,
    "solarised": lambda rgb: 1 - np.abs(2 * rgb - 1),
    "grey": lambda rgb: rgb @ [[0.3], [0.6], [0.1]],
    "green filter": lambda rgb: rgb[..., 1:2],
    "blue filter": lambda rgb: rgb[..., 2:],
    "threshold": lambda rgb: 1.0 * (rgb.mean(axis=-1, keepdims=True) > 0.45),
}


@pytest.mark.parametrize("look", LOOKS)
@pytest.mark.parametrize("level", [2, 3, 4, 8])
def test_hald_cluts(tmp_path, level, look):
    table = np.rint(LOOKS[look](nodes(level**2)) * 255) / 255
    path = saved(table.reshape(level**3, level**3, -1).squeeze(), tmp_path / "look", format="PNG")
    assert worst(path, tetrahedral(table, RGB)) < 0.05


def test_a_hald_clut_saved_as_jpeg(tmp_path):
    assert is_preset(saved(film(nodes(64)).reshape(512, 512, 3), tmp_path / "look.jpg", quality=90))


@pytest.mark.parametrize("side", [27, 64, 216, 512, 500])
def test_square_photos_are_not_hald_cluts(tmp_path, side):
    ramp = np.tile(np.linspace(0, 1, side), (side, 1))
    photos = [np.array(Image.open(path).resize((side, side))) / 255 for path in SAMPLES.glob("*.jpg")]
    for pixels in [*photos, ramp, ramp.T, ramp * 0]:
        assert not is_preset(saved(pixels, tmp_path / "photo.jpg"))
    with pytest.raises(RecipeError, match="Hald CLUT"):
        Preset(tmp_path / "photo.jpg")


def test_a_table_laid_out_in_squares_is_not_misread(tmp_path):
    squares = nodes(64).reshape(8, 8, 64, 64, 3).swapaxes(1, 2).reshape(512, 512, 3)
    with pytest.raises(RecipeError, match="size of a Hald CLUT"):
        Preset(saved(squares, tmp_path / "lookup.png"))
