"""A recipe's text while it is edited, which may be wrong at any moment."""

from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any, TypedDict

from labedit.editing import blocks
from labedit.editing.adjustments import adjustment_controls
from labedit.editing.controls import Control, is_on
from labedit.editing.edits import KeyPath, split_at_step, step_tables, written_parameters
from labedit.editing.folding import FoldedText
from labedit.editing.forms import Form
from labedit.editing.initial_values import new_value
from labedit.editing.models import missing_models, without_models
from labedit.editing.parameters import text_controls
from labedit.engine.crop import Crop
from labedit.errors import LabeditError, RecipeError
from labedit.masks.base import MaskParam
from labedit.params.declaration import canonical_keys
from labedit.params.kinds import Number
from labedit.recipe.recipe import Recipe, from_parsed
from labedit.recipe.text import MAX_BYTES, parse
from labedit.steps import Stack, Step, Use
from labedit.steps.registry import find_step


class Fault(TypedDict):
    message: str
    line: int


class StepRow(TypedDict):
    path: KeyPath
    op: str
    detail: str
    isOn: bool
    hasMask: bool
    isLast: bool
    reason: str
    line: int
    controls: list[Control] | None  # only of the opened step


class Outline(TypedDict):
    text: str
    fault: Fault | None
    adjustments: list[Control]
    settings: list[Control]
    steps: list[StepRow] | None  # None if the text is too wrong to be listed
    stacks: bool
    isMendable: bool
    crop: dict[str, Any] | None


@dataclass(frozen=True)
class Draft:
    """A recipe's text, and what can be read from it. `recipe` raises its fault, if it has one."""

    text: str
    folder: Path  # that its paths are relative to

    @cached_property
    def recipe(self) -> Recipe:
        if len(self.text) > MAX_BYTES:
            raise RecipeError(f"is larger than {MAX_BYTES >> 20} MB, the limit for a recipe; shorten it")
        if self.folded.text != self.text:
            with suppress(LabeditError):
                return from_parsed(self.folded.read(), self.folder)
        return Recipe.from_toml(self.text, self.folder)

    @cached_property
    def folded(self) -> FoldedText:
        return FoldedText(self.text)

    @cached_property
    def previewed(self) -> Recipe:
        """The recipe, but for the steps whose model has yet to be downloaded."""
        return without_models(self.recipe, missing_models(self.recipe))

    @property
    def stack(self) -> Stack | None:
        """Its opening stack; None if it has none, or has a fault."""
        with suppress(LabeditError):
            return self.recipe.stack
        return None

    @property
    def crop(self) -> Crop | None:
        """Its crop; None if it has none, or has a fault."""
        with suppress(LabeditError):
            return self.recipe.crop
        return None

    @cached_property
    def error(self) -> LabeditError | None:
        try:
            self.checked()
        except LabeditError as error:
            return error
        return None

    def checked(self) -> "Draft":
        """Return this draft, or raise its fault."""
        _ = self.recipe
        return self

    def first_table(self) -> dict[str, Any]:
        """Return its first step, with any strokes unfolded."""
        return step_tables(canonical_keys(parse(self.text)))[0]

    def outline(self, opened: KeyPath | None) -> Outline:
        """Return all that an editor shows of it."""
        outline = Outline(
            text=self.text,
            fault=None,
            adjustments=[],
            settings=[],
            steps=None,
            stacks=False,
            isMendable=False,
            crop=None,
        )
        try:
            outline["stacks"] = bool(self.recipe.stack)
            outline["isMendable"] = bool(self.stack and self.stack.is_consensus)
            outline["crop"] = self.crop.table() if self.crop else None
        except LabeditError as error:
            line = blocks.find_error_line(self.text, str(error))
            outline["fault"] = Fault(message=str(error), line=line)
        with suppress(LabeditError, TypeError, AttributeError, LookupError):
            table = self.folded.table
            form = Form(written_parameters(table))
            outline["steps"] = list(self._list_steps(table, [], form, opened))
            outline["adjustments"] = adjustment_controls(self.folded.text, table)
            if not outline["fault"]:
                paths = {name: path for name, (path, _) in form.parameters.items()}
                outline["settings"] = list(text_controls(self.recipe.params, paths))
        return outline

    def _list_steps(
        self, holder: Mapping[str, Any], parent: KeyPath, form: Form, opened: KeyPath | None
    ) -> Iterator[StepRow]:
        for index, table in enumerate(step_tables(holder)):
            path = [*parent, "step", index]
            detail = table.get("channels") or table.get("recipe") or table.get("file") or ""
            yield {
                "path": path,
                "op": str(table.get("op", "?")),
                "detail": " ".join(map(str, detail)) if isinstance(detail, list) else str(detail),
                "isOn": is_on(table),
                "hasMask": "mask" in table,
                "isLast": index == len(holder["step"]) - 1,
                "reason": blocks.comment_above(self.text, path),
                "line": blocks.find_line(self.text, path),
                "controls": self._controls(table, path, form) if path == opened else None,
            }
            yield from self._list_steps(table, path, form, opened)

    def _controls(self, table: Mapping[str, Any], path: KeyPath, form: Form) -> list[Control]:
        try:
            kind = find_step(table.get("op"))
        except RecipeError:
            return []
        fields = form.fields(kind, {key: value for key, value in table.items() if key != "op"}, path)
        if kind is not Stack and fields["mask"]["kind"] == "group":
            fields["mask"] = form.with_things(fields["mask"], table.get("mask"))
        listed = list(fields.values())
        with suppress(LabeditError):
            _, step = split_at_step(self.recipe, path)
            for key, field in fields.items():
                field["isMinor"] |= key not in table and not _accepts_key(step, key)
            if kind is Use:  # the used recipe's own controls stand for the table of its settings
                used = step.table()["recipe"].params
                listed[1:2] = text_controls(used, {name: [*path, "set", name] for name in used})
        return listed


def _accepts_key(step: Step, key: str) -> bool:
    """Return whether a key goes with the step's other values, as percentiles do only with an automatic gain."""
    param = step.params[key]
    if key in step.common or not (isinstance(param.default, list) or isinstance(param, Number | MaskParam)):
        return True
    try:
        step.with_values(**{key: param.default if isinstance(param.default, list) else new_value(param)})
    except RecipeError:
        return False
    return True
