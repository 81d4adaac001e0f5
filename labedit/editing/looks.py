"""Taking steps from one recipe's text to another's: starting from a look, copying and pasting."""

import os
import re
import tomllib
from collections.abc import Callable, Collection, Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any, TypedDict

from labedit.editing.blocks import comment_above
from labedit.editing.documents import apply_edits
from labedit.editing.drafts import Draft
from labedit.editing.edits import (
    Edit,
    remove_value,
    set_value,
    step_tables,
    written_parameters,
)
from labedit.editing.folding import FoldedText
from labedit.editing.things import is_painted
from labedit.errors import LabeditError, error_context
from labedit.params.declaration import canonical, canonical_keys, parameter_name
from labedit.params.files import files_limited_to
from labedit.recipe.text import STRING_OR_COMMENT, inline

CROP = "crop"
_PLACED_KEYS = {"strokes", "object", "polygon", "samples"}  # whose places were marked on one photo
_NOT_A_PATH = re.compile(r"(?i)\b(description|help|frame)\s*=\s*$")


class Part(TypedDict):
    """A top-level step, by its index, or the crop."""

    key: int | str
    label: str
    about: str
    isPlaced: bool  # it is about places in one photo


def list_parts(draft: Draft) -> list[Part]:
    table = draft.checked().folded.table
    parts = [Part(key=CROP, label="crop", about="", isPlaced=True)] if CROP in table else []
    for index, step in enumerate(step_tables(table)):
        op, about = canonical(step["op"]), comment_above(draft.text, ["step", index])
        is_placed = op in ("heal", "stack") or _has_places(_filled_in(step, table))
        label = f"use {step.get('recipe')}" if op == "use" else op
        parts.append(Part(key=index, label=label, about=about, isPlaced=is_placed))
    return parts


def keep_parts(draft: Draft, keys: Collection[int | str]) -> Draft:
    """Return a draft with only some of its parts, and the parameters that those use."""
    unwanted = [part["key"] for part in reversed(list_parts(draft)) if part["key"] not in keys]
    if not unwanted:
        return draft
    table = draft.folded.table
    edits = [remove_value(["step", key]) for key in unwanted if key != CROP]
    edits += [remove_value([CROP, key]) for key in canonical_keys(table[CROP])] if CROP in unwanted else []
    text = apply_edits(draft.text, edits)
    used = {parameter_name(each.strip("\"'")) for each in STRING_OR_COMMENT.findall(text)}
    unused = [remove_value(["params", name]) for name in written_parameters(table) if name not in used]
    return Draft(apply_edits(text, unused) if unused else text, draft.folder).checked()


def replace_steps(old: Draft, new: Draft) -> Draft:
    """Return the new draft with the old one's stack, crop and retouching, unless it has its own.

    One with a fault could not take those, so it is refused if there are any.
    """
    if old.stack or old.crop or _retouching(old):
        with error_context("the look has a fault, so the photo's edit is left as it is"):
            new.checked()
    with suppress(LabeditError):
        if old.stack and not new.recipe.stack:
            stack = _filled_in(old.first_table(), old.folded.table)
            new = Draft(apply_edits(new.text, [Edit(do="insert", path=[], at=0, value=stack)]), new.folder)
        if not (new.recipe.crop or _retouching(new)):
            new = _with_retouching(new, old)
    return new


def _with_retouching(new: Draft, old: Draft) -> Draft:
    """Return the new draft with the old one's crop, its healing at the start, and its painted steps at the end."""
    crop = old.recipe.crop.table() if old.recipe.crop else {}
    edits = [set_value([CROP, key], value) for key, value in crop.items()]
    start = int(bool(new.stack))
    for index, step in _retouching(old):
        comment = comment_above(old.text, ["step", index])
        edits.append(Edit(do="insert", path=[], value=_filled_in(step, old.folded.table), comment=comment))
        if _heals(step):
            edits[-1]["at"], start = start, start + 1
    for edit in edits:
        with suppress(LabeditError):  # one that the new recipe cannot take must not cost the others
            new = Draft(apply_edits(FoldedText(new.text, old.folded), [edit]), new.folder).checked()
    return new


def _retouching(draft: Draft) -> list[tuple[int, dict[str, Any]]]:
    """Return the index and table of each step that heals, or whose mask is strokes alone."""
    steps = enumerate(step_tables(draft.folded.table))
    return [(index, step) for index, step in steps if _heals(step) or is_painted(step.get("mask"))]


def _heals(step: Mapping[str, Any]) -> bool:
    return canonical(step.get("op")) == "heal"


def add_steps(old: Draft, new: Draft) -> Draft:
    """Return the old draft with the new one's steps after its own, and with its crop if it has one.

    A step takes the place of one that has its op and its comment, as a slider's step does.
    """
    table, edits = new.folded.table, []
    replaceable = [part for part in list_parts(old) if part["about"] and not part["isPlaced"]]
    own = {(part["label"], part["about"]): part["key"] for part in replaceable}
    if CROP in table:
        edits += [remove_value([CROP, key]) for key in canonical_keys(old.folded.table.get(CROP, {}))]
        edits += [set_value([CROP, key], value) for key, value in _filled_in(table[CROP], table).items()]
    for index, step in list(enumerate(step_tables(table)))[bool(new.stack) :]:
        comment = comment_above(new.text, ["step", index])
        edits.append(Edit(do="insert", path=[], value=_filled_in(step, table), comment=comment))
        if isinstance(at := own.pop((canonical(step["op"]), comment), None), int):
            edits[-1]["at"] = at
            edits.append(remove_value(["step", at + 1]))
    if new.stack:
        edits += [remove_value(["step", 0])] if old.stack else []
        edits.append(Edit(do="insert", path=[], at=0, value=_filled_in(step_tables(table)[0], table)))
    return Draft(apply_edits(FoldedText(old.text, new.folded), edits), old.folder).checked()


def relocate(
    draft: Draft, folder: Path, place: Callable[[Path], Path], may_read: Callable[[Path], bool]
) -> Draft:
    """Return a draft for another folder, in which each file that it names is the one that `place` gives for it."""
    named = set()

    def note(path: Path) -> bool:
        named.add(path)
        return may_read(path)

    with suppress(LabeditError), files_limited_to(note):  # a wrong recipe is moved too, and says so there
        Draft(draft.text, draft.folder).checked()

    def rewrite(found: re.Match[str]) -> str:
        start = draft.text.rfind("\n", 0, found.start()) + 1
        if found[0][0] == "#" or _NOT_A_PATH.search(draft.text, start, found.start()):
            return found[0]
        with suppress(tomllib.TOMLDecodeError):
            written = tomllib.loads(f"value = {found[0]}")["value"]
            if (path := Path(os.path.abspath(draft.folder / os.path.expanduser(written)))) in named:
                new = place(path) if may_read(path) and path.is_file() else path
                if new != Path(os.path.abspath(folder / written)):
                    return inline((new.relative_to(folder) if new.is_relative_to(folder) else new).as_posix())
        return found[0]

    return Draft(STRING_OR_COMMENT.sub(rewrite, draft.text) if named else draft.text, folder)


def _filled_in(value: Any, table: Mapping[str, Any]) -> Any:
    """Return a value with the present value of each parameter of a recipe's table in place of its name."""
    if isinstance(value, Mapping):
        return {key: _filled_in(item, table) for key, item in value.items()}
    if isinstance(value, list):
        return [_filled_in(item, table) for item in value]
    name = parameter_name(value)
    return written_parameters(table).get(name, ([], value))[1] if name else value


def _has_places(value: Any) -> bool:
    if isinstance(value, Mapping):
        return any(
            (canonical(key) in _PLACED_KEYS and item) or _has_places(item) for key, item in value.items()
        )
    return isinstance(value, list) and any(map(_has_places, value))
