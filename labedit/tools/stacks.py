"""Stacking a burst into one picture, in memory or in a file."""

import os
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any, cast

from labedit.engine.cache import PhotoCache
from labedit.errors import InputError, RecipeError, format_option
from labedit.files.atomic import check_outputs
from labedit.files.inputs import find_inputs
from labedit.files.options import STREAM, OutputOptions, PathLike, output_dtype
from labedit.files.originals import same_file
from labedit.files.video import is_clip
from labedit.masks.base import Mask
from labedit.photo.pictures import Picture
from labedit.recipe.recipe import Recipe
from labedit.stacking.progress import Progress, silent
from labedit.stacking.stacker import Stacked, stack_frames
from labedit.steps import Stack
from labedit.threads import share_one_heap
from labedit.tools.output import render_to_file


def stack(
    frames: PathLike | Iterable[Picture],
    *,
    method: str = "consensus",
    align: bool = True,
    match: bool = True,
    crop: bool = True,
    reference: PathLike | int | None = None,
    take: Sequence[Mapping[str, Any]] | None = None,
    count: int | None = None,
    start: float | str | None = None,
    end: float | str | None = None,
    fill: bool = False,
    remove: Mask | Mapping[str, Any] | None = None,
    models: bool = True,
    depth: int | None = None,
    doubt_map: bool = False,
    progress: Progress | None = None,
    max_pixels: int | None = None,
) -> Stacked:
    """Combine a burst into one Photo, by default the scene without its passers-by.

    `frames` is a folder, a pattern, a list of pictures, or a clip, of which `count` frames are taken from `start` to
    `end`. The keywords before `depth` are the stack step's. A greater `depth` keeps an average's precision.
    `progress(stage, done, total)` is called as the work goes on.
    """
    step = Stack(method, align, match, crop, reference, take, count, start, end, fill, remove, models)
    dtype = output_dtype(depth)
    photo = stack_frames(
        step, frames, dtype=dtype, with_doubt=doubt_map, max_pixels=max_pixels, progress=progress or silent
    )
    return photo if depth in (None, photo.depth) else cast(Stacked, Recipe().apply(photo, depth=depth))


def stack_to_file(
    step: Stack,
    after: Recipe,
    inputs: Sequence[str],
    output: str,
    options: OutputOptions,
    *,
    recursive: bool = False,
    skip_existing: bool = False,
    max_pixels: int | None = None,
    doubt_map: str | None = None,
    progress: Progress = silent,
) -> tuple[str, ...]:
    """Stack the inputs by `step`, run a recipe's other steps, and write the result. Return the notices."""
    target = Path(output)
    if skip_existing and target != STREAM and target.is_file():
        return (f"{output}: already exists, so it was skipped",)
    _check_output(output, options)
    if doubt_map:
        if doubt_map == "-" or same_file(doubt_map, target):
            hint = "name one, such as doubt.png"
            raise RecipeError(f"{format_option('doubt_map')}: needs a file of its own; {hint}")
        _check_output(doubt_map, OutputOptions(force=options.force))
    if "-" in inputs:
        raise RecipeError("frames cannot come from standard input; name the files or their folder")
    # A folder, or a shell's *, brings an earlier run's results along.
    found = [each.path for each in find_inputs(inputs, recursive=recursive)]
    results = [path for path in found if any(same_file(path, each) for each in (output, doubt_map) if each)]
    if not (frames := [path for path in found if path not in results]):
        raise InputError(f"{', '.join(inputs)}: no frames found besides the output; check the path")
    if is_clip(frames[0]):
        share_one_heap()
    photo = stack_for_output(
        step, frames, options, with_doubt=bool(doubt_map), max_pixels=max_pixels, progress=progress
    )
    notices = render_to_file(after, photo, target, options, photo.frames_depth)
    if doubt_map and photo.doubt_map:
        cropped = Recipe(crop=after.crop and after.crop.resolve(PhotoCache(lambda: photo)))
        render_to_file(
            cropped,
            photo.doubt_map,
            Path(doubt_map),
            OutputOptions(force=options.force, size=options.size, dpi=options.dpi),
        )
    return (*(f"{path}: is about to be replaced, so it is not used as a frame" for path in results), *notices)


def stack_for_output(step: Stack, frames: Sequence[Path], options: OutputOptions, **settings: Any) -> Stacked:
    """Stack frames at the depth that their file needs. The keywords are those of `stack_frames`."""
    dtype = output_dtype(max(options.depth or 8, 16) if options.dither else options.depth)
    return stack_frames(step, frames, dtype=dtype, **settings)


def _check_output(output: str, options: OutputOptions) -> None:
    if os.path.isdir(output) or output.endswith(("/", os.sep)):
        hint = "name a file, such as empty.jpg"
        raise RecipeError(f"{output}: is a folder, but a stack is one picture; {hint}")
    options.format_for(Path(output))
    check_outputs([] if output == "-" else [Path(output)], options.force)
