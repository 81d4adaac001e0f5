"""A few hundred random gestures, with reloads and restarts among them, lose nothing and can all be undone."""

import random

import pytest
from PIL import Image

from labedit import Recipe

pytestmark = pytest.mark.slow

GESTURES = 200
START = """# About the whole recipe
format = 1

# Above the curve
[[step]]
op = "curve"
channels = "L" # beside its channels
points = [
    [0, 0], # inside its points
    [50, 55],
    [100, 100],
]

# Above the group, with a blank line

[[step]]
op = "group"
opacity = 0.9 # beside its opacity

# Inside the group
[[step.step]]
op = "saturate"
gain = 1.2 # beside its gain
"""
OPS = ["blur", "sharpen", "negate", "curve", "stretch", "group", "exposure", "gradient-map"]


def comments(text):
    return [line.partition("#")[2].strip() for line in text.splitlines() if "#" in line]


class Monkey:
    """Each public method is a gesture. None removes a step that has a comment, or needs a model."""

    def __init__(self, editor, chance):
        self._editor, self._page, self._chance = editor, editor.page, chance

    def _one_of(self, selector):
        found = self._page.locator(f"{selector} >> visible=true")
        return found.nth(self._chance.randrange(count)) if (count := found.count()) else None

    def _click(self, selector):
        if element := self._one_of(selector):
            element.dispatch_event("click")

    def _place(self, element):
        return self._editor.at(element, self._chance.uniform(0.1, 0.9), self._chance.uniform(0.1, 0.9))

    def _drag(self, selector):
        if element := self._one_of(selector):
            self._editor.drag(self._place(element), self._place(element))

    def add_step(self):
        self._page.locator("#add").select_option(self._chance.choice(OPS))

    def open_step(self):
        self._click("#steps .name")

    def move_step(self):
        self._click("#steps [aria-label^=Move]:enabled")

    def switch_step(self):
        self._click("#steps [aria-label$='is on']")

    def remove_step(self):
        self._click("#steps :is([aria-label='Remove blur'], [aria-label='Remove negate'])")

    def drag_slider(self):
        self._drag("#panel [type=range]:enabled")

    def drag_steps_slider(self):
        self._drag("#steps [type=range]:enabled")

    def drag_curve(self):
        self._drag("#steps .curve > svg")

    def paint_or_crop(self):
        self._editor.press(self._chance.choice(["Dodge", "Burn", "Crop"]))
        self._editor.settle()
        self._drag("#frame")
        self._page.keyboard.press("Escape")

    def undo(self):
        self._page.keyboard.press("Control+z")

    def redo(self):
        self._page.keyboard.press("Control+y")

    def change_photo(self):
        self._click("#filmstrip button")

    def change_a_step_and_at_once_the_photo(self):
        self.switch_step()
        self.change_photo()


def test_random_gestures_keep_each_edit_valid_and_commented_and_undo_to_the_start(edit, tmp_path):
    (folder := tmp_path / "shoot").mkdir()
    files = {name: folder / f"{name}.labedit.toml" for name in ("cat.jpg", "coffee.jpg")}
    for name, file in files.items():
        Image.open(f"sample_images/{name}").resize((240, 160)).save(folder / name)
        file.write_text(f"# Of {name}\n{START}")
    editor, chance = edit(folder), random.Random(26)
    monkey, texts = Monkey(editor, chance), set()
    editor.settle()
    gestures = [getattr(monkey, name) for name in vars(Monkey) if name[0] != "_"]
    for number in range(1, GESTURES + 1):
        chance.choice(gestures)()
        editor.settle()
        photo, text = editor.page.locator("#name").inner_text(), editor.text
        assert files[photo].read_text() == text
        for name, file in files.items():
            Recipe.load(file)
            written = comments(file.read_text())
            assert [each for each in [f"Of {name}", *comments(START)] if each not in "\n".join(written)] == []
        texts.add(text)
        if number % 20 == 0:
            editor.page.reload() if number % 60 else editor.restart()
            editor.open(photo)
            assert editor.text == text
    assert len(texts) > GESTURES / 3
    for name, file in files.items():
        editor.open(name)
        while editor.page.locator("#undo").is_enabled():
            editor.page.keyboard.press("Control+z")
        editor.settle()
        assert editor.text == file.read_text() == f"# Of {name}\n{START}"
