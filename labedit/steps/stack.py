from collections.abc import Mapping
from dataclasses import replace
from numbers import Integral
from pathlib import Path
from typing import Any, NamedTuple

from labedit.engine.render import render
from labedit.engine.scene import Scene
from labedit.engine.tile import Stage, Tile
from labedit.errors import RecipeError, located, unknown
from labedit.files.photo import Photo
from labedit.masks.base import Mask, MaskParam
from labedit.params.declaration import Param, canonical_keys
from labedit.params.kinds import Choice, File, Flag, Several
from labedit.steps.base import Step

METHODS = ("consensus", "median", "mean", "clipped-mean", "lighten", "darken", "variance", "fusion", "doubt")


class _FrameName(File):
    """A frame's path, its bare file name, or its number. Which frames there are is known only later."""

    def adopt(self, value: Any) -> Any:
        is_bare = isinstance(value, str) and Path(value).name == value
        return value if is_bare else super().adopt(value)

    def parse(self, value: Any) -> Any:
        if isinstance(value, str) and value.isdecimal():
            value = int(value)
        is_number = isinstance(value, Integral) and not isinstance(value, bool) and int(value) >= 1
        if not is_number and not (isinstance(value, str | Path) and value):
            raise self.wrong(value)
        return value

    def expects(self) -> str:
        return "a frame's file name, or its number counting from 1"

    def schema(self) -> dict[str, Any]:
        return {"anyOf": [{"type": "string"}, {"type": "integer", "minimum": 1}]}


class Take(NamedTuple):
    frame: Path | str | int
    mask: Mask


class _Take(Param[Take]):
    keys: Mapping[str, Param[Any]] = {"frame": _FrameName(""), "mask": MaskParam("")}

    def adopt(self, value: Any) -> Any:
        if not isinstance(value, Mapping):
            return value
        table = canonical_keys(value)
        for key in table:
            if key not in self.keys:
                raise unknown("key", key, self.keys)
        return self._each("adopt", table)

    def parse(self, value: Any) -> Take:
        if not isinstance(value, Mapping) or len(value) != len(self.keys):
            raise self.wrong(value)
        return Take(**self._each("parse", value))

    def _each(self, action: str, table: Mapping[str, Any]) -> dict[str, Any]:
        result = {}
        for key, value in table.items():
            with located(key):
                result[key] = getattr(self.keys[key], action)(value)
        return result

    def expects(self) -> str:
        return "a table of a frame and a mask"

    def schema(self) -> dict[str, Any]:
        properties = {key: param.schema() for key, param in self.keys.items()}
        return {
            "type": "object",
            "properties": properties,
            "required": list(properties),
            "additionalProperties": False,
        }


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

    method = Choice("How to combine the frames", "consensus", options=METHODS)
    align = Flag("Undo the camera's movement", True)
    match = Flag("Match each frame's exposure and white balance to the reference's", True)
    crop = Flag("Crop to the area that all frames show, rather than keep the reference's", True)
    reference = _FrameName(
        "The frame that gives the view, exposure and metadata; the middle one if absent", None
    )
    take = Several(
        "Regions that consensus must take from a given frame, to keep a friend", None, of=_Take(""), least=1
    )

    def check(self) -> None:
        if self.take and self.method not in ("consensus", "doubt"):
            raise RecipeError(f"take: works only with the consensus method, not {self.method}; remove one")

    def combine(self, frames: Any) -> Photo:
        """The one picture that `frames` make."""
        from labedit.stacking.stacker import stack_frames

        return stack_frames(self, frames).photo

    def add_to(self, scene: Scene) -> None:
        """Nothing: the scene's photo is this step's result already."""

    @property
    def matches(self) -> bool:
        return self.match and self.method != "fusion"  # brackets differ on purpose

    @property
    def blends(self) -> bool:
        """Whether any of the reference frame is to show through."""
        return self.opacity < 1 or self.mask is not None or self.keep != "all"

    def blended(self, reference: Photo, stacked: Photo) -> Photo:
        class Laid(Step):
            def effect(self, scene: Scene) -> Stage:
                return lambda tile: tile.with_planes("lab", Tile(stacked, tile.rows, tile.columns).planes())

        scene = Scene(reference)
        Laid(opacity=self.opacity, mask=self.mask, keep=self.keep).add_to(scene)
        result = render(scene, stacked.profile, stacked.pixels.dtype)
        return replace(stacked, pixels=result.pixels, profile=result.profile)
