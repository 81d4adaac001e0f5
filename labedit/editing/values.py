"""Changing one value within a block of a recipe's text. No comment is ever lost by it."""

from collections import Counter
from difflib import SequenceMatcher
from typing import Any

import tomlkit
from tomlkit.items import AoT, Array, InlineTable

from labedit.editing.blocks import Block
from labedit.editing.edits import Action, KeyPath
from labedit.params.declaration import canonical
from labedit.recipe.text import STRING_OR_COMMENT, laid_out


def parse_block(block: Block, depth: int) -> tuple[tomlkit.TOMLDocument, Any]:
    lines = [f"[{'.'.join(['step'] * depth)}]", *block.lines[1:]] if depth else block.lines
    table: Any
    table = document = tomlkit.parse("\n".join(lines).rstrip() + "\n")
    for _ in range(depth):
        table = table["step"]
    return document, table


def spelling(table: Any, key: str | int) -> Any:
    """Return a key as the text spells it."""
    return key if isinstance(key, int) else next((each for each in table if canonical(each) == key), key)


def change_value(block: Block, depth: int, path: KeyPath, action: Action, value: Any) -> None:
    """Set or remove a value of a block that lies `depth` steps deep."""
    document, holder = parse_block(block, depth)
    key, *rest = path
    while rest and _has(holder, key := spelling(holder, key)) and _keeps_layout(holder[key], rest):
        holder, (key, *rest) = holder[key], rest
    key = spelling(holder, key)
    old = {key: _plain(holder[key])} if _has(holder, key) else {}
    new = _with_change(old, [key, *rest], action, value)
    if key not in new:
        if old:
            del holder[key]
    elif old:
        _assign(holder, key, new[key])
    elif isinstance(key, int):
        holder.append(tomlkit.value(laid_out(new[key])))
    else:
        holder[key] = tomlkit.value(laid_out(new[key], key))
    lines = document.as_string().split("\n")
    block.lines = _with_lost_comments([block.lines[0], *lines[1:]] if depth else lines, block.lines)


def comments_in(lines: list[str]) -> list[str]:
    found = STRING_OR_COMMENT.findall("\n".join(lines))
    return [each.rstrip() for each in found if each.startswith("#")]


def _with_lost_comments(new: list[str], old: list[str]) -> list[str]:
    """Return the new lines, with any comments that only the old ones have put where the two first differ."""
    lost = Counter(comments_in(old)) - Counter(comments_in(new))
    pairs = enumerate(zip(new, old, strict=False))
    index = next((n for n, (one, other) in pairs if one != other), len(new) - 1)
    indent = new[index][: len(new[index]) - len(new[index].lstrip())]
    return [*new[:index], *(indent + each for each in lost.elements()), *new[index:]]


def _assign(holder: Any, key: str | int, new: Any) -> None:
    """Replace a value. Of one that runs over several lines, only the parts that differ are rewritten."""
    item = holder[key]
    if repr(old := _plain(item)) == repr(new):
        return
    is_laid_out = isinstance(item, Array | InlineTable) and "\n" in item.as_string()
    if is_laid_out and isinstance(old, list) and isinstance(new, list) and new:
        _assign_items(item, old, new)
    elif is_laid_out and isinstance(old, dict) and isinstance(new, dict) and old.keys() == new.keys():
        for each in new:
            _assign(item, each, new[each])
    else:
        holder[key] = tomlkit.value(laid_out(new, key))


def _assign_items(array: Array, old: list[Any], new: list[Any]) -> None:
    changes = SequenceMatcher(None, [*map(repr, old)], [*map(repr, new)], autojunk=False).get_opcodes()
    for _, start, stop, new_start, new_stop in reversed(changes):
        values = new[new_start:new_stop]
        for index, value in enumerate(values, start):
            if index < stop:
                _assign(array, index, value)
            else:
                array.insert(index, tomlkit.value(laid_out(value)))
        for index in reversed(range(start + len(values), stop)):
            del array[index]


def _plain(item: Any) -> Any:
    return item.unwrap() if hasattr(item, "unwrap") else item


def _has(holder: Any, key: str | int) -> bool:
    return key < len(holder) if isinstance(key, int) and isinstance(holder, list) else key in holder


def _keeps_layout(item: Any, rest: KeyPath) -> bool:
    """Return whether a change is made inside an item. One on a single line is rewritten, which spaces it evenly."""
    if isinstance(item, Array):
        return "\n" in item.as_string()
    if isinstance(item, AoT):  # it cannot take a table that is written on one line
        return len(rest) > 1 and _has(item, rest[0])
    return isinstance(item, dict) and not isinstance(item, InlineTable)


def _with_change(holder: Any, path: KeyPath, action: Action, value: Any) -> Any:
    key, holder = spelling(holder, path[0]), holder.copy()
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
