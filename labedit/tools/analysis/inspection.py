"""Measuring a picture's channels, clipping, cast and chosen points."""

from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path

from labedit.color.conversion import find_space
from labedit.errors import RecipeError, error_context, format_option, prefix_notices
from labedit.files.options import OutputOptions, PathLike
from labedit.photo.pictures import Picture, name_of
from labedit.steps import RemoveCast, Step
from labedit.tools.analysis.arguments import Point, open_picture, point_texts
from labedit.tools.analysis.corrections import correction_step
from labedit.tools.analysis.inks import with_inks
from labedit.tools.analysis.memory_colors import Found, find_memory_colors
from labedit.tools.analysis.samples import Sample, read_sample
from labedit.tools.analysis.statistics import Cast, Clipping, Statistics, channel_statistics, detect_cast


@dataclass
class Inspection:
    file: str
    width: int
    height: int
    depth: int
    profile: str
    grey: bool
    alpha: bool
    channels: dict[str, dict[str, Statistics]]  # as in channels["lab"]["L"]["median"]
    clipping: dict[str, Clipping]  # as in clipping["r"]["high"]
    cast: Cast
    samples: list[Sample]
    step: Step | None  # one that would correct it
    notices: tuple[str, ...]
    found: list[Found] | None = None  # skin, sky and foliage; None if they were not looked for

    @property
    def kind(self) -> str:
        depth = "float" if self.depth == 32 else f"{self.depth}-bit"
        grey = " grey" if self.grey else ""
        alpha = " with alpha" if self.alpha else ""
        return f"{self.width} x {self.height}, {depth}{grey}{alpha}, {self.profile}"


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
    models: bool = True,
    force: bool = False,
    max_pixels: int | None = None,
    profile: PathLike | None = None,
    intent: str | None = None,
) -> Inspection:
    """Measure channels, clipping and cast. `at` lists points, as (x, y), or as (x, y, "skin") to judge one.

    If the model is on the machine, and unless `models` is False, skin, sky and foliage are found and judged too.
    With a press's `profile`, or for a CMYK file, each sample has its `inks`.
    """
    chosen, name = find_space(space), name_of(picture)
    if size < 1 or size % 2 == 0:
        raise RecipeError(
            f"{format_option('size')}: must be an odd number of pixels, such as 1, 3 or 5, not {size}"
        )
    if plot is not None:
        from labedit.tools.analysis.diagrams import find_diagram
        from labedit.tools.analysis.figures import check_figure, write_figure
        from labedit.tools.analysis.sheet import Sheet

        sheet = Sheet(chosen, find_diagram(diagram or "xy"), macadam, lightness)
        check_figure(plot, force, [picture])
    elif diagram or macadam or lightness is not None:
        flags = f"{format_option('diagram')}, {format_option('macadam')} and {format_option('lightness')}"
        raise RecipeError(f"{flags} shape the plot; add {format_option('plot', 'sheet.png')}")
    press = OutputOptions(profile=profile, intent=intent).press
    if profile and not (press and press.is_cmyk and at):
        usage = f"give a CMYK profile, and points with {format_option('at')}"
        raise RecipeError(f"{format_option('profile')}: is for reading a press's inks; {usage}")
    photo = open_picture(picture, max_pixels, require_visible=True)
    samples = []
    for text in point_texts(at):
        with error_context(format_option("at", text)):
            samples.append(read_sample(photo, text, size, chosen))
    samples = with_inks(samples, photo, size, press, picture)
    stats = channel_statistics(photo, ["lab", "rgb", chosen.name])
    cast = detect_cast(photo)
    step: Step | None = RemoveCast() if cast.name else None
    if judged := [sample for sample in samples if sample.subject]:
        step = correction_step(judged, lambda: cast.greys)
    kind = photo.depth, photo.profile.name, photo.pixels.shape[2] == 1, photo.alpha is not None
    result = Inspection(name, photo.width, photo.height, *kind, *stats, cast, samples, step, photo.notices)
    result.found = find_memory_colors(photo) if models else None
    if plot is not None:
        title = f"{Path(name).name}: {result.kind}"
        figure, notices = sheet.draw(photo, title, [(sample.x, sample.y) for sample in samples])
        del photo  # frees memory for drawing
        write_figure(figure, plot, force)
        result.notices += prefix_notices(plot, notices)
    return result
