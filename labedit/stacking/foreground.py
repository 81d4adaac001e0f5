"""Scoring each cell of each frame for foreground, with a small network that reads the frames' comparisons.

The network is a U-Net over the grid of cells, run on every frame. Between its convolutions each frame receives the mean
activations of the frames like it and unlike it. `python -m fitting.foreground` fits it to synthetic bursts.
"""

from functools import cache, partial
from pathlib import Path
from typing import NamedTuple

import cv2
import numpy as np

from labedit.color.cie import Array
from labedit.stacking.evidence import INT8_SCALE, Evidence
from labedit.threads import parallel_map

MODEL = Path(__file__).with_name("foreground.npz")
CHANNELS = (24, 32, 48, 64)  # at each level; a level has half the rows and columns of the one before
_BAND = 4  # rows of cells handled at once, to stay in the processor's cache


class Foreground(NamedTuple):
    """Probabilities, each shaped (frames, rows, columns)."""

    occluder: Array  # something hides the scene
    stationary: Array  # that object, or what casts this shadow, hides much of one spot in every frame
    changed: Array  # the scene looks different, for any reason: an object, a shadow or a passing light

    @property
    def presence(self) -> Array:
        """The probability of an occluder, counting the parts of someone that never move."""
        return np.maximum(self.occluder, self.stationary)


@cache
def _weights() -> dict[str, Array]:
    with np.load(MODEL) as stored:
        return {name: np.ascontiguousarray(stored[name].T, np.float32) for name in stored}


def find_foreground(evidence: Evidence) -> Foreground:
    """Run the network. Its values are an array of (rows, columns, channels) for each frame, changed in place."""
    levels = [_Level(evidence.similarities, evidence.covers[..., None].astype(np.float32))]
    values = parallel_map(
        lambda each: _relu(_linear("enter", each / np.float32(INT8_SCALE))), evidence.features
    )
    skipped = []
    for depth in range(len(CHANNELS)):
        if depth:
            skipped.append(values)
            levels.append(levels[-1].pool())
            values = parallel_map(partial(_down_block, f"down{depth}"), values)
        levels[depth].refine(f"encode{depth}", values)
    levels[-1].refine("middle", values)
    for depth in reversed(range(len(CHANNELS) - 1)):
        values = parallel_map(partial(_up_block, f"up{depth}"), zip(values, skipped.pop(), strict=True))
        levels[depth].refine(f"decode{depth}", values)
    levels[0].refine("last", values)
    scores = np.array([_linear("score", each) for each in values]).clip(-20, 20)
    return Foreground(*np.moveaxis(1 / (1 + np.exp(-scores)), -1, 0))


class _Level(NamedTuple):
    similarities: Array  # (rows, columns, frames, frames), from 0 to ONE
    covers: Array  # (frames, rows, columns, 1)

    def pool(self) -> "_Level":
        tops = range(0, len(self.similarities), 2)
        rows = [_average_pool(self.similarities[top : top + 2].astype(np.float32)) for top in tops]
        return _Level(np.concatenate(rows), np.array([_average_pool(each) for each in self.covers]))

    def refine(self, name: str, values: list[Array]) -> None:
        """Add what neighbouring cells show, then what other frames show."""

        def convolve(own: Array) -> None:
            own += _relu(_convolve(f"{name}_near", own))
            if f"{name}_far.weight" in _weights():  # the coarser levels can afford a second
                own += _relu(_convolve(f"{name}_far", own))

        def exchange(top: int) -> None:
            rows = slice(top, top + _BAND)
            band, covers = np.array([each[rows] for each in values]), self.covers[:, rows]
            means = _averaging_weights(self.similarities[rows], covers) @ np.moveaxis(band, 0, 2)
            means = np.moveaxis(means.reshape(*means.shape[:2], len(band), -1), 2, 0)
            changes = _linear(f"{name}_others", np.concatenate([band, means], axis=-1))
            changes += _linear(f"{name}_most", (band * covers).max(axis=0))
            for own, change in zip(values, _relu(changes), strict=True):
                own[rows] += change

        parallel_map(convolve, values)
        parallel_map(exchange, range(0, len(self.similarities), _BAND))


def _averaging_weights(similarities: Array, covers: Array) -> Array:
    """Return two rows of weights for each frame, which average the frames like it and those unlike it."""
    alike, others = similarities / np.float32(INT8_SCALE), 1 - np.eye(len(covers), dtype=np.float32)
    weights = np.stack([alike, _relu(covers.transpose(1, 2, 3, 0) * others - alike)], axis=3)
    weights = weights.reshape(*alike.shape[:2], -1, len(covers))
    return weights / (weights @ np.ones((len(covers), 1), np.float32) + 0.5)


def _down_block(name: str, values: Array) -> Array:
    return _relu(_convolve(name, _average_pool(values)))


def _up_block(name: str, both: tuple[Array, Array]) -> Array:
    """Add a coarser level's values to those that were kept from the way down."""
    coarse, fine = both
    fine += _linear(name, coarse).repeat(2, axis=0).repeat(2, axis=1)[: fine.shape[0], : fine.shape[1]]
    return fine


def _average_pool(values: Array) -> Array:
    """Average squares of four along the first two axes, repeating an odd last row or column."""
    if values.shape[0] % 2 or values.shape[1] % 2:
        margins = [(0, side % 2 if axis < 2 else 0) for axis, side in enumerate(values.shape)]
        values = np.pad(values, margins, "edge")
    pairs = values[::2] + values[1::2]
    return (pairs[:, ::2] + pairs[:, 1::2]) / 4


def _relu(values: Array) -> Array:
    return np.maximum(values, 0, out=values)


def _linear(name: str, values: Array) -> Array:
    weights = _weights()
    result = values.reshape(-1, values.shape[-1]) @ weights[f"{name}.weight"]
    result += weights[f"{name}.bias"]
    return result.reshape(*values.shape[:-1], -1)


def _convolve(name: str, values: Array) -> Array:
    """Apply a 3 x 3 convolution to (rows, columns, channels)."""
    padded = cv2.copyMakeBorder(values, 1, 1, 1, 1, cv2.BORDER_REPLICATE)
    windows = np.lib.stride_tricks.sliding_window_view(padded, (3, 3, values.shape[2]))[:, :, 0]
    bands = np.split(windows, range(_BAND, len(windows), _BAND))
    return np.concatenate([_linear(name, band.reshape(*band.shape[:2], -1)) for band in bands])
