"""Every parameter has a control, and no use of a control leaves a fault or loses a comment."""

import json
import random
import re
import shutil
import tomllib
from pathlib import Path

import numpy as np
import pytest

from labedit import Recipe, convert
from labedit.editing.blocks import follow_step
from labedit.editing.changes import make_change
from labedit.editing.controls import flatten
from labedit.editing.drafts import Draft
from labedit.editing.initial_values import new_masks, new_step
from labedit.library import SHIPPED_FOLDER, recipes_in
from labedit.masks.base import Mask
from labedit.steps.registry import known_steps

STEPS = {op: kind for op, kind in known_steps().items() if kind.__module__.startswith("labedit.")}
FILES = {"picture": "ramp.png", "preset": "lift.cube", "recipe": "canyon", "frame": "1.png"}
FIRST = ["step", 0]


class Panel:
    """A recipe's text with one step opened, changed as the page changes it."""

    def __init__(self, text="format = 1\n", folder=Path(), opened=FIRST):
        self.folder, self.outline = folder, make_change(Draft(text, folder), [], opened)

    @property
    def text(self):
        return self.outline["text"]

    @property
    def steps(self):
        return tomllib.loads(self.text).get("step", [])

    @property
    def controls(self):
        own = [each for step in self.outline["steps"] for each in step["controls"] or ()]
        return list(flatten([*self.outline["adjustments"], *self.outline["settings"], *own]))

    def control(self, label):
        return [each for each in self.controls if each.get("label") == label][-1]

    def send(self, edits):
        chosen = re.sub(r'\{"choose": "(\w+)"\}', lambda found: f'"{FILES[found[1]]}"', json.dumps(edits))
        self.outline = make_change(Draft(self.text, self.folder), json.loads(chosen), self.outline["opened"])
        return self.outline.get("refusal", {}).get("message")

    def add(self, table):
        return self.send([{"do": "insert", "path": [], "value": table, "opens": True}])

    def set(self, label, **given):
        return self.send(setting(self.control(label), **given))

    def choose(self, label, option, **changes):
        (edits,) = (each["edits"] for each in self.control(label)["options"] if each["label"] == option)
        return self.send([each | changes for each in edits])


def setting(control, **given):
    return [*control.get("seed", []), {"do": "set", "path": control["path"], **given}]


def comments(text):
    return sorted(re.findall("#(?![0-9a-f]{6}| switched off).*", text))


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("files")
    for name in ("ramp.png", "lift.cube"):
        shutil.copy(f"tests/promises/format1/{name}", folder)
    return folder


def kinds_of_control(panel, path):
    found = [*panel.controls, *(each["without"] for each in panel.controls if "without" in each)]
    return {each["path"][-1]: each["kind"] for each in found if each["path"][:-1] == path}


@pytest.mark.parametrize("op", STEPS)
def test_every_parameter_of_every_step_has_a_control(op, folder):
    panel = Panel(folder=folder)
    assert panel.add(new_step(STEPS[op])) is None
    kinds = kinds_of_control(panel, FIRST)
    elsewhere = {"group": {"step"}, "use": {"set"}}  # the list of steps, and the used recipe's own controls
    assert set(STEPS[op].params) - set(kinds) == elsewhere.get(op, set())
    typed = {"stack": {"start", "end"}, "preset": {"preset"}}  # times, and a name
    assert {key for key in kinds if kinds[key] == "text"} == typed.get(op, set())


@pytest.mark.parametrize("op", STEPS)
def test_every_list_can_be_added_to_without_typing(op, folder):
    (panel := Panel(folder=folder)).add(new_step(STEPS[op]) | ({"only": ["1", "2"]} if op == "stack" else {}))
    for control in panel.controls:
        if control["kind"] == "group" and len(control["options"]) == 1:
            assert panel.send(control["options"][0]["edits"]) is None
    assert [each for each in panel.controls if each["kind"] == "text" and len(each["path"]) > 3] == []


def test_every_parameter_of_every_mask_has_a_control(folder):
    masks = [mask for _, mask in new_masks() if isinstance(mask, dict)]
    masks += [{"all": ["sky"]}, {"any": ["sky"]}, {"not": "sky"}, {"name": "sky"}, {"strokes": []}]
    own = {key for key, kind in Mask.kinds.items() if kind.__module__.startswith("labedit.")}
    assert own <= {next(iter(mask)) for mask in masks}
    for mask in masks:
        panel = Panel(folder=folder)
        assert panel.add({"op": "sharpen", "mask": mask}) is None
        kinds = kinds_of_control(panel, [*FIRST, "mask"])
        assert set(Mask.kinds[next(iter(mask))].params) - set(kinds) <= {"strokes"}  # which the brush adds
        assert "text" not in kinds.values()


def random_use(control, chance):
    """Return the edits of one way to work a control, as the page would send them."""
    path, kind = control["path"], control["kind"]
    place = lambda: [chance.choice([0, 0.5, 1, round(chance.random(), 3)]) for _ in "xy"]  # noqa: E731
    uses = [control[key] for key in ("reset", "toggle", "swap") if control.get(key)]
    for key in ("options", "things", "masks"):
        if options := control.get(key):
            edits = chance.choice(options)["edits"]
            uses += [
                [each | {"by": chance.choice(["or", "not"])} for each in edits] if key == "masks" else edits
            ] * 2
    values = []
    if kind == "slider":
        low, high = control["min"], control["max"]
        number = chance.choice(
            [low, high, round(chance.uniform(low, high) / control["step"]) * control["step"]]
        )
        values = [f"{number:g}%" if control["unit"] else round(number, 6)] * 3
    elif kind == "span":
        values = [sorted(round(chance.uniform(control["min"], control["max"]), 2) for _ in range(4))]
    elif kind == "curves":
        graph = chance.choice(control["graphs"])
        (low, _), (high, _) = graph["straight"]
        xs = sorted({low, high, *(round(chance.uniform(low, high), 2) for _ in range(chance.randrange(4)))})
        uses.append(setting(graph, value=[[x, round(chance.uniform(low, high), 2)] for x in xs]))
    elif "pointing" in control:
        uses.append(setting(control["pointing"], value=place()))
    elif "paths" not in control:
        values = {
            "flag": [not control.get("value")],
            "color": [[chance.randrange(101), chance.randrange(-90, 90), chance.randrange(-90, 90)]],
            "file": [{"choose": control.get("picks")}],
            "place": [place()],
            "line": [[place(), place()]],
            "region": [place() + place()],
            "object": [[place()]],
        }.get(kind, [])
    if kind in ("slider", "text", "color"):
        uses.append(
            setting(control, text=chance.choice(["", "20,5", "-1e9", "nan", "x", "3", "[1]", "$x", "{}"]))
        )
    uses += [setting(control, value=each) for each in values]
    return chance.choice(uses) if uses and path else []


def work_at_random(panel, chance, count):
    """Use some controls, and return how many of those uses changed the recipe."""
    changed = 0
    for _ in range(count):
        before, controls = panel.text, panel.controls
        own = [each for each in controls if each["path"][0] != "adjust"]
        edits = random_use(chance.choice(own if own and chance.random() < 0.9 else controls), chance)
        refusal = panel.send(edits)
        story = f"{edits} on\n{before}"
        Recipe.from_toml(panel.text, panel.folder)
        assert panel.outline["fault"] is None, story
        assert not refusal or panel.text == before, story
        if not (edits and edits[-1]["path"][0] == "adjust"):  # whose steps come and go with their headings
            assert comments(panel.text) == comments(before), story
        changed += panel.text != before
    return changed


def with_comments(text):
    """Spread the lists that end lines over several, and put a comment on every line that can take one."""
    text = re.sub(
        r"(?m)^(\w+ = \[)(\[.*\])\]$",
        lambda found: f"{found[1]}\n{found[2].replace('], ', '],' + chr(10))},\n]",
        text,
    )
    lines = text.split("\n")
    return "\n".join(
        f"{line} # note {n}" if line and "#" not in line else line for n, line in enumerate(lines)
    )


@pytest.mark.slow
@pytest.mark.parametrize("op", STEPS)
def test_no_control_of_a_step_leaves_a_fault_or_loses_a_comment(op, folder):
    panel, chance = Panel(folder=folder), random.Random(op)
    panel.add(new_step(STEPS[op]))
    changed = work_at_random(panel, chance, 12)
    assert changed + work_at_random(Panel(with_comments(panel.text), folder), chance, 18) >= 8


@pytest.mark.slow
@pytest.mark.parametrize("name", recipes_in(SHIPPED_FOLDER))
def test_no_control_of_a_shipped_recipe_leaves_a_fault_or_loses_a_comment(name, folder):
    text, chance = recipes_in(SHIPPED_FOLDER)[name].read_text(), random.Random(name)
    rows = Panel(text, folder).outline["steps"]
    panels = [Panel(text, folder, row["path"]) for row in chance.choices(rows, k=2)]
    assert sum(work_at_random(panel, chance, 8) for panel in panels) >= 3


def test_a_slider_stops_where_it_would_leave_a_fault():
    panel = Panel('[[step]]\nop = "sharpen"\nmask = { radial = [0.5, 0.5], outer = 0.4 }\n')
    assert panel.set("Inner", value=1.5) is None
    assert panel.steps[0]["mask"]["inner"] == 0.39
    assert panel.set("Inner", value=1.5) == "Inner: must be less than outer, which is 0.4."


def test_keys_that_depend_on_another_come_and_go_with_it():
    panel = Panel('[[step]]\nop = "stretch"\nchannels = "L"\nmask = { channel = "L" }\n')
    panel.set("Pivot", value=40)
    assert (panel.steps[0]["gain"], panel.steps[0]["pivot"]) == (1, 40)
    assert panel.outline["notice"] == "Gain was set to suit this."
    assert (panel.control("Pivot")["min"], panel.control("Pivot")["max"]) == (0, 100)
    panel.set("Edges", value=5)
    assert panel.steps[0]["mask"] == {"channel": "L", "edges": 5, "blur": 2}
    panel.send(panel.control("Blur")["reset"])
    assert panel.steps[0]["mask"] == {"channel": "L"}
    panel = Panel(
        '[[step]]\nop = "mix"\nchannels = "ab"\nmatrix = [[0, 1], [1, 0]]\noffset = [1, 2]\nrotate = 5\n'
    )
    panel.choose("Channels", "Lab")
    assert panel.steps == [{"op": "mix", "channels": "Lab"}]


def test_mending_is_never_dropped_to_suit_another_method():
    panel = Panel(text := '[[step]]\nop = "stack"\ntake = [{ frame = 1, mask = "sky" }]\n')
    assert panel.choose("Method", "median").startswith("Take: works only with the consensus method")
    assert panel.text == text


def test_a_faulty_recipe_can_be_put_right_one_control_at_a_time():
    panel = Panel('[[step]]\nop = "sharpen"\namount = -1\nlight = -1\n')
    panel.set("Amount", value=1)
    panel.set("Light", value=1)
    assert panel.outline["fault"] is None


def test_masks_are_joined_by_and_or_and_not():
    panel = Panel('[[step]]\nop = "sharpen"\nmask = "shadows"\n')
    panel.choose("Mask", "Highlights", by="or")
    panel.choose("Mask", "Neutrals", by="or")
    panel.choose("Mask", "Midtones", by="not")
    assert panel.steps[0]["mask"] == [{"any": ["shadows", "highlights", "neutrals"]}, "not midtones"]
    panel.choose("Joined by", "and")
    assert panel.steps[0]["mask"] == [["shadows", "highlights", "neutrals"], "not midtones"]


POINTS = """\
[[step]]
op = "curve"
channels = "L"
points = [
    [0, 0],  # black
    # the face
    [50, 60],
    [100, 100],  # white
]
color = 1  # as with more light
"""


def test_comments_stay_beside_the_points_of_a_curve():
    panel, path = Panel(POINTS), [*FIRST, "points"]
    panel.send([{"do": "set", "path": path, "value": [[0, 0], [50, 65], [100, 100]]}])
    assert panel.text == POINTS.replace("60", "65")
    panel.send([{"do": "set", "path": path, "value": [[0, 0], [50, 65], [70, 80], [100, 100]]}])
    assert panel.text == POINTS.replace("60],", "65],\n    [70, 80],")
    panel.send([{"do": "set", "path": path, "value": [[50, 65], [70, 80]]}])
    panel.send(panel.control("Color")["reset"])
    assert comments(panel.text) == comments(POINTS)
    assert panel.text.endswith("]\n# as with more light\n")


def test_a_comment_between_blank_lines_stays_with_what_follows():
    one, two, three = (f'[[step]]\nop = "{op}"\n' for op in ("sharpen", "grain", "exposure"))
    text = f"{one}\n# Finish\n\n{two}\n{three}\n# The end\n"
    for edit, expected in [
        ({"do": "remove", "path": FIRST}, f"# Finish\n\n{two}\n{three}\n# The end\n"),
        ({"do": "move", "path": FIRST, "at": 2}, f"# Finish\n\n{two}\n{three}\n{one}\n# The end\n"),
        ({"do": "remove", "path": ["step", 1]}, f"{one}\n# Finish\n\n{three}\n# The end\n"),
        ({"do": "remove", "path": ["step", 2]}, f"{one}\n# Finish\n\n{two}\n# The end\n"),
    ]:
        (panel := Panel(text)).send([edit])
        assert panel.text == expected


@pytest.mark.parametrize(
    ("old", "new", "opened", "expected"),
    [
        ("abc", "bca", 0, 2),
        ("abc", "bca", 1, 0),
        ("abc", "ac", 1, None),
        ("abc", "axc", 1, 1),
        ("ab", "xab", 1, 2),
    ],
)
def test_a_step_is_found_again_in_another_text(old, new, opened, expected):
    texts = ("".join(f'[[step]]\nop = "{op}"\n' for op in each) for each in (old, new))
    assert follow_step(*texts, ["step", opened]) == (None if expected is None else ["step", expected])


def test_the_sliders_read_back_what_was_set_and_leave_nothing_once_reset():
    panel, chance = Panel(), random.Random(1)
    sliders = chance.sample(panel.outline["adjustments"], 8)
    wanted = dict.fromkeys((each["label"] for each in sliders), 0)
    for slider in sliders * 3:
        steps = round(chance.uniform(slider["min"], slider["max"]) / slider["step"])
        wanted[slider["label"]] = round(steps * slider["step"], 2)
        panel.set(slider["label"], value=wanted[slider["label"]])
        assert {each["label"]: each["value"] for each in panel.outline["adjustments"]} == wanted
    ops = ["balance", "exposure", "curve", "shadows-highlights", "saturate", "sharpen"]
    assert [step["op"] for step in panel.steps] == ops
    for slider in sliders:
        panel.send(panel.control(slider["label"])["reset"])
    assert panel.text == "format = 1\n"


def test_a_sliders_step_that_was_changed_by_hand_is_kept():
    panel = Panel()
    panel.set("Contrast", value=40)
    panel.set("Colour", value=40)
    panel = Panel(panel.text.replace("[75, 80]", "[75, 90]") + 'mask = "sky"\n', opened=None)
    panel.set("Contrast", value=8)
    panel.send(panel.control("Colour")["reset"])
    assert [step["points"][2] for step in panel.steps[:2]] == [[75, 90], [75, 76]]
    assert panel.steps[2] == {"op": "saturate", "gain": 1, "mask": "sky"}


@pytest.mark.parametrize(
    ("label", "color", "channel"),
    [
        ("Warmth", [50, 0, 0], 2),
        ("Tint", [50, 0, 0], 1),
        ("Exposure", [50, 0, 0], 0),
        ("Contrast", [75, 0, 0], 0),
        ("Shadows", [20, 0, 0], 0),
        ("Highlights", [80, 0, 0], 0),
        ("Colour", [50, 15, 0], 1),
    ],
)
def test_each_slider_lowers_and_raises_what_it_names(label, color, channel):
    pixels, changes = np.tile(convert(color, "lab", "srgb"), (8, 8, 1)).astype(np.float32), []
    for end in ("min", "max"):
        (panel := Panel()).set(label, value=panel.control(label)[end])
        result = convert(Recipe.from_toml(panel.text).apply(pixels), "srgb", "lab")
        changes.append(result[4, 4, channel] - color[channel])
    assert changes[0] < -4 and changes[1] > 4
