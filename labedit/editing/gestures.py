"""Gestures: what a tool did on the picture, turned into one change of a recipe's text."""

from collections.abc import Mapping
from typing import Any

from labedit.editing.cropping import Cropper, Resolve
from labedit.editing.documents import apply_edits
from labedit.editing.drafts import Draft
from labedit.editing.edits import KeyPath
from labedit.editing.painting import Brush, Change, Painter, round_places
from labedit.engine.geometry import Size
from labedit.errors import RecipeError

Gesture = Mapping[str, Any]  # web/page/types.js says which keys each tool's has

_CROP_ACTIONS = ("area", "aspect", "swap_sides", "angle", "auto_level", "level", "turn", "corners", "reset")


def apply_gesture(
    draft: Draft, gesture: Gesture, size: Size, resolve: Resolve
) -> tuple[Draft, KeyPath | None]:
    """Return the draft after a gesture on a photo of this size, and the step that it changed, if any.

    A gesture that would leave the recipe wrong is refused.
    """
    folded, step = draft.folded, None
    if gesture["tool"] == "crop":
        if gesture["action"] not in _CROP_ACTIONS:
            raise RecipeError(f"the crop tool has no action {gesture['action']!r}; reload the page")
        edits = getattr(Cropper(draft.recipe.crop, size, resolve), gesture["action"])(*gesture["values"])
    else:
        edits, step = _paint(Painter(folded), gesture, size)
    return Draft(apply_edits(folded, edits), draft.folder).checked() if edits else draft, step


def _paint(painter: Painter, gesture: Gesture, size: Size) -> Change:
    tool, step = gesture["tool"], gesture.get("step")
    if tool == "polygon":
        return painter.polygon(step, round_places(gesture["points"], size), gesture.get("erase", False))
    if tool == "heal-object":
        return painter.heal_object(round_places(gesture["place"], size))
    stroke = Brush(**gesture["brush"]).stroke(gesture["points"], size, gesture["pixel"])
    if tool == "heal":
        return painter.heal(stroke, gesture.get("source") and round_places(gesture["source"], size))
    return painter.brush(step, stroke) if tool == "brush" else painter.tone(tool, stroke)
