"""labedit inspect"""

from typing import TYPE_CHECKING, Annotated, Any

from typer import Context, Option

import labedit
from labedit.cli import options as shared
from labedit.cli.output import format_channel, format_fixed, print_err, print_json, print_table, public_fields
from labedit.errors import escape_unprintable

if TYPE_CHECKING:
    from labedit.color.spaces import Space
    from labedit.tools.analysis.inspection import Inspection
    from labedit.tools.analysis.memory_colors import Found
    from labedit.tools.analysis.samples import Sample

_AT_HELP = (
    "Read a point, in pixels or percentages, and judge it as neutral, skin, sky or foliage; repeatable."
)
_DIAGRAM_HELP = "The plot's CIE diagram. Default: xy."
_LIGHTNESS_HELP = "Where the plot outlines the gamuts. Default: the median L."
_MODELS_HELP = "Find and judge skin, sky and foliage, if the model is here."


def inspect(
    context: Context,
    picture: shared.Picture,
    at: Annotated[list[str] | None, Option(metavar="X,Y[,SUBJECT]", help=_AT_HELP)] = None,
    size: Annotated[int, Option(metavar="N", help="The side of the square read.")] = 5,
    space: shared.Space = "lab",
    plot: Annotated[str | None, Option(metavar="FILE", help="Draw a sheet of plots.")] = None,
    diagram: Annotated[str | None, Option(metavar="xy|uv", help=_DIAGRAM_HELP)] = None,
    macadam: Annotated[bool, Option("--macadam", help="Add MacAdam's ellipses to that diagram.")] = False,
    lightness: Annotated[float | None, Option(metavar="L", help=_LIGHTNESS_HELP)] = None,
    models: Annotated[bool, Option(help=_MODELS_HELP)] = True,
    profile: Annotated[
        str | None, Option(metavar="PRESS.icc", help="Give this press's inks at each point.")
    ] = None,
    intent: shared.Intent = None,
    as_json: shared.Json = False,
    force: shared.Force = False,
    max_pixels: shared.MaxPixels = None,
) -> None:
    """Read a picture by the numbers: channels, clipping, cast and points.

    Examples:
      labedit inspect photo.jpg
      labedit inspect photo.jpg --at 410,95,neutral --at 50%,40%,skin
      labedit inspect photo.jpg --plot sheet.png --space lch --diagram uv
    """
    result = labedit.inspect(**shared.library_args(context))
    print_err(*result.notices)
    if as_json:
        samples = [_as_json(sample) for sample in result.samples]
        return print_json(public_fields(result) | {"samples": samples})
    _print(result, models)


def _as_json(sample: "Sample") -> dict[str, Any]:
    judgement = ("subject", "fault", "target", "correction") if sample.subject else ()
    inks = {} if sample.inks is None else {"inks": sample.inks, "total_ink": float(sample.inks.sum())}
    return {key: getattr(sample, key) for key in ("x", "y", *judgement)} | sample.values | inks


def _print(result: "Inspection", uses_models: bool) -> None:
    from labedit.color.spaces import SPACES
    from labedit.models.catalog import DINOV2
    from labedit.models.runtime import why_unusable

    print(escape_unprintable(f"{result.file}: {result.kind}"), end="\n\n")
    rows = [["", "min", "1%", "median", "99%", "max", "mean", "std", "clipped low", "clipped high"]]
    for space, channels in result.channels.items():
        for axis in SPACES[space].axes:
            row = [axis.name if space == "lab" else f"{space}.{axis.name}"]
            stats: dict[str, Any] = dict(channels[axis.name])
            for key in ("min", "p1", "median", "p99", "max", "mean", "std"):
                row.append(format_channel(stats.get(key), axis))
            if space == "rgb":
                row += [f"{share:.2%}" for share in result.clipping[axis.name].values()]
            rows.append(row)
    print_table(rows)
    cast = result.cast
    greys = f"{cast.name} (mid-tone greys read a {format_fixed(cast.a)}, b {format_fixed(cast.b)})"
    print(f"\nLikely cast: {greys if cast.name else 'none found'}")
    if result.found is not None:
        _print_found(result.found)
    elif uses_models:
        print(escape_unprintable(f"Skin, sky and foliage were not looked for, since {why_unusable(DINOV2)}"))
    if result.samples:
        others = [SPACES[name] for name in result.channels if name not in ("lab", "lch", "rgb")]
        _print_samples(result.samples, others)
    if result.step:
        step = labedit.Recipe([result.step]).to_toml().partition("\n\n")[2]
        print(f"\nTo correct it, put this in a recipe:\n\n{step}", end="")


def _print_found(found: list["Found"]) -> None:
    rows = [
        [each.thing, f"{each.share:.1%}", *map(format_fixed, each.lab), each.fault or "ok"] for each in found
    ]
    if rows:
        print_table([[], ["found", "area", *"Lab", ""], *rows], left=(0, 5))
    else:
        print("No skin, sky or foliage was found.")


def _print_samples(samples: list["Sample"], spaces: list["Space"]) -> None:
    rows = [["at", *"LabChRGB", *(f"{space.name}.{axis.name}" for space in spaces for axis in space.axes)]]
    judgements = []
    for sample in samples:
        position, values = f"{sample.x},{sample.y}", sample.values
        row = [position, *map(format_fixed, [*values["lab"], *values["lch"][1:]])]
        row += [format_fixed(255 * each, 0) for each in values["rgb"]]
        for space in spaces:
            row += map(format_channel, values[space.name], space.axes)
        rows.append(row)
        if sample.correction is not None:
            move = "move a {:+.1f}, b {:+.1f}".format(*sample.correction)
            judgements.append([position, sample.subject, f"{sample.fault}; {move}" if sample.fault else "ok"])
    print_table([[], *rows])
    inked = [(f"{each.x},{each.y}", each.inks) for each in samples if each.inks is not None]
    if inks := [[position, *(f"{ink:.0f}%" for ink in (*each, each.sum()))] for position, each in inked]:
        print_table([[], ["inks", *"CMYK", "total"], *inks])
    if judgements:
        print_table([[], *judgements], left=(0, 1, 2))
