"""Making and saving matplotlib figures, among them the heat map and the palette sheet."""

import io
import warnings
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.figure import Figure
from PIL import Image

from labedit.color.cie import Array
from labedit.errors import RecipeError
from labedit.files.atomic import check_outputs
from labedit.files.options import PathLike
from labedit.photo.photo import Photo
from labedit.photo.pictures import Picture, name_of
from labedit.photo.reducing import reduced
from labedit.steps.gradient_map import GradientMap
from labedit.tools.analysis.pixels import lab_to_srgb, whole_tile

_FORMATS = ("png", "jpg", "jpeg", "webp", "tif", "tiff", "svg", "pdf")
_HEAT_COLORS = ["black", [22, 34, -44], [48, 62, 10], [72, 28, 68], [98, -5, 26]]


def check_figure(path: PathLike, force: bool, pictures: Iterable[Picture]) -> None:
    if Path(path).suffix.lower()[1:] not in _FORMATS:
        raise RecipeError(f"{path}: a plot must be named .png, .jpg, .webp, .tif, .svg or .pdf")
    check_outputs([path], force, map(name_of, pictures))


def new_figure(title: str, width: float, height: float) -> Figure:
    figure = Figure((width, height), dpi=100, layout="constrained")
    # A file's name may hold unprintable characters, or a $ that must not start mathtext.
    shown = "".join(letter if letter.isprintable() else "?" for letter in title)
    figure.suptitle(shown, parse_math=False, fontsize=14)
    return figure


def figure_bytes(figure: Figure, path: PathLike) -> bytes:
    file = io.BytesIO()
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph")  # a letter that the font lacks shows as a box
        figure.savefig(file, format=Path(path).suffix.lower()[1:], dpi=100)
    return file.getvalue()


def show_image(axes: Any, picture: Array, title: str, **style: Any) -> Any:
    axes.set(title=title, xticks=[], yticks=[])
    return axes.imshow(picture, **style)


def to_rgba(photo: Photo) -> Array:
    """Convert a small photo to sRGB with alpha, from 0 to 1."""
    tile = whole_tile(photo)
    return np.dstack([lab_to_srgb(tile.planes()), tile.alpha.clip(0, 1)])


def heat_map(peaks: Array, cell: int, figures: dict[str, Any], title: str, method: str) -> Figure:
    """Plot `peaks`, which holds the largest difference in each block of `cell` by `cell` pixels."""
    height, width = peaks.shape
    figure = new_figure(title, 14, 1.4 + 12 * min(max(height / width, 0.25), 0.9))
    axes = figure.subplots()
    # A few outliers must not leave all the rest black.
    vmax = float(max(np.percentile(peaks, 99.9), figures["max"] / 10)) or 1
    extent = (-0.5, width * cell - 0.5, height * cell - 0.5, -0.5)
    image = axes.imshow(peaks, GradientMap(_HEAT_COLORS).colormap(), vmin=0, vmax=vmax, extent=extent)
    if figures["max"]:
        axes.plot(
            *figures["max_at"], "o", markersize=16, fillstyle="none", color="cyan", scalex=False, scaley=False
        )
    summary = "mean {mean:.3g}, 95th percentile {p95:.3g}, maximum {max:.3g} (ringed)".format(**figures)
    axes.set(title=summary.removesuffix("" if figures["max"] else " (ringed)"), xlabel="x", ylabel="y")
    label = method if cell == 1 else f"{method}, largest in each {cell} x {cell} pixels"
    figure.colorbar(image, label=label, extend="max" if vmax < figures["max"] else "neither", shrink=0.8)
    return figure


def palette_sheet(photo: Photo, labels: Array, palette: list[tuple[str, float]], title: str) -> Figure:
    small, colors = reduced(photo, 700), [color for color, _ in palette]
    table = np.zeros((256, 4), np.uint8)
    table[: len(palette)] = [[*bytes.fromhex(color[1:]), 255] for color in colors]
    regions = np.asarray(
        Image.fromarray(labels).resize((small.width, small.height), Image.Resampling.NEAREST)
    )
    picture_height = 7 * min(max(small.height / small.width, 0.3), 1)
    figure = new_figure(title, 14, picture_height + 3.6)
    panels = figure.subplot_mosaic("ab;cc", height_ratios=[picture_height, 2])
    show_image(panels["a"], to_rgba(small), "picture")
    show_image(panels["b"], table[regions], "regions in their mean colours")
    names = [f"{n}  {color}" for n, color in enumerate(colors, 1)]
    bars = panels["c"].bar(names, [100 * share for _, share in palette], color=colors, edgecolor="0.3")
    panels["c"].set(ylabel="% of the picture", xlabel="region")
    panels["c"].tick_params("x", rotation=0 if len(bars) <= 10 else 90)
    return figure
