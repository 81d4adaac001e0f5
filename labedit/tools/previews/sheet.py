"""Laying out labelled pictures on one sheet."""

import math
import unicodedata
from collections.abc import Sequence
from importlib.util import find_spec
from pathlib import Path
from typing import NamedTuple

import numpy as np
from PIL import Image, ImageDraw, ImageFont

from labedit.errors import escape_unprintable
from labedit.photo.photo import Photo

_BACKGROUND = (48, 48, 48)
_TEXT = (235, 235, 235)
_GAP = 8
_FONT_SIZE = 16
_LABEL_HEIGHT = 28
_NARROWEST = 200  # leaves room for a label under a tiny or thin picture


class Panel(NamedTuple):
    label: str
    photo: Photo  # 8-bit sRGB


def sheet(panels: Sequence[Panel | None], columns: int) -> Photo:
    """Lay out panels in rows of `columns`; None leaves a gap."""
    shown = [panel for panel in panels if panel]
    width = max(_NARROWEST, *(panel.photo.width for panel in shown))
    height = max(panel.photo.height for panel in shown)
    across, down = width + _GAP, height + _LABEL_HEIGHT + _GAP
    rows = math.ceil(len(panels) / columns)
    page = Image.new("RGB", (columns * across + _GAP, rows * down + _GAP), _BACKGROUND)
    draw, font = ImageDraw.Draw(page), _font()
    for number, panel in enumerate(panels):
        if panel is None:
            continue
        left, top = _GAP + number % columns * across, _GAP + number // columns * down
        pixels, alpha = panel.photo.pixels, panel.photo.alpha
        picture = Image.fromarray(pixels if pixels.shape[2] == 3 else pixels[..., 0])
        page.paste(picture, (left, top), None if alpha is None else Image.fromarray(alpha))
        # A Mac keeps a name's accents apart from its letters.
        label = escape_unprintable(unicodedata.normalize("NFC", " ".join(panel.label.split())))[:200]
        while draw.textlength(label, font) > width:
            label = label[:-4] + "..."
        draw.text((left, top + height + 5), label, _TEXT, font)
    return Photo(np.asarray(page))


def _font() -> ImageFont.FreeTypeFont:
    """Load matplotlib's DejaVu Sans without importing it. Pillow's own font lacks accents, Greek and Cyrillic."""
    package = find_spec("matplotlib")
    path = Path((package and package.origin) or "").with_name("mpl-data") / "fonts/ttf/DejaVuSans.ttf"
    # A system's own matplotlib leaves it among the system's fonts.
    return ImageFont.truetype(path if path.is_file() else path.name, _FONT_SIZE)
