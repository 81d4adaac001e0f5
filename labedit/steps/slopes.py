"""How steep a curve on L may be before it brings out noise or bands."""

import math

import numpy as np

from labedit.color.cie import Array
from labedit.color.curves import smooth_ramp
from labedit.engine.gaussian import gaussian
from labedit.engine.replay import on_original
from labedit.engine.scene import Scene
from labedit.steps.lighting import smoothstep
from labedit.steps.noise import estimate_noise
from labedit.steps.statistics import ProxyStatistics, original_proxy, proxy_statistics, sample_patches

SAFE_SLOPE = 1.1  # which harms no picture
_LEVEL = 100 / 255  # in L: the step between the bands of an 8-bit gradient


def plain_share(stats: ProxyStatistics, where: Array | float = 1) -> float:
    """Return the share of the picture that has no detail, such as clear sky, snow, fog or a backdrop."""
    lightness = stats.lightness
    band = gaussian(lightness, 1, 1) - gaussian(lightness, 3, 3)  # without the finest, which may be noise
    detail = gaussian(band**2, 3, 3)
    # Against the tone, since underexposure flattens detail as much as it darkens.
    return stats.mean(smooth_ramp(detail / (lightness.clip(0) + 16) ** 2, 0.02**2, 0.01**2), where)


def slope_limit(scene: Scene, where: Array | float = 1) -> float:
    """Return the steepest slope at which noise and bands stay hidden. Detail hides them, and plain areas do not."""
    stats, original = proxy_statistics(scene), original_proxy(scene)
    noise = original.cached("noise", lambda: estimate_noise(sample_patches(on_original(scene, []))))
    # Earlier curves have multiplied both by as much as they have widened the tones.
    gain = _spread(stats) / _spread(proxy_statistics(original))
    grain = gain * math.hypot(noise.lightness, _LEVEL if original.photo.depth == 8 else 0.1)
    plain = plain_share(stats, where)
    hidden = 0.4 + 1.8 * smoothstep(plain, 0.95, 0.6) + 6 * smoothstep(plain, 0.45, 0)
    return max(hidden / grain, SAFE_SLOPE)


def _spread(stats: ProxyStatistics) -> float:
    return float(np.ptp(stats.quantile(stats.lightness, [0.1, 0.9]))) + 1
