"""Emptying a scene."""

from contextlib import closing

import cv2
import numpy as np
import pytest

import labedit
from benchmarks.stacking import MOST_GHOSTS
from benchmarks.stacking_measures import (
    distance_from_one_frame,
    ghost_area,
    ghosts,
    never_clear,
    plain_median,
    sharpness,
)
from benchmarks.stacking_scenes import Sprite, standing_pedestrians, walking_crowd, with_passers
from benchmarks.stacking_shufflers import shufflers
from labedit.stacking import frame_search
from labedit.stacking.progress import silent
from labedit.stacking.spool import Spool
from labedit.stacking.stacker import Stacker
from labedit.steps import Stack
from sample_images.make_burst import burst, person
from tests.stacking.scenes import SAMPLES, UNREGISTERED, errors, noisy, scene, visited, with_visitor

CROWDS = [("coffee", True), ("rocket", False), ("coffee", False), ("rocket", True), ("cat", True)]
SHUFFLERS = [("coffee", 0.02), ("rocket", 0), ("cat", 0.04), ("astronaut", 0.01)]


def one_quick(cases):
    return [cases[0], *(pytest.param(*each, marks=pytest.mark.slow) for each in cases[1:])]


@pytest.mark.parametrize(("name", "shaken"), one_quick(CROWDS))
@pytest.mark.slow
def test_a_crowd_leaves_under_a_tenth_of_the_medians_ghosts_and_few_where_it_has_none(name, shaken):
    truth = scene(name, (300, 200))
    still, frames = (
        list(burst(truth, seed=2, count=11, cover=0.35, shaken=each)) for each in (False, shaken)
    )
    median, ours = (
        ghosts(each, truth) for each in (plain_median(still), labedit.stack(frames, crop=False).pixels)
    )
    assert median.mean() > 0.02
    assert ours.mean() < median.mean() / 10
    assert (ours & (cv2.dilate(median.view(np.uint8), np.ones((9, 9))) == 0)).mean() < 0.001


@pytest.mark.slow
def test_slivers_between_walkers_do_not_keep_the_crowd():
    truth = scene("rocket", (450, 300))
    frames = walking_crowd(truth, 2)
    assert never_clear(frames, truth) > 0.3
    assert ghost_area(labedit.stack(frames).pixels, truth) < ghost_area(plain_median(frames), truth) / 10


@pytest.mark.parametrize("fault", [pytest.param("out of focus", marks=pytest.mark.slow), "blocked"])
def test_one_plain_frame_does_not_outweigh_those_that_agree(fault):
    truth = scene()
    frames = [noisy(truth, seed) for seed in range(5)]
    frames[2] = (
        cv2.GaussianBlur(truth, (0, 0), 8)
        if fault == "out of focus"
        else with_visitor(truth, 0, 0, (30, 30, 30), (190, 160))
    )
    result = labedit.stack(frames, crop=False)
    assert ghost_area(result.pixels, truth) < 0.1
    assert result.doubt < 0.01


@pytest.mark.parametrize(("name", "sway"), one_quick(SHUFFLERS))
def test_someone_who_shuffles_on_the_spot_stays_whole_and_is_in_doubt(name, sway):
    truth = scene(name, (170, 170))
    frames, people = shufflers(truth, seed=5, count=6, people=1, sway=sway)
    result = labedit.stack(frames, doubt_map=True)
    assert max(distance_from_one_frame(plain_median(frames), frames, each) for each in people) > 1
    assert max(distance_from_one_frame(result.pixels, frames, each) for each in people) < 1
    left = ghosts(result.pixels, truth)
    assert (result.doubt_map.pixels[left] > 127).mean() > (
        0.6 if sway >= 0.02 else 0.3
    )  # a trunk may not move
    assert left.mean() / 2 < result.doubt < 2.5 * left.mean()
    assert result.notices[-1].endswith("probably left in it; try more frames or more time between them")


@pytest.mark.slow
def test_leaves_that_hide_most_of_most_frames_are_not_the_scene():
    truth, rng = scene(size=(150, 100)), np.random.default_rng(1)
    frames = [truth.copy() for _ in range(10)]
    for frame in frames:
        for centre in rng.integers(0, (150, 100), (13, 2)).tolist():
            cv2.ellipse(
                frame, centre, (30, 16), rng.uniform(0, 180), 0, 360, (50, rng.uniform(90, 100), 30), -1
            )
    frames[0][:, :80], frames[-1][:, 70:] = truth[:, :80], truth[:, 70:]
    assert ghost_area(plain_median(frames), truth) > 40
    assert ghost_area(labedit.stack([noisy(each, n) for n, each in enumerate(frames)]).pixels, truth) < 3


@pytest.mark.parametrize("step", [0, 1])
def test_the_one_clear_frame_is_found_among_more_than_can_be_compared(step, monkeypatch):
    monkeypatch.setattr(frame_search, "MAX_COMPARED", 4)
    monkeypatch.setattr(frame_search, "_MAX_ADDED", 2)
    truth = scene(size=(120, 80))
    frames = [with_visitor(truth, 40 + n * step, 20, (25 * n * step, 90, 200), (30, 40)) for n in range(9)]
    frames[1] = truth
    assert not ghosts(labedit.stack(frames, align=False).pixels, truth).any()


@pytest.mark.parametrize("name", ["coffee", "cat"])
def test_someone_of_whom_only_a_sliver_is_never_clear_is_removed_and_that_is_in_doubt(name):
    truth = scene(name, (180, 120))
    frames = [noisy(with_visitor(truth, left, 30), n) for n, left in enumerate((50, 59, 69, 78))]
    result = labedit.stack(frames, doubt_map=True)
    assert not (errors(result.pixels, (20, 90, 200)).max(axis=2) < 60).any()
    assert result.doubt_map.pixels[35:95, 78:80].min() == 255
    assert result.doubt < 30 * 70 / (180 * 120)  # less than if they had stayed


def test_someone_who_must_stay_does_not_keep_those_who_pass_them():
    truth = scene("rocket", (260, 170))
    frames, _ = shufflers(truth, seed=5, count=7, people=1)
    passed = [with_visitor(each, 35 * n, 70, (240, 220, 40), (28, 80)) for n, each in enumerate(frames)]
    result = labedit.stack(passed).pixels
    assert distance_from_one_frame(result, frames, np.s_[:, :]) < 0.5


def test_someone_who_shuffles_is_not_healed_away_because_others_often_hide_them():
    truth, rng = scene("rocket", (200, 150)), np.random.default_rng(0)
    sprites = [Sprite(each.colours, each.shape) for each in (person(rng, 200, 150, 0.6) for _ in range(20))]
    frames, _ = shufflers(truth, seed=9, count=7, people=1)
    result = labedit.stack(with_passers(frames, sprites, 9), **UNREGISTERED)
    assert result.invented == 0
    assert ghost_area(result.pixels, truth) >= 0.9 * min(ghost_area(each, truth) for each in frames)


def test_the_search_prefers_a_clear_view_of_a_pillar_to_a_passer_who_is_more_like_the_wall():
    wall = np.full((80, 120, 3), 70, np.uint8)
    truth = with_visitor(wall, 52, 26, (200, 200, 200), (16, 28))
    colors = [(255, 0, 0), (0, 255, 0), (0, 0, 255)]
    frames = [with_visitor(truth, 45, 20, each, (30, 40)) for each in colors]
    passed = with_visitor(truth, 35, 10, (85, 85, 85), (50, 60))
    with closing(Spool()) as spool:
        step = Stack(method="median", **UNREGISTERED)
        layers, _, area = Stacker(step, [*frames, passed, truth], spool, None, silent).registration
        search = frame_search.FrameSearch(frame_search.find_plate(layers[:3], area, False, silent))
        hidden, clear = (search.score_layer(each)[5:10, 9:13].mean() for each in layers[3:])
    assert clear > hidden


@pytest.mark.slow
def test_people_who_stand_in_all_but_one_or_two_frames_go():
    truth, rng = scene(size=(450, 300)), np.random.default_rng(0)
    sprites = [Sprite(each.colours, each.shape) for each in (person(rng, 450, 300, 0.6) for _ in range(20))]
    frames = standing_pedestrians(truth, sprites, 0, passers=0)
    assert ghost_area(plain_median(frames), truth) > 3
    assert ghost_area(labedit.stack(frames).pixels, truth) < 0.05


def test_a_light_that_sweeps_over_a_dark_road_is_not_in_doubt_and_is_not_kept():
    truth, frames = scene("rocket", (180, 120)), []
    for number in range(6):
        glow = cv2.ellipse(np.zeros((120, 180)), (20 + 28 * number, 80), (30, 18), 0, 0, 360, 1, -1)
        frames.append(
            noisy(truth * (1 + cv2.GaussianBlur(glow, (0, 0), 7)[..., None] * [1.5, 1, 0.2]), number)
        )
    result = labedit.stack(frames)
    assert ghost_area(result.pixels, truth) == 0
    assert result.doubt < 0.01


def test_a_step_in_light_between_frames_does_not_show_at_their_seam():
    sky = np.full((80, 120, 3), 150, np.uint8)
    frames = [with_visitor(sky, 10, 20, size=(30, 40)), with_visitor(sky + 9, 80, 20, size=(30, 40))]
    across = labedit.stack(frames, align=False, match=False).pixels[40, :, 1].astype(int)
    assert 150 <= across.min() <= across.max() <= 159
    assert np.abs(np.diff(across)).max() <= 1


@pytest.mark.parametrize("dtype", [np.uint8, pytest.param(np.uint16, marks=pytest.mark.slow), np.float32])
def test_someone_who_stays_for_most_frames_goes_without_trace(dtype):
    truth, step = scene(), {np.uint8: 1, np.uint16: 257, np.float32: 1 / 255}[dtype]
    frames = np.array([with_visitor(truth, 150)] * 4 + visited(truth, 2), dtype) * dtype(step)
    result = labedit.stack(frames).pixels
    assert result.dtype == dtype
    assert errors(result / step, truth).max() <= 2


def test_someone_who_stands_in_noisy_frames_goes_although_the_ground_is_seen_once():
    truth = scene("rocket", (150, 100))
    frames = [truth] + [with_visitor(truth, 30, 30, (90, 200, 40), (10, 30))] * 4
    result = labedit.stack([noisy(frame, seed, sigma=12) for seed, frame in enumerate(frames)], align=False)
    assert errors(result.pixels, truth)[30:60, 30:40].mean() < 15


def test_three_frames_that_are_mostly_hidden_are_not_blended_and_are_in_doubt():
    frames = [scene(size=(150, 100)) for _ in range(3)]
    for frame, name in zip(frames, ("cat", "astronaut", "rocket"), strict=True):
        frame[:, 30:] = scene(name, (120, 100))
    result = labedit.stack(frames, align=False, match=False)
    assert np.min([errors(result.pixels, frame).max(axis=2) for frame in frames], axis=0).mean() < 2
    assert result.doubt == pytest.approx(0.8, abs=0.15)


def test_agreeing_frames_are_averaged_so_noise_falls():
    truth = scene("cat", (120, 80))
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


def test_doubt_marks_the_place_that_no_two_frames_agree_on():
    colors = [(255, 0, 0), (0, 255, 0), (0, 0, 255), (255, 255, 0)]
    doubt = labedit.stack([with_visitor(scene(), 100, color=each) for each in colors], method="doubt")
    assert doubt.pixels[65:125, 105:125].min() == 255
    assert doubt.pixels[:, :85].max() == 0
    share = float(doubt.notices[-1].partition("%")[0])
    assert "4 frames are too few" in doubt.notices[-1]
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
@pytest.mark.parametrize("name", MOST_GHOSTS)
def test_real_bursts_leave_few_ghosts_and_say_how_many(name, shared_data):
    folder = shared_data / "bursts" / name
    result = labedit.stack([labedit.open(path).pixels for path in sorted(folder.glob("frame_*"))])
    area = ghost_area(result.pixels, labedit.open(folder / "background.png").pixels)
    assert area <= MOST_GHOSTS[name]
    assert 100 * result.doubt == pytest.approx(area, abs=1)


@pytest.mark.slow
@pytest.mark.parametrize("name", ["fixed_museum_square", "handheld_museum_crowd", "handheld_still_life"])
def test_no_frame_of_a_real_burst_is_left_out(name, shared_data):
    folder = shared_data / "bursts" / name
    assert len(labedit.stack(folder, method="median").sources) == len(list(folder.iterdir()))


def test_the_ghost_measure_gives_an_independent_scripts_figure(shared_data):
    folder = shared_data / "bursts" / "fixed_cars_truth"
    pictures = (labedit.open(folder / name).pixels for name in ("frame_0078.png", "background.png"))
    assert ghost_area(*pictures) == pytest.approx(17.119, abs=0.002)
