"""The heal step."""

import cv2
import numpy as np
import pytest

from benchmarks.healing import holes_in, scores
from labedit import Photo, Recipe, RecipeError
from labedit.engine import tiling
from labedit.engine.cache import PhotoCache
from labedit.healing import holes, matching
from labedit.photo.downsampling import downsample
from labedit.steps import Blur, Group, Heal, Negate, Stretch
from labedit.threads import limit_threads
from labedit.tools.previews.previewer import Previewer
from tests.stacking.scenes import errors, noisy, scene

MAGENTA = (255, 0, 255)


def spots(*places, radius=14, hardness=1):
    return {"strokes": [{"points": [place], "radius": radius, "hardness": hardness} for place in places]}


def marked(picture, *places, radius=10):
    result = picture.copy()
    for place in places:
        cv2.circle(result, np.int32(np.multiply(place, picture.shape[1::-1])).tolist(), radius, MAGENTA, -1)
    return result


def heal(picture, mask, **values):
    return Recipe([Heal(mask=mask, **values)]).apply(picture)


def sky(shape=(150, 220), sigma=3):
    return noisy(
        np.broadcast_to(np.linspace((70, 120, 200), (150, 180, 220), shape[1]), (*shape, 3)), 0, sigma
    )


def test_holes_in_photos_are_near_the_truth_and_keep_the_texture_that_telea_loses():
    figures = []
    for seed, name in enumerate(["coffee", "cat", "rocket", "astronaut"]):
        truth = scene(name, (400, 300))
        mask = holes_in((300, 400), np.random.default_rng(seed))
        damaged = np.where(mask[..., None], np.uint8(MAGENTA), truth)
        results = heal(damaged, mask), cv2.inpaint(damaged, mask, 3, cv2.INPAINT_TELEA), truth
        figures.append([scores(each, truth, mask) for each in results])
    (error, teleas_error, _), (detail, teleas_detail, true_detail) = np.mean(figures, axis=0).T
    assert error < 1.3 * teleas_error
    assert teleas_detail < 0.65 * true_detail < detail < 1.5 * true_detail


@pytest.mark.parametrize("largest", [holes._MAX_HOLE, 500], ids=["whole", "reduced"])
def test_a_sky_keeps_its_gradient_and_its_grain(largest, monkeypatch):
    monkeypatch.setattr(holes, "_MAX_HOLE", largest)
    truth = sky((300, 330))
    inner = np.s_[125:175, 140:190]
    left = (
        heal(marked(truth, (0.5, 0.5), radius=36), spots((0.5, 0.5), radius=40)) - 1.0 * sky((300, 330), 0)
    )[inner]
    assert np.abs(cv2.blur(left, (15, 15))).max() < 3
    assert left.std() == pytest.approx(3, rel=0.2)


def test_lines_carry_on_across_a_hole():
    rows, columns = np.indices((140, 200))
    truth = np.dstack([np.where((rows % 14 < 3) | (columns % 22 < 3), 200, 70).astype(np.uint8)] * 3)
    assert errors(heal(marked(truth, (0.5, 0.5)), spots((0.5, 0.5))), truth).max() <= 2


def test_a_long_wire_is_healed_in_pieces_that_meet(monkeypatch):
    monkeypatch.setattr(holes, "_MAX_WINDOW", 5000)
    monkeypatch.setattr(holes, "_PIECE", 8)
    truth = sky(sigma=0)
    wired = cv2.line(truth.copy(), (0, 15), (220, 135), (0, 0, 0), 2)
    mask = {"strokes": [{"points": [[0, 0.1], [1, 0.9]], "radius": 4, "hardness": 1}]}
    assert errors(heal(wired, mask), truth).max() <= 2


@pytest.mark.parametrize("dtype", [np.uint8, np.uint16, np.float32])
@pytest.mark.parametrize("channels", [1, 3])
def test_nothing_outside_the_feather_changes_and_grey_stays_grey(dtype, channels):
    step = {np.uint8: 1, np.uint16: 257, np.float32: 1 / 255}[dtype]
    before = Photo(scene()[..., :channels].astype(dtype) * dtype(step))
    after = heal(before, spots((0.5, 0.5), (0, 1), hardness=0.5)).pixels
    rows, columns = np.indices((160, 240)) + 0.5
    distance = np.minimum(np.hypot(rows - 80, columns - 120), np.hypot(rows - 160, columns))
    assert after.shape == before.pixels.shape
    assert np.array_equal(after[distance > 14.5], before.pixels[distance > 14.5])
    assert (after != before.pixels)[distance < 7].mean() > 0.5


def test_the_result_is_the_same_at_any_tile_size_and_number_of_threads(monkeypatch):
    recipe = Recipe([Blur("ab", 2), Heal(mask=spots((0.3, 0.4), (0.42, 0.4), (0.8, 0.7))), Blur("L", 1)])
    with limit_threads(1):
        whole = recipe.apply(scene())
    monkeypatch.setattr(tiling, "TILE_SHAPE", (23, 37))
    with limit_threads(3):
        assert np.array_equal(recipe.apply(scene()), whole)


def test_a_preview_shows_the_exports_fill_and_other_steps_do_not_move_it(monkeypatch):
    photo, searches = Photo(marked(scene(size=(600, 400)), (0.7, 0.6), radius=30)), []
    monkeypatch.setattr(
        matching, "find_offsets", lambda *a, f=matching.find_offsets: searches.append(1) or f(*a)
    )
    previewer = Previewer(downsample(photo, 200), 1 / 3, PhotoCache(lambda: photo))
    for gain in (1.1, 0.8):
        recipe = Recipe([Stretch("L", gain), Heal(mask=spots((0.7, 0.6), radius=38))])
        preview = previewer.result(recipe).pixels
    previewer.result(Recipe([Heal(mask=spots((0.7, 0.6), (0.1, 0.1), radius=38))]))
    assert len(searches) == 2  # one for each hole
    assert errors(preview, downsample(recipe.apply(photo), 200).pixels)[70:90, 130:150].mean() < 4


def test_a_mask_by_colour_tests_the_steps_input():
    spotted = cv2.circle(np.full((90, 120, 3), 60, np.uint8), (60, 45), 6, (255, 255, 255), -1)
    result = Recipe([Negate("L"), Heal(mask={"channel": "L", "range": [0, 0, 10, 20]})]).apply(spotted)
    assert np.ptp(result) <= 1


def test_a_second_heal_does_not_bring_back_what_the_first_removed():
    places = (0.4, 0.5), (0.52, 0.5)
    first = Group([Stretch("ab", 1), Heal(mask=spots(places[0]))], opacity=0.999)
    result = Recipe([first, Stretch("L", 1), Heal(mask=spots(places[1]))]).apply(marked(sky(), *places))
    assert errors(result, sky(sigma=0)).max() < 20


@pytest.mark.parametrize("source", [(0.8, 0.5), (1, 0), (0.27, 0.5)], ids=["clear", "corner", "overlapping"])
def test_a_source_gives_its_texture_and_never_the_hole_itself(source):
    picture = np.full((100, 200, 3), 120, np.uint8)
    picture[::2, 130:] = 160
    result = heal(marked(picture, (0.25, 0.5)), spots((0.25, 0.5)), source=source)[45:55, 45:55]
    assert np.ptp(result, axis=2).max() <= 1
    assert errors(result[::2], result[1::2]).mean() == pytest.approx(40 if source[0] > 0.7 else 0, abs=3)


def test_transparent_pixels_are_not_copied_and_alpha_is_kept():
    picture = np.dstack([marked(sky(), (0.5, 0.5)), np.full((150, 220), 255, np.uint8)])
    picture[:, 124:] = (*MAGENTA, 0)
    result = heal(picture, spots((0.5, 0.5)))
    assert errors(result[:, :124, :3], sky(sigma=0)[:, :124]).max() < 20
    assert np.array_equal(result[..., 3], picture[..., 3])


def test_a_thing_that_a_model_finds_goes_with_its_fringe(monkeypatch):
    from labedit.masks import object as object_mask

    disc = cv2.circle(np.zeros((400, 600), np.float32), (300, 200), 30, 1, -1)

    class Picker:
        def logits(self, *places):
            return 16 * disc - 8

    monkeypatch.setattr(object_mask, "picker_of", lambda cache: Picker())
    truth, opacity = sky((400, 600), 0), cv2.GaussianBlur(disc, (0, 0), 1)[..., None]
    picture = np.rint(truth + opacity * (np.array(MAGENTA) - truth)).astype(np.uint8)
    assert errors(heal(picture, {"object": [[0.5, 0.5]]}), truth).max() <= 3


@pytest.mark.parametrize(
    ("area", "warning"),
    [([0.4, 0.4, 0.5, 0.5], None), ([0.3, 0.3, 0.7, 0.7], "too large"), ([0, 0, 1, 1], "nothing to copy")],
)
def test_a_hole_that_is_too_large_gets_a_warning(area, warning):
    notices = heal(Photo(scene()), {"rectangle": area}).notices
    assert [warning in line for line in notices] == ([True] if warning else [])


def test_it_needs_a_mask():
    with pytest.raises(RecipeError, match=r"step 1 \(heal\): mask: is needed"):
        Recipe([{"op": "heal"}])


@pytest.mark.parametrize("seed", range(12))
@pytest.mark.filterwarnings("error")
def test_any_mask_on_any_small_picture_changes_only_itself_and_fills_a_flat_one_flat(seed):
    random = np.random.default_rng(seed)
    shape = np.ceil(90 ** random.uniform(0, 1.1, 2)).astype(int)
    mask = cv2.blur(random.random(shape), (1 + seed, 1 + seed)) > random.uniform(0.5, 0.6)
    mask.flat[0] = False
    picture = np.where(mask[..., None], np.uint8(MAGENTA), np.uint8([90, 140, 60]))
    result = heal(picture, mask * np.uint8(255), source=random.random(2).tolist() if seed % 2 else None)
    assert errors(result, [90, 140, 60]).max() <= 1
