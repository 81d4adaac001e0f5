"""Steps that come near to a Lightroom or Camera Raw preset.

Adobe publishes no formulas, so each slider's reach is an estimate.
"""

import colorsys
from collections.abc import Iterator

import numpy as np

from labedit.color.conversion import convert
from labedit.presets.lightroom import Settings
from labedit.steps import (
    Balance,
    Curve,
    Exposure,
    Grain,
    Mix,
    Saturate,
    ShadowsHighlights,
    Sharpen,
    ShiftHues,
    Step,
    Stretch,
)
from labedit.steps.balance import grey_for
from labedit.steps.base import round_for_recipe, with_reason

_TONES = [0, 0.1, 0.25, 0.5, 0.75, 0.9, 1]
# How far each slider at +100 moves those tones, and at -100 if that differs.
_TONE_SLIDERS = {
    "Contrast2012": ([0, -0.05, -0.09, 0, 0.09, 0.05, 0],),
    "Highlights2012": ([0, 0, 0, 0.03, 0.1, 0.06, 0], 0),  # lowering them is local
    "Shadows2012": (0, [0, -0.06, -0.1, -0.03, 0, 0, 0]),  # and so is raising these
    "Whites2012": ([0, 0, 0.01, 0.05, 0.12, 0.16, 0.18], [0, 0, 0, -0.02, -0.05, -0.07, -0.06]),
    "Blacks2012": ([0.02, 0.07, 0.05, 0.02, 0, 0, 0], [-0.14, -0.13, -0.09, -0.03, 0, 0, 0]),
    "ParametricShadows": ([0, 0.07, 0.04, 0, 0, 0, 0],),
    "ParametricDarks": ([0, 0.06, 0.14, 0.1, 0.02, 0, 0],),
    "ParametricLights": ([0, 0, 0.02, 0.1, 0.14, 0.06, 0],),
    "ParametricHighlights": ([0, 0, 0, 0, 0.04, 0.07, 0],),
}
# The Color Mixer's ranges, at their hues in Lab.
_HUES = {
    "Red": 30,
    "Orange": 60,
    "Yellow": 98,
    "Green": 135,
    "Aqua": 200,
    "Blue": 270,
    "Purple": 310,
    "Magenta": 345,
}
_MOST_TURN, _MOST_LIGHTENING, _MOST_TINT = 28, 25, 30


def approximate(settings: Settings) -> list[Step]:
    """Return steps for the settings, in the order in which Lightroom applies them."""
    parts = _basic, _curves, _color_mixer, _color_grading, _effects
    return [with_reason(step, reason) for part in parts for reason, step in part(settings)]


def _basic(settings: Settings) -> Iterator[tuple[str, Step]]:
    tint, warmth = settings.share("IncrementalTint"), settings.share("IncrementalTemperature")
    if tint or warmth:
        yield (
            "Temp and Tint.",
            Balance(round_for_recipe(grey_for([0.7 * tint + 0.8 * warmth, 0.7 * tint - warmth]))),
        )
    if stops := settings.number("Exposure2012", most=10):
        yield "Exposure.", Exposure(stops)
    shadows, highlights = max(settings.share("Shadows2012"), 0), max(-settings.share("Highlights2012"), 0)
    if shadows or highlights:
        yield (
            "Shadows and Highlights.",
            ShadowsHighlights(*round_for_recipe([0.6 * shadows, 0.5 * highlights], 2)),
        )
    moves = np.zeros(len(_TONES))
    for key, (up, *down) in _TONE_SLIDERS.items():
        share = settings.share(key)
        moves += abs(share) * (np.array(up) if share > 0 else np.array(down[0]) if down else -np.array(up))
    if moves.any():
        points = round_for_recipe(np.column_stack([_TONES, np.maximum.accumulate(_TONES + moves)]), 3)
        yield "Contrast, Whites, Blacks and the parametric curve.", Curve("srgb", points, beyond="kept")
    for key, radius in (("Clarity2012", "1.5%"), ("Texture", "0.15%")):
        if (amount := settings.share(key)) > 0:
            yield (
                f"{key.removesuffix('2012')}.",
                Sharpen(radius=radius, amount=round(0.8 * amount, 2), edges=12),
            )
        else:
            settings.leave_out(key)
    if vibrance := settings.share("Vibrance"):
        chromas = np.array([0, 15, 40, 100])
        points = round_for_recipe(
            np.column_stack([chromas, chromas * (1 + vibrance * np.array([0, 0.7, 0.4, 0]))])
        )
        yield "Vibrance.", Curve("C", points, beyond="kept")
    if saturation := settings.share("Saturation"):
        yield "Saturation.", Saturate(round(1 + saturation, 2))


def _curves(settings: Settings) -> Iterator[tuple[str, Step]]:
    straight = [[0, 0], [1, 1]]
    if (points := settings.curve()) != straight:
        yield "The point curve.", Curve("srgb", round_for_recipe(points, 4))
    if (curves := list(map(settings.curve, ("Red", "Green", "Blue")))) != [straight] * 3:
        yield "The red, green and blue curves.", Curve("srgb", [round_for_recipe(each, 4) for each in curves])


def _color_mixer(settings: Settings) -> Iterator[tuple[str, Step]]:
    def points(kind: str, reach: float, middle: float = 0) -> list[list[float]] | None:
        shares = np.array([settings.share(kind + name) for name in _HUES])
        values = np.column_stack([list(_HUES.values()), middle + reach * shares])
        return round_for_recipe(values, 2) if shares.any() else None

    greys, gains = points("GrayMixer", _MOST_LIGHTENING), points("SaturationAdjustment", 1, 1)
    rotate, lighten = points("HueAdjustment", _MOST_TURN), points("LuminanceAdjustment", _MOST_LIGHTENING)
    if settings.is_on("ConvertToGrayscale"):
        if greys:
            yield "The B&W mix.", ShiftHues(lighten=greys)
        yield "Black and white.", Saturate(0)
        return
    if gains:
        yield "The Color Mixer's saturation.", Saturate(hues=gains)
    if rotate or lighten:
        yield "The Color Mixer's hue and luminance.", ShiftHues(rotate, lighten)


def _color_grading(settings: Settings) -> Iterator[tuple[str, Step]]:
    middle = round(50 - 25 * settings.share("SplitToningBalance"))
    wheels = {
        "Shadow": ("SplitToningShadow", "Saturation", [0, 15, 20, middle + 15]),
        "Midtone": ("ColorGradeMidtone", "Sat", [5, middle, middle, 95]),
        "Highlight": ("SplitToningHighlight", "Saturation", [middle - 15, 80, 88, 100]),
        "Global": ("ColorGradeGlobal", "Sat", None),
    }
    for name, (start, saturation, tones) in wheels.items():
        rgb = colorsys.hsv_to_rgb(settings.number(f"{start}Hue", most=360) / 360 % 1, 0.3, 0.6)
        tint = convert(rgb, "srgb", "lab")[1:]
        tint *= _MOST_TINT * settings.share(start + saturation) / np.hypot(*tint)
        if any(offset := round_for_recipe([12 * settings.share(f"ColorGrade{name}Lum"), *tint])):
            mask = {"channel": "L", "range": tones} if tones else None
            yield f"Color Grading: {name.lower()}.", Mix("Lab", offset=offset, mask=mask)


def _effects(settings: Settings) -> Iterator[tuple[str, Step]]:
    if amount := settings.share("PostCropVignetteAmount"):
        inner = round(0.05 + 0.005 * abs(settings.number("PostCropVignetteMidpoint", 50)), 2)
        mask = {"radial": [0.5, 0.5], "inner": inner, "outer": round(inner + 0.45, 2), "invert": True}
        yield (
            "The vignette.",
            Stretch("srgb", round(1 - 0.9 * abs(amount), 2), pivot=int(amount > 0), mask=mask),
        )
    if (amount := settings.share("GrainAmount")) > 0:
        yield (
            "Grain.",
            Grain(round(8 * amount, 1), f"{0.01 + 0.0003 * abs(settings.number('GrainSize', 25)):.2g}%"),
        )
