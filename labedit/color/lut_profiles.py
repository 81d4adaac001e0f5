"""ICC profiles built on look-up tables.

LittleCMS samples the way into Lab on a fine grid. The way back solves that same grid, rather than using
the profile's own tables back, which are coarse and which cameras' and scanners' profiles lack. So a colour
that no step changes comes back as it was.
"""

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from labedit.color import cie
from labedit.color.cie import Array, Planes
from labedit.color.gamut import Gamut, fit_linear
from labedit.color.icc_writer import write_icc
from labedit.color.profiles import LAB, Profile, to_levels
from labedit.color.tone import LINEAR, SRGB_CURVE, ToneCurve
from labedit.kernel.arrays import evaluate_into
from labedit.kernel.tracing import is_traced, multi_operation

# lut_profiles.c repeats the sizes.
_NODES = 52  # along each side, so that every fifth 8-bit level is one
_STRIDES = (_NODES**2, _NODES, 1)
_GUESSES = 33  # along each side of the Lab grid of starting points
_TOLERANCE = 2e-4  # in Lab
_TOLERANCE_8_BIT = 0.3  # one more step from here is within a level
_NEUTRAL_CHROMA = 2  # chroma: equal values that come this near grey were meant to be grey
_PERCEPTUAL, _RELATIVE = 0, 1


def _sample_lab(icc: bytes, device: Array) -> Array:
    """Return Lab for (n, channels) values from the darkest to white, with those two ends at L 0 and 100."""
    import imagecodecs

    intent = _PERCEPTUAL if icc[67] == _PERCEPTUAL else _RELATIVE  # the one that the profile asks for
    source, space = (device[None], "rgb") if device.shape[1] == 3 else (device.T, "gray")
    options = {"colorspace": space, "outcolorspace": "lab", "outdtype": np.float32, "intent": intent}
    try:
        lab = imagecodecs.cms_transform(source.astype(np.float32), icc, write_icc(LAB), **options)
    except imagecodecs.CmsError as error:
        raise ValueError(error) from None
    ratios = np.array(cie.ratios_from_lab(list(lab.reshape(-1, 3).T.astype(float))))
    black = ratios[1, 0]
    if not (np.isfinite(ratios).all() and black < 0.5 * ratios[1, -1]):
        raise ValueError("black is not dark")
    # Black point compensation. White is left alone unless it is only rounding away from 100.
    white = ratios[1, -1] if abs(ratios[1, -1] - 1) < 0.02 else 1
    return np.array(cie.lab_from_ratios(list((ratios - black) / (white - black))))


def grey_response(icc: bytes, levels: Array) -> Array:
    """Return the luminance of each level of a grey profile."""
    return cie.ratios_from_lab(list(_sample_lab(icc, levels[:, None])))[1]


def lut_profile(name: str, icc: bytes) -> "LutProfile":
    # A profile for linear values is sampled more closely in the shadows.
    spacing = SRGB_CURVE if _sample_lab(icc, np.outer([0, 0.5, 1], [1, 1, 1]))[0, 1] > 68 else LINEAR
    nodes = np.indices((_NODES,) * 3).reshape(3, -1) / (_NODES - 1)
    table = _sample_lab(icc, spacing.to_linear(nodes).T)
    cast = table[1:, :: sum(_STRIDES)].copy()
    neutral = bool(np.hypot(*cast).max() < _NEUTRAL_CHROMA)
    if neutral:
        fading = 1 - np.ptp(nodes, axis=0)
        for plane, along_greys in zip(table[1:], cast, strict=True):
            plane -= fading * np.interp(nodes.mean(axis=0), np.linspace(0, 1, _NODES), along_greys)
    return LutProfile(name=name, icc=icc, table=table.astype(np.float32), spacing=spacing, neutral=neutral)


@dataclass(frozen=True, eq=False, kw_only=True)
class LutProfile(Profile):
    table: Array = field(repr=False)  # L, a and b at every node
    spacing: ToneCurve = field(repr=False)  # from coordinates in the grid, 0 to 1, to device values
    neutral: bool = field(repr=False)  # whether equal device values are grey

    def to_lab(self, device: Planes) -> Planes:
        if is_traced(device[0]):
            spaced = map(self.spacing.from_linear, device)
            lightness, a, b = multi_operation(3, "lut_to_lab", *spaced, arrays=[self._kernel_table])
            colored = (device[0] != device[1]) | (device[1] != device[2]) if self.neutral else 1
            return [lightness, a * colored, b * colored]
        point = self.spacing.from_linear(np.array([plane.ravel() for plane in device]))
        inside = point.clip(0, 1)
        lab, slopes = self._interpolate(inside)
        lab = lab + _dot(slopes, point - inside)
        if self.neutral:
            lab[1:, (point[0] == point[1]) & (point[1] == point[2])] = 0
        return list(lab.reshape(3, *device[0].shape))

    def from_lab(self, lab: Planes) -> Planes:
        if is_traced(lab[0]):
            return self._traced_from_lab(lab, is_fitted=False)
        target = np.array([plane.ravel() for plane in lab], np.float32)
        low, span = np.array([[[0], [-128], [-128]], [[100], [256], [256]]], np.float32)
        nearest = (((target - low) / span).clip(0, 1) * (_GUESSES - 1) + 0.5).astype(np.intp)
        point = self._solve(target, self._guesses[:, *nearest], iterations=8)
        if self.neutral:
            grey = (target[1] == 0) & (target[2] == 0)
            lightness = np.maximum.accumulate(self.table[0, :: sum(_STRIDES)])
            point[:, grey] = np.interp(target[0, grey], lightness, np.linspace(0, 1, _NODES))
        return list(self.spacing.to_linear(point).astype(lab[0].dtype).reshape(3, *lab[0].shape))

    def levels_from_lab(self, lab: Planes, dtype: np.dtype, gamut: Gamut, ceiling: float = 1) -> Planes:
        if is_traced(lab[0]):
            tolerance = _TOLERANCE_8_BIT if dtype == np.uint8 else _TOLERANCE
            device = self._traced_from_lab(lab, gamut == "fit", tolerance)
        else:
            device = fit_linear(lab, self.from_lab)[:3] if gamut == "fit" else self.from_lab(lab)
        return to_levels([plane.clip(0, 1) for plane in device], dtype)

    def _traced_from_lab(self, lab: Planes, is_fitted: bool, tolerance: float = _TOLERANCE) -> Planes:
        arrays = self._kernel_table, self._kernel_guesses, np.array([tolerance], np.float32)
        points = multi_operation(3, "lut_from_lab", *lab, arrays=arrays, number=is_fitted)
        if self.neutral:
            is_grey = (lab[1] == 0) & (lab[2] == 0)
            points = [np.where(is_grey, points[1], each) for each in points]
        return [self.spacing.to_linear(each) for each in points]

    @cached_property
    def _kernel_table(self) -> Array:
        return np.pad(self.table.T, [(0, 0), (0, 1)]).astype(np.float32, "C")

    @cached_property
    def _kernel_guesses(self) -> Array:
        """The kernel's own `_guesses`. Each pass reaches further from grey, and starts from the last."""
        lightness, a, b = np.indices((_GUESSES,) * 3, np.float32).reshape(3, 1, -1) / (_GUESSES - 1)
        starts = lightness.T.repeat(4, axis=1)
        arrays = self._kernel_table, starts, np.array([_TOLERANCE_8_BIT], np.float32)

        def solve(lab: Planes) -> Planes:
            return multi_operation(3, "lut_from_lab", *lab, arrays=arrays)

        for span in (64, 128, 192, 256):
            found = np.zeros_like(starts)
            colors = [((each - 0.5) * 256).clip(-span / 2, span / 2) for each in (a, b)]
            evaluate_into(list(found.T[:3, None]), solve, [lightness * 100, *colors])
            starts[:] = found
        return starts

    def _interpolate(self, point: Array) -> tuple[Array, Array]:
        """Return Lab at (3, n) points, and its slope along each axis, in the tetrahedra round the grey diagonal."""
        scaled = point * (_NODES - 1)
        floor = np.minimum(np.floor(scaled), _NODES - 2)
        cell, fraction = np.nan_to_num(floor, copy=False).astype(np.int32), scaled - floor
        corner = cell[0] * _STRIDES[0] + cell[1] * _STRIDES[1] + cell[2]
        # The path across a cell takes the axes in order of their fractions, so each edge starts after those ahead.
        red_green, red_blue, green_blue = (fraction[i] >= fraction[j] for i, j in ((0, 1), (0, 2), (1, 2)))
        starts = (
            corner + ~red_green * _STRIDES[1] + ~red_blue,
            corner + red_green * _STRIDES[0] + ~green_blue,
            corner + red_blue * _STRIDES[0] + green_blue * _STRIDES[1],
        )
        edges = np.array([self._edges[axis].take(starts[axis], axis=1) for axis in range(3)])
        return self.table.take(corner, axis=1) + _dot(edges, fraction), edges * (_NODES - 1)

    def _solve(self, target: Array, point: Array, iterations: int) -> Array:
        """Solve by Newton's method. An out-of-gamut colour ends beyond the grid, along the slopes at its surface."""
        kept = point = np.array(point, np.float32, order="C")
        best: Array = np.full(target.shape[1], np.inf, np.float32)
        pending: Array = np.arange(target.shape[1])
        result = np.empty_like(point)
        for _ in range(iterations):
            inside = point.clip(0, 1)
            lab, slopes = self._interpolate(inside)
            residual = target - lab
            error = np.abs(residual - _dot(slopes, point - inside)).max(axis=0)
            better = error < best
            best = np.minimum(error, best)
            kept = np.where(better, point, kept)
            done = best <= _TOLERANCE
            if done.all():
                break
            # A step that made things worse is half taken back, which settles it between two cells.
            point = np.where(better, inside + _solve_linear(slopes, residual), (point + kept) / 2)
            if done.mean() > 0.25:
                result[:, pending] = kept
                active = np.flatnonzero(~done)
                state = point, kept, target, pending, best
                point, kept, target, pending, best = (each.take(active, -1) for each in state)
            else:
                point = np.where(done, kept, point)
        result[:, pending] = kept
        return result

    @cached_property
    def _edges(self) -> list[Array]:
        return [np.roll(self.table, -stride, axis=1) - self.table for stride in _STRIDES]

    @cached_property
    def _guesses(self) -> Array:
        """Starting points for a coarse grid of Lab, each reached from the grey of its lightness in small moves."""
        lightness, a, b = np.indices((_GUESSES,) * 3, np.float32).reshape(3, -1) / (_GUESSES - 1)
        point = np.array([lightness] * 3)
        for share in np.linspace(0, 256, 9, dtype=np.float32):
            target = np.array([lightness * 100, (a - 0.5) * share, (b - 0.5) * share])
            point = self._solve(target, point, iterations=4)
        return point.reshape(3, _GUESSES, _GUESSES, _GUESSES)


def _dot(slopes: Array | Planes, distances: Array) -> Array:
    return slopes[0] * distances[0] + slopes[1] * distances[1] + slopes[2] * distances[2]


def _solve_linear(columns: Array, values: Array) -> Array:
    """Solve many 3 x 3 systems by Cramer's rule, giving a short step where a table is flat."""
    pairs = ((1, 2), (2, 0), (0, 1))
    normals = [
        [columns[i, m] * columns[j, n] - columns[i, n] * columns[j, m] for m, n in pairs] for i, j in pairs
    ]
    determinant = _dot(normals[0], columns[0])
    scale = determinant / (determinant**2 + 1)
    return (np.array([_dot(normal, values) for normal in normals]) * scale).clip(-2, 2)
