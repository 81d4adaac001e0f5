"""A smaller copy of a photo, fit to deliver.

Light is what is averaged, so that fine detail keeps its brightness; and colours count by their alpha, so that those
hidden under it make no fringes.
"""

import math
from collections.abc import Callable
from dataclasses import replace
from typing import cast

import numpy as np
from PIL import Image

from labedit.color.cie import Array
from labedit.color.profiles import MatrixProfile, Profile, top_of
from labedit.color.tone import LINEAR, SRGB_CURVE, ToneCurve
from labedit.files.metadata import Metadata, places
from labedit.photo.photo import Photo
from labedit.threads import in_parallel

_SHARP, _GENTLE = Image.Resampling.LANCZOS, Image.Resampling.HAMMING
_BAND_ROWS = 512  # of the original
_REACH = 3  # of the sharp filter, in new pixels
# Beside a bright edge, the sharp filter's slight dip in light would show as a black line.
_DEEPEST_DIP = 0.8  # as a share of the light that the gentle one gives
_CLEAR = 1e-4


def resized(photo: Photo, size: tuple[int, int]) -> Photo:
    """At 16 bits, unless it is float, so that nothing is lost before the last rounding."""
    (width, height), dtype = size, np.dtype(np.float32 if photo.depth == 32 else np.uint16)
    pixels = np.empty((height, width, photo.pixels.shape[2]), dtype)
    alpha = None if photo.alpha is None else np.empty((height, width), dtype)
    curves, scale = _curves(photo.profile)[: pixels.shape[2]], photo.height / height
    to_light = [_to_light(curve, photo.pixels.dtype) for curve in curves]
    rows = max(round(_BAND_ROWS / scale), 4 * _REACH)

    def rounded(values: Array) -> Array:
        return values if dtype.kind == "f" else values.clip(0, 1) * 65535 + 0.5

    def band(top: int) -> None:
        bottom = min(top + rows, height)
        first, last = max(math.floor((top - _REACH) * scale), 0), math.ceil((bottom + _REACH) * scale)
        box = 0, top * scale - first, photo.width, min(bottom * scale, photo.height) - first

        def filtered(plane: Array) -> Array:
            image = Image.fromarray(np.ascontiguousarray(plane))
            return np.array([image.resize((width, bottom - top), each, box) for each in (_SHARP, _GENTLE)])

        if photo.alpha is not None and alpha is not None:
            cover = photo.alpha[first:last] / np.float32(top_of(photo.alpha.dtype))
            shares = filtered(cover)
            alpha[top:bottom] = rounded(shares[0].clip(0, 1))
        for channel, curve in enumerate(curves):
            light = to_light[channel](photo.pixels[first:last, :, channel])
            if alpha is None:
                sharp, gentle = filtered(light)
            else:
                sharp, gentle = filtered(light * cover) / np.where(shares > _CLEAR, shares, np.inf)
            if photo.profile.model != "lab":
                sharp = np.maximum(sharp, gentle - (1 - _DEEPEST_DIP) * np.abs(gentle))
            pixels[top:bottom, :, channel] = rounded(curve.from_linear(sharp))

    in_parallel(band, range(0, height, rows))
    move = places.Move((photo.width, photo.height), size)
    return replace(
        photo, pixels=pixels, alpha=alpha, metadata=places.moved(cast(Metadata, photo.metadata), move)
    )


def _curves(profile: Profile) -> tuple[ToneCurve, ...]:
    """Lab is averaged as it is. Of a profile made of tables, sRGB's curve is near enough."""
    if isinstance(profile, MatrixProfile):
        return profile.curves
    return (LINEAR if profile.model == "lab" else SRGB_CURVE,) * 3


def _to_light(curve: ToneCurve, dtype: np.dtype) -> Callable[[Array], Array]:
    if dtype.kind == "f":
        return curve.to_linear
    return curve.to_linear(np.linspace(0, 1, top_of(dtype) + 1)).astype(np.float32).take
