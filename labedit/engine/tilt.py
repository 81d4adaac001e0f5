"""Measuring how far a picture leans, from its uprights or its horizon."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from labedit.color.cie import Array
from labedit.engine.cache import PhotoCache
from labedit.engine.lines import Segments, find_segments

_PROXY_SIDE = 1024
_MAX_TILT = 12  # degrees; more is taken as meant
_LEAST_TILT = 0.2  # degrees; less is not seen, and not worth resampling for
_SCATTER = math.radians(0.35)  # of real uprights, and by a lens's distortion

# Uprights. Their lengths are in sides of the picture.
_MAX_CONVERGENCE = 0.7  # the change of slope across one side, when the camera looks up or down
_LEAST_UPRIGHTS, _MANY_UPRIGHTS = 1.2, 2.5
_LEAST_AGREEING = 0.4  # the share of all nearly vertical segments
_MAX_ERROR = 0.35  # degrees
_OFF_CENTER = 0.015  # how far an earlier crop may have moved the lens's axis

# The horizon. Its lengths are in widths of the picture.
_CANDIDATES = 30
_LEAST_SEEN, _LEAST_SPAN = 0.5, 0.85
_CLEARANCE = 0.08  # what is shorter than this, or nearer to the horizon, does not count against it
_MAX_SLANTING = 0.6
_DARKEST_SKY = 25  # in L
_INSIDE = 0.45  # of the height from the centre; beyond that, a line is a border


class _Tilt(NamedTuple):
    correction: float  # degrees clockwise
    error: float  # its standard error
    length: float  # of the segments that agree


def find_tilt(cache: PhotoCache) -> tuple[float, str]:
    """Return the degrees to turn a photo clockwise to make it level, and the reason. Without evidence, that is 0."""
    lightness = cache.proxy(_PROXY_SIDE)[0].lab()[..., 0]
    uprights = horizon = None
    if min(lightness.shape) >= 32:
        uprights, horizon = _from_uprights(lightness), _from_horizon(lightness)
    # A wall's top, seen at a slant, looks like a horizon.
    if uprights and horizon and uprights.length > _MANY_UPRIGHTS:
        horizon = horizon if abs(horizon.correction - uprights.correction) < 2 * uprights.error else None
    if not (tilt := horizon or uprights):
        return 0, "There is no horizon, and there are too few uprights to go by, so it is not turned."
    if abs(tilt.correction) < max(_LEAST_TILT, 2 * tilt.error):
        return 0, "The horizon is level." if horizon else "The uprights are plumb, as far as can be told."
    subject = "The horizon slopes" if horizon else "The uprights lean"
    return round(tilt.correction, 2), f"{subject} by {abs(tilt.correction):.1f} degrees."


def _tolerance(segments: Segments) -> Array:
    """Return how far each segment's slope may differ from the true one."""
    return np.hypot(_SCATTER, 0.5 / segments.length)


def _from_uprights(lightness: Array) -> _Tilt | None:
    """Find the vanishing point of the vertical edges. The line from it through the centre should be plumb."""
    segments, side = find_segments(lightness.T), max(lightness.shape)
    lengths, tolerance = np.minimum(segments.length / side, 0.25), _tolerance(segments)
    # Lines through one point have slopes that are a linear function of where they pass the centre.
    design = np.array([np.ones_like(lengths), segments.intercept / side])

    def agreement(fits: Array) -> Array:
        return np.maximum(1 - ((segments.slope - fits @ design) / (2 * tolerance)) ** 2, 0) ** 2

    slopes = np.tan(np.radians(np.linspace(-_MAX_TILT, _MAX_TILT, 97)))
    grid = np.stack(np.meshgrid(slopes, np.linspace(-_MAX_CONVERGENCE, _MAX_CONVERGENCE, 57)), -1)
    fit = grid.reshape(-1, 2)[np.argmax([agreement(row) @ lengths for row in grid])]
    if agreement(fit) @ lengths < _LEAST_UPRIGHTS / 2:
        return None
    for _ in range(10):  # iteratively reweighted least squares, in which long segments count for more
        weights = agreement(fit) / tolerance**2
        weighted = design * (weights * lengths / np.average(lengths, weights=weights + 1e-9))
        covariance = np.linalg.inv(weighted @ design.T + np.diag([1e-9, 25]))
        fit = covariance @ weighted @ segments.slope
    length, error = agreement(fit) @ lengths, math.degrees(math.sqrt(covariance[0, 0]))
    if length < max(_LEAST_UPRIGHTS, _LEAST_AGREEING * lengths.sum()) or error > _MAX_ERROR:
        return None
    return _Tilt(
        math.degrees(math.atan(fit[0])), math.hypot(error, math.degrees(_OFF_CENTER * fit[1])), length
    )


def _from_horizon(lightness: Array) -> _Tilt | None:
    """Find the longest straight edge that crosses the picture, such as the sea's horizon or a lake's far shore.

    A path or a table's edge is told from those by what is above it: slanting lines, or darkness.
    """
    (height, width), segments = lightness.shape, find_segments(lightness)
    found = []
    for parts, slope, intercept in _long_lines(segments):
        is_seen = (np.abs(np.arange(width)[:, None] - width / 2 - parts.x) < parts.length / 2).any(axis=1)
        if is_seen.mean() < _LEAST_SEEN or np.ptp(np.flatnonzero(is_seen)) < _LEAST_SPAN * width:
            continue
        is_above = segments.y < intercept + slope * segments.x - _CLEARANCE * width
        is_long = segments.length > _CLEARANCE * width
        slants = is_long & (np.abs(segments.slope - slope) > 3 * _tolerance(segments))
        is_lit = np.quantile(lightness[: max(int(height / 2 + intercept), 1)], 0.75) > _DARKEST_SKY
        is_open = is_lit and segments.length[is_above & slants].sum() < _MAX_SLANTING * width
        correction = -math.degrees(math.atan(slope))
        if is_open and abs(correction) < _MAX_TILT and abs(intercept) < _INSIDE * height:
            found.append(_Tilt(correction, 0, is_seen.mean()))
    return max(found, key=lambda tilt: tilt.length, default=None)


def _long_lines(segments: Segments) -> Iterator[tuple[Segments, float, float]]:
    """Extend each of the longest segments to those in line with it. Yields those, and their slope and intercept."""
    tolerance = 2 * _tolerance(segments)
    for start in np.argsort(-segments.length)[:_CANDIDATES]:
        parts = segments.where(np.array([start]))
        slope, intercept = parts.slope[0], parts.intercept[0]
        for radius in (4, 2, 1.5):  # in pixels
            is_near = np.abs(segments.y - intercept - slope * segments.x) < radius
            if (is_in_line := is_near & (np.abs(segments.slope - slope) < tolerance)).any():
                parts = segments.where(is_in_line)
            # Least squares over all their points, of which each segment's spread is length**3 / 12.
            x, y = (np.average(each, weights=parts.length) for each in (parts.x, parts.y))
            moment, spread = parts.length * (parts.x - x), parts.length**3 / 12
            slope = (moment @ (parts.y - y) + spread @ parts.slope) / (moment @ (parts.x - x) + spread.sum())
            intercept = y - slope * x
        yield parts, slope, intercept
