"""labedit inspect"""

from pathlib import Path
from typing import Annotated, Any

from labedit.cli import options as shared
from labedit.cli import reports
from labedit.cli.messages import printable
from labedit.cli.parsing import Option
from labedit.cli.reports import fixed, on_axis, print_figures
from labedit.errors import RecipeError, located, unknown

_FIGURES = {
    "min": "min",
    "p1": "1%",
    "median": "median",
    "p99": "99%",
    "max": "max",
    "mean": "mean",
    "std": "std",
}


def inspect(
    picture: reports.Picture,
    points: Annotated[
        list[str] | None,
        Option(
            "--at",
            metavar="X,Y[,SUBJECT]",
            help="Read a point, in pixels or percentages; repeatable. "
            "A subject is judged: neutral, skin, sky or foliage.",
        ),
    ] = None,
    size: Annotated[int, Option("--size", metavar="N", help="The side of the square read. Default: 5.")] = 5,
    space: reports.SpaceName = "lab",
    plot: Annotated[str | None, Option("--plot", metavar="FILE", help="Draw a sheet of plots.")] = None,
    diagram: Annotated[
        str | None, Option("--diagram", metavar="xy|uv", help="The plot's CIE diagram. Default: xy.")
    ] = None,
    macadam: Annotated[bool, Option("--macadam", help="Add MacAdam's ellipses to that diagram.")] = False,
    lightness: Annotated[
        float | None,
        Option("--lightness", metavar="L", help="Where the plot outlines the gamuts. Default: the median L."),
    ] = None,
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
    from labedit.analysis.pixels import check_visible
    from labedit.analysis.samples import correcting_step, read_sample
    from labedit.analysis.statistics import likely_cast, survey
    from labedit.color.conversion import find_space
    from labedit.files.atomic import check_outputs, write_all

    chosen = find_space(space)
    if size < 1 or size % 2 == 0:
        raise RecipeError(f"--size: must be an odd number of pixels, such as 1, 3 or 5, not {size}")
    if plot is not None:
        from labedit.analysis.figures import figure_bytes, figure_format
        from labedit.analysis.sheet import Sheet

        sheet = Sheet(chosen, _diagram(diagram or "xy"), macadam, _lightness(lightness))
        figure_format(Path(plot))
        check_outputs([Path(plot)], force, [picture])
    elif diagram or macadam or lightness is not None:
        raise RecipeError("--diagram, --macadam and --lightness shape the plot; add --plot FILE")
    photo = reports.read_picture(picture, max_pixels)
    with located(picture):
        check_visible(photo)
    samples = []
    for text in points or []:
        with located(f"--at {text}"):
            samples.append(read_sample(photo, text, size, chosen))
    report = {"file": picture, "width": photo.width, "height": photo.height, "depth": photo.depth}
    report |= {
        "profile": photo.profile.name,
        "grey": photo.pixels.shape[2] == 1,
        "alpha": photo.alpha is not None,
    }
    report |= survey(photo, [find_space(name) for name in dict.fromkeys(["lab", "rgb", chosen.name])])
    cast = likely_cast(photo)
    guessed = (
        {"op": "remove-cast"} if cast["name"] and not any("subject" in each for each in samples) else None
    )
    report |= {"cast": cast, "samples": samples, "step": correcting_step(samples) or guessed}
    if plot is not None:
        title = f"{Path(picture).name}: {_described(report)}"
        figure, notices = sheet.draw(photo, title, [(each["x"], each["y"]) for each in samples])
        del photo
        write_all({Path(plot): lambda: figure_bytes(figure, Path(plot))}, force)
        reports.tell_about(plot, notices)
    if as_json:
        reports.print_json(report)
    else:
        _print(report)


def _diagram(name: str) -> str:
    kind = name.lower().replace("'", "")
    if kind not in ("xy", "uv"):
        raise unknown("diagram", name, ("xy", "uv"))
    return kind


def _lightness(value: float | None) -> float | None:
    if value is not None and not 0 <= value <= 100:
        raise RecipeError(f"--lightness: must be from 0 to 100, not {value:g}")
    return value


def _described(report: dict[str, Any]) -> str:
    depth = "float" if report["depth"] == 32 else f"{report['depth']}-bit"
    kind = depth + " grey" * report["grey"] + " with alpha" * report["alpha"]
    return f"{report['width']} x {report['height']}, {kind}, {report['profile']}"


def _print(report: dict[str, Any]) -> None:
    from labedit.color.spaces import SPACES
    from labedit.recipe.text import dump

    print(printable(f"{report['file']}: {_described(report)}"), end="\n\n")
    rows = [["", *_FIGURES.values(), "clipped low", "clipped high"]]
    for space, channels in report["channels"].items():
        for axis in SPACES[space].axes:
            ends = report["clipping"][axis.name].values() if space == "rgb" else []
            figures = (on_axis(channels[axis.name].get(key), axis) for key in _FIGURES)
            name = axis.name if space == "lab" else f"{space}.{axis.name}"
            rows.append([name, *figures, *(f"{share:.2%}" for share in ends)])
    print_figures(rows)
    cast = report["cast"]
    greys = f"{cast['name']} (mid-tone greys read a {fixed(cast['a'])}, b {fixed(cast['b'])})"
    print(f"\nLikely cast: {greys if cast['name'] else 'none found'}")
    if report["samples"]:
        print()
        _print_samples(
            report["samples"], [name for name in report["channels"] if name not in ("lab", "lch", "rgb")]
        )
    if report["step"]:
        print("\nTo correct it, put this in a recipe:\n\n" + dump({"step": [report["step"]]}), end="")


def _print_samples(samples: list[dict[str, Any]], spaces: list[str]) -> None:
    from labedit.color.spaces import SPACES

    others = [(space, n, axis) for space in spaces for n, axis in enumerate(SPACES[space].axes)]
    rows = [["at", *"LabChRGB", *(f"{space}.{axis.name}" for space, _, axis in others)]]
    verdicts = []
    for sample in samples:
        place = f"{sample['x']},{sample['y']}"
        row = [place, *map(fixed, [*sample["lab"], *sample["lch"][1:]])]
        row += [fixed(255 * value, 0) for value in sample["rgb"]]
        rows.append(row + [on_axis(sample[space][n], axis) for space, n, axis in others])
        if sample.get("fault"):
            a, b = sample["correction"]
            verdicts.append([place, sample["subject"], f"{sample['fault']}; move a {a:+.1f}, b {b:+.1f}"])
        elif "subject" in sample:
            verdicts.append([place, sample["subject"], "ok"])
    print_figures(rows)
    if verdicts:
        print()
        print_figures(verdicts, words=(0, 1, 2))
