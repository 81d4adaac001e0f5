"""Changing a recipe's text, and the controls that are made from it."""

import random
import tomllib
from pathlib import Path

import pytest

from labedit import Recipe
from labedit.editing.documents import apply_edits
from labedit.editing.drafts import Draft
from labedit.editing.initial_values import new_masks, new_step
from labedit.extend import Color, Number, Position, Step
from labedit.library import SHIPPED_FOLDER, recipes_in
from labedit.steps.registry import known_steps

TEXT = """\
# My look.
format = 1

[params]
strength = { default = 1.5, min = 1, max = 3 }  # enough

# Colour first.
[[step]]
op = "stretch"
channels = "ab"
gain = "$strength"
mask = [
    { channel = "C", range = [0, 0, 15, 90] },  # the dull ones
    "not skin",
]

# Then the rest.
[[step]]
op = "group"
Opacity = 0.5 # half
step = [{ op = "negate", channels = "a" }]
"""


def change(text, do, /, *path, **rest):
    return apply_edits(text, [{"do": do, "path": list(path), **rest}])


def comments(text):
    return sorted(line[line.index("#") :] for line in text.splitlines() if "#" in line)


def every_control(controls):
    for control in controls:
        if not control.get("isMinor"):
            yield control
            yield from every_control(control.get("items", []))


@pytest.mark.parametrize(
    ("path", "value", "old", "new"),
    [
        (("params", "strength", "default"), 2, "default = 1.5", "default = 2"),
        (("step", 0, "mask", 0, "range", 3), 80, "15, 90]", "15, 80]"),
        (("step", 0, "mask", 0, "blur"), "1%", "90] }", '90], blur = "1%" }'),
        (("step", 0, "keep"), "color", '"not skin",\n]\n', '"not skin",\n]\nkeep = "color"\n'),
        (("step", 1, "opacity"), 0.25, "0.5 # half", "0.25 # half"),
    ],
)
def test_setting_a_value_changes_nothing_else(path, value, old, new):
    assert change(TEXT, "set", *path, value=value) == TEXT.replace(old, new)


def test_a_step_moves_and_goes_with_its_comment():
    moved = change(TEXT, "move", "step", 1, at=0)
    assert moved.index("# Then") < moved.index('"group"') < moved.index("# Colour") < moved.index('"stretch"')
    assert change(moved, "move", "step", 0, at=1) == TEXT
    assert change(TEXT, "remove", "step", 1) == TEXT.partition("\n# Then")[0]


@pytest.mark.parametrize("index", [0, 1])
def test_switching_off_and_on_gives_the_text_back(index):
    off = change(TEXT, "switch", "step", index, value=False)
    assert Recipe.from_toml(off).steps[index].opacity == 0
    assert change(off, "switch", "step", index, value=True) == TEXT


def test_steps_on_one_line_can_be_changed_and_a_group_emptied():
    text = change(TEXT, "set", "step", 1, "step", 0, "channels", value="b")
    assert tomllib.loads(text)["step"][1]["step"] == [{"op": "negate", "channels": "b"}]
    assert Recipe.from_toml(text := change(text, "remove", "step", 1, "step", 0)).steps[1].step == ()
    assert (
        Recipe.from_toml(change(text, "insert", "step", 1, value={"op": "sharpen"})).steps[1].step[0].op
        == "sharpen"
    )


@pytest.mark.parametrize("words", ['a"\n[[step]]\nop = "x', "# not a comment", "1\nformat = 2"])
def test_typed_text_stays_one_value(words):
    table = tomllib.loads(change(TEXT, "set", "step", 0, "channels", text=words))
    assert (table["step"][0]["channels"], len(table["step"])) == (words, 2)


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ('"ab"', '"xy"'),
        ('"ab"', "ab"),
        ("default = 1.5", "default = 9"),
        ('"stretch"', '"strech"'),
        ("Opacity", "opasity"),
    ],
)
def test_a_fault_is_placed_at_its_line(old, new):
    fault = Draft(text := TEXT.replace(old, new), Path()).outline(None)["fault"]
    assert new in text.splitlines()[fault["line"] - 1]


@pytest.mark.parametrize("name", recipes_in(SHIPPED_FOLDER))
@pytest.mark.slow
def test_any_slider_of_a_shipped_recipe_leaves_its_comments_and_a_sound_recipe(name):
    text, chance = recipes_in(SHIPPED_FOLDER)[name].read_text(), random.Random(name)
    assert apply_edits(text, []) == text
    for step in Draft(text, SHIPPED_FOLDER).outline(None)["steps"]:
        (opened,) = (
            each for each in Draft(text, SHIPPED_FOLDER).outline(step["path"])["steps"] if each["controls"]
        )
        sliders = [
            each
            for each in every_control(opened["controls"])
            if each["kind"] == "slider" and each["value"] is not None
        ]
        for slider in chance.sample(sliders, min(3, len(sliders))):
            value = f"{slider['value']}%" if slider["unit"] else slider["value"]
            changed = apply_edits(
                text, [*slider.get("seed", []), {"do": "set", "path": slider["path"], "value": value}]
            )
            assert comments(changed) == comments(text)
            assert Draft(changed, SHIPPED_FOLDER).outline(None)["fault"] is None


def test_new_steps_and_masks_are_sound_unless_they_need_a_file():
    def fault(table):
        return (Draft(change("", "insert", value=table), Path()).outline(["step", 0])["fault"] or {}).get(
            "message", ""
        )

    own = [kind for kind in known_steps().values() if kind.__module__.startswith("labedit.")]
    tables = [*map(new_step, own), *({"op": "sharpen", "mask": mask} for _, mask in new_masks())]
    assert [each for each in map(fault, tables) if each and "'choose'" not in each] == []


def test_another_packages_step_gets_its_controls_from_its_declaration(monkeypatch):
    monkeypatch.setattr(Step, "registry", dict(Step.registry))

    class Glow(Step, op="glow"):
        tint = Color("Its colour")
        at = Position("Where", [0.2, 0.4])
        size = Number("How large", 3)

    (step,) = Draft(change("", "insert", value=new_step(Glow)), Path()).outline(["step", 0])["steps"]
    found = [(each["label"], each["kind"], each["value"]) for each in step["controls"][:3]]
    assert found == [("Tint", "color", "60, 0, 0"), ("At", "place", (0.2, 0.4)), ("Size", "slider", 3)]


def test_a_step_moves_into_a_group_and_out_with_its_own_tables():
    text = '[[step]]\nop = "sharpen"\n[step.mask]\nname = "sky"\n\n[[step]]\nop = "group"\nstep = []\n'
    inside = change(text, "move", "step", 0, into=["step", 1], at=0)
    assert tomllib.loads(inside)["step"] == [
        {"op": "group", "step": [{"op": "sharpen", "mask": {"name": "sky"}}]}
    ]
    assert change(inside, "move", "step", 0, "step", 0, into=[], at=0) == text


def test_a_curve_keeps_its_points_when_a_channel_is_added():
    steep = [[-90, -128], [90, 128]]
    text = change("", "insert", value={"op": "curve", "channels": "ab", "points": steep})
    options = Draft(text, Path()).outline(["step", 0])["steps"][0]["controls"][0]["options"]
    edits = next(each["edits"] for each in options if each["label"] == "Lab")
    assert tomllib.loads(apply_edits(text, edits))["step"][0]["points"] == [
        [[0, 0], [100, 100]],
        steep,
        steep,
    ]
