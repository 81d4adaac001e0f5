"""Every method against its formula in float64."""

import itertools

import cv2
import numpy as np
import pytest

import labedit
from labedit.stacking import fusion, spool, stacker
from labedit.stacking.graph_cut import alpha_expansion
from labedit.stacking.progress import silent
from labedit.threads import limit_threads
from tests.stacking.scenes import UNREGISTERED, errors, noisy, saved, scene, shift, visited


def clipped_mean(frames, step=1):
    strays = np.abs(frames - np.nanmedian(frames, axis=0))
    limit = np.maximum(3 * 1.4826 * np.nanmedian(strays, axis=0), step)
    return np.nanmean(np.where(strays <= limit, frames, np.nan), axis=0)


FORMULAS = {
    "median": lambda frames: np.nanmedian(frames, axis=0),
    "mean": lambda frames: np.nanmean(frames, axis=0),
    "clipped-mean": clipped_mean,
    "lighten": lambda frames: np.nanmax(frames, axis=0),
    "darken": lambda frames: np.nanmin(frames, axis=0),
    "variance": lambda frames: 2 * np.sqrt(np.nanvar(frames, axis=0).mean(axis=2, keepdims=True)),
}


def random_frames(count, dtype=np.uint8, channels=3):
    return np.random.default_rng(count).integers(0, np.iinfo(dtype).max + 1, (count, 9, 14, channels), dtype)


@pytest.mark.parametrize("method", FORMULAS)
@pytest.mark.parametrize(
    ("count", "dtype", "channels"), [(5, np.uint8, 3), (8, np.uint16, 3), (4, np.uint8, 1)]
)
def test_matches_its_formula(method, count, dtype, channels):
    frames = random_frames(count, dtype, channels)
    result = labedit.stack(frames, method=method, **UNREGISTERED).pixels
    assert result.dtype == dtype
    assert errors(result, FORMULAS[method](frames.astype(float))).max() <= 0.51


@pytest.mark.parametrize("method", FORMULAS)
def test_floats_stay_floats_and_may_pass_white(method):
    frames = random_frames(5) / np.float32(100)
    expected = clipped_mean(frames, step=0) if method == "clipped-mean" else FORMULAS[method](frames)
    assert errors(labedit.stack(frames, method=method, **UNREGISTERED).pixels, expected).max() < 1e-5


@pytest.mark.parametrize("method", FORMULAS)
def test_transparent_pixels_have_no_vote(method):
    frames = random_frames(6, channels=4)
    frames[1:, ..., 3] *= frames[1:, ..., 3] > 100
    frames[0, ..., 3] |= 1
    result = labedit.stack(frames, method=method, **UNREGISTERED)
    expected = FORMULAS[method](np.where(frames[..., 3:] > 0, frames[..., :3], np.nan))
    assert errors(result.pixels, expected).max() <= 0.51
    assert np.array_equal(result.alpha, frames[..., 3].max(axis=0))


def test_the_median_is_exact_for_any_number_of_frames():
    for count in [*range(2, 35), 64, 150]:
        frames = random_frames(count)
        result = labedit.stack(frames, method="median", **UNREGISTERED).pixels
        assert np.array_equal(result, np.median(frames, axis=0).round()), count


def mertens(frames, levels):
    """The published method on whole pictures, with our floor under contrast and saturation."""
    contrast = np.abs([cv2.Laplacian(frame.mean(axis=2), cv2.CV_64F) for frame in frames])
    weights = (
        (contrast + 0.01) * (frames.std(axis=3) + 0.01) * np.exp(-((frames - 0.5) ** 2) / 0.08).prod(axis=3)
    )

    def fused(frames, weights, levels):
        if not levels:
            return sum(frame * weight[..., None] for frame, weight in zip(frames, weights, strict=True))
        smaller, size = [cv2.pyrDown(frame) for frame in frames], frames[0].shape[1::-1]
        details = [
            frame - cv2.pyrUp(small, dstsize=size) for frame, small in zip(frames, smaller, strict=True)
        ]
        coarse = fused(smaller, [cv2.pyrDown(weight) for weight in weights], levels - 1)
        return fused(details, weights, 0) + cv2.pyrUp(coarse, dstsize=size)

    return fused(frames, weights / weights.sum(axis=0), levels).clip(0, 1)


def test_fusion_in_tiles_matches_mertens_on_the_whole_where_nothing_nears_white(monkeypatch):
    monkeypatch.setattr(fusion, "TILE", 64)
    brackets = np.array([scene(size=(235, 157)) * gain for gain in (0.2, 0.4, 0.7)], np.uint8)
    result = labedit.stack(brackets, method="fusion")
    assert "the camera did not move" in result.notices
    assert errors(result.pixels, 255 * mertens(brackets / 255, levels=7)).max() <= 1


def test_fusion_keeps_the_columns_of_a_floodlit_building_that_mertens_burns_out():
    light = scene("cat") / 255 * 0.02 + 0.005
    light[60:100, 90:150] = np.where(np.arange(60) // 4 % 2, 1, 0.55)[:, None]
    brackets = np.array([(light * gain).clip(0, 1) ** (1 / 2.2) for gain in (0.6, 4, 30)])

    def contrast(picture):
        return np.ptp(picture[80, 105:135, 1])

    assert contrast(mertens(brackets, levels=7)) < 0.15 * contrast(brackets[0])
    assert contrast(labedit.stack(brackets, method="fusion", align=False).pixels) > 0.4 * contrast(
        brackets[0]
    )


@pytest.mark.parametrize("method", ["median", "consensus"])
@pytest.mark.slow
def test_tiles_threads_and_spooling_do_not_show(method, tmp_path, monkeypatch):
    frames = [noisy(shift(frame, 2.3 * n, -n), n) for n, frame in enumerate(visited(scene(), 3))]
    paths = saved(frames, tmp_path)
    with limit_threads(1):
        whole = labedit.stack(paths, method=method, crop=False).pixels
    monkeypatch.setattr(spool, "MEMORY", 0)
    monkeypatch.setattr(stacker, "_TILE_PIXELS", 1)
    with limit_threads(3):
        assert errors(labedit.stack(paths, method=method, crop=False).pixels, whole).max() <= 1


@pytest.mark.parametrize("seed", range(5))
def test_the_cut_between_two_frames_is_the_cheapest_there_is(seed):
    rng = np.random.default_rng(seed)
    costs, apart = rng.integers(0, 30, (2, 3, 4)).astype(np.float32), rng.integers(0, 4, (3, 4))

    def total(labels):
        seams = (np.diff(labels, axis=0) != 0) * (apart[1:] + apart[:-1])
        across = (np.diff(labels, axis=1) != 0) * (apart[:, 1:] + apart[:, :-1])
        return np.where(labels, costs[1], costs[0]).sum() + seams.sum() + across.sum()

    found = alpha_expansion(costs, lambda one, other, cells: apart.ravel()[cells] * (one != other), silent)
    assert total(found) == min(
        total(np.reshape(each, (3, 4))) for each in itertools.product((0, 1), repeat=12)
    )
