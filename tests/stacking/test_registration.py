"""Alignment, cropping and matching."""

import cv2
import numpy as np
import pytest

import labedit
from labedit.stacking import frames as frames_module
from labedit.stacking.alignment import GreyImage, align
from labedit.stacking.frames import Frame
from labedit.stacking.geometry import Window, common_area, warp_points
from labedit.stacking.spool import in_memory
from sample_images.make_burst import burst, shake
from tests.reference import lab_from_srgb
from tests.stacking.scenes import errors, noisy, scene, shift, visited, warp_picture, with_visitor

WARPS = {
    "part of a pixel": [[1, 0, 0.6], [0, 1, -0.4], [0, 0, 1]],
    "far": [[1, 0, -71.3], [0, 1, 38.5], [0, 0, 1]],
    "turned": [*cv2.getRotationMatrix2D((200, 140), 11, 1.04), [0, 0, 1]],
    "upside down": [[-1, 0, 402.5], [0, -1, 276], [0, 0, 1]],
    "perspective": [[1.01, 0.01, 3], [-0.004, 0.99, 5], [6e-5, -4e-5, 1]],
}


def view(picture):
    return GreyImage(cv2.cvtColor(picture, cv2.COLOR_RGB2GRAY).astype(np.float32))


@pytest.mark.parametrize("name", WARPS)
def test_warps_are_found_to_a_fraction_of_a_pixel_through_a_crowd(name):
    one, other = burst(scene(size=(400, 280)), seed=3, count=2, cover=0.3, standers=0)
    found = align(view(warp_picture(one, WARPS[name])), view(other), 1)
    inner = Window(50, 35, 300, 210).corners()
    assert errors(warp_points(found.warp, inner), warp_points(np.array(WARPS[name]), inner)).max() < 0.25


def test_a_soft_scene_is_aligned_under_heavy_noise():
    soft = cv2.resize(scene(size=(90, 60)), (720, 480), interpolation=cv2.INTER_CUBIC) * 0.3 + 60
    found = align(view(noisy(shift(soft, 9, -6), 1, sigma=25)), view(noisy(soft, 2, sigma=25)), 1)
    assert errors(warp_points(found.warp, np.array([[360, 240]])), [369, 234]).max() < 1


def test_a_detailed_thing_moving_over_bare_ground_is_not_the_camera():
    ground = 110 + 25 * cv2.GaussianBlur(np.random.default_rng(0).normal(size=(240, 360, 3)), (0, 0), 2)
    car = scene("astronaut", (110, 130))
    one, other = (noisy(with_visitor(ground, left, 50, car, (110, 130)), left) for left in (30, 170))
    assert align(view(one), view(other), 1).warp is None


def test_frames_that_did_not_move_are_neither_resampled_nor_retoned():
    frames = [noisy(frame, seed) for seed, frame in enumerate(visited(scene()))]
    result = labedit.stack(frames, method="median")
    assert np.array_equal(result.pixels, np.median(frames, axis=0))
    assert result.notices == ("used 5 of 5 frames, with frame 3 as the reference", "the camera did not move")


@pytest.mark.parametrize("small", [1280, 200])
@pytest.mark.slow
def test_cropping_keeps_the_common_area_and_no_crop_the_whole_view(small, monkeypatch):
    monkeypatch.setattr(frames_module, "SMALL", small)
    picture = scene(size=(400, 280))
    frames = [shift(picture, 12, 0), picture, shift(picture, -6, 8)]
    cropped = labedit.stack(frames, method="mean")
    assert cropped.pixels.shape == picture[:-8, 6:-12].shape
    assert errors(cropped.pixels, picture[:-8, 6:-12]).mean() < 0.4
    assert "cropped to 382 x 272" in cropped.notices[1]
    whole = labedit.stack(frames, method="mean", crop=False).pixels
    assert errors(whole, picture)[:, -10:].mean() < 0.6


@pytest.mark.parametrize(("is_busy", "lost"), [(False, 0), (True, 14)])
def test_an_edge_that_some_frames_miss_is_kept_unless_it_is_busy(is_busy, lost):
    picture = scene()
    frames = [with_visitor(picture, 50 * n, 140, size=(50 * is_busy, 20)) for n in range(5)]
    frames[:2] = (shift(each, 0, 14) for each in frames[:2])
    assert labedit.stack(frames, method="median").height == 160 - lost


@pytest.mark.parametrize("method", ["consensus", "median"])
def test_a_spire_that_only_the_reference_shows_whole_keeps_its_top(method):
    picture = with_visitor(scene(), 100, 3, size=(6, 60))
    result = labedit.stack([shift(picture, 0, y) for y in (-14, 0, -20)], method=method).pixels
    assert result.shape == picture.shape
    assert errors(result, picture)[:20].max() < 25


def test_a_bush_waved_before_a_fixed_camera_is_not_the_scene():
    picture, bush = scene(size=(300, 200)), scene("astronaut", (170, 200))
    frames = [with_visitor(picture, left, 0, bush, (170, 200)) for left in (0, 130, 60, 10, 120, 30, 100)]
    result = labedit.stack(frames, method="median", reference=3, match=False)
    assert result.notices == ("used 7 of 7 frames, with frame 3 as the reference", "the camera did not move")


def test_a_frame_that_crept_does_not_hide_the_movement_of_one_that_moved_a_little_further():
    frames = [shift(scene(), 2.2, 0), scene(), shift(scene(), 2.6, 0)]
    assert labedit.stack(frames, method="mean").notices[1].startswith("the camera moved in 2 of them")


def test_a_black_border_does_not_hold_a_moving_camera_still():
    frames = [shift(scene(size=(300, 200)), 9 * n, 6 * n) for n in range(-1, 2)]
    for frame in frames:
        frame[:24], frame[-24:] = 0, 0
    assert labedit.stack(frames, method="median").notices[1].startswith("the camera moved in 2 of them")


def test_parallax_that_no_homography_undoes_is_followed():
    picture = scene("astronaut", (320, 240))
    down, across = np.indices(picture.shape[:2], np.float32)
    nearness = (down / 60 - 2).clip(0) ** 2  # the lower half is ground that comes towards the camera
    frames = [
        cv2.remap(picture, across + step * (3 + nearness), down, cv2.INTER_CUBIC) for step in (-1.5, 0, 1.5)
    ]
    result = labedit.stack(frames, method="mean", crop=False, match=False).pixels
    assert errors(result, picture)[130:230, 20:-20].mean() < 2.5


def test_a_tripod_that_crept_keeps_the_pictures_size():
    picture = scene()
    result = labedit.stack([picture, picture, shift(picture, 1.5, 0)], method="mean")
    assert result.pixels.shape == picture.shape
    assert result.notices[1] == "the camera moved in 1 of them, by up to 1.5 px"


@pytest.mark.parametrize("seed", range(8))
def test_the_common_area_lies_in_every_frame_and_cannot_grow(seed):
    rng, whole = np.random.default_rng(seed), Window(0, 0, 900, 600)
    warps = [shake(rng, 900, 600) for _ in range(6)]

    def fits(window):
        corners = np.concatenate([warp_points(warp, window.corners()) for warp in [np.eye(3), *warps]])
        return ((corners > -0.52) & (corners < [899.52, 599.52])).all()

    left, top, width, height = area = common_area(whole, [(whole, each) for each in (np.eye(3), *warps)], 7)
    assert fits(area)
    assert not any(
        fits(Window(left + x, top + y, width, height)) for x, y in [(3, 0), (-3, 0), (0, 3), (0, -3)]
    )


@pytest.mark.parametrize("place", [0, 2])
def test_another_scene_is_named_and_left_out_even_from_the_middle(place):
    frames = [scene()] * 4
    frames.insert(place, scene("cat"))
    result = labedit.stack(frames, method="mean")
    assert np.array_equal(result.pixels, scene())
    assert result.notices[0].startswith(f"frame {place + 1}: left out")
    assert result.notices[1].startswith("used 4 of 5 frames")


def test_a_shared_horizon_does_not_make_one_scene():
    one, other = scene("cat", (300, 200)), scene("coffee", (300, 200))
    one[:16], other[:16] = 0, 0
    assert align(view(one), view(other), 1) is None


def test_frames_with_nothing_in_common_are_refused():
    with pytest.raises(labedit.InputError, match=r"no other frame can be aligned.*align=False"):
        labedit.stack([scene(name) for name in ("cat", "coffee", "astronaut")])


def test_a_featureless_scene_is_stacked_as_it_lies():
    fog = np.full((160, 240, 3), 180)
    result = labedit.stack([noisy(frame, seed) for seed, frame in enumerate(visited(fog))], method="median")
    assert result.notices[0].startswith("used 5 of 5")
    assert errors(result.pixels, fog).max() < 8


LIGHTS = {
    "darker": lambda values: values * 0.7,
    "warmer": lambda values: values * [1, 0.93, 0.8],
    "another tone curve": lambda values: 255 * (values / 255) ** 1.25,
}


@pytest.mark.parametrize("name", LIGHTS)
@pytest.mark.parametrize("dtype", [np.uint8, np.uint16, np.float32])
def test_light_is_matched_although_most_of_the_frame_is_hidden(name, dtype):
    picture, top = scene(), {np.uint8: 255, np.uint16: 65535, np.float32: 1}[dtype]
    other = LIGHTS[name](picture.astype(float))
    other[:, :135] = scene("cat")[:, :135]
    frames = [(each / 255 * top + 0.5 * (top > 1)).astype(dtype) for each in (other, picture)]
    result = labedit.stack(frames, method="mean", align=False).pixels * (255 / top)
    assert errors(result, picture)[:, 135:].mean() < 0.6
    assert errors(other, picture)[:, 135:].mean() > 5


@pytest.mark.parametrize("dtype", [np.uint8, np.uint16])
def test_frames_are_aligned_by_the_same_grey_with_the_kernel_and_without(dtype, monkeypatch):
    top = np.iinfo(dtype).max
    pixels = np.random.default_rng(0).integers(0, top + 1, (120, 150, 3), dtype)
    frame = Frame.from_photo("frame", labedit.Photo(pixels), in_memory, with_small=True)
    grey = frame.grey()
    assert np.abs(grey - 2.55 * lab_from_srgb(pixels / top)[..., 0]).max() < 0.02
    monkeypatch.setattr("labedit.kernel.compiled", None)
    assert np.array_equal(frame.grey(), grey)
