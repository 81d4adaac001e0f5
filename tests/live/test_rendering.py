"""A compiled recipe, run by the operation's own C, gives what the recipe gives."""

from dataclasses import replace

import numpy as np
import pytest
from PIL import Image

import labedit
from labedit import Photo, Recipe
from labedit.color.profiles import LAB
from labedit.gimp.live.compiling import NotLiveError, compile_live
from labedit.gimp.live.library import find_problem
from labedit.library import SHIPPED_FOLDER, recipes_in
from labedit.steps import Step
from tests.live.host import Filter, needs_operation
from tests.reference import SAMPLES, lab_from_srgb, picture, worst_level
from tests.steps.test_registry import every_case, recipe_of

pytestmark = needs_operation

PHOTO = Photo(picture())
WIDE_AND_NARROW = Recipe(
    [
        {"op": "blur", "channels": "a", "radius": 20},
        {
            "op": "sharpen",
            "radius": 5,
            "amount": 2,
            "mask": {"channel": "a", "range": [0, 9, 99, 99], "blur": 2},
        },
        {"op": "denoise", "noise": 6},
        {"op": "blur", "channels": "b", "radius": 17, "edges": 6},
    ]
)


def live(recipe, photo):
    return Filter(compile_live(recipe, photo).text, photo)


def large_photo():
    return Photo(np.asarray(Image.open(SAMPLES / "astronaut.jpg").resize((1201, 703))))


@every_case
def test_every_step_is_within_one_level_of_float64(table, reference, tmp_path):
    recipe = recipe_of(table, tmp_path)
    if recipe.steps[0].op == "heal":
        with pytest.raises(NotLiveError, match="heal copies"):
            compile_live(recipe, PHOTO)
    else:
        assert (
            worst_level(live(recipe, PHOTO).render().round(), reference(lab_from_srgb(picture() / 255))) <= 1
        )


@pytest.mark.slow
@pytest.mark.parametrize("name", sorted(set(recipes_in(SHIPPED_FOLDER)) - {"decrowd"}))
def test_every_shipped_recipe_is_live_and_its_stored_text_measures_nothing(name):
    photo, recipe = labedit.open(SAMPLES / "gallery/dull.jpg"), Recipe.load(name)
    program, expected = compile_live(recipe, photo), recipe.apply(photo).pixels
    assert np.abs(Filter(program.text, photo).render() - expected).max() < 0.6
    assert Recipe.from_toml(program.recipe.to_toml(None)).steps == recipe.measured_on(photo).steps


@pytest.mark.slow
def test_what_a_model_found_is_stored(real_models):
    photo = labedit.open(SAMPLES / "astronaut.jpg")
    photo = Photo(np.asarray(Image.fromarray(photo.pixels).resize((1400, 1400))))
    recipe = Recipe([{"op": "negate", "channels": "a", "mask": {"find": "people"}}])
    expected = recipe.apply(photo).pixels
    assert np.abs(expected.astype(int) - photo.pixels).max() > 50
    assert np.abs(live(recipe, photo).render() - expected).max() < 1


@pytest.mark.slow
@pytest.mark.parametrize("has_alpha", [False, True])
def test_no_tile_shows_however_the_layer_is_divided(has_alpha):
    photo = large_photo()
    if has_alpha:
        photo = replace(photo, alpha=(photo.pixels[..., 2] * 1.4).clip(9, 255).astype(np.uint8))
    in_parts = live(WIDE_AND_NARROW, photo)
    for x, width in ((700, 501), (0, 1), (1, 699)):
        for y, height in ((0, 333), (334, 369), (333, 1)):
            result = in_parts.render(x, y, width, height)
    assert np.abs(result - live(WIDE_AND_NARROW, photo).render()).max() < 0.01
    assert np.abs(result - WIDE_AND_NARROW.apply(photo).pixels).max() < 0.6
    assert np.array_equal(in_parts.result[..., 3], in_parts.layer[..., 3])


@pytest.mark.slow
@pytest.mark.parametrize("dab", [(900, 300, 30, 20), (0, 690, 9, 13)])
def test_painting_renders_again_all_that_changes_and_little_else(dab):
    photo, (x, y, width, height) = large_photo(), dab
    recipe = Recipe(WIDE_AND_NARROW.steps[:3])
    painted, fresh = live(recipe, photo), live(recipe, photo)
    before = painted.render()
    at_first, painted.pixels_read = painted.pixels_read, 0
    for each in (painted, fresh):
        each.layer[y : y + height, x : x + width, :3] = 0, 1, 0
    after = painted.render(*painted.invalidate(*dab))
    assert np.abs(after - fresh.render()).max() < 0.01
    assert np.abs(after - before)[y - 25, x].max() > 0.01  # the blur has carried it
    assert painted.pixels_read < at_first / 2


@pytest.mark.parametrize("radius", [17, 300, 5000])
@pytest.mark.parametrize("shape", [(117, 151), (1, 151), (3, 2)])
def test_a_blur_of_any_width_is_right_on_a_layer_of_any_shape(radius, shape):
    photo = Photo(picture()[: shape[0], : shape[1]])
    recipe = Recipe([{"op": "blur", "channels": "ab", "radius": radius}])
    assert np.abs(live(recipe, photo).render() - recipe.apply(photo).pixels).max() < 1.5


def test_measurements_are_frozen():
    recipe, dark = Recipe([{"op": "auto-endpoints"}]), Photo(picture() // 2 + 40)
    result = Filter(compile_live(recipe, dark).text, PHOTO).render()
    assert np.abs(result - recipe.measured_on(dark).apply(picture())).max() < 0.6
    assert np.abs(result - recipe.apply(picture())).max() > 20


def test_a_resized_layer_keeps_its_blurs_but_is_refused_places():
    recipe, cropped = Recipe(WIDE_AND_NARROW.steps[:2]), Photo(picture()[20:, :100])
    result = Filter(compile_live(recipe, PHOTO).text, cropped).render()
    assert np.percentile(np.abs(result - recipe.apply(cropped).pixels), 99) < 1
    corners = [[0, 0], [1, 0], [0, 1]]
    for mask in ({"radial": [0.5, 0.5]}, {"polygon": corners}, {"strokes": [{"points": corners}]}):
        text = compile_live(Recipe([{"op": "negate", "channels": "a", "mask": mask}]), PHOTO).text
        assert "size has changed" in find_problem(text, 100, 97)


def test_a_float_layer_keeps_what_is_brighter_than_white():
    photo = replace(PHOTO, pixels=(picture() / 150).astype(np.float32))
    recipe = Recipe([{"op": "negate", "channels": "a", "mask": {"rectangle": [0, 0, 0.5, 1]}}])
    assert np.abs(live(recipe, photo).render() - 255 * recipe.apply(photo).pixels).max() < 0.1


def test_what_cannot_be_live_says_why(monkeypatch):
    monkeypatch.setattr(Step, "registry", dict(Step.registry))

    @labedit.extend.step
    def brighter(lab):
        return lab + 1

    class Foreign(Step, op="foreign"):
        def effect(self, scene):
            return lambda tile: tile

    heal = {"op": "heal", "mask": {"rectangle": [0.4, 0.4, 0.5, 0.5]}}
    for steps, photo, reason in [
        ([{"op": "group", "step": [heal]}], PHOTO, "heal copies"),
        ([brighter()], PHOTO, "brighter needs Python"),
        ([Foreign()], PHOTO, "the step foreign, which is not declared traceable"),
        ([{"op": "blur", "channels": "L", "radius": 16}] * 20, PHOTO, "is too large"),
        ([], replace(PHOTO, profile=LAB), "cannot work in the profile 'Lab D50'"),
    ]:
        with pytest.raises(NotLiveError, match=reason):
            compile_live(Recipe(steps), photo)
