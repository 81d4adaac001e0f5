"""Masks by model in an editor's forms and session."""

import tomllib
from pathlib import Path

import pytest

import labedit
from labedit import Recipe
from labedit.editing.documents import apply_edits
from labedit.editing.drafts import Draft
from labedit.editing.session import Session
from labedit.gimp import settings
from labedit.library import SHIPPED_FOLDER, recipes_in
from labedit.masks import Object
from labedit.segmentation import objects
from labedit.steps import Negate
from tests.editing.test_documents import every_control
from tests.web.stand_ins import object_logits

SKY, SKIN, FACES = ({"find": name} for name in ("sky", "skin", "faces"))
NEGATE = '[[step]]\nop = "negate"\nchannels = "a"\n'


def controls_of(text, path=("step", 0)):
    outline = Draft(text, SHIPPED_FOLDER).outline([*path])
    assert outline["fault"] is None
    return next(step["controls"] for step in outline["steps"] if step["controls"])


def press(text, label):
    (mask,) = (each for each in controls_of(text) if each["label"] == "Mask")
    (button,) = (each for each in [*mask["things"], *mask["options"]] if each["label"] == label)
    return apply_edits(text, button["edits"])


@pytest.mark.parametrize(
    ("mask", "labels", "expected"),
    [
        ("", ["Sky"], SKY),
        ("", ["Sky", "Sky"], None),
        ("", ["Sky", "Skin", "Faces"], {"any": [SKY, SKIN, FACES]}),
        ("", ["Sky", "Skin", "Sky"], SKIN),
        ("", ["Object", "Object"], {"object": []}),
        ("", ["Sky, by colour", "Sky"], ["sky", SKY]),
        ('mask = "shadows"', ["Sky", "Skin"], ["shadows", {"any": [SKY, SKIN]}]),
        ('mask = "shadows"', ["Sky", "Sky"], ["shadows"]),
        ('mask = { find = "sky", invert = true }', ["Skin"], [SKY | {"invert": True}, SKIN]),
        ('[step.mask]\nname = "shadows"', ["Sky"], [{"name": "shadows"}, SKY]),
        ('[step.mask]\nfind = "sky"', ["Skin"], {"any": [SKY, SKIN]}),
    ],
)
def test_things_add_up_and_other_masks_confine_them(mask, labels, expected):
    text = NEGATE + mask
    for label in labels:
        text = press(text, label)
    assert tomllib.loads(text)["step"][0].get("mask") == expected


@pytest.mark.parametrize("name", recipes_in(SHIPPED_FOLDER))
def test_every_shipped_recipe_opens_without_clutter(name):
    text = recipes_in(SHIPPED_FOLDER)[name].read_text()
    outline = Draft(text, SHIPPED_FOLDER).outline(None)
    shown = [
        *outline["settings"],
        *(each for step in outline["steps"] for each in controls_of(text, step["path"])),
    ]
    assert not {"Models", "Fallback", "Without"} & {each["label"] for each in every_control(shown)}
    kinds = {each["kind"] for each in settings.describe(name, "")["controls"]}
    assert kinds <= {
        "slider",
        "flag",
        "choice",
        "text",
        "color",
        "place",
        "places",
    }  # that GIMP's panel builds


@pytest.mark.parametrize("typed", ["0.4,0.6", "0.4,0.6; 0.5,0.2", "[[0.4, 0.6]]"])
def test_places_can_be_typed_in_gimp(typed):
    parameters = f"object={typed}; without="
    assert settings.describe("change-color", parameters)["values"] == {"object": typed, "without": ""}
    recipe = settings.build_recipe({"recipe": "change-color", "parameters": parameters})
    assert recipe.bound_steps[0].mask.object[0] == (0.4, 0.6)


def test_only_the_steps_that_lack_their_model_are_left_out_of_a_preview():
    inner = NEGATE.replace("step", "step.step")
    draft = Draft(f'[[step]]\nop = "group"\n{inner}mask = {{ find = "sky" }}\n{inner}', Path())
    assert [step.op for step in draft.previewed.bound_steps[0].step] == ["group", "negate"]


def test_the_embedding_outlasts_other_arrays(monkeypatch):
    calls = []
    monkeypatch.setattr(objects, "embed", lambda srgb: calls.append(srgb) or "an embedding")
    monkeypatch.setattr(objects.ObjectPicker, "logits", object_logits)
    session = Session()
    session.open(labedit.open("sample_images/cat.jpg"))
    session.set_viewport([100, 100])
    for mask in (Object([]), Object([[0.5, 0.5]])):
        session.cache.arrays.clear()
        assert session.tint(mask)[..., 3].any() == bool(mask.object)
        session.picture(Recipe([Negate("a", mask=mask)]))
    assert len(calls) == 1
