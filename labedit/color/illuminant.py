"""Illuminant estimation: the colour of the light, from a proxy of a photo.

Under gains in linear light, a histogram of log chroma only slides. So a small convolutional network can score each
candidate illuminant by how natural the histogram looks from there, after Barron's convolutional colour constancy.
`python -m fitting.light` fits it.
"""

from collections.abc import Mapping
from functools import cache, reduce
from pathlib import Path

import numpy as np

from labedit.color.cie import Array
from labedit.color.conversion import convert
from labedit.color.memory_colors import ThingColors, confirmation_by_skin, log_likelihood
from labedit.color.profiles import SRGB

PROXY_SIDE = 96  # the longer side of the proxy
BIN = 0.075
SHAPE = (64, 32)  # bins from blue to orange, and from magenta to green
CANDIDATES = np.s_[10:54, 8:24]
MODEL = Path(__file__).with_name("light.npz")

# Log chroma: two axes at right angles to log RGB's grey.
AXES = np.array([[1, 0, -1], [-1, 2, -1]]) / np.sqrt([[2], [6]])
GRID = ((np.moveaxis(np.indices(SHAPE), 0, -1) - np.array(SHAPE) // 2) * BIN)[CANDIDATES]
TINT_PER_WARMTH = 0.12  # the line along which daylight and lamps lie
_ILLUMINANTS = np.exp(GRID @ AXES)  # the candidates, as linear sRGB

_MID_GREY = 0.1842  # L 50
# How much likelier an illuminant is for having the colour of the picture's white, and within what log chroma.
_WHITE_ODDS, _WHITE_SPREAD = 15, np.array([0.13, 0.065])
_MEAN = np.full(3, 1 / 3, np.float32)
_FLOOR = 0.002  # of the picture's white, added so that near-black colours are not all extreme
_SCORE_GAIN = 2.1  # fitting with dropout, and averaging networks, both leave the scores too flat


def estimate_illuminant(linear: Array, weights: Array, caution: float, found: ThingColors) -> Array:
    """Return the illuminant, as linear sRGB, with the least expected error. If no cast is as likely, it is white.

    `caution` is the chance, before looking, that the photo has no cast. `found` gives the memory colours in it.
    """
    import cv2

    if weights.any():  # what is cropped away must not reach the features through their blurs
        left, top, width, height = cv2.boundingRect((weights > 0).astype(np.uint8))
        linear, weights = (each[top : top + height, left : left + width] for each in (linear, weights))
    scale = PROXY_SIDE / max(weights.shape)
    if scale < 1:
        size = [max(round(side * scale), 1) for side in weights.shape[::-1]]
        linear, weights = (cv2.resize(each, size, interpolation=cv2.INTER_AREA) for each in (linear, weights))
    features = histograms(linear, weights * ~_near_lamps(linear, weights))
    likelihood = _SCORE_GAIN * np.mean([scores(features, network) for network in _networks()], axis=0)
    likelihood = likelihood + _white_patch_scores(linear[weights >= 0.5 * weights.max()])
    likelihood += log_likelihood(found, _ILLUMINANTS)
    prior = candidate_prior() * (1 - caution) + (GRID == 0).all(axis=-1) * caution
    posterior = np.exp(likelihood - likelihood.max()) * prior
    light = _geometric_median(GRID.reshape(-1, 2), posterior.ravel())
    confirmed = confirmation_by_skin(found, np.exp(light @ AXES))
    return np.exp(light @ AXES * _plausibility(light, linear, weights, confirmed))


def grey_under(illuminant: Array) -> Array:
    """Return the Lab that a mid-grey has under an illuminant, which is given as linear sRGB."""
    return convert(illuminant * _MID_GREY / (SRGB.to_ratios[1] @ illuminant), "linear", "lab")


def _near_lamps(linear: Array, weights: Array) -> Array:
    """Return the pixels in and around lamps and windows. They are white whatever light falls on the rest."""
    import cv2

    level = linear @ _MEAN
    usual = np.quantile(level[weights >= 0.5 * weights.max()], 0.9)
    is_lamp = (linear.min(axis=2) > 0.7) & (level > 2 * usual)
    return cv2.dilate(is_lamp.astype(np.uint8), np.ones((5, 5), np.uint8)) > 0


def _plausibility(light: Array, linear: Array, weights: Array, confirmed: float) -> float:
    """Score from 0 to 1 whether a log chroma is that of a cast, and not of a stage light or the subject itself.

    A cast is near the line of daylight and lamps, and something is nearly grey once it is removed. Where nothing is,
    as among flowers and leaves, a faint one is doubtful and a strong one is ruled out. Skin that has
    `confirmed` the light stands in for a grey, and lets it lie further from that line.
    """
    warmth, tint = light
    linear = linear.clip(0)
    distances = ((np.log(linear + _FLOOR) @ AXES.T - light) ** 2).sum(axis=2)
    greys = np.average(np.exp(-0.5 * distances / 0.2**2), weights=weights * np.sqrt(linear @ _MEAN) + 1e-30)
    is_unsupported = np.interp(np.hypot(warmth, tint), [0.6, 1], [0, 1]) * max(1 - greys / 0.1, 0)
    is_unsupported = max(is_unsupported, 0.6 * (1 - greys / 0.2)) * (1 - confirmed)
    off_line = (tint - TINT_PER_WARMTH * warmth) / (0.35 + 0.3 * confirmed)
    return float((1 - is_unsupported) / (1 + off_line**4))


def _white_patch_scores(pixels: Array) -> Array:
    """Score the candidates by the top of each channel. The network leaves out pixels in which any is clipped."""
    white = np.log(np.quantile(pixels, 0.998, axis=0).clip(0, 1) + 1e-3) @ AXES.T
    return np.log1p(_WHITE_ODDS * np.exp(-0.5 * (((GRID - white) / _WHITE_SPREAD) ** 2).sum(axis=-1)))


def candidate_prior() -> Array:
    """Return how common each candidate is. Illuminants run from purplish blue to orange; strong ones stray further."""
    warmth, tint = np.moveaxis(GRID, -1, 0)
    density = np.exp(
        -np.abs(warmth) - np.abs(tint - TINT_PER_WARMTH * warmth) / (0.06 + 0.1 * np.abs(warmth))
    )
    return density / density.sum()


def _geometric_median(points: Array, weights: Array) -> Array:
    """Return the point with the least weighted distance to all (Weiszfeld's method)."""
    middle = weights @ points / weights.sum()
    x, y = points.T.copy()
    for _ in range(100):
        influence = weights / np.sqrt((x - middle[0]) ** 2 + (y - middle[1]) ** 2 + (BIN / 4) ** 2)
        middle = influence @ points / influence.sum()
    return middle


def histograms(linear: Array, weights: Array) -> Array:
    """Return histograms of log chroma, weighted in several ways, for linear sRGB shaped (height, width, 3)."""
    import cv2

    linear = linear.astype(np.float32).clip(0, 1)
    brightest, level = reduce(np.maximum, np.moveaxis(linear, -1, 0)), linear @ _MEAN
    unclipped = np.clip((0.99 - brightest) / 0.06, 0.02, 1)  # clipped colours are false
    weights = weights * (brightest > 0) * unclipped
    white = float(np.quantile(level, 0.99)) + 1e-4
    floor = np.float32(_FLOOR * white)
    level = np.minimum(level / white, 1.5)
    weights = weights * level / (level + 0.01)
    logs = np.log(linear + floor)
    detail, log_detail = linear - cv2.blur(linear, (3, 3)), logs - cv2.blur(logs, (3, 3))
    contrast = np.abs(log_detail) @ _MEAN
    texture = cv2.blur(contrast, (3, 3))
    texture /= texture + 0.08
    # Shading on one surface changes all three channels alike, whatever the illuminant.
    shading = contrast / (contrast + 0.03 + 6 * np.sqrt((log_detail @ AXES.T) ** 2 @ [1, 1]))
    height = np.linspace(1, 0, len(linear), dtype=np.float32)[:, None]
    shadows, sky = 1 / (1 + 20 * level), (1 - texture) ** 4 * height**2 * level
    ground = texture**2 * (1 - height)
    weightings = [1, level, level**4, shadows, sky, ground, shading**2]
    edges = cv2.blur(np.abs(detail), (3, 3)).clip(0)  # running sums can round below 0
    glints = np.maximum(detail, 0)
    edge_weights = cv2.erode(weights.astype(np.float32), None) * np.sqrt(edges @ _MEAN)
    glint_weights = weights * reduce(np.minimum, np.moveaxis(glints, -1, 0)) * level
    counts = _bilinear_histograms(logs, [weights * each for each in weightings])
    counts += _bilinear_histograms(np.log(edges + floor / 4), [edge_weights])
    counts += _bilinear_histograms(np.log(glints + floor / 4), [glint_weights])
    presence = counts[0] / (counts[0] + 4e-4)  # which colours there are, however little of each
    return np.array([presence, *(4 * np.sqrt(each) for each in counts)], np.float32)


def _bilinear_histograms(logs: Array, weightings: list[Array]) -> list[Array]:
    """Return a histogram for each weighting, with each pixel shared among its four nearest bins."""
    bin_index = logs.reshape(-1, 3) @ (AXES.T / BIN).astype(np.float32) + np.array(SHAPE) // 2
    bin_index = bin_index.clip(0, np.array(SHAPE) - 1.001)
    whole = bin_index.astype(np.intp)
    down, across = (bin_index - whole).T
    bins = (whole @ [SHAPE[1], 1] + np.array([[0], [1], [SHAPE[1]], [SHAPE[1] + 1]])).ravel()
    shares = np.array([(1 - down) * (1 - across), (1 - down) * across, down * (1 - across), down * across])
    counts = (np.bincount(bins, (shares * each.ravel()).ravel(), SHAPE[0] * SHAPE[1]) for each in weightings)
    return [(each / (each.sum() + 1e-12)).reshape(SHAPE) for each in counts]


def scores(features: Array, network: Mapping[str, Array]) -> Array:
    """Return each candidate's log likelihood. Three scales see the near-greys finely, and skies and leaves broadly."""

    def conv(name: str, planes: Array, dilation: int = 1) -> Array:
        padded = np.pad(planes, [(0, 0), (dilation, dilation), (dilation, dilation)])
        windows = np.lib.stride_tricks.sliding_window_view(padded, (2 * dilation + 1,) * 2, axis=(1, 2))
        taps = windows[..., ::dilation, ::dilation]
        sums = np.tensordot(network[f"{name}.weight"], taps, ([1, 2, 3], [0, 3, 4]))
        return sums + network[f"{name}.bias"][:, None, None]

    def downsample(planes: Array) -> Array:
        return planes.reshape(len(planes), -1, 2, planes.shape[2] // 2, 2).mean(axis=(2, 4))

    def upsample(planes: Array) -> Array:
        return planes.repeat(2, axis=1).repeat(2, axis=2)

    fine = conv("fine", features).clip(0)
    middle = conv("middle", downsample(fine)).clip(0)
    broad = conv("broader", conv("broad", downsample(middle)).clip(0), 2).clip(0)
    middle = conv("down", middle + upsample(broad)).clip(0)
    return conv("score", conv("last", (fine + upsample(middle))[:, *CANDIDATES]).clip(0))[0]


@cache
def _networks() -> list[dict[str, Array]]:
    with np.load(MODEL) as stored:
        weights = {name: stored[name].astype(np.float32) for name in stored}
    return [{name: each[n] for name, each in weights.items()} for n in range(len(weights["score.bias"]))]
