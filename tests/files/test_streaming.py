"""A large JPEG is encoded as it is rendered, and must be the same as one that was rendered first."""

import tracemalloc

import numpy as np
import pytest
from PIL import Image

import labedit
from labedit.color.profiles import LAB, P3
from labedit.files.codecs import jpeg_writing
from labedit.files.options import OutputOptions
from labedit.steps import Blur, Negate
from labedit.threads import limit_threads
from labedit.tools.output import render_to_file

RECIPE = labedit.Recipe([Blur(channels="ab", radius=1), Negate("a")])
PIXELS = np.random.default_rng(0).integers(0, 256, (403, 61, 3), np.uint8)
PHOTOS = {
    "plain": labedit.Photo(PIXELS),
    "p3": labedit.Photo(PIXELS, P3),
    "16 bits": labedit.Photo(PIXELS * np.uint16(257)),
    "float": labedit.Photo(PIXELS / 200),
    "lab": labedit.Photo(PIXELS, LAB),
    "grey": labedit.Photo(PIXELS[..., :1]),
    "alpha": labedit.Photo(PIXELS, alpha=PIXELS[..., 0]),
}


@pytest.fixture(autouse=True)
def small_bands(monkeypatch):
    monkeypatch.setattr(jpeg_writing, "_MAX_INTERVAL", 48)
    with limit_threads(2):
        yield


def assert_as_if_rendered_first(photo, options, folder, monkeypatch):
    notices = render_to_file(RECIPE, photo, folder / "now.jpg", options)
    monkeypatch.setattr("labedit.photo.writing.can_stream", lambda *given: False)
    assert render_to_file(RECIPE, photo, folder / "later.jpg", options) == notices
    assert (folder / "now.jpg").read_bytes() == (folder / "later.jpg").read_bytes()


@pytest.mark.parametrize("kind", PHOTOS)
def test_any_kind_of_photo_gives_the_same_file(kind, tmp_path, monkeypatch):
    assert_as_if_rendered_first(PHOTOS[kind], OutputOptions(), tmp_path, monkeypatch)


@pytest.mark.parametrize(
    "options",
    [
        {"size": 200},
        {"dither": True},
        {"quality": "keep"},
        {"profile": P3},
        {"gamut": "clip"},
        {"strip": True},
    ],
    ids=lambda options: next(iter(options)),
)
def test_any_option_gives_the_same_file(options, tmp_path, monkeypatch):
    Image.fromarray(PIXELS).save(tmp_path / "in.jpg", quality=70)
    photo = labedit.open(tmp_path / "in.jpg")
    assert_as_if_rendered_first(photo, OutputOptions(**options), tmp_path, monkeypatch)


def test_the_whole_result_is_never_held(tmp_path, monkeypatch):
    monkeypatch.setattr(jpeg_writing, "_MAX_INTERVAL", 32)
    photo = labedit.Photo(np.full((16_000, 64, 3), (200, 90, 40), np.uint8))
    render_to_file(RECIPE, PHOTOS["plain"], tmp_path / "warm.jpg", OutputOptions())
    tracemalloc.start()
    try:
        render_to_file(RECIPE, photo, tmp_path / "out.jpg", OutputOptions())
        _, peak = tracemalloc.get_traced_memory()
    finally:
        tracemalloc.stop()
    assert peak < 0.75 * photo.pixels.nbytes


def test_a_failure_in_a_late_band_leaves_the_old_file(tmp_path, monkeypatch):
    def failing(backend, samples, rows, columns, progress):
        if rows.start > 300:
            raise MemoryError

    monkeypatch.setattr("labedit.engine.render.write_tiles", failing)
    (out := tmp_path / "out.jpg").write_bytes(b"old")
    with pytest.raises(labedit.InputError, match="not enough memory"):
        render_to_file(RECIPE, PHOTOS["plain"], out, OutputOptions(force=True))
    assert [each.read_bytes() for each in tmp_path.iterdir()] == [b"old"]
