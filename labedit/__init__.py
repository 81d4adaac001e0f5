"""Lab-colour retouching as readable recipes.

    import labedit
    labedit.Recipe.load("canyon").apply(labedit.open("in.jpg")).save("out.jpg")

The names in `__all__`, `labedit.steps` and `labedit.masks` are public; everything else is private.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

__version__ = "0.1.0"

__all__ = [
    "InputError",
    "LabeditError",
    "Photo",
    "Recipe",
    "RecipeError",
    "batch",
    "convert",
    "delta_e",
    "open",
    "stack",
]

# Imported on first use, so that `labedit --help` loads no imaging library.
_HOMES = {
    "InputError": "errors",
    "LabeditError": "errors",
    "Photo": "files.photo",
    "Recipe": "recipe.recipe",
    "RecipeError": "errors",
    "batch": "batches",
    "convert": "color.conversion",
    "delta_e": "color.difference",
    "open": "files.reading",
    "stack": "stacking",
}

if TYPE_CHECKING:
    from labedit.batches import batch
    from labedit.color.conversion import convert
    from labedit.color.difference import delta_e
    from labedit.errors import InputError, LabeditError, RecipeError
    from labedit.files.photo import Photo
    from labedit.files.reading import open
    from labedit.recipe.recipe import Recipe
    from labedit.stacking import stack
else:

    def __getattr__(name: str) -> Any:
        if name in ("steps", "masks"):
            return import_module(f"labedit.{name}")
        if name not in _HOMES:
            raise AttributeError(f"module 'labedit' has no attribute {name!r}")
        return getattr(import_module(f"labedit.{_HOMES[name]}"), name)

    def __dir__() -> list[str]:
        return [*__all__, "__version__", "masks", "steps"]
