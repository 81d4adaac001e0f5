"""The arguments and options that several commands share."""

import glob
import sys
from collections.abc import Callable
from dataclasses import replace
from inspect import Signature, signature
from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Context, Option

import labedit
from labedit.cli.output import print_err
from labedit.errors import RecipeError


def complete_recipe(incomplete: str) -> list[str]:
    from labedit.files.edits import is_edit
    from labedit.library import named_recipes

    files = glob.glob(f"{glob.escape(incomplete)}*.toml")
    return [*named_recipes(), *(name for name in files if not is_edit(Path(name)))]


def output(metavar: str, help: str) -> Any:
    """Declare -o, which every command describes in its own words."""
    return Option("-o", "--output", metavar=metavar, help=help)


def recipe(metavar: str, help: str) -> Any:
    return Option("--recipe", metavar=metavar, autocompletion=complete_recipe, help=help)


_RECIPE_HELP = "A recipe's name or file, or another editor's preset."
_SETTINGS_HELP = "Set a parameter; repeatable."
_GAMUT_HELP = "Impossible colours give up chroma (the default), or are clipped."
_PROFILE_HELP = (
    "srgb, p3, adobe, prophoto, lab or FILE.icc, which may be a press's. Default: the photo's own."
)
_QUALITY_HELP = "1 to 100, for JPEG (default 92), WebP, AVIF and JPEG XL; or keep the input JPEG's own."
SIZE_HELP = "Shrink to 2048, 1920x1080, 50%, short=1080, 12MP, 15x10cm or 8in."
_COMPRESSION_HELP = "For TIFF: none (the default), deflate, lzw or zstd."

Picture = Annotated[str, Argument(metavar="INPUT", help="A picture; - is standard input.")]
Space = Annotated[str, Option(metavar="NAME", help="lab, lch, rgb, hsv, cmyk, or any other space.")]
RecipeName = Annotated[str, Argument(metavar="RECIPE", autocompletion=complete_recipe, help=_RECIPE_HELP)]
Settings = Annotated[list[str] | None, Option("--set", metavar="NAME=VALUE", help=_SETTINGS_HELP)]
Gamut = Annotated[str | None, Option(metavar="fit|clip", help=_GAMUT_HELP)]
Profile = Annotated[str | None, Option(metavar="NAME", help=_PROFILE_HELP)]
Depth = Annotated[int | None, Option(metavar="8|16", help="Bits per channel. Default: the input's own.")]
Quality = Annotated[str | None, Option(metavar="N|keep", help=_QUALITY_HELP)]
Size = Annotated[str | None, Option("--size", metavar="SIZE", help=SIZE_HELP)]
Compression = Annotated[str | None, Option(metavar="NAME", help=_COMPRESSION_HELP)]
Dither = Annotated[bool, Option("--dither", help="Round to 8 bits so that skies show no bands.")]
KeepDate = Annotated[bool, Option("--keep-date", help="Give the result its input's file date.")]
Format = Annotated[
    str | None, Option(metavar="NAME", help="jpg, png, tif, webp, avif or jxl, for a folder or -.")
]
Strip = Annotated[bool, Option("--strip", help="Leave out metadata, but keep the colours right.")]
Intent = Annotated[
    str | None, Option(metavar="relative|perceptual", help="How colours reach --profile, in LittleCMS.")
]
MaxBytes = Annotated[str | None, Option(metavar="SIZE", help="The best quality that fits, as in 150kB.")]
Dpi = Annotated[
    float | None, Option(metavar="N", help="The resolution to write. Default for cm and in: 300.")
]
StripLocation = Annotated[
    bool, Option("--strip-location", help="Leave out where it was taken, and keep the rest.")
]
Watermark = Annotated[str | None, Option(metavar="FILE", help="Lay this picture over the result.")]
WatermarkCorner = Annotated[
    str | None, Option(metavar="NAME", help="Such as top-left. Default: bottom-right.")
]
WatermarkSize = Annotated[str | None, Option(metavar="SHARE", help="Of the longer side. Default: 20%.")]
WatermarkOpacity = Annotated[str | None, Option(metavar="SHARE", help="Default: 100%.")]
Force = Annotated[bool, Option("--force", help="Replace existing files.")]
SkipExisting = Annotated[bool, Option("--skip-existing", help="Pass over results that are already there.")]
Recursive = Annotated[bool, Option("-r", "--recursive", help="Look in subfolders too.")]
MaxPixels = Annotated[int | None, Option(metavar="N", help="Raise the limit on a picture's size.")]
Jobs = Annotated[int | None, Option("-j", "--jobs", metavar="N", help="Use at most this many cores.")]
Json = Annotated[bool, Option("--json", help="Print JSON on standard output.")]


def with_output_flags(*without: str) -> Callable[[Any], Any]:
    """Add the output flags that a command does not declare itself. It receives them as its **options."""

    def flags(
        *,
        gamut: Gamut = None,
        profile: Profile = None,
        intent: Intent = None,
        depth: Depth = None,
        quality: Quality = None,
        max_bytes: MaxBytes = None,
        format: Format = None,
        size: Size = None,
        dpi: Dpi = None,
        compression: Compression = None,
        dither: Dither = False,
        watermark: Watermark = None,
        watermark_corner: WatermarkCorner = None,
        watermark_size: WatermarkSize = None,
        watermark_opacity: WatermarkOpacity = None,
        strip: Strip = False,
        strip_location: StripLocation = False,
        keep_date: KeepDate = False,
        force: Force = False,
    ) -> None: ...

    def decorate(command: Any) -> Any:
        *own, _ = signature(command).parameters.values()  # the last is its **options
        taken = {*without, *(each.name for each in own)}
        added = [each for each in signature(flags).parameters.values() if each.name not in taken]
        command.__signature__ = Signature(own + added)
        return command

    return decorate


def library_args(context: Context, *omit: str) -> dict[str, Any]:
    """Return a command's arguments as keywords for its library function. A picture named - is read from stdin."""
    omit += ("as_json", "settings")
    args = {name: value for name, value in context.params.items() if name not in omit and value is not None}
    for name in ("picture", "first", "second"):
        if args.get(name) == "-":
            from labedit.photo.reading import read

            photo = read(sys.stdin.buffer.read(), max_pixels=args.get("max_pixels"))
            args[name] = replace(photo, sources=(Path("-"),))
    return args


def load_recipe(name: str, settings: list[str] | None) -> "labedit.Recipe":
    """Load a recipe with its `--set` values. Of a name that is repeated the last value counts, but places add up."""
    from labedit.params.declaration import canonical
    from labedit.params.kinds import Places

    given: dict[str, list[str]] = {}
    for setting in settings or []:
        key, equals, value = setting.partition("=")
        if not equals:
            raise RecipeError(f"--set {setting}: write NAME=VALUE, as in --set strength=1.5")
        given.setdefault(canonical(key), []).append(value)
    recipe = labedit.Recipe.load(name, **{key: values[-1] for key, values in given.items()})
    for key, values in given.items():
        if len(values) == 1:
            continue
        kind = recipe.params[key].serves
        if isinstance(kind, Places):
            each_set = (recipe.with_params(**{key: value}).params[key].default for value in values)
            recipe = recipe.with_params(**{key: [place for each in each_set for place in kind.parse(each)]})
        elif len(set(values)) > 1:
            print_err(f"--set {key} is given {len(values)} times; the last, {values[-1]}, is used")
    return recipe
