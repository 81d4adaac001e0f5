"""Residual optical flow: the smooth parallax that is left between two frames after a homography.

Dense flow proposes a shift for every pixel. Those that make the textures match, and that agree with their
neighbours, are smoothed into a field, so that the ground is followed and the people on it are not.
"""

from collections.abc import Callable

import cv2
import numpy as np

from labedit.color.cie import Array

_STEP = 8  # pixels between the field's nodes
_NEAR, _FAR = 1.5, 6  # smoothing radii in nodes; the wide one fills in where there is no match
_FAR_SHARE = 0.03
_OUTLIER_SCALES = (6, 3, 1.5)  # pixels from the field at which a shift counts half, in each round
_ISOTROPY = 0.05  # along a straight edge a match says little, but not nothing
_MIN_GAIN = 0.015  # of the picture's area that must come to fit, for the flow to be worth resampling by


def estimate_flow(own: Array, wanted: Array) -> Array | None:
    """Return how far each part of the texture `wanted` has shifted in `own`, as a coarse grid; None if negligible."""
    if min(own.shape) < 8 * _STEP:
        return None
    size = own.shape[1] // _STEP, own.shape[0] // _STEP

    def node_means(values: Array) -> Array:
        return cv2.resize(values, size, interpolation=cv2.INTER_AREA)

    finder = cv2.DISOpticalFlow_create(cv2.DISOPTICAL_FLOW_PRESET_FAST)
    finder.setFinestScale(1)
    finder.setVariationalRefinementIterations(0)
    flow = finder.calc(wanted, own, None)
    dx, dy = (cv2.Sobel(wanted, cv2.CV_32F, *order) for order in ((1, 0), (0, 1)))
    xx, xy, yy = node_means(dx * dx), node_means(dx * dy), node_means(dy * dy)
    tensors = np.stack([xx, xy, xy, yy], axis=-1).reshape(*xx.shape, 2, 2) / (xx + yy + 1)[..., None, None]
    tensors += np.float32(_ISOTROPY) * np.eye(2, dtype=np.float32)
    shifts, matches = node_means(flow), node_means(_fit(own, wanted, flow)) ** 2
    field = _smooth(shifts, tensors, matches)
    for scale in _OUTLIER_SCALES:
        residuals = shifts - field
        distances = np.einsum("...i,...ij,...j", residuals, tensors, residuals) / scale**2
        field = _smooth(shifts, tensors, matches / (1 + distances) ** 2)
    fit = _fit(own, wanted, cv2.resize(field, own.shape[::-1]))
    return field if fit.mean() - _fit(own, wanted, np.zeros_like(flow)).mean() > _MIN_GAIN else None


def correlation(one: Array, other: Array, average: Callable[[Array], Array]) -> Array:
    """Score two zero-mean textures from 0 to 1 by their normalised cross-correlation, in the windows of `average`."""
    both, first, second = map(average, (one * other, one * one, other * other))
    return (2 * both / np.sqrt((first + 4) * (second + 4)) - 1).clip(0)


def _fit(own: Array, wanted: Array, flow: Array) -> Array:
    """Return the textures' correlation round each pixel, once `own` is warped by the flow."""
    positions = np.indices(own.shape, np.float32)[::-1].transpose(1, 2, 0) + flow
    own = cv2.remap(own, np.ascontiguousarray(positions), None, cv2.INTER_LINEAR, borderValue=128)
    return correlation(own - np.float32(128), wanted - np.float32(128), lambda each: cv2.blur(each, (13, 13)))


def _smooth(shifts: Array, tensors: Array, weights: Array) -> Array:
    """Return a weighted mean round each node. By the structure tensor, a shift counts only across edges."""

    def blur(values: Array) -> Array:
        flat = values.reshape(*weights.shape, -1)
        near, far = (cv2.GaussianBlur(flat, (0, 0), radius) for radius in (_NEAR, _FAR))
        return (near + _FAR_SHARE * far).reshape(values.shape)

    weighted = tensors * weights[..., None, None]
    damping = np.float32(1e-4) * np.eye(2, dtype=np.float32)  # far from any match, the flow is zero
    return np.linalg.solve(blur(weighted) + damping, blur(weighted @ shifts[..., None]))[..., 0]
