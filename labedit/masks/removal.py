"""What healing needs to know of a mask, and of the masks inside it."""

from collections.abc import Iterator

from labedit.masks.base import Mask
from labedit.masks.combined import All, Any, Not
from labedit.masks.drawn import Polygon, Strokes
from labedit.masks.image import Image
from labedit.masks.matted import ModelMask
from labedit.masks.shapes import Linear, Radial, Rectangle

_COLOR_BLIND = (All, Any, Not, Image, Linear, ModelMask, Polygon, Radial, Rectangle, Strokes)
# Grows a mask by 0.4% of the longer side, and feathers as much again.
_FRINGE = {"blur": "0.25%", "weight": 20}


def reads_colors(mask: Mask) -> bool:
    """Return whether what a mask selects may depend on the steps before it."""
    return not isinstance(mask, _COLOR_BLIND) or bool(mask.edges) or any(map(reads_colors, _inner(mask)))


def with_fringe(mask: Mask) -> Mask:
    """Return a mask in which each thing that a model finds is grown, since its colour tints the pixels round it."""
    if mask.invert or mask.blur or mask.weight != 1:
        return mask
    if isinstance(mask, ModelMask):
        return mask.with_values(**_FRINGE)
    if isinstance(mask, All | Any):
        return mask.with_values(**{next(iter(mask.params)): [*map(with_fringe, _inner(mask))]})
    return mask


def _inner(mask: Mask) -> Iterator[Mask]:
    for param in mask.params.values():
        value = getattr(mask, param.name)
        yield from (
            each for each in (value if isinstance(value, tuple) else [value]) if isinstance(each, Mask)
        )
