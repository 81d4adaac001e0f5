"""Emptying a scene."""

import cv2
import numpy as np
import pytest

import labedit
from benchmarks.stacking_measures import ghost_area, ghosts, plain_median, sharpness
from labedit.masks import Rectangle
from sample_images.make_burst import burst
from tests.stacking.scenes import SAMPLES, errors, noisy, scene, shifted, visited, with_visitor

CROWDS = [("coffee", False), ("rocket", True)]
MORE_CROWDS = [("coffee", True), ("rocket", False), ("cat", True), ("astronaut", False)]


@pytest.mark.parametrize(
    ("name", "shaken"), [*CROWDS, *(pytest.param(*each, marks=pytest.mark.slow) for each in MORE_CROWDS)]
)
def test_a_crowd_leaves_under_a_third_of_the_medians_ghosts(name, shaken):
    truth = scene(name, (300, 200))
    still, frames = (
        list(burst(truth, seed=2, count=11, cover=0.35, shaken=each)) for each in (False, shaken)
    )
    median = ghost_area(plain_median(still), truth)
    assert median > 2
    assert ghost_area(labedit.stack(frames, crop=False).pixels, truth) < median / 3


@pytest.mark.parametrize("dtype", [np.uint8, np.uint16, np.float32])
def test_someone_who_stays_for_most_frames_goes_without_trace(dtype):
    truth, step = scene(), {np.uint8: 1, np.uint16: 257, np.float32: 1 / 255}[dtype]
    frames = np.array([with_visitor(truth, 150)] * 4 + visited(truth, 2), dtype) * dtype(step)
    result = labedit.stack(frames).pixels
    assert result.dtype == dtype
    assert errors(result / step, truth).max() <= 2


def test_agreeing_frames_are_averaged_so_noise_falls():
    truth = scene("cat")
    frames = [noisy(truth, seed, sigma=6) for seed in range(6)]
    assert errors(labedit.stack(frames).pixels, truth).mean() < 0.5 * errors(frames[0], truth).mean()


def test_blurred_frames_do_not_soften_the_result():
    truth = scene()
    frames = [cv2.blur(truth, (5, 3))] * 3 + [truth] * 2
    assert sharpness(labedit.stack(frames).pixels) > 0.95 * sharpness(truth)


def test_parallax_does_not_double_a_near_edge():
    frames = [with_visitor(scene(), 100 + 2 * n, 30, (250, 250, 250), (60, 110)) for n in range(5)]
    blue = labedit.stack(frames).pixels[50:120, 90:180, 2]
    nearest = np.min([errors(blue, frame[50:120, 90:180, 2]) for frame in frames], axis=0)
    assert nearest.max() < 12
    assert errors((blue > 240).sum(axis=1), 60).max() <= 8


def test_take_keeps_a_friend_as_placed_in_their_own_frame():
    truth = scene()
    frames = visited(truth, 4)
    frames[0] = shifted(frames[0], 12, 5)
    take = [{"frame": 1, "mask": Rectangle([21 / 240, 64 / 160, 53 / 240, 136 / 160])}]
    result = labedit.stack(frames, take=take, crop=False).pixels
    assert not ghosts(result, with_visitor(truth, 10)).any()


def test_doubt_marks_the_place_that_no_two_frames_agree_on():
    colours = [(255, 0, 0), (0, 255, 0), (0, 0, 255), (255, 255, 0)]
    doubt = labedit.stack([with_visitor(scene(), 100, colour=each) for each in colours], method="doubt")
    assert doubt.pixels[65:125, 105:125].min() == 255
    assert doubt.pixels[:, :85].max() == 0
    share = float(doubt.notices[-1].partition("%")[0])
    assert share == pytest.approx(100 * 30 * 70 / (240 * 160), abs=1.2)


@pytest.mark.parametrize("shape", [(1, 1, 3), (3, 200, 1), (40, 33, 4), (70, 2, 2)])
@pytest.mark.parametrize("method", ["consensus", "fusion"])
@pytest.mark.filterwarnings("error")
def test_tiny_flat_frames_come_back_unchanged(shape, method):
    for value in (0, 90):
        result = labedit.stack([np.full(shape, value, np.uint8)] * 3, method=method)
        assert result.pixels.shape[:2] == shape[:2]
        assert (result.pixels == value).all()


@pytest.mark.slow
def test_the_sample_burst_defeats_the_median_but_not_consensus():
    truth = labedit.Recipe().apply(SAMPLES / "rocket.jpg", profile="srgb").pixels
    median, ours = (
        labedit.stack(SAMPLES / "burst", method=each, crop=False) for each in ("median", "consensus")
    )
    assert ghost_area(median.pixels, truth) > 2
    assert ghost_area(ours.pixels, truth) < 0.2


@pytest.mark.slow
@pytest.mark.parametrize("name", ["fixed_cars_truth", "fixed_lingering_truth"])
def test_real_bursts_leave_under_a_tenth_of_the_medians_ghosts(name, shared_data):
    paths = sorted((shared_data / "bursts" / name).glob("frame_*"))
    truth = labedit.open(paths[0].with_name("background.png")).pixels
    median = plain_median([labedit.open(path).pixels for path in paths])
    assert ghost_area(labedit.stack(paths).pixels, truth) < ghost_area(median, truth) / 10


@pytest.mark.slow
@pytest.mark.parametrize("name", ["fixed_museum_square", "handheld_museum_crowd", "handheld_still_life"])
def test_no_frame_of_a_real_burst_is_left_out(name, shared_data):
    folder = shared_data / "bursts" / name
    assert len(labedit.stack(folder, method="median").sources) == len(list(folder.iterdir()))


def test_the_ghost_measure_gives_an_independent_scripts_figure(shared_data):
    folder = shared_data / "bursts" / "fixed_cars_truth"
    pictures = (labedit.open(folder / name).pixels for name in ("frame_0078.png", "background.png"))
    assert ghost_area(*pictures) == pytest.approx(17.119, abs=0.002)
