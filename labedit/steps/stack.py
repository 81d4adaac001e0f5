import os
import re
from dataclasses import replace
from numbers import Integral
from pathlib import Path
from typing import Any, TypeVar

from labedit.engine.render import render
from labedit.engine.scene import Need, Scene
from labedit.engine.tile import Stage, Tile
from labedit.errors import RecipeError
from labedit.masks.base import MaskParam
from labedit.params.declaration import Declared, Param
from labedit.params.files import ANY_FILE
from labedit.params.kinds import Choice, Flag, Several, Table, read_number
from labedit.photo.photo import Photo
from labedit.steps.base import Step
from labedit.steps.use import recipe_class

_Stacked = TypeVar("_Stacked", bound=Photo)

METHODS = {
    "consensus": "Removes people and traffic, even where they stood in most of the frames.",
    "median": "Removes people where each spot is clear in most of the frames.",
    "mean": "Averages, which lowers noise and smooths water and clouds.",
    "clipped-mean": "Averages, but leaves out planes and satellites.",
    "lighten": "Keeps the lightest of each pixel, for trails of stars or lights.",
    "darken": "Keeps the darkest of each pixel, for birds against the sky.",
    "variance": "Makes a grey map of what moved.",
    "fusion": "Merges exposure brackets, keeping both shadows and highlights.",
    "doubt": "Makes a map that is white where consensus is unsure.",
}


class _FrameName(Param[str | os.PathLike[str] | int | float, Path | str | int | float]):
    """A frame's path, its bare file name, its number, or its time in a clip, which is held as a float."""

    expects = 'a frame\'s file name, its number counting from 1, or a time in a clip such as "0:12.5"'
    schema = {"anyOf": [{"type": "string"}, {"type": "number", "minimum": 0}]}
    picks = "frame"

    def adopt(self, value: Any) -> Any:
        is_bare = isinstance(value, str) and Path(value).name == value
        return value if is_bare else ANY_FILE.adopt(value)

    def parse(self, value: Any) -> Any:
        if isinstance(value, str) and value.isdecimal():
            value = int(value)
        if isinstance(value, float | str) and (seconds := _parse_seconds(value)) is not None:
            return seconds
        is_number = isinstance(value, Integral) and not isinstance(value, bool) and int(value) >= 1
        if not is_number and not (isinstance(value, str | Path) and value):
            raise self.wrong(value)
        return value


class _FileName(Param[str, str]):
    expects = "a file's name, without its folder"
    schema = {"type": "string"}
    picks = "picture"

    def parse(self, value: Any) -> str:
        if not (isinstance(value, str) and value.strip(".") and Path(value).name == value):
            raise self.wrong(value)
        return value


class _Count(Param[int | str, int]):
    expects = "a whole number of frames, from 2 to 1000"
    schema = {"type": "integer", "minimum": 2, "maximum": 1000}

    def parse(self, value: Any) -> int:
        number = read_number(value)
        if number is None or number % 1 or not 2 <= number <= 1000:
            raise self.wrong(value)
        return int(number)


class _Time(Param[float | str, float]):
    """A time in a clip, held as seconds."""

    expects = 'seconds, or a time such as "1:05.5"'
    schema = {"anyOf": [{"type": "number", "minimum": 0}, {"type": "string"}]}

    def parse(self, value: Any) -> float:
        if (seconds := _parse_seconds(value)) is None:
            raise self.wrong(value)
        return seconds


def _parse_seconds(value: Any) -> float | None:
    text = f"{value:f}" if isinstance(value, float) else str(value).strip()
    if not re.fullmatch(r"(\d{1,9}(:[0-5]?\d){0,2})?(\.\d+)?s?", text, re.ASCII) or text in ("", "s"):
        return None
    return sum(float(part) * 60**n for n, part in enumerate(reversed(text.removesuffix("s").split(":"))))


class Take(Declared):
    """a table of a frame and a mask"""

    frame: _FrameName = _FrameName("The frame, or a time in a clip")
    mask: MaskParam = MaskParam("The region, as that frame was shot")


class Stack(Step, op="stack"):
    """Combine all the inputs, as frames of one scene, into one picture.

    It must be a recipe's first step. One video clip may stand for the frames.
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
    crop: Flag = Flag(
        "Crop off the edges that too few frames show, rather than keep the reference's view", True
    )
    reference: _FrameName = _FrameName(
        "The frame that gives the view, exposure and metadata; a typical one near the middle if absent", None
    )
    take: Several[Take] = Several(
        "Regions that consensus must take from a given frame, to keep a friend", None, of=Table(Take), least=1
    )
    count: _Count = _Count("How many frames to take from a clip; 20 if absent", None)
    start: _Time = _Time("Where in a clip to begin", None)
    end: _Time = _Time("Where in a clip to stop", None)

    fill: Flag = Flag("Heal whatever no frame shows clear, rather than keep someone whole", False)
    remove: MaskParam = MaskParam(
        "What `fill` heals besides, such as someone who never moved; the people that a model finds if absent",
        None,
    )
    models: Flag = Flag(
        "With false, `fill` does not look for people, even if the model is on the machine", True
    )
    only: Several[str] = Several(
        "The file names of the frames to use, of those that are given; all if absent",
        None,
        of=_FileName(""),
        least=2,
    )

    def check(self) -> None:
        if self.remove and not self.fill:
            raise RecipeError("remove: only says where to fill; give fill = true too")
        if self.fill and not self.is_consensus:
            raise RecipeError(f"fill: works only with the consensus method, not {self.method}; remove one")
        if self.end is not None and self.end <= (self.start or 0):
            raise RecipeError(f"end: must be later than the start, at {self.start or 0:g} seconds")
        if self.take and not self.is_consensus:
            raise RecipeError(f"take: works only with the consensus method, not {self.method}; remove one")

    def add_to(self, scene: Scene) -> None:
        """Add no stage: the scene's photo is this step's result already."""
        scene.needs.add(Need.FRAMES)

    @property
    def is_consensus(self) -> bool:
        return self.method in ("consensus", "doubt")

    @property
    def matches(self) -> bool:
        return self.match and self.method != "fusion"  # brackets differ on purpose

    @property
    def compares(self) -> bool:
        """Whether the frames are compared, which needs small copies of them."""
        return self.align or self.match or self.is_consensus

    @property
    def blends(self) -> bool:
        """Whether any of the reference frame is to show through."""
        return self.opacity < 1 or self.mask is not None or self.keep != "all"

    def blend_over(self, reference: Photo, stacked: _Stacked) -> _Stacked:
        """Blend the stack over the reference frame, by this step's opacity and mask."""

        class Overlay(Step):
            def effect(self, scene: Scene) -> Stage:
                return lambda tile: tile.with_planes("lab", Tile(stacked, tile.rows, tile.columns).planes())

        scene = Scene(reference)
        Overlay(opacity=self.opacity, mask=self.mask, keep=self.keep).add_to(scene)
        result = render(scene, stacked.profile, stacked.pixels.dtype)
        return replace(stacked, pixels=result.pixels, profile=result.profile)

    blended = blend_over  # its earlier name

    def combine(self, frames: Any) -> Photo:
        """Stack `frames` into one picture: the same as `Recipe([step]).apply(frames)`."""
        return recipe_class()([self]).apply(frames)
