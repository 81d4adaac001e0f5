import struct
import sys

import numpy as np
import pytest

from labedit import InputError
from labedit.photo.reading import read

RGB, CMYK, LAB = 3, 4, 9


def psd(samples, mode):
    """A flat, uncompressed document, after Adobe's Photoshop File Formats Specification."""
    height, width, count = samples.shape
    header = struct.pack(">4sH6xHIIHH", b"8BPS", 1, count, height, width, samples.itemsize * 8, mode)
    return header + bytes(14) + np.moveaxis(samples, 2, 0).astype(samples.dtype.newbyteorder(">")).tobytes()


def test_without_the_extra_the_message_gives_the_command(picture, monkeypatch):
    monkeypatch.setitem(sys.modules, "psd_tools", None)
    with pytest.raises(InputError, match=r'pip install "\.\[psd\]"'):
        read(psd(picture, RGB))


class TestWithTheExtra:
    @pytest.fixture(autouse=True)
    def extra(self):
        pytest.importorskip("psd_tools")

    @pytest.mark.parametrize("dtype", [np.uint8, np.uint16, np.float32])
    def test_samples_are_exact(self, dtype, noise):
        assert np.array_equal(read(psd(noise(dtype), RGB)).pixels, noise(dtype))

    @pytest.mark.parametrize("samples", [np.uint8([153, 28, 218]), np.uint16([39321, 28 * 256, 218 * 256])])
    def test_lab_goes_straight_into_lab(self, samples, lab_from_samples):
        assert lab_from_samples(read(psd(samples[None, None], LAB)))[0, 0] == pytest.approx(
            [60, -100, 90], abs=0.003
        )

    def test_no_ink_is_white(self):
        assert read(psd(np.full((2, 2, 4), 255, np.uint8), CMYK)).pixels.min() >= 254

    def test_the_white_behind_transparency_is_taken_out(self):
        photo = read(psd(np.uint8([[[244, 224, 204, 51]]]), RGB))
        assert (photo.pixels.tolist(), photo.alpha.tolist()) == ([[[200, 100, 0]]], [[51]])

    def test_a_broken_channel_is_not_made_black(self, picture):
        with pytest.raises(InputError, match="damaged"):
            read(psd(picture, RGB)[:38] + b"\0\2not deflated")

    def test_a_truncated_document_is_refused(self, picture):
        for length in range(6, 4600, 97):
            with pytest.raises(InputError, match="truncated"):
                read(psd(picture, RGB)[:length])
