import struct
import sys

import numpy as np
import pytest

from labedit import InputError
from labedit.photo.reading import read

INDEXED, RGB, CMYK, LAB = 2, 3, 4, 9
PALETTE = np.random.default_rng(0).integers(0, 256, (256, 3), np.uint8)


def psd(samples, mode, resources=()):
    """A flat, uncompressed document, after Adobe's Photoshop File Formats Specification."""
    height, width, count = samples.shape
    header = struct.pack(">4sH6xHIIHH", b"8BPS", 1, count, height, width, samples.itemsize * 8, mode)
    block = b"".join(
        struct.pack(">4sH2xI", b"8BIM", number, len(data)) + data + bytes(len(data) % 2)
        for number, data in dict(resources).items()
    )
    for section in PALETTE.T.tobytes() if mode == INDEXED else b"", block, b"":
        header += struct.pack(">I", len(section)) + section
    return header + bytes(2) + np.moveaxis(samples, 2, 0).astype(samples.dtype.newbyteorder(">")).tobytes()


def display_info(*kinds, old=False):
    """The resource that describes extra channels: 0 and 1 are selections, and 2 is an ink."""
    entries = b"".join(struct.pack(">6HB", 0, 65535, 0, 0, 0, 100, kind) + bytes(old) for kind in kinds)
    return {1007: entries} if old else {1077: struct.pack(">I", 1) + entries}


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

    @pytest.mark.parametrize("old", [False, True])
    @pytest.mark.parametrize(
        "kinds, notices",
        [([2], ["spot inks"]), ([0], ["extra channels"]), ([2, 1], ["spot inks", "extra channels"])],
    )
    def test_an_ink_or_a_selection_is_not_transparency(self, kinds, notices, old, noise):
        samples = noise(np.uint8, 3 + len(kinds))
        photo = read(psd(samples, RGB, display_info(*kinds, old=old)))
        assert photo.alpha is None and np.array_equal(photo.pixels, samples[..., :3])
        assert all(words in notice for words, notice in zip(notices, photo.notices, strict=True))

    def test_transparency_beside_an_ink(self, noise):
        samples = noise(np.uint8, 5)
        photo = read(psd(samples, RGB, display_info(2, 1) | {1053: struct.pack(">II", 3, 0)}))
        assert np.array_equal(photo.alpha, samples[..., 4]) and len(photo.notices) == 1

    @pytest.mark.parametrize(
        "index, alpha", [(0, [[0, 255, 255]]), (255, [[255, 255, 0]]), (9, None), (65535, None)]
    )
    def test_the_transparent_index(self, index, alpha):
        photo = read(psd(np.uint8([[[0], [7], [255]]]), INDEXED, {1047: struct.pack(">H", index)}))
        assert np.array_equal(photo.pixels[0], PALETTE[[0, 7, 255]])
        assert alpha == (None if photo.alpha is None else photo.alpha.tolist())

    def test_an_indexed_picture_keeps_an_alpha_channel(self):
        assert read(psd(np.uint8([[[0, 51], [7, 200]]]), INDEXED)).alpha.tolist() == [[51, 200]]

    def test_a_broken_channel_is_not_made_black(self, picture):
        with pytest.raises(InputError, match="damaged"):
            read(psd(picture, RGB)[:38] + b"\0\2not deflated")

    def test_a_truncated_document_is_refused(self, picture):
        for length in range(6, 4600, 97):
            with pytest.raises(InputError, match="truncated"):
                read(psd(picture, RGB)[:length])
