"""Finding a recipe by name, among the user's own and the shipped ones."""

import os
import sys
from pathlib import Path

from labedit.errors import RecipeError, unknown_name_error
from labedit.files.edits import is_edit
from labedit.params.declaration import canonical

_PACKAGE = Path(__file__).parent
# Inside the package once installed, and beside it in a checkout.
SHIPPED_FOLDER = _PACKAGE / "recipes" if (_PACKAGE / "recipes").is_dir() else _PACKAGE.parent / "recipes"


def user_folder() -> Path:
    if folder := os.environ.get("LABEDIT_RECIPES"):
        return Path(folder)
    base = os.environ.get("APPDATA" if sys.platform == "win32" else "XDG_CONFIG_HOME")
    return Path(base or os.path.expanduser("~/.config"), "labedit", "recipes")


def recipe_files(folder: Path) -> list[Path]:
    """Return a folder's recipes in the order of their names, but for photos' own edits."""
    found = (path for path in folder.glob("[!.]*.[tT][oO][mM][lL]") if not is_edit(path))
    return sorted(found, key=lambda path: (canonical(path.stem), path))


def recipes_in(folder: Path) -> dict[str, Path]:
    return {canonical(path.stem): path for path in recipe_files(folder)}


def named_recipes() -> dict[str, Path]:
    """Return all recipes by name. The user's own win, so that a recipe shipped later never displaces one."""
    return recipes_in(SHIPPED_FOLDER) | recipes_in(user_folder())


def find_recipe(name_or_path: str | os.PathLike[str]) -> Path:
    text = os.fspath(name_or_path)
    if os.path.isfile(text):
        return Path(text)
    names = named_recipes()
    if canonical(text) in names:
        return names[canonical(text)]
    if os.path.isfile(text + ".toml"):
        raise RecipeError(f"unknown recipe {text!r}; for the file, write {text}.toml")
    if os.path.isdir(text):
        raise RecipeError(f"{text}: is a folder, not a recipe; name the recipe first, then the photos")
    if set(text) & set("./\\"):
        shipped = canonical(Path(text).stem)
        hint = f"for the shipped one, write {shipped}" if shipped in names else "check the path"
        raise RecipeError(f"{text}: there is no such recipe file; {hint}")
    raise unknown_name_error("recipe", text, names)
