from collections.abc import Sequence
from pathlib import Path
from statistics import fmean
from typing import Annotated, Any

from typer import Argument

import labedit
from labedit.cli import options as shared
from labedit.cli.output import format_fixed, print_err, print_json, print_table, progress_bar, public_fields
from labedit.errors import RecipeError

_BEFORE_HELP = (
    "An original or a folder of them; or a preset, such as a .cube, Hald, curves or Lightroom file."
)
_AFTER_HELP = "Its edit, or a folder of edits with like names."


def learn(
    before: Annotated[str, Argument(metavar="BEFORE", help=_BEFORE_HELP, show_default=False)],
    output: Annotated[str, shared.output("LOOK.toml", "The recipe to write.")],
    after: Annotated[str | None, Argument(metavar="[AFTER]", help=_AFTER_HELP, show_default=False)] = None,
    settings: shared.Settings = None,
    as_json: shared.Json = False,
    force: shared.Force = False,
    max_pixels: shared.MaxPixels = None,
) -> None:
    """Learn a readable recipe from before-and-after pairs, or from a preset.

    Examples:
      labedit learn IMG_1.jpg IMG_1-Edit.jpg -o look.toml
      labedit learn originals/ edits/ -o look.toml
      labedit learn film.cube -o film.toml
    """
    if after is not None and settings:
        raise RecipeError("--set chooses among a preset's settings; leave it out with pictures")
    source = (
        (before, after) if after is not None else shared.load_recipe(before, settings) if settings else before
    )
    with progress_bar() as progress:
        report = labedit.learn(source, output, force=force, max_pixels=max_pixels, progress=progress).report
    if as_json:
        return print_json(public_fields(report) | {"output": output, "notices": report.notices})
    if report.pairs:
        _print_distances(report.pairs)
    print_err(*report.notices)


def _print_distances(pairs: Sequence[Any]) -> None:
    rows = [(Path(each.after).name, each.untouched, each.learnt) for each in pairs]
    if len(pairs) > 1:
        rows.append(("mean", fmean(each.untouched for each in pairs), fmean(each.learnt for each in pairs)))
    titles = "Distance from the edit", "original", "under the recipe"
    print_table([titles, *((name, format_fixed(old), format_fixed(new)) for name, old, new in rows)])
    print("In CIEDE2000, where under 2 is hard to see.")
    if len(pairs) > 1:
        print("Each pair is judged as a new photo: the recipe's numbers are fitted to the others.")
