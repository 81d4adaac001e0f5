"""labedit stack"""

import os
import time
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from labedit.cli import options as shared
from labedit.cli.messages import progress_bar, tell
from labedit.cli.parsing import Argument, Option
from labedit.errors import InputError, RecipeError, located

if TYPE_CHECKING:
    from labedit.batches.output import OutputOptions
    from labedit.recipe.recipe import Recipe
    from labedit.steps.stack import Stack

_QUIET_SECONDS = 3  # between lines of progress, where there is no terminal for a bar


def stack(
    frames: Annotated[list[str], Argument("FRAME", help="Photos of one scene, a folder or a pattern.")],
    output: Annotated[str, Option("-o", "--output", metavar="OUTPUT", help="A file; - is standard output.")],
    method: Annotated[
        str | None,
        Option(
            "--method",
            metavar="NAME",
            help="consensus (the default), median, mean, clipped-mean, lighten, darken, variance, fusion or doubt.",
        ),
    ] = None,
    no_align: Annotated[bool, Option("--no-align", help="Do not undo the camera's movement.")] = False,
    no_match: Annotated[bool, Option("--no-match", help="Do not match exposure and white balance.")] = False,
    no_crop: Annotated[bool, Option("--no-crop", help="Keep the reference frame's whole view.")] = False,
    reference: Annotated[
        str | None,
        Option(
            "--reference",
            metavar="FILE",
            help="The frame that gives the view, exposure and metadata. Default: the middle one.",
        ),
    ] = None,
    take: Annotated[
        list[str] | None,
        Option(
            "--take",
            metavar="FILE:L,T,R,B",
            help="Take this rectangle, with sides from 0 to 1, from this frame; repeatable.",
        ),
    ] = None,
    doubt_map: Annotated[
        str | None, Option("--doubt-map", metavar="FILE", help="Also write a map, white where in doubt.")
    ] = None,
    recipe: Annotated[
        str | None, Option("--recipe", metavar="RECIPE", help="Apply this recipe to the result.")
    ] = None,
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
    jobs: shared.Jobs = None,
    max_pixels: shared.MaxPixels = None,
) -> int:
    """Combine a burst into one picture, without the passers-by.

    Examples:
      labedit stack burst/ -o empty.jpg
      labedit stack *.jpg -o empty.tif --doubt-map doubt.png --recipe canyon
      labedit stack burst/ -o us.jpg --take IMG_0412.jpg:0.4,0.3,0.6,0.9
      labedit stack night/ -o trails.jpg --method lighten --no-align --no-match
    """
    from labedit.batches.output import OutputOptions
    from labedit.params.declaration import Declared
    from labedit.recipe.recipe import Recipe
    from labedit.steps.stack import Stack

    if settings and not recipe:
        raise RecipeError("--set gives a value to a recipe's parameter; add --recipe, or leave it out")
    switches = {"align": no_align, "match": no_match, "crop": no_crop}
    keys: dict[str, Any] = {
        "method": method,
        "reference": reference,
        "take": [*map(_take, take or ())] or None,
    }
    keys |= {key: False for key, is_off in switches.items() if is_off}
    after = shared.load_recipe(recipe, settings) if recipe else Recipe()
    # The options go over the keys of the recipe's own stack step, if it has one.
    table = Declared.table(after._stack) if after._stack else {}
    return stack_to_file(
        after,
        frames,
        output,
        OutputOptions(gamut, profile, depth, quality, strip, force, format),
        recursive=recursive,
        skip_existing=skip_existing,
        jobs=jobs,
        max_pixels=max_pixels,
        doubt_map=doubt_map,
        step=Stack(**table | {key: value for key, value in keys.items() if value is not None}),
    )


def stack_to_file(
    recipe: "Recipe",
    inputs: list[str],
    output: str,
    options: "OutputOptions",
    *,
    recursive: bool = False,
    skip_existing: bool = False,
    jobs: int | None = None,
    max_pixels: int | None = None,
    doubt_map: str | None = None,
    step: "Stack | None" = None,
) -> int:
    """Stack the inputs by `step`, or by the step that opens the recipe, and run the rest of the recipe."""
    import cv2

    from labedit.batches.output import STREAM, finish
    from labedit.recipe.pictures import output_dtype
    from labedit.stacking.stacker import stack_frames
    from labedit.threads import limited_to

    if jobs is not None and jobs < 1:
        raise RecipeError(f"jobs: must be 1 or more, not {jobs}")
    target, step = Path(output), step or recipe._stack
    if skip_existing and target != STREAM and target.is_file():
        tell(f"{output}: already exists, so it was skipped")
        return 0
    _check_output(output, options)
    if doubt_map:
        _check_doubt_map(doubt_map, step.method, target, options)
    frames = _frames(inputs, [output, *filter(None, [doubt_map])], recursive)
    cv2.setNumThreads(1)  # its threads would only compete with ours
    with limited_to(jobs):
        with progress_bar() as bar:
            stacked = stack_frames(
                step,
                frames,
                dtype=output_dtype(options.depth),
                with_doubt=bool(doubt_map),
                max_pixels=max_pixels,
                progress=bar or _occasional_lines(),
            )
        is_done = all(each.op == "stack" for each in recipe.steps) and not (options.profile or options.depth)
        if is_done and target != STREAM:
            saved = stacked.photo.save(
                target, quality=options.quality, strip=options.strip, force=options.force
            )
            notices = stacked.photo.notices + saved
        else:
            notices = finish(recipe, stacked.photo, target, options)
        for notice in notices:
            tell(notice)
        if doubt_map and stacked.doubt:
            stacked.doubt.save(doubt_map, force=options.force)
    return 0


def _take(text: str) -> dict[str, Any]:
    frame, _, sides = text.rpartition(":")
    if not frame or sides.count(",") != 3:
        raise RecipeError(f"--take {text}: write FILE:LEFT,TOP,RIGHT,BOTTOM, as in a.jpg:0.4,0.3,0.6,0.9")
    return {"frame": frame, "mask": {"rectangle": sides.split(",")}}


def _check_output(output: str, options: "OutputOptions") -> None:
    from labedit.files.atomic import check_outputs

    if os.path.isdir(output) or output.endswith(("/", os.sep)):
        raise RecipeError(
            f"{output}: is a folder, but a stack is one picture; name a file, such as empty.jpg"
        )
    options.format_for(Path(output))
    check_outputs([] if output == "-" else [Path(output)], options.force)


def _check_doubt_map(path: str, method: str, output: Path, options: "OutputOptions") -> None:
    with located("--doubt-map"):
        if method != "consensus":
            raise RecipeError(f"only consensus has doubts, not {method}; remove one")
        if path == "-" or _same_file(Path(path), output):
            raise RecipeError("needs a file of its own; name one, such as doubt.png")
    _check_output(path, replace(options, profile=None, depth=None, format=None))


def _frames(inputs: list[str], outputs: list[str], recursive: bool) -> list[Path]:
    """The frames, less an earlier run's results, which a folder or a shell's * brings along."""
    from labedit.batches.inputs import find_inputs

    if "-" in inputs:
        raise RecipeError("frames cannot come from standard input; name the files or their folder")
    frames = []
    for found in find_inputs(inputs, recursive=recursive):
        if any(_same_file(found.path, Path(output)) for output in outputs):
            tell(f"{found.path}: is about to be replaced, so it is not used as a frame")
        else:
            frames.append(found.path)
    if not frames:
        raise InputError(f"{', '.join(inputs)}: no frames found besides the output; check the path")
    return frames


def _same_file(one: Path, other: Path) -> bool:
    if one.exists() and other.exists():
        return one.samefile(other)
    return os.path.realpath(one) == os.path.realpath(other)


def _occasional_lines() -> Callable[[str, int, int], None]:
    last = time.monotonic()

    def update(label: str, done: int, total: int) -> None:
        nonlocal last
        if time.monotonic() - last >= _QUIET_SECONDS:
            last = time.monotonic()
            tell(f"[{done}/{total}] {label}")

    return update
