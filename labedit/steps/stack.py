import os
from numbers import Integral
from pathlib import Path
from typing import Any

from labedit.engine.scene import Scene
from labedit.errors import RecipeError
from labedit.masks.base import MaskParam
from labedit.params.declaration import Declared, Param
from labedit.params.kinds import ANY_FILE, Choice, Flag, Several, Table
from labedit.steps.base import Step

METHODS = ("consensus", "median", "mean", "clipped-mean", "lighten", "darken", "variance", "fusion", "doubt")


class _FrameName(Param[str | os.PathLike[str] | int, Path | str | int]):
    """A frame's path, its bare file name, or its number. Which frames there are is known only later."""

    expects = "a frame's file name, or its number counting from 1"
    schema = {"anyOf": [{"type": "string"}, {"type": "integer", "minimum": 1}]}

    def adopt(self, value: Any) -> Any:
        is_bare = isinstance(value, str) and Path(value).name == value
        return value if is_bare else ANY_FILE.adopt(value)

    def parse(self, value: Any) -> Any:
        if isinstance(value, str) and value.isdecimal():
            value = int(value)
        is_number = isinstance(value, Integral) and not isinstance(value, bool) and int(value) >= 1
        if not is_number and not (isinstance(value, str | Path) and value):
            raise self.wrong(value)
        return value


class Take(Declared):
    """a table of a frame and a mask"""

    frame: _FrameName = _FrameName("The frame")
    mask: MaskParam = MaskParam("The region, as that frame was shot")


class Stack(Step, op="stack"):
    """Combine all the inputs, as frames of one scene, into one picture.

    It must be a recipe's first step.
    The consensus method leaves out whatever moves, and so does median where each spot is clear in most frames.
    mean and clipped-mean lower noise, lighten and darken keep trails, and fusion merges exposure brackets.
    variance maps what moved, and doubt maps where consensus is unsure.
    For opacity, mask and keep, the step's input is the reference frame.

        op = "stack"
        method = "consensus"
    """

    method: Choice = Choice("How to combine the frames", "consensus", options=METHODS)
    align: Flag = Flag("Undo the camera's movement", True)
    match: Flag = Flag("Match each frame's exposure and white balance to the reference's", True)
    crop: Flag = Flag("Crop to the area that all frames show, rather than keep the reference's", True)
    reference: _FrameName = _FrameName(
        "The frame that gives the view, exposure and metadata; the middle one if absent", None
    )
    take: Several[Take] = Several(
        "Regions that consensus must take from a given frame, to keep a friend", None, of=Table(Take), least=1
    )

    def check(self) -> None:
        if self.take and self.method not in ("consensus", "doubt"):
            raise RecipeError(f"take: works only with the consensus method, not {self.method}; remove one")

    def add_to(self, scene: Scene) -> None:
        """No stage: the scene's photo is this step's result already."""
        scene.needs.add("several frames")

    @property
    def matches(self) -> bool:
        return self.match and self.method != "fusion"  # brackets differ on purpose

    @property
    def blends(self) -> bool:
        """Whether any of the reference frame is to show through."""
        return self.opacity < 1 or self.mask is not None or self.keep != "all"
