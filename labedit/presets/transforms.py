"""What every kind of preset is read into: a chain of functions on three planes that run from 0 to 1."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property, reduce

import numpy as np

from labedit.color.cie import Array, Planes
from labedit.color.profiles import MatrixProfile, Profile, max_value_of
from labedit.color.tone import LINEAR, SRGB_CURVE, ToneCurve
from labedit.kernel.arrays import look_up
from labedit.kernel.tracing import Untraceable, is_traced

Transfer = Callable[[Array], Array]

_CHUNK_PIXELS = 65536  # few enough that a lookup's temporaries stay in the processor's cache
_MAX_TRACED_SIZE = 65  # the kernel needs a float copy of the table


@dataclass(frozen=True, eq=False)
class PresetTransform:
    maps: Sequence[Callable[[Planes], Planes]]
    name: str = ""
    time: float = 0  # when it was last used, in seconds since 1970; 0 if unknown
    tone: ToneCurve | None = None  # how the values it takes are encoded, if not as the profile has them
    opacity: float = 1  # GIMP's own, which blends in linear light
    has_composite: bool = False  # whether one curve acts on all three channels, which makes no sense in Lab
    is_grey: bool = False  # whether it was made for one channel, which in Lab is L

    def apply(self, planes: Planes, profile: Profile) -> Planes:
        own = profile.curves if isinstance(profile, MatrixProfile) else (SRGB_CURVE,) * 3
        wanted = (self.tone,) * 3 if self.tone else own
        result = _reencode(planes, own, wanted)
        for each in self.maps:
            result = each(result)
        if self.is_grey and profile.model == "lab":
            result = [result[0], *planes[1:]]
        if self.opacity == 1:
            return _reencode(result, wanted, own)
        linear = (LINEAR,) * 3
        pairs = zip(_reencode(planes, own, linear), _reencode(result, wanted, linear), strict=True)
        return _reencode([before + self.opacity * (after - before) for before, after in pairs], linear, own)


def _reencode(planes: Planes, sources: Sequence[ToneCurve], targets: Sequence[ToneCurve]) -> Planes:
    channels = zip(planes, sources, targets, strict=True)
    return [each if old == new else new.from_linear(old.to_linear(each)) for each, old, new in channels]


@dataclass(frozen=True, eq=False)
class PerChannel:
    """A function for each channel; None leaves that channel alone."""

    transfers: Sequence[Transfer | None]

    def __call__(self, planes: Planes) -> Planes:
        return [each(plane) if each else plane for each, plane in zip(self.transfers, planes, strict=True)]


def channels_then_composite(transfers: Sequence[Transfer | None]) -> list[PerChannel]:
    """Order curves for applying: GIMP and Photoshop list the composite before R, G and B, but apply it after."""
    return [PerChannel(transfers[1:4]), PerChannel([transfers[0]] * 3)]


@dataclass(frozen=True, eq=False)
class Lut3D:
    """A 3D look-up table. It is interpolated tetrahedrally, so greys depend on the table's greys alone."""

    table: Array  # (blue, green, red, 3); integers stay so, since a Hald CLUT can have 16 million entries
    low: Sequence[float] = (0, 0, 0)
    high: Sequence[float] = (1, 1, 1)

    def __call__(self, planes: Planes) -> Planes:
        if is_traced(planes[0]):
            return self._trace(planes)
        flat = [plane.ravel() for plane in planes]
        result = np.empty((3, flat[0].size), np.float32)
        for start in range(0, flat[0].size, _CHUNK_PIXELS):
            part = slice(start, start + _CHUNK_PIXELS)
            self._look_up([plane[part] for plane in flat], result[:, part])
        if self.table.dtype.kind == "u":
            result /= np.iinfo(self.table.dtype).max
        return list(result.reshape(3, *planes[0].shape))

    @cached_property
    def _float_channels(self) -> Planes:
        return [*self.table.reshape(-1, 3).T.astype(np.float32, "C") / max_value_of(self.table.dtype)]

    def _trace(self, planes: Planes) -> Planes:
        size = len(self.table)
        if size > _MAX_TRACED_SIZE:
            raise Untraceable(f"a 3D LUT of over {_MAX_TRACED_SIZE} points a side")
        corners = [*zip(*self._corners(planes, np.array([1, size, size * size], np.float32)), strict=True)]
        terms = (
            [look_up(each, index) * weight for index, weight in corners] for each in self._float_channels
        )
        return [reduce(np.add, each) for each in terms]

    def _look_up(self, planes: Planes, out: Array) -> None:
        size = len(self.table)
        path, weights = self._corners(planes, np.array([3, 3 * size, 3 * size * size], np.int32))
        corners = [index.astype(np.intp) for index in path]
        for channel, total in enumerate(out):
            entries = self.table.reshape(-1)[channel:]
            total[:] = 0
            for corner, weight in zip(corners, weights, strict=True):
                total += entries.take(corner, mode="clip") * weight

    def _corners(self, planes: Planes, strides: Array) -> tuple[Planes, Planes]:
        """Return the indexes of the four entries round each colour, and their weights."""
        size, first, fractions = len(self.table), strides[0] * 0, []
        for plane, low, high, stride in zip(planes, self.low, self.high, strides, strict=True):
            position = ((plane - low) * ((size - 1) / (high - low))).clip(0, size - 1)
            cell = np.floor(position).clip(0, size - 2)
            fractions.append(position - cell)
            first = cell.astype(strides.dtype) * stride + first
        red, green, blue = fractions
        lesser, greater = np.minimum(red, green), np.maximum(red, green)
        least, greatest = np.minimum(lesser, blue), np.maximum(greater, blue)
        middle = np.maximum(lesser, np.minimum(greater, blue))

        def stride_of(fraction: Array) -> Array:  # a tie gives the corner no weight, so either axis will do
            steps = (red == fraction) * strides[0], (green == fraction) * strides[1]
            return np.maximum(np.maximum(*steps), (blue == fraction) * strides[2])

        # The path across a cell takes the axes in the order of their fractions.
        last = first + strides.sum(dtype=strides.dtype)
        path = [first, first + stride_of(greatest), last - stride_of(least), last]
        return path, [1 - greatest, greatest - middle, middle - least, least]
