"""Solving Poisson's equation over a hole of any shape, by multigrid."""

import cv2
import numpy as np

from labedit.color.cie import Array

_NEIGHBOURS = np.array([[0, 1, 0], [1, 0, 1], [0, 1, 0]], np.float32)
_CENTRE = np.array([[0, 0, 0], [0, 1, 0], [0, 0, 0]], np.float32)
_LAPLACIAN = 4 * _CENTRE - _NEIGHBOURS
_JACOBI = (_CENTRE + _NEIGHBOURS) / 5  # damped by 0.8
_TENT = np.array([1, 3, 3, 1], np.float32) / 4
_TOLERANCE = 0.02  # in the values' own unit
_MAX_ITERATIONS = 30


def solve_poisson(divergence: Array, hole: Array) -> Array:
    """Return the values that are 0 outside the hole, and in it exceed their four neighbours by `divergence` in all.

    Both are float32, shaped (height, width) or with up to four planes after that. The array's borders are free.
    The method is conjugate gradients, preconditioned by a V-cycle.
    """
    masks = _mask_pyramid(hole, divergence.shape[2:])
    residual = divergence * masks[0]
    values, direction, last = np.zeros_like(residual), np.zeros_like(residual), 1.0
    for _ in range(_MAX_ITERATIONS):
        estimate = _v_cycle(residual, masks)
        if cv2.norm(estimate, cv2.NORM_INF) < _TOLERANCE:
            return values + estimate
        size = _dot(residual, estimate)
        direction = cv2.scaleAdd(direction, size / last, estimate)
        change = _filter(direction, _LAPLACIAN)
        change *= masks[0]
        step, last = size / _dot(direction, change), size
        cv2.scaleAdd(direction, step, values, values)
        cv2.scaleAdd(change, -step, residual, residual)
    return values


def _mask_pyramid(hole: Array, planes: tuple[int, ...]) -> list[Array]:
    """Return the hole at each halving of its size. A coarse cell is in it only if all its pixels are."""
    masks = []
    hole = hole.view(np.uint8)
    while hole.any() and hole.size > 1:
        masks.append((cv2.merge([hole] * planes[0]) if planes else hole).astype(np.float32))
        hole = np.ascontiguousarray(cv2.erode(hole, np.ones((2, 2), np.uint8), anchor=(0, 0))[::2, ::2])
    return masks


def _v_cycle(divergence: Array, masks: list[Array]) -> Array:
    mask, fifth = masks[0], divergence * np.float32(0.2)

    def smooth(values: Array) -> Array:
        values = _filter(values, _JACOBI)
        values += fifth
        values *= mask
        return values

    values = smooth(fifth)
    if len(masks) > 1:
        residual = divergence - _filter(values, _LAPLACIAN)
        residual *= mask
        sums = cv2.sepFilter2D(residual, -1, _TENT, _TENT, anchor=(1, 1), borderType=cv2.BORDER_REFLECT)
        coarse = _v_cycle(sums[::2, ::2] * masks[1], masks[1:])
        values += cv2.resize(coarse, None, fx=2, fy=2)[: len(mask), : mask.shape[1]] * mask
    return smooth(smooth(values))


def _filter(values: Array, weights: Array) -> Array:
    return cv2.filter2D(values, -1, weights, borderType=cv2.BORDER_REPLICATE)


def _dot(one: Array, other: Array) -> float:
    return sum(cv2.sumElems(one * other))  # type: ignore[arg-type]
