"""Hiding the steps at seams."""

import numpy as np

from labedit.stacking.blending import membrane

LABELS = np.tile(np.arange(40) >= 20, (10, 1)).astype(int)


def step_left(frames):
    """Return the step that remains at the seam, beyond the left frame's own."""
    joined = np.where(LABELS[..., None], frames[1], frames[0]) + membrane(frames, LABELS)
    return abs((joined - frames[0])[:, 20] - (joined - frames[0])[:, 19]).max()


def test_a_large_step_is_blended_in_plain_sky_but_not_among_edges():
    frames = np.full((2, 10, 40, 3), 0.4, np.float32)
    frames[1] += 0.15
    assert step_left(frames) < 0.02
    frames[:, :, ::2] += 0.2
    assert step_left(frames) > 0.13
