"""Live filters from the dialogs in real GIMP, worked by pointer and keyboard, and judged by the canvas."""

import numpy as np
import pytest
from PIL import Image

from labedit import Recipe
from labedit.steps import Curve
from tests.gimp.real_gimp import wait_for
from tests.gimp.test_dialogs import COFFEE, FIRST_CONTROL, IMAGE_WINDOW, canyon, choose, locate_graph
from tests.live.host import needs_operation

pytestmark = [pytest.mark.gimp, needs_operation]

TITLES = {"auto": "Lab Auto", "apply-recipe": "Apply Lab Recipe", "curves": "Lab Curves"}
WATCHED = np.s_[30:130, 200:400]  # a part of the canvas that the dialog does not cover
MASK = np.s_[20:300, 250:500]
FLIP = Recipe.load("flip-a")


class Desk:
    """GIMP's window with the photo, and any dialog below the part of the canvas that is watched."""

    def __init__(self, gimp, screen):
        self.gimp, self.screen, self.window = gimp, screen, screen.window(IMAGE_WINDOW)
        self.window.hover((5, 300))
        self._corner = self.window.wait_to_show(COFFEE[WATCHED])

    def open(self, name):
        self.gimp.start("result = layer = call(name, image, [image.get_layers()[0]], 0)", name=name)
        dialog = self.screen.window(TITLES[name])
        self.move(name)
        return dialog

    def move(self, name, top=None):
        top = self._corner[1] + 105 if top is None else top
        self.screen.xdotool("windowmove", *self.screen.find(TITLES[name]), 0, top)

    def close(self, dialog, key="alt+o"):
        dialog.press(key)
        return self.gimp.finish()

    def canvas(self):
        (x, y), (height, width, _) = self._corner, COFFEE[WATCHED].shape
        return self.window.screenshot()[y : y + height, x : x + width].astype(int)

    def wait_for_canvas(self, pixels, tolerance=1):
        def is_shown():  # a selection's marching ants may cross it
            return (np.abs(self.canvas() - pixels[WATCHED]) > tolerance).mean() < 0.01

        wait_for(is_shown, "the canvas")

    def press(self, *keys):
        self.screen.window(IMAGE_WINDOW).press(*keys)

    def filters(self):
        """Return each layer's filters, from the top down."""
        return self.gimp.run(
            "result = [[f.get_name() for f in each.get_filters()] for each in image.get_layers()]"
        )


@pytest.fixture
def desk(windowed_live_gimp, screen, tmp_path):
    gimp = windowed_live_gimp
    Image.fromarray(COFFEE).save(tmp_path / "coffee.png")
    gimp.run(
        "image = load(path); layer = image.get_layers()[0]; display = Gimp.Display.new(image); image.clean_all()",
        path=tmp_path / "coffee.png",
    )
    yield Desk(gimp, screen)
    for title in filter(screen.find, TITLES.values()):  # left open by a failure
        screen.window(title).press("Escape")
        gimp.finish()
    gimp.run("display.delete()")
    assert not screen.find("GIMP Message")
    assert "labedit_plugin" not in gimp.log and "CRITICAL" not in gimp.log


def drag_strength_to_the_end(dialog, shown):
    slider = dialog.wait_to_show(shown[:100]) + FIRST_CONTROL
    dialog.drag(slider, slider + np.array([190, 0]))


def masked(pixels, beneath=COFFEE):
    result = beneath.copy()
    result[MASK] = pixels[MASK]
    return result


def test_the_canvas_follows_the_slider_and_editing_again_is_one_undo_step(desk):
    dialog = desk.open("apply-recipe")
    desk.wait_for_canvas(canyon())
    assert desk.close(dialog, "Escape") == "cancelled"
    desk.wait_for_canvas(COFFEE)
    assert desk.filters() == [[]] and not desk.gimp.run("result = image.is_dirty()")

    dialog = desk.open("apply-recipe")
    desk.wait_for_canvas(canyon())
    desk.close(dialog)
    assert desk.filters() == [["Lab recipe: canyon"]]
    assert np.array_equal(desk.gimp.pixels("layer")[..., :3], COFFEE)

    for key, strength in (("Escape", 1.5), ("alt+o", 3)):
        dialog = desk.open("apply-recipe")
        drag_strength_to_the_end(dialog, canyon())
        desk.wait_for_canvas(canyon(strength=3))
        desk.window.save_screenshot("live")
        desk.close(dialog, key)
        desk.wait_for_canvas(canyon(strength=strength))
        assert desk.filters() == [["Lab recipe: canyon"]]
    for key, pixels in (
        ("ctrl+z", canyon()),
        ("ctrl+z", COFFEE),
        ("ctrl+y", canyon()),
        ("ctrl+y", canyon(strength=3)),
    ):
        desk.press(key)
        desk.wait_for_canvas(pixels)


@pytest.mark.parametrize("above", [None, "ours", "gimp's"])
def test_a_filter_that_is_edited_again_keeps_its_mask_its_opacity_and_its_place(desk, above):
    desk.gimp.run(
        """
        image.select_rectangle(2, 250, 20, 250, 280)
        call("apply-recipe", image, recipe="canyon", parameters="strength=1", live=True)
        layer.get_filters()[0].set_opacity(0.999), layer.get_filters()[0].update()
        Gimp.Selection.none(image)
        if above == "ours":
            call("curves", image, curve_l="[[0, 100], [100, 0]]", live=True)
        elif above:
            add_filter(layer, "gegl:invert-gamma")
        if above:
            image.select_rectangle(2, 500, 350, 50, 20)  # which must limit neither filter
        image.clean_all()
        """,
        above=above,
    )
    filters, negate = desk.filters(), Recipe([Curve("L", [[0, 100], [100, 0]])])
    on_top = {None: np.array, "ours": negate.apply, "gimp's": np.invert}[above]
    before, after = (on_top(masked(canyon(strength=each))) for each in (1, 3))
    dialog = desk.open("apply-recipe")
    drag_strength_to_the_end(dialog, masked(canyon(strength=1)))
    desk.wait_for_canvas(after, 3)
    dialog.save_screenshot(f"live-beneath-{above}")
    desk.close(dialog)
    desk.wait_for_canvas(after, 3)
    assert desk.filters() == filters
    assert desk.gimp.run("result = image.is_dirty(), layer.get_filters()[-1].get_opacity()") == [True, 0.999]
    if above != "gimp's":
        desk.press("ctrl+z")
        desk.wait_for_canvas(before, 3)
        assert desk.filters() == filters


def test_editing_again_puts_the_mask_back_on_a_layer_that_has_moved_over_the_edge(desk, tmp_path):
    desk.gimp.run(
        """
        image.select_rectangle(2, 250, 20, 250, 280)
        call("apply-recipe", image, recipe="flip-a", live=True)
        Gimp.Selection.none(image)
        layer.set_offsets(-200, -150)
        shown, image = image, save_and_reopen(image, path)
        """,
        path=tmp_path / "moved.xcf",
    )
    dialog = desk.open("apply-recipe")
    dialog.wait_to_show((expected := masked(FLIP.apply(COFFEE)))[:100])
    desk.close(dialog)
    result = desk.gimp.pixels("visible(image)")[:250, :400, :3]
    assert np.abs(result.astype(int) - expected[150:, 200:]).max() <= 1


def test_curves_are_dragged_on_the_canvas_and_come_back_from_an_xcf(desk, tmp_path):
    dialog = desk.open("curves")
    dialog.wait_to_show(COFFEE[:100])
    at = locate_graph(dialog)
    dialog.drag(at(0.5, 0.5), at(0.5, 0.7))
    lifted = Recipe([{"op": "curve", "channels": "L", "points": [[0, 0], [50, 70], [100, 100]]}]).apply(
        COFFEE
    )
    desk.wait_for_canvas(lifted)
    dialog.press("alt+a")
    desk.wait_for_canvas(COFFEE)
    dialog.press("alt+a")
    desk.wait_for_canvas(lifted)
    desk.close(dialog)
    desk.gimp.run("shown, image = image, save_and_reopen(image, path)", path=tmp_path / "curves.xcf")
    dialog = desk.open("curves")
    dialog.wait_to_show(lifted[:100])
    desk.close(dialog)
    assert desk.filters() == [["Lab Curves"]]


def test_opening_the_dialog_measures_again(desk):
    desk.gimp.run(
        """
        call("auto", image, live=True)
        layer.curves_spline(Gimp.HistogramChannel.VALUE, [0, 0, 1, 0.5])
        Gimp.displays_flush()
        """
    )
    dark, auto = desk.gimp.pixels("layer")[..., :3], Recipe.load("auto")
    frozen, measured = auto.measured_on(COFFEE).apply(dark), auto.apply(dark)
    assert np.abs(frozen.astype(int) - measured).mean() > 10
    desk.wait_for_canvas(frozen)
    dialog = desk.open("auto")
    desk.wait_for_canvas(measured)
    dialog.save_screenshot("live-auto")
    desk.close(dialog)
    assert desk.filters() == [["Lab Auto"]]
    desk.wait_for_canvas(measured)


def test_the_dialog_says_what_cannot_be_live_and_that_goes_to_a_new_layer(desk):
    heal = Recipe([{"op": "heal", "mask": {"rectangle": [0.4, 0.1, 0.5, 0.2]}}])
    heal.save(desk.gimp.recipes / "zzz.toml")
    dialog = desk.open("apply-recipe")
    choose(dialog, "flip-a")
    desk.wait_for_canvas(FLIP.apply(COFFEE))
    desk.move("apply-recipe", 0)
    x, y = dialog.wait_to_show(FLIP.apply(COFFEE)[:100])

    def lines_of_text():
        has_ink = np.ptp(dialog.screenshot()[y + 150 :, x + 615 : x + 900, 0], axis=1) > 100
        return (np.diff(has_ink.astype(int)) == 1).sum()

    before = lines_of_text()
    dialog.press("End")
    wait_for(lambda: lines_of_text() >= before + 2, "the reason")
    dialog.save_screenshot("not-live")
    desk.move("apply-recipe")
    desk.wait_for_canvas(COFFEE)
    desk.close(dialog)
    (desk.gimp.recipes / "zzz.toml").unlink()
    assert desk.filters() == [[], []]
    assert np.array_equal(desk.gimp.pixels("layer")[..., :3], heal.apply(COFFEE))
