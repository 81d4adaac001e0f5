"""Recipe files: as people save and type them, what is wrong with them, and writing them back."""

import re
from pathlib import Path

import numpy as np
import pytest
from PIL import Image

from labedit import Recipe, RecipeError
from labedit.masks import Channel, Not
from labedit.steps import Blur, Group, Negate, Stretch
from tests.reference import picture

CLEAN = """\
# Café colours – a comment
description = "Séparer"

[params]
blur-size = { default = 2, min = 0, max = 5 }

[[step]]
op = "blur"
channels = "ab"
radius = "$blur-size"

[[step]]
op = "apply-image"
channels = "rgb"
mode = "soft-light"
keep = "color"
opacity = 0.5
mask = { channel = "a", range = [-128, -128, 8, 20] }

[[step]]
op = "negate"
channels = "L"
"""  # noqa: RUF001


@pytest.fixture
def load(tmp_path):
    def loaded(content, name="look.toml", **values):
        (tmp_path / name).write_bytes(content.encode() if isinstance(content, str) else content)
        return Recipe.load(tmp_path / name, **values)

    return loaded


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"])
@pytest.mark.parametrize("line_end", ["\n", "\r\n", "\r"])
def test_any_encoding_gives_the_same_recipe(load, encoding, line_end):
    assert load(CLEAN.replace("\n", line_end).encode(encoding)) == load(CLEAN)


@pytest.mark.parametrize(
    "retyped",
    [
        str.upper,
        lambda text: text.replace("[[step]]", "[[Step]]", 2).replace("[[Step]]", "[[step]]", 1),
        lambda text: re.sub(r"(?<=[a-z])-(?=[a-z])", "_", text),
        lambda text: text.replace('"color"', '"Colour"'),
        lambda text: text.replace("0.5", '"50%"'),
        lambda text: text.replace("0.5", '" 50 % "'),
        lambda text: text.replace("0.5", '"0.5"'),
        lambda text: text.replace('"ab"', '["A", "b"]'),
        lambda text: text.replace(" = ", "\u00a0=\u00a0"),
        lambda text: "format = 1\n" + text.rstrip(),
    ],
)
def test_any_spelling_gives_the_same_pixels(load, retyped):
    assert np.array_equal(load(retyped(CLEAN)).apply(picture()), load(CLEAN).apply(picture()))


def step(*lines):
    return '[[step]]\nop = "negate"\nchannels = "a"\n[[step]]\n' + "\n".join(lines)


BLUR = 'op = "blur"', 'channels = "ab"', "radius = 1"
CURVE = 'op = "curve"', 'channels = "L"'


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (step('op = "blurr"'), "step 2: unknown step 'blurr'; did you mean 'blur'?"),
        (step("radius = 2"), "step 2: has no 'op'"),
        (step(*BLUR, "opacty = 1"), "step 2 (blur): unknown key 'opacty'; did you mean 'opacity'?"),
        (step(*BLUR, "opacity = 70"), "step 2 (blur): opacity: must be a number from 0 to 1"),
        (step(*BLUR, "opacity = nan"), "opacity: must be a number"),
        (step(*BLUR, "opacity = true"), "not true"),
        (step(*BLUR, "Radius = 2"), "'radius' is given twice"),
        (step(*BLUR, "radius = 2"), "line 8: this key is given twice"),
        (step(*BLUR[:2]), "radius: is missing"),
        (step(*BLUR[:2], "radius = 1e9"), "radius: must be pixels from 0 to 10000"),
        (step(*BLUR[:2], "radius = -1"), "radius: must be pixels from 0"),
        (step(*BLUR[:2], 'radius = "$size"'), "step 2 (blur): radius: '$size' is not declared"),
        (step(*BLUR[:2], "radius = 1,5"), "line 7: a decimal comma"),
        (step(*BLUR[:2], 'radius = "1,5"'), "has a decimal comma; write 1.5"),
        (step(*BLUR[:2], "radius = 1%"), "line 7: a percentage without quotes"),
        (step("op = \u201cblur\u201d"), "line 5: curly quotes"),
        (step("op = blur"), "line 5: a word without quotes"),
        (step(*BLUR, r'mask = { file = "C:\Users\m.png" }'), "line 8: a backslash"),
        (step(*BLUR, r'mask = { file = "masks\new.png" }'), "line 8: a backslash"),
        (step(*BLUR, 'mask = { file = "gone.png" }'), "step 2 (blur): mask: file: there is no file"),
        (step(*BLUR, 'mask = "skinn"'), "did you mean 'skin'?"),
        (step(*BLUR, 'mask = { chanel = "a" }'), "did you mean 'channel'?"),
        (step(*BLUR, 'mask = { channel = "a", near = "red" }'), "are two masks"),
        (step(*BLUR, 'mask = { channel = "a", range = [5, 1, 2, 3] }'), "must be four rising values"),
        (
            step(*BLUR, 'mask = { channel = "rgb.r", range = [0, 0, 128, 255] }'),
            "128 is far outside the range of r",
        ),
        (step(*BLUR, 'mask = { near = "blu" }'), "did you mean 'blue'?"),
        (step('op = "negate"', 'channels = "xyY.Y"'), "write 'xyy.lum' for luminance"),
        (step('op = "negate"', 'channels = "g"'), "did you mean 'rgb.g'?"),
        (step('op = "negate"', 'channels = "rbg.g"'), "did you mean 'rgb'?"),
        (step('op = "negate"', 'channels = ["a", "rgb.g"]'), "mixes the spaces"),
        (step(*CURVE, "points = [[0, 0], [50, 40], [50, 60]]"), "must rise, but 50 follows 50"),
        (step(*CURVE, "points = [[0, 0], [50,5, 40], [100, 100]]"), "must be a list of 2 values"),
        (step(*CURVE, "points = [[0, 0], [255, 255]]"), "255 is far outside the range of L, 0 to 100"),
        (step(*CURVE, 'points = [[0, 0], ["50%", 60]]'), "is a percentage, which is ambiguous"),
        (step('op = "stretch"', 'channels = "ab"', "gain = [1, 2, 3]"), "one for each of the 2 channels"),
        (
            step('op = "group"', "[[step.step]]", 'op = "curv"'),
            "step 2 (group): step: step 1: unknown step 'curv'",
        ),
        (
            step('op = "use"', 'recipe = "canyn"'),
            "step 2 (use): recipe: unknown recipe 'canyn'; did you mean 'canyon'?",
        ),
        (step('op = "use"', 'recipe = "look.toml"'), "uses itself (look.toml > look.toml)"),
        (step('op = "stack"'), "step 2 (stack): can only be a recipe's first step"),
        ('[step]\nop = "negate"', "line 1: [step] has single brackets"),
        ('[[steps]]\nop = "negate"', "did you mean 'step'?"),
        ('op = "negate"', "put a line [[step]] above it"),
        (step(*CURVE, "points = [[0, 0], [0.5, 0.6], [1, 1]]"), "L runs from 0 to 100, not 0 to 1"),
        (step('op = "levels"', 'channels = "L"', "input = [10, 200]"), "200 is far outside"),
        (step('op = "mix"', 'channels = "rgb"', "offset = 10"), "10 is more than the whole range of r"),
        (step('op = "sharpen"', 'channels = "rgb"', "threshold = 3"), "3 is more than the whole range"),
        (step('op = "stretch"', 'channels = "rgb"', "gain = 2", "pivot = 128"), "128 is far outside"),
        (
            step('op = "stretch"', 'channels = "a"', "gain = 2", 'region = "sky"'),
            "to confine the step, use mask",
        ),
        (step(*BLUR, 'mask = { channel = "a", edges = 3 }'), "give blur too"),
        (step(*BLUR, 'mask = { file = "look.toml" }'), "is not a picture"),
        (
            step(*BLUR, 'mask = { channel = "a",', "range = [1, 2] }"),
            "line 8: a { ... } table must be closed",
        ),
        (step(*BLUR, 'gamut = "clip"'), "move it to the top"),
        (step('op = "canyon"'), 'write op = "use"'),
        ('[params]\ngamut = "clip"', "move it above [params]"),
        (" \n", "is empty"),
        ("```toml\nformat = 1\n```", "line 1: a Markdown fence"),
        ('description = "\u8868"'.encode("cp932"), "save it as UTF-8"),
        ("format = 2", "reads format 1, not 2"),
        ('gamut = "clp"', "did you mean 'clip'?"),
        ("[params]\nk = { default = 5, max = 3 }", "parameter k: must be a number of at most 3, not 5"),
        ("[params]\nk = { defualt = 5 }", "did you mean 'default'?"),
        pytest.param("x = " + "[" * 5000 + "]" * 5000, "nested more than", id="brackets"),
        pytest.param(step(*BLUR, "mask" + ".not" * 50 + ' = "skin"'), "nested more than", id="masks"),
        pytest.param("x" + ".x" * 200_000 + " = 1", "nested more than", id="dots"),
        pytest.param("#" * 2_000_000, "larger than 1 MB", id="size"),
        pytest.param(step(*BLUR[:2], "radius = " + "9" * 5000), "line", id="digits"),
        (b"\xff\xd8\xff\xe0\x00\x10JFIF\x00", "is neither a recipe nor a preset"),
    ],
)
def test_a_mistake_gets_one_line_with_its_place_and_cure(load, content, message):
    with pytest.raises(RecipeError) as raised:
        load(content)
    assert message in str(raised.value)
    assert "look.toml: " in str(raised.value)
    assert "\n" not in str(raised.value)


def test_recipes_that_multiply_without_a_cycle_are_refused(load):
    load("format = 1", "r0.toml")
    with pytest.raises(RecipeError, match="may use one another 200 times"):
        for level in range(1, 9):
            load(f'[[step]]\nop = "use"\nrecipe = "r{level - 1}.toml"\n' * 9, f"r{level}.toml")


def test_parameters_pass_through_a_used_recipe(load):
    load(
        '[params]\nk = { default = 1, max = 3 }\n[[step]]\nop = "stretch"\nchannels = "a"\ngain = "$k"',
        "in.toml",
    )
    outer = '[params]\nk = 1\n[[step]]\nop = "use"\nrecipe = "in.toml"\nset = { k = "$k" }'
    assert np.array_equal(load(outer, k=2).apply(picture()), Recipe([Stretch("a", 2)]).apply(picture()))
    with pytest.raises(RecipeError, match=r"in.toml: parameter k: must be a number of at most 3"):
        load(outer, k=4)


def test_a_percentage_parameter_stays_a_share_of_the_picture(load):
    text = (
        '[params]\nr = { default = "1%", max = "5%" }\n[[step]]\nop = "blur"\nchannels = "L"\nradius = "$r"'
    )
    expected = Recipe([Blur("L", 3.02)]).apply(picture())
    assert np.array_equal(load(text, r="2%").apply(picture()), expected)
    assert np.array_equal(load(text, r=0.02).apply(picture()), expected)


def test_python_says_what_a_file_can_and_saves_it(tmp_path):
    recipe = Recipe(
        [
            Group(
                [Stretch("ab", gain="$strength"), Group([Negate("a")], opacity="40%")], mask=Not(Channel("L"))
            ),
            Blur("b", 2),
        ],
        params={"strength": {"default": 1.5, "min": 1, "max": 3, "help": 'A "quoted" word'}},
        description='Two lines\n[[step]]\nop = "negate" \\',
        gamut="clip",
    ).with_params(strength=2)
    recipe.save(tmp_path / "saved.toml")
    loaded = Recipe.load(tmp_path / "saved.toml")
    assert loaded == recipe
    assert loaded.params["strength"].default == 2
    assert np.array_equal(loaded.apply(picture()), recipe.apply(picture()))


def test_the_users_own_recipes_are_found_by_name(load, tmp_path, monkeypatch):
    monkeypatch.setenv("LABEDIT_RECIPES", str(tmp_path))
    assert load(CLEAN, "My_Look.toml") == Recipe.load("my-look")


def test_a_percentage_cannot_slip_past_limits_in_pixels(load):
    with pytest.raises(RecipeError, match="must be pixels from 0 to 5, not 90%"):
        load(CLEAN, blur_size="90%")


def test_files_lying_about_do_not_change_a_shipped_recipe(load, tmp_path, monkeypatch):
    expected = Recipe.load("picture-postcard").apply(picture())
    load(CLEAN, "sharpen.toml")
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("LABEDIT_RECIPES", str(tmp_path))
    assert np.array_equal(Recipe.load("picture-postcard").apply(picture()), expected)


def test_a_path_in_a_parameter_keeps_its_meaning(load, tmp_path, monkeypatch):
    (tmp_path / "looks").mkdir()
    monkeypatch.chdir(tmp_path)
    for name in ("m.png", "looks/m.png"):
        Image.new("L", (4, 3)).save(name)
    recipe = load(
        '[params]\nm = "m.png"\nk = 1\n' + step(*BLUR[:2], 'radius = "$k"', 'mask = { file = "$m" }'),
        "looks/r.toml",
    )
    recipe.save("copy.toml")
    for same in (recipe, recipe.with_params(k=2), Recipe.load("copy.toml")):
        assert same.bound_steps[1].mask.file == tmp_path / "looks/m.png"
    assert Recipe.load("looks/r.toml", m="m.png").bound_steps[1].mask.file == tmp_path / "m.png"


def nested_groups(depth):
    headers = ["[[" + ".".join(["step"] * level) + "]]" for level in range(1, depth + 1)]
    return '\nop = "group"\n'.join(headers) + '\nop = "negate"\nchannels = "a"\n'


def chain_of_uses(depth):
    for level in range(depth):
        inner = f'op = "use"\nrecipe = "{level - 1}.toml"' if level else 'op = "negate"\nchannels = "a"'
        Path(f"{level}.toml").write_text(
            f'[params]\nk = 1\n[[step]]\n{inner}\nmask = {{ channel = "L", weight = "$k" }}'
        )
    return f'[[step]]\nop = "use"\nrecipe = "{depth - 1}.toml"'


@pytest.mark.parametrize(
    ("text", "limit"),
    [
        (nested_groups, 32),
        (chain_of_uses, 16),
        (lambda count: '[[step]]\nop = "use"\nrecipe = "flip-a"\n' * count, 200),
        (
            lambda count: (
                '[[step]]\nop = "group"\n' + '[[step.step]]\nop = "negate"\nchannels = "a"\n' * (count - 1)
            ),
            1000,
        ),
    ],
    ids=["nesting", "depth of uses", "uses", "steps"],
)
def test_the_limits_are_exactly_as_stated(text, limit, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("look.toml").write_text(text(limit))
    assert Recipe.load("look.toml").apply(np.zeros((2, 2, 3), np.uint8)).max() == 0
    Path("look.toml").write_text(text(limit + 1))
    with pytest.raises(RecipeError, match=str(limit)):
        Recipe.load("look.toml")
