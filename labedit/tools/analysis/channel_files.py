"""Finding the files that `split` wrote, which are named NAME.SPACE.CHANNEL.png."""

import os
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

from labedit.color.icc import profile_for_channels
from labedit.color.profiles import SRGB, Profile
from labedit.color.spaces import SPACES, Space
from labedit.errors import InputError, RecipeError, format_option
from labedit.files.options import PathLike
from labedit.files.profiles import find_profile
from labedit.photo.pictures import Picture, name_of

ALPHA, PROFILE = "alpha", "profile"  # these take a channel's place in the name of a sidecar


class _Name(NamedTuple):
    space: str = ""  # both are empty in a name that `split` did not write
    channel: str = ""


def find_channels(
    inputs: PathLike | Sequence[Picture], space: Space | None
) -> tuple[Space, list[Picture], Profile, list[str]]:
    """Return the space, its channels in order and then any alpha, the profile they were split in, and notices."""
    listed = list(_expand_folders([inputs] if isinstance(inputs, str | os.PathLike) else inputs))
    if space is None:
        space, greys = _order_by_name(listed)
    else:
        greys = [each for each in listed if _parse_name(each).channel not in (ALPHA, PROFILE)]
    names = [axis.name for axis in space.axes]
    if len(greys) != len(names):
        raise RecipeError(f"{space.name} needs {len(names)} files, for {', '.join(names)}, not {len(greys)}")
    notices, hint = [], f"without {format_option('space')}, the names decide"
    for grey, name in zip(greys, names, strict=True):
        if _parse_name(grey) not in (_Name(), _Name(space.name, name.lower())):
            notices.append(f"{_path(grey)}: is used as {space.name}.{name}; {hint}")
    # A sidecar that was listed comes before one that lies beside a channel.
    candidates = [*map(_path, listed), *(path for grey in greys for path in _siblings(_path(grey)))]
    by_channel = {_parse_name(path).channel: path for path in reversed(candidates)}
    profile = profile_for_channels(find_profile(by_channel[PROFILE]), 3) if PROFILE in by_channel else SRGB
    if ALPHA in by_channel:
        greys.append(by_channel[ALPHA])
    return space, greys, profile, notices


def _path(picture: Picture) -> Path:
    return Path(name_of(picture))


def _parse_name(picture: Picture) -> _Name:
    parts = _path(picture).name.lower().split(".")
    if len(parts) < 4 or parts[-3] not in SPACES:
        return _Name()
    known = [axis.name.lower() for axis in SPACES[parts[-3]].axes] + [ALPHA, PROFILE]
    return _Name(parts[-3], parts[-2]) if parts[-2] in known else _Name()


def _files_in(folder: Path) -> list[Path]:
    return [path for path in sorted(folder.glob("*")) if _parse_name(path).space and path.name[:2] != "._"]


def _siblings(channel: Path) -> list[Path]:
    """Return the files that the same `split` wrote."""
    prefix = channel.name.split(".")[:-2]
    return [path for path in _files_in(channel.parent) if path.name.split(".")[:-2] == prefix]


def _expand_folders(inputs: Sequence[Picture]) -> Iterator[Picture]:
    for each in inputs:
        if not isinstance(each, str | os.PathLike):
            yield each
        elif not os.path.exists(each):
            raise InputError(f"{each}: no such file")
        else:
            yield from _files_in(Path(each)) if os.path.isdir(each) else [Path(each)]


def _order_by_name(pictures: list[Picture]) -> tuple[Space, list[Picture]]:
    spaces = {_parse_name(each).space for each in pictures}
    if len(spaces) != 1 or "" in spaces:
        hint = f"list the files in order, and add {format_option('space')}"
        raise RecipeError(f"the names do not tell one space's channels; {hint}")
    space = SPACES[spaces.pop()]
    files: list[Picture] = []
    for axis in space.axes:
        found = [_path(each) for each in pictures if _parse_name(each).channel == axis.name.lower()]
        if len(found) != 1:
            hint = "list one for each channel"
            raise RecipeError(f"{len(found)} files are named as {space.name}.{axis.name}; {hint}")
        files += found
    return space, files
