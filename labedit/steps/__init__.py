"""The steps. Each takes the same keys as in a recipe file; `labedit steps NAME` explains one."""

from labedit.steps.apply_image import ApplyImage
from labedit.steps.auto_color import AutoColor
from labedit.steps.auto_faces import AutoFaces, AutoSkin
from labedit.steps.auto_mixed_light import AutoMixedLight
from labedit.steps.auto_sharpen import AutoSharpen
from labedit.steps.auto_tone import AutoContrast, AutoEndpoints, AutoShadows
from labedit.steps.balance import Balance
from labedit.steps.base import Step
from labedit.steps.blur import Blur
from labedit.steps.color_blindness import ColorBlindness
from labedit.steps.curve import Curve
from labedit.steps.dehaze import Dehaze
from labedit.steps.denoise import Denoise
from labedit.steps.equalize import Equalize
from labedit.steps.exposure import Exposure
from labedit.steps.gradient_map import GradientMap
from labedit.steps.grain import Grain
from labedit.steps.group import Group
from labedit.steps.heal import Heal
from labedit.steps.levels import Levels
from labedit.steps.match import Match
from labedit.steps.mix import Mix
from labedit.steps.negate import Negate
from labedit.steps.negative import Negative
from labedit.steps.preset import Preset
from labedit.steps.recolor import Recolor
from labedit.steps.remove_cast import RemoveCast
from labedit.steps.restore import Restore
from labedit.steps.saturate import Saturate
from labedit.steps.shadows_highlights import ShadowsHighlights
from labedit.steps.sharpen import Sharpen
from labedit.steps.shift_hues import ShiftHues
from labedit.steps.stack import Stack
from labedit.steps.stretch import Stretch
from labedit.steps.underwater import Underwater
from labedit.steps.use import Use

__all__ = [
    "ApplyImage",
    "AutoColor",
    "AutoContrast",
    "AutoEndpoints",
    "AutoFaces",
    "AutoMixedLight",
    "AutoShadows",
    "AutoSharpen",
    "AutoSkin",
    "Balance",
    "Blur",
    "ColorBlindness",
    "Curve",
    "Dehaze",
    "Denoise",
    "Equalize",
    "Exposure",
    "GradientMap",
    "Grain",
    "Group",
    "Heal",
    "Levels",
    "Match",
    "Mix",
    "Negate",
    "Negative",
    "Preset",
    "Recolor",
    "RemoveCast",
    "Restore",
    "Saturate",
    "ShadowsHighlights",
    "Sharpen",
    "ShiftHues",
    "Stack",
    "Step",
    "Stretch",
    "Underwater",
    "Use",
]
