import json
from collections import Counter
from collections.abc import Callable
from typing import TYPE_CHECKING, Annotated, Any

from typer import Argument, Context, Option

import labedit
from labedit.cli import options as shared
from labedit.cli.output import Progress, print_err, progress_bar
from labedit.cli.stack import run_stack
from labedit.errors import RecipeError, escape_unprintable, prefix_notices

if TYPE_CHECKING:
    from labedit.tools.batches.worker import BatchResult

_NAME_HELP = "Names in the folder, from {name}, {ext}, {folder}, {recipe}, {size} and {n}."
_SIZES_HELP = f"{shared.SIZE_HELP} Repeat it for several."

Inputs = Annotated[list[str], Argument(metavar="INPUT", help="Photos, folders, patterns, or - for a pipe.")]
Output = Annotated[str, shared.output("OUTPUT", "A file or a folder; - is standard output.")]
Name = Annotated[str | None, Option(metavar="TEMPLATE", help=_NAME_HELP)]
Sizes = Annotated[list[str] | None, Option("--size", metavar="SIZE", help=_SIZES_HELP)]
DryRun = Annotated[bool, Option("--dry-run", help="List what would be done, and write nothing.")]
Scheduler = Annotated[str | None, Option(metavar="ADDRESS", help="Run on this Dask cluster.")]


@shared.with_output_flags()
def apply(
    context: Context,
    recipe: shared.RecipeName,
    inputs: Inputs,
    output: Output,
    settings: shared.Settings = None,
    skip_existing: shared.SkipExisting = False,
    recursive: shared.Recursive = False,
    name: Name = None,
    size: Sizes = None,
    dry_run: DryRun = False,
    as_json: shared.Json = False,
    jobs: shared.Jobs = None,
    scheduler: Scheduler = None,
    max_pixels: shared.MaxPixels = None,
    **options: Any,
) -> int:
    """Apply a recipe to one photo or many.

    Examples:
      labedit apply canyon photo.jpg -o better.jpg
      labedit apply canyon photo.jpg -o better.tif --set strength=1.5 --depth 16
      labedit apply my-look.toml shoot/ -o done/ --recursive --name '{name}-lab'
      labedit apply canyon shoot/ -o web/ --size 2048 --profile srgb --format jpg
    """
    loaded = shared.load_recipe(recipe, settings)
    if loaded.stack:
        if len(size or []) > 1:
            raise RecipeError(f"{recipe}: stacks its inputs into one picture; give one --size")
        if name or scheduler or dry_run or as_json:
            problem = "stacks its inputs into one picture, so --name, --scheduler, --dry-run and --json do not apply"
            raise RecipeError(f"{recipe}: {problem}; leave them out")
        return run_stack(context, loaded.stack, loaded, options | {"size": size[0] if size else None})
    return _run_batch(labedit.batch, loaded, context)


@shared.with_output_flags()
def export(
    context: Context,
    inputs: Inputs,
    output: Output,
    recipe: Annotated[str | None, shared.recipe("RECIPE", "For the photos that have no edit.")] = None,
    settings: shared.Settings = None,
    skip_existing: shared.SkipExisting = False,
    recursive: shared.Recursive = False,
    name: Name = None,
    size: Sizes = None,
    dry_run: DryRun = False,
    as_json: shared.Json = False,
    jobs: shared.Jobs = None,
    scheduler: Scheduler = None,
    max_pixels: shared.MaxPixels = None,
    **options: Any,
) -> int:
    """Write each photo under its own edit, as the editor saved it.

    Examples:
      labedit export shoot/ -o done/
      labedit export shoot/ -o web/ --recipe auto --size 2048 --profile srgb
    """
    if settings and not recipe:
        raise RecipeError("--set: is for the parameters of --recipe; give that too, or leave it out")
    return _run_batch(labedit.export, shared.load_recipe(recipe, settings) if recipe else None, context)


def _run_batch(
    run: Callable[..., list["BatchResult"]], recipe: "labedit.Recipe | None", context: Context
) -> int:
    """Call `batch` or `export` with the command's arguments, show the results, and return the exit status."""
    args, as_json = shared.library_args(context, "recipe"), context.params["as_json"]
    if as_json and args["output"] == "-":
        raise RecipeError("--json and -o - would share standard output; name an output file")
    sizes = list(args.pop("size", ()))
    args |= {"size": sizes[0]} if len(sizes) == 1 else {"sizes": sizes}
    with progress_bar() as bar:
        results = run(recipe=recipe, **args, progress=_progress_callback(bar, as_json))
    counts = Counter(result.status for result in results)
    if len(results) > 1 or counts["skipped"]:
        print_err(", ".join(f"{count} {status}" for status, count in counts.items()))
    print_err(*(f"labedit: {result.error}" for result in results if result.status == "failed"))
    return 1 if counts["failed"] else 0


def _progress_callback(bar: Progress | None, as_json: bool) -> Callable[["BatchResult", int], None]:
    count = 0

    def report(result: "BatchResult", total: int) -> None:
        nonlocal count
        count += 1
        if as_json:
            print(json.dumps(vars(result) | {"seconds": round(result.seconds, 3)}, default=str), flush=True)
        elif result.status == "planned":
            print(escape_unprintable(f"{result.input} -> {result.output}"))
        for notice in result.notices:
            names_output = notice.startswith(str(result.output))
            print_err(notice if names_output else prefix_notices(result.input, [notice])[0])
        if bar:
            bar(result.input.name, count, total)
        elif total > 1 and result.status != "planned":
            print_err(f"[{count}/{total}] {result.status}: {result.input}")

    return report
