"""labedit apply"""

import json
from collections import Counter
from collections.abc import Callable
from typing import TYPE_CHECKING, Annotated

from labedit.cli import options as shared
from labedit.cli.messages import printable, progress_bar, tell
from labedit.cli.parsing import Argument, Option
from labedit.errors import RecipeError

if TYPE_CHECKING:
    from labedit.batches.running import Result


def apply(
    recipe: shared.RecipeName,
    inputs: Annotated[list[str], Argument("INPUT", help="Photos, folders or patterns; - is standard input.")],
    output: Annotated[
        str, Option("-o", "--output", metavar="OUTPUT", help="A file or a folder; - is standard output.")
    ],
    settings: shared.Settings = None,
    gamut: shared.Gamut = None,
    profile: shared.Profile = None,
    depth: shared.Depth = None,
    quality: shared.Quality = None,
    strip: shared.Strip = False,
    force: shared.Force = False,
    skip_existing: shared.SkipExisting = False,
    recursive: shared.Recursive = False,
    format: shared.Format = None,
    name: Annotated[
        str | None,
        Option(
            "--name",
            metavar="TEMPLATE",
            help="Names in the folder, from {name}, {ext}, {folder}, {recipe} and {n}.",
        ),
    ] = None,
    dry_run: Annotated[bool, Option("--dry-run", help="List what would be done, and write nothing.")] = False,
    as_json: shared.Json = False,
    jobs: shared.Jobs = None,
    scheduler: Annotated[
        str | None, Option("--scheduler", metavar="ADDRESS", help="Run on this Dask cluster.")
    ] = None,
    max_pixels: shared.MaxPixels = None,
) -> int:
    """Apply a recipe to one photo or many.

    Examples:
      labedit apply canyon photo.jpg -o better.jpg
      labedit apply canyon photo.jpg -o better.tif --set strength=1.5 --depth 16
      labedit apply my-look.toml shoot/ -o done/ --recursive --name '{name}-lab'
    """
    from labedit.batches import batch

    loaded = shared.load_recipe(recipe, settings)
    if as_json and output == "-":
        raise RecipeError("--json and -o - would share standard output; name an output file")
    if loaded._stack:
        from labedit.batches.output import OutputOptions
        from labedit.cli.stack import stack_to_file

        for flag, given in (
            ("--name", name),
            ("--scheduler", scheduler),
            ("--dry-run", dry_run),
            ("--json", as_json),
        ):
            if given:
                raise RecipeError(
                    f"{recipe}: stacks its inputs into one picture, so {flag} does not apply; leave it out"
                )
        options = OutputOptions(gamut, profile, depth, quality, strip, force, format)
        return stack_to_file(
            loaded,
            inputs,
            output,
            options,
            recursive=recursive,
            skip_existing=skip_existing,
            jobs=jobs,
            max_pixels=max_pixels,
        )
    with progress_bar() as bar:
        results = batch(
            loaded,
            inputs,
            output,
            recursive=recursive,
            name=name,
            format=format,
            gamut=gamut,
            profile=profile,
            depth=depth,
            quality=quality,
            strip=strip,
            force=force,
            skip_existing=skip_existing,
            dry_run=dry_run,
            max_pixels=max_pixels,
            jobs=jobs,
            scheduler=scheduler,
            progress=_reporter(bar, as_json),
        )
    failures = [result for result in results if result.status == "failed"]
    if len(results) > 1 or results[0].status == "skipped":
        tell(
            ", ".join(
                f"{count} {status}" for status, count in Counter(result.status for result in results).items()
            )
        )
    for failure in failures:
        tell(f"labedit: {failure.error}")
    return 1 if failures else 0


def _reporter(bar: Callable[[str, int, int], None] | None, as_json: bool) -> Callable[["Result", int], None]:
    count = 0

    def report(result: "Result", total: int) -> None:
        nonlocal count
        count += 1
        if as_json:
            print(json.dumps(vars(result) | {"seconds": round(result.seconds, 3)}, default=str), flush=True)
        elif result.status == "planned":
            print(printable(f"{result.input} -> {result.output}"))
        for notice in result.notices:
            tell(
                notice
                if notice.startswith((str(result.input), str(result.output)))
                else f"{result.input}: {notice}"
            )
        if bar:
            bar(result.input.name, count, total)
        elif total > 1 and result.status != "planned":
            tell(f"[{count}/{total}] {result.status}: {result.input}")

    return report
