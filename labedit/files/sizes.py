"""The size that a picture is to be written at."""

import re
from math import inf
from typing import NamedTuple

from labedit.errors import RecipeError, option

Size = int | str | tuple[int, int]


class Limit(NamedTuple):
    width: float = inf
    height: float = inf
    share: float = 1

    def fitted(self, width: int, height: int) -> tuple[int, int]:
        """The size within this limit, in the same shape and never larger."""
        scale = min(self.width / width, self.height / height, self.share, 1)
        return max(int(width * scale + 0.5), 1), max(int(height * scale + 0.5), 1)


def size_limit(size: Size | None) -> Limit:
    """From the longer side, as 2048; a box to fit, as "1920x1080" or (1920, 1080); or a share, as "50%"."""
    if size is None:
        return Limit()
    text = "x".join(map(str, size)) if isinstance(size, tuple | list) else str(size).strip().lower()
    limit = None
    if box := re.fullmatch(r"(\d{1,9})(?: *[x\N{MULTIPLICATION SIGN}] *(\d{1,9}))? *(?:px)?", text):
        limit = Limit(int(box[1]), int(box[2] or box[1]))
    elif share := re.fullmatch(r"(\d*[.,]?\d+) *%", text):
        limit = Limit(share=float(share[1].replace(",", ".")) / 100)
    if not (limit and all(limit)):
        cure = "give the longer side, a box to fit or a share, as in 2048, 1920x1080 or 50%"
        raise RecipeError(f"{option('size')}: {size!r} is no size; {cure}")
    return limit
