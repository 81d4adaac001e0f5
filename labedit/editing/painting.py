"""The tools that paint: a brush and a polygon on a step's mask, dodging, burning and healing."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np

from labedit.color.cie import Array
from labedit.editing.blocks import comment_above
from labedit.editing.controls import is_on
from labedit.editing.edits import Edit, KeyPath, set_value, step_tables, value_at
from labedit.editing.folding import FoldedText
from labedit.editing.things import is_painted
from labedit.errors import RecipeError
from labedit.masks.base import STROKES
from labedit.params.declaration import canonical, canonical_keys, parameter_name
from labedit.params.strokes import MAX_COORDINATE, MIN_COORDINATE, Stroke

Tone = Literal["dodge", "burn"]
Change = tuple[list[Edit], KeyPath | None]  # and the step that they change

_TONE_CURVES = {"dodge": [[0, 0], [45, 63], [100, 100]], "burn": [[0, 0], [55, 37], [100, 100]]}
_SOFT_TOLERANCE = 0.04  # of the width of a brush's soft edge: a path that strays so far looks the same


@dataclass(frozen=True)
class Brush:
    radius: float  # as a share of the photo's longer side
    hardness: float = Stroke.params["hardness"].default
    flow: float = 1
    erase: bool = False

    def stroke(self, samples: Sequence[Sequence[float]], size: Sequence[int], pixel: float) -> dict[str, Any]:
        """Return the table of a stroke through a pointer's samples, each a place and perhaps a pressure.

        `size` is the photo's, and `pixel` is how many of its pixels one on the screen spans.
        """
        radius = self.radius * max(size)
        points = np.array([[*each, 1][:3] for each in samples], float)
        tolerance = max(pixel, _SOFT_TOLERANCE * radius * (1 - self.hardness))
        points = points[thin(points * (*size, radius), tolerance)]
        places, pressures = round_places(points[:, :2], size), points[:, 2].clip(0, 1).round(2).tolist()
        if min(pressures) < 1:
            places = [[*place, pressure] for place, pressure in zip(places, pressures, strict=True)]
        settings = {"hardness": round(self.hardness, 2), "flow": round(self.flow, 2), "erase": self.erase}
        unusual = {key: value for key, value in settings.items() if value != Stroke.params[key].default}
        return {"radius": f"{100 * self.radius:.3g}%", **unusual, "points": places}


def thin(points: Array, tolerance: float) -> list[int]:
    """Return the indexes of few points whose path stays within `tolerance` of all, by Douglas and Peucker's method."""
    last = len(points) - 1
    kept, pending = {0, last}, [(0, last)]
    while pending:
        start, end = pending.pop()
        offsets, chord = points[start : end + 1] - points[start], points[end] - points[start]
        along = (offsets @ chord / max(chord @ chord, 1e-12)).clip(0, 1)
        distances = np.linalg.norm(offsets - along[:, None] * chord, axis=1)
        if distances.max() > tolerance:
            kept.add(furthest := start + int(distances.argmax()))
            pending += [(start, furthest), (furthest, end)]
    is_dab = len(kept) == 2 and np.linalg.norm(points[last] - points[0]) <= tolerance
    return [0] if is_dab else sorted(kept)


def round_places(places: Any, size: Sequence[int]) -> Any:
    """Round places to the fewest decimals that tell a photo's pixels apart."""
    decimals = max(math.ceil(math.log10(max(size))), 3)
    return (np.clip(places, MIN_COORDINATE, MAX_COORDINATE).round(decimals) + 0.0).tolist()


class Painter:
    """Gives the edits that put a stroke or a polygon into a recipe's text."""

    def __init__(self, folded: FoldedText) -> None:
        self._folded = folded
        self._steps = step_tables(folded.table)

    def brush(self, step: KeyPath | None, stroke: dict[str, Any]) -> Change:
        """Add a stroke to a step's mask, so that the step acts there; or, if it erases, does not."""
        path, mask = self._mask_of(step)
        table: dict[str, Any]
        if not mask:
            table = {"name": "everywhere"} if stroke.get("erase") else {}
        elif isinstance(mask, str) and not parameter_name(mask):
            table = {"not": mask[4:]} if mask.lower().startswith("not ") else {"name": mask}
        elif not isinstance(mask, Mapping) or any(
            parameter_name(value_at(mask, [key])) for key in (STROKES, "invert")
        ):
            table = {"all": mask if isinstance(mask, list) else [mask]}
        else:
            table = canonical_keys(mask)
            if canonical(table.get("invert")) == "true":  # strokes are painted before it is inverted
                rest = {key: value for key, value in stroke.items() if key != "erase"}
                stroke = rest if stroke.get("erase") else rest | {"erase": True}
            return [set_value([*path, STROKES], self._folded.appended(table.get(STROKES), stroke))], step
        return [set_value(path, table | {STROKES: self._folded.appended(None, stroke)})], step

    def polygon(self, step: KeyPath | None, corners: list[list[float]], erases: bool) -> Change:
        """Add a polygon to a step's mask, or take it away."""
        path, mask = self._mask_of(step)
        new: dict[str, Any] = {"polygon": corners} | ({"invert": True} if erases else {})
        if not mask:
            return [set_value(path, new)], step
        if erases:
            return [set_value(path, [*(mask if isinstance(mask, list) else [mask]), new])], step
        is_union = isinstance(mask, Mapping) and [*mask] == ["any"] and isinstance(mask["any"], list)
        return [set_value(path, {"any": [*(mask["any"] if is_union else [mask]), new]})], step

    def tone(self, tone: Tone, stroke: dict[str, Any]) -> Change:
        """Add a stroke to the last curve that is headed "Dodge", or "Burn"; or else to a new one, at the end."""
        for index in reversed(range(len(self._steps))):
            path: KeyPath = ["step", index]
            if canonical(comment_above(self._folded.text, path)) == tone and is_on(self._steps[index]):
                return self.brush(path, stroke)
        step = {"op": "curve", "channels": "L", "points": _TONE_CURVES[tone]}
        return self._insert(len(self._steps), step, stroke, tone.capitalize())

    def heal(self, stroke: dict[str, Any], source: list[float] | None) -> Change:
        """Add a stroke to the last step that heals, or to a new one after that. One with a source has its own.

        Healing starts the recipe, so that no change to a later step makes it start again.
        """
        index = self._after_healing()
        if index and canonical((last := self._steps[index - 1])["op"]) == "heal":
            is_plain = last.keys() == {"op", "mask"} and is_painted(last["mask"])
            if stroke.get("erase") or (is_plain and not source):
                return self.brush(["step", index - 1], stroke)
        return self._insert(index, {"op": "heal"} | ({"source": source} if source else {}), stroke)

    def heal_object(self, place: list[float]) -> Change:
        """Add a step that heals the whole thing at a place."""
        index, step = self._after_healing(), {"op": "heal", "mask": {"object": [place]}}
        return [Edit(do="insert", path=[], at=index, value=step)], ["step", index]

    def _after_healing(self) -> int:
        ops = [canonical(step.get("op")) for step in self._steps]
        return max((number for number, op in enumerate(ops, 1) if op in ("stack", "heal")), default=0)

    def _insert(self, index: int, step: dict[str, Any], stroke: dict[str, Any], comment: str = "") -> Change:
        if stroke.get("erase"):
            return [], None
        step = step | {"mask": {STROKES: self._folded.appended(None, stroke)}}
        return [Edit(do="insert", path=[], at=index, value=step, comment=comment)], ["step", index]

    def _mask_of(self, step: KeyPath | None) -> tuple[KeyPath, Any]:
        table: Mapping[str, Any] = self._folded.table
        for index in map(int, (step or ())[1::2]):
            steps = step_tables(table)
            table = steps[index] if index < len(steps) else {}
        if not step or canonical(table.get("op", "stack")) == "stack":
            raise RecipeError("no step is open to take a mask; add one, or click its name")
        return [*step, "mask"], table.get("mask")
