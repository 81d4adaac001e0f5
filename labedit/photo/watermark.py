"""Laying a watermark over a finished picture."""

import os
from dataclasses import replace
from functools import lru_cache
from pathlib import Path

import numpy as np

from labedit.color.icc import profile_for_channels
from labedit.color.profiles import max_value_of
from labedit.errors import InputError, RecipeError, format_option
from labedit.files.options import Watermark
from labedit.photo.loading import load
from labedit.photo.quantizing import convert_pixels
from labedit.photo.raster import AnyRaster, Raster
from labedit.photo.resizing import resize

_MARGIN = 0.025  # of the picture's shorter side


def load_watermark(path: Path) -> Raster:
    """Read a watermark's file, once for as long as it stays the same."""
    try:
        return _read(path, os.stat(path).st_mtime_ns if path.exists() else 0)
    except InputError as error:
        raise RecipeError(f"{format_option('watermark')}: {error}") from None


@lru_cache(maxsize=1)
def _read(path: Path, modified: int) -> Raster:
    return replace(load(path), metadata={})


def add_watermark(photo: AnyRaster, watermark: Watermark) -> AnyRaster:
    """Return a copy with the watermark over it, mixed in the photo's own encoding, as editors and browsers mix."""
    mark, margin = load_watermark(watermark.file), round(_MARGIN * min(photo.width, photo.height))
    room = photo.width - 2 * margin, photo.height - 2 * margin
    longest = watermark.size * max(photo.width, photo.height)
    scale = min(longest / max(mark.width, mark.height), room[0] / mark.width, room[1] / mark.height)
    width, height = max(round(mark.width * scale), 1), max(round(mark.height * scale), 1)
    mark = resize(mark, (width, height))
    is_grey = photo.pixels.shape[2] == 1 and not np.ptp(mark.pixels, axis=2).any()
    channels = 1 if is_grey else 3
    profile = photo.profile if is_grey else profile_for_channels(photo.profile, 3)
    colors = convert_pixels(mark.pixels, mark.profile, profile, np.dtype(np.float32), channels)
    cover = 1 if mark.alpha is None else mark.alpha[..., None] / np.float32(max_value_of(mark.alpha.dtype))

    left, top = (
        margin + round(at * (side - own))
        for at, side, own in zip(watermark.at, room, (width, height), strict=True)
    )
    window, white = np.s_[top : top + height, left : left + width], max_value_of(photo.pixels.dtype)
    rounding = 0 if photo.depth == 32 else 0.5
    pixels = np.broadcast_to(photo.pixels, (photo.height, photo.width, channels)).copy()
    alpha, share = photo.alpha, cover * watermark.opacity
    if alpha is not None:
        alpha = alpha.copy()
        together = share + (1 - share) * alpha[window][..., None] / white
        alpha[window] = together[..., 0] * white + rounding
        share = share / np.maximum(together, 1e-9)
    pixels[window] = pixels[window] + share * (colors * white - pixels[window]) + rounding
    return replace(photo, pixels=pixels, alpha=alpha, profile=profile)
