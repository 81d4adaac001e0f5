"""Clips as cameras write them: containers, interlacing, apertures and positions."""

import struct
from fractions import Fraction

import av
import numpy as np
import pytest
from PIL import ExifTags, Image

import labedit
from labedit import InputError
from labedit.files import video
from tests.stacking.filming import COLORS, PLAIN, REC_709, filmed, greys, patches
from tests.stacking.scenes import errors


def encoded(path, pictures, codec, **options):
    """Write the pictures at 25 a second, in the container that the suffix names."""
    with av.open(path, "w") as container:
        stream = container.add_stream(codec, 25, {"g": "8", "qmax": "4", **options})
        stream.height, stream.width = pictures[0].shape[:2]
        stream.pix_fmt = "yuvj420p" if codec == "mjpeg" else "yuv420p"
        for number, picture in enumerate(pictures):
            frame = av.VideoFrame.from_ndarray(picture.astype(np.uint8), "rgb24")
            frame.pts = number
            container.mux(stream.encode(frame))
        container.mux(stream.encode())
    return path


@pytest.mark.parametrize(
    ("suffix", "codec", "options"),
    [
        ("mkv", "libx264", {}),
        ("webm", "libvpx-vp9", {"qmin": "0", "crf": "2", "cpu-used": "8"}),
        ("m2ts", "libx264", {"x264-params": "open-gop=1"}),
        ("ts", "mpeg2video", {"bf": "2"}),
        ("avi", "mjpeg", {}),
        ("avi", "mpeg4", {"bf": "2"}),
        ("avi", "mpeg2video", {"bf": "2"}),
        ("avi", "libx264", {}),
    ],
)
def test_each_container_gives_the_frames_that_are_asked_for(suffix, codec, options, tmp_path):
    path = encoded(tmp_path / f"a.{suffix}", np.array(greys(50)) * 1.25, codec, **options)
    with video.open_clip(path, 10_000) as clip:
        assert clip.times == pytest.approx(np.arange(50) / 25)
        wanted = [0, 7, 8, 9, 33, 49]
        levels = [frame.to_ndarray(format="rgb24").mean() for _, frame in clip.frames(wanted)]
        assert levels == pytest.approx([5 * number for number in wanted], abs=2.4)
        assert not clip.is_damaged
    assert labedit.stack(path, **PLAIN).notices[0].endswith("took 20 of its 50 frames")


@pytest.mark.parametrize(("suffix", "codec"), [("mpg", "mpeg2video"), ("wmv", "wmv2"), ("flv", "flv")])
def test_an_older_container_is_named_as_video_with_a_cure(suffix, codec, tmp_path):
    with pytest.raises(InputError, match=f"a.{suffix}: is a video.*stack it as MP4"):
        labedit.stack(encoded(tmp_path / f"a.{suffix}", greys(3), codec))


def test_interlaced_motion_is_not_combed(tmp_path):
    frames = np.full((6, 64, 96, 3), 30)
    for number, frame in enumerate(frames):
        for field in (0, 1):
            left = 10 * number + 5 * field
            frame[field::2, left : left + 20] = 220
    clip = encoded(tmp_path / "a.mp4", frames, "libx264", flags="+ildct+ilme")
    result = labedit.stack(clip, start=0.08, end=0.12, **PLAIN).pixels
    assert errors(result[1:], result[:-1]).mean() < 1  # combed, it is 10


def with_clean_aperture(path, width, height, right, down):
    """Put a `clap` box before the settings of the codec."""
    data = bytearray(path.read_bytes())
    box = struct.pack(">I4s4IiIiI", 40, b"clap", width, 1, height, 1, right, 1, down, 1)
    place = data.index(b"avcC") - 4
    for name in b"moov", b"trak", b"mdia", b"minf", b"stbl", b"stsd", b"avc1":
        start = data.rindex(name, 0, place) - 4
        struct.pack_into(">I", data, start, int.from_bytes(data[start : start + 4]) + len(box))
    path.write_bytes(data[:place] + box + data[place:])  # the frames lie before it, so their offsets hold
    return path


def test_only_the_clean_aperture_is_shown(tmp_path):
    frame = np.full((64, 96, 3), (255, 0, 255))
    frame[4:52, 16:88] = 128
    clip = with_clean_aperture(encoded(tmp_path / "a.mov", [frame] * 3, "libx264"), 72, 48, 4, -4)
    result = labedit.stack(clip, **PLAIN).pixels
    assert result.shape == (48, 72, 3)
    assert errors(result, 128)[2:-2, 2:-2].max() < 8


def test_an_aperture_outside_the_frame_is_refused(tmp_path):
    clip = with_clean_aperture(encoded(tmp_path / "a.mov", greys(3), "libx264"), 16, 16, 500, 0)
    with pytest.raises(InputError, match=r"a\.mov: is damaged"):
        labedit.stack(clip, **PLAIN)


@pytest.mark.parametrize(
    ("key", "place", "expected"),
    [
        ("com.apple.quicktime.location.ISO6709", "+12.3400+045.6700+010.000/", ("N", 12.34, "E", 45.67)),
        ("location", "-33.8568-070.6483/", ("S", 33.8568, "W", 70.6483)),
        (
            "com.apple.quicktime.location.ISO6709",
            "+401230-0750015.5/",
            ("N", 40 + 12.5 / 60, "W", 75 + 15.5 / 3600),
        ),
    ],
)
def test_the_result_has_the_clips_position(key, place, expected, tmp_path):
    labedit.stack(filmed(tmp_path / "a.mov", greys(3), notes={key: place}), **PLAIN).save(
        tmp_path / "out.jpg"
    )
    with Image.open(tmp_path / "out.jpg") as result:
        tags = result.getexif().get_ifd(ExifTags.IFD.GPSInfo)
    latitude, longitude = (float(np.dot(tags[n], [1, 1 / 60, 1 / 3600])) for n in (2, 4))
    assert (tags[1], latitude, tags[3], longitude) == pytest.approx(expected, abs=1e-6)


def test_xvycc_is_read_as_rec_709(tmp_path):
    tags = {"colorspace": 1, "color_primaries": 1, "color_trc": 11}
    result = labedit.stack(filmed(tmp_path / "a.mp4", [patches()] * 2, luma=REC_709, tags=tags), **PLAIN)
    assert errors(result.pixels[16::32, 16::32], COLORS).max() <= 2
    assert not any("unknown" in notice for notice in result.notices)


@pytest.mark.parametrize("aspect", [Fraction(30), Fraction(1, 30)])
def test_an_absurd_pixel_aspect_is_refused(aspect, tmp_path):
    clip = filmed(tmp_path / "a.mp4", [patches()] * 2, tags={"sample_aspect_ratio": aspect})
    with pytest.raises(InputError, match=r"a\.mp4: is damaged: it gives its pixels a shape of"):
        labedit.stack(clip, **PLAIN)
