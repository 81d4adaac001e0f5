"""Rendering one photo to one file, with the options that every command shares."""

import os
import sys
from dataclasses import dataclass
from pathlib import Path

from labedit.color.profiles import Profile
from labedit.engine.render import render
from labedit.errors import RecipeError, located
from labedit.files.formats import Format, output_format
from labedit.files.photo import Photo
from labedit.recipe.pictures import output_dtype, output_profile
from labedit.recipe.recipe import GAMUT, Recipe

STREAM = Path("-")  # standard input or output


@dataclass(frozen=True)
class OutputOptions:
    gamut: str | None = None
    profile: str | os.PathLike[str] | Profile | None = None
    depth: int | None = None
    quality: int | None = None
    strip: bool = False
    force: bool = False
    format: str | None = None

    def __post_init__(self) -> None:
        output_profile(self.profile)
        output_dtype(self.depth)
        with located("gamut"):
            GAMUT.parse(self.gamut or "fit")
        if self.quality is not None and not 1 <= self.quality <= 100:
            raise RecipeError(f"quality: must be from 1 to 100, not {self.quality}")
        if self.format:
            output_format(self.format)

    def format_for(self, output: Path) -> Format:
        """The format to write `output` in, refusing one that cannot hold what was asked for."""
        if output == STREAM and not self.format:
            raise RecipeError(
                "standard output has no extension to tell the format by; add --format jpg, or another"
            )
        format = output_format(self.format if output == STREAM and self.format else output)
        if self.format and output_format(self.format) is not format:
            raise RecipeError(
                f"{output}: is not named as a {self.format} file; rename it, or leave out --format"
            )
        profile, dtype = output_profile(self.profile), output_dtype(self.depth)
        if profile and profile.model == "lab" and not format.lab:
            raise RecipeError(f"{output}: {format.name} cannot hold Lab; write a .tif file")
        if dtype is not None and dtype not in format.dtypes:
            raise RecipeError(f"{output}: {format.name} cannot hold {self.depth} bits; write a .tif file")
        return format


def finish(recipe: Recipe, photo: Photo, output: Path, options: OutputOptions) -> tuple[str, ...]:
    """Run the recipe straight into what the file will store, so that rounding happens once. Gives the notices."""
    from labedit.files.writing import to_bytes

    format = options.format_for(output)
    profile = output_profile(options.profile) or photo.profile
    to_lab = profile.model == "lab" and options.profile is not None
    wanted = output_dtype(options.depth or (16 if to_lab else None)) or photo.pixels.dtype
    stored, dtype = format.storable(profile, wanted)
    notices = (*photo.notices, *format.losses(profile, wanted))
    result = render(recipe._planned(photo), stored, dtype, recipe._with_gamut(options.gamut).gamut)
    if output != STREAM:
        return notices + result.save(
            output, quality=options.quality, strip=options.strip, force=options.force
        )
    data, lost = to_bytes(result, format, quality=options.quality, strip=options.strip)
    sys.stdout.buffer.write(data)
    sys.stdout.buffer.flush()
    return notices + lost
