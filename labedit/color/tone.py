"""Tone curves between a file's values and linear light. Both directions continue beyond 0 and 1."""

from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np

from labedit.color.cie import Array
from labedit.color.curves import Lookup
from labedit.kernel.fast_math import power
from labedit.kernel.tracing import is_traced

ENCODING_STEPS = 8192


@dataclass(frozen=True)
class PowerCurve:
    """ICC's parametric curve: (scale * v + offset) ** gamma from `knee` up, `toe_slope * v` below it."""

    gamma: float
    scale: float = 1
    offset: float = 0
    toe_slope: float = 0
    knee: float = 0

    def to_linear(self, values: Array) -> Array:
        if not is_traced(values) and np.min(values, initial=0) == 0:
            return self._positive_to_linear(values)  # the usual case, spared two slow passes
        return np.copysign(self._positive_to_linear(np.abs(values)), values)

    def _positive_to_linear(self, values: Array) -> Array:
        linear = power(values * self.scale + self.offset, self.gamma)
        return np.where(values < self.knee, values * self.toe_slope, linear) if self.knee else linear

    def from_linear(self, linear: Array) -> Array:
        size = np.abs(linear)
        values = (power(size, 1 / self.gamma) - self.offset) * (1 / self.scale)
        if self.knee:
            values = np.where(size < self.knee * self.toe_slope, size * (1 / self.toe_slope), values)
        return np.copysign(values, linear)


@dataclass(frozen=True, eq=False)
class TableCurve:
    """Rising linear values at evenly spaced file values from 0 to 1."""

    table: Array

    def to_linear(self, values: Array) -> Array:
        if is_traced(values):
            return self._lookup(values) + (values - values.clip(0, 1))
        return _interpolate(values, np.linspace(0, 1, len(self.table)), self.table)

    def from_linear(self, linear: Array) -> Array:
        if is_traced(linear):
            inside = linear.clip(self.table[0], self.table[-1])
            return self._inverse(np.sqrt(inside - self.table[0])) + (linear - inside)
        return _interpolate(linear, self.table, np.linspace(0, 1, len(self.table)))

    @cached_property
    def _lookup(self) -> Lookup:
        return Lookup(0, 1, self.table)

    @cached_property
    def _inverse(self) -> Lookup:
        roots = np.linspace(0, np.sqrt(np.ptp(self.table)), 8 * ENCODING_STEPS + 1)
        return Lookup(0, roots[-1], self.from_linear(roots**2 + self.table[0]))


def _interpolate(values: Array, inputs: Array, outputs: Array) -> Array:
    beyond = values - np.clip(values, inputs[0], inputs[-1])
    return (np.interp(values, inputs, outputs) + beyond).astype(values.dtype)


ToneCurve = PowerCurve | TableCurve

LINEAR = PowerCurve(1)
SRGB_CURVE = PowerCurve(2.4, 1 / 1.055, 0.055 / 1.055, 1 / 12.92, 0.04045)
REC_709_CURVE = PowerCurve(1 / 0.45, 1 / 1.099, 0.099 / 1.099, 1 / 4.5, 0.081)


@lru_cache(maxsize=24)
def decoding_table(curve: ToneCurve, max_value: int) -> Array:
    """Return linear light for each level."""
    return curve.to_linear(np.linspace(0, 1, max_value + 1)).astype(np.float32)


@lru_cache(maxsize=24)
def encoding_table(curve: ToneCurve, max_value: int) -> Lookup:
    """Return levels, to be rounded down, by the square root of linear light, in which any curve is nearly straight."""
    roots = np.linspace(0, 1, ENCODING_STEPS + 1)
    return Lookup(0, 1, (curve.from_linear(roots**2).clip(0, 1) * max_value + 0.5).astype(np.float32))
