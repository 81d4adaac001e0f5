"""Measuring the sharpening and the grain that an edit added, on patches at the edit's full size."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import cv2
import numpy as np
from PIL import Image

from labedit.color.cie import Array
from labedit.engine.geometry import project
from labedit.learning.alignment import magnification, pixel_matrix
from labedit.learning.polynomial import Polynomial
from labedit.photo.photo import Photo
from labedit.steps import Grain, Sharpen, Step
from labedit.steps.base import round_for_recipe, with_reason

_SIDE = 80
_MARGIN = 8
_BLOCK = 16
_GRID = 5  # patches across and down
_SIGMAS = (0.6, 1.0, 1.5, 2.2, 3.2)
# Less than these may come from the filter that resized the edit, or from its compression.
_LEAST_AMOUNT, _LEAST_AMOUNT_RESIZED, _LEAST_GRAIN = 0.35, 0.45, 0.9


class Texture(NamedTuple):
    """Sizes are in the edit's pixels."""

    amount: float = 0  # of an unsharp mask
    radius: float = 1
    grain: float = 0  # as a standard deviation of L
    grain_size: float = 0
    # If the edit was resized: one of its pixels, as a share of the original's longer side.
    pixel: float | None = None


def measure_texture(before: Photo, after: Photo, matrix: Array, colors: Polynomial) -> Texture:
    """Compare the edit's L with the original's after the same change of colours."""
    scale = magnification(matrix, before.pixels.shape, after.pixels.shape)
    patches = list(_patches(before, after, matrix, colors, scale)) if 0.1 < scale < 1.05 else []
    if len(patches) < 3:
        return Texture()
    plain, edited = np.moveaxis(np.array(patches, np.float32), 1, 0)
    fits = {sigma: _fit_sharpening(plain, edited, sigma) for sigma in _SIGMAS}
    radius = min(fits, key=lambda sigma: fits[sigma][1])
    amount, pixel = fits[radius][0], None if scale > 0.95 else 1 / (scale * max(before.width, before.height))
    if amount < (_LEAST_AMOUNT_RESIZED if pixel else _LEAST_AMOUNT):
        amount = 0
    return Texture(amount, radius, *_added_grain(plain + amount * _detail(plain, radius), edited), pixel)


def texture_steps(textures: Sequence[Texture]) -> list[Step]:
    """Return steps for the sharpening and the grain that most of the pairs show."""
    steps = []
    if 2 * len(sharpened := [each for each in textures if each.amount]) > len(textures):
        typical = sorted(sharpened, key=lambda each: each.amount)[len(sharpened) // 2]
        step: Step = Sharpen(radius=_length(typical.radius, typical), amount=round(min(typical.amount, 5), 2))
        steps.append(with_reason(step, "Fine detail is sharpened."))
    if 2 * len(grainy := [each for each in textures if each.grain > _LEAST_GRAIN]) > len(textures):
        typical = sorted(grainy, key=lambda each: each.grain)[len(grainy) // 2]
        step = Grain(round(min(typical.grain, 20), 1), _length(typical.grain_size, typical))
        steps.append(with_reason(step, "Grain is added."))
    return steps


def _length(pixels: float, texture: Texture) -> float | str:
    return f"{100 * pixels * texture.pixel:.2g}%" if texture.pixel else round_for_recipe(pixels)


def _patches(
    before: Photo, after: Photo, matrix: Array, colors: Polynomial, scale: float
) -> Iterator[tuple[Array, Array]]:
    """Yield squares of L: the original's in the edit's colours and frame, and the edit's."""
    to_original = pixel_matrix(matrix, before.pixels.shape, after.pixels.shape)
    starts = [
        np.linspace(0, side - _SIDE, _GRID + 2, dtype=int)[1:-1] for side in (after.width, after.height)
    ]
    if min(after.width, after.height) < 2 * _SIDE:
        return
    for corner in np.stack(np.meshgrid(*starts), -1).reshape(-1, 2):
        edited = after.profile.decode(after.pixels[corner[1] :, corner[0] :][:_SIDE, :_SIDE])[0]
        lab = _resample(before, to_original, corner, scale)
        # The alignment was found at a small size, so it is refined for each square.
        if lab is not None and not np.array_equal(matrix, np.eye(3)):
            window = cv2.createHanningWindow((_SIDE, _SIDE), cv2.CV_32F)
            shift = cv2.phaseCorrelate(edited.copy(), lab[0].copy(), window)[0]
            lab = _resample(before, to_original, corner + shift, scale) if np.hypot(*shift) < 4 else None
        if lab is not None:
            place = (corner + _SIDE / 2) / (after.width, after.height)
            yield (
                colors(lab.reshape(3, -1), np.tile(place[:, None], _SIDE**2))[0].reshape(_SIDE, _SIDE),
                edited,
            )


def _resample(photo: Photo, to_original: Array, corner: Array, scale: float) -> Array | None:
    """Return the original's Lab under a square of the edit, by Lanczos' filter; None if it reaches the border."""
    side = round(_SIDE / scale)
    step = _SIDE / side
    start = corner + (step - 1) / 2
    matrix = to_original @ [[step, 0, start[0]], [0, step, start[1]], [0, 0, 1]]
    corners = project(matrix, [[0, 0], [side, 0], [0, side], [side, side]])
    (left, top), (right, bottom) = corners.min(axis=0).astype(int) - 4, corners.max(axis=0).astype(int) + 5
    if min(left, top) < 0 or right > photo.width or bottom > photo.height:
        return None
    lab = np.dstack(photo.profile.decode(photo.pixels[top:bottom, left:right]))
    matrix = np.array([[1, 0, -left], [0, 1, -top], [0, 0, 1]]) @ matrix
    upright = cv2.warpPerspective(lab, matrix, (side, side), flags=cv2.INTER_LANCZOS4 | cv2.WARP_INVERSE_MAP)
    planes = (Image.fromarray(plane) for plane in cv2.split(upright))
    return np.array([plane.resize((_SIDE, _SIDE), Image.Resampling.LANCZOS) for plane in planes])


def _detail(patches: Array, sigma: float) -> Array:
    return np.array([patch - cv2.GaussianBlur(patch, (0, 0), sigma) for patch in patches])


def _inner(patches: Array) -> Array:
    return patches[:, _MARGIN:-_MARGIN, _MARGIN:-_MARGIN]


def _fit_sharpening(plain: Array, edited: Array, sigma: float) -> tuple[float, float]:
    """Return the amount of an unsharp mask of this radius in a typical detailed patch, and what it leaves over."""
    base = _detail(plain, 6)
    terms = np.stack([_inner(each).reshape(len(plain), -1) for each in (base, _detail(base, sigma))], 1)
    wanted = _inner(_detail(edited, 6)).reshape(len(plain), -1, 1)
    detailed = np.argsort(terms[:, 0].std(axis=1))[len(plain) // 2 :]
    terms, wanted = terms[detailed], wanted[detailed]
    gains = np.linalg.solve(terms @ terms.mT + 1e-3 * np.eye(2), terms @ wanted)
    left = (wanted - terms.mT @ gains).std(axis=(1, 2)) / (wanted.std(axis=(1, 2)) + 1e-6)
    amounts = np.where(left < 0.7, gains[:, 1, 0] / gains[:, 0, 0].clip(0.3), 0)
    return float(np.median(amounts)), float(left.mean())


def _added_grain(plain: Array, edited: Array) -> tuple[float, float]:
    """Return the strength and size of the noise that the edit has beyond the original's, in flat mid-tones."""

    def blocks(patches: Array) -> Array:
        count = (_SIDE - 2 * _MARGIN) // _BLOCK
        return (
            _inner(patches)
            .reshape(-1, count, _BLOCK, count, _BLOCK)
            .swapaxes(2, 3)
            .reshape(-1, _BLOCK, _BLOCK)
        )

    level, old, new = blocks(edited).mean(axis=(1, 2)), blocks(_detail(plain, 4)), blocks(_detail(edited, 4))
    usable = np.flatnonzero((level > 20) & (level < 80))
    flattest = usable[np.argsort(old[usable].var(axis=(1, 2)))][: len(usable) // 3]
    if len(flattest) < 8:
        return 0, 0
    added = new[flattest] - old[flattest]
    gained = np.median(new[flattest].var(axis=(1, 2)) - old[flattest].var(axis=(1, 2)))
    variance = min(gained, np.median(added.var(axis=(1, 2))))
    # Neighbours in noise that is blurred by sigma correlate by exp(-1 / (4 sigma^2)).
    correlation = (added[..., 1:] * added[..., :-1]).mean() / ((added**2).mean() + 1e-9)
    return float(np.sqrt(max(variance, 0))), float(0.5 / np.sqrt(-np.log(np.clip(correlation, 0.06, 0.95))))
