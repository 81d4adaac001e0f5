"""What the tools write into a recipe's text."""

import math
import tomllib
from pathlib import Path

import numpy as np
import pytest

from labedit import Photo, Recipe, RecipeError
from labedit.editing.changes import make_change
from labedit.editing.cropping import Cropper
from labedit.editing.documents import apply_edits
from labedit.editing.drafts import Draft
from labedit.editing.gestures import apply_gesture
from labedit.editing.looks import replace_steps
from labedit.editing.painting import Brush, thin
from labedit.editing.session import Session
from labedit.engine.crop import Crop
from tests.reference import picture

SIZE = 6000, 4000
STEP = ["step", 0]
DARKEN = '[[step]]\nop = "levels"\nchannels = "L"\ngamma = 0.4\n'
DAB = {"radius": "2%", "points": [[0.5, 0.5]]}


def after(text, *gestures):
    draft = Draft(text, Path.cwd())
    for gesture in gestures:
        draft, _ = apply_gesture(draft, gesture, SIZE, lambda crop: crop)
    return draft.text


def stroke(tool="brush", points=((0.5, 0.5),), source=None, **brush):
    brush = {"radius": 0.02} | brush
    return {"tool": tool, "points": points, "brush": brush, "pixel": 6, "step": STEP, "source": source}


def crop(action, *values):
    return {"tool": "crop", "action": action, "values": values}


def steps(text):
    return tomllib.loads(text)["step"]


@pytest.mark.parametrize("seed", range(5))
def test_a_thinned_path_stays_near_every_sample(seed):
    random = np.random.default_rng(seed)
    points = random.normal(0, 0.1, (300, 3)).cumsum(axis=0).cumsum(axis=0)
    kept = points[thin(points, 2)]
    dense = np.concatenate([np.linspace(*kept[n : n + 2], 1000) for n in range(len(kept) - 1)])
    assert np.linalg.norm(points[:, None] - dense, axis=2).min(axis=1).max() < 2.1
    assert len(kept) < 30


def test_a_stroke_keeps_only_its_turns_and_its_changes_of_pressure():
    there_and_back = [[x, 0.5] for x in (*np.linspace(0.2, 0.8, 99), *np.linspace(0.8, 0.4, 99))]
    assert Brush(0.02).stroke(there_and_back, SIZE, 6)["points"] == [[0.2, 0.5], [0.8, 0.5], [0.4, 0.5]]
    swelling = [[x, 0.5, 1 - abs(x - 0.5) * 2] for x in np.linspace(0.1, 0.9, 81)]
    assert Brush(0.02).stroke(swelling, SIZE, 6)["points"] == [
        [0.1, 0.5, 0.2],
        [0.5, 0.5, 1],
        [0.9, 0.5, 0.2],
    ]
    assert Brush(0.02).stroke([[0.5, 0.5], [0.5001, 0.5]], SIZE, 6) == DAB


@pytest.mark.parametrize(
    ("mask", "erases", "expected"),
    [
        ("", False, {"strokes": [DAB]}),
        ("", True, {"name": "everywhere", "strokes": [DAB | {"erase": True}]}),
        ('"not skin"', False, {"not": "skin", "strokes": [DAB]}),
        ('["skin", "shadows"]', False, {"all": ["skin", "shadows"], "strokes": [DAB]}),
        ('"$where"', False, {"all": ["$where"], "strokes": [DAB]}),
        ('{ find = "sky" }', True, {"find": "sky", "strokes": [DAB | {"erase": True}]}),
        ('{ find = "sky", invert = true }', True, {"find": "sky", "invert": True, "strokes": [DAB]}),
        ("{ Strokes = { points = [0, 0] } }", False, {"Strokes": [{"points": [0, 0]}, DAB]}),
        ("{ strokes = [{ points = [0, 0] } # ]\n] }", False, {"strokes": [{"points": [0, 0]}, DAB]}),
    ],
)
def test_a_stroke_goes_over_any_mask(mask, erases, expected):
    text = f'[params]\nwhere = "sky"\n\n{DARKEN}' + (f"mask = {mask}\n" if mask else "")
    assert steps(after(text, stroke(erase=erases)))[0]["mask"] == expected


def test_strokes_that_are_written_as_tables_take_another():
    text = f"{DARKEN}[[step.mask.strokes]]\npoints = [[0, 0]]\n"
    assert steps(after(text, stroke()))[0]["mask"] == {"strokes": [{"points": [[0, 0]]}, DAB]}


def test_strokes_keep_their_layout_and_stay_out_of_the_controls():
    strokes = "strokes = [\n  { points = [[0.1234, 0.1]] },  # the cheek\n]"
    draft = Draft(f'description = "strokes = [1]"\n\n{DARKEN}mask = {{ {strokes} }}\n', Path.cwd())
    controls = draft.outline(STEP)["steps"][0]["controls"]
    assert "0.1234" not in str(controls)
    (mask,) = (each for each in controls if each["label"] == "Mask")
    (oval,) = (each["edits"] for each in mask["options"] if each["label"] == "Oval")
    text = make_change(draft, oval, STEP)["text"]
    assert strokes in text and "radial" in steps(text)[0]["mask"][1] and '"strokes = [1]"' in text
    with pytest.raises(RecipeError, match="the strokes changed meanwhile"):
        apply_edits(after(draft.text, stroke()), mask["things"][0]["edits"])


@pytest.mark.parametrize(
    "strokes",
    [
        '[{ points = [[0, 0]], radius = "$size" }, { points = [1, 1], erase = true },]',
        "[\n  # { points = [[0, 0]] },\n  { points = [[1, 1]] },\n]",
        '"$strokes"',
        "[]",
        "[{ points = [[0, 0]] } { points = [[1, 1]] }]",
        "[\n{ points = [[0, 0]] },\n{ points = [[7, 7]] }]",
        "[\n{ points = [[0, 0]] },\n] }\nopacity = .5 #",
        "[{ points = [[0, 0] }]",
    ],
)
def test_a_draft_reads_strokes_as_a_file_does(strokes):
    def outcome(read):
        try:
            return read().bound_steps
        except RecipeError as error:
            return str(error)

    params = "[params]\nsize = 5\nstrokes = [{ points = [[0, 1]] }]\n"
    text = f"{params}\n{DARKEN}mask = {{ strokes = {strokes} }}\n"
    for each in (text, text.replace("strokes = [{ points = [[0, 1]] }]", "")):
        assert outcome(lambda: Draft(each, Path()).recipe) == outcome(lambda: Recipe.from_toml(each))  # noqa: B023


def test_things_are_still_found_in_a_list_that_was_painted_over():
    text = after(f'{DARKEN}mask = [{{ find = "sky" }}, "shadows"]\n', stroke())
    (mask,) = (each for each in Draft(text, Path()).outline(STEP)["steps"][0]["controls"] if "things" in each)
    sky = mask["things"][0]
    assert sky["isOn"]
    assert steps(apply_edits(text, sky["edits"]))[0]["mask"] == {"all": ["shadows"], "strokes": [DAB]}


def test_a_thing_goes_under_the_strokes_and_leaves_them_behind():
    def press_sky(text):
        (mask,) = (
            each for each in Draft(text, Path()).outline(STEP)["steps"][0]["controls"] if "things" in each
        )
        return apply_edits(text, mask["things"][0]["edits"])

    painted = after("", stroke("heal"))
    assert steps(press_sky(painted))[0]["mask"] == {"find": "sky", "strokes": [DAB]}
    assert press_sky(press_sky(painted)) == painted


def test_dodging_burning_and_healing_each_keep_to_their_own_step():
    tools = ["dodge", "heal", "burn", "dodge", "heal"]
    text = after(f'[[step]]\nop = "stack"\n\n{DARKEN}', *map(stroke, tools))
    assert [step["op"] for step in steps(text)] == ["stack", "heal", "levels", "curve", "curve"]
    _, heal, _, dodge, burn = steps(text)
    assert [len(step["mask"]["strokes"]) for step in (heal, dodge, burn)] == [2, 2, 1]
    assert dodge["points"][1][1] > dodge["points"][1][0] and burn["points"][1][1] < burn["points"][1][0]
    assert after(DARKEN, stroke("dodge", erase=True), stroke("heal", erase=True)) == DARKEN


def test_a_stroke_with_a_source_heals_in_a_step_of_its_own():
    text = after("", stroke("heal"), stroke("heal", source=[0.2, 0.3]), stroke("heal"))
    assert [step.get("source") for step in steps(text)] == [None, [0.2, 0.3], None]


def test_an_object_is_healed_by_one_click_and_can_be_erased_from():
    text = after(DARKEN, {"tool": "heal-object", "place": [0.2, 0.3]}, stroke("heal", erase=True))
    assert steps(text)[0] == {
        "op": "heal",
        "mask": {"object": [[0.2, 0.3]], "strokes": [DAB | {"erase": True}]},
    }


def test_polygons_add_up_and_take_away_and_a_flat_one_is_refused():
    corners = [[0, 0], [1, 0], [0, 1]]
    add = {"tool": "polygon", "points": corners, "step": STEP}
    mask = steps(after(DARKEN, add, add, add, add | {"erase": True}))[0]["mask"]
    assert mask == [{"any": [{"polygon": corners}] * 3}, {"polygon": corners, "invert": True}]
    with pytest.raises(RecipeError, match="polygon: is empty"):
        after(DARKEN, add | {"points": [[0, 0], [0.5, 0.5], [1, 1]]})
    with pytest.raises(RecipeError, match="no step is open"):
        after("", add)


@pytest.mark.parametrize("text", ["", "format = 1\n", DARKEN, f"[params]\nx = 1\n\n{DARKEN}"])
def test_the_crop_is_a_table_that_comes_and_goes(text):
    cropped = after(text, crop("angle", 2), crop("area", [0.1, 0.2, 0.7, 1]))
    assert "[crop]\nangle = 2\narea = [0.1, 0.2, 0.7, 1.0]\n" in cropped
    assert after(cropped, crop("reset")).strip() == text.strip()
    assert after(cropped, crop("angle", 0), crop("area", [0, 0, 1, 1])).strip() == text.strip()


def test_a_crop_below_the_steps_is_changed_and_outlives_the_last_of_them():
    text = after(f"{DARKEN}\n[crop]\nangle = 1 # the mast\n", crop("angle", 2))
    assert apply_edits(text, [{"do": "remove", "path": STEP}]) == "[crop]\nangle = 2 # the mast\n"


@pytest.mark.parametrize("before", [0, 5, 88])
@pytest.mark.parametrize("degrees", [3, 93, 183, -87])
def test_a_line_is_made_level_or_upright_whichever_way_it_is_drawn(before, degrees):
    end = 0.5 + 1000 * np.array([math.cos(math.radians(degrees)), math.sin(math.radians(degrees))]) / SIZE
    text = after(f"[crop]\nangle = {before}\n", crop("level", [[0.5, 0.5], end.tolist()]))
    assert tomllib.loads(text)["crop"] == {"angle": 87 if before == 88 else -3}


def test_levelling_by_itself_keeps_a_quarter_turn():
    def found(crop):
        return crop.with_values(angle=-2) if crop.angle == "auto" else crop

    assert Cropper(Crop(angle=5), SIZE, found).auto_level()[0]["value"] == "auto"
    assert Cropper(Crop(angle=95), SIZE, found).auto_level()[0]["value"] == 88


def test_turning_keeps_the_same_pixels():
    text = '[crop]\narea = [0.1, 0.2, 0.7, 0.9]\naspect = "3:2"\n'
    photo = picture()[:100, :150]
    plain, turned = (Draft(each, Path()).recipe.apply(photo) for each in (text, after(text, crop("turn"))))
    assert (turned == np.rot90(plain, -1)).all()


def test_aspects_are_offered_the_way_that_the_frame_lies():
    assert Cropper(None, SIZE).describe("area")["aspects"] == ["3:2", "1:1", "5:4", "4:3", "7:5", "16:9"]
    upright = Draft(after("", crop("aspect", "4:3"), crop("swap_sides")), Path()).recipe.crop
    assert upright.geometry(SIZE).size == (3000, 4000)
    assert Cropper(upright, SIZE).describe("area")["aspects"][0] == "2:3"
    freed = after("", crop("aspect", "1:1"), crop("aspect", None))
    assert tomllib.loads(freed)["crop"] == {"area": [0.1667, 0, 0.8333, 1]}


def test_crossed_corners_are_refused():
    with pytest.raises(RecipeError, match="corners: cross"):
        after("", crop("corners", [[0, 0], [1, 1], [1, 0], [0, 1]]))


def test_a_new_recipe_keeps_what_was_done_by_hand_unless_it_has_its_own():
    old = Draft(after(DARKEN, stroke("burn"), stroke("heal"), crop("angle", 2)), Path())
    new = replace_steps(old, Draft('[[step]]\nop = "negate"\nchannels = "a"\n', Path()))
    assert [step["op"] for step in steps(new.text)] == ["heal", "negate", "curve"]
    assert new.recipe.crop == Crop(angle=2) and "# Burn" in new.text
    finished = Draft("[crop]\nangle = 1\n", Path())
    assert replace_steps(old, finished) == finished


def test_every_view_follows_the_crop_and_places_stay_in_the_original():
    session, mask = Session(), "mask = { rectangle = [0, 0, 0.5, 1] }\n"
    recipe = Draft(f"[crop]\narea = [0.2, 0.1, 0.8, 0.6]\n\n{DARKEN}{mask}", Path()).recipe
    session.open(Photo(photo := picture()[:100, :150]))
    session.set_viewport((500, 500), crop=recipe.crop)
    assert (session.picture(recipe).rgba[..., :3] == recipe.apply(photo)).all()
    assert (session.picture(Draft("", Path()).recipe).rgba[..., :3] == photo[10:60, 30:120]).all()
    assert (session.picture(recipe, "mask", STEP).rgba[..., 0] == 255 * (np.arange(90) < 45)).all()
    assert (session.thumbnail(recipe, (500, 500)).rgba[..., :3] == recipe.apply(photo)).all()
    session.set_viewport((10, 10), (0.4, 0.3), recipe.crop)
    assert (session.picture(Draft("", Path()).recipe).rgba[..., :3] == photo[25:35, 55:65]).all()
