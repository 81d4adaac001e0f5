"""Estimating noise and softness from full-size patches."""

from typing import NamedTuple

import numpy as np

from labedit.color.cie import Array
from labedit.engine.gaussian import gaussian

_BLOCK = 16
_FLATTEST = 0.12  # noise is everywhere, so the flattest blocks show it; they also show little else


class Noise(NamedTuple):
    lightness: float = 0  # root mean squares, in Lab
    color: float = 0


def estimate_noise(patches: list[Array]) -> Noise:
    """Estimate the noise from the flattest blocks that are neither black nor blown."""
    blocks = [_blocks(patch) for patch in patches if min(patch.shape[1:]) >= _BLOCK]
    level, fine, color = np.hstack([np.empty((3, 0)), *blocks])
    if not (is_usable := (level > 5) & (level < 95)).any():
        return Noise()
    return Noise(*(float(np.sqrt(np.quantile(each[is_usable].clip(0), _FLATTEST))) for each in (fine, color)))


def _blocks(lab: Array) -> Array:
    """Return each block's L; the energy of its fine detail in L; and that in a and b, less what follows L."""
    rows, columns = (side // _BLOCK for side in lab.shape[1:])

    def means(plane: Array) -> Array:
        bands = plane[: rows * _BLOCK, : columns * _BLOCK].reshape(rows, _BLOCK, -1).sum(axis=1)
        return bands.reshape(-1, _BLOCK).sum(axis=1) / _BLOCK**2

    lightness, *colors = (plane - gaussian(plane, 3, 3) for plane in lab)
    fine = means(lightness**2)
    color = sum(means(each**2) - means(each * lightness) ** 2 / (fine + 1e-6) for each in colors)
    return np.array([means(lab[0]), fine, color])


def edge_width(patches: list[Array]) -> float | None:
    """Estimate the blur of the sharpest clear edges, as a Gaussian's sigma in pixels; None if there are none.

    Blurring an edge of width w by s lowers its slope in proportion to the root of w squared plus s squared.
    """
    widths = []
    for lightness, *_ in (patch for patch in patches if min(patch.shape[1:]) >= _BLOCK):
        steep, gentle = (np.hypot(*np.gradient(gaussian(lightness, sigma, sigma))) for sigma in (0.7, 1.4))
        at_edge = (gentle > 2) & (steep > gentle) & (steep >= np.quantile(steep, 0.97))  # not its flanks
        ratio = (steep[at_edge] / gentle[at_edge]).clip(1.02) ** 2
        widths.append((1.4**2 - ratio * 0.7**2) / (ratio - 1))
    squares = np.hstack([[], *widths])
    # The slope itself is taken over two pixels, which blurs by a third of a pixel squared.
    return float(np.sqrt(max(np.quantile(squares, 0.5) - 1 / 3, 0))) if len(squares) > 30 else None
