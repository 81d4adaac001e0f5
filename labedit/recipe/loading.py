"""Reading a recipe's file, or another editor's preset, into a table."""

from contextlib import AbstractContextManager
from contextvars import ContextVar
from pathlib import Path
from typing import Any

from labedit.errors import RecipeError, escape_unprintable, unknown_name_error
from labedit.params.declaration import canonical_keys
from labedit.recipe import text
from labedit.threads import using

FORMAT = 1
MAX_USE_DEPTH = 16
MAX_USES = 200
STRENGTH = {"default": 1, "min": 0, "max": 1, "help": "Blends the result with the original"}

_KEYS = ("format", "description", "gamut", "params", "crop", "step")
_chain: ContextVar[tuple[tuple[Path, ...], list[Path]]] = ContextVar("recipes being opened")


def read_table(path: Path) -> tuple[dict[str, Any], tuple[str, ...]]:
    """Return a file's table, and notices about what it lacks of the file."""
    if path.suffix.lower() == ".toml":
        return check_table(text.read_table(path)), ()
    return _lightroom_table(path) or (check_table(_preset_table(path) or text.read_table(path)), ())


def check_table(table: dict[str, Any]) -> dict[str, Any]:
    """Check a recipe's format and top-level keys, and return the table without `format`."""
    table = canonical_keys(table)
    version = table.pop("format", FORMAT)
    if str(version) != str(FORMAT):
        raise RecipeError(f"format: this labedit reads format {FORMAT}, not {version!r}; upgrade labedit")
    for key in table:
        if key == "op":
            raise RecipeError("op stands outside any step; put a line [[step]] above it")
        if key not in _KEYS:
            raise unknown_name_error("key", key, _KEYS)
    return table


def _lightroom_table(path: Path) -> tuple[dict[str, Any], tuple[str, ...]] | None:
    from labedit.presets.lightroom import read_settings

    if not (settings := read_settings(path)):
        return None
    from labedit.recipe.lightroom import approximate

    steps, left_out = approximate(settings), ", ".join(settings.left_out())
    hint = "export a few photos with it and without it, and give those to labedit learn"
    if not steps:
        has = (
            f"only {left_out}, which labedit cannot read" if left_out else "no settings that change a picture"
        )
        raise RecipeError(f"has {has}; {hint}")
    notices = [f"{path.name} is only approximated; for a closer match, {hint}"]
    if left_out:
        notices.append(f"left out of {path.name}: {left_out}")
    group = {"op": "group", "opacity": "$strength", "step": steps}
    description = escape_unprintable(f"Near to the Lightroom preset {settings.name or path.stem}")
    table = {"description": description, "gamut": "clip", "params": {"strength": STRENGTH}, "step": [group]}
    return table, tuple(notices)


def _preset_table(path: Path) -> dict[str, Any] | None:
    """Return the table of a recipe that applies a preset; None if the file is no preset."""
    from labedit.presets import format_preset_list, is_preset, read_presets

    if not is_preset(path):
        return None
    presets = read_presets(path)
    choices = "This file holds only one"
    if len(presets) > 1:
        choices = f"By name or number: {format_preset_list(presets)}"
    params = {
        "preset": {"default": "newest", "help": choices},
        "space": {"default": "rgb", "help": "The space it was made for; rgb is the photo's own"},
        "opacity": {"default": 1, "min": 0, "max": 1, "help": "How much of the effect to use"},
    }
    step = {"op": "preset", "file": path.absolute()} | {name: f"${name}" for name in params}
    return {"description": presets[0].name if len(presets) == 1 else "", "params": params, "step": [step]}


def guard_cycles(path: Path) -> AbstractContextManager[None]:
    """Refuse recipes that use one another in a circle, or without end."""
    chain, opened = _chain.get(((), []))
    path = path.resolve()
    opened.append(path)
    if path in chain:
        cycle = " > ".join(each.name for each in (*chain, path))
        raise RecipeError(f"uses itself ({cycle}); break the cycle")
    if len(chain) > MAX_USE_DEPTH or len(opened) - 1 > MAX_USES:
        raise RecipeError(f"recipes may use one another {MAX_USES} times, {MAX_USE_DEPTH} deep; flatten them")
    return using(_chain, ((*chain, path), opened))
