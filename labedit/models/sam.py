"""SAM 2.1: embedding a picture once, and then predicting masks from points on it."""

from collections.abc import Sequence
from enum import IntEnum
from typing import NamedTuple

import numpy as np
from PIL import Image

from labedit.color.cie import Array
from labedit.models.catalog import SAM
from labedit.models.runtime import normalize, run

INPUT_SIDE = 1024
MASK_SIDE = 256


class Role(IntEnum):
    """What a point says, by SAM's own numbers."""

    OFF = 0
    ON = 1
    TOP_LEFT = 2  # of a box
    BOTTOM_RIGHT = 3


class Point(NamedTuple):
    x: float  # from 0 to 1
    y: float
    role: Role


class Embedding(NamedTuple):
    fine: Array
    middle: Array
    coarse: Array


def embed(srgb: Array) -> Embedding:
    """Run the image encoder on 8-bit sRGB of any size."""
    square = Image.fromarray(srgb).resize((INPUT_SIDE, INPUT_SIDE), Image.Resampling.BILINEAR)
    return Embedding(*run("sam_encoder", SAM, image=normalize(np.asarray(square))))


def predict(
    embedding: Embedding, points: Sequence[Point], previous: Array | None = None
) -> tuple[Array, Array]:
    """Return four masks' logits, each 256 x 256 over the whole picture, and the overlap that SAM expects of each.

    The first is its answer for several points; the others are its three readings of an ambiguous one.
    `previous` is an earlier answer to improve on.
    """
    masks, scores = run(
        "sam_decoder",
        SAM,
        **embedding._asdict(),
        points=np.array([point[:2] for point in points], np.float32) * INPUT_SIDE - 0.5,
        labels=np.array([point.role for point in points], np.int64),
        previous=np.zeros((MASK_SIDE, MASK_SIDE), np.float32) if previous is None else previous.clip(-32, 32),
        has_previous=np.array([previous is not None], np.float32),
    )
    return masks, scores
