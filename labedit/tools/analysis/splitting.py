"""Splitting a picture into grey channels and merging them, in memory or as files."""

import os
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Unpack

import numpy as np

from labedit.color.conversion import find_space
from labedit.color.gamut import find_gamut
from labedit.color.icc import icc_bytes, profile_for_channels, standard_match
from labedit.color.profiles import SRGB, Profile
from labedit.color.spaces import SPACES
from labedit.errors import InputError, RecipeError, error_context, format_option, prefix_notices
from labedit.files.atomic import check_outputs, write_all
from labedit.files.bands import convert_depth
from labedit.files.formats import PNG, TIFF, output_format
from labedit.files.options import Delivery, OutputOptions, PathLike, output_dtype
from labedit.files.sizes import Size
from labedit.photo.export import limit_size, prepare_export
from labedit.photo.photo import Photo
from labedit.photo.pictures import Picture, name_of
from labedit.photo.watermark import add_watermark
from labedit.photo.writing import copy_date, to_bytes, write
from labedit.tools.analysis.arguments import open_picture, output_stem
from labedit.tools.analysis.channel_files import ALPHA, PROFILE, find_channels
from labedit.tools.analysis.channels import grey_levels, merge_channels, split_channel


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
    **delivery: Unpack[Delivery],
) -> Split:
    """Split a picture into a grey picture for each channel. `output` is a folder to write them in."""
    chosen, kind = find_space(space), output_format(format)
    if kind not in (PNG, TIFF):
        hint = "use png or tif"
        raise RecipeError(f"{format_option('format')}: {kind.name} cannot hold 16-bit grey exactly; {hint}")
    options = OutputOptions(
        strip=True, quality=quality, size=size, compression=compression, dither=dither, **delivery
    )
    photo = limit_size(open_picture(picture, max_pixels), options.size_limit)
    if watermark := options.mark:  # on the picture, so that merging its channels shows it in colour
        photo = add_watermark(photo, watermark)
    options = options.once_resized().without_watermark()
    if standard_match(photo.profile) is SRGB:  # a vendor's sRGB profile needs no file
        photo = replace(photo, profile=SRGB)
    channels = {}
    notices = list(photo.notices)
    for index, axis in enumerate(chosen.axes):
        channels[axis.name], clipped = split_channel(photo, chosen, index)
        if clipped:
            limits = f"{axis.low:.3g} to {axis.high:.3g}"
            notices.append(f"{clipped:,} pixels were cut off to {axis.name}'s range, {limits}")
    if photo.alpha is not None:
        channels[ALPHA] = Photo(convert_depth(photo.alpha[..., None], np.dtype(np.uint16)))
    if photo.profile.model == "lab":
        flag = format_option("profile", "lab")
        notices.append(f"is in Lab; merge with {flag} to keep its colours beyond sRGB")
    parts = Split(chosen.name, channels, photo.profile.rgb, prefix_notices(name_of(picture), notices))
    if output is None:
        return parts

    def encode(grey: Photo) -> bytes:
        return to_bytes(grey, kind, options)[0]

    prefix, suffix = Path(output, f"{output_stem(picture)}.{chosen.name}"), kind.suffixes[0]
    files = {Path(f"{prefix}.{name}{suffix}"): partial(encode, grey) for name, grey in channels.items()}
    icc = Path(f"{prefix}.{PROFILE}.icc")
    if parts.profile is not SRGB:
        files[icc] = partial(icc_bytes, photo.profile)
    for sidecar in (Path(f"{prefix}.{ALPHA}{suffix}"), icc):
        if sidecar not in files and os.path.exists(sidecar):
            raise InputError(f"{sidecar}: is another picture's, and merge would use it; remove it")
    write_all(files, force)
    if keep_date:
        for path in files:
            copy_date(path, photo)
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
    **delivery: Unpack[Delivery],
) -> Photo:
    """Make a colour picture from what `split` returned or wrote; or, with `space`, from any grey pictures in order."""
    options = OutputOptions(
        gamut, profile, depth, quality, False, force, None, size, compression, dither, keep_date, **delivery
    )
    format = TIFF if output is None else options.format_for(Path(output))
    chosen = find_space(space) if space else None
    if isinstance(inputs, Split):
        chosen, source = SPACES[inputs.space], profile_for_channels(inputs.profile, 3)
        greys: list[Picture] = list(inputs.channels.values())
        notices: list[str] = []
    else:
        chosen, greys, source, notices = find_channels(inputs, chosen)
    check_outputs([] if output is None else [output], force, map(name_of, greys))
    levels, origin = [], None
    for each in greys:
        grey = open_picture(each, max_pixels)
        notices += grey.notices
        origin = origin or grey.metadata.get("origin")
        with error_context(name_of(each)):
            levels.append(grey_levels(grey))
            if levels[-1].shape != levels[0].shape:
                hint = "crop or resize the channels to one size"
                raise InputError(f"is not the size of {name_of(greys[0])}; {hint}")
    wanted = profile_for_channels(options.working_profile or source, 3)
    stored, dtype = options.stored_as(format, wanted, output_dtype(depth) or np.dtype(np.uint16))
    working = options.working_dtype(levels[0].shape[1::-1], dtype)
    alpha = convert_depth(levels.pop(), working)[..., 0] if len(levels) > len(chosen.axes) else None
    pixels = merge_channels(levels, chosen, source, stored, working, find_gamut(gamut or "fit"))
    metadata = {"origin": origin} if origin else {}
    photo = prepare_export(Photo(pixels, stored, alpha, metadata), stored, dtype, options)
    if output is not None:
        notices += prefix_notices(output, write(photo, output, options.once_resized()))
    return replace(photo, notices=tuple(notices))
