"""Finding the best quality at which a file fits into a number of bytes."""

from bisect import bisect_right
from collections.abc import Callable
from dataclasses import replace
from functools import cache
from typing import NamedTuple

import numpy as np

from labedit.files.codecs import Buffer, EncodeRequest
from labedit.files.metadata import Metadata

Encoder = Callable[[EncodeRequest], list[Buffer]]

_STRIP = 16  # rows; a multiple of JPEG's blocks
_SAMPLE_PIXELS = 1_200_000
_SLACK = 1.005  # a quality that is predicted to miss by less than this is still tried


class Encoding(NamedTuple):
    pieces: list[Buffer]
    quality: int | None
    notices: list[str]

    @property
    def length(self) -> int:
        return sum(memoryview(piece).nbytes for piece in self.pieces)


def encode_at(encoder: Encoder, job: EncodeRequest, quality: int | None) -> Encoding:
    notices: list[str] = []
    return Encoding(encoder(replace(job, quality=quality, notices=notices)), quality, notices)


def overhead(encoder: Encoder, job: EncodeRequest) -> int:
    """Return the bytes that do not depend on the picture: its headers, profile, metadata and gain map."""
    alpha = None if job.alpha is None else job.alpha[:8, :8]
    return encode_at(encoder, replace(job, pixels=job.pixels[:8, :8], alpha=alpha), job.quality).length


def best_within(encoder: Encoder, job: EncodeRequest, limit: int) -> Encoding:
    """Encode at the highest quality, up to the job's, that fits. If none does, return the smallest encoding.

    Strips from a large picture predict its length at each quality, and each full encoding corrects the prediction.
    """
    if job.quality is None:
        return encode_at(encoder, job, None)
    full = cache(lambda quality: encode_at(encoder, job, quality))
    height, width, _ = job.pixels.shape
    stride = height * width // _SAMPLE_PIXELS
    if stride < 3:
        fitting = bisect_right(range(1, job.quality + 1), limit, key=lambda quality: full(quality).length)
        return full(max(fitting, 1))
    rows = np.flatnonzero(np.arange(height) // _STRIP % stride == min(stride // 2, (height - 1) // _STRIP))
    alpha = None if job.alpha is None else job.alpha[rows]
    sample = replace(job, pixels=job.pixels[rows], alpha=alpha, icc=None, metadata=Metadata(), gain_map=b"")
    sampled = cache(lambda quality: encode_at(encoder, sample, quality).length)
    fixed, ratio = overhead(encoder, job), height / len(rows)
    best, low, high = None, 0, job.quality + 1  # the best quality known to fit, and the least known not to
    while high - low > 1:
        most = (limit * _SLACK - fixed) / ratio
        quality = low + bisect_right(range(low + 1, high), most, key=sampled)
        if quality == low and best:
            break
        quality = max(quality, low + 1)
        encoding = encode_at(encoder, job, quality)
        ratio = max(encoding.length - fixed, 1) / sampled(quality)
        if encoding.length <= limit:
            best, low = encoding, quality
        else:
            high = quality
    return best or encoding
