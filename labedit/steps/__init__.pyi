from .apply_image import ApplyImage as ApplyImage
from .auto_color import AutoColor as AutoColor
from .auto_faces import AutoFaces as AutoFaces, AutoSkin as AutoSkin
from .auto_mixed_light import AutoMixedLight as AutoMixedLight
from .auto_sharpen import AutoSharpen as AutoSharpen
from .auto_tone import (
    AutoContrast as AutoContrast,
    AutoEndpoints as AutoEndpoints,
    AutoShadows as AutoShadows,
)
from .balance import Balance as Balance
from .base import Step as Step
from .blur import Blur as Blur
from .color_blindness import ColorBlindness as ColorBlindness
from .curve import Curve as Curve
from .dehaze import Dehaze as Dehaze
from .denoise import Denoise as Denoise
from .equalize import Equalize as Equalize
from .exposure import Exposure as Exposure
from .gradient_map import GradientMap as GradientMap
from .grain import Grain as Grain
from .group import Group as Group
from .heal import Heal as Heal
from .levels import Levels as Levels
from .match import Match as Match
from .mix import Mix as Mix
from .negate import Negate as Negate
from .negative import Negative as Negative
from .preset import Preset as Preset
from .recolor import Recolor as Recolor
from .remove_cast import RemoveCast as RemoveCast
from .restore import Restore as Restore
from .saturate import Saturate as Saturate
from .shadows_highlights import ShadowsHighlights as ShadowsHighlights
from .sharpen import Sharpen as Sharpen
from .shift_hues import ShiftHues as ShiftHues
from .stack import Stack as Stack
from .stretch import Stretch as Stretch
from .underwater import Underwater as Underwater
from .use import Use as Use

def _import_op(op: str) -> None: ...
def _import_all() -> None: ...
