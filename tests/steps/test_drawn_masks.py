"""Brush strokes and polygons, against plain float64 drawings of them."""

import tomllib
import tracemalloc
from itertools import pairwise

import numpy as np
import pytest

from labedit import Photo, Recipe, RecipeError, masks
from labedit.engine import tiling
from labedit.engine.render import explain_backend
from labedit.engine.scene import Scene
from labedit.masks.base import MaskParam
from labedit.params.strokes import MAX_CORNERS, MAX_POINTS
from labedit.steps import Mix
from tests.reference import blur, picture

HEIGHT, WIDTH = 117, 151
Y, X = np.mgrid[:HEIGHT, :WIDTH] + 0.5
LINE = {"points": [[0.2, 0.5], [0.8, 0.5]], "radius": 20}


@pytest.fixture(params=["kernel", "numpy"])
def drawn(request):
    """Return a function that gives a mask's weights, by one back end."""

    def weights(mask, shape=(HEIGHT, WIDTH), scale=1, window=None, wraps=False):
        scene = Scene(Photo(np.zeros((*shape, 3), np.uint8)), scale)
        scene.wraps = wraps
        if request.param == "numpy":
            scene.require_numpy("the test")
        selected = MaskParam("").adopt(mask).weights(scene)

        def field(tile):
            return [selected(tile)]

        field.__module__ = "labedit.tests"  # so that it is traced
        return scene.values(field, *window)[0] if window else scene.whole(field)[0]

    return weights


def stamped(strokes, beneath=0.0):
    """Paint as a painting program does: a disc every fifth of a pixel, of which the strongest counts."""
    mask = np.full(X.shape, beneath)
    for stroke in strokes:
        hardness, coverage = stroke.get("hardness", 0.5), np.zeros(X.shape)
        points = np.array([[*each, 1][:3] for each in stroke["points"]]) * [WIDTH, HEIGHT, stroke["radius"]]
        for start, end in pairwise([points[0], *points]):
            for x, y, radius in np.linspace(start, end, 1 + int(5 * np.hypot(*(end - start)[:2]))):
                near = np.s_[
                    max(int(y - radius) - 2, 0) : max(int(y + radius) + 3, 0),
                    max(int(x - radius) - 2, 0) : max(int(x + radius) + 3, 0),
                ]
                middle, width = radius * (1 + hardness) / 2, max(radius * (1 - hardness), 1)
                share = np.clip((middle - np.hypot(X[near] - x, Y[near] - y)) / width + 0.5, 0, 1)
                coverage[near] = np.maximum(coverage[near], 3 * share**2 - 2 * share**3)
        opacity = stroke.get("flow", 1) * coverage
        mask = mask * (1 - opacity) + (0 if stroke.get("erase") else opacity)
    return mask


def random_strokes(seed, count=4):
    random = np.random.default_rng(seed)

    def stroke():
        steps = random.normal(0, 0.15, (random.integers(1, 5), 2))
        points = (random.random(2) + steps.cumsum(axis=0)).clip(-0.2, 1.2)
        if random.random() < 0.5:
            points = np.column_stack([points, random.uniform(0.4, 1, len(points))])
        return {
            "points": points.tolist(),
            "radius": random.uniform(3, 25),
            "hardness": float(random.choice([0, 0.5, 0.8, 1])),
            "flow": random.uniform(0.3, 1),
            "erase": bool(random.random() < 0.3),
        }

    return [stroke() for _ in range(count)]


def random_polygon(seed):
    """Corners in order round the middle, some off the picture."""
    random = np.random.default_rng(seed)
    angles = (np.arange(9) + random.random(9)) * 2 * np.pi / 9 * random.choice([-1, 1])
    return (0.5 + random.uniform(0.1, 0.7, 9) * np.array([np.cos(angles), np.sin(angles)])).T.tolist()


def supersampled(corners, fineness=16):
    from skimage.measure import points_in_poly

    y, x = (np.mgrid[: 30 * fineness, : 40 * fineness] + 0.5) / fineness
    inside = points_in_poly(np.column_stack([x.ravel() / 40, y.ravel() / 30]), corners)
    return inside.reshape(30, fineness, 40, fineness).mean(axis=(1, 3))


@pytest.mark.parametrize("seed", range(3))
def test_strokes_match_discs_stamped_in_float64(drawn, seed):
    strokes = random_strokes(seed)
    assert np.abs(drawn({"strokes": strokes}) - stamped(strokes)).max() < 1 / 255


def test_the_radius_is_the_outer_edge_and_half_of_it_is_solid(drawn):
    across = drawn({"strokes": [LINE]})[:, 75]
    distances = np.abs(np.arange(HEIGHT) - 58)
    assert (across[distances <= 10] == 1).all() and (across[distances >= 20] == 0).all()
    assert across[distances == 15] == pytest.approx(0.5)


def test_flow_builds_up_between_strokes_but_not_within_one(drawn):
    there_and_back = {"points": [[0.2, 0.5], [0.8, 0.5], [0.2, 0.5]], "radius": 20, "flow": 0.5}
    assert drawn({"strokes": [there_and_back]}).max() == 0.5
    assert drawn({"strokes": [there_and_back] * 2}).max() == 0.75


@pytest.mark.parametrize("radius", [0.1, 0.3, 1, 6])
def test_a_hard_stroke_has_its_true_area_however_thin(drawn, radius):
    stroke = {
        "points": [[-0.1, 0.3], [1.1, 0.7]],
        "radius": f"{100 * radius / max(WIDTH, HEIGHT)}%",
        "hardness": 1,
    }
    weights = drawn({"strokes": [stroke]})
    slant = np.hypot(1, 0.4 * HEIGHT / (1.2 * WIDTH))
    assert weights.sum(axis=0) == pytest.approx(2 * radius * slant, rel=0.05)


def test_strokes_add_to_another_mask_and_erase_from_it_before_it_is_blurred(drawn):
    strokes = [LINE, {"points": [[0.3, 0.1], [0.3, 0.9]], "radius": 9, "erase": True}]
    weights = drawn({"strokes": strokes, "rectangle": [0, 0, 1, 0.3], "blur": 2, "invert": True})
    assert np.abs(weights - 1 + blur(stamped(strokes, 1.0 * (Y < 0.3 * HEIGHT)), 2)).max() < 1 / 255


@pytest.mark.parametrize("seed", range(3))
def test_a_polygon_covers_each_pixel_by_its_area(drawn, seed):
    corners = random_polygon(seed)
    assert np.abs(drawn({"polygon": corners}, (30, 40)) - supersampled(corners)).max() < 0.035


def test_a_polygon_has_exactly_its_area_and_is_solid_where_it_crosses_itself(drawn):
    assert drawn({"polygon": [[0.1, 0.1], [0.9, 0.2], [0.5, 0.8]]}).mean() == pytest.approx(0.26, rel=1e-4)
    angles = np.arange(5) * 0.8 * np.pi
    assert drawn({"polygon": 0.5 + 0.4 * np.column_stack([np.cos(angles), np.sin(angles)])})[58, 75] == 1


MASKS = [{"strokes": random_strokes(9, 12)}, {"polygon": random_polygon(9), "strokes": [LINE]}]


@pytest.mark.parametrize("mask", MASKS)
def test_tiles_samples_and_a_panoramas_margins_get_the_same_weights(drawn, mask, monkeypatch):
    whole = drawn(mask)
    sample = drawn(mask, window=(range(2, HEIGHT, 5), range(3, WIDTH, 7)))
    assert sample == pytest.approx(whole[2::5, 3::7], abs=1e-5)
    wrapped = blur(np.tile(whole, 3).astype(float), 3)[:, WIDTH:-WIDTH]
    assert np.abs(drawn(mask | {"blur": 3}, wraps=True) - wrapped).max() < 1e-4
    monkeypatch.setattr(tiling, "TILE_SHAPE", (19, 11))
    assert np.abs(drawn(mask) - whole).max() < 1e-5


@pytest.mark.parametrize("mask", MASKS)
def test_a_preview_is_the_full_mask_reduced(drawn, mask):
    reduced = drawn(mask, (480, 640)).reshape(120, 4, 160, 4).mean(axis=(1, 3))
    difference = np.abs(drawn(mask, (120, 160), 0.25) - reduced)
    assert difference.mean() < 0.003 and difference.max() < 0.2


@pytest.mark.parametrize(
    "mask",
    [
        *MASKS,
        {"strokes": []},
        {"strokes": [{"points": [0.3, 0.3], "radius": "2%", "hardness": 1}], "blur": 4, "weight": 100},
        {"strokes": [{"points": [0, 0], "radius": 3}], "blur": 17},
        {"polygon": [[0.1, 0.1], [0.2, 0.1], [0.2, 0.3]], "blur": 2, "edges": 4},
        {"any": [{"radial": [0.2, 0.2], "outer": 0.1}, {"rectangle": [0.5, 0.5, 0.6, 0.7]}]},
        ["everywhere", {"strokes": [LINE]}],
    ],
)
def test_a_mask_is_zero_outside_its_extents(drawn, mask):
    weights = drawn(mask)
    for rows, columns in MaskParam("").adopt(mask).extents(Scene(Photo(picture()))):
        weights[np.ix_(rows, columns)] = 0
    assert not weights.any()


def test_extents_are_tight_or_else_unknown():
    scene = Scene(Photo(picture()))
    assert masks.Strokes([LINE, LINE | {"erase": True}]).extents(scene) == [(range(37, 80), range(9, 142))]
    for mask in (masks.Strokes([LINE], invert=True), masks.Any(["sky", {"strokes": [LINE]}])):
        assert mask.extents(scene) is None


def test_the_kernel_draws_them_and_no_full_size_plane_is_made():
    from labedit import kernel

    recipe = Recipe([Mix("L", offset=9, mask=MASKS[1])])
    photo = Photo(np.zeros((1500, 2000, 3), np.uint8))
    if not kernel.compiled:
        pytest.skip("the kernel is not built")
    assert explain_backend(recipe.plan(photo)) == "runs in the kernel"
    tracemalloc.start()
    recipe.apply(photo)
    _, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    assert peak < photo.pixels.nbytes + 1500 * 2000


def test_each_stroke_is_written_on_its_own_short_lines():
    long = {"points": [[n / 10, 0.5] for n in range(6)], "radius": "2%", "erase": True}
    recipe = Recipe([Mix("L", offset=9, mask={"name": "sky", "strokes": [LINE, long]})])
    assert recipe.to_toml().endswith(
        'mask = { name = "sky", strokes = [\n'
        "    { radius = 20, points = [[0.2, 0.5], [0.8, 0.5]] },\n"
        '    { radius = "2%", erase = true, points = [\n'
        "        [0.0, 0.5], [0.1, 0.5], [0.2, 0.5], [0.3, 0.5],\n"
        "        [0.4, 0.5], [0.5, 0.5],\n"
        "    ] },\n"
        "] }\n"
    )
    assert Recipe.from_toml(recipe.to_toml()) == recipe
    assert tomllib.loads(recipe.to_toml())["step"][0]["mask"]["strokes"] == [LINE, long]


@pytest.mark.parametrize(
    ("mask", "message"),
    [
        (
            "strokes = [{ points = [[0, 0]] }, { points = [] }]",
            r"strokes: stroke 2: points: must be one or more",
        ),
        ("strokes = [{ radius = 3 }]", "strokes: stroke 1: points: is missing"),
        ("strokes = [{ points = [[0, 0], [640, 480]] }]", r"points: point 2: must be \[x, y\] from 0 to 1"),
        ("strokes = [{ points = [[0, 0, 1.5]] }]", "point 1: .* pressure from 0 to 1"),
        ("strokes = [{ points = [[0, 0], [1]] }]", "point 2: must be"),
        ("strokes = [{ points = [[0, true]] }]", "point 1: must be"),
        ("strokes = [{ points = [[0, nan]] }]", "point 1: must be"),
        ("strokes = [{ points = [[0, 0]], radius = 0 }]", "stroke 1: radius: is 0"),
        ("strokes = [{ points = [[0, 0]], raduis = 3 }]", "did you mean 'radius'"),
        ("strokes = [[0.2, 0.5], [0.8, 0.5]]", "strokes: must be a stroke like"),
        ("polygon = [[0, 0], [1, 1]]", "polygon: must be 3 to"),
        ("polygon = [[0, 0], [0.5, 0.5], [1, 1]]", "polygon: is empty"),
        ("polygon = [[0, 0], [1, 0], [1, 1, 1]]", "polygon: point 3: must be"),
    ],
)
def test_a_wrong_shape_is_named_in_one_line(mask, message):
    with pytest.raises(RecipeError, match=rf"^step 1 \(negate\): mask: .*{message}[^\n]*$"):
        Recipe.from_toml(f'[[step]]\nop = "negate"\nchannels = "L"\nmask = {{ {mask} }}')


def test_too_many_points_are_refused_before_any_is_read():
    with pytest.raises(RecipeError, match=f"has {MAX_POINTS + 2} points, and the limit for a mask is"):
        masks.Strokes([{"points": [None] * (MAX_POINTS // 2 + 1)}] * 2)
    with pytest.raises(RecipeError, match=f"the limit is {MAX_CORNERS}"):
        masks.Polygon([None] * (MAX_CORNERS + 1))
