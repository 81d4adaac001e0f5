"""One recipe on many photos."""

import os
from collections.abc import Callable, Iterable
from contextlib import closing
from itertools import chain
from pathlib import Path

from labedit.batches.output import OutputOptions
from labedit.batches.planning import plan_jobs
from labedit.batches.running import Result, run_here, settled
from labedit.errors import RecipeError
from labedit.recipe.recipe import Recipe

PathLike = str | os.PathLike[str]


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
    quality: int | None = None,
    strip: bool = False,
    force: bool = False,
    skip_existing: bool = False,
    dry_run: bool = False,
    max_pixels: int | None = None,
    jobs: int | None = None,
    scheduler: str | None = None,
    progress: Callable[[Result, int], None] | None = None,
) -> list[Result]:
    """Apply a recipe to files, folders and patterns, as `labedit apply` does, with the same options.

    Returns a result for each input, in order, with its `input`, `output`, `status`, `error`, `notices` and
    `seconds`. A bad file is a failed result, not an exception. `progress(result, total)` is called as each ends.
    """
    recipe = recipe if isinstance(recipe, Recipe) else Recipe.load(recipe)
    if recipe._stack:
        raise RecipeError(
            "this recipe stacks its inputs into one picture; call its apply method with the frames"
        )
    if jobs is not None and jobs < 1:
        raise RecipeError(f"jobs: must be 1 or more, not {jobs}")
    options = OutputOptions(gamut, profile, depth, quality, strip, force, format)
    named = [inputs] if isinstance(inputs, str | os.PathLike) else inputs
    plan = plan_jobs(
        named,
        output,
        options,
        recursive=recursive,
        skip_existing=skip_existing,
        name=name,
        recipe_name=Path(recipe._name or "recipe").stem,
    )
    early = {
        job: settled(job, force, skip_existing) or (Result(*job, "planned") if dry_run else None)
        for job in plan
    }
    waiting = [job for job in plan if early[job] is None]
    if scheduler and waiting:
        from labedit.batches.cluster import run_on_cluster

        running = run_on_cluster(waiting, recipe, options, max_pixels, scheduler)
    else:
        running = run_here(waiting, recipe, options, max_pixels, jobs)
    results = {}
    with closing(running):
        for result in chain(filter(None, early.values()), running):
            results[result.input] = result
            if progress:
                progress(result, len(plan))
    return [results[job.input] for job in plan]
