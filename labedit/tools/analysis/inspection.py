"""Measuring a picture's channels, clipping, cast and chosen points."""

from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path

from labedit.color.conversion import find_space
from labedit.errors import RecipeError, about, located, option
from labedit.files.atomic import write_all
from labedit.files.options import PathLike
from labedit.photo.pictures import Picture, name_of
from labedit.steps import RemoveCast
from labedit.tools.analysis.pixels import Point, open_picture, point_text
from labedit.tools.analysis.samples import Sample, correcting_step, read_sample
from labedit.tools.analysis.statistics import Cast, Figures, channel_statistics, detect_cast


@dataclass
class Inspection:
    file: str
    width: int
    height: int
    depth: int
    profile: str
    grey: bool
    alpha: bool
    channels: dict[str, Figures]  # as in channels["lab"]["L"]["median"]
    clipping: Figures  # as in clipping["r"]["high"]
    cast: Cast
    samples: list[Sample]
    step: RemoveCast | None  # one that would correct it
    notices: tuple[str, ...]

    @property
    def kind(self) -> str:
        depth = "float" if self.depth == 32 else f"{self.depth}-bit"
        return f"{self.width} x {self.height}, {depth}{' grey' * self.grey}{' with alpha' * self.alpha}, {self.profile}"


def inspect(
    picture: Picture,
    *,
    at: Iterable[Point] = (),
    size: int = 5,
    space: str = "lab",
    plot: PathLike | None = None,
    diagram: str | None = None,
    macadam: bool = False,
    lightness: float | None = None,
    force: bool = False,
    max_pixels: int | None = None,
) -> Inspection:
    """Measure channels, clipping and cast. `at` lists points, as (x, y), or as (x, y, "skin") to judge one."""
    chosen, name = find_space(space), name_of(picture)
    if size < 1 or size % 2 == 0:
        raise RecipeError(f"{option('size')}: must be an odd number of pixels, such as 1, 3 or 5, not {size}")
    if plot is not None:
        from labedit.tools.analysis.figures import check_figure, figure_bytes
        from labedit.tools.analysis.sheet import Sheet

        sheet = Sheet(chosen, (diagram or "xy").lower().replace("'", ""), macadam, lightness)
        check_figure(plot, force, [picture])
    elif diagram or macadam or lightness is not None:
        shapers = f"{option('diagram')}, {option('macadam')} and {option('lightness')}"
        raise RecipeError(f"{shapers} shape the plot; add {option('plot', 'sheet.png')}")
    photo, samples = open_picture(picture, max_pixels, require_visible=True), []
    points = [at] if isinstance(at, str) else list(at)
    for text in map(point_text, [points] if any(isinstance(each, int) for each in points) else points):  # type: ignore[arg-type]
        with located(option("at", text)):
            samples.append(read_sample(photo, text, size, chosen))
    figures = channel_statistics(
        photo, [find_space(each) for each in dict.fromkeys(["lab", "rgb", chosen.name])]
    )
    cast, judged = detect_cast(photo), [sample for sample in samples if sample.subject]
    step = correcting_step(judged) if judged else RemoveCast() if cast.name else None
    kind = photo.depth, photo.profile.name, photo.pixels.shape[2] == 1, photo.alpha is not None
    found = Inspection(name, photo.width, photo.height, *kind, *figures, cast, samples, step, photo.notices)
    if plot is not None:
        figure, notices = sheet.draw(photo, f"{Path(name).name}: {found.kind}", [(s.x, s.y) for s in samples])
        del photo  # frees memory for drawing
        write_all({Path(plot): lambda: figure_bytes(figure, plot)}, force)
        found.notices += about(plot, notices)
    return found
