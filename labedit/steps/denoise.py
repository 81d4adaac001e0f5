import math
from dataclasses import replace

import numpy as np

from labedit.color.cie import Planes
from labedit.color.profiles import LAB
from labedit.engine.blurring import gaussian_blur
from labedit.engine.scene import Need, Scene
from labedit.engine.tile import Field, Stage, Tile
from labedit.params.kinds import Distance, Length, Number, OrWord
from labedit.steps.base import Decision, Step, round_for_recipe
from labedit.steps.lighting import smoothstep
from labedit.steps.noise import estimate_noise
from labedit.steps.statistics import sample_patches

_WINDOW = 1.5  # pixels, at each scale
_STRIDE = 3  # from one scale to the next
_NOISE_DECAY = 0.62  # from one scale to the next: cameras' blotches fade more slowly than white noise would
# By the picture's longer side, how much the flattest places of a clean photo vary. A small picture has had its noise
# averaged away, and is full of detail.
_SIDES, _CLEAN = (300, 800, 2000), (1.6, 1.2, 0.28)
_MAX_L_NOISE = 1.2  # in L. More may be foliage or gravel, which would bring as much again in colour
_NOISE_HELP = "Colour that varies by well over this is detail, and stays"


class Denoise(Step, op="denoise"):
    """Remove colour noise at several scales, keeping the edges in L, a and b. L itself is untouched.

    In each small window, colour is fitted as a straight line of L. What the line misses is taken for noise and
    dropped, unless it is more than `noise`. With "auto", the noise is measured, and a clean photo is left alone.

        op = "denoise"
        noise = 4
    """

    noise: OrWord[float] = OrWord("auto", Number(_NOISE_HELP, "auto", low=0.1, high=100, usual=(1, 15)))
    size: Distance = Distance("The largest blotches; never taken as under 4 pixels", 14)

    @property
    def measures(self) -> bool:
        return self.noise == "auto"

    def decide(self, scene: Scene) -> Decision:
        # Cameras smooth the colour of flat areas and leave the rest, so what remains, in L too, is only a sign.
        estimate = estimate_noise(sample_patches(scene))
        grain = min(estimate.lightness, _MAX_L_NOISE)
        found = math.hypot(estimate.color, grain)
        certain = math.hypot(max(estimate.color - (estimate.lightness - grain), 0), grain)
        clean = float(np.interp(max(scene.photo.width, scene.photo.height) / scene.scale, _SIDES, _CLEAN))
        noise = min(5.3 * found ** (1 / 3), 9) * smoothstep(certain, clean, 2 * clean)
        # What is nearly all in L is texture.
        noise *= smoothstep(estimate.lightness / (estimate.color + 0.8), 2.4, 1.4)
        if noise < 2:
            return Decision("There is no colour noise to speak of.")
        reason = f"Even the flattest areas vary by {found:.1f}, so colour noise is smoothed."
        return Decision(reason, Denoise(round_for_recipe(noise), self.table().get("size")))

    def effect(self, scene: Scene) -> Stage:
        largest = max(scene.pixels(self.size) / scene.scale, 4)
        scales = min(1 + round(math.log(largest / _WINDOW, _STRIDE)), 6)
        # A preview has lost the finest scales already.
        lost = max(round(-math.log(scene.scale, _STRIDE)), 0)
        scene.needs.add(Need.NEIGHBOURS)
        if lost >= scales:
            return lambda tile: tile
        colors = _denoise_ab(scene, float(self.noise) * _NOISE_DECAY**lost, scales - lost)
        return lambda tile: tile.with_planes("lab", [tile.planes()[0], *colors(tile)])


def _denoise_ab(scene: Scene, noise: float, scales: int) -> Field:
    """Return the field of a and b, denoised at the coarser scales and then at this one."""
    coarse = scene.overlay(_coarse_change(scene, noise * _NOISE_DECAY, scales - 1)) if scales > 1 else None

    def planes_of(tile: Tile) -> Planes:
        lightness, *colors = tile.planes()
        return [lightness - 50, *(map(np.add, colors, coarse(tile)) if coarse else colors)]

    def moments(tile: Tile) -> Planes:
        level, a, b = planes_of(tile)
        return [level, a, b, level * level, level * a, level * b, a * a + b * b]

    def fitted(means: Planes) -> Planes:
        level, a, b, square, with_a, with_b, spread = means
        with_a, with_b = with_a - level * a, with_b - level * b
        variance = square - level * level + 0.3 * noise**2  # the addition keeps a line from following noise
        slope_a, slope_b = with_a / variance, with_b / variance
        missed = (spread - a * a - b * b - slope_a * with_a - slope_b * with_b) * (1 / noise**2)
        trust = 1 / (1 + missed * missed)
        line = slope_a, slope_b, a - slope_a * level, b - slope_b * level
        return [trust, *(trust * each for each in line)]

    lines = gaussian_blur(scene, moments, Length(_WINDOW / scene.scale), fitted)

    def result(tile: Tile) -> Planes:
        (level, a, b), (trust, slope_a, slope_b, base_a, base_b) = planes_of(tile), lines(tile)
        return [a - trust * a + slope_a * level + base_a, b - trust * b + slope_b * level + base_b]

    return result


def _coarse_change(scene: Scene, noise: float, scales: int) -> Planes:
    """Denoise a downsampled copy, and return its change in a and b."""
    has_alpha = scene.photo.alpha is not None

    def weighted(tile: Tile) -> Planes:
        planes = LAB.from_lab(tile.planes())
        if not has_alpha:
            return planes
        return [*(plane * (tile.alpha + 1e-6) for plane in planes), tile.alpha + 1e-6]

    def unweighted(planes: Planes) -> Planes:
        return [*(plane / planes[3] for plane in planes[:3]), planes[3]]

    planes = np.asarray(scene.map_of(weighted, _STRIDE, unweighted if has_alpha else None))
    pixels, alpha = np.moveaxis(planes[:3], 0, -1), planes[3] if has_alpha else None
    small = scene.scene_of(replace(scene.photo, pixels=pixels, profile=LAB, alpha=alpha))
    colors = _denoise_ab(small, noise, scales)
    return list(small.map_of(lambda tile: list(map(np.subtract, colors(tile), tile.planes()[1:]))))
