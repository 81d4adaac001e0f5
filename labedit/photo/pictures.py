"""The pictures that the library takes and gives back: Photos, paths, NumPy arrays and Pillow images."""

import os
import sys
from collections.abc import Callable
from typing import IO, TYPE_CHECKING, Any, TypeAlias

import numpy as np

from labedit.color.cie import Array
from labedit.color.profiles import LAB, SRGB, Profile, max_value_of
from labedit.errors import InputError
from labedit.photo.photo import Photo

if TYPE_CHECKING:
    from PIL.Image import Image

Picture: TypeAlias = "Photo | str | os.PathLike[str] | IO[bytes] | Array | Image"

_PILLOW_LAB_SIGN = np.array([0, 128, 128], np.uint8)  # Pillow's a and b are signed bytes


def as_photo(picture: Any, max_pixels: int | None = None) -> tuple[Photo, Callable[[Photo], Any]]:
    """Return the picture as a Photo, and a function that turns a result back into the picture's own kind."""
    if isinstance(picture, Photo):
        return picture, lambda result: result
    if isinstance(picture, str | os.PathLike) or hasattr(picture, "read"):
        from labedit.photo import reading

        return reading.open(picture, max_pixels=max_pixels), lambda result: result
    if isinstance(picture, np.ndarray):
        return from_array(picture), lambda result: _to_array(result, picture)
    if "PIL.Image" in sys.modules and isinstance(picture, sys.modules["PIL.Image"].Image):
        return _from_pillow(picture), lambda result: _to_pillow(result, picture)
    is_list = isinstance(picture, list | tuple)
    hint = "; only a recipe that opens with a stack step takes several" if is_list else ""
    raise InputError(
        f"a picture is a Photo, a path, a NumPy array or a Pillow image, not {type(picture).__name__}{hint}"
    )


def name_of(picture: object) -> str:
    """Return what messages call a picture."""
    if isinstance(picture, Photo) and len(picture.sources) == 1:
        picture = picture.sources[0]
    return os.fspath(picture) if isinstance(picture, str | os.PathLike) else "picture"


def from_array(array: Array, profile: Profile = SRGB, **fields: Any) -> Photo:
    """Make a photo from samples. The last of two or four channels is alpha."""
    samples = array[..., None] if array.ndim == 2 else array
    if samples.ndim != 3 or not 1 <= samples.shape[2] <= 4 or not samples.size:
        raise InputError(
            f"an array must be shaped (height, width) or (height, width, 1 to 4), not {array.shape}"
        )
    has_alpha = samples.shape[2] % 2 == 0
    pixels = np.ascontiguousarray(samples[..., :-1] if has_alpha else samples)
    return Photo(pixels, profile, samples[..., -1] if has_alpha else None, **fields)


def _to_array(photo: Photo, like: Array) -> Array:
    samples = photo.pixels if photo.alpha is None else np.dstack([photo.pixels, photo.alpha])
    if samples.dtype.kind == like.dtype.kind == "f":
        samples = samples.astype(like.dtype, copy=False)
    return samples[..., 0] if like.ndim == 2 and samples.shape[2] == 1 else samples


def _from_pillow(image: Any) -> Photo:
    from labedit.color.icc import profile_from_icc

    if image.mode == "LAB":
        return from_array(np.asarray(image) ^ _PILLOW_LAB_SIGN, LAB)
    if image.mode in ("CMYK", "I"):
        hint = "open the file with labedit.open"
        raise InputError(f"a Pillow image in mode {image.mode} is not supported; {hint}")
    if image.mode not in ("L", "LA", "RGB", "RGBA", "F") and not image.mode.startswith("I;16"):
        image = image.convert("RGBA" if image.has_transparency_data else "RGB")
    samples, icc, key = np.asarray(image), image.info.get("icc_profile"), image.info.get("transparency")
    if key is not None and image.mode not in ("LA", "RGBA", "F"):  # one colour stands for transparent
        is_shown = (np.atleast_3d(samples) != key).any(axis=2)
        samples = np.dstack([samples, (is_shown * max_value_of(samples.dtype)).astype(samples.dtype)])
    return from_array(samples, profile_from_icc(icc) if icc else SRGB)


def _to_pillow(photo: Photo, like: Any) -> Any:
    from PIL import Image

    from labedit.color.icc import icc_bytes

    samples = _to_array(photo, np.empty((0, 0), photo.pixels.dtype))
    if samples.ndim == 3 and photo.depth > 8:
        raise InputError("Pillow holds colour at 8 bits only; pass depth=8, or use a Photo or an array")
    if photo.profile is LAB:
        return Image.frombytes("LAB", like.size, (photo.pixels ^ _PILLOW_LAB_SIGN).tobytes())
    image = Image.fromarray(samples)
    stale = ("icc_profile", "transparency")
    image.info = {key: value for key, value in like.info.items() if key not in stale}
    if photo.profile is not SRGB:
        image.info["icc_profile"] = icc_bytes(photo.profile)
    return image
