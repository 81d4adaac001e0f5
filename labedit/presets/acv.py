"""Photoshop's curves files: big-endian 16-bit numbers, with each curve a count and (output, input) pairs."""

import re

import numpy as np

from labedit.color.cie import Array
from labedit.color.curves import Lookup
from labedit.errors import RecipeError, error_context
from labedit.presets.transforms import PresetTransform, channels_then_composite

_SAMPLES = 255 * 16 + 1  # every 8-bit level, and so every point, is one of them


def recognizes(head: bytes) -> bool:
    return bool(re.match(rb"\0[\1\4]\0[^\0]", head))


def read(data: bytes) -> PresetTransform:
    if not recognizes(data):
        raise RecipeError("does not start as Photoshop's curves do; save it again from the Curves dialog")
    # What follows this signature repeats the curves for newer versions of Photoshop.
    data = data.partition(b"Crv ")[0]
    version, count, *numbers = np.frombuffer(data, ">u2", len(data) // 2).tolist()
    curves = list[Lookup | None]()
    # Version 1 has a bit for each channel that is present, though some programs write a count there too.
    while len(curves) < count and (version == 4 or any(numbers) or len(curves) < count.bit_count()):
        with error_context(f"curve {len(curves) + 1}"):
            if not numbers or len(numbers) <= 2 * numbers[0]:
                raise RecipeError("the file ends early; copy it again")
            end = 1 + 2 * numbers[0]
            curves.append(_make_curve(np.array(numbers[2:end:2]), np.array(numbers[1:end:2])))
            numbers = numbers[end:]
    if len(curves) not in (count, count.bit_count()):
        raise RecipeError(f"holds {len(curves)} curves, which is not what it declares; copy it again")
    channels = range(count) if len(curves) == count else [bit for bit in range(8) if count >> bit & 1]
    by_channel = dict(zip(channels, curves, strict=True))
    if channels == range(2):  # saved in Grayscale mode; a grey that repeats the composite counts once
        composite, grey = curves
        repeats = composite and grey and np.array_equal(composite.table, grey.table)
        maps = channels_then_composite([None if repeats else composite, grey, grey, grey])
        return PresetTransform(maps, has_composite=composite is not None, is_grey=True)
    transfers = [by_channel.get(channel) for channel in range(4)]
    return PresetTransform(channels_then_composite(transfers), has_composite=transfers[0] is not None)


def _make_curve(inputs: Array, outputs: Array) -> Lookup | None:
    if len(inputs) < 2 or max(inputs.max(), outputs.max()) > 255 or np.diff(inputs).min() <= 0:
        raise RecipeError("needs two or more points from 0 to 255, with rising inputs; save it again")
    if inputs[0] == 0 and inputs[-1] == 255 and (inputs == outputs).all():
        return None
    return Lookup(0, 1, _natural_spline(inputs / 255, outputs / 255).clip(0, 1))


def _natural_spline(x: Array, y: Array) -> Array:
    """Sample from 0 to 1 the natural cubic spline through the points, which is flat beyond its ends."""
    widths = np.diff(x)
    system = np.diag(2 * (widths[:-1] + widths[1:]))
    inner = np.arange(len(system) - 1)
    system[inner, inner + 1] = system[inner + 1, inner] = widths[1:-1]
    moments = np.pad(np.linalg.solve(system, 6 * np.diff(np.diff(y) / widths)), 1)  # second derivatives
    at = np.linspace(0, 1, _SAMPLES).clip(x[0], x[-1])
    n = (np.searchsorted(x, at) - 1).clip(0)
    t = (at - x[n]) / widths[n]
    correction = t * (1 - t) * ((2 - t) * moments[n] + (1 + t) * moments[n + 1]) * widths[n] ** 2 / 6
    return y[n] + t * (y[n + 1] - y[n]) - correction
