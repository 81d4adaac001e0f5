"""Taking a region from a named frame."""

import cv2
import numpy as np
import pytest

import labedit
from benchmarks.stacking_measures import ghost_area, ghosts
from labedit import RecipeError
from labedit.editing.bursts import AlignedBurst
from labedit.masks import Rectangle
from labedit.stacking.progress import silent
from labedit.steps import Stack
from tests.stacking.filming import filmed
from tests.stacking.scenes import SAMPLES, errors, scene, shift, visited, with_visitor

WHOLE = {"rectangle": [0, 0, 1, 1]}


def test_take_keeps_a_friend_as_placed_in_their_own_frame():
    truth = scene()
    frames = visited(truth, 4)
    frames[0] = shift(frames[0], 12, 5)
    take = [{"frame": 1, "mask": Rectangle([21 / 240, 64 / 160, 53 / 240, 136 / 160])}]
    result = labedit.stack(frames, take=take, crop=False).pixels
    assert not ghosts(result, with_visitor(truth, 10)).any()


@pytest.mark.slow
def test_a_take_changes_nothing_beyond_its_own_place():
    bench = AlignedBurst(Stack(), sorted((SAMPLES / "burst").iterdir())[:6], silent)
    before, region = bench.combine(Stack(), silent).pixels, [0.73, 0.56, 0.85, 0.74]
    left, top, right, bottom = (np.array(region) * (before.shape[1::-1] * 2)).astype(int)
    changed = 0
    for _, _, take in bench.frame_choices(region, 50):
        difference = errors(bench.combine(Stack(take=[take]), silent).pixels, before).max(axis=2)
        changed += difference.max() > 30
        difference[top - 16 : bottom + 16, left - 16 : right + 16] = 0
        assert not difference.any()
    assert changed >= 2


@pytest.fixture(scope="module")
def passing(tmp_path_factory):
    """Someone who is 4 pixels further on in each of 20 frames."""
    frames = [with_visitor(scene(size=(112, 64)), 4 * number, 20, size=(12, 30)) for number in range(20)]
    return filmed(tmp_path_factory.mktemp("clip") / "a.mp4", frames), frames


@pytest.mark.parametrize(("count", "time"), [(3, "0:01.3"), (4, 1.3), (5, "1.32s")])
def test_a_time_names_the_same_moment_whatever_the_number_of_frames(passing, count, time):
    clip, frames = passing
    result = labedit.stack(clip, count=count, take=[{"frame": time, "mask": WHOLE}])
    assert not ghosts(result.pixels, frames[13]).any()


def test_the_command_takes_from_a_time_or_a_number(cli, passing, tmp_path):
    clip, frames = passing
    for frame, shown in (("0:00.70", 7), ("2", 11)):
        arguments = "--start", "1", "--end", "1.2", "--take", f"{frame}:0,0,1,1", "--force"
        assert cli("stack", clip, "-o", tmp_path / "out.png", *arguments)[0] == 0
        result = labedit.open(tmp_path / "out.png").pixels
        assert ghost_area(result, frames[shown]) < 0.5 < ghost_area(result, frames[shown + 1])


def test_the_editor_writes_a_clips_takes_as_times(passing):
    bench = AlignedBurst(Stack(start=1, end=1.2), passing[0], silent)
    takes = [take["frame"] for _, _, take in bench.frame_choices([0, 0, 0.5, 0.5], 20)]
    assert takes == ["0:01.00", "0:01.10", "0:01.20"]


def test_a_time_that_names_no_frame_is_refused(passing):
    with pytest.raises(RecipeError, match=r"take: .*a\.mp4: ends at 0:01\.90, before 0:05\.00"):
        labedit.stack(passing[0], count=2, take=[{"frame": "0:05", "mask": WHOLE}])
    with pytest.raises(RecipeError, match="take: 5 seconds is a time in a clip, but these are photos"):
        labedit.stack([cv2.resize(scene(), (30, 20))] * 2, take=[{"frame": "0:05", "mask": WHOLE}])
