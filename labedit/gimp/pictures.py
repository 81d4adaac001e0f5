"""Conversion of GIMP's layers to Photos, and of results back."""

import base64
from dataclasses import replace
from functools import lru_cache
from pathlib import Path
from typing import Literal

import numpy as np

from labedit.color.cie import Array
from labedit.color.icc import profile_from_icc
from labedit.color.profiles import SRGB, MatrixProfile, Profile, max_value_of
from labedit.color.tone import LINEAR, SRGB_CURVE
from labedit.engine.render import render
from labedit.engine.scene import Scene
from labedit.errors import InputError, error_context
from labedit.files.options import output_dtype
from labedit.photo.photo import Photo
from labedit.photo.pictures import from_array

Tone = Literal["profile", "linear", "srgb"]


def photo_from_layer(
    data: bytes, name: str, shape: list[int], depth: int, tone: Tone, icc: str | None
) -> Photo:
    samples = np.frombuffer(data, output_dtype(depth)).reshape(shape)
    with error_context(f"layer “{name}”"):
        if depth == 32 and not np.isfinite([samples.min(), samples.max()]).all():
            raise InputError("holds NaN or infinite values; paint over them, or convert to integer precision")
        profile = _profile(icc, tone)
    return from_array(samples, profile, sources=(Path(name),))


@lru_cache(maxsize=1)  # so that the layers of one image share one profile
def _profile(icc: str | None, tone: Tone) -> Profile:
    """Return a layer's profile. In linear and perceptual precisions GIMP keeps the primaries, but not the curve."""
    profile = profile_from_icc(base64.b64decode(icc)) if icc else SRGB
    if tone == "profile":
        return profile
    if not isinstance(profile, MatrixProfile):
        hint = "choose Image > Encoding > Non-Linear"
        raise InputError(f"the profile {profile.name!r} has no linear form; {hint}")
    curve = LINEAR if tone == "linear" else SRGB_CURVE
    return replace(profile, curves=(curve,) * 3, icc=None)


def check_fits(result: Photo, layer: Photo) -> None:
    if result.pixels.shape[2] > layer.pixels.shape[2]:
        raise InputError("this adds colour to a greyscale image; convert it with Image > Mode > RGB")


def blend_by_selection(layer: Photo, result: Photo, weights: Array) -> Photo:
    """Mix a result into its layer in linear light, as GIMP does. `weights` are 8-bit, shaped (height, width, 1)."""
    check_fits(result, layer)
    pixels = np.where(weights == 255, result.pixels, layer.pixels)
    top = max_value_of(pixels.dtype)
    is_partial = (weights[..., 0] > 0) & (weights[..., 0] < 255)
    share = weights[..., 0][is_partial] / np.float32(255)
    for channel, curve in enumerate(layer.profile.light_curves[: pixels.shape[2]] if share.size else ()):
        samples = (each.pixels[..., channel][is_partial] / np.float32(top) for each in (layer, result))
        before, after = map(curve.to_linear, samples)
        mixed = curve.from_linear(before + share * (after - before)) * top
        pixels[..., channel][is_partial] = mixed if pixels.dtype.kind == "f" else mixed.round().clip(0, top)
    return replace(result, pixels=pixels)


def to_layer_samples(layer: Photo, result: Photo, with_alpha: bool = False) -> Array:
    """Return a result's samples, laid out as the layer's were. `with_alpha` adds alpha if the layer had none."""
    check_fits(result, layer)
    if result.profile is not layer.profile:  # a stack's map of movement or doubt is grey sRGB
        result = render(Scene(result), layer.profile, layer.pixels.dtype)
    pixels = np.broadcast_to(result.pixels[..., : layer.pixels.shape[2]], layer.pixels.shape)
    if layer.alpha is None and not with_alpha:
        return np.ascontiguousarray(pixels)
    opaque = max_value_of(result.pixels.dtype)
    alpha = np.full_like(pixels[..., 0], opaque) if result.alpha is None else result.alpha
    return np.ascontiguousarray(np.dstack([pixels, alpha]))
