"""Reading the 24 patches of a ColorChecker from a photo."""

from dataclasses import dataclass
from itertools import product

import cv2
import numpy as np

from labedit.color.cie import Array
from labedit.color.conversion import convert
from labedit.color.profiles import normalized_planes
from labedit.color.science import colour_science
from labedit.errors import RecipeError, unknown_name_error
from labedit.photo.photo import Photo

EDITIONS = {"new": "ColorChecker24 - After November 2014", "old": "ColorChecker24 - Before November 2014"}

_COLUMNS, _ROWS = 6, 4
# Margins to try, in patches. The user may have marked the corner patches' centres, their corners or the card's.
_MARGINS = (0, -0.5, -0.25, 0.25, 0.5, 0.75)
_SAMPLE_RADIUS = 0.2  # as a fraction of a patch's side
_MIN_PATCH_SIDE = 4  # pixels


@dataclass(frozen=True)
class Patches:
    lab: Array  # (24, 3), from dark skin to black
    clipped: Array  # which have a channel at its maximum
    spread: float  # the pixels' mean distance from their patch's colour


def reference_patches(edition: str) -> tuple[list[str], Array]:
    """Return the patches' names, and their D50 Lab as the maker publishes it."""
    if edition not in EDITIONS:
        raise unknown_name_error("chart", edition, EDITIONS)
    with colour_science("calibrate") as colour:
        chart = colour.CCS_COLOURCHECKERS[EDITIONS[edition]]
    lab = convert(list(chart.data.values()), "xyy", "lab", white=chart.illuminant)
    return [name.partition(" (")[0] for name in chart.data], lab


def read_patches(photo: Photo, corners: list[tuple[int, int]], reference: Array) -> Patches:
    """Read the patches in the orientation and with the margins that fit best. The corners may be in any order."""
    hull = cv2.convexHull(np.array(corners, np.float32))[:, 0]
    if len(hull) != 4 or cv2.contourArea(hull) < _COLUMNS * _ROWS * _MIN_PATCH_SIDE**2:
        raise RecipeError("the corners do not enclose a chart; give its four outer corners, in pixels")
    outlines = [np.roll(ring, turn, axis=0) for ring in (hull, hull[::-1]) for turn in range(4)]
    layouts = product(outlines, _MARGINS, _MARGINS)
    best = min(layouts, key=lambda layout: _misfit(_sample_patches(photo, 8, *layout), reference))
    return _sample_patches(photo, 64, *best)


def _sample_patches(photo: Photo, side: int, outline: Array, across: float, down: float) -> Patches:
    """Read each patch at `side` by `side` points. `across` and `down` are the margins inside `outline`."""
    left, top, right, bottom = -across, -down, _COLUMNS + across, _ROWS + down
    grid = np.array([[left, top], [right, top], [right, bottom], [left, bottom]], np.float32)
    steps = np.linspace(-_SAMPLE_RADIUS, _SAMPLE_RADIUS, side)
    rows, columns, dy, dx = np.meshgrid(range(_ROWS), range(_COLUMNS), steps, steps, indexing="ij")
    positions = np.stack([columns + dx, rows + dy], axis=-1).reshape(_ROWS * _COLUMNS, -1, 2) + 0.5
    positions = cv2.perspectiveTransform(positions, cv2.getPerspectiveTransform(grid, outline.copy()))
    positions = positions.round().clip(0, [photo.width - 1, photo.height - 1]).astype(int)
    pixels = photo.pixels[positions[..., 1], positions[..., 0]]
    lab = np.array(photo.profile.decode(pixels), float)
    quarter = side * side // 4  # the interquartile mean ignores dust and glints
    means = np.sort(lab, axis=-1)[..., quarter:-quarter].mean(axis=-1)
    saturated = np.abs(np.array(normalized_planes(pixels)) - 1) < 0.003
    clipped = saturated.any(axis=0).mean(axis=-1) > 0.25
    return Patches(means.T, clipped, float(np.linalg.norm(lab - means[..., None], axis=0).mean()))


def _misfit(patches: Patches, reference: Array) -> float:
    """Return the spread plus the mean error that is left once an affine map has allowed for light and camera."""
    lab = np.column_stack([patches.lab, np.ones(len(reference))])
    errors = lab @ np.linalg.lstsq(lab, reference)[0] - reference
    return float(np.linalg.norm(errors, axis=1).mean()) + patches.spread
