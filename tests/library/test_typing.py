"""What a type checker sees."""

import re
import subprocess
import sys

import pytest

from tests.reference import SAMPLES

PROGRAM = """
from typing import assert_type
import numpy as np
from PIL import Image
import labedit
from labedit.masks import Channel
from labedit.steps import Blur, Curve, Recolor, Stretch, Use

recipe = labedit.Recipe([
    Blur("ab", radius=2, opacity="50%", mask="skin"),
    Blur(["a", "b"], "$radius", mask=np.ones((2, 2))),
    Curve("L", [(0, 0), (100, 90)], mask=Channel("a", [0, 10], invert=True)),
    Stretch("ab", gain=[1.2, 1.4], region={"radial": [0.5, 0.5]}),
    Recolor(from_="red", to=(50, 0, -40)),
    Use(labedit.Recipe.load("canyon")),
])
assert_type(recipe.apply("in.jpg"), labedit.Photo)
assert_type(recipe.apply([labedit.open("in.jpg")] * 2), labedit.Photo)
assert_type(recipe.apply(Image.new("RGB", (1, 1)), depth=8), Image.Image)
assert_type(labedit.diff("a.jpg", "b.jpg").mean, float)
recipe.apply(np.zeros((2, 2), np.uint8)).reshape(-1)

Blur("ab", radus="two")  # wrong
Blur("ab", radius=[2])  # wrong
Blur("ab", 2, 3, 0.5)  # wrong
recipe.apply(42).sav("x")  # wrong
recipe.apply("in.jpg").sav("x")  # wrong
recipe.apply("in.jpg", deep=16)  # wrong
recipe.steps = ()  # wrong
labedit.inspct("in.jpg")  # wrong
"""


@pytest.mark.slow
def test_mypy_passes_what_is_right_and_rejects_what_is_wrong():
    pytest.importorskip("mypy")
    command = [sys.executable, "-m", "mypy", "--config-file=", "--follow-imports=silent", "-c", PROGRAM]
    said = subprocess.run(command, capture_output=True, text=True, cwd=SAMPLES.parent).stdout
    wrong = {number for number, line in enumerate(PROGRAM.split("\n"), 1) if line.endswith("# wrong")}
    assert set(map(int, re.findall(r":(\d+): error", said))) == wrong, said
