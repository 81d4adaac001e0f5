"""Making and saving matplotlib figures, and drawing the palette sheet."""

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
from labedit.files.atomic import check_outputs, write_all
from labedit.files.options import PathLike
from labedit.photo.downsampling import downsample
from labedit.photo.photo import Photo
from labedit.photo.pictures import Picture, name_of
from labedit.tools.analysis.pixels import lab_to_srgb, whole_tile

_FORMATS = ("png", "jpg", "jpeg", "webp", "tif", "tiff", "svg", "pdf")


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


def write_figure(figure: Figure, path: PathLike, force: bool) -> None:
    write_all({Path(path): lambda: figure_bytes(figure, path)}, force)


def show_image(axes: Any, picture: Array, title: str, **style: Any) -> None:
    axes.set(title=title, xticks=[], yticks=[])
    axes.imshow(picture, **style)


def to_rgba(photo: Photo) -> Array:
    """Convert a small photo to sRGB with alpha, from 0 to 1."""
    tile = whole_tile(photo)
    return np.dstack([lab_to_srgb(tile.planes()), tile.alpha.clip(0, 1)])


def palette_sheet(photo: Photo, labels: Array, palette: list[tuple[str, float]], title: str) -> Figure:
    """Draw the picture, its regions and a bar chart. `palette` holds each region's hex colour and share."""
    small, colors = downsample(photo, 700), [color for color, _ in palette]
    table = np.zeros((256, 4), np.uint8)
    table[: len(palette)] = [[*bytes.fromhex(color[1:]), 255] for color in colors]
    regions = Image.fromarray(labels).resize((small.width, small.height), Image.Resampling.NEAREST)
    picture_height = 7 * min(max(small.height / small.width, 0.3), 1)
    figure = new_figure(title, 14, picture_height + 3.6)
    panels = figure.subplot_mosaic("ab;cc", height_ratios=[picture_height, 2])
    show_image(panels["a"], to_rgba(small), "picture")
    show_image(panels["b"], table[np.asarray(regions)], "regions in their mean colours")
    names = [f"{n}  {color}" for n, color in enumerate(colors, 1)]
    panels["c"].bar(names, [100 * share for _, share in palette], color=colors, edgecolor="0.3")
    panels["c"].set(ylabel="% of the picture", xlabel="region")
    panels["c"].tick_params("x", rotation=0 if len(palette) <= 10 else 90)
    return figure
