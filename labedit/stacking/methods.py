"""The methods that work pixel by pixel. Each turns the frames' pieces of one window into its pixels.

Results keep the frames' scale, as their own type where that is exact and as float32 otherwise.
"""

from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import cache, partial

import numpy as np

from labedit.color.cie import Array
from labedit.color.profiles import max_value_of
from labedit.stacking.layers import Piece

_CLIP = 3  # standard deviations
_MAD_TO_SIGMA = 1.4826


def median(pieces: Iterable[Piece]) -> Array:
    pieces = list(pieces)
    result = _network_median([piece.pixels for piece in pieces])
    covers = [piece.cover for piece in pieces if piece.cover is not None]
    if not all(cover.all() for cover in covers):
        gaps = np.nonzero(~np.logical_and.reduce(covers))
        values = np.array([pixels[gaps] for pixels, _ in pieces], np.float32)
        everywhere = np.ones(len(gaps[0]), bool)
        shown = np.array([everywhere if cover is None else cover[gaps] for _, cover in pieces])
        values[~shown] = np.inf
        values.sort(axis=0)
        count, each = shown.sum(axis=0), np.arange(len(gaps[0]))
        middle = (values[(count - 1) // 2, each] + values[count // 2, each]) / 2
        result = result.astype(np.float32)
        result[gaps] = np.where(count[:, None] > 0, middle, 0)
    return result


def _network_median(values: Sequence[Array]) -> Array:
    """Return the median by a sorting network of whole arrays, which is many times quicker than sorting each pixel."""
    values, count = list(values), len(values)
    for low, high, low_matters, high_matters in _median_network(count):
        one, other = values[low], values[high]
        if low_matters:
            values[low] = np.minimum(one, other)
        if high_matters:
            values[high] = np.maximum(one, other)
    if count % 2:
        return values[count // 2]
    return np.add(values[count // 2 - 1], values[count // 2], dtype=np.float32) / 2


@cache
def _median_network(count: int) -> list[tuple[int, int, bool, bool]]:
    """Return the comparisons of a full sort that the median depends on, and which of their two results it needs."""
    needed, kept = {(count - 1) // 2, count // 2}, []
    for low, high in reversed(list(_merge_exchange(count))):
        if low in needed or high in needed:
            kept.append((low, high, low in needed, high in needed))
            needed |= {low, high}
    return kept[::-1]


def _merge_exchange(count: int) -> Iterator[tuple[int, int]]:
    """Yield Batcher's sorting network for any count (Knuth's algorithm 5.2.2 M)."""
    powers = [1 << n for n in reversed(range((count - 1).bit_length()))]
    for p in powers:
        for distance, remainder in [(p, 0), *((q - p, p) for q in powers if q > p)]:
            yield from ((i, i + distance) for i in range(count - distance) if i & p == remainder)


def _weighted_mean(weighted: Iterable[tuple[Array, Array | None]]) -> Array:
    total = count = np.zeros((), np.float64)
    for values, weights in weighted:
        total = total + (values if weights is None else values * weights)
        count = count + (1 if weights is None else weights)
    return (total / np.maximum(count, 1)).astype(np.float32)


def _cover_weights(piece: Piece) -> Array | None:
    return None if piece.cover is None else piece.cover[..., None]


def mean(pieces: Iterable[Piece]) -> Array:
    return _weighted_mean((piece.pixels, _cover_weights(piece)) for piece in pieces)


def clipped_mean(pieces: Iterable[Piece]) -> Array:
    """Average the values near the median. Their deviation is a median too, so outliers cannot widen it."""
    pieces = list(pieces)
    centre = median(pieces).astype(np.float32)
    deviations = [Piece(np.abs(pixels - centre), cover) for pixels, cover in pieces]
    step = 0 if pieces[0].pixels.dtype.kind == "f" else 1  # whole levels can make the spread seem nil
    limit = np.maximum(_CLIP * _MAD_TO_SIGMA * median(deviations), step)
    near = ((each <= limit) & (True if cover is None else cover[..., None]) for each, cover in deviations)
    return _weighted_mean(zip((piece.pixels for piece in pieces), near, strict=True))


def _extreme(pick: np.ufunc, worst: float, pieces: Iterable[Piece]) -> Array:
    result = None
    for pixels, cover in pieces:
        if cover is not None:
            blank = worst if pixels.dtype.kind == "f" else int(np.clip(worst, 0, max_value_of(pixels.dtype)))
            pixels = np.where(cover[..., None], pixels, blank)
        result = pixels if result is None else pick(result, pixels)
    assert result is not None
    return result


lighten = partial(_extreme, np.maximum, -np.inf)
darken = partial(_extreme, np.minimum, np.inf)


def variance(pieces: Iterable[Piece]) -> Array:
    """Return twice the standard deviation as grey, so that flicking between black and white comes out white."""
    pieces = list(pieces)
    centre = mean(pieces)
    squares = _weighted_mean(((piece.pixels - centre) ** 2, _cover_weights(piece)) for piece in pieces)
    return 2 * np.sqrt(squares.mean(axis=2, keepdims=True))


BY_PIXEL: dict[str, Callable[[Iterable[Piece]], Array]] = {
    "median": median,
    "mean": mean,
    "clipped-mean": clipped_mean,
    "lighten": lighten,
    "darken": darken,
    "variance": variance,
}
