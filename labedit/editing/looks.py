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
from labedit.editing.edits import Edit, remove_value, set_value
from labedit.editing.folding import FoldedText
from labedit.editing.gestures import with_handwork
from labedit.errors import LabeditError, RecipeError
from labedit.params.declaration import canonical, canonical_keys
from labedit.params.files import files_limited_to
from labedit.recipe.text import STRING_OR_COMMENT, inline, parse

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
    table = _table(draft.checked())
    parts = [Part(key=CROP, label="crop", about="", isPlaced=True)] if CROP in table else []
    for index, step in enumerate(_steps(table)):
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
    table = _table(draft)
    edits = [remove_value(["step", key]) for key in unwanted if key != CROP]
    edits += [remove_value([CROP, key]) for key in canonical_keys(table[CROP])] if CROP in unwanted else []
    text = apply_edits(draft.text, edits)
    used = {canonical(name) for name in re.findall(r"""["']\$([\w-]+)""", text)}
    unused = [remove_value(["params", name]) for name in _defaults(table) if name not in used]
    return Draft(apply_edits(text, unused) if unused else text, draft.folder).checked()


def replace_steps(old: Draft, new: Draft) -> Draft:
    """Return the new draft with the old one's stack, crop and retouching, unless it has its own."""
    with suppress(LabeditError):
        if old.stack and not new.recipe.stack:
            stack = _filled_in(old.first_table(), _table(old))
            new = Draft(apply_edits(new.text, [Edit(do="insert", path=[], at=0, value=stack)]), new.folder)
    return with_handwork(new, old)


def add_steps(old: Draft, new: Draft) -> Draft:
    """Return the old draft with the new one's steps after its own, and with its crop if it has one.

    A step takes the place of one that has its op and its comment, as a slider's step does.
    """
    table, edits = _table(new), []
    replaceable = [part for part in list_parts(old) if part["about"] and not part["isPlaced"]]
    own = {(part["label"], part["about"]): part["key"] for part in replaceable}
    if CROP in table:
        edits += [remove_value([CROP, key]) for key in canonical_keys(_table(old.checked()).get(CROP, {}))]
        edits += [set_value([CROP, key], value) for key, value in _filled_in(table[CROP], table).items()]
    for index, step in list(enumerate(_steps(table)))[bool(new.stack) :]:
        comment = comment_above(new.text, ["step", index])
        edits.append(Edit(do="insert", path=[], value=_filled_in(step, table), comment=comment))
        if isinstance(at := own.pop((canonical(step["op"]), comment), None), int):
            edits[-1]["at"] = at
            edits.append(remove_value(["step", at + 1]))
    if new.stack:
        edits += [remove_value(["step", 0])] if old.stack else []
        edits.append(Edit(do="insert", path=[], at=0, value=_filled_in(_steps(table)[0], table)))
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


def check_name(name: str, reserved: Collection[str]) -> str:
    """Return a look's name without spaces round it or .toml, if it can be a file's name on any system."""
    name = re.sub(r"(?i)\.toml$", "", name.strip()).strip()
    wrong = next((letter for letter in name if letter in '/\\:*?"<>|' or not letter.isprintable()), None)
    if not name:
        problem = "A look needs a name"
    elif len(name.encode(errors="replace")) > 120:
        problem = "That name is too long for a file"
    elif wrong:
        problem = f"A name cannot hold {wrong!r}"
    elif name.startswith((".", "$", "~")) or name.endswith("."):
        problem = "A name cannot start with . $ or ~, or end with a full stop"
    elif name.lower().endswith(".labedit"):
        problem = "A name that ends in .labedit is that of a photo's own edit"
    elif re.fullmatch(r"(?i)(con|prn|aux|nul|com\d|lpt\d)(\..*)?", name):
        problem = f"Windows keeps the name {name} for itself"
    elif canonical(name) in reserved:
        problem = f"{canonical(name)} is a look that comes with labedit"
    else:
        return name
    raise RecipeError(f"{problem}; type another")


def _table(draft: Draft) -> dict[str, Any]:
    return canonical_keys(parse(draft.folded.text))


def _steps(table: Mapping[str, Any]) -> list[dict[str, Any]]:
    return [canonical_keys(step) for step in table.get("step", [])]


def _defaults(table: Mapping[str, Any]) -> dict[str, Any]:
    given = canonical_keys(table.get("params", {}))
    return {
        name: canonical_keys(each)["default"] if isinstance(each, Mapping) else each
        for name, each in given.items()
    }


def _filled_in(value: Any, table: Mapping[str, Any]) -> Any:
    """Return a value with the present value of each parameter of a recipe's table in place of its name."""
    if isinstance(value, Mapping):
        return {key: _filled_in(item, table) for key, item in value.items()}
    if isinstance(value, list):
        return [_filled_in(item, table) for item in value]
    is_reference = isinstance(value, str) and value.startswith("$")
    return _defaults(table).get(canonical(value[1:]), value) if is_reference else value


def _has_places(value: Any) -> bool:
    if isinstance(value, Mapping):
        return any(
            (canonical(key) in _PLACED_KEYS and item) or _has_places(item) for key, item in value.items()
        )
    return isinstance(value, list) and any(map(_has_places, value))
