"""The proxy that measuring steps and models see."""

import cv2
import numpy as np
import pytest

from labedit import Photo
from labedit.photo.downsampling import downsample


@pytest.mark.parametrize("shape", [(400, 600), (600, 400), (402, 598), (401, 601), (3, 1000)])
@pytest.mark.parametrize("channels", [1, 3])
def test_reducing_in_strips_gives_the_same_as_reducing_at_once(shape, channels):
    samples = np.random.default_rng(0).random((*shape, channels + 1), np.float32)
    small = downsample(Photo(samples[..., 1:].copy(), alpha=samples[..., 0].copy()), 96)
    wanted = cv2.resize(samples, (small.width, small.height), interpolation=cv2.INTER_AREA)
    assert max(small.width, small.height) == 96
    assert abs(np.dstack([small.alpha, small.pixels]) - wanted).max() < 1e-5
