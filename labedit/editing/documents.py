"""Edits of a recipe's text by its structure, so that its comments and layout stay.

Steps move as blocks of lines, with the comments above them; values are changed within a block by tomlkit.
"""

import re
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from functools import lru_cache
from typing import Any

import tomlkit
from tomlkit.items import Array, InlineTable

from labedit.editing.edits import Action, Edit, KeyPath
from labedit.editing.folding import FoldedText
from labedit.errors import RecipeError
from labedit.params.declaration import canonical
from labedit.recipe.text import assignments, laid_out, lines_with_code, parse

_STEP = re.compile(r"\s*\[\[\s*step((?:\s*\.\s*step)*)\s*\]\]", re.IGNORECASE)
_HEADER = re.compile(r"^(\s*\[\[?)\s*step(?:\s*\.\s*step\b)*", re.IGNORECASE)
_SECTION = re.compile(r"\s*\[\s*(params|crop)\b", re.IGNORECASE)
_OFF = "switched off; it was "


@dataclass
class _Block:
    """The lines of one step; or, for the root, all the others."""

    comments: list[str] = field(default_factory=list)  # above it
    lines: list[str] = field(default_factory=list)
    steps: list["_Block"] = field(default_factory=list)
    start: int = 1  # the number of its first line as it was read

    def paragraphs(self) -> Iterator[str]:
        yield "\n".join([*self.comments, *self.lines]).strip("\n")
        for step in self.steps:
            yield from step.paragraphs()


def apply_edits(text: str | FoldedText, edits: Sequence[Edit]) -> str:
    """Return a text after some edits, whose values may hold the names of its folded strokes."""
    folded = FoldedText(text) if isinstance(text, str) else text
    try:
        parse(folded.text)
    except RecipeError:
        parse(folded.unfold(folded.text))  # for a message with the true line
        raise
    root = _split_blocks(folded.text)
    for edit in edits:
        _set_depths(root, 0)
        block, depth, path = _find(root, edit["path"])
        value: Any = _parse_typed(edit["text"]) if "text" in edit else edit.get("value")
        if edit["do"] == "insert":
            steps = _child_blocks(block, depth)
            steps.insert(edit.get("at", len(steps)), _step_block(value, edit.get("comment")))
        elif edit["do"] == "switch":
            _switch(block, depth, bool(value))
        elif not depth and path and path[0] == "crop":
            _change_crop(root, path, edit["do"], value)
        elif path:
            _change(block, depth, path, edit["do"], value)
        else:
            holder, depth, _ = _find(root, edit.get("into", edit["path"][:-2]))
            if edit["do"] == "move" and edit.get("into", [])[: len(edit["path"])] == edit["path"]:
                raise RecipeError("a group cannot go inside itself")
            _find(root, edit["path"][:-2])[0].steps.pop(int(edit["path"][-1]))
            if edit["do"] == "move":
                _child_blocks(holder, depth).insert(edit["at"], block)
    _set_depths(root, 0)
    _mark_empty_groups(root, 0)
    return folded.unfold("\n\n".join(filter(None, root.paragraphs())) + "\n")


def find_line(text: str, path: KeyPath) -> int:
    """Return the number of the line that holds a step, or a key of it or of [params]."""
    block = _split_cached(text)
    while len(path) > 1 and path[0] == "step" and isinstance(path[1], int) and path[1] < len(block.steps):
        block, path = block.steps[path[1]], path[2:]
    if not path:
        return block.start
    key = path[-1] if path[0] == "params" else path[0]
    keys = [canonical(line.partition("=")[0]) if "=" in line else None for line in block.lines]
    return block.start + (keys.index(str(key)) if key in keys else 0)


def comment_above(text: str, path: KeyPath) -> str:
    block = _split_cached(text)
    with suppress(IndexError):
        for index in path[1::2]:
            block = block.steps[int(index)]
        return " ".join(line.strip().lstrip("# ") for line in block.comments)
    return ""


def find_error_line(text: str, message: str) -> int:
    """Return the number of the line that an error's message points to."""
    if found := re.match(r"line (\d+)", message):
        return int(found[1])
    if message.startswith("crop: "):
        lines = (bare for _, bare in lines_with_code(text))
        return next((n for n, bare in enumerate(lines, 1) if re.match(r"(?i)\s*\[\s*crop\b", bare)), 1)
    path: list[str | int] = []
    while found := re.match(r"step (\d+)(?: \(([^)]*)\))?: (?:step: )?", message):
        path, message = [*path, "step", int(found[1]) - 1], message[found.end() :]
    if found := re.match(r"parameter ([\w-]+): ", message):
        return find_line(text, ["params", found[1]])
    found = re.match(r"unknown key '([^']*)'|([\w-]+): |unknown (step) ", message)
    return find_line(text, [*path, found[1] or found[2] or "op"] if found else path)


@lru_cache(1)
def _split_cached(text: str) -> _Block:
    """Return shared blocks, which must not be changed. An outline asks about every step of one text."""
    return _split_blocks(text)


def _split_blocks(text: str) -> _Block:
    """Split a text into a tree of blocks. A [params] or [crop] table that follows the steps joins the root."""
    block = root = _Block()
    chain = [root]  # the block, and the groups that hold it
    nesting = 0  # of brackets
    for number, (line, bare) in enumerate(lines_with_code(text), 1):
        step = None if nesting else _STEP.match(bare)
        if step or (block is not root and not nesting and _SECTION.match(bare)):
            above: list[str] = []
            while block.lines and block.lines[-1].lstrip().startswith("#"):
                above.insert(0, block.lines.pop())
            if step:
                block = _Block(above, start=number)
                del chain[step[1].count(".") + 1 :]
                chain[-1].steps.append(block)
                chain.append(block)
            else:
                block = root
                root.lines += above
        block.lines.append(line)
        nesting = max(nesting + bare.count("[") - bare.count("]"), 0)
    return root


def _find(root: _Block, path: KeyPath) -> tuple[_Block, int, KeyPath]:
    """Return the innermost block on a path, its depth, and the rest of the path."""
    block, depth = root, 0
    while len(path) > 1 and path[0] == "step":
        block, depth, path = _child_blocks(block, depth)[int(path[1])], depth + 1, path[2:]
    return block, depth, path


def _step_block(table: Mapping[str, Any], comment: str | None = None) -> _Block:
    return _Block([f"# {comment}"] if comment else [], ["[[step]]", *assignments(table)])


def _change_crop(root: _Block, path: KeyPath, action: Action, value: Any) -> None:
    """Change [crop], which is added as a table of its own when it is needed, and removed when it is empty."""

    def written() -> Any:
        table = _parse_block(root, 0)[1]
        return table.get(_spelling(table, "crop"))

    if written() is None:
        root.lines = [*"\n".join(root.lines).rstrip().split("\n"), "", "[crop]"]
    _change(root, 0, path, action, value)
    if not written():
        _change(root, 0, ["crop"], "remove", None)


def _child_blocks(block: _Block, depth: int) -> list[_Block]:
    """Return a block's steps, first making blocks of any that were written on one line."""
    table = _parse_block(block, depth)[1]
    if (key := _spelling(table, "step")) in table:
        block.steps.extend(map(_step_block, table[key].unwrap()))
        _change(block, depth, ["step"], "remove", None)
    return block.steps


def _set_depths(block: _Block, depth: int) -> None:
    """Make each header say how deep its step now lies."""
    header = rf"\1{'.'.join(['step'] * depth)}"
    block.lines = [_HEADER.sub(header, line) for line in block.lines] if depth else block.lines
    for step in block.steps:
        _set_depths(step, depth + 1)


def _mark_empty_groups(block: _Block, depth: int) -> None:
    for step in block.steps:
        if not step.steps and any(re.match(r"""\s*op\s*=\s*["']group""", line) for line in step.lines):
            _change(step, depth + 1, ["step"], "default", [])
        _mark_empty_groups(step, depth + 1)


def _parse_block(block: _Block, depth: int) -> tuple[tomlkit.TOMLDocument, Any]:
    lines = [f"[{'.'.join(['step'] * depth)}]", *block.lines[1:]] if depth else block.lines
    table: Any
    table = document = tomlkit.parse("\n".join(lines).rstrip() + "\n")
    for _ in range(depth):
        table = table["step"]
    return document, table


def _spelling(table: Any, key: str | int) -> Any:
    """Return a key as the text spells it."""
    return key if isinstance(key, int) else next((each for each in table if canonical(each) == key), key)


def _change(block: _Block, depth: int, path: KeyPath, action: Action, value: Any) -> None:
    document, holder = _parse_block(block, depth)
    key, *rest = path
    while rest and _has(holder, key := _spelling(holder, key)) and _keeps_layout(holder[key]):
        holder, (key, *rest) = holder[key], rest
    key = _spelling(holder, key)
    old = {}
    if _has(holder, key):
        old[key] = holder[key].unwrap() if hasattr(holder[key], "unwrap") else holder[key]
    new = _with_change(old, [key, *rest], action, value)
    if key not in new:
        if old:
            del holder[key]
    elif isinstance(key, int) and not old:
        holder.append(tomlkit.value(laid_out(new[key])))
    elif repr(new) != repr(old):
        holder[key] = tomlkit.value(laid_out(new[key], key))
    lines = document.as_string().split("\n")
    block.lines = [block.lines[0], *lines[1:]] if depth else lines


def _has(holder: Any, key: str | int) -> bool:
    return key < len(holder) if isinstance(key, int) and isinstance(holder, list) else key in holder


def _keeps_layout(item: Any) -> bool:
    """Return whether an item may hold comments. One on a single line is rewritten, which spaces it evenly."""
    if isinstance(item, Array):
        return "\n" in item.as_string()
    return isinstance(item, dict | list) and not isinstance(item, InlineTable)


def _with_change(holder: Any, path: KeyPath, action: Action, value: Any) -> Any:
    key, holder = _spelling(holder, path[0]), holder.copy()
    if len(path) > 1:
        value, action = _with_change(holder[key] if _has(holder, key) else {}, path[1:], action, value), "set"
    if action == "remove":
        if _has(holder, key):
            del holder[key]
    elif not _has(holder, key) and isinstance(holder, list):
        holder.append(value)
    elif action == "set" or not _has(holder, key):
        holder[key] = value
    return holder


def _switch(block: _Block, depth: int, is_on: bool) -> None:
    """Switch a step off or on. Off is an opacity of 0, with the old one in a comment."""
    table = _parse_block(block, depth)[1]
    old = table.get(key := _spelling(table, "opacity"))
    written, comment = ("1", "") if old is None else (old.as_string(), old.trivia.comment.lstrip("# "))
    if not is_on:
        written, comment = "0", "; ".join(filter(None, [_OFF + written, comment]))
    elif comment.startswith(_OFF):
        written, _, comment = comment.removeprefix(_OFF).partition("; ")
    else:
        written = "1"
    _change(block, depth, ["opacity"], "set", 0)
    index = next(n for n, each in enumerate(block.lines) if each.partition("=")[0].strip(" \t\"'") == key)
    block.lines[index] = f"{key} = {written} # {comment}" if comment else f"{key} = {written}"
    if written == "1" and not comment:
        del block.lines[index]


def _parse_typed(text: str) -> Any:
    """Return typed text as a TOML value, or else as it is."""
    with suppress(RecipeError):
        table = parse(f"value = {text}")
        if len(table) == 1 and isinstance(table["value"], int | float | str | list | dict):
            return table["value"]
    return text.strip()
