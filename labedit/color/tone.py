"""Tone curves between a file's values and linear light. Both directions continue beyond 0 and 1."""

from dataclasses import dataclass

import numpy as np

from labedit.color.cie import Array


@dataclass(frozen=True)
class PowerCurve:
    """ICC's parametric curve: (scale * v + offset) ** gamma from `knee` up, `toe_slope * v` below it."""

    gamma: float
    scale: float = 1
    offset: float = 0
    toe_slope: float = 0
    knee: float = 0

    def to_linear(self, values: Array) -> Array:
        size = np.abs(values)
        linear = (size * self.scale + self.offset) ** self.gamma
        if self.knee:
            linear = np.where(size < self.knee, size * self.toe_slope, linear)
        return np.copysign(linear, values)

    def from_linear(self, linear: Array) -> Array:
        size = np.abs(linear)
        values = (size ** (1 / self.gamma) - self.offset) / self.scale
        if self.knee:
            values = np.where(size < self.knee * self.toe_slope, size / self.toe_slope, values)
        return np.copysign(values, linear)


@dataclass(frozen=True, eq=False)
class TableCurve:
    """Rising linear values at evenly spaced file values from 0 to 1."""

    table: Array

    def to_linear(self, values: Array) -> Array:
        return _through(values, np.linspace(0, 1, len(self.table)), self.table)

    def from_linear(self, linear: Array) -> Array:
        return _through(linear, self.table, np.linspace(0, 1, len(self.table)))


def _through(values: Array, inputs: Array, outputs: Array) -> Array:
    beyond = values - np.clip(values, inputs[0], inputs[-1])
    return (np.interp(values, inputs, outputs) + beyond).astype(values.dtype)


ToneCurve = PowerCurve | TableCurve

LINEAR = PowerCurve(1)
SRGB_CURVE = PowerCurve(2.4, 1 / 1.055, 0.055 / 1.055, 1 / 12.92, 0.04045)
