"""Applying one recipe to many photos."""

import os
from collections.abc import Callable, Iterable
from contextlib import closing
from dataclasses import replace
from functools import partial
from itertools import chain
from pathlib import Path

from labedit.files.options import OutputOptions, PathLike
from labedit.files.sizes import Size
from labedit.models.runtime import require, why_unusable
from labedit.recipe.linking import optional_models, required_models
from labedit.recipe.recipe import Recipe, for_one_photo
from labedit.threads import limit_threads, map_unordered, thread_count
from labedit.tools.batches.plan import plan_batch
from labedit.tools.batches.worker import BatchResult, Settings, check_existing, process_file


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
) -> list[BatchResult]:
    """Apply a recipe to files, folders and patterns, as `labedit apply` does, with the same options.

    Returns a result for each input, in order, with its `input`, `output`, `status`, `error`, `notices` and
    `seconds`. A bad file is a failed result, not an exception. `progress(result, total)` is called as each ends.
    """
    recipe = for_one_photo(recipe, "call its apply method with the frames")
    available = thread_count()
    with limit_threads(jobs):
        cores = min(available, thread_count())
    options = OutputOptions(
        gamut, profile, depth, quality, strip, force, format, size, compression, dither, keep_date
    )
    inputs = [inputs] if isinstance(inputs, str | os.PathLike) else inputs
    recipe_name = Path(recipe.name or "recipe").stem
    pairs = plan_batch(inputs, output, options, recursive, skip_existing, name, recipe_name)
    decided, pending = [], []
    for pair in pairs:
        if result := check_existing(pair, force, skip_existing):
            decided.append(result)
        elif dry_run:
            decided.append(BatchResult(*pair, "planned"))
        else:
            pending.append(pair)
    settings = Settings(recipe, options, max_pixels)
    if scheduler and pending:
        from labedit.tools.batches.cluster import run_on_cluster

        running = run_on_cluster(settings, pending, scheduler)
    else:
        for model in required_models(recipe.bound_steps) if pending else ():
            require(model)  # before anything is written
        workers = max(1, min(cores, len(pending)))  # a codec uses one core; spare ones go to tiles
        running = map_unordered(partial(process_file, settings), pending, workers, cores // workers)
    results = {}
    causes = () if scheduler else tuple(filter(None, map(why_unusable, optional_models(recipe.bound_steps))))
    said: set[str] = set()  # notices that are true of the machine, so that once is enough
    with closing(running):
        for result in chain(decided, running):
            result = replace(result, notices=tuple(each for each in result.notices if each not in said))
            said.update(each for each in result.notices if each.endswith(causes))
            results[result.input] = result
            if progress:
                progress(result, len(pairs))
    return [results[pair.input] for pair in pairs]
