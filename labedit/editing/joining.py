"""Joining masks by "and", "or" and "not"."""

from collections.abc import Mapping
from typing import Any

from labedit.editing.controls import Control, set_option
from labedit.editing.edits import Edit, KeyPath, set_value
from labedit.editing.folding import count_strokes
from labedit.editing.things import is_painted
from labedit.params.declaration import canonical_keys

_KEYS = {"and": "all", "or": "any"}


def is_blank(mask: Any) -> bool:
    """Return whether a mask, as it is written, is absent or waits for its first stroke."""
    return not mask or (is_painted(mask) and not count_strokes(mask.get("strokes", True)))


def join(mask: Any, path: KeyPath, new: Any, by: str) -> Edit:
    """Return the edit that confines a mask to a new one, adds the new one to it, or takes it away."""
    if by == "not":
        new, by = f"not {new}" if isinstance(new, str) else {**new, "invert": True}, "and"
    if is_blank(mask):
        return set_value(path, new)
    if by == "and" and isinstance(mask, list):
        return set_value([*path, len(mask)], new)
    table, key = canonical_keys(mask) if isinstance(mask, Mapping) else {}, _KEYS[by]
    if [*table] == [key] and isinstance(table[key], list):
        return set_value([*path, key, len(table[key])], new)
    return set_value(path, [mask, new] if by == "and" else {"any": [mask, new]})


def controls_for(mask: Any, path: KeyPath) -> list[Control]:
    """Return the menu that says how the parts of a mask are joined; nothing if it has only one."""
    table = {"all": mask} if isinstance(mask, list) else canonical_keys(mask)
    word = next((word for word, key in _KEYS.items() if key in table), None)
    if not (word and isinstance(parts := table.pop(_KEYS[word]), list) and len(parts) > 1):
        return []
    options = [
        set_option("and", path, {"all": parts, **table} if table else parts),
        set_option("or", path, {"any": parts, **table}),
    ]
    help = 'With "and", all of these masks must hold; with "or", any one is enough'
    return [
        Control(kind="choice", label="Joined by", help=help, path=[*path, "by"], value=word, options=options)
    ]
