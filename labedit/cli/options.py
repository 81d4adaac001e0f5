"""The arguments and options that several commands share."""

from typing import TYPE_CHECKING, Annotated

from labedit.cli.parsing import Argument, Option
from labedit.errors import RecipeError

if TYPE_CHECKING:
    from labedit.recipe.recipe import Recipe

RecipeName = Annotated[str, Argument("RECIPE", help="A recipe's name or file, or another editor's preset.")]
Settings = Annotated[
    list[str] | None, Option("--set", metavar="NAME=VALUE", help="Set a parameter; repeatable.")
]
Gamut = Annotated[
    str | None,
    Option(
        "--gamut",
        metavar="fit|clip",
        help="For impossible colours: give up chroma (the default), or clip each channel.",
    ),
]
Profile = Annotated[
    str | None,
    Option(
        "--profile",
        metavar="NAME",
        help="srgb, p3, adobe, prophoto, lab or FILE.icc. Default: the photo's own.",
    ),
]
Depth = Annotated[
    int | None, Option("--depth", metavar="8|16", help="Bits per channel. Default: the photo's own.")
]
Quality = Annotated[
    int | None, Option("--quality", metavar="N", help="1 to 100, for JPEG (default 92), WebP and AVIF.")
]
Format = Annotated[
    str | None, Option("--format", metavar="NAME", help="jpg, png, tif, webp or avif, for a folder or -.")
]
Strip = Annotated[bool, Option("--strip", help="Leave out metadata, but keep the colours right.")]
Force = Annotated[bool, Option("--force", help="Replace existing files.")]
SkipExisting = Annotated[bool, Option("--skip-existing", help="Pass over results that are already there.")]
Recursive = Annotated[bool, Option("-r", "--recursive", help="Look in subfolders too.")]
MaxPixels = Annotated[
    int | None, Option("--max-pixels", metavar="N", help="Raise the limit on a picture's size.")
]
Jobs = Annotated[int | None, Option("-j", "--jobs", metavar="N", help="Use at most this many cores.")]
Json = Annotated[bool, Option("--json", help="Print JSON on standard output.")]


def load_recipe(name: str, settings: list[str] | None) -> "Recipe":
    from labedit.recipe.recipe import Recipe

    values = {}
    for setting in settings or []:
        key, equals, value = setting.partition("=")
        if not equals:
            raise RecipeError(f"--set {setting}: write NAME=VALUE, as in --set strength=1.5")
        values[key] = value
    return Recipe.load(name, **values)
