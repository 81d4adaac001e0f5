"""Applying one recipe to many photos."""

import os
from collections.abc import Callable, Generator, Iterable, Sequence
from contextlib import closing
from dataclasses import replace
from functools import partial
from itertools import chain, groupby
from pathlib import Path
from typing import Unpack

from labedit.errors import RecipeError
from labedit.files.options import Delivery, OutputOptions, PathLike
from labedit.files.sizes import Size, size_limit
from labedit.models.runtime import require, why_unusable
from labedit.recipe.linking import optional_models, required_models
from labedit.recipe.recipe import Recipe, for_one_photo
from labedit.threads import limit_threads, map_unordered, thread_count
from labedit.tools.batches.plan import FilePair, plan_batch
from labedit.tools.batches.worker import BatchResult, Settings, check_existing, process_input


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
    available = thread_count()
    with limit_threads(jobs):
        cores = min(available, thread_count())
    options = OutputOptions(
        gamut, profile, depth, quality, strip, force, format, size, compression, dither, keep_date, **delivery
    )
    inputs = [inputs] if isinstance(inputs, str | os.PathLike) else inputs
    sizes = [sizes] if isinstance(sizes, int | str) else list(sizes)
    if size is not None and sizes:
        raise RecipeError("give size or sizes, not both")
    for each in sizes:
        size_limit(each)
    recipe_name = Path(recipe.name or "recipe").stem
    pairs = plan_batch(inputs, output, options, recursive, skip_existing, name, recipe_name, sizes)
    decided, pending = [], []
    for pair in pairs:
        if result := check_existing(pair, force, skip_existing):
            decided.append(result)
        elif dry_run:
            decided.append(BatchResult(*pair[:2], "planned"))
        else:
            pending.append(pair)
    settings = Settings(recipe, options, max_pixels)
    if scheduler and pending:
        from labedit.tools.batches.cluster import run_on_cluster

        running = run_on_cluster(settings, pending, scheduler)
    else:
        for model in required_models(recipe.bound_steps) if pending else ():
            require(model)  # before anything is written
        running = _run_here(settings, pending, cores)
    results = {}
    causes = () if scheduler else tuple(filter(None, map(why_unusable, optional_models(recipe.bound_steps))))
    said: set[str] = set()  # notices that are true of the machine, so that once is enough
    with closing(running):
        for result in chain(decided, running):
            result = replace(result, notices=tuple(each for each in result.notices if each not in said))
            said.update(each for each in result.notices if each.endswith(causes))
            results[result.output] = result
            if progress:
                progress(result, len(pairs))
    return [results[pair.output] for pair in pairs]


def _run_here(settings: Settings, pairs: list[FilePair], cores: int) -> Generator[BatchResult, None, None]:
    by_input = [list(each) for _, each in groupby(pairs, lambda pair: pair.input)]
    workers = max(1, min(cores, len(by_input)))  # a codec uses one core; spare ones go to tiles
    with closing(
        map_unordered(partial(process_input, settings), by_input, workers, cores // workers)
    ) as running:
        for results in running:
            yield from results
