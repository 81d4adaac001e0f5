"""The parts of healing, each against a plain version of it."""

import numpy as np
import pytest
from scipy import ndimage

from labedit import kernel
from labedit.healing.completion import find_offsets
from labedit.healing.poisson import solve_poisson
from tests.reference import lab_from_srgb, picture
from tests.steps.cases_healing import seamless_clone


def blobs(random, shape, share):
    field = ndimage.gaussian_filter(random.random(shape), random.uniform(1, 9))
    return field < np.quantile(field, share)


@pytest.mark.parametrize("seed", range(8))
def test_multigrid_agrees_with_a_direct_solver(seed):
    random = np.random.default_rng(seed)
    shape = [(1, 90), (70, 2)][seed] if seed < 2 else random.integers(20, 130, 2)
    hole, image = blobs(random, shape, random.uniform(0.1, 0.97)), random.uniform(0, 100, (*shape, 3))
    image += np.linspace(0, 200, shape[1])[:, None]
    moved = np.roll(image, (-3, -11), (0, 1))
    divergence = -sum(ndimage.correlate1d(moved - image, [1, -2, 1], axis, mode="nearest") for axis in (0, 1))
    result = image + solve_poisson(divergence.astype(np.float32), hole)
    assert np.abs(result - seamless_clone(image, hole, (3, 11))).max() < 0.1


@pytest.mark.parametrize("seed", range(4))
def test_the_kernel_chooses_the_patches_that_numpy_does_and_only_from_what_is_known(seed, monkeypatch):
    random = np.random.default_rng(seed)
    lab = lab_from_srgb(picture()[seed:, : -1 - seed] / 255).astype(np.float32)
    hole, banned = (blobs(random, lab.shape[:2], 0.05) for _ in range(2))
    hole[:20, :24] = True
    known = ~(hole | banned)
    offsets = find_offsets(lab, hole, known)
    rows, columns = np.nonzero(hole)
    down, across = offsets[rows // 2, columns // 2].T
    assert min((rows + down).min(), (columns + across).min()) >= 0
    assert known[rows + down, columns + across].all()
    monkeypatch.setattr(kernel, "compiled", None)
    lab[~known] = np.nan  # what is not known must not count
    assert np.array_equal(find_offsets(lab, hole, known), offsets)
