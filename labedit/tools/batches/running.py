"""Running a batch: planning it, and sharing its files among cores or a cluster."""

import os
from collections.abc import Callable, Generator, Iterable, Mapping, Sequence
from concurrent.futures import CancelledError
from contextlib import closing, suppress
from dataclasses import replace
from itertools import chain, groupby
from pathlib import Path
from threading import Event
from typing import NamedTuple

from labedit.errors import LabeditError, RecipeError
from labedit.files.options import OutputOptions, PathLike
from labedit.files.originals import same_file
from labedit.files.sizes import Size, size_limit
from labedit.models.catalog import DINOV2
from labedit.models.runtime import preload, require, why_unusable
from labedit.recipe.linking import optional_models, required_models
from labedit.recipe.recipe import Recipe
from labedit.threads import limit_threads, map_unordered, stopped_by, thread_count
from labedit.tools.batches.plan import FilePair, plan_batch
from labedit.tools.batches.worker import BatchResult, Settings, check_existing, process_input

OnResult = Callable[[BatchResult, int], None]


class Batch(NamedTuple):
    recipe: Recipe
    options: OutputOptions
    own_edit: Callable[[Path], Recipe | None] | None = None  # gives the recipe to use for an input instead
    recursive: bool = False
    name: str | None = None
    sizes: Sequence[Size] = ()
    skip_existing: bool = False
    dry_run: bool = False
    max_pixels: int | None = None
    jobs: int | None = None
    scheduler: str | None = None

    def plan(self, inputs: PathLike | Iterable[PathLike], output: PathLike) -> list[FilePair]:
        inputs = [inputs] if isinstance(inputs, str | os.PathLike) else inputs
        sizes = [self.sizes] if isinstance(self.sizes, int | str) else list(self.sizes)
        if self.options.size is not None and sizes:
            raise RecipeError("give size or sizes, not both")
        for each in sizes:
            size_limit(each)
        recipe_name = "edit" if self.own_edit else Path(self.recipe.name or "recipe").stem
        return plan_batch(
            inputs, output, self.options, self.recursive, self.skip_existing, self.name, recipe_name, sizes
        )

    def run(
        self, pairs: list[FilePair], progress: OnResult | None = None, stop: Event | None = None
    ) -> list[BatchResult]:
        """Return a result for each pair, in order. Once `stop` is set, those that are not written have none."""
        available = thread_count()
        with limit_threads(self.jobs):
            cores = min(available, thread_count())
        decided, pending = self._sort_out(pairs)
        steps = [settings.recipe.bound_steps for settings in dict.fromkeys(pending.values())]
        causes: tuple[str, ...] = ()
        if self.scheduler and pending:
            from labedit.tools.batches.cluster import run_on_cluster

            running = run_on_cluster(pending, self.scheduler)
        else:
            required, optional = required_models(steps), optional_models(steps)
            for model in required:
                require(model)  # before anything is written
            if len(pending) == 1 and DINOV2 in required | optional:
                with limit_threads(cores):
                    preload("dinov2", DINOV2)  # while the photo is still being decoded
            running = _run_here(pending, cores, stop)
            causes = tuple(filter(None, map(why_unusable, optional)))
        results = {}
        said: set[str] = set()  # notices that are true of the machine, so that once is enough
        with closing(running):
            for result in chain(decided, running):
                result = replace(result, notices=tuple(each for each in result.notices if each not in said))
                said.update(each for each in result.notices if each.endswith(causes))
                results[result.output] = result
                if progress:
                    progress(result, len(pairs))
        return [results[pair.output] for pair in pairs if pair.output in results]

    def _sort_out(self, pairs: list[FilePair]) -> tuple[list[BatchResult], dict[FilePair, Settings]]:
        """Return the results that are known without reading a photo, and the settings of the other pairs."""
        decided, pending = [], {}
        shared = Settings(self.recipe, self.options, self.max_pixels)
        for pair in pairs:
            if self.own_edit and os.path.isfile(pair.input) and same_file(pair.input, pair.output):
                raise RecipeError(
                    f"{pair.input}: is an original, and is never replaced; export somewhere else"
                )
            if result := check_existing(pair, self.options.force, self.skip_existing):
                decided.append(result)
                continue
            try:
                own = self.own_edit(pair.input) if self.own_edit else None
            except LabeditError as error:
                decided.append(BatchResult(*pair[:2], "failed", str(error)))
                continue
            if self.dry_run:
                decided.append(BatchResult(*pair[:2], "planned"))
            else:
                pending[pair] = replace(shared, recipe=own, is_own_edit=True) if own else shared
        return decided, pending


def _run_here(
    pending: Mapping[FilePair, Settings], cores: int, stop: Event | None
) -> Generator[BatchResult, None, None]:
    def work(pairs: list[FilePair]) -> list[BatchResult]:
        if not stop:
            return list(process_input(pending[pairs[0]], pairs))
        results: list[BatchResult] = []
        with suppress(CancelledError), stopped_by(stop):
            results.extend(process_input(pending[pairs[0]], pairs))  # keeps the sizes that were written
        return results

    by_input = [list(each) for _, each in groupby(pending, lambda pair: pair.input)]
    workers = max(1, min(cores, len(by_input)))  # a codec uses one core; spare ones go to tiles
    with closing(map_unordered(work, by_input, workers, cores // workers)) as running:
        for results in running:
            yield from results
