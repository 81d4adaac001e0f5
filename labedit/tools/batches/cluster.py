"""Running a batch on a Dask cluster whose workers see the same files at the same paths."""

import hashlib
import logging
import os
import time
from collections.abc import Generator, Iterator, Mapping
from dataclasses import replace
from functools import partial
from itertools import groupby
from pathlib import Path
from typing import Any, TypeVar

from labedit.errors import InputError, RecipeError, import_extra, on_command_line
from labedit.files.atomic import accepts_identical
from labedit.files.options import STREAM
from labedit.files.originals import same_file
from labedit.models.catalog import Model
from labedit.models.runtime import why_unusable
from labedit.recipe.linking import optional_models, required_models
from labedit.threads import limit_threads, using
from labedit.tools.batches.plan import FilePair
from labedit.tools.batches.worker import BatchResult, Settings, process_file

Item = TypeVar("Item")

_CONNECT_SECONDS = 10
_WORKER_SECONDS = 60
_POLL_SECONDS = 0.1

_log = logging.getLogger(__name__)


def run_on_cluster(work: Mapping[FilePair, Settings], address: str) -> Generator[BatchResult, None, None]:
    pairs = list(work)
    distributed = import_extra("distributed", "cluster", "a scheduler")
    if any(STREAM in pair for pair in pairs):
        raise RecipeError("workers cannot reach standard input or output; name files")
    try:
        client = distributed.Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError):
        hint = "check the address, as in tcp://HOST:8786"
        raise InputError(f"{address}: no Dask scheduler answers; {hint}") from None
    options = work[pairs[0]].options
    if isinstance(options.profile, str | os.PathLike) and os.path.isfile(options.profile):
        options = replace(options, profile=os.path.abspath(options.profile))
    if options.watermark:
        options = replace(options, watermark=os.path.abspath(options.watermark))
    with client:
        _wait_for_workers(client, address)
        portable = {each: replace(each, options=options) for each in work.values()}
        models = _models_to_use(client, [each.recipe.bound_steps for each in portable])
        absolute = [FilePair(pair.input.absolute(), pair.output.absolute(), pair.size) for pair in pairs]
        # A file edited in place must not be edited twice, so all such files are hashed before any task starts.
        in_place = [pair.input for pair in absolute if same_file(pair.input, pair.output)]
        digests = dict(_as_completed(client, address, client.map(_digest, in_place, pure=False), in_place))
        for digest in digests.values():
            if isinstance(digest, BaseException):
                raise InputError(f"{address}: {_describe(digest)}")
        futures = []
        for settings, group in groupby(zip(pairs, absolute, strict=True), lambda each: work[each[0]]):
            task = partial(_run_on_worker, portable[settings], models, on_command_line.get())
            files = [pair for _, pair in group]
            futures += client.map(task, files, [digests.get(pair.input) for pair in files], pure=False)
        pending = dict.fromkeys(pairs)
        try:
            for pair, result in _as_completed(client, address, futures, pairs):
                del pending[pair]
                if isinstance(result, RecipeError):  # not this file's fault
                    raise result
                if isinstance(result, BaseException):
                    result = BatchResult(*pair[:2], "failed", f"{pair.input}: {_describe(result)}")
                yield replace(result, input=pair.input, output=pair.output)
        except InputError as error:  # the cluster is gone
            yield from (BatchResult(*pair[:2], "failed", f"{pair.input}: {error}") for pair in pending)


def _describe(error: BaseException) -> str:
    return f"the cluster gave up ({type(error).__name__}); see the workers' logs"


def _as_completed(
    client: Any, address: str, futures: list[Any], items: list[Item]
) -> Iterator[tuple[Item, Any]]:
    """Yield each future's item and its result or exception, as it ends, for as long as there are workers."""
    from distributed import as_completed

    by_key = {future.key: item for future, item in zip(futures, items, strict=True)}
    ended = as_completed(futures, loop=client.loop, with_results=True, raise_errors=False)
    while by_key:
        if not ended.has_ready():
            time.sleep(_POLL_SECONDS)
            _wait_for_workers(client, address)
            continue
        future, result = next(ended)
        future.release()  # or a worker's death would have its finished tasks run again
        # An exception comes with its type and traceback.
        yield by_key.pop(future.key), result[1] if isinstance(result, tuple) else result


def _wait_for_workers(client: Any, address: str) -> None:
    """Return once the scheduler has a worker, saying so if that means waiting."""
    problem, hint = f"{address}: the scheduler has no workers", f"start some with: dask worker {address}"
    try:
        if not client.nthreads():
            _log.warning(f"{problem}; waiting {_WORKER_SECONDS} seconds for one")
            client.wait_for_workers(1, timeout=_WORKER_SECONDS)
    except TimeoutError:
        raise InputError(f"{problem}; {hint}") from None
    except Exception:  # Dask has several errors for a closed connection
        raise InputError(f"{address}: the scheduler no longer answers; start it again") from None


def _models_to_use(client: Any, steps: list[Any]) -> dict[Model, bool]:
    """Return whether the batch uses each model that its steps may use. All workers must be able to do the same."""
    required, uses = required_models(steps), {}
    for model in sorted(required | optional_models(steps), key=lambda each: each.name):
        causes = client.run(why_unusable, model)
        uses[model] = model in required or not all(causes.values())
        for worker, cause in sorted(causes.items()):
            if cause and uses[model]:
                effect = (
                    "cannot run the recipe" if model in required else "would give other pixels than the rest"
                )
                raise RecipeError(f"the worker {worker} {effect}: {cause}")
    return uses


def _digest(path: Path) -> str:
    """Hash a file to detect its replacement. Its date can be preserved, and its inode differs between machines."""
    try:
        with path.open("rb") as file:
            return hashlib.file_digest(file, "sha256").hexdigest()
    except OSError:  # reading it will fail too, and say why
        return "unreadable"


def _run_on_worker(
    settings: Settings, models: dict[Model, bool], as_flags: bool, pair: FilePair, digest: str | None
) -> BatchResult:
    from distributed import get_worker

    on_command_line.set(as_flags)
    for model, is_used in models.items():  # it may have joined since the batch began
        if is_used == bool(cause := why_unusable(model)):
            problem = f"the worker {get_worker().address} would give other pixels than the rest"
            cause = cause or f"the model {model.name} is present; install it on all or none"
            return BatchResult(*pair[:2], "failed", f"{pair.input}: {problem}: {cause}")
    # Dask already runs a task on each of a worker's threads.
    with limit_threads(1), using(accepts_identical, True):
        return process_file(settings, pair, lambda: digest is not None and _digest(pair.input) != digest)
