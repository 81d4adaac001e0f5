"""Writing a recipe as TOML, laid out as people write it: a block for each step, and all else on one line."""

import os
import textwrap
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

from labedit.engine.crop import Crop
from labedit.errors import RecipeError, escape_unprintable
from labedit.params.declaration import Declared, canonical_keys
from labedit.photo.photo import Photo
from labedit.recipe.text import assignments
from labedit.steps.base import Step
from labedit.steps.group import Group
from labedit.steps.registry import read_steps
from labedit.steps.use import Use

_COMMENT = "#"  # the key under which a table lists the sentences to write above it


def to_toml(
    head: Mapping[str, Any], steps: Sequence[Step], reasons: Sequence[str], folder: Path | None
) -> str:
    """Return a recipe's text. Reasons that belong to no step go at the top, and paths are relative to `folder`."""
    tables = _to_plain(list(steps), folder)
    top = _to_plain({key: value for key, value in head.items() if value}, folder)
    placed = _all_comments([*tables, top.get("crop", {})])
    top[_COMMENT] = [reason for reason in reasons if reason not in placed]
    return "\n".join([*_comment(top), *_blocks(top | {"step": tables}, "step")]).lstrip("\n") + "\n"


def _to_plain(value: Any, folder: Path | None) -> Any:
    """Convert steps, masks and paths, at any depth, to the types that TOML has."""
    if isinstance(value, Use) and hasattr(inner := value.table()["recipe"], "params"):  # a Recipe in memory
        values = {name: each.default for name, each in inner.params.items()}
        steps = read_steps(inner.steps, values | canonical_keys(value.table().get("set", {})))
        value = Group(steps, **value.common_table())
    if isinstance(value, Declared) and not _round_trips(type(value)):
        hint = "give it an op, or a first key, of its own"
        raise RecipeError(f"{type(value).__name__} has no name in a file; {hint}")
    if isinstance(value, Photo):
        raise RecipeError("a picture in memory cannot be written into a recipe; save it, and name its file")
    if isinstance(value, Declared | dict):
        table = value.table() if isinstance(value, Declared) else value
        comment = {_COMMENT: [value.reason]} if isinstance(value, Step | Crop) and value.reason else {}
        return comment | {key: _to_plain(item, folder) for key, item in table.items()}
    if isinstance(value, list):
        return [_to_plain(item, folder) for item in value]
    if isinstance(value, Path):
        if folder and value.drive == folder.drive:  # on Windows there is no relative path to another drive
            value = Path(os.path.relpath(value, folder))
        path = value.as_posix()
        return path if set(path) & set("./") else f"./{path}"  # or it might be read as a name
    return value


def _round_trips(kind: type[Declared]) -> bool:
    """Whether reading its table gives the same behaviour. A subclass that adds nothing passes for its parent."""
    named = kind.named_kind()
    if named is None:
        return False
    if (named.__module__, named.__name__) == (kind.__module__, kind.__name__):
        return True
    added = {name for each in kind.__mro__ if each not in named.__mro__ for name in vars(each)}
    return issubclass(kind, named) and all(name[:2] == "__" for name in added - {"op", "params", "common"})


def _all_comments(steps: list[dict[str, Any]]) -> list[str]:
    own = [line for step in steps for line in step.get(_COMMENT, ())]
    return own + [line for step in steps for line in _all_comments(step.get("step", []))]


def _comment(table: Mapping[str, Any]) -> Iterator[str]:
    for sentence in table.get(_COMMENT, ()):
        yield from (f"# {line}" for line in textwrap.wrap(escape_unprintable(sentence), 98))


def _blocks(table: Mapping[str, Any], header: str) -> Iterator[str]:
    sections = ("params", "crop") if header == "step" else ()  # a stack step has a key `crop` of its own
    apart = (_COMMENT, *sections, "step") if table.get("step") or header == "step" else (_COMMENT, *sections)
    yield from assignments({key: value for key, value in table.items() if key not in apart})
    for name in (each for each in sections if each in table):
        keys = {key: value for key, value in table[name].items() if key != _COMMENT}
        yield from ["", *_comment(table[name]), f"[{name}]", *assignments(keys)]
    for step in table.get("step", []):
        yield from ["", *_comment(step), f"[[{header}]]", *_blocks(step, f"{header}.step")]
