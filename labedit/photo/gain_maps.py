"""Carrying an HDR gain map from the original to the result, as long as it still suits the picture."""

import io

import numpy as np

from labedit.color.cie import Array
from labedit.files import jpeg_segments
from labedit.files.codecs import jpeg_gain_maps
from labedit.files.metadata import xmp
from labedit.files.metadata.attached import Attached, GainMap
from labedit.files.metadata.location import without_location
from labedit.files.options import OutputOptions, Watermark
from labedit.photo.downsampling import thumbnail
from labedit.photo.raster import Raster
from labedit.photo.watermark import add_watermark

_LEAST_CORRELATION = 0.5
_DETAIL_SIGMA = 3  # in the thumbnail's pixels
_DETAIL = 12  # in 8-bit levels, of the picture and of the map
_MAX_STRAY = 0.001  # the share of the picture in which the map shows something that is gone


def for_result(
    attached: Attached[GainMap], result: Raster, options: OutputOptions, notices: list[str]
) -> bytes:
    """Return the gain map to store after a JPEG; or nothing, with a notice, if it would be wrong for these pixels."""
    jpeg = attached.content.jpeg
    if (samples := _decode(jpeg, attached.content.thumbnail)) is None:
        notices.append("its HDR gain map is left out, since it is damaged")
        return b""
    if attached.size != (result.width, result.height) or not _suits(
        attached, samples, thumbnail(result.pixels)
    ):
        notices.append("its HDR gain map is left out, since it no longer matches the edited picture")
        return b""
    hides_location = options.strip or options.strip_location
    parameters = [_private(each) if hides_location else each for each in jpeg_gain_maps.parameters(jpeg)]
    density = attached.density(samples)
    if attached.is_unmoved and density <= 1.01 and not options.mark:
        return jpeg_gain_maps.with_metadata(jpeg, parameters)
    width, height = (max(round(side * min(density, 1)), 1) for side in attached.size)
    gains = attached.resample(samples, (width, height))
    return jpeg_gain_maps.encode(_flat_under(options.mark, gains) if options.mark else gains, parameters)


def _flat_under(watermark: Watermark, gains: Array) -> Array:
    """Give a map its least gain under a watermark, through which the highlights would shine."""
    clear = np.zeros(gains.shape[:2], np.float32)
    cover = add_watermark(Raster(clear[..., None], alpha=clear), watermark).alpha
    assert cover is not None
    share = cover if gains.ndim == 2 else cover[..., None]
    return (gains - share * (gains - gains.min()) + 0.5).astype(np.uint8)


def _decode(jpeg: bytes, original: Array) -> Array | None:
    import imagecodecs

    header = jpeg_segments.read_header(io.BytesIO(jpeg))
    # Its shape is the picture's, unless some program has turned or cropped the one and not the other.
    height, width, _ = original.shape
    if abs(header.width * height - header.height * width) > max(header.width, header.height) + 2 * max(
        width, height
    ):
        return None
    try:
        return imagecodecs.jpeg8_decode(jpeg)
    except imagecodecs.Jpeg8Error:
        return None


def _private(segment: jpeg_segments.Segment) -> jpeg_segments.Segment:
    marker, body = segment
    if not body.startswith(xmp.PREFIX):
        return segment
    return marker, xmp.PREFIX + b"".join(
        without_location({"xmp": (body[len(xmp.PREFIX) :],)}, []).get("xmp", ())
    )


def _suits(attached: Attached[GainMap], samples: Array, result: Array) -> bool:
    """Return whether the result's tones are in the original's order, and nothing that the map outlines is gone."""
    import cv2

    size = result.shape[1], result.shape[0]
    small_map = thumbnail(np.atleast_3d(samples))
    before, gains = (
        attached.resample(each, size).astype(np.float32) for each in (attached.content.thumbnail, small_map)
    )
    after = result.astype(np.float32)
    pairs = [(before.mean(axis=2), after.mean(axis=2))]
    if np.ptp(gains, axis=2).mean() > 2:  # a map with a gain for each channel depends on the colours too
        pairs += [(before[..., n] - before[..., 1], after[..., n] - after[..., 1]) for n in (0, 2)]
    for old, new in pairs:
        if (
            old.std() > 3
            and np.mean((old - old.mean()) * (new - new.mean())) <= _LEAST_CORRELATION * old.std() * new.std()
        ):
            return False

    def detail(picture: Array) -> Array:
        grey = picture.mean(axis=2)
        return np.abs(grey - cv2.GaussianBlur(grey, (0, 0), _DETAIL_SIGMA))

    old, new = (cv2.blur(detail(each), (3, 3)) for each in (before, after))
    is_gone = (old > _DETAIL) & (new < 0.2 * old * min(new.mean() / max(old.mean(), 1e-6), 1))
    return bool(np.mean(is_gone & (detail(gains) > _DETAIL)) <= _MAX_STRAY)
