"""The editing session's caches."""

import shutil
import weakref

import pytest
from PIL import Image

from labedit import Recipe
from labedit.editing import files
from labedit.editing.session import Session
from labedit.recipe.recipe import with_cache
from labedit.steps import Match
from labedit.tools.batches import batch


@pytest.fixture
def paths(tmp_path):
    Image.open("sample_images/coffee.jpg").resize((1200, 800)).save(tmp_path / "0.jpg")
    for number in range(1, 5):
        shutil.copy(tmp_path / "0.jpg", tmp_path / f"{number}.jpg")
    return sorted(tmp_path.iterdir())


def test_every_use_of_a_file_shares_one_measurement(paths, tmp_path, monkeypatch):
    calls, decide = [], Match.decide
    monkeypatch.setattr(Match, "decide", lambda step, scene: calls.append(step) or decide(step, scene))
    session, recipe = Session(), Recipe([Match(reference="sample_images/cat.jpg")])
    session.thumbnail(recipe, [80, 80], paths[0])
    session.open(paths[0])
    for center in (None, [0.5, 0.5]):
        session.set_viewport([300, 300], center)
        session.picture(recipe)
    session.sample(recipe, [[0.5, 0.5]])
    assert session.measure(recipe).reasons == tuple(session.reasons(recipe))
    assert batch(with_cache(recipe, session.cache), paths[0], tmp_path / "out.jpg")[0].status == "done"
    assert len(calls) == 1


def test_thumbnails_keep_one_original_and_never_evict_the_open_one(paths, monkeypatch):
    originals, read = [], files.read

    def read_and_watch(path):
        photo = read(path)
        originals.append(weakref.ref(photo.pixels))
        return photo

    monkeypatch.setattr(files, "read", read_and_watch)
    session, auto = Session(), Recipe.load("auto")
    session.open(paths[0])
    for path in [*paths[1:], paths[0]]:
        session.thumbnail(auto, [80, 80], path)
    session.open(paths[0])
    session.measure(auto)
    assert [each() is not None for each in originals] == [True, False, False, False, True]
    assert not session.files.cache(files.file_version(paths[1])).arrays._entries
