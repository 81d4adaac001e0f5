"""Steps that go from one recipe's text to another's keep their meaning."""

from pathlib import Path

import pytest

from labedit import Recipe, RecipeError
from labedit.editing.drafts import Draft
from labedit.editing.looks import add_steps, keep_parts, list_parts, replace_steps
from labedit.library import SHIPPED_FOLDER, recipes_in

STORED = Path(__file__).parents[1] / "promises/format1"
PATHS = [
    *recipes_in(SHIPPED_FOLDER).values(),
    *sorted(STORED.glob("*.toml")),
    *sorted(STORED.glob("crops/*.toml")),
]


@pytest.mark.slow
@pytest.mark.parametrize("path", PATHS, ids=lambda path: path.stem)
def test_a_recipe_that_is_copied_in_two_halves_runs_the_same_steps(path):
    whole, pasted = Draft(path.read_text(), path.parent), Draft("format = 1\n", path.parent)
    keys = [part["key"] for part in list_parts(whole)]
    for half in (keys[: len(keys) // 2], keys[len(keys) // 2 :]):
        pasted = add_steps(pasted, keep_parts(whole, half))
    wanted = Recipe.load(path)
    assert (pasted.recipe.bound_steps, pasted.recipe.crop) == (wanted.bound_steps, wanted.crop)


BURN = """
[params]
burn_depth = 0.4

[[step]]
op = "exposure"
stops = -1
opacity = "$burn depth"
mask = { strokes = [{ radius = 9, points = [[0.5, 0.5]] }] }

[[step]]
op = "sharpen"
"""


@pytest.mark.parametrize("look", ["format = 1\n", "[params]\nburn-depth = 0.9\n"])
def test_a_painted_step_keeps_its_parameters_value_under_a_new_look(look):
    old = Draft(BURN, Path())
    assert replace_steps(old, Draft(look, Path())).recipe.bound_steps == old.recipe.bound_steps[:1]


@pytest.mark.parametrize("own", [BURN, "[crop]\nangle = 3\n"])
def test_a_look_with_a_fault_never_costs_a_crop_or_retouching(own):
    faulty = Draft('[[step]]\nop = "blurr"\n', Path())
    with pytest.raises(RecipeError, match=r"left as it is.*blurr"):
        replace_steps(Draft(own, Path()), faulty)
    assert replace_steps(Draft("format = 1\n", Path()), faulty).text == faulty.text


def test_a_copied_step_keeps_its_parameter_however_that_is_spelt():
    assert [*keep_parts(Draft(BURN, Path()), [0]).recipe.params] == ["burn-depth"]
