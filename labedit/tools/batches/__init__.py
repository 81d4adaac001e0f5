"""Applying one recipe to many photos, or each photo's own edit."""

from collections.abc import Callable, Iterable, Sequence
from pathlib import Path
from typing import Unpack

from labedit.files.edits import find_edit
from labedit.files.options import Delivery, OutputOptions, PathLike
from labedit.files.sizes import Size
from labedit.recipe.recipe import Recipe, for_one_photo, load_as_if_in
from labedit.tools.batches.running import Batch
from labedit.tools.batches.worker import BatchResult


def batch(
    recipe: Recipe | PathLike,
    inputs: PathLike | Iterable[PathLike],
    output: PathLike,
    *,
    recursive: bool = False,
    name: str | None = None,
    format: str | None = None,
    gamut: str | None = None,
    profile: PathLike | None = None,
    depth: int | None = None,
    quality: int | str | None = None,
    size: Size | None = None,
    compression: str | None = None,
    dither: bool = False,
    strip: bool = False,
    keep_date: bool = False,
    force: bool = False,
    skip_existing: bool = False,
    dry_run: bool = False,
    max_pixels: int | None = None,
    jobs: int | None = None,
    scheduler: str | None = None,
    progress: Callable[[BatchResult, int], None] | None = None,
    sizes: Sequence[Size] = (),
    **delivery: Unpack[Delivery],
) -> list[BatchResult]:
    """Apply a recipe to files, folders and patterns, as `labedit apply` does, with the same options.

    `sizes` writes each photo at several sizes. Returns a result for each output, in order,
    with its `input`, `output`, `status`, `error`, `notices` and
    `seconds`. A bad file is a failed result, not an exception. `progress(result, total)` is called as each ends.
    """
    recipe = for_one_photo(recipe, "call its apply method with the frames")
    options = OutputOptions(
        gamut, profile, depth, quality, strip, force, format, size, compression, dither, keep_date, **delivery
    )
    job = Batch(
        recipe, options, None, recursive, name, sizes, skip_existing, dry_run, max_pixels, jobs, scheduler
    )
    return job.run(job.plan(inputs, output), progress)


def export(
    inputs: PathLike | Iterable[PathLike],
    output: PathLike,
    *,
    recipe: Recipe | PathLike | None = None,
    recursive: bool = False,
    name: str | None = None,
    format: str | None = None,
    gamut: str | None = None,
    profile: PathLike | None = None,
    depth: int | None = None,
    quality: int | str | None = None,
    size: Size | None = None,
    compression: str | None = None,
    dither: bool = False,
    strip: bool = False,
    keep_date: bool = False,
    force: bool = False,
    skip_existing: bool = False,
    dry_run: bool = False,
    max_pixels: int | None = None,
    jobs: int | None = None,
    scheduler: str | None = None,
    progress: Callable[[BatchResult, int], None] | None = None,
    sizes: Sequence[Size] = (),
    **delivery: Unpack[Delivery],
) -> list[BatchResult]:
    """Write each photo under its own edit, as `labedit export` does. The options and results are those of `batch`.

    The edit of IMG_1.jpg is the recipe IMG_1.jpg.labedit.toml beside it. A photo without one gets `recipe`, if that
    is given, and otherwise only the output options. A wrong edit fails its own photo. No input is ever replaced.
    """
    recipe = for_one_photo(recipe or Recipe(), "give a recipe for one photo")
    options = OutputOptions(
        gamut, profile, depth, quality, strip, force, format, size, compression, dither, keep_date, **delivery
    )
    job = Batch(
        recipe,
        options,
        _own_edit,
        recursive,
        name,
        sizes,
        skip_existing,
        dry_run,
        max_pixels,
        jobs,
        scheduler,
    )
    return job.run(job.plan(inputs, output), progress)


def _own_edit(photo: Path) -> Recipe | None:
    path = find_edit(photo)
    return load_as_if_in(path, photo.parent) if path else None
