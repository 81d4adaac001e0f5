"""Dividing a picture into regions of similar colour."""

from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path

import cv2
import numpy as np

from labedit.color.cie import Array, Planes
from labedit.color.conversion import find_space
from labedit.color.spaces import Space
from labedit.engine.tile import Tile
from labedit.errors import RecipeError, format_option
from labedit.files.atomic import write_all
from labedit.files.options import NO_METADATA, PathLike
from labedit.photo.downsampling import downsample
from labedit.photo.photo import Photo
from labedit.photo.pictures import Picture, name_of
from labedit.photo.writing import to_bytes
from labedit.tools.analysis.arguments import open_picture, output_stem
from labedit.tools.analysis.pixels import lab_to_hex, map_tiles, sample_pixels, visible_values, whole_tile

_MAX_REGIONS = 64
_MAX_SUPERPIXELS = 50_000
_TRANSPARENT = 255  # the label of transparent pixels
_KMEANS_SAMPLES = 40_000
_SUPERPIXEL_SIDE = 1200
_COMPACTNESS = 10  # SLIC's, for colours on Lab's scale


@dataclass(frozen=True)
class Region:
    region: int  # its number, from 1
    share: float
    lab: Array
    hex: str
    mask: Path | None = None  # if it was written


@dataclass
class Segmentation:
    space: str
    regions: list[Region]  # largest first
    notices: tuple[str, ...]
    _labels: Array = field(repr=False)  # each pixel's region, at the photo's size or smaller
    _size: tuple[int, int] = field(repr=False)

    def mask(self, region: int) -> Photo:
        """Return a grey picture that is white in the region of this number, for use as a step's mask."""
        _check_range("region", region, 1, len(self.regions))
        mask = (self._labels == region - 1).view(np.uint8) * np.uint8(255)
        return Photo(cv2.resize(mask, self._size, interpolation=cv2.INTER_LINEAR)[..., None])


def segment(
    picture: Picture,
    output: PathLike | None = None,
    *,
    regions: int = 6,
    space: str = "lab",
    superpixels: int | None = None,
    force: bool = False,
    max_pixels: int | None = None,
) -> Segmentation:
    """Divide a picture into regions of similar colour. `output` is a folder for their masks and a palette sheet."""
    chosen, name = find_space(space), name_of(picture)
    _check_range(format_option("regions"), regions, 1, _MAX_REGIONS)
    if superpixels is not None:
        _check_range(format_option("superpixels"), superpixels, regions, _MAX_SUPERPIXELS)
    photo = open_picture(picture, max_pixels, require_visible=True)
    if superpixels:
        labels, palette = _label_superpixels(photo, chosen, regions, superpixels)
    else:
        labels, palette = _label_pixels(photo, chosen, regions)
    result = Segmentation(chosen.name, palette, photo.notices, labels, (photo.width, photo.height))
    if len(palette) < regions:
        result.notices += (f"{name}: its colours make only {len(palette)} of the {regions} regions",)
    if output is not None:
        from labedit.tools.analysis.figures import figure_bytes, palette_sheet

        def sheet_png() -> bytes:
            bars = [(each.hex, each.share) for each in palette]
            title = f"{Path(name).name}: regions in {chosen.name}"
            return figure_bytes(palette_sheet(photo, labels, bars, title), sheet)

        def mask_png(region: int) -> bytes:
            return to_bytes(result.mask(region), "png", NO_METADATA)[0]

        sheet = Path(output, f"{output_stem(picture)}.palette.png")
        masks = {each.region: Path(output, f"{output_stem(picture)}.{each.region}.png") for each in palette}
        write_all({sheet: sheet_png, **{path: partial(mask_png, n) for n, path in masks.items()}}, force)
        result.regions = [replace(each, mask=masks[each.region]) for each in palette]
    return result


def _check_range(name: str, value: int, low: int, high: int) -> None:
    if not low <= value <= high:
        raise RecipeError(f"{name}: must be from {low} to {high}, not {value}")


def _label_pixels(photo: Photo, space: Space, count: int) -> tuple[Array, list[Region]]:
    """Label each pixel with the nearest of the colours that k-means finds."""
    sample = _features(list(sample_pixels(photo, space.name)), space)
    centers = _cluster(np.stack(sample, axis=-1), count)
    bands = map_tiles(photo, lambda tile: _nearest_center(_features(tile.planes(space.name), space), centers))
    return _rank_regions(photo, np.vstack(bands))


def _label_superpixels(
    photo: Photo, space: Space, count: int, superpixels: int
) -> tuple[Array, list[Region]]:
    """Cut the picture into SLIC superpixels, and cluster those by their mean colours."""
    from skimage.segmentation import slic

    small = downsample(photo, _SUPERPIXEL_SIDE)
    tile = whole_tile(small)
    features = np.stack(_features(tile.planes(space.name), space), axis=-1)
    extent = float(np.ptp(features)) or 1  # slic divides the colours by this
    segments = slic(features, superpixels, _COMPACTNESS / extent, convert2lab=False, start_label=0, sigma=1)
    members, *planes = visible_values(tile, [segments, *np.moveaxis(features, -1, 0)])
    sizes = np.bincount(members, minlength=segments.max() + 1).clip(1)
    means = [(np.bincount(members, plane, len(sizes)) / sizes).astype(np.float32) for plane in planes]
    centers = _cluster(np.stack(means, axis=-1)[members], count)
    return _rank_regions(small, _nearest_center(means, centers)[segments])


def _features(planes: Planes, space: Space) -> Planes:
    """Return coordinates for Euclidean distance: hue and chroma made Cartesian, and lightness scaled to 100."""
    scale = 100 / next(axis.span for axis in space.axes if axis.role == "amount")
    roles = [axis.role for axis in space.axes]
    if "hue" in roles:
        lightness, chroma, hue = (planes[roles.index(role)] for role in ("amount", "chroma", "hue"))
        planes = [lightness, chroma * np.cos(hue * (np.pi / 180)), chroma * np.sin(hue * (np.pi / 180))]
    return [plane * scale for plane in planes]


def _cluster(colors: Array, count: int) -> Array:
    if len(colors) > _KMEANS_SAMPLES:
        colors = colors[np.random.default_rng(0).integers(len(colors), size=_KMEANS_SAMPLES)]
    distinct = np.unique(colors, axis=0)
    if len(distinct) <= count:
        return distinct
    cv2.setRNGSeed(1)  # one picture always gives the same regions
    criteria = (cv2.TERM_CRITERIA_EPS + cv2.TERM_CRITERIA_MAX_ITER, 50, 0.05)
    return cv2.kmeans(colors, count, None, criteria, 4, cv2.KMEANS_PP_CENTERS)[2]


def _nearest_center(features: Planes, centers: Array) -> Array:
    labels, nearest = np.zeros(features[0].shape, np.uint8), np.full_like(features[0], np.inf)
    for label, center in enumerate(centers):
        distance = sum(np.square(plane - value) for plane, value in zip(features, center, strict=True))
        np.putmask(labels, distance < nearest, label)
        np.minimum(nearest, distance, out=nearest)
    return labels


def _rank_regions(photo: Photo, labels: Array) -> tuple[Array, list[Region]]:
    """Renumber the labels by falling area, and return them with each region's share and mean colour."""
    if photo.alpha is not None:
        labels[photo.alpha == 0] = _TRANSPARENT

    def totals(tile: Tile) -> list[Array]:
        members = labels[tile.rows.start : tile.rows.stop].ravel().astype(np.intp)
        weights = [None, *(plane.ravel() for plane in tile.planes())]
        return [np.bincount(members, each, _TRANSPARENT + 1)[:_TRANSPARENT] for each in weights]

    sums = np.sum(map_tiles(photo, totals), axis=0)
    order = np.argsort(-sums[0], kind="stable")[: np.count_nonzero(sums[0])]
    ranks = np.full(_TRANSPARENT + 1, _TRANSPARENT, np.uint8)
    ranks[order] = np.arange(len(order))
    shares, colors = sums[0, order] / sums[0].sum(), (sums[1:, order] / sums[0, order]).T
    regions = [Region(n + 1, shares[n], lab, lab_to_hex(lab)) for n, lab in enumerate(colors)]
    return cv2.LUT(labels, ranks), regions
