"""Reading TIFF, through tifffile."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from itertools import islice
from typing import Any

import numpy as np
import tifffile

from labedit.color.cie import Array
from labedit.errors import InputError, truncation_error
from labedit.files.bands import map_bands
from labedit.files.codecs.samples import normalize_samples, rescale_lab_to_icc
from labedit.files.metadata import Metadata, exif, geotiff, ifd, photoshop
from labedit.files.metadata.tags import Tag
from labedit.files.source import ColorModel, Decoded, Source, upright_size
from labedit.threads import thread_count

logging.getLogger("tifffile").addHandler(logging.NullHandler())

_WHITE_IS_ZERO, _GREY, _RGB, _PALETTE, _CMYK, _YCBCR, _CIELAB, _ICCLAB = 0, 1, 2, 3, 5, 6, 8, 9
_CHANNELS = {_WHITE_IS_ZERO: 1, _GREY: 1, _RGB: 3, _PALETTE: 1, _CMYK: 4, _YCBCR: 3, _CIELAB: 3, _ICCLAB: 3}
_JPEG_COMPRESSIONS = (6, 7)
_ASSOCIATED, _UNASSOCIATED = 1, 2
_PREVIEW, _PREVIEW_OR_MASK = 1, 1 | 4  # bits of the subfile type
_MODELS: dict[int, ColorModel] = {_CIELAB: "lab", _ICCLAB: "lab", _CMYK: "cmyk"}
_MAX_PAGES = 10_000


@contextmanager
def _open(source: Source) -> Iterator[tuple[list[Any], ifd.Exif]]:
    """Yield the pages that are not previews or masks, and the tags of the first."""
    with source.open() as file:
        reader = ifd.Reader(file)
        if not reader.exif()[0]:  # most writers put the directory last
            raise truncation_error()
        file.seek(0)
        with tifffile.TiffFile(file) as tiff:
            pages = [tiff.pages.first]
            try:
                pages = list(islice(tiff.pages, _MAX_PAGES))
            except Exception:  # a broken later page need not cost the first
                pages *= 2  # counted, so that there is a notice
            if pages[0].subfiletype & _PREVIEW:  # the picture may be in a SubIFD
                pages += islice(pages[0].pages or (), _MAX_PAGES)
            pages = [page for page in pages if not page.keyframe.subfiletype & _PREVIEW_OR_MASK] or pages[:1]
            yield pages, reader.exif(pages[0].offset)


def size(source: Source) -> tuple[int, int]:
    with _open(source) as (pages, tags):
        return upright_size(pages[0].imagewidth, pages[0].imagelength, exif.read_into(tags, Metadata()))


def decode(source: Source) -> Decoded:
    with _open(source) as (pages, tags):
        page = pages[0]
        source.check_size(page.imagewidth, page.imagelength)
        _check_page(page)
        decoded = _decode_page(page)
        with suppress(Exception):  # as with a broken later page
            if any(not each.subfiletype & _PREVIEW_OR_MASK for each in islice(page.pages or (), _MAX_PAGES)):
                decoded.notices.append("the further pictures stored under its first are not kept")
    decoded.note_first_only(len(pages) * page.imagedepth, "pages")
    decoded.orientation = read_metadata(tags, decoded.metadata)
    if grid := geotiff.from_tags(tags):
        decoded.metadata["grid"] = grid
    decoded.icc = tags[0][Tag.ICC].data if Tag.ICC in tags[0] else None
    decoded.default_profile = exif.declared_profile(decoded.metadata.get("exif"))
    if Tag.LAYERS in page.tags:
        decoded.notices.append("its Photoshop layers are not kept; the flattened picture is used")
    return decoded


def read_metadata(tags: ifd.Exif, metadata: Metadata) -> int:
    """Fill `metadata` from a TIFF's tags. Return the orientation."""
    found = {tag: value.data for tag, value in tags[0].items()}
    orientation = exif.read_into(tags, metadata)
    if found.get(Tag.XMP):
        metadata["xmp"] = (found[Tag.XMP],)
    photoshop.read_into(found.get(Tag.PHOTOSHOP, b""), metadata)
    if found.get(Tag.IPTC):
        metadata["iptc"] = found[Tag.IPTC]
    return orientation


def _check_page(page: Any) -> None:
    """Refuse a page that cannot be read, or that lacks strips or tiles, which tifffile would fill in."""
    if page.photometric not in _CHANNELS:
        kind = getattr(page.photometric, "name", page.photometric)
        raise InputError(f"is a TIFF in the colour model {kind}, which cannot be read; save it as RGB or Lab")
    if page.subfiletype & _PREVIEW and page.parent.filehandle.size > 2 * sum(page.databytecounts) + (1 << 16):
        hint = "if it is camera RAW, install the 'raw' extra or convert it to DNG"
        raise InputError(f"only its preview can be read; {hint}")
    if page.samplesperpixel * page.imagedepth > 64:
        raise InputError("is a TIFF with more channels or slices than a picture has")
    spans = list(zip(page.dataoffsets, page.databytecounts, strict=False))
    length = page.parent.filehandle.size
    if len(spans) < np.prod(page.chunked) or any(not 0 < start < start + n <= length for start, n in spans):
        raise truncation_error()
    if any(tag.valueoffset + tag.valuebytecount > length for tag in page.tags):
        raise truncation_error()


def _decode_page(page: Any) -> Decoded:
    model, bits = page.photometric, page.bitspersample
    is_lab = model in (_CIELAB, _ICCLAB)
    channels = 1 if is_lab and page.samplesperpixel < 3 else _CHANNELS[model]
    if model == _YCBCR and (page.compression not in _JPEG_COMPRESSIONS or page.planarconfig != 1):
        return _decode_with_libtiff(page)
    # From (planes, slices, height, width, interleaved), where there is one plane or one sample to a pixel.
    samples = page.asarray(squeeze=False, maxworkers=thread_count(), buffersize=8 << 20)[:, 0]
    samples = samples[0] if len(samples) == 1 else np.moveaxis(samples[..., 0], 0, -1)
    if samples.shape[2] < channels:
        raise ValueError("it has too few channels for its colour model")

    # An extra channel of no stated kind is a saved selection, or a scanner's infrared. But OpenCV, which unlike
    # any scanner names no make, model or software, does not mark its alpha as alpha.
    is_anonymous = not any(tag in page.tags for tag in (Tag.MAKE, Tag.MODEL, Tag.SOFTWARE))
    unstated = [_UNASSOCIATED] if is_anonymous else []
    kinds = list(page.extrasamples or unstated)[: samples.shape[2] - channels]
    alpha = [channels + n for n, kind in enumerate(kinds) if kind in (_ASSOCIATED, _UNASSOCIATED)][:1]
    notices = []
    if spare := samples.shape[2] - channels - len(alpha):
        several = "its extra channels, other than transparency, are not kept"
        notices.append(several if spare > 1 else "its extra channel, which is not transparency, is not kept")
        samples = samples[..., [*range(channels), *alpha]]

    if samples.itemsize > (4 if samples.dtype.kind == "f" else 2):
        notices.append(f"its {bits}-bit samples are read at {32 if samples.dtype.kind == 'f' else 16} bits")
    if is_lab:
        samples = _convert_lab(samples, channels, signed=model == _CIELAB)
    elif model == _PALETTE:
        samples = _apply_palette(samples, page.colormap, bits)
    else:
        samples = normalize_samples(samples, bits if isinstance(bits, int) else None)
    if model == _WHITE_IS_ZERO:
        samples[..., 0] = 1 - samples[..., 0] if samples.dtype.kind == "f" else ~samples[..., 0]
    premultiplied = bool(alpha) and kinds[alpha[0] - channels] == _ASSOCIATED
    return Decoded(samples, _MODELS.get(model, "rgb"), premultiplied, notices=notices)


def _decode_with_libtiff(page: Any) -> Decoded:
    """Decode plain YCbCr, which tifffile leaves unconverted."""
    from imagecodecs import tiff_decode

    page.parent.filehandle.seek(0)
    samples = tiff_decode(page.parent.filehandle.read(), index=page.index, asrgb=True)[..., :3]
    # libtiff applies an orientation's flips but not its rotation, so the flips are undone.
    flipped = {2: (1,), 3: (0, 1), 0: (0,)}.get(page.tags.valueof(Tag.ORIENTATION, 1) % 4, ())
    return Decoded(np.flip(samples, flipped))


def _apply_palette(samples: Array, colormap: Array, bits: int) -> Array:
    # Palettes have 16-bit entries, though nearly all hold 8-bit colours and some never scaled them.
    palette = (colormap.T >> 8 if colormap.max() > 255 else colormap.T).astype(np.uint8)
    colors = palette[samples[..., 0].view(np.uint8) if samples.dtype == bool else samples[..., 0]]
    alpha = normalize_samples(samples[..., 1:], bits) >> (8 if bits > 8 else 0)
    return np.dstack([colors, alpha]).astype(np.uint8)


def _convert_lab(samples: Array, channels: int, *, signed: bool) -> Array:
    """Convert to ICC's version 4 encoding, from CIELab's signed a and b, ICCLab's offset ones, or floats."""
    if channels == 1:
        neutral = 0 if signed or samples.dtype.kind == "f" else 1 << (samples.itemsize * 8 - 1)
        samples = np.insert(samples, [1, 1], neutral, axis=2)
    if samples.dtype.kind == "f":
        low = np.array([0, -128, -128, 0][: samples.shape[2]])  # of L, a, b and alpha
        span = np.array([100, 255, 255, 1][: samples.shape[2]])

        def quantize(rows: slice) -> Array:
            return np.nan_to_num((samples[rows] - low) / span).clip(0, 1) * 65535 + 0.5

        return map_bands(quantize, samples.shape, np.uint16)
    if samples.itemsize > 2:
        raise InputError("is a 32-bit Lab TIFF, which cannot be read; save it at 16 bits")
    samples = samples.view(f"u{samples.itemsize}")
    if signed:
        samples[..., 1:3] ^= 1 << (samples.itemsize * 8 - 1)
    return samples if samples.itemsize == 1 else rescale_lab_to_icc(samples, white=65535 if signed else 65280)
