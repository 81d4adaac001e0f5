"""The engine's guarantees, checked for every step there is."""

import pickle
import subprocess
import sys
import tomllib
import tracemalloc
import zlib
from importlib import import_module
from pathlib import Path

import numpy as np
import pytest

import labedit.steps
from labedit import Photo, Recipe, kernel
from labedit.color.spaces import SPACES
from labedit.engine import tiling
from labedit.engine.tile import Tile
from labedit.recipe.reference import prose_and_example
from labedit.steps import Step, Stretch
from labedit.threads import limit_threads
from tests.reference import lab_from_srgb, picture, worst_level

CASES = [
    case
    for path in sorted(Path(__file__).parent.glob("cases_*.py"))
    for case in import_module(f"tests.steps.{path.stem}").CASES
]
every_case = pytest.mark.parametrize(
    ("table", "reference"), CASES, ids=[getattr(table, "__name__", None) or table["op"] for table, _ in CASES]
)
OWN_STEPS = {op: kind for op, kind in Step.registry.items() if kind.__module__.startswith("labedit.")}
# These only ever become other steps; test_measuring.py has them, and stack is with the stacking tests.
ELSEWHERE = {
    "stack",
    "negative",
    "restore",
    "underwater",
    *(op for op in OWN_STEPS if op.startswith("auto-")),
}


def recipe_of(table, folder):
    return Recipe([table(folder) if callable(table) else table], gamut="clip")


def test_every_step_has_a_reference_and_a_public_name(tmp_path):
    covered = {recipe_of(table, tmp_path).steps[0].op for table, _ in CASES}
    assert covered == set(OWN_STEPS) - ELSEWHERE
    assert {kind.__name__ for kind in OWN_STEPS.values()} == set(labedit.steps.__all__) - {"Step"}


@every_case
@pytest.mark.parametrize(("tile", "threads"), [((4096, 4096), 1), ((23, 37), 3)])
def test_within_one_level_of_float64(table, reference, tile, threads, tmp_path, monkeypatch):
    monkeypatch.setattr(tiling, "TILE_SHAPE", tile)
    with limit_threads(threads):
        result = recipe_of(table, tmp_path).apply(picture())
    assert worst_level(result, reference(lab_from_srgb(picture() / 255))) <= 1


@every_case
def test_survives_saving_and_pickling(table, reference, tmp_path):
    recipe = recipe_of(table, tmp_path)
    recipe.save(tmp_path / "elsewhere" / "saved.toml")
    assert Recipe.load(tmp_path / "elsewhere" / "saved.toml") == recipe
    assert np.array_equal(pickle.loads(pickle.dumps(recipe)).apply(picture()), recipe.apply(picture()))


@every_case
@pytest.mark.filterwarnings("error")
def test_tiny_flat_and_transparent_pictures_give_finite_results(table, reference, tmp_path):
    recipe = recipe_of(table, tmp_path)
    for shape, value in [((1, 3, 3), 0), ((5, 3, 3), 1), ((2, 7, 4), 0)]:
        if shape[2] == 4 and "region" in recipe.steps[0].table():
            continue
        result = recipe.apply(np.full(shape, value, np.float32))
        assert result.shape == shape
        assert np.isfinite(result).all()


every_step = pytest.mark.parametrize(
    "table",
    [table for table, _ in CASES] + [{"op": op} for op in sorted(ELSEWHERE - {"stack"})],
    ids=lambda table: getattr(table, "__name__", None) or table["op"],
)


@every_step
@pytest.mark.parametrize("with_kernel", [True, False], ids=["kernel", "numpy"])
def test_outside_its_mask_a_step_changes_nothing(table, with_kernel, tmp_path, monkeypatch):
    monkeypatch.setattr(kernel, "compiled", kernel.compiled if with_kernel else None)
    step = recipe_of(table, tmp_path).steps[0]
    random = np.random.default_rng(zlib.crc32(repr(step.table().keys()).encode()))
    photo = Photo((random.random((24, 40, 3)) ** 3 * 255).astype(np.uint8))  # many dark, strong colours
    # The first step leaves colours outside every gamut, and lightness beyond black and white.
    first = Stretch("Lab", [1.3, *random.uniform(1, 3, 2)])
    step = step.with_values(
        mask={"rectangle": [0, 0, 0.5, 1]},
        hold_hue=[False, True, "blues"][random.integers(3)],
        keep=str(random.choice(["all", "all", "lightness", "color"])),
    )
    before, after = (Recipe(steps).plan(photo).whole(Tile.planes) for steps in ([first], [first, step]))
    assert np.abs(after - before)[..., 20:].max() < 0.01


@pytest.mark.parametrize("space", SPACES)
def test_outside_its_mask_a_step_in_any_space_changes_nothing(space):
    photo, first = Photo(picture()), Stretch("Lab", [1.6, 4, 4])
    step = Stretch(space, 0.9, mask={"rectangle": [0, 0, 0.01, 1]})
    before, after = (Recipe(steps).plan(photo).whole(Tile.planes) for steps in ([first], [first, step]))
    assert np.abs(after - before)[..., 5:].max() < 0.01


@every_step
@pytest.mark.filterwarnings("error")
@pytest.mark.slow
def test_long_thin_pictures_work(table, tmp_path):
    recipe = recipe_of(table, tmp_path)
    if "region" in recipe.steps[0].table():
        recipe = Recipe([recipe.steps[0].with_values(region=None)])
    for shape in [(1, 700, 3), (700, 1, 3), (3, 9000, 3)]:
        pixels = np.random.default_rng(0).integers(0, 256, shape, np.uint8)
        assert recipe.apply(pixels).shape == shape


@pytest.mark.slow
@pytest.mark.parametrize("op", sorted(set(OWN_STEPS) - ELSEWHERE))
def test_no_full_size_float_copy(op, tmp_path):
    recipe = next(each for table, _ in CASES if (each := recipe_of(table, tmp_path)).steps[0].op == op)
    large = np.tile(picture(), (26, 27, 1))
    tracemalloc.start()
    with limit_threads(1):
        recipe.apply(large)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak - large.nbytes < 4 * large.shape[0] * large.shape[1]  # less than a single float32 plane


@pytest.mark.parametrize("op", OWN_STEPS)
def test_the_documented_example_uses_real_keys(op):
    example = tomllib.loads(prose_and_example(OWN_STEPS[op])[1])
    assert example.pop("op") == op
    assert set(example) <= set(OWN_STEPS[op].params)
    assert all(param.help for param in OWN_STEPS[op].params.values())


def test_a_recipe_imports_only_its_own_steps_and_yet_none_is_missing():
    script = """
import sys, labedit
labedit.Recipe.load("flip-a")
assert "labedit.steps.negate" in sys.modules and "labedit.steps.heal" not in sys.modules
from labedit.steps.base import Step
try:
    class Mine(Step, op="heal"): ...
except labedit.RecipeError:
    assert labedit.steps.Step.registry.keys() >= {"restore", "auto-skin"}
else:
    sys.exit("a built-in step was replaced")
"""
    subprocess.run([sys.executable, "-c", script], check=True)
