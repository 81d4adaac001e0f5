"""The C kernel against NumPy, which is the reference: operation by operation, and recipe by recipe."""

import os
from dataclasses import replace

import numpy as np
import pytest
from scipy.ndimage import gaussian_filter

import labedit
from labedit import Photo, Recipe, kernel
from labedit.color import cie
from labedit.color.curves import Lookup, Lookup2D
from labedit.color.profiles import ADOBE, LAB
from labedit.engine import scene, tiling
from labedit.engine.backends import KernelBackend
from labedit.engine.gaussian import gaussian
from labedit.engine.tile import Tile
from labedit.kernel import fusion
from labedit.kernel.arrays import compile_store, load_plane, look_up
from labedit.kernel.tracing import only_where
from labedit.library import SHIPPED_FOLDER, recipes_in
from labedit.steps import Blur, Curve, Group, Negate, Step
from tests.reference import picture

pytestmark = pytest.mark.skipif(not kernel.compiled, reason="the C kernel is not built")

X, Y = np.random.default_rng(0).uniform(-4, 4, (2, 7, 1100)).astype(np.float32)
X[0, :9], Y[0, :9] = np.array(list(np.ndindex(3, 3))).T - 1
TABLE = np.random.default_rng(1).random((5, 9))
RECIPES = sorted(set(recipes_in(SHIPPED_FOLDER)) - {"decrowd"})


def run(formula):
    out = np.empty_like(X)
    compile_store([formula(load_plane(X), load_plane(Y))], [out.dtype]).run(
        [out], X.shape, *map(range, X.shape)
    )
    return out


@pytest.mark.skipif(
    "LABEDIT_TEST_DISPATCH" not in os.environ, reason="only some compilers choose at run time"
)
def test_it_uses_the_processors_newer_instructions():
    """Only those round a multiplication and an addition together, once."""
    features = np._core._multiarray_umath.__cpu_features__
    if not (features.get("AVX2") or features.get("ASIMD")):
        pytest.skip("this processor has none")
    once = (X.astype(float) * Y + X).astype(np.float32)
    assert np.mean(once == X * Y + X) < 0.9
    assert np.mean(run(lambda x, y: x * y + x) == once) > 0.999


def in_place(x, y):
    first = second = x * 2
    first += y
    return second.clip(-1, 3, out=second) - first * y


FORMULAS = {
    "sums": lambda x, y: (x - y) * 3 + x * y - 1 / (y * y + 1) + (2 - x) / 4,
    "pairs": lambda x, y: (
        (x + y) * 0.3 + x * y * 0.2 + ((x - y) * 0.4 + y) + ((y - x) * 0.6 + y) + (x + 1 + y)
    ),
    "roots": lambda x, y: np.cbrt(x) + np.sqrt(abs(y)) + np.hypot(x, y),
    "powers": lambda x, y: abs(x) ** 2.4 / 20 + abs(y) ** (1 / 2.4) + x**3 / 50,
    "angles": lambda x, y: np.arctan2(y, x) + np.sin(x * 2) + np.cos(y * 2) + np.radians(x),
    "rounding": lambda x, y: np.floor(x) + np.rint(y) + x % 1.5 + np.copysign(x, y),
    "choices": lambda x, y: np.where((x > 0) & ~(y >= 1) | (x == y), np.maximum(x, y), 2) * (x != 0),
    "booleans add as or": lambda x, y: ((x > 0) + (y > 0)) * x,
    "limits": lambda x, y: np.clip((x - 1) * 0.7, 0, 1) + y.clip(0) + y.clip(max=1) + np.ones_like(x),
    "in place": in_place,
    "lab": lambda x, y: cie.lab_f(x * x) + cie.lab_f_inverse(y / 4),
    "tables": lambda x, y: Lookup(-3, 2, TABLE[0])(x) + Lookup2D(TABLE)(x + 1, 2 * y + 2),
    "indexes beyond a table": lambda x, y: look_up(TABLE[0, :3].astype(np.float32), x),
    "skipping": lambda x, y: only_where(x > 3.99, lambda x, y: [x * y], [x, y], [y])[0],
}


@pytest.mark.parametrize("name", FORMULAS)
def test_operations_agree_with_float64(name):
    assert run(FORMULAS[name]) == pytest.approx(
        FORMULAS[name](X.astype(float), Y.astype(float)), rel=1e-6, abs=5e-6
    )


@pytest.mark.parametrize("name", fusion.FORMULAS)
@pytest.mark.parametrize("third", [0.7, None], ids=["constant", "plane"])
def test_a_formula_becomes_one_operation_that_gives_the_same(name, third):
    def formula(x, y):
        whole = fusion.FORMULAS[name]
        return whole(*[x, y, third or abs(x)][: whole.__code__.co_argcount])

    program = compile_store([formula(load_plane(X), load_plane(Y))], [X.dtype])
    assert np.frombuffer(program.instructions, np.int32)[-16] == getattr(kernel.compiled, name)
    assert run(formula) == pytest.approx(formula(X.astype(float), Y.astype(float)), rel=1e-6, abs=2e-5)


@pytest.mark.parametrize("seed", range(40))
def test_fusing_keeps_the_meaning_of_sums_that_share_their_parts(seed):
    def formula(x, y):
        random, values = np.random.default_rng(seed), [x, y]
        for _ in range(14):
            first, second = (values[n] for n in random.integers(-min(len(values), 3), 0, 2))
            change = random.choice([np.add, np.subtract, np.multiply])
            value = change(*[first, second if random.random() < 0.7 else 0.6][:: random.choice([1, -1])])
            values.append(value.clip(0, 1) if random.random() < 0.2 else value)
        return values[-1] + values[random.integers(14)]

    expected = formula(X.astype(float) / 4, Y.astype(float) / 4)
    assert run(lambda x, y: formula(x / 4, y / 4)) == pytest.approx(expected, rel=1e-4, abs=1e-4)


@pytest.mark.parametrize("sigma", [0.1, 0.6, 1.5, 3.5, 4.3, 4.5, 9, 16])
@pytest.mark.parametrize("shape", [(1, 1), (3, 200), (150, 601)])
def test_a_blur_agrees_with_scipy(sigma, shape):
    plane = np.random.default_rng(2).integers(0, 2, shape).astype(np.float32)
    plane[:, : shape[1] // 2] = 1
    assert np.abs(gaussian(plane, sigma, sigma) - gaussian_filter(plane.astype(float), sigma)).max() < 2e-4


@pytest.mark.parametrize("sigma", [3.5, 4, 6.3, 12.3, 16])
def test_stripes_do_not_beat_with_the_rows_that_a_blur_skips(sigma):
    periods = np.repeat(np.arange(2, 15), 150)
    plane = (np.arange(200)[:, None] % periods < periods / 2).astype(np.float32)
    assert np.abs(gaussian(plane, sigma, sigma) - gaussian_filter(plane.astype(float), sigma)).max() < 2e-4


@pytest.mark.parametrize("sigma", [3.5, 4, 6.3, 8, 12.3, 16])
def test_the_far_tail_of_a_blurred_edge_agrees_too(sigma):
    """Where a thousandth of a vivid colour arrives, a variance already counts it as an edge."""
    plane = (np.arange(200)[:, None] > np.repeat(np.arange(96, 108), 150)).astype(np.float32)
    expected = gaussian_filter(plane.astype(float), sigma)
    in_tail = (expected > 3e-4) & (expected < 3e-3)
    assert np.abs(gaussian(plane, sigma, sigma) - expected)[in_tail].max() < 1.5e-5


@pytest.mark.parametrize("name", RECIPES)
def test_a_shipped_recipe_is_one_program_and_agrees_with_numpy(name, monkeypatch):
    photo = labedit.open("sample_images/gallery/dull.jpg")
    recipe = Recipe.load(name).measured_on(photo)
    assert isinstance(recipe.plan(photo).backend(Tile.planes), KernelBackend)
    fast = recipe.apply(photo).pixels
    monkeypatch.setattr(kernel, "compiled", None)
    assert np.abs(recipe.apply(photo).pixels.astype(int) - fast).max() <= 1


@pytest.mark.parametrize("seed", range(12))
def test_any_kind_of_photo_agrees_with_numpy(seed, monkeypatch):
    random = np.random.default_rng(seed)
    dtype, top = [(np.uint8, 255), (np.uint16, 65535), (np.float32, 1)][seed % 3]
    shape = random.integers(1, 90), random.integers(1, 700)
    samples = (random.uniform(0.3, 0.7, (*shape, 4)) * top).astype(dtype)
    photo = Photo(samples[..., : 1 if seed == 4 else 3], alpha=samples[..., 3] if seed % 2 else None)
    photo = replace(photo, profile=[photo.profile, ADOBE, LAB][seed // 4]) if seed != 4 else photo
    mask = [{"radial": [0.3, 0.4]}, {"channel": "L", "blur": random.uniform(0, 30), "edges": 5}]
    recipe = Recipe(
        [
            Blur("Lab", random.uniform(0, 16), mask=mask),
            *[Blur("a", 2, opacity=0.7)] * (1 + seed),
            Negate("b"),
        ],
        gamut="clip",
    )
    monkeypatch.setattr(tiling, "TILE_SHAPE", (17, 50))
    assert isinstance(recipe.plan(photo).backend(Tile.planes), KernelBackend)
    fast = recipe.apply(photo).lab()
    monkeypatch.setattr(kernel, "compiled", None)
    assert np.abs(recipe.apply(photo).lab() - fast).max() < (1.5 if top == 255 else 0.03)


@pytest.mark.parametrize("with_kernel", [True, False])
@pytest.mark.slow
def test_many_wide_blurs_run_each_stage_a_few_times_and_give_the_same(with_kernel, monkeypatch):
    calls = []

    class Counted(Step):
        def effect(self, scene):
            return lambda tile: calls.append(1) or tile

    wide = [
        Blur("ab", 20, opacity=0.1),
        Curve("rgb", [[0, 0.01], [1, 1]], mask={"channel": "L", "on": "original"}),
    ]
    recipe = Recipe([Counted(), Negate("a"), Group(wide * 20, opacity=0.8)])
    if not with_kernel:
        monkeypatch.setattr(kernel, "compiled", None)
    kept = recipe.apply(picture() / 255)
    assert len(calls) < 12
    assert len(recipe.plan(Photo(picture())).stages) < 40
    monkeypatch.setattr(scene, "_PASSES", 1000)
    assert recipe.apply(picture() / 255) == pytest.approx(kept, abs=1e-4)
