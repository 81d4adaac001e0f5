"""Steps and masks from public names; arrays as masks; recipes inside recipes; and what is frozen."""

import pickle
from inspect import signature

import numpy as np
import pytest
from scipy import ndimage

from labedit import Photo, Recipe, RecipeError, extend, kernel, lut, masks
from labedit.engine import tiling
from labedit.engine.backends import KernelBackend
from labedit.engine.tile import Tile
from labedit.steps import AutoEndpoints, Blur, Group, Mix, Negate, Stack, Step, Stretch, Use
from labedit.steps.failures import describe_failure
from labedit.tools.previews.previewer import Previewer
from tests.reference import SAMPLES, lab_from_srgb, picture, worst_level

LAB = lab_from_srgb(picture() / 255)


@pytest.fixture(autouse=True)
def own_registries(monkeypatch):
    monkeypatch.setattr(Step, "registry", dict(Step.registry))
    monkeypatch.setattr(masks.Mask, "kinds", dict(masks.Mask.kinds))
    monkeypatch.setattr(tiling, "TILE_SHAPE", (23, 37))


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


def lift_if_dark(lab):
    lab[..., 0] += np.clip(40 - lab[..., 0].mean(), 0, 20)
    return lab


def paint_square(lab, size=40):
    lab[400 : 400 + size, 500 : 500 + size, 0] = lab[410, 520, 0] + 30
    return lab


RAMP = np.broadcast_to(np.linspace(0, 150, 900).astype(np.uint8)[None, :, None], (500, 900, 3))


@pytest.mark.parametrize("function", [lift_if_dark, paint_square])
def test_a_function_gets_the_whole_picture_even_if_random_colours_would_pass(function, monkeypatch):
    monkeypatch.setattr(tiling, "TILE_SHAPE", (200, 300))
    made = extend.step(function)
    result = Recipe([made()], gamut="clip").apply(RAMP)
    assert worst_level(result, function(lab_from_srgb(RAMP / 255))) <= 1
    with pytest.raises(RecipeError, match="needs the whole picture"):
        lut(Recipe([made()]))


def test_a_function_gets_the_original_in_previews_and_before_a_measurement(monkeypatch):
    monkeypatch.setattr(tiling, "TILE_SHAPE", (200, 300))
    recipe = Recipe([extend.step(paint_square)(), AutoEndpoints()])
    exported = recipe.apply(RAMP)
    assert np.array_equal(recipe.measured_on(RAMP).apply(RAMP), exported)
    shown = Previewer(Photo(RAMP)).set_view((180, 100)).result(recipe).pixels
    assert shown[84, 104] == pytest.approx(exported[422, 522], abs=1)
    assert shown[20, 104] == pytest.approx(exported[102, 522], abs=1)


def test_a_per_pixel_function_gets_tiles_and_any_that_acts_so_fits_a_lut():
    shapes = set()

    def cool(lab):
        shapes.add(lab.shape)
        return lab - np.array([0, 0, 4])

    assert worst_level(applied(extend.step(per_pixel=True)(cool)()), cool(LAB)) <= 1
    assert len(shapes) > 1
    tables = [lut(Recipe([each]), size=5).table for each in (extend.step(cool)(), Mix("b", offset=-4))]
    assert tables[0] == pytest.approx(tables[1], abs=1e-3)


def test_a_functions_arguments_keep_their_types():
    seen = []

    @extend.step
    def typed(lab, count, size=40, amount=5.0, flag=False):
        seen.append([type(each) for each in (count, size, amount, flag)])
        return lab

    applied(typed(3), typed(0.5, size=2.5, amount=7, flag=True), typed("3", size="12"))
    assert seen == [[int, int, float, bool], [float, float, float, bool], [int, int, float, bool]]


def caught(plane):
    try:
        return plane - 0 * plane.mean() + 9
    except BaseException:
        return plane


@pytest.mark.parametrize(
    "formula",
    [
        caught,
        lambda plane: plane + 9 * (getattr(plane, "ndim", 0) == 2),
        lambda plane: plane + 9 * isinstance(plane, np.ndarray),
        lambda plane: (plane.astype(np.float64) + 1e9 + 9) - 1e9,
    ],
    ids=["except", "ndim", "isinstance", "float64"],
)
def test_a_users_formula_is_only_ever_given_real_arrays(formula):
    class Channels(extend.ChannelStep):
        def values(self, scene):
            return self.each(formula)

    class Effect(Negate):
        def effect(self, scene):
            return lambda tile: tile.with_channels(self.channels, [formula(tile.read(self.channels)[0])])

    class Sampled(extend.Measuring):
        def decide(self, scene):
            change = scene.sample(lambda tile: [formula(tile.planes()[2]) - tile.planes()[2]]).mean()
            return extend.Decision("", Mix("b", offset=round(float(change))))

    class Where(extend.Mask):
        where: extend.Number = extend.Number("", 9)

        def select(self, scene, view):
            return lambda tile: (formula(tile.planes()[0] * 0) / self.where).astype(np.float32)

    for step in (Channels("b"), Effect("b"), Sampled(), Mix("b", offset=9, mask=Where(blur=20))):
        assert worst_level(applied(step), LAB + np.array([0, 0, 9])) <= 1


@pytest.mark.skipif(not kernel.compiled, reason="the kernel is not built")
def test_a_class_is_traced_only_if_it_says_so_and_a_bug_in_tracing_is_not_hidden():
    class Plain(extend.ChannelStep):
        def values(self, scene):
            return self.each(lambda plane: plane + 1)

    class Declared(Plain):
        traceable = True

    class Faulty(Plain):
        traceable = True

        def values(self, scene):
            return self.each(lambda plane: plane if isinstance(plane, np.ndarray) else 1 / 0)

    def backend(step):
        return Recipe([step]).plan(Photo(picture())).backend(Tile.planes)

    assert "the step Plain" in backend(Plain("L")).cause
    assert isinstance(backend(Declared("L")), KernelBackend)
    with pytest.raises(ZeroDivisionError):
        applied(Faulty("L"))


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


def divide(lab):
    return lab * (1 // 0)


def forget(lab):
    lab += 1


@pytest.mark.parametrize("per_pixel", [False, True])
@pytest.mark.parametrize("command", ["apply", "preview", "lut"])
@pytest.mark.parametrize(
    ("function", "message"),
    [
        (
            divide,
            f"the step divide failed at line {divide.__code__.co_firstlineno + 1} of {__file__} (ZeroDiv",
        ),
        (forget, "the function forget returned nothing"),
    ],
    ids=["exception", "no return"],
)
def test_a_fault_in_a_function_is_named_as_its_own(function, message, command, per_pixel, cli, tmp_path):
    Recipe([extend.step(function, per_pixel=per_pixel)()]).save(tmp_path / "own.toml")
    Photo(picture()).save(tmp_path / "in.png")
    inputs = [] if command == "lut" else [tmp_path / "in.png"]
    status, _, error = cli(command, tmp_path / "own.toml", *inputs, "-o", tmp_path / "out.png")
    assert status and message in error and "report" not in error
    assert not (tmp_path / "out.png").exists()


def test_a_fault_in_a_class_is_named_and_one_in_labedit_is_not():
    class Broken(extend.Mask):
        broken: extend.Number = extend.Number("Anything")

        def select(self, scene, view):
            return lambda tile: tile.planes()[3]

    class Silent(extend.Measuring, op="silent"):
        def decide(self, scene):
            extend.Decision("Nothing.")

    def failure(step):
        try:
            Recipe([step]).apply(picture())
        except IndexError as error:
            return describe_failure(error.with_traceback(error.__traceback__.tb_next))

    assert failure(Negate("a", mask=Broken(1))).startswith("the mask Broken failed at line")
    with pytest.raises(RecipeError, match=r"step 1 \(silent\): Silent.decide returned nothing"):
        applied(Silent())
    assert describe_failure(KeyError("x")) == "labedit failed (KeyError: 'x'); please report this"


def test_a_lut_advises_suggest_only_for_steps_that_decide():
    with pytest.raises(RecipeError, match="apply the recipe itself"):
        lut(Recipe([extend.step(lift_if_dark)()]))
    with pytest.raises(RecipeError, match="what suggest makes of it"):
        lut(Recipe([AutoEndpoints()]))
