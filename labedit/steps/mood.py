"""Telling when darkness or a warm light is the point of a photo, and so is not to be corrected."""

import numpy as np

from labedit.color.curves import ease
from labedit.engine.gaussian import gaussian
from labedit.steps.looking import Glance


def share(value: float, none: float, full: float) -> float:
    """Return how far a rule applies, by a smoothstep from 0 to 1, so that similar photos get similar results."""
    return float(ease(np.array(float(value)), none, full))


def glow(stats: Glance) -> float:
    """Score from 0 to 1 whether a warm light is the subject: a flame or the moon at night, or a low sun."""
    lightness = stats.lightness
    dark, middle, top = stats.quantile(lightness, [0.2, 0.5, 0.997])
    top = max(top, 1)
    warmth = (stats.lab[1] + stats.lab[2]) * 76 / (lightness.clip(0) + 16)  # as it would be at L 60
    lit = lightness > 0.7 * top
    # Sunlit leaves are as yellow as a flame, but green.
    is_warm = share(stats.mean(warmth, lit), 22, 36) * share(stats.mean(stats.lab[1], lit), -2, 3)
    amid_darkness = is_warm * share(dark / top, 0.22, 0.14) * share(middle / top, 0.52, 0.42)
    core = ease(lightness, 0.92 * top, 0.98 * top)
    radius = 0.03 * max(lightness.shape)
    halo = gaussian(core, radius, radius) * (1 - core)
    in_a_halo = share(stats.mean(warmth, halo), 20, 30) * share(stats.mean(lightness, halo) / top, 0.68, 0.76)
    return max(
        amid_darkness,
        in_a_halo * share(top, 85, 95) * share(stats.mean(core), 0.15, 0.08) * share(dark / top, 0.35, 0.25),
    )


def low_key(stats: Glance) -> float:
    """Score from 0 to 1 whether darkness is meant: a night, a flash in a dark room, or a glow. Backlight is not."""
    middle, top = stats.quantile(stats.lightness, [0.5, 0.997])
    inner = stats.central > 0.75
    outer, within = (stats.quantile(stats.lightness, 0.85, each) for each in (~inner, inner))
    by_flash = share(middle / max(top, 1), 0.3, 0.18) * share(outer - within, 5, -10)
    return max(by_flash, share(middle, 9, 4), glow(stats))


def vivid(stats: Glance) -> float:
    """Score from 0 to 1 whether strong colour keeps the picture from being flat, however few its tones."""
    return share(stats.quantile(stats.chroma, 0.75), 42, 60)
