"""What goes in as frames, and the stack step in a recipe."""

import errno
import tempfile
from dataclasses import replace

import numpy as np
import pytest
from PIL import Image

import labedit
from labedit import InputError, Photo, Recipe, RecipeError
from labedit.stacking import spool
from labedit.steps import Negate, Stack
from tests.stacking.scenes import UNREGISTERED, errors, saved, scene, visited


def test_every_kind_of_picture_is_a_frame(tmp_path):
    frames = visited(scene(), 4)
    mixed = [saved(frames[:1], tmp_path)[0], Photo(frames[1]), frames[2], Image.fromarray(frames[3])]
    assert np.array_equal(labedit.stack(iter(mixed), method="median").pixels, scene())


def test_a_folder_gives_its_pictures_but_not_hidden_ones(tmp_path):
    paths = saved(visited(scene(), 3), tmp_path)
    Photo(scene("cat")).save(tmp_path / ".hidden.png")
    (tmp_path / "notes.txt").write_text("not a picture")
    assert labedit.stack(tmp_path, method="median").sources == tuple(paths)


def test_depths_and_profiles_are_brought_to_the_references_profile_and_the_greatest_depth():
    wide, lab = (Recipe().apply(Photo(scene()), profile=each, depth=16) for each in ("prophoto", "lab"))
    for reference, expected in [(1, Recipe().apply(Photo(scene()), depth=16)), (2, wide), (3, lab)]:
        result = labedit.stack([scene(), wide, lab], method="mean", reference=reference)
        assert (result.profile, result.depth) == (expected.profile, 16)
        assert errors(result.pixels, expected.pixels).max() < 100


def test_grey_frames_stay_grey_unless_one_has_colour():
    grey = scene()[..., 1]
    frames = [frame[..., 1] for frame in visited(scene(), 3)]
    result = labedit.stack(frames).pixels
    assert result.shape == (*grey.shape, 1)
    assert errors(result[..., 0], grey).max() <= 2
    assert labedit.stack([scene(), grey, grey], method="mean").pixels.shape[2] == 3


@pytest.mark.parametrize("turns", [1, 3])
def test_frames_on_their_side_are_turned_whether_or_not_their_tag_says_so(turns, tmp_path):
    exif = Image.Exif()
    exif[0x0112] = 6
    Image.fromarray(np.rot90(scene())).save(tmp_path / "tagged.png", exif=exif)
    frames = [tmp_path / "tagged.png", np.rot90(scene(), turns), scene()]
    assert np.array_equal(labedit.stack(frames, method="mean", **UNREGISTERED).pixels, scene())


@pytest.mark.parametrize(("reference", "maker"), [(None, "2"), ("frame_1.jpg", "1"), (3, "3")])
def test_the_result_carries_the_references_metadata(reference, maker, tmp_path):
    for number in "123":
        exif = Image.Exif()
        exif[0x010F] = number
        Image.fromarray(scene()).save(tmp_path / f"frame_{number}.jpg", exif=exif)
    labedit.stack(tmp_path, method="median", reference=reference).save(tmp_path / "out.jpg")
    with Image.open(tmp_path / "out.jpg") as result:
        assert result.getexif()[0x010F] == maker


def test_a_notice_that_frames_share_is_given_once():
    frames = [replace(Photo(scene()), notices=("is odd",))] * 3
    assert labedit.stack(frames, method="mean").notices[0] == "frame 1 (and 2 more): is odd"


@pytest.mark.parametrize(
    ("frames", "message"),
    [
        ([], "there are no frames"),
        (scene(), "frame 1: is the only frame"),
        ([scene(size=(90, 60)), scene(), scene()], "frame 1: is 90 x 60, but frame 2 is 240 x 160"),
        ([scene(), 7], "frame 2: a picture is a Photo"),
        (["nowhere.jpg", scene()], "nowhere.jpg: no such file"),
    ],
)
def test_unusable_frames_are_named(frames, message):
    with pytest.raises(InputError, match=message):
        labedit.stack(frames)


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"method": "medain"}, "did you mean 'median'"),
        ({"reference": 0}, "reference: must be a frame's file name, its number counting from 1, or a time"),
        ({"reference": 4}, "reference: there is no frame 4; give a number from 1 to 3"),
        ({"take": [{"frame": 1}]}, "take: mask: is missing"),
        ({"take": [{"frame": 1, "masc": "skin"}]}, "did you mean 'mask'"),
        ({"take": [{"frame": 1, "mask": "skin"}], "method": "mean"}, "only with the consensus method"),
    ],
)
def test_wrong_keys_are_explained(keys, message):
    with pytest.raises(RecipeError, match=message):
        labedit.stack([scene()] * 3, **keys)


def test_a_full_temporary_folder_is_explained(tmp_path, monkeypatch):
    def full(**_):
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(spool, "MEMORY", 0)
    monkeypatch.setattr(tempfile, "TemporaryFile", full)
    with pytest.raises(InputError, match=r"no space left on device.*set TMPDIR"):
        labedit.stack(saved([scene()] * 2, tmp_path))


def test_later_steps_work_on_the_stacked_picture():
    result = Recipe([Stack("median"), Negate("a")]).apply(visited(scene()))
    assert np.array_equal(result.pixels, Recipe([Negate("a")]).apply(scene()))


def test_mask_and_opacity_blend_the_stack_over_the_reference():
    frames = visited(scene())  # the middle one's visitor spans columns 90 to 120
    masked = Recipe([Stack("median", mask={"rectangle": [0, 0, 105 / 240, 1]})]).apply(frames).pixels
    assert np.array_equal(masked, np.hstack([scene()[:, :105], frames[2][:, 105:]]))
    half, before, after = (
        labedit.convert(each / 255, "srgb", "lab")
        for each in (Recipe([Stack("median", opacity=0.5)]).apply(frames).pixels, frames[2], scene())
    )
    assert errors(half, (before + after) / 2)[..., 0].max() < 0.5


def test_a_stack_step_survives_saving_with_paths_relative_to_its_file(tmp_path):
    paths = saved([scene()] * 2, tmp_path)
    take = [{"frame": paths[1], "mask": {"rectangle": [0, 0, 0.5, 1]}}]
    recipe = Recipe([Stack(reference="frame_1.png", take=take, crop=False)])
    recipe.save(tmp_path / "recipes" / "mine.toml")
    assert '"../frame_2.png"' in (tmp_path / "recipes" / "mine.toml").read_text()
    assert Recipe.load(tmp_path / "recipes" / "mine.toml") == recipe


@pytest.mark.parametrize(
    "spoil", [lambda frame: frame // 8, lambda frame: frame[..., 1], lambda frame: 255 - (255 - frame) // 6]
)
@pytest.mark.slow
def test_an_odd_middle_frame_does_not_set_the_look(spoil):
    frames = list(visited(scene(), 7))
    frames[3] = spoil(frames[3])
    result = labedit.stack(frames, align=False)
    assert not any("frame 4 as the reference" in notice for notice in result.notices)
    assert errors(result.pixels, scene()).mean() < 2


def test_a_grey_frame_in_a_colour_burst_is_named_and_left_out():
    frames = list(visited(scene(), 4))
    result = labedit.stack([frames[0][..., 1], *frames[1:]])
    assert "frame 1: left out, since it is grey among frames in colour" in result.notices
    assert errors(result.pixels, scene()).max() <= 2
