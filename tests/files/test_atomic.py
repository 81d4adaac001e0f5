import os
import subprocess
import sys

import pytest

from labedit import InputError
from labedit.files.atomic import atomic_write

posix = pytest.mark.skipif(os.name != "posix", reason="needs links, modes and resource limits")


@pytest.fixture
def old(tmp_path):
    (path := tmp_path / "out.tif").write_text("old")
    return path


def contents(folder):
    return {path.name: path.read_text() for path in folder.iterdir()}


def test_a_file_is_replaced_only_with_force(old):
    with pytest.raises(InputError, match="force=True"), atomic_write(old, force=False):
        pytest.fail("no work should start")
    with atomic_write(old, force=True) as temporary:
        temporary.write_text("new")
        assert temporary.parent == old.parent and temporary.name.startswith(".") and old.read_text() == "old"
    assert contents(old.parent) == {"out.tif": "new"}


def test_a_file_that_appears_meanwhile_is_not_replaced(tmp_path):
    with pytest.raises(InputError, match="already exists"), atomic_write(tmp_path / "out", force=False):
        (tmp_path / "out").write_text("theirs")
    assert contents(tmp_path) == {"out": "theirs"}


def test_ctrl_c_leaves_things_as_they_were(old):
    with pytest.raises(KeyboardInterrupt), atomic_write(old, force=True) as temporary:
        temporary.write_text("half")
        raise KeyboardInterrupt
    assert contents(old.parent) == {"out.tif": "old"}


def test_a_kill_leaves_the_old_file(old):
    script = (
        "import os, sys; from labedit.files.atomic import atomic_write\n"
        "with atomic_write(sys.argv[1], force=True) as file: file.write_text('half'); os._exit(9)"
    )
    assert subprocess.run([sys.executable, "-c", script, old]).returncode == 9
    assert {name: text for name, text in contents(old.parent).items() if not name.endswith(".part")} == {
        "out.tif": "old"
    }


@posix
def test_running_out_of_room_is_one_line_and_loses_nothing(old):
    script = (
        "import resource, sys, numpy, labedit.photo.writing, labedit.files.codecs.tiff_writing\n"
        "resource.setrlimit(resource.RLIMIT_FSIZE, (5000, 5000))\n"
        "try: labedit.Photo(numpy.zeros((99, 99, 3), 'u1')).save(sys.argv[1], force=True)\n"
        "except labedit.InputError as error: print(error)"
    )
    run = subprocess.run([sys.executable, "-c", script, old], capture_output=True, text=True)
    assert (run.stdout, run.stderr) == (f"{old}: cannot be written: file too large\n", "")
    assert contents(old.parent) == {"out.tif": "old"}


def test_a_disk_that_cannot_link(tmp_path, monkeypatch):
    def refuse(*_):
        raise PermissionError

    monkeypatch.setattr(os, "link", refuse)
    with atomic_write(tmp_path / "out", force=False) as temporary:
        temporary.write_text("new")
    assert contents(tmp_path) == {"out": "new"}


@posix
def test_permissions_are_the_usual_ones_or_the_old_files(old):
    with atomic_write(new := old.with_name("n" * 255), force=False):
        pass
    assert new.stat().st_mode == old.stat().st_mode
    old.chmod(0o600)
    with atomic_write(old, force=True):
        pass
    assert old.stat().st_mode & 0o777 == 0o600


@posix
def test_a_link_stays_a_link(old):
    (link := old.with_name("link.tif")).symlink_to(old)
    with atomic_write(link, force=True) as temporary:
        temporary.write_text("new")
    assert link.is_symlink() and old.read_text() == "new"


def test_places_that_cannot_be_written(old):
    for path, cause in (old.parent, "is a folder"), (old / "inside.jpg", "cannot be written"):
        with pytest.raises(InputError, match=cause), atomic_write(path, force=True):
            pass
