import time
from typing import Annotated, Any

from typer import Argument, Context, Option

import labedit
from labedit.cli import options as shared
from labedit.cli.output import Progress, print_err, progress_bar
from labedit.errors import RecipeError

_QUIET_SECONDS = 3  # between lines of progress, where there is no terminal for a bar
_INPUTS_HELP = "Photos of one scene, a folder, a pattern, or one video clip."
_METHODS = "consensus (the default), median, mean, clipped-mean, lighten, darken, variance, fusion or doubt."
_REFERENCE_HELP = (
    "The frame that gives the view, exposure and metadata. Default: a typical one near the middle."
)
_TAKE_HELP = "Take this rectangle, with sides from 0 to 1, from this frame or time in a clip; repeatable."
_FRAMES_HELP = "How many frames to take from a clip. Default: 20."
_START_HELP = "Where in a clip to begin, as in 12 or 1:05.5."
_FILL_HELP = "Heal whatever no frame shows clear, and anyone who never moved."
_DOUBT_HELP = "Also write a map, white where in doubt."


@shared.with_output_flags()
def stack(
    context: Context,
    inputs: Annotated[list[str], Argument(metavar="FRAME", help=_INPUTS_HELP)],
    output: Annotated[str, shared.output("OUTPUT", "A file; - is standard output.")],
    method: Annotated[str | None, Option(metavar="NAME", help=_METHODS)] = None,
    no_align: Annotated[bool, Option("--no-align", help="Do not undo the camera's movement.")] = False,
    no_match: Annotated[bool, Option("--no-match", help="Do not match exposure and white balance.")] = False,
    no_crop: Annotated[bool, Option("--no-crop", help="Keep the reference frame's whole view.")] = False,
    reference: Annotated[str | None, Option(metavar="FILE", help=_REFERENCE_HELP)] = None,
    take: Annotated[list[str] | None, Option(metavar="FILE:L,T,R,B", help=_TAKE_HELP)] = None,
    frames: Annotated[int | None, Option(metavar="N", min=2, max=1000, help=_FRAMES_HELP)] = None,
    start: Annotated[str | None, Option(metavar="TIME", help=_START_HELP)] = None,
    end: Annotated[str | None, Option(metavar="TIME", help="Where in a clip to stop.")] = None,
    fill: Annotated[bool, Option("--fill", help=_FILL_HELP)] = False,
    no_models: Annotated[bool, Option("--no-models", help="With --fill, do not look for people.")] = False,
    doubt_map: Annotated[str | None, Option(metavar="FILE", help=_DOUBT_HELP)] = None,
    recipe: Annotated[str | None, shared.recipe("RECIPE", "Apply this recipe to the result.")] = None,
    settings: shared.Settings = None,
    skip_existing: shared.SkipExisting = False,
    recursive: shared.Recursive = False,
    jobs: shared.Jobs = None,
    max_pixels: shared.MaxPixels = None,
    **options: Any,
) -> int:
    """Combine a burst or a clip into one picture, without the passers-by.

    Examples:
      labedit stack burst/ -o empty.jpg
      labedit stack square.mp4 -o empty.jpg --start 5 --end 1:30
      labedit stack *.jpg -o empty.tif --doubt-map doubt.png --recipe canyon
      labedit stack burst/ -o nobody.jpg --fill
      labedit stack burst/ -o us.jpg --take IMG_0412.jpg:0.4,0.3,0.6,0.9
      labedit stack square.mp4 -o us.jpg --take 0:12.5:0.4,0.3,0.6,0.9
      labedit stack night/ -o trails.jpg --method lighten --no-align --no-match
    """
    if settings and not recipe:
        raise RecipeError("--set gives a value to a recipe's parameter; add --recipe, or leave it out")
    after = shared.load_recipe(recipe, settings) if recipe else labedit.Recipe()
    values = {"method": method, "reference": reference, "count": frames, "start": start, "end": end}
    given: dict[str, Any] = {key: value for key, value in values.items() if value is not None}
    given |= {key: False for key in ("align", "match", "crop", "models") if context.params[f"no_{key}"]}
    if fill:
        given["fill"] = True
    if take:
        given["take"] = [_parse_take(text) for text in take]
    return run_stack(context, (after.stack or labedit.steps.Stack()).with_values(**given), after, options)


def run_stack(context: Context, step: "labedit.steps.Stack", after: "labedit.Recipe", options: Any) -> int:
    """Stack the command's inputs by `step`, apply the recipe `after`, and write the result."""
    import cv2

    from labedit.files.options import OutputOptions
    from labedit.threads import limit_threads
    from labedit.tools.stacks import stack_to_file

    names = "inputs", "output", "recursive", "skip_existing", "max_pixels", "doubt_map"
    files = {name: value for name, value in context.params.items() if name in names}
    cv2.setNumThreads(1)  # its threads would only compete with ours
    with limit_threads(context.params["jobs"]), progress_bar() as bar:
        progress = bar or _progress_lines()
        notices = stack_to_file(step, after, options=OutputOptions(**options), progress=progress, **files)
    print_err(*notices)
    return 0


def _parse_take(text: str) -> dict[str, Any]:
    frame, _, sides = text.rpartition(":")
    if not frame or sides.count(",") != 3:
        raise RecipeError(f"--take {text}: write FILE:LEFT,TOP,RIGHT,BOTTOM, as in a.jpg:0.4,0.3,0.6,0.9")
    return {"frame": frame, "mask": {"rectangle": sides.split(",")}}


def _progress_lines() -> Progress:
    last = time.monotonic()

    def update(label: str, done: int, total: int) -> None:
        nonlocal last
        if time.monotonic() - last >= _QUIET_SECONDS:
            last = time.monotonic()
            print_err(f"[{done}/{total}] {label}")

    return update
