"""Rendering a planned scene into a new Photo, rounding once."""

from dataclasses import replace

import numpy as np
from numpy.typing import DTypeLike

from labedit.color.cie import Array, Planes
from labedit.color.gamut import Gamut
from labedit.color.profiles import SRGB, Profile, store_unit_planes, unit_planes
from labedit.engine.scene import Scene
from labedit.engine.tile import Tile, as_slice
from labedit.files.photo import Photo

_UNCHANGED = 2e-4  # in Lab: above float32's rounding, below a 16-bit level
_GREY = 0.01


class _Coloured(Exception):
    """The recipe has put colour into a grey photo."""


def render(
    scene: Scene, profile: Profile | None = None, dtype: DTypeLike | None = None, gamut: Gamut = "fit"
) -> Photo:
    """The scene's result, in the photo's own profile and depth unless others are given."""
    photo = scene.photo
    profile, dtype = profile or photo.profile, np.dtype(dtype or photo.pixels.dtype)
    if profile.model == "grey" or (photo.pixels.shape[2] == 1 and profile is photo.profile):
        try:
            return _render(scene, profile, dtype, gamut, bands=1)
        except _Coloured:
            profile = SRGB if profile.model == "grey" else profile
    return _render(scene, profile, dtype, gamut, bands=3)


def _render(scene: Scene, profile: Profile, dtype: np.dtype, gamut: Gamut, bands: int) -> Photo:
    photo = scene.photo
    pixels = np.empty((photo.height, photo.width, bands), dtype)
    alpha = None if photo.alpha is None else np.empty(photo.alpha.shape, dtype)
    ceiling = max(1.0, float(photo.pixels.max())) if dtype.kind == photo.pixels.dtype.kind == "f" else 1.0
    # Where float32 Lab cannot hold every level, pixels that the recipe left alone are copied instead.
    copies_unchanged = profile is photo.profile and not profile.round_trips(dtype)

    def result(tile: Tile) -> Planes:
        return [*tile.planes(), *(tile.view("original").planes() if copies_unchanged else ())]

    def work(rows: range, columns: range) -> None:
        window = as_slice(rows), as_slice(columns)
        planes = scene.values(result, rows, columns)
        lab, original = planes[:3], planes[3:]
        if bands == 1 and max(np.abs(lab[1]).max(), np.abs(lab[2]).max()) > _GREY:
            raise _Coloured
        out = pixels[window] if bands == 3 else np.empty((len(rows), len(columns), 3), dtype)
        profile.encode(lab, out, gamut, ceiling)
        if original:
            _copy_unchanged(lab, original, photo.pixels[window], out)
        if bands == 1:
            pixels[window] = out[..., 1:2]
        if alpha is not None:
            store_unit_planes([Tile(photo, rows, columns).alpha], alpha[window][..., None])

    scene.over_tiles(work, range(photo.height), range(photo.width))
    return replace(photo, pixels=pixels, alpha=alpha, profile=profile)


def _copy_unchanged(lab: Planes, original: Planes, source: Array, out: Array) -> None:
    unchanged = np.abs(lab[0] - original[0]) < _UNCHANGED
    for after, before in zip(lab[1:], original[1:], strict=True):
        unchanged &= np.abs(after - before) < _UNCHANGED
    if not unchanged.any():
        return
    if source.dtype != out.dtype:
        planes, source = unit_planes(source), np.empty_like(out)
        store_unit_planes(planes, source)
    np.copyto(out, source, where=unchanged[..., None])
