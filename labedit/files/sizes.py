"""The size that a picture is to be written at."""

import re
from math import inf
from typing import NamedTuple

from labedit.errors import RecipeError, format_option

Size = int | str | tuple[int, int]


class SizeLimit(NamedTuple):
    width: float = inf
    height: float = inf
    scale: float = 1

    def fit(self, width: int, height: int) -> tuple[int, int]:
        """Return the size scaled down to fit this limit, keeping its aspect ratio. It is never enlarged."""
        scale = min(self.width / width, self.height / height, self.scale, 1)
        return max(int(width * scale + 0.5), 1), max(int(height * scale + 0.5), 1)


def size_limit(size: Size | None) -> SizeLimit:
    """Parse a longer side, as 2048; a box to fit, as "1920x1080" or (1920, 1080); or a scale, as "50%"."""
    if size is None:
        return SizeLimit()
    text = "x".join(map(str, size)) if isinstance(size, tuple | list) else str(size).strip().lower()
    limit = None
    if box := re.fullmatch(r"(\d{1,9})(?: *[x\N{MULTIPLICATION SIGN}] *(\d{1,9}))? *(?:px)?", text):
        limit = SizeLimit(int(box[1]), int(box[2] or box[1]))
    elif percent := re.fullmatch(r"(\d*[.,]?\d+) *%", text):
        limit = SizeLimit(scale=float(percent[1].replace(",", ".")) / 100)
    if not (limit and all(limit)):
        hint = "give the longer side, a box to fit or a share, as in 2048, 1920x1080 or 50%"
        raise RecipeError(f"{format_option('size')}: {size!r} is no size; {hint}")
    return limit
