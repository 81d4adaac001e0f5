"""Fetching models from a mock of the hub."""

import sys
from concurrent.futures import ThreadPoolExecutor

import pytest

from labedit import Photo, Recipe, RecipeError
from labedit.masks import find
from labedit.models import catalog
from labedit.models.download import fetch, is_intact
from labedit.models.runtime import why_unusable
from labedit.steps import Mix
from tests.models.conftest import CONTENT, TINY
from tests.reference import SAMPLES, picture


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


def test_a_download_is_announced_though_there_is_no_terminal(hub, capsys):
    fetch(TINY)
    assert capsys.readouterr().err.startswith("Downloading the model tiny (0 MB) to ")
    fetch(TINY)
    assert not capsys.readouterr().err


def test_an_unreachable_hub_is_not_waited_for(hub, monkeypatch):
    hub.shutdown()
    hub.server_close()
    monkeypatch.setattr("time.sleep", lambda seconds: pytest.fail("it waited to try again"))
    with pytest.raises(RecipeError, match="the hub cannot be reached"):
        fetch(TINY)


def test_a_folder_that_cannot_hold_models_is_named(hub, cli, monkeypatch, tmp_path):
    (tmp_path / "models").touch()
    status, _, error = cli("models", "get")
    assert status == 2 and "set LABEDIT_MODELS to a folder" in error and "online" not in error
    monkeypatch.setenv("LABEDIT_MODELS", str(tmp_path / ("long" * 100)))  # unreadable even to root
    status, table, error = cli("models")
    assert status == 0 and "unreadable" in table and "check the permissions" in error
    assert [cli("models", action)[0] for action in ("get", "remove")] == [2, 1]
    monkeypatch.setenv("LABEDIT_MODELS", "~nobodyx/m")
    assert cli("models") == (
        2,
        "",
        "labedit: LABEDIT_MODELS: ~nobodyx/m is in no user's home; give the full path\n",
    )


@pytest.mark.parametrize(
    ("fault", "cause"),
    [
        (lambda patch: TINY.path.unlink(), "the model tiny is missing"),
        (lambda patch: TINY.path.write_bytes(b"cut"), "the model tiny is damaged"),
        (lambda patch: patch.setitem(sys.modules, "onnxruntime", None), "ONNX Runtime cannot be loaded"),
        (lambda patch: patch.setenv("LABEDIT_MODELS", "~nobodyx/m"), "LABEDIT_MODELS: ~nobodyx/m"),
    ],
)
def test_a_mask_takes_its_fallback_and_says_why(hub, monkeypatch, fault, cause):
    monkeypatch.setattr(find, "DINOV2", TINY)
    fetch(TINY)
    assert why_unusable(TINY) is None
    fault(monkeypatch)
    found, by_color = (
        Recipe([Mix("L", offset=9, mask=mask)]).apply(Photo(picture()))
        for mask in ({"find": "sky", "fallback": "sky"}, "sky")
    )
    assert (found.pixels == by_color.pixels).all()
    assert found.notices[0].startswith(f"selects by colour, since {cause}")
