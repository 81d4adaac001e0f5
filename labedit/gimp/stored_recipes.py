"""The recipe that a result layer stores, so that editing it again does not depend on the recipe's file."""

import zlib
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

from labedit.errors import LabeditError
from labedit.gimp import settings
from labedit.gimp.plugin.settings import format_places, format_values
from labedit.gimp.plugin.wire import Message
from labedit.params import kinds
from labedit.params.declaration import Declared
from labedit.recipe.recipe import Recipe
from labedit.steps import Group, Step, Use

_PLACE_KINDS = (kinds.Position, kinds.Places, kinds.Line, kinds.Region)
_PLACE_KEYS = ("strokes", "polygon")


def to_store(look: Message) -> Message:
    """Return the recipe's text, with the recipes that it uses written out; and a checksum of each file it reads."""
    if "curves" in look:
        return {"recipe": None, "files": {}}
    recipe = _self_contained(settings.load(look["recipe"], look.get("text")))
    parts = _parts(settings.build_recipe(look).bound_steps)
    paths = {value for part in parts for value in part.table().values() if isinstance(value, Path)}
    return {"recipe": recipe.to_toml(None), "files": {str(path): _checksum(path) for path in sorted(paths)}}


def has_newer(look: Message) -> Message:
    """Say whether the recipe of that name or path now differs from the stored `text`, under the same parameters."""
    with suppress(LabeditError):
        present = settings.load(look["recipe"])
        with suppress(LabeditError):
            stored, present = (
                _self_contained(each).with_params(**settings.parse_values(look["parameters"]))
                for each in (settings.load(look["recipe"], look["text"]), present)
            )
            return {"newer": stored.to_toml(None) != present.to_toml(None)}
        return {"newer": True}
    return {"newer": False}


def changed_files(checksums: dict[str, int]) -> list[str]:
    changed = [
        Path(path).name for path, checksum in dict(checksums).items() if _checksum(Path(path)) != checksum
    ]
    return [f"Its recipe reads {name}, which has changed or gone since." for name in changed]


def move_places(
    stored: Message, text: str | None, move: Callable[[Sequence[float]], list[float]]
) -> tuple[Message, list[str]]:
    """Return the settings with each place moved, and a sentence about any that could not follow."""
    if not text:
        return stored, []
    try:
        recipe = settings.load("", text)
        values = settings.parse_values(stored["parameters"])
        controls = settings.controls_of(recipe.with_params(**values))
    except LabeditError:  # the preview says why
        return stored, []
    doubts = set()
    for control in controls:
        if control["kind"] not in ("place", "places") or not control["value"]:
            continue
        moved = [
            move(each) for each in ([control["value"]] if control["kind"] == "place" else control["value"])
        ]
        kept = [place for place in moved if min(place) >= 0 and max(place) <= 1]
        if kept != moved and not (stored.get("selection") == "subject" and control.get("isSubject")):
            doubts.add("A place that it was made with has been cropped away.")
        if control["kind"] == "place":
            values.update(
                zip(control["names"], (f"{min(max(each, 0), 1):g}" for each in moved[0]), strict=True)
            )
        else:
            values[control["names"][0]] = format_places(kept, control["key"])
    if any(map(_has_fixed_place, _parts(recipe.steps))):
        doubts.add("Its recipe has masks or places of its own, which do not follow a crop or a turn.")
    corners = [[0, 0], [1, 0], [1, 1]]
    if [*map(move, corners)] == corners:  # it was only scaled
        return stored, []
    return stored | {"parameters": format_values(values)}, sorted(doubts)


def _has_fixed_place(part: Declared) -> bool:
    return any(
        (isinstance(part.params.get(key), _PLACE_KINDS) or key in _PLACE_KEYS)
        and value
        and "$" not in repr(value)
        for key, value in part.table().items()
    ) or ("file" in part.table() and not isinstance(part, Step))


def _parts(value: Any) -> Iterator[Declared]:
    """Yield the steps, masks and tables at any depth."""
    if isinstance(value, list | tuple):
        for item in value:
            yield from _parts(item)
    elif isinstance(value, Declared):
        yield value
        used = getattr(value.table().get("recipe"), "bound_steps", ())
        yield from _parts([*value.table().values(), used])


def _self_contained(recipe: Recipe) -> Recipe:
    """Return the recipe with those that it uses held in memory, which are saved as groups."""

    def load_used(step: Step) -> Step:
        table = step.table()
        if isinstance(step, Use) and not str(table["recipe"]).startswith("$"):
            path = Use(table["recipe"]).recipe
            return (
                step.with_values(recipe=_self_contained(Recipe.load(path)))
                if isinstance(path, Path)
                else step
            )
        if isinstance(step, Group) and isinstance(table["step"], list):
            return step.with_values(step=[*map(load_used, table["step"])])
        return step

    steps = [*map(load_used, recipe.steps)]
    return Recipe(steps, params=recipe.params, description=recipe.description, gamut=recipe.gamut)


def _checksum(path: Path) -> int | None:
    with suppress(OSError):
        return zlib.crc32(path.read_bytes()) if path.is_file() else None
    return None
