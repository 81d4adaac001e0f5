"""Turning a photo into a file's bytes: fitting it to the format and the options, and calling the codec."""

import math
from collections.abc import Iterable
from dataclasses import replace
from importlib import import_module

import numpy as np

from labedit.color.cie import Array
from labedit.color.icc import icc_bytes, profile_for_channels, profile_from_icc, standard_match
from labedit.color.profiles import SRGB, MatrixProfile, max_value_of
from labedit.errors import Advice, InputError, format_option
from labedit.files import vips
from labedit.files.bands import RowSource, convert_depth, map_bands
from labedit.files.codecs import Buffer, EncodeRequest
from labedit.files.formats import AVIF, JPEG, TIFF, Format
from labedit.files.metadata import Metadata, photoshop
from labedit.files.options import KEEP_QUALITY, OutputOptions, output_dtype
from labedit.files.sizes import format_bytes
from labedit.photo.export import prepare_export
from labedit.photo.metadata import update_metadata
from labedit.photo.raster import Raster, longer_side

_NOT_WORTH_MENTION = {"Software"}
_POOR_QUALITY, _FAIR_QUALITY = 30, 60
_BARE_BYTES = 1500  # headers and a small profile
_MAX_OPTIMIZED_PIXELS = 6_000_000  # a JPEG's own Huffman tables keep its encoding to one core


def encode(
    photo: Raster, format: Format, options: OutputOptions, notices: list[str], rows: RowSource | None = None
) -> Iterable[Buffer]:
    """Yield the file in pieces, and add a notice for what it cannot hold. `rows` stands in for the pixels."""
    size = options.size_limit.fit(photo.width, photo.height)
    if max(size) > format.longest_side:
        problem = (
            f"{size[0]} x {size[1]} is too large for {format.name}, whose sides stop at {format.longest_side}"
        )
        raise InputError(f"{problem}; write a TIFF")
    try:
        job = replace(_request(photo, format, options, notices), rows=rows)
        if limit := options.byte_limit:
            yield from _encode_within(limit, job, photo, format, options)
        else:
            yield from _codec(format, job)
    except MemoryError:
        raise InputError("there is not enough memory to write it") from None
    except vips.Error:
        raise InputError(f"cannot be encoded as {format.name}; write another format") from None


def _codec(format: Format, job: EncodeRequest) -> Iterable[Buffer]:
    return import_module(f"labedit.files.codecs.{format.codec}").encode(job)


def _request(photo: Raster, format: Format, options: OutputOptions, notices: list[str]) -> EncodeRequest:
    """Resize, add the watermark, convert and update the metadata, in that order."""
    coding = photo.metadata.get("coding", ()) if options.quality == KEEP_QUALITY and format is JPEG else ()
    press = options.press
    is_cmyk = press is not None and press.is_cmyk
    if options.quality == KEEP_QUALITY and format.quality and (is_cmyk or not coding):
        notices.append(
            f"quality can be kept only from JPEG to JPEG, and not in CMYK; written at {format.quality}"
        )
        coding = ()
    quality = format.quality if options.quality in (None, KEEP_QUALITY) else int(options.quality or 0)

    profile, wanted = (
        options.working_profile or photo.profile,
        output_dtype(options.depth) or photo.pixels.dtype,
    )
    stored, dtype = options.stored_as(format, profile, wanted)
    notices += options.loss_notices(format, profile, wanted)
    is_finer = press is not None and (options.dither or photo.depth > 8 or options.size is not None)
    photo = prepare_export(photo, stored, np.dtype(np.uint16) if is_finer else dtype, options)
    gain_map = b""
    if format is JPEG and not is_cmyk and "gain_map" in photo.metadata:
        from labedit.photo import gain_maps

        gain_map = gain_maps.for_result(photo.metadata["gain_map"], photo, options, notices)
    elif "gain_map" in photo.metadata:
        notices.append("its HDR gain map is not kept, since only an RGB JPEG can hold it")
    if watermark := options.mark:
        from labedit.photo.watermark import add_watermark

        photo = add_watermark(photo, watermark)
    photo = _fit_channels(photo, format, notices)

    pixels, alpha = photo.pixels, None if photo.alpha is None else convert_depth(photo.alpha, dtype)
    if press:
        from labedit.photo.separation import separate

        pixels = separate(photo, press, dtype, options.dither)
        if not is_cmyk:
            photo = replace(photo, pixels=pixels, alpha=alpha, profile=profile_from_icc(press.icc))
            photo = _fit_channels(photo, format, notices)
            pixels = photo.pixels
    icc = press.icc if press and is_cmyk else _icc(photo, options.strip)
    metadata = _metadata(photo, format, options, notices)
    is_lab = photo.profile.model == "lab" and not press
    compression = options.compression or "none"
    return EncodeRequest(
        pixels, alpha, is_lab, icc, metadata, quality, notices, compression, coding, gain_map=gain_map
    )


def _fit_channels(photo: Raster, format: Format, notices: list[str]) -> Raster:
    """Flatten alpha, and make grey RGB, where the format needs it."""
    pixels, alpha, profile = photo.pixels, photo.alpha, photo.profile
    if alpha is not None and not format.alpha:
        if alpha.min() < max_value_of(alpha.dtype):
            pixels = _flatten(
                pixels, alpha, np.array([1, 128 / 255, 128 / 255] if profile.model == "lab" else 1)
            )
            notices.append(f"{format.name} has no alpha, so its transparent parts were made white")
        alpha = None
    if pixels.shape[2] == 1 and not (format.grey and isinstance(profile, MatrixProfile)):
        pixels = pixels.repeat(3, axis=2)
    if pixels.shape[2] == 3:
        profile = profile_for_channels(profile, 3)
    return replace(photo, pixels=pixels, alpha=alpha, profile=profile)


def _flatten(pixels: Array, alpha: Array, background: Array) -> Array:
    top = np.float32(max_value_of(pixels.dtype))
    under = background.astype(np.float32) * top

    def flatten(rows: slice) -> Array:
        return under + 0.5 - (under - pixels[rows]) * (alpha[rows, :, None] / top)

    return map_bands(flatten, pixels.shape, pixels.dtype)


def _icc(photo: Raster, strip: bool) -> bytes | None:
    """Return the profile to embed. Lab needs none, and untagged is sRGB."""
    channels = photo.pixels.shape[2]
    untagged = (strip and standard_match(photo.profile) is SRGB) or (channels == 1 and photo.profile is SRGB)
    if untagged or photo.profile.model == "lab":
        return None
    return icc_bytes(profile_for_channels(photo.profile, channels))


def _metadata(photo: Raster, format: Format, options: OutputOptions, notices: list[str]) -> Metadata:
    """Return the metadata to write, with the resolution that was asked for, and without what is to be left out."""
    if dpi := _dpi(photo, options, notices):
        photo = replace(photo, metadata={**photo.metadata, "resolution": (dpi, dpi)})
    if options.strip:  # the resolution says nothing about anyone, and is kept where that needs no EXIF
        is_kept = "resolution" in photo.metadata and (format.iptc or dpi)
        return Metadata(resolution=photo.metadata["resolution"]) if is_kept else Metadata()
    press = options.press
    metadata = update_metadata(photo, notices, press.name if press and press.is_cmyk else None)
    if options.strip_location:
        from labedit.files.metadata.location import without_location

        metadata = without_location(metadata, notices)
    notices += _metadata_losses(metadata, format)
    return metadata


def _dpi(photo: Raster, options: OutputOptions, notices: list[str]) -> float | None:
    """Return the resolution to write. A picture with too few pixels for a size on paper gets a lower one."""
    limit = options.size_limit
    if not limit.dpi or (shortfall := limit.factor(photo.width, photo.height)) < 1.005:
        return limit.dpi or options.dpi
    dpi = round(limit.dpi / shortfall, 2)
    notices.append(
        Advice(f"has too few pixels for {options.size} at {limit.dpi:g} dpi, so it is set to {dpi:.0f} dpi")
    )
    return dpi


def _metadata_losses(metadata: Metadata, format: Format) -> list[str]:
    """Return a notice of the metadata that the format cannot hold."""
    lost = []
    if not format.iptc and "iptc" in metadata:
        lost.append("IPTC")
    if not format.iptc and photoshop.has_paths(metadata):
        lost.append("Photoshop paths")
    if format.keywords is not None:
        keywords = {keyword for keyword, _ in metadata.get("text", ())} - set(format.keywords)
        lost += [f"{keyword.lower()} text" for keyword in sorted(keywords - _NOT_WORTH_MENTION)[:8]]
    if "grid" in metadata and format is not TIFF:
        lost.append("position on the map")
    return [f"{format.name} has no place for its {' or '.join(lost)}"] if lost else []


def _encode_within(
    limit: int, job: EncodeRequest, photo: Raster, format: Format, options: OutputOptions
) -> list[Buffer]:
    """Encode at the best quality that fits into so many bytes, or refuse with a size that would."""
    from labedit.photo import byte_limit

    def encoder(job: EncodeRequest) -> list[Buffer]:
        return [*_codec(format, replace(job, optimizes=job.pixels[..., 0].size <= _MAX_OPTIMIZED_PIXELS))]

    if format.quality and options.quality is None:
        job = replace(job, quality=100 if format in (JPEG, AVIF) else 99)  # the others are lossless at 100
    best = byte_limit.best_within(encoder, job if format.quality else replace(job, quality=None), limit)
    if best.length <= limit:
        job.notices.extend(best.notices)
        if best.quality and best.quality < min(_POOR_QUALITY, job.quality or 0):
            hint = f"a smaller {format_option('size')} would look better"
            job.notices.append(
                Advice(f"fits into {options.max_bytes} only at quality {best.quality}; {hint}")
            )
        return best.pieces
    problem = f"needs {format_bytes(best.length)}{' even at the lowest quality' if format.quality else ''}"
    problem += f", which is more than {format_bytes(limit)}"
    length, fixed = best.length, byte_limit.overhead(encoder, job)
    if fixed > max(limit / 2, _BARE_BYTES):
        profile = len(job.icc or b"")
        if profile > fixed / 2:
            raise InputError(
                f"{problem}, and its profile alone takes {format_bytes(profile)}; raise the limit"
            )
        if not options.strip:
            hint = f"add {format_option('strip', True)}, or raise the limit"
            raise InputError(f"{problem}, and {format_bytes(fixed)} of that is not the picture; {hint}")
    side = max(options.size_limit.fit(photo.width, photo.height))
    while (side := int(side * min(math.sqrt(limit / length), 0.9))) >= min(16, longer_side(photo)):
        smaller = _request(photo, format, replace(options, size=f"{side}px"), [])
        if (length := byte_limit.encode_at(encoder, smaller, _FAIR_QUALITY).length) <= limit:
            raise InputError(f"{problem}; it would fit with {format_option('size', side)}")
    raise InputError(f"{problem}; raise the limit")
