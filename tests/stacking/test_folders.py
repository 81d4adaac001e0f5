"""Folders as they are: with earlier results, RAW files, and frames of slightly different sizes."""

import pytest

import labedit
from labedit.stacking import frames as frames_module
from tests.stacking.scenes import UNREGISTERED, errors, saved, scene, shift, visited

PLAIN = {"method": "median", **UNREGISTERED}


@pytest.mark.parametrize("suffix", ["jpg", "png", "tif", "webp"])
def test_an_earlier_result_is_named_and_left_out(suffix, tmp_path):
    paths = saved(visited(scene(), 3), tmp_path)
    labedit.stack(tmp_path, **PLAIN).save(tmp_path / f"earlier.{suffix}")
    again = labedit.stack(tmp_path, **PLAIN)
    assert again.sources == tuple(paths)
    assert again.notices[0] == f"{tmp_path / 'earlier'}.{suffix}: left out, since it is an earlier result"


def test_results_that_were_cropped_and_outnumber_the_frames_are_left_out_too(tmp_path):
    paths = saved([scene(), shift(scene(), 30, 0)], tmp_path)
    result = labedit.stack(tmp_path, method="mean")
    for number in range(3):
        result.save(tmp_path / f"earlier_{number}.png")
    assert result.width == 210
    assert labedit.stack(tmp_path, method="mean").sources == tuple(paths)


def test_results_can_be_stacked_again_on_purpose(tmp_path):
    paths = saved([labedit.stack([scene()] * 2, **PLAIN)] * 3, tmp_path)
    assert labedit.stack(tmp_path, **PLAIN).sources == tuple(paths)


def test_a_raw_file_or_a_live_photos_clip_beside_its_jpeg_is_not_another_frame(tmp_path):
    paths = saved(visited(scene(), 3), tmp_path, "jpg")
    for path, suffix in zip(paths, (".NEF", ".dng", ".MOV"), strict=True):
        path.with_suffix(suffix).write_bytes(b"never read")
    result = labedit.stack(sorted(tmp_path.iterdir()), **PLAIN)
    assert result.sources == tuple(paths)
    assert result.notices[0].startswith(f"{tmp_path / 'frame_1.NEF'} (and 2 more): left out")


@pytest.mark.parametrize("small", [1280, 237])  # the second reduces some frames and not others
@pytest.mark.parametrize("method", ["mean", pytest.param("consensus", marks=pytest.mark.slow)])
def test_frames_a_few_pixels_apart_in_size_are_aligned(method, small, monkeypatch):
    monkeypatch.setattr(frames_module, "SMALL", small)
    picture = scene(size=(240, 100))
    frames = [picture[2:, 4:], picture[:-2, :-2], picture[:-5, :-4], picture]
    result = labedit.stack(frames, method=method, reference=2, crop=False, match=False)
    assert result.notices[0].startswith("used 4 of 4")
    assert errors(result.pixels, frames[1]).mean() < 0.5


def test_they_are_refused_if_they_may_not_be_aligned():
    with pytest.raises(labedit.InputError, match=r"frame 3: is 238 x 160.*of one size with align=False"):
        labedit.stack([scene(), scene(), scene()[:, 2:]], align=False)
