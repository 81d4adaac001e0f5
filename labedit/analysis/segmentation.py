"""Dividing a picture into regions of like colour."""

from dataclasses import dataclass
from typing import Any

import cv2
import numpy as np

from labedit.analysis.pixels import hex_of, over_bands, sampled, visible, whole
from labedit.color.cie import Array, Planes
from labedit.color.spaces import Space
from labedit.engine.tile import Tile
from labedit.files.photo import Photo
from labedit.files.reducing import reduced

MOST_REGIONS = 64

_NONE = 255  # the label of transparent pixels
_CLUSTERED_PIXELS = 40_000
_SUPERPIXEL_SIDE = 1200
_COMPACTNESS = 10  # against colours scaled as Lab is


@dataclass(frozen=True)
class Segmentation:
    labels: Array  # each pixel's region, largest first, at the photo's size or smaller
    palette: list[dict[str, Any]]

    def mask(self, region: int, width: int, height: int) -> Photo:
        chosen = (self.labels == region).view(np.uint8) * np.uint8(255)
        return Photo(cv2.resize(chosen, (width, height), interpolation=cv2.INTER_LINEAR)[..., None])


def by_pixels(photo: Photo, space: Space, count: int) -> Segmentation:
    """Give every pixel to the nearest of the colours that k-means finds."""
    centres = _cluster(np.stack(_features(list(sampled(photo, space.name)), space), axis=-1), count)
    bands = over_bands(photo, lambda tile: _nearest(_features(tile.planes(space.name), space), centres))
    return _with_palette(photo, np.vstack(bands))


def by_superpixels(photo: Photo, space: Space, count: int, superpixels: int) -> Segmentation:
    """Cut the picture into small patches along its edges (SLIC), then group those by their mean colours."""
    from skimage.segmentation import slic

    small = reduced(photo, _SUPERPIXEL_SIDE)
    tile = whole(small)
    features = np.stack(_features(tile.planes(space.name), space), axis=-1)
    extent = float(np.ptp(features)) or 1  # slic divides the colours by this
    patches = slic(features, superpixels, _COMPACTNESS / extent, convert2lab=False, start_label=0, sigma=1)
    members, *planes = visible(tile, [patches, *np.moveaxis(features, -1, 0)])
    sizes = np.bincount(members, minlength=patches.max() + 1).clip(1)
    means = [(np.bincount(members, plane, len(sizes)) / sizes).astype(np.float32) for plane in planes]
    centres = _cluster(np.stack(means, axis=-1)[members], count)
    return _with_palette(small, _nearest(means, centres)[patches])


def _features(planes: Planes, space: Space) -> Planes:
    """Coordinates in which distance means something: hue and chroma laid flat, and lightness running to 100."""
    scale = 100 / next(axis.span for axis in space.axes if axis.role == "amount")
    roles = [axis.role for axis in space.axes]
    if "hue" in roles:
        level, chroma, hue = (planes[roles.index(role)] for role in ("amount", "chroma", "hue"))
        planes = [level, chroma * np.cos(hue * (np.pi / 180)), chroma * np.sin(hue * (np.pi / 180))]
    return [plane * scale for plane in planes]


def _cluster(colors: Array, count: int) -> Array:
    if len(colors) > _CLUSTERED_PIXELS:
        colors = colors[np.random.default_rng(0).integers(len(colors), size=_CLUSTERED_PIXELS)]
    distinct = np.unique(colors, axis=0)
    if len(distinct) <= count:
        return distinct
    cv2.setRNGSeed(1)  # one picture always gives the same regions
    until = (cv2.TERM_CRITERIA_EPS + cv2.TERM_CRITERIA_MAX_ITER, 50, 0.05)
    return cv2.kmeans(colors, count, None, until, 4, cv2.KMEANS_PP_CENTERS)[2]


def _nearest(features: Planes, centres: Array) -> Array:
    labels, least = np.zeros(features[0].shape, np.uint8), np.full_like(features[0], np.inf)
    for label, centre in enumerate(centres):
        distance = sum(np.square(plane - value) for plane, value in zip(features, centre, strict=True))
        np.putmask(labels, distance < least, label)
        np.minimum(least, distance, out=least)
    return labels


def _with_palette(photo: Photo, labels: Array) -> Segmentation:
    if photo.alpha is not None:
        labels[photo.alpha == 0] = _NONE

    def totals(tile: Tile) -> list[Array]:
        members = labels[tile.rows.start : tile.rows.stop].ravel().astype(np.intp)
        weights = [None, *(plane.ravel() for plane in tile.planes())]
        return [np.bincount(members, each, _NONE + 1)[:_NONE] for each in weights]

    sums = np.sum(over_bands(photo, totals), axis=0)
    order = np.argsort(-sums[0], kind="stable")[: np.count_nonzero(sums[0])]
    ranks = np.full(_NONE + 1, _NONE, np.uint8)
    ranks[order] = np.arange(len(order))
    palette = [
        {"share": size / sums[0].sum(), "lab": lab, "hex": hex_of(lab)}
        for size, lab in zip(sums[0, order], (sums[1:, order] / sums[0, order]).T, strict=True)
    ]
    return Segmentation(cv2.LUT(labels, ranks), palette)
