"""Telling when darkness or a warm light is the point of a photo, and so is not to be corrected."""

import numpy as np

from labedit.color.curves import smooth_ramp
from labedit.engine.gaussian import gaussian
from labedit.steps.statistics import ProxyStatistics


def smoothstep(value: float, none: float, full: float) -> float:
    """Return how far a rule applies, by a smoothstep from 0 to 1, so that similar photos get similar results."""
    return float(smooth_ramp(np.array(float(value)), none, full))


def glow_score(stats: ProxyStatistics) -> float:
    """Score from 0 to 1 whether a warm light is the subject: a flame or the moon at night, or a low sun."""
    lightness = stats.lightness
    dark, middle, top = stats.quantile(lightness, [0.2, 0.5, 0.997])
    top = max(top, 1)
    warmth = (stats.lab[1] + stats.lab[2]) * 76 / (lightness.clip(0) + 16)  # as it would be at L 60
    lit = lightness > 0.7 * top
    # Sunlit leaves are as yellow as a flame, but green.
    is_warm = smoothstep(stats.mean(warmth, lit), 22, 36) * smoothstep(stats.mean(stats.lab[1], lit), -2, 3)
    amid_darkness = is_warm * smoothstep(dark / top, 0.22, 0.14) * smoothstep(middle / top, 0.52, 0.42)
    core = smooth_ramp(lightness, 0.92 * top, 0.98 * top)
    radius = 0.03 * max(lightness.shape)
    halo = gaussian(core, radius, radius) * (1 - core)
    is_halo_light = smoothstep(stats.mean(lightness, halo) / top, 0.68, 0.76)
    in_a_halo = smoothstep(stats.mean(warmth, halo), 20, 30) * is_halo_light
    is_sun = in_a_halo * smoothstep(top, 85, 95) * smoothstep(stats.mean(core), 0.15, 0.08)
    return max(amid_darkness, is_sun * smoothstep(dark / top, 0.35, 0.25))


def night_score(stats: ProxyStatistics) -> float:
    """Score from 0 to 1 whether it is a night, or a flash in a dark room. Backlight is neither."""
    middle, top = stats.quantile(stats.lightness, [0.5, 0.997])
    inner = stats.central > 0.75
    outer, within = (stats.quantile(stats.lightness, 0.85, each) for each in (~inner, inner))
    by_flash = smoothstep(middle / max(top, 1), 0.3, 0.18) * smoothstep(outer - within, 5, -10)
    return max(by_flash, smoothstep(middle, 9, 4))


def full_range_score(stats: ProxyStatistics) -> float:
    """Score from 0 to 1 whether the tones reach from black to white, as those of a finished photo do."""
    dark, light = stats.quantile(stats.lightness, 0.003), stats.quantile(stats.peak, 0.995)
    return smoothstep(dark, 18, 8) * smoothstep(light, 74, 90)


def vividness_score(stats: ProxyStatistics) -> float:
    """Score from 0 to 1 whether strong colour keeps the picture from being flat, however few its tones."""
    return smoothstep(stats.quantile(stats.chroma, 0.75), 42, 60)
