"""Steps and masks from public names; arrays as masks; recipes inside recipes; and what is frozen."""

import pickle
from inspect import signature

import numpy as np
import pytest
from scipy import ndimage

from labedit import Recipe, RecipeError, extend, masks
from labedit.engine import scene
from labedit.steps import Blur, Group, Negate, Stack, Step, Stretch, Use
from tests.reference import SAMPLES, lab_from_srgb, picture, worst_level

LAB = lab_from_srgb(picture() / 255)


@pytest.fixture(autouse=True)
def own_registries(monkeypatch):
    monkeypatch.setattr(Step, "registry", dict(Step.registry))
    monkeypatch.setattr(masks.Mask, "kinds", dict(masks.Mask.kinds))
    monkeypatch.setattr(scene, "TILE_SHAPE", (23, 37))


def applied(*steps):
    return Recipe(steps, gamut="clip").apply(picture())


def reloaded(recipe, folder):
    recipe.save(folder / "saved.toml", force=True)
    return Recipe.load(folder / "saved.toml")


def test_a_function_makes_a_step_with_keys_opacity_and_a_name(tmp_path):
    @extend.step
    def warm_up(lab, amount=5.0, cool=False):
        return lab + np.array([0, 0, -amount if cool else amount])

    recipe = Recipe([warm_up(8, opacity=0.5)], gamut="clip")
    assert worst_level(recipe.apply(picture()), LAB + np.array([0, 0, 4])) <= 1
    assert 'op = "warm-up"' in recipe.to_toml()
    assert reloaded(recipe, tmp_path) == recipe
    with pytest.raises(RecipeError, match="amount: must be a number"):
        warm_up("much")


@pytest.mark.parametrize(
    "function",
    [
        lambda lab: lab - lab.mean(axis=(0, 1)) * [0, 1, 1],
        lambda lab: lab * [100 / lab[..., 0].max(), 1, 1] * 0.8,
        lambda lab: ndimage.uniform_filter(lab, (5, 5, 1)),
        lambda lab: lab * np.linspace(0.5, 1, len(lab))[:, None, None],
    ],
    ids=["mean", "largest", "neighbours", "position"],
)
def test_a_function_that_looks_beyond_its_pixel_never_shows_the_tiles(function):
    assert worst_level(applied(extend.step(function)()), function(LAB)) <= 1


def test_a_function_that_gives_the_wrong_shape_is_told():
    with pytest.raises(RecipeError, match="must give finite Lab shaped"):
        applied(extend.step(lambda lab: lab[..., 0])())


def test_a_mask_is_written_from_public_names(tmp_path):
    class Brighter(extend.Mask):
        brighter: extend.Number = extend.Number("Than this L")

        def select(self, scene, view):
            return lambda tile: (tile.view(view).planes()[0] > self.brighter).astype(np.float32)

    recipe = reloaded(Recipe([Negate("a", mask=Brighter(50.3))], gamut="clip"), tmp_path)
    assert worst_level(recipe.apply(picture()), np.where(LAB[..., :1] > 50.3, LAB * [1, -1, 1], LAB)) <= 1


@pytest.mark.parametrize("kind", [bool, float, np.float32])
def test_an_array_is_a_mask(kind, tmp_path):
    weights = np.random.default_rng(0).random(LAB.shape[:2])
    weights = weights > 0.5 if kind is bool else weights.astype(kind)
    expected, step = (
        LAB * np.dstack([1 + 0 * weights, 1 - 2 * weights, 1 + 0 * weights]),
        Negate("a", mask=weights),
    )
    same = Negate("a", mask={"not": masks.Image(weights, invert=True)})
    by_name = Recipe(
        [Negate("a", mask={"file": "$m"})], params={"m": SAMPLES / "cat.jpg"}, gamut="clip"
    ).with_params(m=weights)
    weights[:] = 0  # the steps have their own copies
    assert (
        max(worst_level(each, expected) for each in (applied(step), applied(same), by_name.apply(picture())))
        <= 1
    )
    with pytest.raises(RecipeError, match="save it, and name its file"):
        Recipe([step]).save(tmp_path / "look.toml")
    assert list(tmp_path.iterdir()) == []


def test_use_takes_a_recipe_and_saves_it_as_a_group(tmp_path):
    inner = Recipe([Stretch("ab", gain="$gain")], params={"gain": 1.1})
    outer = Recipe([Use(inner, set={"gain": "$much"}, opacity=0.5)], params={"much": 1.2}, gamut="clip")
    for recipe in (outer, reloaded(outer, tmp_path), pickle.loads(pickle.dumps(outer))):
        assert worst_level(recipe.with_params(much=2).apply(picture()), LAB * [1, 1.5, 1.5]) <= 1


@pytest.mark.parametrize("step", [Group([Stack()]), Use("decrowd"), Use(Recipe([Stack()]))], ids=repr)
def test_a_stack_can_only_open_the_outermost_recipe(step):
    with pytest.raises(RecipeError, match=r"step 1 .*stack.*move"):
        Recipe([step])


def test_a_built_in_steps_name_cannot_be_taken():
    with pytest.raises(RecipeError, match="'blur' is the name of a built-in step"):
        type("Mine", (extend.Step,), {}, op="blur")
    assert type(Recipe([{"op": "blur", "channels": "a", "radius": 1}]).steps[0]) is Blur


def test_two_outside_steps_of_one_name_get_a_warning():
    type("First", (extend.Step,), {}, op="mine")
    with pytest.warns(UserWarning, match="Second replaces First"):
        type("Second", (extend.Step,), {}, op="mine")


def test_a_subclass_neither_replaces_a_built_in_nor_is_saved_as_one():
    class Everything(masks.Channel):
        def select(self, scene, view):
            return lambda tile: tile.alpha

    class Nothing(Negate):
        def values(self, scene):
            return self.each(lambda plane: plane)

    assert type(Negate("a", mask={"channel": "L"}).mask) is masks.Channel
    assert np.array_equal(applied(Negate("a", mask=Everything("L"))), applied(Negate("a")))
    for step in (Negate("a", mask=Everything("L")), Nothing("a")):
        with pytest.raises(RecipeError, match="thing has no name in a file"):
            Recipe([step]).to_toml()


def test_a_recipe_is_frozen():
    recipe = Recipe.load("canyon")
    for name in ("steps", "params", "gamut", "description", "new"):
        with pytest.raises(AttributeError, match="frozen"):
            setattr(recipe, name, ())
    with pytest.raises(TypeError):
        recipe.params["strength"] = 2
    assert (recipe.with_gamut("clip").gamut, recipe.gamut) == ("clip", "fit")
    assert len({recipe, Recipe.load("canyon")}) == 1


def test_a_notebook_sees_a_steps_parameters():
    assert (
        str(signature(Blur))
        == "(channels, radius, edges=None, *, opacity=1, mask=None, keep='all', hold_hue=False)"
    )
