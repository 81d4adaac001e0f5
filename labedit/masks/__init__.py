"""Masks, for a step's `mask`. A dict or a name, written as in a recipe file, serves as well."""

from labedit.masks.base import Mask
from labedit.masks.channel import Channel
from labedit.masks.combined import All, Any, Not
from labedit.masks.drawn import Polygon, Strokes
from labedit.masks.even import Even
from labedit.masks.find import Find
from labedit.masks.image import Image
from labedit.masks.named import Named
from labedit.masks.near import Near
from labedit.masks.object import Object
from labedit.masks.shapes import Linear, Radial, Rectangle

__all__ = [
    "All",
    "Any",
    "Channel",
    "Even",
    "Find",
    "Image",
    "Linear",
    "Mask",
    "Named",
    "Near",
    "Not",
    "Object",
    "Polygon",
    "Radial",
    "Rectangle",
    "Strokes",
]
