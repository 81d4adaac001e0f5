"""Edits of a recipe's text by its structure, so that its comments and layout stay.

Steps move as blocks of lines, with the comments above them; values are changed within a block by tomlkit.
"""

import re
from collections.abc import Mapping, Sequence
from contextlib import suppress
from typing import Any

from labedit.editing.blocks import Block, split_blocks
from labedit.editing.edits import Action, Edit, KeyPath, step_tables
from labedit.editing.folding import FoldedText
from labedit.editing.values import change_value, parse_block, spelling
from labedit.errors import RecipeError
from labedit.recipe.text import assignments, parse

_HEADER = re.compile(r"^(\s*\[\[?)\s*step(?:\s*\.\s*step\b)*", re.IGNORECASE)
_OFF = "switched off; it was "
_OFF_COMMENT = re.compile(rf"\s*# {_OFF}[^;]*(?:; (.*))?$")


def apply_edits(text: str | FoldedText, edits: Sequence[Edit]) -> str:
    """Return a text after some edits, whose values may hold the names of its folded strokes."""
    return edit_and_follow(text, edits, None)[0]


def edit_and_follow(
    text: str | FoldedText, edits: Sequence[Edit], opened: KeyPath | None
) -> tuple[str, KeyPath | None]:
    """Return a text after some edits, and the path that the opened step then has; None if it was removed."""
    folded = FoldedText(text) if isinstance(text, str) else text
    try:
        parse(folded.text)
    except RecipeError:
        parse(folded.unfold(folded.text))  # for a message with the true line
        raise
    root, followed = split_blocks(folded.text), None
    if opened and any(map(moves_steps, edits)):
        with suppress(IndexError):
            followed = _find(root, opened)[0]
        opened = None
    for edit in edits:
        _set_depths(root, 0)
        added = _apply(root, edit)
        followed = added if edit.get("opens") else followed
    _set_depths(root, 0)
    _mark_empty_groups(root, 0)
    return folded.unfold(root.text()), next((path for path, each in root.walk() if each is followed), opened)


def moves_steps(edit: Edit) -> bool:
    """Return whether an edit adds, moves or removes a step."""
    return edit["do"] in ("insert", "move") or (
        edit["do"] == "remove" and list(edit["path"][-2:-1]) == ["step"]
    )


def _apply(root: Block, edit: Edit) -> Block | None:
    """Make one edit, and return the block that it adds, if any."""
    block, depth, path = _find(root, edit["path"])
    value: Any = parse_typed(edit["text"]) if "text" in edit else edit.get("value")
    if edit["do"] == "insert":
        steps = _child_blocks(block, depth)
        steps.insert(edit.get("at", len(steps)), added := _step_block(value, edit.get("comment")))
        return added
    if edit["do"] == "switch":
        _switch(block, depth, bool(value))
    elif edit["do"] == "move":
        into = edit.get("into", edit["path"][:-2])
        if into[: len(edit["path"])] == edit["path"]:
            raise RecipeError("a group cannot go inside itself")
        steps = _child_blocks(*_find(root, into)[:2])
        _find(root, edit["path"][:-2])[0].steps.remove(block)
        steps.insert(edit["at"], block)
    elif not path:
        _remove_step(root, edit["path"])
    elif not depth and path[0] == "crop":
        _change_crop(root, path, edit["do"], value)
    else:
        if path == ["opacity"]:  # a new one takes the place of the one that was switched off
            block.lines = [_OFF_COMMENT.sub(_own_comment, line) for line in block.lines]
        change_value(block, depth, path, edit["do"], value)
    return None


def _own_comment(found: re.Match[str]) -> str:
    return f" # {found[1]}" if found[1] else ""


def _remove_step(root: Block, path: KeyPath) -> None:
    """Remove a step with its own comments. Loose ones before it pass to what follows."""
    index = [each for each, _ in root.walk()].index(list(path))
    removed = _find(root, path[:-2])[0].steps.pop(int(path[-1]))
    following = [*(each for _, each in root.walk()), root][index]
    following.loose = [*removed.loose, *following.loose]


def _find(root: Block, path: KeyPath) -> tuple[Block, int, KeyPath]:
    """Return the innermost block on a path, its depth, and the rest of the path."""
    block, depth = root, 0
    while len(path) > 1 and path[0] == "step":
        block, depth, path = _child_blocks(block, depth)[int(path[1])], depth + 1, path[2:]
    return block, depth, path


def _step_block(table: Mapping[str, Any], comment: str | None = None) -> Block:
    return Block([f"# {comment}"] if comment else [], ["[[step]]", *assignments(table)])


def _change_crop(root: Block, path: KeyPath, action: Action, value: Any) -> None:
    """Change [crop], which is added as a table of its own when it is needed, and removed when it is empty."""

    def written() -> Any:
        table = parse_block(root, 0)[1]
        return table.get(spelling(table, "crop"))

    if written() is None:
        root.lines = [*"\n".join(root.lines).rstrip().split("\n"), "", "[crop]"]
    change_value(root, 0, path, action, value)
    if not written():
        change_value(root, 0, ["crop"], "remove", None)


def _child_blocks(block: Block, depth: int) -> list[Block]:
    """Return a block's steps, first making blocks of any that were written on one line."""
    table = parse_block(block, depth)[1]
    if (key := spelling(table, "step")) in table:
        written = table.unwrap()[key]
        step_tables({"step": written})  # which refuses anything but tables
        block.steps.extend(map(_step_block, written))
        change_value(block, depth, ["step"], "remove", None)
    return block.steps


def _set_depths(block: Block, depth: int) -> None:
    """Make each header say how deep its step now lies."""
    header = rf"\1{'.'.join(['step'] * depth)}"
    block.lines = [_HEADER.sub(header, line) for line in block.lines] if depth else block.lines
    for step in block.steps:
        _set_depths(step, depth + 1)


def _mark_empty_groups(block: Block, depth: int) -> None:
    for step in block.steps:
        if not step.steps and any(re.match(r"""\s*op\s*=\s*["']group""", line) for line in step.lines):
            change_value(step, depth + 1, ["step"], "default", [])
        _mark_empty_groups(step, depth + 1)


def _switch(block: Block, depth: int, is_on: bool) -> None:
    """Switch a step off or on. Off is an opacity of 0, with the old one in a comment."""
    table = parse_block(block, depth)[1]
    key = spelling(table, "opacity")
    old = table.item(key) if key in table else None
    written, comment = ("1", "") if old is None else (old.as_string(), old.trivia.comment.lstrip("# "))
    if not is_on:
        written, comment = "0", "; ".join(filter(None, [_OFF + written, comment]))
    elif comment.startswith(_OFF):
        written, _, comment = comment.removeprefix(_OFF).partition("; ")
    else:
        written = "1"
    change_value(block, depth, ["opacity"], "set", 0)
    index = next(n for n, each in enumerate(block.lines) if each.partition("=")[0].strip(" \t\"'") == key)
    block.lines[index] = f"{key} = {written} # {comment}" if comment else f"{key} = {written}"
    if written == "1" and not comment:
        del block.lines[index]


def parse_typed(text: str) -> Any:
    """Return typed text as a TOML value, or else as it is."""
    with suppress(RecipeError):
        table = parse(f"value = {text}")
        if len(table) == 1 and isinstance(table["value"], int | float | str | list | dict):
            return table["value"]
    return text.strip()
