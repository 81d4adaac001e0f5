"""Fetching models from a mock of the hub."""

from concurrent.futures import ThreadPoolExecutor

import pytest

from labedit import RecipeError
from labedit.models import catalog
from labedit.models.download import fetch, is_intact
from tests.models.conftest import CONTENT, TINY
from tests.reference import SAMPLES


def test_several_at_once_download_it_once(hub):
    with ThreadPoolExecutor(4) as pool:
        paths = list(pool.map(fetch, [TINY] * 4))
    assert [path.read_bytes() for path in paths] == [CONTENT] * 4
    assert hub.downloads == 1


@pytest.mark.parametrize("damaged", [CONTENT[:100], CONTENT[::-1]], ids=["cut off", "corrupt"])
def test_a_damaged_file_is_fetched_again(hub, damaged):
    fetch(TINY).write_bytes(damaged)
    assert not is_intact(TINY)
    assert fetch(TINY).read_bytes() == CONTENT


def test_a_corrupt_download_is_tried_again_and_never_kept(hub):
    hub.faults = [CONTENT[::-1]] * 3
    with pytest.raises(RecipeError, match="wrong checksum"):
        fetch(TINY)
    assert not TINY.path.exists()
    assert fetch(TINY).read_bytes() == CONTENT


def test_the_command_lists_gets_and_removes(hub, cli, monkeypatch):
    monkeypatch.setattr(catalog, "MODELS", (TINY,))
    assert "not downloaded" in cli("models")[1]
    assert all(word in cli("models", "get")[1] for word in ("tiny", "MB", "MIT", "present"))
    TINY.path.write_bytes(b"")
    assert "damaged" in cli("models")[1]
    assert cli("models", "remove", "tiny")[0] == 0
    assert list(catalog.models_folder().iterdir()) == []
    assert cli("models", "get", "tyni")[0] == 2


@pytest.mark.parametrize("mask", ['{ find = "sky" }', "{ not = { object = [[0.5, 0.5]] } }"])
def test_without_the_hub_a_batch_stops_with_one_line_before_writing(hub, cli, tmp_path, mask):
    hub.is_down = True
    (tmp_path / "r.toml").write_text(f'[[step]]\nop = "negate"\nchannels = "a"\nmask = {mask}\n')
    photos = SAMPLES / "cat.jpg", SAMPLES / "rocket.jpg"
    status, _, error = cli("apply", tmp_path / "r.toml", *photos, "-o", f"{tmp_path}/out/")
    assert status == 2
    assert len(error.splitlines()) == 1
    assert "labedit models get" in error
    assert not (tmp_path / "out").exists()
