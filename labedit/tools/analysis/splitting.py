"""Splitting a picture into grey channels and merging them, in memory or as files named NAME.SPACE.CHANNEL.png."""

import os
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path

import numpy as np

from labedit.color.conversion import find_space
from labedit.color.gamut import find_gamut
from labedit.color.icc import for_channels, icc_bytes, standard_match
from labedit.color.profiles import SRGB, Profile
from labedit.color.spaces import SPACES, Space
from labedit.errors import InputError, RecipeError, about, located, option
from labedit.files.atomic import check_outputs, write_all
from labedit.files.bands import at_depth
from labedit.files.formats import PNG, TIFF, output_format
from labedit.files.options import OutputOptions, PathLike, output_dtype, output_profile
from labedit.files.profiles import find_profile
from labedit.files.sizes import Size
from labedit.photo.delivering import delivered, within
from labedit.photo.photo import Photo
from labedit.photo.pictures import Picture, name_of
from labedit.photo.writing import take_date, to_bytes, write
from labedit.tools.analysis.channels import grey_levels, merge_channels, split_channel
from labedit.tools.analysis.pixels import open_picture, output_stem

_ALPHA, _PROFILE = "alpha", "profile"


@dataclass
class Split:
    space: str
    channels: dict[str, Photo]  # 16-bit grey, by name; then "alpha", if there is any
    profile: Profile
    notices: tuple[str, ...]
    files: tuple[Path, ...] = ()


def split(
    picture: Picture,
    output: PathLike | None = None,
    *,
    space: str = "lab",
    format: str = "png",
    size: Size | None = None,
    quality: int | str | None = None,
    compression: str | None = None,
    dither: bool = False,
    keep_date: bool = False,
    force: bool = False,
    max_pixels: int | None = None,
) -> Split:
    """Split a picture into a grey picture for each channel. `output` is a folder to write them in."""
    chosen, kind = find_space(space), output_format(format)
    if kind not in (PNG, TIFF):
        raise RecipeError(f"{option('format')}: {kind.name} cannot hold 16-bit grey exactly; use png or tif")
    options, photo = (
        OutputOptions(strip=True, quality=quality, compression=compression, dither=dither),
        within(open_picture(picture, max_pixels), size),
    )
    if standard_match(photo.profile) is SRGB:  # a vendor's sRGB profile needs no file
        photo = replace(photo, profile=SRGB)
    channels, notices = {}, list(photo.notices)
    for index, axis in enumerate(chosen.axes):
        channels[axis.name], clipped = split_channel(photo, chosen, index)
        if clipped:
            notices += [
                f"{clipped:,} pixels were cut off to {axis.name}'s range, {axis.low:.3g} to {axis.high:.3g}"
            ]
    if photo.alpha is not None:
        channels[_ALPHA] = Photo(at_depth(photo.alpha[..., None], np.dtype(np.uint16)))
    if photo.profile.model == "lab":
        notices.append(f"is in Lab; merge with {option('profile', 'lab')} to keep its colours beyond sRGB")
    parts = Split(chosen.name, channels, photo.profile.rgb, about(name_of(picture), notices))
    if output is None:
        return parts

    def path(role: str) -> Path:
        suffix = ".icc" if role == _PROFILE else kind.suffixes[0]
        return Path(output, f"{output_stem(picture)}.{chosen.name}.{role}{suffix}")

    files: dict[Path, Callable[[], bytes]] = {
        path(role): partial(lambda grey: to_bytes(grey, kind, options)[0], grey)
        for role, grey in channels.items()
    }
    if parts.profile is not SRGB:
        files[path(_PROFILE)] = partial(icc_bytes, photo.profile)
    for other in filter(os.path.exists, {path(_ALPHA), path(_PROFILE)} - set(files)):
        raise InputError(f"{other}: is another picture's, and merge would use it; remove it")
    write_all(files, force)
    for each in files if keep_date else ():
        take_date(each, photo)
    return replace(parts, files=tuple(files))


def merge(
    inputs: Split | PathLike | Sequence[Picture],
    output: PathLike | None = None,
    *,
    space: str | None = None,
    gamut: str | None = None,
    profile: PathLike | Profile | None = None,
    depth: int | None = None,
    quality: int | str | None = None,
    size: Size | None = None,
    compression: str | None = None,
    dither: bool = False,
    keep_date: bool = False,
    force: bool = False,
    max_pixels: int | None = None,
) -> Photo:
    """Make a colour picture from what `split` returned or wrote; or, with `space`, from any grey pictures in order."""
    options = OutputOptions(
        gamut, profile, depth, quality, False, force, None, size, compression, dither, keep_date
    )
    format = TIFF if output is None else options.format_for(Path(output))
    chosen, greys, source, notices = _find_channels(inputs, find_space(space) if space else None)
    check_outputs([] if output is None else [output], force, map(name_of, greys))
    levels, origin = [], None
    for each in greys:
        grey = open_picture(each, max_pixels)
        notices += grey.notices
        origin = origin or grey.metadata.get("origin")
        with located(name_of(each)):
            levels.append(grey_levels(grey))
            if levels[-1].shape != levels[0].shape:
                raise InputError(
                    f"is not the size of {name_of(greys[0])}; crop or resize the channels to one size"
                )
    wanted = for_channels(output_profile(profile) or source, 3)
    stored, dtype = format.storable(wanted, output_dtype(depth) or np.uint16)
    working = options.working_dtype(levels[0].shape[1::-1], dtype)
    alpha = at_depth(levels.pop(), working)[..., 0] if len(levels) > len(chosen.axes) else None
    pixels = merge_channels(levels, chosen, source, stored, working, find_gamut(gamut or "fit"))
    photo = delivered(
        Photo(pixels, stored, alpha, {"origin": origin} if origin else {}), stored, dtype, options
    )
    if output is not None:
        notices += about(output, write(photo, output, replace(options, size=None)))
    return replace(photo, notices=tuple(notices))


def _find_channels(
    inputs: Split | PathLike | Sequence[Picture], space: Space | None
) -> tuple[Space, list[Picture], Profile, list[str]]:
    """Return the space, its channels in order and then any alpha, the profile they were split in, and notices."""
    if isinstance(inputs, Split):
        return SPACES[inputs.space], [*inputs.channels.values()], for_channels(inputs.profile, 3), []
    listed = list(_expand_folders([inputs] if isinstance(inputs, str | os.PathLike) else inputs))
    paths = [Path(name_of(each)) for each in listed]
    greys: Sequence[Picture] = [
        each
        for each, path in zip(listed, paths, strict=True)
        if _parse_name(path)[1] not in (_ALPHA, _PROFILE)
    ]
    if space is None:
        space, greys = _order_by_name(paths)
    names, files = [axis.name for axis in space.axes], [Path(name_of(each)) for each in greys]
    if len(files) != len(names):
        raise RecipeError(f"{space.name} needs {len(names)} files, for {', '.join(names)}, not {len(files)}")
    notices = [
        f"{path}: is used as {space.name}.{name}; without {option('space')}, the names decide"
        for path, name in zip(files, names, strict=True)
        if _parse_name(path) not in (("", ""), (space.name, name.lower()))
    ]
    icc, alpha = (_find_sidecar(paths, files, role) for role in (_PROFILE, _ALPHA))
    source = for_channels(find_profile(icc), 3) if icc else SRGB
    return space, [*greys, *filter(None, [alpha])], source, notices


def _parse_name(path: Path) -> tuple[str, str]:
    """Return the space and the channel in a name that `split` wrote, or two empty strings."""
    parts = path.name.lower().split(".")
    if len(parts) < 4 or parts[-3] not in SPACES:
        return "", ""
    known = [axis.name.lower() for axis in SPACES[parts[-3]].axes] + [_ALPHA, _PROFILE]
    return (parts[-3], parts[-2]) if parts[-2] in known else ("", "")


def _split_files(folder: Path) -> list[Path]:
    return sorted(
        path for path in folder.glob("*") if _parse_name(path)[0] and not path.name.startswith("._")
    )


def _expand_folders(inputs: Sequence[Picture]) -> Iterator[Picture]:
    for each in inputs:
        if not isinstance(each, str | os.PathLike):
            yield each
        elif not os.path.exists(each):
            raise InputError(f"{each}: no such file")
        else:
            yield from _split_files(Path(each)) if os.path.isdir(each) else [Path(each)]


def _order_by_name(paths: list[Path]) -> tuple[Space, list[Path]]:
    spaces = {_parse_name(path)[0] for path in paths}
    if len(spaces) != 1 or "" in spaces:
        raise RecipeError(
            f"the names do not tell one space's channels; list the files in order, and add {option('space')}"
        )
    space, files = SPACES[spaces.pop()], []
    for axis in space.axes:
        found = [path for path in paths if _parse_name(path)[1] == axis.name.lower()]
        if len(found) != 1:
            raise RecipeError(
                f"{len(found)} files are named as {space.name}.{axis.name}; list one for each channel"
            )
        files += found
    return space, files


def _find_sidecar(listed: list[Path], channels: list[Path], role: str) -> Path | None:
    """Return the alpha or profile file that was listed, or else the one that `split` wrote beside a channel."""
    beside = [
        path
        for channel in channels
        for path in _split_files(channel.parent)
        if path.name.split(".")[:-2] == channel.name.split(".")[:-2]
    ]
    return next((path for path in listed + beside if _parse_name(path)[1] == role), None)
