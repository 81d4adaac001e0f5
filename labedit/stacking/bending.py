"""Undoing parallax: the slow bend that is left between two frames once a warp has done what it can.

Optical flow proposes a shift for every pixel. Those that make the textures match, and that agree with their
neighbours, are smoothed into a field, so that the ground is followed and the people on it are not.
"""

import cv2
import numpy as np

from labedit.color.cie import Array

_STEP = 8  # pixels between the field's nodes
_NEAR, _FAR = 1.5, 6  # in nodes: how far a match speaks, and how far it does where there is no other
_FAR_SHARE = 0.03
_STRAYS = (6, 3, 1.5)  # pixels from the field at which a shift counts half, in each round
_ROUNDNESS = 0.05  # along a straight edge a match says little, but not nothing
_LEAST_GAIN = 0.015  # of the picture's area that must come to fit, for a bend to be worth resampling by


def bend_between(own: Array, wanted: Array) -> Array | None:
    """How far each place in the texture `wanted` has shifted in `own`, as a coarse grid; None if none has."""
    if min(own.shape) < 8 * _STEP:
        return None
    size = own.shape[1] // _STEP, own.shape[0] // _STEP

    def by_node(values: Array) -> Array:
        return cv2.resize(values, size, interpolation=cv2.INTER_AREA)

    finder = cv2.DISOpticalFlow_create(cv2.DISOPTICAL_FLOW_PRESET_FAST)
    finder.setFinestScale(1)
    finder.setVariationalRefinementIterations(0)
    flow = finder.calc(wanted, own, None)
    dx, dy = (cv2.Sobel(wanted, cv2.CV_32F, *order) for order in ((1, 0), (0, 1)))
    xx, xy, yy = by_node(dx * dx), by_node(dx * dy), by_node(dy * dy)
    across = np.stack([xx, xy, xy, yy], axis=-1).reshape(*xx.shape, 2, 2) / (xx + yy + 1)[..., None, None]
    across += np.float32(_ROUNDNESS) * np.eye(2, dtype=np.float32)
    shifts, matches = by_node(flow), by_node(_fit(own, wanted, flow)) ** 2
    field = _smoothed(shifts, across, matches)
    for stray in _STRAYS:
        misses = shifts - field
        distances = np.einsum("...i,...ij,...j", misses, across, misses) / stray**2
        field = _smoothed(shifts, across, matches / (1 + distances) ** 2)
    bent = _fit(own, wanted, cv2.resize(field, own.shape[::-1]))
    return field if bent.mean() - _fit(own, wanted, np.zeros_like(flow)).mean() > _LEAST_GAIN else None


def _fit(own: Array, wanted: Array, flow: Array) -> Array:
    """From 0 to 1: how well the textures correlate round each pixel, once `own` has followed the flow."""
    places = np.indices(own.shape, np.float32)[::-1].transpose(1, 2, 0) + flow
    one = (
        cv2.remap(own, np.ascontiguousarray(places), None, cv2.INTER_LINEAR, borderValue=128).astype(
            np.float32
        )
        - 128
    )
    other = wanted.astype(np.float32) - 128
    both, first, second = (cv2.blur(each, (13, 13)) for each in (one * other, one * one, other * other))
    return (2 * both / np.sqrt((first + 4) * (second + 4)) - 1).clip(0)


def _smoothed(shifts: Array, across: Array, weights: Array) -> Array:
    """A weighted mean round each node, in which a shift counts only across its edges."""

    def nearby(values: Array) -> Array:
        flat = values.reshape(*weights.shape, -1)
        near, far = (cv2.GaussianBlur(flat, (0, 0), reach) for reach in (_NEAR, _FAR))
        return (near + _FAR_SHARE * far).reshape(values.shape)

    weighted = across * weights[..., None, None]
    at_rest = np.float32(1e-4) * np.eye(2, dtype=np.float32)  # far from any match, nothing bends
    return np.linalg.solve(nearby(weighted) + at_rest, nearby(weighted @ shifts[..., None]))[..., 0]
