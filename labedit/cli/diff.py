"""labedit diff"""

from pathlib import Path
from typing import Annotated, Any

from labedit.cli import options as shared
from labedit.cli import reports
from labedit.cli.messages import tell
from labedit.cli.parsing import Argument, Option
from labedit.cli.reports import fixed
from labedit.errors import RecipeError, located, unknown

_STATISTICS = ("mean", "p95", "max")


def diff(
    first: Annotated[str, Argument("A", help="The reference picture.")],
    second: Annotated[str, Argument("B", help="A picture of the same size.")],
    method: Annotated[
        str, Option("--method", metavar="NAME", help="2000 (the default), 76, 94, cmc, luv, rgb or hsi.")
    ] = "2000",
    heatmap: Annotated[
        str | None, Option("--heatmap", metavar="FILE", help="Draw where they differ.")
    ] = None,
    threshold: Annotated[
        float | None,
        Option("--threshold", metavar="N", help="Exit with status 1 if the difference is above this."),
    ] = None,
    statistic: Annotated[
        str | None, Option("--on", metavar="mean|p95|max", help="What the threshold tests. Default: max.")
    ] = None,
    as_json: shared.Json = False,
    force: shared.Force = False,
    max_pixels: shared.MaxPixels = None,
) -> int:
    """Measure the colour difference between two pictures, each in its own profile.

    Examples:
      labedit diff before.jpg after.jpg --heatmap where.png
      labedit diff master.tif export.jpg --threshold 2 --on p95
    """
    from labedit.analysis.comparison import compare
    from labedit.color.difference import METHODS, find_method
    from labedit.files.atomic import check_outputs, write_all
    from labedit.threads import in_parallel

    method = find_method(method)
    _check_threshold(threshold, statistic)
    if heatmap is not None:
        from labedit.analysis.figures import figure_bytes, figure_format, heat_map

        figure_format(Path(heatmap))
        check_outputs([Path(heatmap)], force, [first, second])
    one, other = in_parallel(lambda name: reports.read_picture(name, max_pixels), [first, second])
    with located(f"{first} and {second}"):
        comparison = compare(one, other, METHODS[method], threshold, mapped=heatmap is not None)
    del one, other
    report: dict[str, Any] = comparison.figures | {"method": method}
    if threshold is not None:
        report |= {"threshold": threshold, "passed": bool(report[statistic or "max"] <= threshold)}
    if heatmap is not None:
        figure = heat_map(
            comparison, f"{Path(first).name} against {Path(second).name}", METHODS[method].title
        )
        write_all({Path(heatmap): lambda: figure_bytes(figure, Path(heatmap))}, force)
    if as_json:
        reports.print_json(report)
    else:
        _print(report, METHODS[method].title)
    if report["alpha_max"] > 1e-4:
        tell(
            f"their transparency differs too, by up to {report['alpha_max']:.1%}; the figures are for colour alone"
        )
    if not report.get("passed", True):
        tell(f"{statistic or 'max'} {report[statistic or 'max']:.4g} is above the threshold of {threshold:g}")
        return 1
    return 0


def _check_threshold(threshold: float | None, statistic: str | None) -> None:
    if threshold is not None and not 0 <= threshold < 1e9:
        raise RecipeError(f"--threshold: must be a difference of 0 or more, not {threshold:g}")
    if statistic is not None and statistic not in _STATISTICS:
        raise unknown("statistic", statistic, _STATISTICS)
    if statistic and threshold is None:
        raise RecipeError("--on says what a threshold tests; add --threshold N")


def _print(report: dict[str, Any], title: str) -> None:
    places = 4 if report["method"] in ("rgb", "hsi") else 2
    rows = {title: report} | {f"  {term}": report[term] for term in ("lightness", "chroma", "hue")}
    reports.print_figures(
        [["", *_STATISTICS]]
        + [[name, *(fixed(row.get(key), places) for key in _STATISTICS)] for name, row in rows.items()]
    )
    print("\nThe largest is at {},{}.".format(*report["max_at"]) if report["max"] else "\nNo colour differs.")
    if "threshold" in report:
        over = report["pixels_over"]
        print(f"Pixels above {report['threshold']:g}: {over:,} ({over / report['pixels']:.2%}).")
