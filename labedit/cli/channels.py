"""labedit split and merge"""

import os
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from labedit.cli import options as shared
from labedit.cli import reports
from labedit.cli.messages import printable, tell
from labedit.cli.parsing import Argument, Option
from labedit.errors import InputError, RecipeError, located

if TYPE_CHECKING:
    from labedit.color.spaces import Space

_ALPHA, _PROFILE = "alpha", "profile"


def split(
    picture: reports.Picture,
    output: Annotated[str, Option("-o", "--output", metavar="FOLDER", help="Where the channels go.")],
    space: reports.SpaceName = "lab",
    format: Annotated[str, Option("--format", metavar="png|tif", help="Default: png.")] = "png",
    force: shared.Force = False,
    max_pixels: shared.MaxPixels = None,
) -> None:
    """Write each channel as a 16-bit grey picture, named NAME.SPACE.CHANNEL.png.

    Alpha, and a profile other than sRGB, are written beside them for merge to find.

    Examples:
      labedit split photo.jpg -o channels/
      labedit split photo.jpg -o channels/ --space cmyk --format tif
    """
    import numpy as np

    from labedit.analysis.channels import split_channel
    from labedit.color.conversion import find_space
    from labedit.color.icc import icc_bytes, standard_match
    from labedit.color.profiles import SRGB
    from labedit.files.atomic import write_all
    from labedit.files.bands import at_depth
    from labedit.files.formats import PNG, TIFF, output_format
    from labedit.files.photo import Photo
    from labedit.files.writing import to_bytes

    chosen, kind = find_space(space), output_format(format)
    if kind not in (PNG, TIFF):
        raise RecipeError(f"--format: {kind.name} cannot hold 16-bit grey exactly; use png or tif")
    photo = reports.read_picture(picture, max_pixels)
    if standard_match(photo.profile) is SRGB:  # a maker's version of it needs no file
        photo = replace(photo, profile=SRGB)
    stem, suffix = f"{reports.stem_of(picture)}.{chosen.name}", kind.suffixes[0]

    def channel(index: int) -> bytes:
        grey, beyond = split_channel(photo, chosen, index)
        if beyond:
            axis = chosen.axes[index]
            tell(
                f"{picture}: {beyond:,} pixels were cut off to {axis.name}'s range, {axis.low:.3g} to {axis.high:.3g}"
            )
        return to_bytes(grey, kind, strip=True)[0]

    files: dict[str, Callable[[], bytes]] = {
        f"{stem}.{axis.name}{suffix}": partial(channel, n) for n, axis in enumerate(chosen.axes)
    }
    if photo.alpha is not None:
        alpha = Photo(at_depth(photo.alpha[..., None], np.dtype(np.uint16)))
        files[f"{stem}.{_ALPHA}{suffix}"] = lambda: to_bytes(alpha, kind, strip=True)[0]
    if photo.profile.rgb is not SRGB:
        files[f"{stem}.{_PROFILE}.icc"] = partial(icc_bytes, photo.profile)
    for name in (f"{stem}.{_ALPHA}{suffix}", f"{stem}.{_PROFILE}.icc"):
        if name not in files and os.path.exists(Path(output, name)):
            raise InputError(f"{Path(output, name)}: is another picture's, and merge would use it; remove it")
    write_all({Path(output, name): content for name, content in files.items()}, force)
    if photo.profile.model == "lab":
        tell(f"{picture}: is in Lab; merge with --profile lab to keep its colours beyond sRGB")
    for name in files:
        print(printable(Path(output, name)))


def merge(
    inputs: Annotated[list[str], Argument("CHANNEL", help="Grey pictures, or the folder that split wrote.")],
    output: Annotated[str, Option("-o", "--output", metavar="OUTPUT", help="The picture to write.")],
    space: Annotated[
        str | None,
        Option(
            "--space", metavar="NAME", help="Take the files in order as this space's, whatever their names."
        ),
    ] = None,
    gamut: shared.Gamut = None,
    profile: shared.Profile = None,
    depth: Annotated[
        int | None,
        Option("--depth", metavar="8|16", help="Bits per channel. Default: 16 if the format has them."),
    ] = None,
    quality: shared.Quality = None,
    force: shared.Force = False,
    max_pixels: shared.MaxPixels = None,
) -> None:
    """Make a colour picture from grey channels.

    Examples:
      labedit merge channels/ -o photo.tif
      labedit merge light.png b.png a.png --space lab -o swapped.jpg
    """
    import numpy as np

    from labedit.analysis.channels import grey_levels, merge_channels
    from labedit.batches.output import OutputOptions
    from labedit.color.conversion import find_space
    from labedit.color.icc import for_channels
    from labedit.color.profiles import SRGB
    from labedit.files.atomic import check_outputs
    from labedit.files.bands import at_depth
    from labedit.files.photo import Photo
    from labedit.files.profiles import find_profile
    from labedit.recipe.pictures import output_dtype, output_profile
    from labedit.recipe.recipe import GAMUT

    format = OutputOptions(gamut, profile, depth, quality).format_for(Path(output))
    paths = _listed(inputs)
    chosen, files = _in_order(paths, find_space(space)) if space else _by_name(paths)
    check_outputs([Path(output)], force, paths)
    icc, alpha_file = (_companion(paths, files, role) for role in (_PROFILE, _ALPHA))
    own = for_channels(find_profile(icc), 3) if icc else SRGB
    levels = []
    for path in [*files, *filter(None, [alpha_file])]:
        grey = reports.read_picture(str(path), max_pixels)
        with located(path):
            levels.append(grey_levels(grey))
            if levels[-1].shape != levels[0].shape:
                raise InputError(f"is not the size of {files[0]}; crop or resize the channels to one size")
    wanted = for_channels(output_profile(profile) or own, 3)
    stored, dtype = format.storable(wanted, output_dtype(depth) or np.uint16)
    alpha = at_depth(levels.pop(), dtype)[..., 0] if alpha_file else None
    pixels = merge_channels(
        levels, chosen, own, stored, dtype, "clip" if GAMUT.parse(gamut or "fit") == "clip" else "fit"
    )
    reports.tell_about(output, Photo(pixels, stored, alpha).save(output, quality=quality, force=force))


def _label(path: Path) -> tuple[str, str]:
    """The space and the channel in a name that split gave, or two empty strings."""
    from labedit.color.spaces import SPACES

    parts = path.name.lower().split(".")
    if len(parts) < 4 or parts[-3] not in SPACES:
        return "", ""
    known = [axis.name.lower() for axis in SPACES[parts[-3]].axes] + [_ALPHA, _PROFILE]
    return (parts[-3], parts[-2]) if parts[-2] in known else ("", "")


def _split_files(folder: Path) -> list[Path]:
    return sorted(path for path in folder.glob("*") if _label(path)[0] and not path.name.startswith("._"))


def _listed(inputs: list[str]) -> list[Path]:
    paths = []
    for name in inputs:
        if not os.path.exists(name):
            raise InputError(f"{name}: no such file")
        paths += _split_files(Path(name)) if os.path.isdir(name) else [Path(name)]
    return paths


def _by_name(paths: list[Path]) -> tuple["Space", list[Path]]:
    from labedit.color.spaces import SPACES

    spaces = {_label(path)[0] for path in paths}
    if len(spaces) != 1 or "" in spaces:
        raise RecipeError(
            "the names do not tell one space's channels; list the files in order, and add --space"
        )
    space, files = SPACES[spaces.pop()], []
    for axis in space.axes:
        found = [path for path in paths if _label(path)[1] == axis.name.lower()]
        if len(found) != 1:
            raise RecipeError(
                f"{len(found)} files are named as {space.name}.{axis.name}; list one for each channel"
            )
        files += found
    return space, files


def _in_order(paths: list[Path], space: "Space") -> tuple["Space", list[Path]]:
    files = [path for path in paths if _label(path)[1] not in (_ALPHA, _PROFILE)]
    names = [axis.name for axis in space.axes]
    if len(files) != len(names):
        raise RecipeError(f"{space.name} needs {len(names)} files, for {', '.join(names)}, not {len(files)}")
    for path, name in zip(files, names, strict=True):
        if _label(path) not in (("", ""), (space.name, name.lower())):
            tell(f"{path}: is used as {space.name}.{name}; without --space, the names decide")
    return space, files


def _companion(listed: list[Path], channels: list[Path], role: str) -> Path | None:
    """The alpha or profile that was listed, or else the one that split wrote beside a channel."""
    beside = [
        path
        for channel in channels
        for path in _split_files(channel.parent)
        if path.name.split(".")[:-2] == channel.name.split(".")[:-2]
    ]
    return next((path for path in listed + beside if _label(path)[1] == role), None)
