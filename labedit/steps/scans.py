"""Finding what in a scan is not the picture: the scanner's lid, a paper border or a slide's mount, and dust."""

import cv2
import numpy as np

from labedit.color.cie import Array

_BORDERS = 3  # such as the lid, a mount and the paper
_EVEN = 5  # in Lab: how far a border strays from its colour
_SMALLEST = 0.2  # of the area: what a border must leave
_RIM = 3  # pixels of shadow and blur inside a border
_BEYOND = 0.3  # of the range of density: how far small things of the picture may exceed its larger ones
_SPECK = 7  # pixels: the side of the median filter that removes one


def inside_borders(lab: Array, area: Array) -> Array:
    """Return the part of an area that lies inside its borders, which may be tilted. `lab` is (3, height, width)."""
    for _ in range(_BORDERS):
        inner = _inside_border(lab, area)
        if inner is None:
            break
        area = inner
    trimmed = _shrunk(area, _RIM)
    return trimmed if trimmed.sum() > area.sum() / 2 else area


def _inside_border(lab: Array, area: Array) -> Array | None:
    """Return what is left without the even colour along the area's outline, if that is about a rectangle."""
    outline = area & ~_shrunk(area, 2)
    colors = lab[:, outline]
    candidates = colors[:, :: colors.shape[1] // 40 + 1]
    shares = (np.linalg.norm(colors[:, None] - candidates[..., None], axis=0) < _EVEN).mean(axis=1)
    if not shares.size or shares.max() < 0.15:
        return None
    is_even = area & (np.linalg.norm(lab - candidates[:, shares.argmax(), None, None], axis=0) < _EVEN)
    _, labels = cv2.connectedComponents(is_even.astype(np.uint8), connectivity=4)
    rest = area & ~np.isin(labels, labels[outline & is_even])
    # The largest part is the picture, and the others are dust or writing on the border.
    count, labels, stats, _ = cv2.connectedComponentsWithStats(_shrunk(rest, 2).astype(np.uint8))
    if count < 2:
        return None
    picture = labels == 1 + stats[1:, cv2.CC_STAT_AREA].argmax()
    corners = cv2.boxPoints(cv2.minAreaRect(cv2.findNonZero(picture.astype(np.uint8))))
    rectangle = cv2.fillConvexPoly(np.zeros(area.shape, np.uint8), corners.round().astype(np.int32), 1) > 0
    rectangle &= area
    # A white sky merges with white paper, so a border that runs all round may leave less of its rectangle.
    least = 0.6 if shares.max() > 0.9 else 0.95
    is_border = picture.sum() > max(least * rectangle.sum(), _SMALLEST * area.sum())
    return picture if is_border else None


def without_dust(density: Array, area: Array) -> Array:
    """Return an area without the specks that are well beyond the ends of all its larger things."""
    levels = (255 * 10 ** (-density / 3)).clip(0, 255).round().astype(np.uint8)
    smooth = np.array([cv2.medianBlur(plane, _SPECK)[area] for plane in levels])
    thinnest, densest = (
        -3 * np.log10(np.quantile(smooth, [0.999, 0.001], axis=1).clip(1) / 255)[..., None, None]
    )
    span = densest - thinnest
    # A glint is as small as white dust, but has the paper's yellow stain.
    is_white = (density < thinnest - 0.05 * span).any(axis=0) & (density[2] - density[0] < 0.02)
    is_speck = (density > densest + _BEYOND * span).any(axis=0) | is_white
    clean = area & _shrunk(~is_speck, 2)
    return clean if clean.sum() > area.sum() / 2 else area


def _shrunk(area: Array, pixels: int) -> Array:
    kernel = np.ones((2 * pixels + 1,) * 2, np.uint8)
    return cv2.erode(area.astype(np.uint8), kernel, borderType=cv2.BORDER_CONSTANT, borderValue=0) > 0
