import numpy as np
import pytest

from labedit import Recipe, RecipeError
from labedit.steps import ColorBlindness, GradientMap
from tests.reference import lab_from_srgb

GREYS = np.arange(256, dtype=np.uint8)[None, :, None].repeat(3, axis=2)


def test_the_colour_map_rises_evenly_through_its_colours():
    lab = lab_from_srgb(
        GradientMap(["black", "blue", "red", "yellow", "white"]).colormap()(range(256))[:, :3]
    )
    assert lab[:, 0] == pytest.approx(np.linspace(0, 100, 256), abs=0.5)
    assert (np.diff(lab[:, 0]) > 0).all()
    assert lab[round(2.55 * 54.29)] == pytest.approx([54.29, 80.81, 69.89], abs=1)


def test_a_gradient_must_get_lighter():
    with pytest.raises(RecipeError, match="number 3 has L 29"):
        GradientMap(["black", "red", "blue"])


@pytest.mark.parametrize("kind", ["protan", "deutan", "tritan"])
def test_colour_blindness_keeps_greys_and_loses_nothing_twice(kind):
    recipe = Recipe([ColorBlindness(kind)])
    assert np.array_equal(recipe.apply(GREYS), GREYS)
    colors = np.random.default_rng(0).uniform(0.35, 0.7, (1, 300, 3)).astype(np.float32)
    once = recipe.apply(colors)
    assert np.abs(once - colors).max() > 0.1
    assert recipe.apply(once) == pytest.approx(once, abs=1e-4)
