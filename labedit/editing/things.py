"""The one-click masks of a step: things that a model finds, and an object.

Things are joined by `any`, since no pixel is both sky and people. The step's other masks confine them, but
its strokes add to them.
"""

from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

from labedit.editing.edits import Edit, KeyPath, remove_value, set_value
from labedit.masks.base import STROKES, kind_keys
from labedit.params.declaration import canonical, canonical_keys

OBJECT = "object"
BUTTONS = ("sky", "people", "skin", "subject", OBJECT)


class _Part(NamedTuple):
    path: KeyPath
    value: Any  # as it is written


def new_thing(name: str) -> dict[str, Any]:
    return {OBJECT: []} if name == OBJECT else {"find": name}


def is_painted(mask: Any) -> bool:
    """Return whether a mask, as it is written, is made of strokes alone."""
    return isinstance(mask, Mapping) and kind_keys(canonical_keys(mask)) == [STROKES]


def find_thing(mask: Any, path: KeyPath, name: str) -> _Part | None:
    """Return the part of a mask that selects a thing, if there is one."""
    members = (member for part in _parts(mask, path) for member in _things_in(part))
    return next((member for member in members if _name_of(member.value) == name), None)


def add_thing(mask: Any, path: KeyPath, name: str) -> tuple[Edit, KeyPath]:
    """Return the edit that adds a thing to a mask, and the path that it will have."""
    new = new_thing(name)
    if is_painted(mask) and _uninverted(mask):  # the strokes then lie over the thing
        return set_value(path, new | mask), path
    for part in _parts(mask, path):
        if _name_of(part.value):
            return set_value(part.path, {"any": [part.value, new]}), [*part.path, "any", 1]
        if members := _things_in(part):
            end = [*part.path, "any", len(members)]
            return set_value(end, new), end
    if listed := _list_in(mask, path):
        end = [*listed.path, len(listed.value)]
        return set_value(end, new), end
    return (set_value(path, [mask, new]), [*path, 1]) if mask else (set_value(path, new), path)


def remove_thing(mask: Any, path: KeyPath, thing: _Part) -> Edit:
    """Return the edit that removes a part that `find_thing` gave."""
    parts = list(_parts(mask, path))
    holder = next(part for part in parts if thing in _things_in(part))
    others = [member for member in _things_in(holder) if member != thing]
    if not others and len(parts) == 1 and (strokes := canonical_keys(thing.value).get(STROKES)):
        return set_value(holder.path, {STROKES: strokes})
    if not others:
        return remove_value(holder.path if len(parts) > 1 else path)
    if len(others) == 1 and len(holder.value) == 1:  # the `any` has no blur or other key to keep
        return set_value(holder.path, others[0].value)
    return remove_value(thing.path)


def _list_in(mask: Any, path: KeyPath) -> _Part | None:
    """Return the list of masks that must all hold: a bare one, or one that has been painted over."""
    if isinstance(mask, list):
        return _Part(path, mask)
    listed = _uninverted(mask).get("all")
    return _Part([*path, "all"], listed) if isinstance(listed, list) else None


def _parts(mask: Any, path: KeyPath) -> Iterator[_Part]:
    if listed := _list_in(mask, path):
        yield from (_Part([*listed.path, n], each) for n, each in enumerate(listed.value))
    elif mask:
        yield _Part(path, mask)


def _things_in(part: _Part) -> list[_Part]:
    """Return the part if it is a thing, or its members if it is an `any` of things alone."""
    if _name_of(part.value):
        return [part]
    joined = _uninverted(part.value).get("any")
    if isinstance(joined, list) and all(map(_name_of, joined)):
        return list(_parts(joined, [*part.path, "any"]))
    return []


def _name_of(mask: Any) -> str | None:
    table = _uninverted(mask)
    if OBJECT in table:
        return OBJECT
    return canonical(table["find"]) if "find" in table else None


def _uninverted(mask: Any) -> Mapping[str, Any]:
    """Return a mask's table; an empty one if it is a name, or selects the rest."""
    table = canonical_keys(mask) if isinstance(mask, Mapping) else {}
    return {} if table.get("invert") else table
