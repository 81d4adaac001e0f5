"""The size that a picture is to be written at, in pixels and in bytes."""

import re
from math import inf, sqrt
from typing import NamedTuple

from labedit.errors import RecipeError, format_option

Size = int | str | tuple[int, int]

PRINT_DPI = 300  # for a size in centimetres or inches, unless another is given

_LARGEST_PAPER = 60  # with a resolution, a side up to this was hardly meant as pixels
_NUMBER = r"(\d{0,9}[.,]?\d{1,9})"
_BY = r" *[x\N{MULTIPLICATION SIGN}] *"
_PER_INCH = {"cm": 2.54, "mm": 25.4, "in": 1, "inch": 1, "inches": 1, '"': 1}
_BYTES = {"": 1, "k": 10**3, "m": 10**6, "g": 10**9, "ki": 2**10, "mi": 2**20, "gi": 2**30}


class SizeLimit(NamedTuple):
    width: float = inf
    height: float = inf
    scale: float = 1
    longer: float = inf
    shorter: float = inf
    pixel_count: float = inf
    dpi: float | None = None  # of a size on paper

    def factor(self, width: int, height: int) -> float:
        """Return the scale at which a picture just meets this limit, even if that is an enlargement."""
        sides = self.width / width, self.height / height, self.longer / max(width, height)
        return min(*sides, self.shorter / min(width, height), sqrt(self.pixel_count / (width * height)))

    def fit(self, width: int, height: int) -> tuple[int, int]:
        """Return the size scaled down to fit this limit, keeping its aspect ratio. It is never enlarged."""
        scale = min(self.factor(width, height), self.scale, 1)
        rounding = 0.5 if self.pixel_count == inf else 1e-6
        return max(int(width * scale + rounding), 1), max(int(height * scale + rounding), 1)


def size_limit(size: Size | None, dpi: float | None = None) -> SizeLimit:
    """Parse a size: 2048, "1920x1080" or (1920, 1080), "50%", "short=1080", "12MP", "15x10cm" or "8in"."""
    if size is None:
        return SizeLimit()
    text = "x".join(map(str, size)) if isinstance(size, tuple | list) else str(size).strip().lower()
    limit = None
    if box := re.fullmatch(rf"(\d{{1,9}})(?:{_BY}(\d{{1,9}}))? *(?:px)?", text):
        limit = SizeLimit(int(box[1]), int(box[2] or box[1]))
        if dpi and 0 < max(limit[:2]) <= _LARGEST_PAPER and not text.endswith("px"):
            raise RecipeError(
                f"{format_option('size')}: {text} has no unit; write {text}in, {text}cm or {text}px"
            )
    elif percent := re.fullmatch(rf"{_NUMBER} *%", text):
        limit = SizeLimit(scale=_number(percent[1]) / 100)
    elif short := re.fullmatch(r"short[ =:-]*(\d{1,9})|(\d{1,9})[ -]*short", text):
        limit = SizeLimit(shorter=int(short[1] or short[2]))
    elif count := re.fullmatch(rf"{_NUMBER} *mp", text):
        limit = SizeLimit(pixel_count=_number(count[1]) * 1e6)
    elif paper := re.fullmatch(rf"{_NUMBER}(?:{_BY}{_NUMBER})? *({'|'.join(_PER_INCH)})", text):
        dpi = dpi or PRINT_DPI
        sides = [round(_number(each or paper[1]) / _PER_INCH[paper[3]] * dpi) for each in paper.group(1, 2)]
        limit = SizeLimit(longer=max(sides), shorter=min(sides), dpi=dpi)  # paper can be turned
    if not limit or 0 in limit:
        hint = "write it like 2048, 1920x1080, 50%, short=1080, 12MP, 15x10cm or 8in"
        raise RecipeError(f"{format_option('size')}: {size!r} is no size; {hint}")
    return limit


def byte_limit(limit: int | str) -> int:
    """Parse a number of bytes, as 150000, "150kB" or "1.5 MiB"."""
    # In "1,500kB" the comma might be decimal or not.
    found = re.fullmatch(
        rf"(?!.*,\d{{3}}){_NUMBER} *({'|'.join(_BYTES)})(?:b|bytes)?", str(limit).strip().lower()
    )
    if not (found and (count := int(_number(found[1]) * _BYTES[found[2]] + 1e-6))):
        hint = "write it like 150kB, 2MB or 150000"
        raise RecipeError(f"{format_option('max_bytes')}: {limit!r} is no number of bytes; {hint}")
    return count


def format_bytes(count: int) -> str:
    return f"{count:,} bytes" if count < 10_000 else f"{-(-count // 1000):,} kB"


def _number(text: str) -> float:
    return float(text.replace(",", "."))
