"""Changing a recipe's text by its structure, so that its comments and layout stay.

A path is keys and indexes, as in ["step", 0, "mask", "range"]. Steps move as blocks of lines, with the comments above
them; values are changed within a block by tomlkit.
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
from labedit.errors import RecipeError
from labedit.params.declaration import canonical
from labedit.recipe.text import inline, parse, with_bare_code, with_plain_spaces

_STEP = re.compile(r"\s*\[\[\s*step((?:\s*\.\s*step)*)\s*\]\]", re.IGNORECASE)
_HEADER = re.compile(r"^(\s*\[\[?)\s*step(?:\s*\.\s*step\b)*", re.IGNORECASE)
_PARAMS = re.compile(r"\s*\[\s*params\b", re.IGNORECASE)
_OFF = "switched off; it was "


@dataclass
class _Block:
    above: list[str] = field(default_factory=list)  # comments
    lines: list[str] = field(default_factory=list)
    steps: list["_Block"] = field(default_factory=list)
    start: int = 1  # the number of its first line as it was read

    def paragraphs(self) -> Iterator[str]:
        yield "\n".join([*self.above, *self.lines]).strip("\n")
        for step in self.steps:
            yield from step.paragraphs()


def apply_edits(text: str, edits: Sequence[Edit]) -> str:
    parse(text)  # for its plain words, if the text is broken
    root = _split_blocks(with_plain_spaces(text.replace("\r\n", "\n")))
    for edit in edits:
        _set_depths(root, 0)
        block, depth, path = _find(root, edit["path"])
        value: Any = _parse_typed(edit["text"]) if "text" in edit else edit.get("value")
        if edit["do"] == "insert":
            _child_blocks(block, depth).insert(edit.get("at", len(block.steps)), _step_block(value))
        elif edit["do"] == "switch":
            _switch(block, depth, bool(value))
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
    return "\n\n".join(filter(None, root.paragraphs())) + "\n"


def find_line(text: str, place: KeyPath) -> int:
    """The number of the line that holds a step, or a key of it or of [params]."""
    block = _split_cached(text)
    while len(place) > 1 and place[0] == "step" and isinstance(place[1], int) and place[1] < len(block.steps):
        block, place = block.steps[place[1]], place[2:]
    key, lines = (place[-1] if place[:1] == ["params"] else place[0]) if place else "", block.lines
    found = (n for n, line in enumerate(lines) if "=" in line and canonical(line.partition("=")[0]) == key)
    return block.start + next(found, 0)


def comment_above(text: str, place: KeyPath) -> str:
    """The comment above a step."""
    block = _split_cached(text)
    with suppress(IndexError):
        for index in place[1::2]:
            block = block.steps[int(index)]
        return " ".join(line.strip().lstrip("# ") for line in block.above)
    return ""


def find_error_line(text: str, message: str) -> int:
    """The line that an error's message points to."""
    if found := re.match(r"line (\d+)", message):
        return int(found[1])
    place: list[str | int] = []
    while found := re.match(r"step (\d+)(?: \(([^)]*)\))?: (?:step: )?", message):
        place, message = [*place, "step", int(found[1]) - 1], message[found.end() :]
    if found := re.match(r"parameter ([\w-]+): ", message):
        return find_line(text, ["params", found[1]])
    found = re.match(r"unknown key '([^']*)'|([\w-]+): |unknown (step) ", message)
    return find_line(text, [*place, found[1] or found[2] or "op"] if found else place)


@lru_cache(1)
def _split_cached(text: str) -> _Block:
    """An outline asks about every step of one text. The blocks are shared, so they must not be changed."""
    return _split_blocks(text)


def _split_blocks(text: str) -> _Block:
    """A [params] table that follows the steps joins the head."""
    root, nesting = _Block(), 0
    block, chain = root, [root]
    for number, (line, bare) in enumerate(with_bare_code(text), 1):
        step = None if nesting else _STEP.match(bare)
        if step or (block is not root and not nesting and _PARAMS.match(bare)):
            above: list[str] = []
            while block.lines and block.lines[-1].lstrip().startswith("#"):
                above.insert(0, block.lines.pop())
            if step:
                block, chain = _Block(above, start=number), chain[: step[1].count(".") + 1]
                chain[-1].steps.append(block)
                chain.append(block)
            else:
                block = root
                root.lines += above
        block.lines.append(line)
        nesting = max(nesting + bare.count("[") - bare.count("]"), 0)
    return root


def _find(root: _Block, path: KeyPath) -> tuple[_Block, int, KeyPath]:
    """The innermost block on a path, its depth, and the rest of the path."""
    block, depth = root, 0
    while len(path) > 1 and path[0] == "step":
        block, depth, path = _child_blocks(block, depth)[int(path[1])], depth + 1, path[2:]
    return block, depth, path


def _step_block(table: Mapping[str, Any]) -> _Block:
    return _Block([], ["[[step]]", *(f"{key} = {inline(each)}" for key, each in table.items())])


def _child_blocks(block: _Block, depth: int) -> list[_Block]:
    """Its steps, as blocks even if they were written on one line."""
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


def _store(block: _Block, depth: int, document: tomlkit.TOMLDocument) -> None:
    lines = document.as_string().split("\n")
    block.lines = [block.lines[0], *lines[1:]] if depth else lines


def _spelling(table: Any, key: str | int) -> Any:
    """A key as the text has it."""
    return key if isinstance(key, int) else next((each for each in table if canonical(each) == key), key)


def _change(block: _Block, depth: int, path: KeyPath, action: Action, value: Any) -> None:
    document, holder = _parse_block(block, depth)
    key, *rest = path
    while rest and _has(holder, key := _spelling(holder, key)) and _keeps_layout(holder[key]):
        holder, (key, *rest) = holder[key], rest
    key = _spelling(holder, key)
    old = (
        {key: holder[key].unwrap() if hasattr(holder[key], "unwrap") else holder[key]}
        if _has(holder, key)
        else {}
    )
    if key not in (new := _with_change(old, [key, *rest], action, value)):
        if old:
            del holder[key]
    elif isinstance(key, int) and not old:
        holder.append(tomlkit.value(inline(new[key])))
    elif repr(new) != repr(old):
        holder[key] = tomlkit.value(inline(new[key]))
    _store(block, depth, document)


def _has(holder: Any, key: str | int) -> bool:
    return key < len(holder) if isinstance(key, int) and isinstance(holder, list) else key in holder


def _keeps_layout(item: Any) -> bool:
    """Whether it may hold comments. What is on one line is written afresh, which spaces it evenly."""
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
    """Off is an opacity of 0, with the old one in a comment."""
    table = _parse_block(block, depth)[1]
    old = table.get(key := _spelling(table, "opacity"))
    written, comment = ("1", "") if old is None else (old.as_string(), old.trivia.comment.lstrip("# "))
    if is_on:
        written, _, comment = (
            comment.removeprefix(_OFF).partition("; ") if comment.startswith(_OFF) else ("1", "", comment)
        )
    else:
        written, comment = "0", "; ".join(filter(None, [_OFF + written, comment]))
    line = [f"{key} = {written}" + f" # {comment}" * bool(comment)] * (written != "1" or bool(comment))
    _change(block, depth, ["opacity"], "set", 0)
    place = next(n for n, each in enumerate(block.lines) if each.partition("=")[0].strip(" \t\"'") == key)
    block.lines[place : place + 1] = line


def _parse_typed(text: str) -> Any:
    """A value as TOML would have it, or else the text itself."""
    with suppress(RecipeError):
        if len(table := parse(f"value = {text}")) == 1 and isinstance(
            table["value"], int | float | str | list | dict
        ):
            return table["value"]
    return text.strip()
