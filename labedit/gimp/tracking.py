"""Finding where an edit's pixels lie in a layer that has been cropped, scaled, flipped or turned since.

GIMP tells a plug-in nothing of such changes, so an edit stores a signature: the mean of each cell of a coarse grid.
The `frame` is the rectangle of pixels that the edit was made on.
"""

import base64
from collections.abc import Iterator, Sequence
from itertools import product
from typing import NamedTuple

import cv2
import numpy as np

from labedit.color.cie import Array
from labedit.color.tone import SRGB_CURVE

_MAX_CELLS, _MIN_CELL_SIDE = 256, 4
_MIN_CELLS_COMPARED = 12
_ERROR_CAP = 12  # levels, so that some painting does not spoil a match
_EXACT, _CLOSE = 0.05, 1.5  # mean errors, in levels
_ZOOMS = np.geomspace(1, 4, 70)  # how much of the frame a crop that was then scaled may have cut away
_LINEAR = (SRGB_CURVE.to_linear(np.linspace(0, 1, 256, dtype=np.float32)) * 65535).round().astype(np.uint16)
_GREEN = 1


class Placement(NamedTuple):
    """Where the whole frame lies, in a layer's pixels. It may reach beyond the layer."""

    left: float
    top: float
    width: float
    height: float
    orientation: int = 0  # the sum of 4 if transposed, then 1 if mirrored across, and 2 if mirrored down

    def moved(self, across: float, down: float) -> "Placement":
        return self._replace(left=self.left + across, top=self.top + down)

    def to_layer(self, place: Sequence[float]) -> tuple[float, float]:
        x, y = place[::-1] if self.orientation & 4 else place
        x, y = 1 - x if self.orientation & 1 else x, 1 - y if self.orientation & 2 else y
        return self.left + x * self.width, self.top + y * self.height

    def is_resampled(self, frame: Sequence[int]) -> bool:
        return [self.width, self.height] != list(frame[::-1] if self.orientation & 4 else frame)

    def clipped(self, width: int, height: int) -> tuple[int, int, int, int]:
        """Return the x, y, width and height of the part that lies within a layer."""
        left, top = max(round(self.left), 0), max(round(self.top), 0)
        right, bottom = min(round(self.left + self.width), width), min(round(self.top + self.height), height)
        return left, top, right - left, bottom - top

    def draw(self, weights: Array, area: Sequence[int]) -> Array:
        """Return what lies in an area of the layer, of a picture as large as the frame."""
        weights = np.ascontiguousarray(_orient(weights, self.orientation))
        if self.width < weights.shape[1]:
            size = max(round(self.width), 1), max(round(self.height), 1)
            weights = cv2.resize(weights, size, interpolation=cv2.INTER_AREA)
        across, down = self.width / weights.shape[1], self.height / weights.shape[0]
        x, y = self.left - area[0] + (across - 1) / 2, self.top - area[1] + (down - 1) / 2
        matrix = np.array([[across, 0, x], [0, down, y]])
        return cv2.warpAffine(weights, matrix, (area[2], area[3]), borderMode=cv2.BORDER_REPLICATE)


def signature_of(rgba: Array, channels: Sequence[int] = (0, 1, 2)) -> Array:
    """Return the cells' means for 8-bit sRGB with alpha. They are taken in linear light, in which GIMP scales."""
    height, width, _ = rgba.shape
    side = max(max(width, height) / _MAX_CELLS, _MIN_CELL_SIDE)
    grid = max(round(width / side), 1), max(round(height / side), 1)
    means = [cv2.resize(_light(rgba, each), grid, interpolation=cv2.INTER_AREA) for each in channels]
    return _to_levels(np.dstack(means)).astype(np.uint8)


def source_signature(rgba: Array) -> Array:
    return signature_of(rgba, [_GREEN])


def encode(signature: Array) -> str:
    return base64.b64encode(cv2.imencode(".png", signature)[1].tobytes()).decode()


def decode(text: str, channels: int) -> Array:
    """Read a stored signature, or raise a ValueError."""
    data = base64.b64decode(text)
    if not 0 < max(int.from_bytes(data[16:20]), int.from_bytes(data[20:24])) <= _MAX_CELLS:  # the PNG's size
        raise ValueError("not a signature")
    cells = cv2.imdecode(np.frombuffer(data, np.uint8), cv2.IMREAD_UNCHANGED)
    if cells is None:
        raise ValueError("not a signature")
    return cells.reshape(*cells.shape[:2], channels)


def locate(
    signature: Array, frame: Sequence[int], rgba: Array, expected: Placement | None
) -> Placement | None:
    """Find the frame in its source layer, or return None. `expected` is tried first."""
    plane, cells = _Plane(rgba, _GREEN), signature[..., 0]
    if expected and plane.error(cells, expected) < _CLOSE:
        return expected
    best, lowest = None, _CLOSE
    for placement in _candidates(plane, cells, frame):
        if (error := plane.error(cells, placement)) < 0.8 * lowest:  # the simpler ones come first
            best, lowest = placement, error
        if lowest < _EXACT:
            break
    return best


def changed_share(signature: Array, frame: Sequence[int], rgba: Array, placement: Placement) -> float:
    """Return the share of the cells that differ by more than cropping and scaling explain."""
    signature = np.ascontiguousarray(_orient(signature, placement.orientation))
    tolerance: Array = np.full(signature.shape, 2.0)
    if placement.is_resampled(frame):  # which moves some light across the cells' borders
        contrast = cv2.morphologyEx(signature, cv2.MORPH_GRADIENT, np.ones((3, 3), np.uint8))
        cell_side = min(placement.width / signature.shape[1], max(frame) / max(signature.shape[:2]))
        tolerance += 2 + contrast * min(0.1 + 1 / cell_side, 1)
    means = np.dstack([_Plane(rgba, each).means(placement, signature.shape) for each in range(3)])
    compared = np.isfinite(means[..., 0])
    if not compared.any():
        return 1
    return float((np.abs(means - signature) > tolerance).any(axis=2)[compared].mean())


def shows_same_scene(first: Array, second: Array) -> bool:
    """Return whether two layers of one size may be one picture, in other tones and colours."""

    def correlation(one: Array, other: Array) -> float:
        one, other = one - one.mean(), other - other.mean()
        return float((abs((one * other).sum()) + 1e-3) / (np.sqrt((one**2).sum() * (other**2).sum()) + 1e-3))

    greys = [signature_of(each).mean(axis=2) for each in (first, second)]
    details = [each - cv2.GaussianBlur(each, (0, 0), 2) for each in greys]
    return correlation(*greys) > 0.95 or correlation(*details) > 0.6


class _Plane:
    """One channel of a layer, as a summed-area table, which gives the means of any grid quickly."""

    def __init__(self, rgba: Array, channel: int) -> None:
        self.height, self.width, _ = rgba.shape
        self._sums = cv2.integral(_light(rgba, channel), sdepth=cv2.CV_64F)

    def means(self, placement: Placement, shape: Sequence[int]) -> Array:
        """Return the level of each cell of a grid; NaN where it reaches beyond the layer."""
        rows, down = _edges(placement.top, placement.height, shape[0], self.height)
        columns, across = _edges(placement.left, placement.width, shape[1], self.width)
        sums = sum(
            self._sums[np.ix_(rows + dy, columns + dx)]
            * np.outer(down if dy else 1 - down, across if dx else 1 - across)
            for dy, dx in product((0, 1), repeat=2)
        )
        area = placement.width * placement.height / (shape[0] * shape[1])
        means = np.diff(np.diff(sums, axis=0), axis=1) / area
        return np.where(np.isnan(means), np.nan, _to_levels(np.nan_to_num(means)))

    def error(self, cells: Array, placement: Placement) -> float:
        cells = _orient(cells, placement.orientation)
        errors = np.abs(self.means(placement, cells.shape) - cells)
        errors = errors[np.isfinite(errors)]
        if errors.size < min(_MIN_CELLS_COMPARED, cells.size):
            return _ERROR_CAP
        return float(errors.clip(0, _ERROR_CAP).mean())


def _candidates(plane: _Plane, cells: Array, frame: Sequence[int]) -> Iterator[Placement]:
    """Yield placements for a layer that was scaled, cropped or padded; and then for one that was both."""
    for orientation in range(8):
        yield Placement(0, 0, plane.width, plane.height, orientation)
        width, height = frame[::-1] if orientation & 4 else frame
        _, rough = _match(plane, cells, Placement(0, 0, width, height, orientation))
        yield _refine(plane, cells, rough, may_zoom=False)
    scale = max(plane.width / frame[0], plane.height / frame[1])
    sizes = (Placement(0, 0, frame[0] * scale * zoom, frame[1] * scale * zoom) for zoom in _ZOOMS)
    yield _refine(plane, cells, max(_match(plane, cells, each) for each in sizes)[1], may_zoom=True)


def _match(plane: _Plane, cells: Array, sized: Placement) -> tuple[float, Placement]:
    """Return the correlation, and the placement to the nearest cell, at which a frame of some size fits best."""
    cells = _orient(cells, sized.orientation).astype(np.float32)
    across, down = sized.width / cells.shape[1], sized.height / cells.shape[0]
    columns, rows = int(plane.width / across + 1e-6), int(plane.height / down + 1e-6)
    if not (columns and rows):
        return -1, sized
    layer = plane.means(Placement(0, 0, columns * across, rows * down), (rows, columns)).astype(np.float32)
    is_padded = columns >= cells.shape[1] and rows >= cells.shape[0]
    whole, part = (layer, cells) if is_padded else (cells, layer[: cells.shape[0], : cells.shape[1]])
    _, score, _, (x, y) = cv2.minMaxLoc(cv2.matchTemplate(whole, part, cv2.TM_CCOEFF_NORMED))
    sign = 1 if is_padded else -1
    return score, sized.moved(sign * round(x * across), sign * round(y * down))


def _refine(plane: _Plane, cells: Array, placement: Placement, may_zoom: bool) -> Placement:
    """Lower the error by a pattern search: by whole pixels, unless the layer was scaled too."""

    def neighbours(step: float) -> Iterator[Placement]:
        yield from (placement.moved(x * step, y * step) for x, y in product((0, -1, 1), repeat=2))
        for zoom in (1 - 2 * step / plane.width, 1 + 2 * step / plane.width) if may_zoom else ():
            x, y, (left, top, width, height, _) = plane.width / 2, plane.height / 2, placement
            yield Placement(x + (left - x) * zoom, y + (top - y) * zoom, width * zoom, height * zoom)

    step = 2.0 ** int(np.log2(max(max(placement.width, placement.height) / max(cells.shape) / 2, 1)))
    while step >= (1 / 16 if may_zoom else 1):
        for _ in range(6):
            previous, placement = placement, min(neighbours(step), key=lambda each: plane.error(cells, each))
            if placement == previous:
                break
        if plane.error(cells, placement) > _ERROR_CAP * 0.6:  # not near a match
            break
        step /= 2
    return placement


def _edges(start: float, length: float, count: int, limit: int) -> tuple[Array, Array]:
    """Return the pixel in which each edge of some cells lies, and how far into it; NaN if outside the layer."""
    edges = np.linspace(start, start + length, count + 1)
    pixels = edges.astype(int).clip(0, limit - 1)
    return pixels, np.where((edges > -1e-6) & (edges < limit + 1e-6), edges - pixels, np.nan)


def _orient(picture: Array, orientation: int) -> Array:
    picture = picture.swapaxes(0, 1) if orientation & 4 else picture
    return picture[:: -1 if orientation & 2 else 1, :: -1 if orientation & 1 else 1]


def _light(rgba: Array, channel: int) -> Array:
    """Return one channel as 16-bit linear light, multiplied by alpha."""
    light, alpha = cv2.LUT(cv2.extractChannel(rgba, channel), _LINEAR), cv2.extractChannel(rgba, 3)
    return light if alpha.min() == 255 else cv2.multiply(light, alpha, scale=1 / 255, dtype=cv2.CV_16U)


def _to_levels(light: Array) -> Array:
    return (SRGB_CURVE.from_linear((light / 65535).clip(0, 1).astype(np.float32)) * 255).round()
