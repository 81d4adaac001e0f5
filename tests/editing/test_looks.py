"""Steps that go from one recipe's text to another's keep their meaning."""

from pathlib import Path

import pytest

from labedit import Recipe
from labedit.editing.drafts import Draft
from labedit.editing.looks import add_steps, keep_parts, list_parts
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
