"""Running a batch on a Dask cluster whose workers see the same files at the same paths."""

import hashlib
import os
from collections.abc import Generator
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

from labedit.errors import InputError, RecipeError, import_extra, on_command_line
from labedit.files.options import STREAM
from labedit.files.originals import same_file
from labedit.models.catalog import Model
from labedit.models.runtime import why_unusable
from labedit.recipe.linking import optional_models, required_models
from labedit.threads import limit_threads
from labedit.tools.batches.plan import FilePair
from labedit.tools.batches.worker import BatchResult, Settings, process_file

_CONNECT_SECONDS = 10
_WORKER_SECONDS = 60


def run_on_cluster(
    settings: Settings, pairs: list[FilePair], address: str
) -> Generator[BatchResult, None, None]:
    distributed = import_extra("distributed", "cluster", "a scheduler")
    if any(STREAM in pair for pair in pairs):
        raise RecipeError("workers cannot reach standard input or output; name files")
    try:
        client = distributed.Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError):
        hint = "check the address, as in tcp://HOST:8786"
        raise InputError(f"{address}: no Dask scheduler answers; {hint}") from None
    # Outputs have been checked already. A task that is retried after its worker died may replace its own result.
    options = replace(settings.options, force=True)
    if isinstance(options.profile, str | os.PathLike) and os.path.isfile(options.profile):
        options = replace(options, profile=os.path.abspath(options.profile))
    with client:
        try:
            client.wait_for_workers(1, timeout=_WORKER_SECONDS)
        except TimeoutError:
            hint = f"start some with: dask worker {address}"
            raise InputError(f"{address}: the scheduler has no workers; {hint}") from None
        models = _models_to_use(client, settings)
        absolute = [FilePair(pair.input.absolute(), pair.output.absolute()) for pair in pairs]
        # A file edited in place must not be edited twice, so all such files are hashed before any task starts.
        in_place = [pair.input for pair in absolute if same_file(*pair)]
        digests = dict(zip(in_place, client.gather(client.map(_digest, in_place, pure=False)), strict=True))
        work = partial(_run_on_worker, replace(settings, options=options), models, on_command_line.get())
        futures = client.map(work, absolute, [digests.get(pair.input) for pair in absolute], pure=False)
        by_key = {future.key: pair for future, pair in zip(futures, pairs, strict=True)}
        for future in distributed.as_completed(futures, loop=client.loop):
            pair = by_key[future.key]
            try:
                yield replace(future.result(), input=pair.input, output=pair.output)
            except Exception as error:
                cause = f"the cluster gave up on it ({type(error).__name__}); see the workers' logs"
                yield BatchResult(*pair, "failed", f"{pair.input}: {cause}")
            future.release()  # or a worker's death would have its finished tasks run again


def _models_to_use(client: Any, settings: Settings) -> dict[Model, bool]:
    """Return whether the batch uses each model that its recipe may use. All workers must be able to do the same."""
    steps, uses = settings.recipe.bound_steps, {}
    required = required_models(steps)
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
            return BatchResult(*pair, "failed", f"{pair.input}: {problem}: {cause}")
    with limit_threads(1):  # Dask already runs a task on each of a worker's threads
        return process_file(settings, pair, lambda: digest is not None and _digest(pair.input) != digest)
