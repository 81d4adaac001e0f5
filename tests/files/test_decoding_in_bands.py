"""A JPEG that is decoded as it is rendered gives the same file, notices and errors as one that was read first."""

import gc
import io
import sys
import threading
import weakref

import numpy as np
import pytest
from PIL import Image

import labedit
from labedit.cli import main
from labedit.files import prefetch
from labedit.files.codecs import jpeg_writing
from labedit.files.codecs.jpeg_scans import Scans
from labedit.files.jpeg_rows import JpegRows
from labedit.photo import reading
from labedit.photo.undecoded import PixelsNeeded
from labedit.steps import Blur, Negate, Sharpen, Step, Stretch
from labedit.threads import limit_threads
from labedit.tools.batches import worker

LOCAL = labedit.Recipe([Blur("ab", radius=1), Sharpen(radius=0.5), Negate("a")])
PIXELS = np.random.default_rng(0).integers(0, 256, (803, 61, 3), np.uint8)


@pytest.fixture(autouse=True)
def small_bands(monkeypatch):
    monkeypatch.setattr(jpeg_writing, "_MAX_INTERVAL", 128)
    monkeypatch.setattr(prefetch, "_PIXEL_COUNTS", range(10**6))
    with limit_threads(2):
        yield


@pytest.fixture
def whole_decodings(monkeypatch):
    """A list that grows each time that a JPEG is decoded whole."""
    calls, decode = [], Scans.decode
    monkeypatch.setattr(Scans, "decode", lambda *given: calls.append(1) or decode(*given))
    return calls


def jpeg(pixels=PIXELS, mode="RGB", orientation=1, **options):
    exif, file = Image.Exif(), io.BytesIO()
    exif[0x112] = orientation
    Image.fromarray(pixels).convert(mode).save(file, "JPEG", exif=exif, **options)
    return file.getvalue()


def outcome(recipe, data, folder, **options):
    source, out = folder / "in.jpg", folder / "out.jpg"
    source.write_bytes(data)
    out.unlink(missing_ok=True)
    (result,) = labedit.batch(recipe, source, out, **options)
    assert {each.suffix for each in folder.iterdir()} <= {".jpg", ".xmp"}
    return result.error, sorted(result.notices), out.read_bytes() if out.exists() else None


def outcome_if_read_first(*given, **options):
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(reading, "read_undecoded", lambda path, name, limit: reading.read(path, name=name))
        return outcome(*given, **options)


@pytest.mark.parametrize("subsampling", [0, 1, 2])
def test_a_local_recipe_never_decodes_it_whole(subsampling, tmp_path, whole_decodings):
    data = jpeg(subsampling=subsampling)
    streamed = outcome(LOCAL, data, tmp_path)
    assert not whole_decodings
    assert streamed[2] and streamed == outcome_if_read_first(LOCAL, data, tmp_path)


def test_no_row_is_read_before_it_is_decoded_or_after_it_is_released(tmp_path, monkeypatch):
    def scribble(rows, stop):
        rows.memory[: max(stop, 0) * 61 * 3] = b"\xee" * (max(stop, 0) * 61 * 3)
        released.append(stop)

    released = []
    expected = outcome_if_read_first(LOCAL, jpeg(), tmp_path)
    monkeypatch.setattr(JpegRows, "release", scribble)
    assert outcome(LOCAL, jpeg(), tmp_path) == expected
    assert max(released) > 780


GREY_END = PIXELS.copy()
GREY_END[-40:] = 128
FILES = {
    "grey": jpeg(mode="L"),
    "cmyk": jpeg(mode="CMYK"),
    "progressive": jpeg(progressive=True),
    "turned": jpeg(orientation=6),
    "flipped": jpeg(orientation=4),
    "ends in mid grey": jpeg(GREY_END),
    "cut early": jpeg()[:3000] + b"\xff\xd9",
    "cut late": jpeg()[:-900] + b"\xff\xd9",
    "cut in its last rows": jpeg()[:-30] + b"\xff\xd9",
    "no end": jpeg()[:-2],
    "spare bytes": jpeg()[:-2] + b"\x01" * 40 + b"\xff\xd9",
    "stray bytes": jpeg(restart_marker_rows=4).replace(b"\xff\xd7", b"\x01" * 30 + b"\xff\xd7", 1),
    "piece missing": jpeg()[:9000] + jpeg()[12000:],
}


@pytest.mark.parametrize("kind", FILES)
def test_any_kind_of_file_has_the_same_outcome(kind, tmp_path):
    found = outcome(LOCAL, FILES[kind], tmp_path)
    assert found == outcome_if_read_first(LOCAL, FILES[kind], tmp_path)
    assert bool(found[0]) == kind.startswith(("cut", "piece"))


def test_a_sidecar_may_turn_it(tmp_path):
    plain = outcome(LOCAL, jpeg(), tmp_path)
    (tmp_path / "in.xmp").write_text(
        '<x:xmpmeta xmlns:x="adobe:ns:meta/"><rdf:RDF xmlns:rdf="http://www.w3.org/1999/02/22-rdf-syntax-ns#">'
        '<rdf:Description xmlns:tiff="http://ns.adobe.com/tiff/1.0/" tiff:Orientation="3"/></rdf:RDF></x:xmpmeta>'
    )
    assert plain != outcome(LOCAL, jpeg(), tmp_path) == outcome_if_read_first(LOCAL, jpeg(), tmp_path)


class Peeking(Step):
    """Reads the photo's pixels as it is planned, and would go on without them."""

    def effect(self, scene):
        try:
            level = float(scene.photo.pixels[-1].mean())
        except Exception:
            level = 0
        return lambda tile: tile.with_planes("lab", [plane * level / 255 for plane in tile.planes()])


@pytest.mark.parametrize(
    ("recipe", "options"),
    [
        (labedit.Recipe([Stretch("ab", gain=2, pivot="mean")]), {}),
        (labedit.Recipe([Blur("ab", radius=30)]), {}),
        (labedit.Recipe([Peeking()]), {}),
        (labedit.Recipe(), {}),
        (LOCAL.with_crop({"area": [0, 0.5, 1, 1]}), {}),
        (LOCAL, {"size": 300}),
        (LOCAL, {"max_bytes": 30_000}),
        (LOCAL, {"quality": "keep"}),
    ],
)
def test_work_that_needs_all_pixels_gets_them(recipe, options, tmp_path, whole_decodings):
    found = outcome(recipe, jpeg(), tmp_path, **options)
    assert len(whole_decodings) == 1
    assert found[2] and found == outcome_if_read_first(recipe, jpeg(), tmp_path, **options)


def test_the_files_bytes_are_freed_before_a_whole_render(tmp_path, monkeypatch):
    def render(recipe, photo, *rest):
        if not scans:
            scans.append(weakref.ref(photo._deferred))
        else:
            alive.append(scans[0]())
        return original(recipe, photo, *rest)

    scans, alive, original = [], [], worker.render_to_file
    monkeypatch.setattr(worker, "render_to_file", render)
    gc.disable()  # as a command all but does
    try:
        outcome(labedit.Recipe.load("man-from-mars"), jpeg(), tmp_path)
    finally:
        gc.enable()
    assert alive == [None]


def test_released_rows_are_refused_and_take_no_memory(tmp_path):
    (path := tmp_path / "in.jpg").write_bytes(jpeg())
    photo = reading.read_undecoded(path, "in.jpg", None)
    with photo.band(range(400), 5):
        assert np.array_equal(photo.unfilled.pixels[:405], labedit.open(path).pixels[:405])
    with pytest.raises(PixelsNeeded), photo.band(range(390, 500), 5):
        pass
    if sys.platform == "linux":  # which gives zeros for such pages
        assert not photo.unfilled.pixels[:30].any()
    assert np.array_equal(photo.decoded().pixels, labedit.open(path).pixels)


def apply(*arguments):
    with pytest.raises(SystemExit) as stopped:
        main(["apply", *map(str, arguments)])
    assert stopped.value.code == 0


@pytest.mark.parametrize("recipe", ["flip-a", "man-from-mars"])
def test_prefetched_rows_serve_any_recipe(recipe, tmp_path, monkeypatch):
    expected = outcome_if_read_first(recipe, jpeg(), tmp_path)[2]
    monkeypatch.setattr("labedit.files.vips.decode", None)  # so that it cannot start again
    apply(recipe, tmp_path / "in.jpg", "-o", tmp_path / "early.jpg")
    assert (tmp_path / "early.jpg").read_bytes() == expected


@pytest.mark.parametrize("share", [0.2, 0.49, 0.5, 0.51, 0.9])
def test_a_cut_is_found_in_either_part_of_a_prefetch(share, tmp_path, capsys):
    (source := tmp_path / "in.jpg").write_bytes(jpeg()[: int(share * len(jpeg()))] + b"\xff\xd9")
    with pytest.raises(SystemExit) as stopped:
        main(["apply", "flip-a", str(source), "-o", str(tmp_path / "out.jpg")])
    assert stopped.value.code == 1 and "truncated" in capsys.readouterr().err
    assert list(tmp_path.iterdir()) == [source]


def test_the_top_of_a_prefetch_is_served_while_the_rest_is_decoded(monkeypatch):
    def held_back(rows, top, stop):
        decode = decoder(rows, top, stop)
        return lambda: (top == 0 or may_go_on.wait(5)) and decode()

    decoder, may_go_on = JpegRows._decoder, threading.Event()
    monkeypatch.setattr(JpegRows, "_decoder", held_back)
    rows = JpegRows(bytearray(jpeg()))
    rows.start()
    assert rows.fill(0, 400)
    assert not any(rows.memory[-61 * 3 :])
    may_go_on.set()
    assert rows.fill(400, 803)
