"""Finding an edit's pixels again, and moving its places, with changes made by NumPy and Pillow."""

import numpy as np
import pytest
from PIL import Image

from labedit import Recipe
from labedit.gimp import origins, stored_recipes, tracking
from labedit.gimp.tracking import Placement
from labedit.library import named_recipes
from tests.gimp.real_gimp import SAMPLES


def read_rgba(name):
    return np.asarray(Image.open(SAMPLES / name).convert("RGBA").resize((300, 200)))


PHOTO, FRAME = read_rgba("coffee.jpg"), [300, 200]
SIGNATURE = tracking.decode(tracking.encode(tracking.source_signature(PHOTO)), 1)


@pytest.mark.parametrize(
    "change",
    [
        lambda each: each[31:150, 77:290],
        lambda each: each[1:, :-2],
        lambda each: np.pad(each, [(13, 40), (101, 0), (0, 0)]),
        lambda each: np.rot90(each),
        lambda each: each[::-1],
        lambda each: np.rot90(each, 3)[50:, 21:],
        lambda each: each.repeat(2, axis=0).repeat(3, axis=1),
    ],
)
def test_a_selection_and_a_place_go_where_the_pixels_went(change):
    weights = np.zeros((200, 300, 1), np.uint8)
    weights[60:90, 100:160] = 255
    changed, wanted = (np.ascontiguousarray(change(each)) for each in (PHOTO, weights))
    placement = tracking.locate(SIGNATURE, FRAME, changed, None)
    drawn = placement.draw(weights[..., 0], (0, 0, *changed.shape[1::-1]))
    assert ((drawn > 127) != (wanted[..., 0] > 127)).sum() <= 4  # its corners, once enlarged
    rows, columns, _ = np.nonzero(wanted)
    assert placement.to_layer([130 / 300, 75 / 200]) == pytest.approx(
        (columns.mean() + 0.5, rows.mean() + 0.5)
    )
    assert tracking.changed_share(tracking.signature_of(PHOTO), FRAME, changed, placement) == 0


def test_a_crop_that_was_scaled_is_found_within_a_pixel():
    changed = np.asarray(Image.fromarray(PHOTO[20:170, 50:250]).resize((400, 300), Image.Resampling.BICUBIC))
    assert tracking.locate(SIGNATURE, FRAME, changed, None) == pytest.approx((-100, -40, 600, 400, 0), abs=1)


def test_another_photo_is_not_taken_for_the_source():
    other = read_rgba("cat.jpg")
    assert tracking.locate(SIGNATURE, FRAME, other, Placement(0, 0, *FRAME)) is None
    assert not tracking.shows_same_scene(PHOTO, other)


@pytest.mark.parametrize("recipe", ["flip-a", "black-and-white", "negative", "bigger-hammer"])
def test_a_result_is_the_same_scene_as_its_source(recipe):
    assert tracking.shows_same_scene(PHOTO, Recipe.load(recipe).apply(PHOTO))


@pytest.mark.parametrize(
    "damage",
    [
        {},
        {"frame": [9, 0, 300, 200]},
        {"frame": [0, 0, 0, 0]},
        {"shift": [0.5, 0]},
        {"shift": [10**9, 0]},
        {"source-signature": "AAAA"},
        {"files": 3},
    ],
)
def test_a_damaged_record_is_refused(damage):
    now = {"source-size": FRAME, "result-size": FRAME, "shift": [0, 0], "pixels": 1, "encoding": "R'G'B' u8"}
    record = now | {"frame": [0, 0, *FRAME], "settings": {}, "selection": False, "files": {}}
    record["source-signature"] = tracking.encode(SIGNATURE)
    answer, _ = origins.trace(PHOTO.tobytes() * 2, record | damage, now | {"has-tattoo": True})
    assert ("damaged" in answer.get("refusal", "")) == bool(damage)


def halve(place):
    return [2 * place[0] - 0.5, place[1]]  # a crop to the middle half


@pytest.mark.parametrize(
    ("name", "before", "after", "doubts"),
    [
        ("man-from-mars", "x=0.4; strength=1", "x=0.3; strength=1; y=0.5", 0),
        ("change-color", "object=0.5,0.1; without=[[0.1, 0.1]]", "object=[[0.5, 0.1]]; without=[]", 1),
    ],
)
def test_places_follow_a_crop(name, before, after, doubts):
    text = stored_recipes.to_store({"recipe": name, "parameters": ""})["recipe"]
    settings, said = stored_recipes.move_places({"parameters": before}, text, halve)
    assert (settings["parameters"], len(said)) == (after, doubts)


def test_a_recipes_own_places_and_changed_files_are_in_doubt(tmp_path):
    Image.new("L", (3, 2)).save(tmp_path / "mask.png")
    for mask in ("{ radial = [0.2, 0.2], outer = 0.3 }", '{ file = "mask.png" }'):
        (tmp_path / "own.toml").write_text(f'[[step]]\nop = "negate"\nchannels = "a"\nmask = {mask}')
        stored = stored_recipes.to_store({"recipe": str(tmp_path / "own.toml"), "parameters": ""})
        assert (
            "do not follow" in stored_recipes.move_places({"parameters": ""}, stored["recipe"], halve)[1][0]
        )
    assert stored_recipes.changed_files(stored["files"]) == []
    Image.new("L", (3, 2), 9).save(tmp_path / "mask.png")
    assert "mask.png" in stored_recipes.changed_files(stored["files"])[0]


@pytest.mark.slow
@pytest.mark.parametrize("name", sorted(set(named_recipes()) - {"decrowd"}))
def test_a_stored_recipe_gives_what_its_file_does(name):
    look = {"recipe": name, "parameters": ""}
    text, small = stored_recipes.to_store(look)["recipe"], PHOTO[::4, ::4, :3]
    assert np.array_equal(Recipe.from_toml(text).apply(small), Recipe.load(name).apply(small))
    assert '"use"' not in text and stored_recipes.has_newer(look | {"text": text}) == {"newer": False}
