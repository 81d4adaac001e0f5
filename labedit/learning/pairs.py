"""Reducing a pair of pictures to the little that learning needs, so that a hundred pairs fit in memory."""

from dataclasses import dataclass, replace

import cv2
import numpy as np

from labedit.color.cie import Array
from labedit.color.conversion import convert
from labedit.color.difference import delta_e
from labedit.color.profiles import SRGB, max_value_of
from labedit.errors import InputError
from labedit.learning.alignment import SAME_PHOTO, align, magnification, reduce, warp
from labedit.learning.polynomial import Polynomial
from labedit.learning.samples import Samples, choose_varied
from labedit.learning.texture import Texture, measure_texture
from labedit.learning.words import colors_seen
from labedit.photo.downsampling import downsample
from labedit.photo.photo import Photo
from labedit.recipe.recipe import Recipe

_WORKING_SIDE = 1024
_SAMPLING_SIDE = 340  # averaging hides compression, noise and sharpening
_GRID_SIDE = 80
_PROXY_SIDE = 256
_FLAT = 10  # a variance in Lab
_SMALLEST_SIDE = 16
_MOST_SAMPLES = 6000


@dataclass(frozen=True, eq=False)
class Pair:
    samples: Samples
    before: Photo  # an even grid of the original's colours, in the edit's frame
    after: Array  # the edit's Lab there; NaN where either has no pixel
    seen: frozenset[str]  # the names of the colours that the original shows
    is_local: bool = False  # whether most of the edit depends on the place, and not on the colour
    texture: Texture = Texture()  # noqa: RUF009
    proxy: Photo | None = None  # of all the original, for measuring steps

    def distance(self, recipe: Recipe) -> float:
        """Return the mean CIEDE2000 between the edit and a recipe's result, for a recipe without blurs."""
        result = recipe.apply(self.before, profile=SRGB if self.samples.is_clipped[0] else None)
        is_known = np.isfinite(self.after[..., 0])
        return float(delta_e(result.lab()[is_known], self.after[is_known]).mean())


def reduce_pair(before: Photo, after: Photo, pair_count: int) -> Pair:
    """Align and sample a pair. `pair_count` says how many will share the fit."""
    if min(before.width, before.height, after.width, after.height) < _SMALLEST_SIDE:
        raise InputError(f"is under {_SMALLEST_SIDE} pixels a side, which is too small to learn from")
    small = downsample(before, _WORKING_SIDE)
    original, edit = _lab(small), _lab(downsample(after, _WORKING_SIDE))
    score, matrix = align(*(np.nan_to_num(each[..., 0], nan=50) for each in (original, edit)))
    edit = reduce(edit, 1 / magnification(matrix, original.shape, edit.shape))
    if not np.array_equal(matrix, np.eye(3)) or original.shape != edit.shape:
        original = warp(
            reduce(original, magnification(matrix, original.shape, edit.shape)), matrix, edit.shape
        )
    scale = min(_SAMPLING_SIDE / max(edit.shape), 0.5 if max(edit.shape) > 200 else 1)
    original, edit = reduce(original, scale), reduce(edit, scale)
    is_known = cv2.erode(np.isfinite(original + edit).all(axis=2).astype(np.uint8), None).astype(bool)
    if is_known.sum() < 100:
        raise InputError("has too few opaque pixels to learn from")
    edit[~is_known], original[~is_known] = np.nan, 0

    samples = _sample(original, edit, is_known, _is_in_srgb(after, edit[is_known]))
    colors = Polynomial(samples.before, samples.places, samples.after)
    grid = _grid(is_known)
    old, new, places = original[grid], edit[grid].copy(), _places(edit.shape)[grid]
    by_color = colors(old.reshape(-1, 3).T, places.reshape(-1, 2).T).T.reshape(old.shape)
    # A chart of smooth gradients has no detail to correlate, but its colours follow the original's.
    follows = np.nanmean((by_color - new) ** 2) < 0.003 * np.nanvar(new, axis=(0, 1)).mean()
    if score < SAME_PHOTO and not follows:
        raise InputError("is not the same photo")
    if samples.color_kept > 50:
        raise InputError("has colours, and the original has none; give the original first")
    blank = np.zeros((*old.shape[:2], 3), np.uint16)
    profile = before.profile if before.pixels.shape[2] == 3 else SRGB
    return Pair(
        samples[np.arange(min(len(samples), _MOST_SAMPLES // min(pair_count, 10)))],
        Photo(blank, profile).with_lab(old, gamut="clip"),
        new,
        colors_seen(original[is_known].T),
        _is_local(old, by_color, new),
        measure_texture(before, after, matrix, colors),
        replace(downsample(small, _PROXY_SIDE), metadata={}),
    )


def preset_pair(preset: Recipe) -> Pair:
    """Return a pair of random colours, mostly pale as a photo's are, and what a preset makes of them."""
    random = np.random.default_rng(0)
    vivid, greys, shares = (random.random((100, 120, bands), np.float32) for bands in (3, 1, 1))
    before = Photo(((greys + shares * (vivid - greys)) * 65535).round().astype(np.uint16))
    old, new = before.lab().astype(float), preset.apply(before).lab().astype(float)
    fitted, judged = np.s_[:, ::2], np.s_[:, 1::2]
    count = old[fitted].size // 3
    colors, edited = (each[fitted].reshape(-1, 3).T for each in (old, new))
    samples = Samples(colors, edited, np.full((2, count), 0.5), np.ones(count, bool), np.zeros(count, int))
    return Pair(
        samples, replace(before, pixels=before.pixels[judged].copy()), new[judged], colors_seen(colors)
    )


def _lab(photo: Photo) -> Array:
    """Return the photo's Lab, with NaN where it is not opaque."""
    lab = photo.lab()
    if photo.alpha is not None:
        lab[photo.alpha < 0.98 * max_value_of(photo.alpha.dtype)] = np.nan
    return lab


def _grid(is_known: Array) -> tuple[slice, slice]:
    """Return evenly spaced rows and columns; closer ones if they would miss all that is known, as in a thin strip."""
    strides = range(-(-max(is_known.shape) // _GRID_SIDE), 0, -1)
    grids = (np.s_[stride // 2 :: stride, stride // 2 :: stride] for stride in strides)
    return next(grid for grid in grids if is_known[grid].any())


def _places(shape: tuple[int, ...]) -> Array:
    return np.dstack(np.meshgrid(*((np.arange(side) + 0.5) / side for side in shape[1::-1])))


def _is_in_srgb(photo: Photo, lab: Array) -> bool:
    return photo.profile is SRGB or bool(np.abs(convert(lab, "lab", "srgb") - 0.5).max() < 0.52)


def _sample(original: Array, edit: Array, is_known: Array, is_clipped: bool) -> Samples:
    """Choose varied colours, mostly from flat areas: at an edge, the two pictures mix their colours differently."""
    variance = cv2.blur(original**2, (3, 3)) - cv2.blur(original, (3, 3)) ** 2
    flatness = (1 + variance.sum(axis=2).clip(0) / _FLAT) ** -2
    old, new, places = (each[is_known].T.astype(float) for each in (original, edit, _places(edit.shape)))
    samples = Samples(old, new, places, np.full(old.shape[1], is_clipped), np.zeros(old.shape[1], int))
    return samples[choose_varied(old, flatness[is_known], _MOST_SAMPLES)]


def _is_local(before: Array, by_color: Array, after: Array) -> bool:
    """Return whether a change of colours leaves half of the edit or more undone, in areas and not as noise."""
    whole, left = (
        np.linalg.norm(cv2.GaussianBlur(np.nan_to_num(after - each), (0, 0), 1.2), axis=2)
        for each in (before, by_color)
    )
    return bool(left.mean() > 0.5 * whole.mean() and np.quantile(left, 0.99) > 3)
