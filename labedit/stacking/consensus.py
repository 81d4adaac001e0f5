"""The consensus method: choose a frame for each cell, then average at full size the frames that agree with it."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import pairwise

import cv2
import numpy as np

from labedit.color.cie import Array
from labedit.color.profiles import top_of
from labedit.engine.scene import Scene
from labedit.masks.base import Mask
from labedit.stacking.blending import levelling
from labedit.stacking.choosing import Choice, choose
from labedit.stacking.comparing import CELL, Look, by_cell, quietest
from labedit.stacking.exposure import NEGLIGIBLE, local_light
from labedit.stacking.geometry import Window, reach, spread
from labedit.stacking.layers import Layer, Piece, rounded, warped
from labedit.stacking.progress import Progress
from labedit.threads import in_parallel

_LONGEST = 768  # of the copies that are compared
_PATCH = 5  # full-size pixels over which agreement is judged
_NUDGE = 16  # the most full-size pixels by which a seam is moved off something
_CRISP = 0.1  # a frame that is no softer than this is as good as the sharpest
_STRAINED = 0.125  # a bend mostly puts things right, so it counts for less than blur
_SOFTEST = 0.4  # beyond this, a flawed view of the scene is still better than a sharp passer-by
_BLURRED = 0.25  # the softness at which a frame counts for a third in the average
_LEAST_NOISE = 6  # as `_apart` counts: compression leaves two levels round edges, however clean the rest
_UNEVEN = 3  # how much noisier most of a picture may be than its cleanest part
_SAMPLE = 64  # the side of the windows in which noise and sharpness are measured


@dataclass(frozen=True)
class Consensus:
    layers: Sequence[Layer]
    area: Window
    choice: Choice
    lights: Sequence[Array | None]  # what to add to each frame, cell by cell
    noise: float  # the difference between frames that is to be averaged away, as `_apart` counts it

    def pixels(self, window: Window) -> Array:
        wide = window.padded(_PATCH // 2, self.area)
        cells = self._reach(wide)
        is_rough = bool(self.choice.rough[cells].any())
        wider = wide.padded(self._nudge * is_rough, self.area)
        near = np.unique(self.choice.labels[self._reach(wider)]).tolist()
        sources = {frame: self._piece(frame, wider) for frame in near}
        guide = self._guide(sources, wider, is_rough)[wide.inside(wider)]
        total, weights = guide.astype(np.float32, "C"), np.ones(guide.shape[:2], np.float32)
        ramp = (255 * (3 - np.arange(256) / self.noise).clip(0, 1)).astype(np.uint8)
        for frame, trust in enumerate(self.choice.trust):
            if trust[cells].max() < 16:
                continue
            pixels, cover = (
                sources[frame].part(wide.inside(wider)) if frame in sources else self._piece(frame, wide)
            )
            weight = cv2.LUT(_apart(pixels, guide), ramp)
            weight = cv2.multiply(weight, self._spread(trust, wide), scale=1 / 255)
            if cover is not None:
                weight *= cover
            cv2.accumulate(weight, weights)
            each = weight if pixels.shape[2] == 1 else cv2.cvtColor(weight, cv2.COLOR_GRAY2RGB)
            cv2.accumulateProduct(pixels, each.astype(pixels.dtype, copy=False), total)
        each = weights if total.shape[2] == 1 else cv2.cvtColor(weights, cv2.COLOR_GRAY2RGB)
        total /= each.reshape(total.shape)
        return total[window.inside(wide)]

    def doubt(self, window: Window) -> Array:
        return self._spread(self.choice.doubt.astype(np.float32), window)[..., None]

    def _piece(self, frame: int, window: Window) -> Piece:
        pixels, cover = self.layers[frame].piece(window)
        light = self.lights[frame]
        return Piece(pixels if light is None else _lit(pixels, self._spread(light, window)), cover)

    @property
    def _nudge(self) -> int:
        return min(-(-self.area.width // (2 * self.choice.labels.shape[1])), _NUDGE)

    def _guide(self, sources: dict[int, Piece], window: Window, is_rough: bool) -> Array:
        """The chosen frames, each where it is most chosen. Fading between them would double what is out of place."""
        if len(sources) == 1:
            return next(iter(sources.values())).pixels
        pictures, claims = [piece.pixels for piece in sources.values()], []
        for frame, (_, cover) in sources.items():
            claim = self._spread((self.choice.labels == frame) * np.uint8(254) + np.uint8(1), window)
            claims.append(claim if cover is None else claim * cover)
        guide = _most_claimed(pictures, claims)
        if not is_rough:
            return guide
        # Whatever straddles a seam goes to the side that has more of it, so the seam moves round its edge.
        contest = np.ones(guide.shape[:2], np.float32)
        for pixels, claim in zip(pictures, claims, strict=True):
            np.maximum(contest, _apart(pixels, guide, 1) * (claim > 1), out=contest)
        around = (2 * self._nudge + 1,) * 2
        votes = [
            cv2.blur(contest * (claim - np.float32(1)).clip(0), around) * (claim > 1) for claim in claims
        ]
        is_moved = self._spread(self.choice.rough * np.uint8(255), window) > 0
        return _most_claimed(
            pictures, [np.where(is_moved, a + b, b) for a, b in zip(votes, claims, strict=True)]
        )

    def _reach(self, window: Window) -> tuple[slice, slice]:
        return reach(self.choice.labels, self.area, window)

    def _spread(self, grid: Array, window: Window) -> Array:
        return spread(grid, self.area, window)


def _most_claimed(pictures: list[Array], claims: list[Array]) -> Array:
    result, best = pictures[0].copy(), claims[0]
    for pixels, claim in zip(pictures[1:], claims[1:], strict=True):
        cv2.copyTo(pixels, (claim > best).view(np.uint8), result)
        best = np.maximum(best, claim)
    return result


def find_consensus(
    layers: Sequence[Layer],
    area: Window,
    takes: Sequence[tuple[int, Mask]],
    *,
    match: bool,
    progress: Progress,
) -> Consensus:
    scale = min(_LONGEST / max(area.size), 2)
    columns, rows = (max(round(side * scale / CELL), 1) for side in area.size)
    size = columns * CELL, rows * CELL

    def compared(layer: Layer) -> tuple[Array, Array]:
        pixels, cover = layer.small_area(area, size)
        if cover is None:
            return pixels, np.ones((rows, columns), bool)
        return pixels, by_cell(cover * np.uint8(255)) == 255

    smalls, covered = zip(*in_parallel(compared, layers), strict=True)
    covers, top = np.array(covered), top_of(layers[0].encoding.dtype)
    coarse = np.array([by_cell(each.astype(np.float32)) / top for each in smalls]).reshape(*covers.shape, -1)
    lights = local_light(coarse, covers) if match else np.zeros_like(coarse)

    def look(frame: int) -> Look:
        return Look.of(
            _lit(smalls[frame], cv2.resize(lights[frame] * top, size)), layers[frame].encoding.profile
        )

    regions = [(frame, _selected(layers[frame], mask, area, (columns, rows))) for frame, mask in takes]
    noise, softness = _noise_and_softness(layers, area)
    flaws = np.array([layer.strain(area, (columns, rows)) for layer in layers])
    flaws = _STRAINED * flaws.clip(max=_SOFTEST) + softness.clip(_CRISP, _SOFTEST)[:, None, None] - _CRISP
    choice = choose(in_parallel(look, range(len(layers))), covers, regions, flaws, progress)
    lights += levelling(coarse + lights, covers, choice.labels)
    shares = np.maximum(np.exp(-((softness / _BLURRED) ** 2)), 0.1)[:, None, None]
    return Consensus(
        layers,
        area,
        choice._replace(trust=(choice.trust * shares).astype(np.uint8)),
        [light * top if np.abs(light).max() > NEGLIGIBLE else None for light in lights],
        noise,
    )


def _lit(pixels: Array, light: Array) -> Array:
    return rounded(pixels + light.reshape(pixels.shape), pixels.dtype)


def _apart(one: Array, other: Array, patch: int = _PATCH) -> Array:
    """The difference round each pixel as bytes, in thirds of an 8-bit level."""
    apart = cv2.convertScaleAbs(cv2.absdiff(one, other), alpha=3 * 255 / top_of(one.dtype))
    return cv2.blur(apart if one.shape[2] == 1 else cv2.cvtColor(apart, cv2.COLOR_RGB2GRAY), (patch, patch))


def _noise_and_softness(layers: Sequence[Layer], area: Window) -> tuple[float, Array]:
    """From full-size samples: how much agreeing frames differ, and how much less sharp than the best each is."""
    side = min(_SAMPLE, *area.size)
    windows = [
        Window(area.left + int(x * (area.width - side)), area.top + int(y * (area.height - side)), side, side)
        for x in np.linspace(0.1, 0.9, 7)
        for y in np.linspace(0.1, 0.9, 5)
    ]

    def measured(window: Window) -> tuple[Array, Array, Array]:
        pieces = [layer.piece(window).pixels for layer in layers]
        noises = np.array([_apart(*pair)[::4, ::4] for pair in pairwise(pieces)])
        lightness = np.array([each[::4, ::4].mean(axis=2) / top_of(each.dtype) for each in pieces[1:]])
        return noises, lightness, _sharpness(pieces)

    noises, lightness, ratios = map(np.array, zip(*in_parallel(measured, windows), strict=True))
    sharpness = np.ma.median(np.ma.masked_invalid(ratios), axis=0).filled(0)
    # Noise is much the same everywhere, so a usual difference far above the quietest is between things instead.
    noise = min(float(np.quantile(noises, 1 / 3)), _UNEVEN * quietest(noises, lightness))
    return max(noise, _LEAST_NOISE), (sharpness.max() - sharpness).astype(np.float32)


def _sharpness(pieces: list[Array]) -> Array:
    """The log of each piece's fine detail over the usual; NaN where it is plain or shows something else."""
    greens = [each[..., each.shape[2] // 2].astype(np.float32) / top_of(each.dtype) for each in pieces]
    fine, coarse = (
        np.array([cv2.GaussianBlur(each, (0, 0), radius).ravel() for each in greens]) for radius in (0.8, 2)
    )
    detail, usual = (fine - coarse).std(axis=1) + 1e-4, np.median(coarse, axis=0)
    is_alike = (coarse - usual).std(axis=1) < 0.5 * usual.std()
    if not is_alike.any() or (typical := np.median(detail[is_alike])) < 0.003:
        return np.full(len(pieces), np.nan)
    return np.where(is_alike, np.log(detail / typical), np.nan)


def _selected(layer: Layer, mask: Mask, area: Window, size: tuple[int, int]) -> Array:
    """The cells that a mask touches, laid over its frame as that was shot."""
    frame = layer.frame
    photo = replace(frame.header, pixels=frame.small_copy())
    scene = Scene(photo, 1 / frame.reduction)
    weights = mask.weights(scene)
    selected = scene.values(lambda tile: [weights(tile)], range(photo.height), range(photo.width))[0]
    selected = (np.broadcast_to(selected, photo.pixels.shape[:2]) >= 0.5).astype(np.float32)
    if layer.small_warp is not None:
        selected = warped(selected, layer.small_warp, layer.small_view.size, cv2.INTER_NEAREST)
    return frame.resized_area(selected, area, size) > 0
