"""A JPEG that was decoded early is the same as one that was not, and is never taken for another."""

import subprocess
import sys

import numpy as np
import pytest
from PIL import Image

import labedit
from labedit.cli import main
from labedit.files import prefetch, vips


@pytest.fixture
def jpeg(tmp_path, monkeypatch):
    monkeypatch.setattr(prefetch, "_PIXEL_COUNTS", range(10**6))
    Image.open("sample_images/cat.jpg").save(tmp_path / "cat.jpg")
    return tmp_path / "cat.jpg"


def test_its_pixels_are_used(jpeg, monkeypatch):
    expected = labedit.open(jpeg).pixels
    monkeypatch.setattr(vips, "decode", None)
    with prefetch.prefetch_jpeg(str(jpeg)):
        assert np.array_equal(labedit.open(jpeg).pixels, expected)


def test_a_file_that_changed_meanwhile_is_read_afresh(jpeg):
    with prefetch.prefetch_jpeg(str(jpeg)):
        Image.new("RGB", Image.open(jpeg).size, "white").save(jpeg)
        assert labedit.open(jpeg).pixels.min() == 255


def test_a_file_with_a_piece_missing_is_still_refused(jpeg):
    jpeg.write_bytes(jpeg.read_bytes()[:5000] + b"\xff\xd9")
    with prefetch.prefetch_jpeg(str(jpeg)), pytest.raises(labedit.InputError, match="truncated"):
        labedit.open(jpeg)


def test_it_does_not_wait_for_numpy():
    script = "import sys, labedit.cli, labedit.files.prefetch; sys.exit('numpy' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", script], check=False).returncode == 0


@pytest.mark.parametrize(
    ("options", "is_early"),
    [([], True), (["--quality", "80"], True), (["--jobs=1"], False), (["--max-pixels", "999999"], False)],
)
def test_apply_starts_early_unless_told_to_hold_back(jpeg, monkeypatch, options, is_early):
    found, taken = [], prefetch.take_rows
    monkeypatch.setattr(prefetch, "take_rows", lambda data: found.append(taken(data)) or found[-1])
    with pytest.raises(SystemExit) as stopped:
        main(["apply", "flip-a", "-o", str(jpeg.with_name("out.jpg")), str(jpeg), *options])
    assert stopped.value.code == 0
    assert [each is not None for each in found] == [is_early]
