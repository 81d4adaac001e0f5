"""The steps. Each takes the same keys as in a recipe file; `labedit steps NAME` explains one."""

from labedit.steps.apply_image import ApplyImage
from labedit.steps.base import Step
from labedit.steps.blur import Blur
from labedit.steps.color_blindness import ColorBlindness
from labedit.steps.curve import Curve
from labedit.steps.equalize import Equalize
from labedit.steps.gradient_map import GradientMap
from labedit.steps.group import Group
from labedit.steps.levels import Levels
from labedit.steps.match import Match
from labedit.steps.mix import Mix
from labedit.steps.negate import Negate
from labedit.steps.preset import Preset
from labedit.steps.recolor import Recolor
from labedit.steps.remove_cast import RemoveCast
from labedit.steps.saturate import Saturate
from labedit.steps.shadows_highlights import ShadowsHighlights
from labedit.steps.sharpen import Sharpen
from labedit.steps.stack import Stack
from labedit.steps.stretch import Stretch
from labedit.steps.use import Use

__all__ = [
    "ApplyImage",
    "Blur",
    "ColorBlindness",
    "Curve",
    "Equalize",
    "GradientMap",
    "Group",
    "Levels",
    "Match",
    "Mix",
    "Negate",
    "Preset",
    "Recolor",
    "RemoveCast",
    "Saturate",
    "ShadowsHighlights",
    "Sharpen",
    "Stack",
    "Step",
    "Stretch",
    "Use",
]
