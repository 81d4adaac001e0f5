"""The recipes that can be called by name."""

from dataclasses import dataclass
from pathlib import Path

from labedit.errors import LabeditError
from labedit.library import named_recipes
from labedit.recipe.recipe import Recipe


@dataclass(frozen=True)
class CatalogEntry:
    name: str
    path: Path
    recipe: Recipe | None  # None if it is broken
    error: str | None = None


def list_recipes() -> list[CatalogEntry]:
    """Load the shipped recipes and the user's own. A broken one is listed with its error."""
    listed = []
    for name, path in named_recipes().items():
        try:
            listed.append(CatalogEntry(name, path, Recipe.load(path)))
        except LabeditError as error:
            listed.append(CatalogEntry(name, path, None, str(error)))
    return listed
