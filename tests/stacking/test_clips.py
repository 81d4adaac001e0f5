"""Stacking straight from a video."""

import struct
from fractions import Fraction

import cv2
import numpy as np
import pytest
from PIL import ExifTags, Image

import labedit
from benchmarks.stacking_measures import ghost_area
from benchmarks.stacking_shufflers import shufflers
from labedit import InputError, RecipeError
from labedit.files import video
from labedit.stacking import clip_search
from labedit.steps import Stack
from tests.stacking.filming import COLORS, PLAIN, REC_601, REC_709, REC_2020, filmed, greys, patches
from tests.stacking.scenes import UNREGISTERED, errors, saved, scene, shift, with_visitor


def test_a_clip_is_emptied_by_the_command(cli, tmp_path):
    truth = scene(size=(120, 80))
    frames = [with_visitor(truth, 4 * number, 30, size=(14, 36)) for number in range(24)]
    clip, output = filmed(tmp_path / "square.mov", frames), tmp_path / "out.png"
    status, _, err = cli("stack", clip, "-o", output, "--frames", "4", "--start", "0.1", "--end", "0:02.2")
    assert status == 0
    assert f"{clip}: took 4 of its 24 frames" in err
    assert errors(labedit.open(output).pixels, truth).mean() < 3
    assert errors(labedit.open(output).pixels, truth).max() < 60  # the visitor is 150 off


@pytest.mark.parametrize(
    ("keys", "side"),
    [
        ({"luma": REC_709, "tags": {"colorspace": 1}}, 32),
        ({"luma": REC_601, "tags": {"colorspace": 6, "color_range": 2}}, 32),
        ({"luma": REC_709, "tags": {"colorspace": 1, "color_range": 2}, "hevc": True}, 32),
        ({"luma": REC_2020, "tags": {"colorspace": 9}, "bits": 10, "hevc": True}, 32),
        ({"luma": REC_601}, 32),
        ({"luma": REC_709}, 320),  # untagged, and so high definition by its size
    ],
)
def test_colours_follow_the_matrix_and_range(keys, side, tmp_path):
    result = labedit.stack(filmed(tmp_path / "a.mp4", [patches(side=side)] * 2, **keys), **PLAIN)
    assert result.depth == (16 if "bits" in keys else 8)
    centres = result.pixels[side // 2 :: side, side // 2 :: side] / (257 if "bits" in keys else 1)
    assert errors(centres, COLORS).max() <= 2


@pytest.mark.parametrize(("transfer", "name", "signal"), [(18, "HLG", 0.38), (16, "PQ", 0.38)])
def test_hdr_is_brought_to_standard_range(transfer, name, signal, tmp_path):
    """ITU-R BT.2408 puts an 18% grey card at 38% of either signal: 26 candelas, where white is 203."""
    tags = {"colorspace": 9, "color_primaries": 9, "color_trc": transfer}
    frames = [np.full((64, 64, 3), 255 * signal)] * 2
    result = labedit.stack(
        filmed(tmp_path / "a.mov", frames, luma=REC_2020, bits=10, hevc=True, tags=tags), **PLAIN
    )
    assert result.lab()[32, 32] == pytest.approx([116 * (26 / 203) ** (1 / 3) - 16, 0, 0], abs=0.7)
    assert "2020" in result.profile.name
    assert sum(f"is HDR ({name})" in notice for notice in result.notices) == 1


@pytest.mark.parametrize("is_mirrored", [False, True])
@pytest.mark.parametrize("quarters", range(4))
def test_a_clip_comes_out_upright(quarters, is_mirrored, tmp_path):
    clip = filmed(tmp_path / "a.mov", [patches()] * 2, turn=(90 * quarters, is_mirrored))
    expected = np.rot90(COLORS, quarters)[:, :: -1 if is_mirrored else 1]
    assert errors(labedit.stack(clip, **PLAIN).pixels[16::32, 16::32], expected).max() <= 2


def test_tags_that_are_not_utf_8_are_no_fault(tmp_path):
    clip = filmed(tmp_path / "a.mov", [patches()] * 2, notes={"make": "Cam-X", "comment": "Cam-X"})
    clip.write_bytes(clip.read_bytes().replace(b"Cam-X", b"Cam\xe9X"))
    labedit.stack(clip, **PLAIN).save(tmp_path / "a.jpg")
    assert labedit.open(tmp_path / "a.jpg").pixels.shape == (96, 64, 3)


def test_wide_pixels_are_made_square(tmp_path):
    clip = filmed(tmp_path / "a.mp4", [patches()] * 2, tags={"sample_aspect_ratio": Fraction(3, 2)})
    assert labedit.stack(clip, **PLAIN).pixels.shape == (96, 96, 3)


@pytest.mark.parametrize(
    ("notes", "taken", "zone"),
    [
        ({}, "2024:05:06 07:08:10", "+00:00"),
        ({"com.apple.quicktime.creationdate": "2024-05-06T09:08:09+0200"}, "2024:05:06 09:08:10", "+02:00"),
    ],
)
def test_the_result_is_dated_when_its_reference_was_filmed(notes, taken, zone, tmp_path):
    clip = filmed(tmp_path / "a.mov", greys(16), notes={"creation_time": "2024-05-06T07:08:09Z", **notes})
    labedit.stack(clip, start=1.1, **PLAIN).save(tmp_path / "out.jpg")
    with Image.open(tmp_path / "out.jpg") as result:
        exif = result.getexif().get_ifd(ExifTags.IFD.Exif)
    assert (exif[ExifTags.Base.DateTimeOriginal], exif[ExifTags.Base.OffsetTimeOriginal]) == (taken, zone)


@pytest.mark.parametrize("hevc", [False, True])
def test_frames_are_counted_and_found_although_the_header_has_more(hevc, tmp_path):
    path = filmed(tmp_path / "a.mp4", greys(50), first=-4, hevc=hevc)
    with video.open_clip(path, 10_000) as clip:
        assert (clip.stream.frames, len(clip.times)) == (50, 46)
        wanted = [0, 1, 7, 8, 19, 31, 45]
        assert [number for number, _ in clip.frames(wanted)] == wanted
    for method, level in (("darken", 4 * (4 + 12)), ("lighten", 4 * (4 + 20))):
        result = labedit.stack(path, method=method, start="1.2", end=2, **UNREGISTERED)
        assert errors(result.pixels, level).max() <= 1


def test_frames_are_spread_over_the_clip(tmp_path):
    clip = filmed(tmp_path / "a.mp4", greys(60))
    first, last = (
        labedit.stack(clip, method=each, count=6, **UNREGISTERED) for each in ("darken", "lighten")
    )
    assert first.pixels.max() < 4 * 10 <= 4 * 50 <= last.pixels.min() + 1


def test_sharp_frames_are_picked_from_among_blurred_ones(tmp_path):
    sharp = scene(size=(120, 80))
    frames = [sharp if number % 5 == 3 else cv2.blur(sharp, (5, 1)) for number in range(15)]
    result = labedit.stack(filmed(tmp_path / "a.mp4", frames), count=3, **PLAIN).pixels[..., 1]
    assert errors(result, sharp[..., 1]).mean() < 0.5 * errors(frames[0], sharp).mean()


def test_a_frame_that_differs_is_preferred(tmp_path):
    ground = scene(size=(120, 80))
    frames = [
        with_visitor(ground, 80 if number == 4 else 10, 20, (255, 255, 255), (20, 40)) for number in range(6)
    ]
    result = labedit.stack(filmed(tmp_path / "a.mp4", frames), method="darken", count=2, **UNREGISTERED)
    assert errors(result.pixels, ground).mean() < 4


@pytest.mark.parametrize("sway", [0, pytest.param(3, marks=pytest.mark.slow)])
def test_where_doubt_remains_the_one_clear_moment_of_a_clip_is_found(sway, tmp_path):
    truth = scene(size=(170, 170))
    frames, _ = shufflers(truth, seed=5, count=54, people=1)
    frames[23] = truth  # between the runs of four frames that the first choice looks at
    frames = [shift(each, sway * np.sin(n) * (n > 5), 0) for n, each in enumerate(frames)]
    clip = filmed(tmp_path / "a.mp4", frames, keys=54)
    result = labedit.stack(clip, count=3, crop=False, reference="0:00")
    assert any(line.startswith("went back to the clip") for line in result.notices)
    assert ghost_area(result.pixels[:, 4:-4], truth[:, 4:-4]) < 0.5
    assert result.doubt < 0.002


def search_long_clip(tmp_path, monkeypatch, clear):
    """Stack a clip that counts as long and is clear in one frame. Return the result and the size of each round."""
    truth = scene(size=(170, 170))
    frames, _ = shufflers(truth, seed=5, count=90, people=1)
    frames[clear] = truth
    rounds, score = [], clip_search.ClipSearch._score

    def counted(self, numbers, *rest):
        rounds.append(len(numbers))
        return score(self, numbers, *rest)

    monkeypatch.setattr(clip_search.ClipSearch, "_score", counted)
    monkeypatch.setattr(clip_search, "_LONG_CLIP", 0)
    return labedit.stack(filmed(tmp_path / "a.mp4", frames, keys=10), count=3, **UNREGISTERED), rounds


@pytest.mark.parametrize(("clear", "round_count"), [(26, 1), (46, 2)])
@pytest.mark.slow
def test_a_long_clip_is_sampled_and_searched_whole_only_if_doubt_remains(
    clear, round_count, tmp_path, monkeypatch
):
    result, rounds = search_long_clip(tmp_path, monkeypatch, clear)
    assert len(rounds) == round_count
    assert rounds[0] <= 20
    assert ghost_area(result.pixels, scene(size=(170, 170))) < 0.5


@pytest.mark.parametrize(("is_healed", "round_count"), [(True, 1), (False, 2)])
@pytest.mark.slow
def test_a_small_healed_place_does_not_prolong_the_search(is_healed, round_count, tmp_path, monkeypatch):
    def with_slight_doubt(*given):
        plate = extend(*given)
        plate.doubt = np.zeros_like(plate.doubt)
        plate.doubt.flat[: round(0.002 * plate.doubt.size)] = True
        plate.holes = plate.doubt & is_healed
        return plate

    extend = clip_search.extend_plate
    monkeypatch.setattr(clip_search, "extend_plate", with_slight_doubt)
    assert len(search_long_clip(tmp_path, monkeypatch, 26)[1]) == round_count


def test_a_long_clip_is_not_searched_for_slight_doubt(tmp_path, monkeypatch):
    monkeypatch.setattr(clip_search, "_SLIGHT_DOUBT", 0.5)
    result, rounds = search_long_clip(tmp_path, monkeypatch, 26)
    assert result.doubt > 0
    assert not rounds


def moving_camera_clip(path, lefts, scales):
    wide = scene(size=(600, 400))
    warps = [
        [[k, 0, 80 - k * (80 + left)], [0, k, 60 - k * 200]] for left, k in zip(lefts, scales, strict=True)
    ]
    return filmed(path, [cv2.warpAffine(wide, np.array(warp, float), (160, 120)) for warp in warps])


@pytest.mark.parametrize(
    ("lefts", "scales"), [(range(0, 440, 55), [1] * 8), ([200] * 8, 1.07 ** np.arange(8))]
)
def test_a_clip_that_pans_or_walks_is_told_so(lefts, scales, tmp_path):
    with pytest.raises(InputError, match=r"a\.mp4: the camera pans, zooms or is carried.*start and end"):
        labedit.stack(moving_camera_clip(tmp_path / "a.mp4", lefts, scales))


def test_a_clip_that_pans_away_at_the_end_gives_its_steady_part(tmp_path):
    result = labedit.stack(
        moving_camera_clip(tmp_path / "a.mp4", [90] * 5 + [150, 300], [1] * 7), method="median"
    )
    assert "only the 5 frames from 0:00.00 to 0:00.40 share a view" in result.notices[1]
    assert errors(result.pixels, scene(size=(600, 400))[140:260, 90:250]).mean() < 2


def test_a_clip_that_is_cut_short_gives_what_it_has_and_says_so(tmp_path):
    rng = np.random.default_rng(0)
    clip = filmed(tmp_path / "a.mp4", list(rng.integers(0, 256, (20, 32, 32, 3))))
    clip.write_bytes(clip.read_bytes()[: clip.stat().st_size // 2])
    assert any("damaged or truncated" in notice for notice in labedit.stack(clip, **PLAIN).notices)
    with pytest.raises(InputError, match=r"a\.mp4: is truncated"):
        labedit.stack(clip, start=1.5)


@pytest.mark.parametrize(
    ("arguments", "status", "message"),
    [
        (
            "a.mp4 --start 1:00",
            1,
            "a.mp4: runs from 0:00 to 0:00.50, which leaves fewer than two frames; change --start",
        ),
        ("a.mp4 --start soon", 2, "start: must be seconds, or a time"),
        ("a.mp4 --start 0:75", 2, "start: must be seconds, or a time"),
        ("a.mp4 --start 3 --end 2", 2, "end: must be later than the start"),
        ("a.mp4 --frames 1", 2, "--frames"),
        ("a.mp4 --max-pixels 100", 1, "a.mp4: 32 x 32 is more than the limit"),
        ("a.mp4 frame_1.png", 1, "a.mp4: is a clip, which is stacked by itself"),
        ("frame_1.png frame_2.png --frames 5", 2, "--frames, --start and --end choose frames from a clip"),
        ("headless.mp4", 1, "headless.mp4: holds no video, or is damaged"),
        ("still.mp4", 1, "still.mp4: has only one frame"),
    ],
)
def test_mistakes_get_one_line_and_write_nothing(cli, arguments, status, message, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "headless.mp4").write_bytes(filmed(tmp_path / "a.mp4", greys(6)).read_bytes()[:60])
    filmed(tmp_path / "still.mp4", greys(1))
    saved([np.zeros((8, 8, 3), np.uint8)] * 2, tmp_path)
    found, _, err = cli("stack", *arguments.split(), "-o", "out.png")
    assert (found, err.count("\n")) == (status, 1)
    assert message in err
    assert not (tmp_path / "out.png").exists()


def test_a_playlist_cannot_lead_to_another_file(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    filmed(tmp_path / "other.mp4", greys(6))
    playlist = b"ffconcat version 1.0\nfile other.mp4\n"
    for head in (b"", struct.pack(">I4s", 8, b"free")):
        (tmp_path / "a.mp4").write_bytes(head + playlist)
        with pytest.raises(InputError, match=r"a\.mp4: is (not a picture|damaged)"):
            labedit.stack("a.mp4")


@pytest.mark.parametrize(
    ("given", "seconds"), [(2, 2), (0.5, 0.5), ("1:05.5", 65.5), ("1:00:02", 3602), ("3s", 3)]
)
def test_times_are_seconds_or_a_clock(given, seconds):
    assert Stack(start=given).start == seconds


@pytest.mark.parametrize("keys", [{"start": -1}, {"end": True}, {"start": ""}, {"count": 2.5}, {"count": 1}])
def test_wrong_times_and_counts_are_refused(keys):
    with pytest.raises(RecipeError, match=f"{next(iter(keys))}: must be"):
        Stack(**keys)


@pytest.mark.slow
def test_a_real_clip_has_the_frames_that_opencv_decodes(shared_data):
    result = labedit.stack(shared_data / "bursts" / "fixed_level_crossing.mp4", method="median", count=5)
    assert result.notices[0].endswith("took 5 of its 558 frames")
    assert "the camera did not move" in result.notices


def test_only_the_command_changes_the_allocator(cli, tmp_path, monkeypatch):
    calls, clip = [], filmed(tmp_path / "a.mp4", greys(4))
    monkeypatch.setattr("labedit.tools.stacks.share_one_heap", lambda: calls.append("shared"))
    labedit.stack(clip, **PLAIN)
    assert not calls
    assert cli("stack", clip, "-o", tmp_path / "out.png", "--method", "mean", "--no-align")[0] == 0
    assert calls == ["shared"]
