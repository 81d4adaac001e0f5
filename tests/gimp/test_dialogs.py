"""The dialogs in real GIMP, worked by pointer and keyboard, and judged by what is on the screen."""

import numpy as np
import pytest
from PIL import Image, ImageColor

from labedit import Recipe
from labedit.steps import Curve
from tests.gimp.real_gimp import SAMPLES, wait_for

pytestmark = pytest.mark.gimp

COFFEE = np.asarray(Image.open(SAMPLES / "coffee.jpg"))  # small enough to be previewed pixel for pixel
GRAPH_BACKGROUND = ImageColor.getrgb("#1f2124")
IMAGE_WINDOW = "600x400 .* GIMP"
FIRST_CONTROL = (760, 70)  # from the preview's top left corner


@pytest.fixture
def gimp(windowed_gimp, screen, tmp_path):
    """GIMP showing the photo, as `image` and `layer`."""
    Image.fromarray(COFFEE).save(tmp_path / "coffee.png")
    windowed_gimp.run(
        "image = load(path); layer = image.get_layers()[0]; display = Gimp.Display.new(image)",
        path=tmp_path / "coffee.png",
    )
    yield windowed_gimp
    for title in ("Apply Lab Recipe", "Lab Curves", "Stack Layers"):  # left open by a failure
        if screen.find(title):
            screen.window(title).press("Escape")
            windowed_gimp.finish()
    windowed_gimp.run("display.delete()")
    assert (
        "labedit_plugin" not in windowed_gimp.log
    )  # as any traceback or warning of the plug-in's would have


def opened(gimp, screen, name, title):
    gimp.start("result = call(name, image, [layer], Gimp.RunMode.INTERACTIVE)", name=name)
    return screen.window(title)


def canyon(**values):
    return Recipe.load("canyon", **values).apply(COFFEE)


def layer_count(gimp):
    return gimp.run("result = len(image.get_layers())")


def undo_once(gimp, screen, count):
    screen.window(IMAGE_WINDOW).press("ctrl+z")
    wait_for(lambda: layer_count(gimp) == count, "the undo")


def test_apply_recipe(gimp, screen):
    dialog = opened(gimp, screen, "apply-recipe", "Apply Lab Recipe")
    slider = dialog.wait_to_show(canyon()) + FIRST_CONTROL
    dialog.drag(slider, slider + np.array([190, 0]))
    dialog.wait_to_show(canyon(strength=3))
    dialog.press("alt+g")
    dialog.wait_to_show(COFFEE)
    dialog.press("alt+n", "alt+o")
    gimp.finish()
    assert np.array_equal(gimp.pixels("image.get_layers()[0]")[..., :3], canyon(strength=3))
    undo_once(gimp, screen, 1)
    assert np.array_equal(gimp.pixels("layer")[..., :3], COFFEE)

    dialog = opened(gimp, screen, "apply-recipe", "Apply Lab Recipe")
    dialog.wait_to_show(canyon(strength=3))  # remembered
    dialog.press("Escape")
    assert gimp.finish() == "cancelled" and layer_count(gimp) == 1

    gimp.run("call('apply-recipe', image, [layer], Gimp.RunMode.WITH_LAST_VALS)")  # Filters > Repeat
    assert np.array_equal(gimp.pixels("image.get_layers()[0]")[..., :3], canyon(strength=3))


def test_choosing_a_file_and_a_broken_recipe_of_ones_own(gimp, screen, tmp_path):
    gimp.recipes.mkdir(exist_ok=True)
    (gimp.recipes / "zzz.toml").write_text('[[step]]\nop = "<b>&nothing"')
    Recipe([Curve("L", points=[[0, 20], [100, 80]])]).save(tmp_path / "flat.toml")
    dialog = opened(gimp, screen, "apply-recipe", "Apply Lab Recipe")
    dialog.press("alt+g")
    dialog.wait_to_show(COFFEE)
    dialog.press("alt+g", "alt+e", "End")
    wait_for(lambda: dialog.picture()[100:300, 100:500, 0].max() < 160, "the preview to dim")
    dialog.press("alt+o", "alt+f")  # OK does nothing now
    screen.choose_file("Open a Recipe", f"{tmp_path}/flat.toml")
    flat = Recipe.load(tmp_path / "flat.toml").apply(COFFEE)
    dialog.wait_to_show(flat)
    screen.window("Apply Lab Recipe").press("alt+o")
    gimp.finish()
    assert np.array_equal(gimp.pixels("image.get_layers()[0]")[..., :3], flat)


def test_curves(gimp, screen):
    dialog = opened(gimp, screen, "curves", "Lab Curves")
    dialog.wait_to_show(COFFEE)
    rows, columns = np.nonzero((dialog.picture()[:, 620:] == GRAPH_BACKGROUND).all(axis=-1))
    left, top = 620 + np.bincount(columns).argmax() + 14, np.bincount(rows).argmax() + 14

    def at(across, up):
        return left + 300 * across, top + 300 * (1 - up)

    dialog.drag(at(0.5, 0.5), at(0.4, 0.6))
    lighter = Curve("L", points=[[0, 0], [40, 60], [100, 100]])
    dialog.wait_to_show(Recipe([lighter]).apply(COFFEE))
    dialog.click(at(0.8, 0.3))
    dialog.wait_to_show(Recipe([Curve("L", points=[[0, 0], [40, 60], [80, 30], [100, 100]])]).apply(COFFEE))
    dialog.click(at(0.8, 0.3), button=3)

    dialog.click(at(0.5, 1.12))  # the tab of a
    dialog.drag(at(1, 1), at(0.75, 1.03))
    dialog.press("Down", "alt+i")
    dialog.type("70\t")
    recipe = Recipe([lighter, Curve("a", points=[[-128, -128], [70, 127]])])
    dialog.wait_to_show(recipe.apply(COFFEE))

    dialog.press("alt+v")
    screen.choose_file("Save as Recipe", "mine")
    wait_for((gimp.recipes / "mine.toml").exists, "the saved recipe")
    assert Recipe.load(gimp.recipes / "mine.toml").steps == recipe.steps
    screen.window("Lab Curves").press("alt+o")
    gimp.finish()
    assert np.array_equal(gimp.pixels("layer")[..., :3], recipe.apply(COFFEE))

    screen.window(IMAGE_WINDOW).press("ctrl+z")
    wait_for(lambda: np.array_equal(gimp.pixels("layer")[..., :3], COFFEE), "the undo")
    dialog = opened(gimp, screen, "curves", "Lab Curves")
    dialog.wait_to_show(recipe.apply(COFFEE))  # remembered
    dialog.press("alt+r", "Tab", "space")  # Reset, to the factory's values
    dialog.wait_to_show(COFFEE)
    dialog.press("Escape")
    assert gimp.finish() == "cancelled"


def test_stack_layers(gimp, screen):
    gimp.run("for _ in range(2): image.insert_layer(layer.copy(), None, 0)")
    gimp.run("image.select_rectangle(2, 0, 0, 300, 400)")
    opened(gimp, screen, "stack-layers", "Stack Layers").press("alt+o")
    gimp.finish()
    assert layer_count(gimp) == 4
    screen.window("GIMP Message").press("Escape")  # the report
    undo_once(gimp, screen, 3)


def test_an_error_from_the_menu_is_a_dialog(gimp, screen):
    screen.window(IMAGE_WINDOW).press("slash")
    screen.window("Search Actions").type("Stack Layers")
    wait_for(lambda: screen.find("GIMP Message") or screen.do("key", "Return", "sleep", 1), "the error")
    screen.window("GIMP Message").press("Escape")
    assert layer_count(gimp) == 1
