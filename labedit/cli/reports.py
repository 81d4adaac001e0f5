"""What the commands that measure have in common: reading a picture, and printing figures."""

import json
import sys
from collections.abc import Iterable, Sequence
from itertools import zip_longest
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from labedit.cli.messages import printable, tell
from labedit.cli.parsing import Argument, Option

if TYPE_CHECKING:
    from labedit.color.spaces import Axis
    from labedit.files.photo import Photo

Picture = Annotated[str, Argument("INPUT", help="A picture; - is standard input.")]
SpaceName = Annotated[
    str, Option("--space", metavar="NAME", help="lab (the default), lch, rgb, hsv, cmyk, or any other space.")
]


def read_picture(name: str, max_pixels: int | None) -> "Photo":
    from labedit.files.reading import read

    photo = read(sys.stdin.buffer.read() if name == "-" else name, max_pixels=max_pixels)
    tell_about(name, photo.notices)
    return photo


def tell_about(name: object, notices: Iterable[str]) -> None:
    for notice in notices:
        tell(notice if notice.startswith(f"{name}: ") else f"{name}: {notice}")


def stem_of(name: str) -> str:
    """What the files made from this input are named after."""
    return "picture" if name == "-" else Path(name).stem


def print_json(report: dict[str, Any]) -> None:
    print(json.dumps(_plain(report)))


def _plain(value: Any) -> Any:
    value = value.tolist() if hasattr(value, "tolist") else value
    if isinstance(value, dict):
        return {key: _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    return round(value, 6) + 0.0 if isinstance(value, float) else value


def fixed(value: float | None, places: int = 1) -> str:
    return "-" if value is None else f"{round(value, places) + 0.0:.{places}f}"


def on_axis(value: float | None, axis: "Axis", finer: int = 0) -> str:
    """A value to about a thousandth of its channel's range."""
    return fixed(value, (1 if axis.span > 10 else 3) + finer)


def print_figures(rows: Sequence[Sequence[object]], words: Sequence[int] = (0,)) -> None:
    """A table whose columns are ranged right, but for those that hold words."""
    cells = [[printable(cell) for cell in row] for row in rows]
    widths = [max(map(len, column)) for column in zip_longest(*cells, fillvalue="")]
    for row in cells:
        padded = (
            cell.ljust(widths[n]) if n in words else cell.rjust(widths[n]) for n, cell in enumerate(row)
        )
        print("  ".join(padded).rstrip())
