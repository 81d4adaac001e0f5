"""Names and open files, as Windows treats them."""

import os
import sys
from threading import Timer

import pytest

from labedit import InputError
from labedit.files.atomic import atomic_write
from labedit.files.windows import name_problem

on_windows = pytest.mark.skipif(sys.platform != "win32", reason="needs Windows")
REFUSED = ["CON.jpg", "nul", "aux.tar.png", "COM1.tif", "12:30.jpg", "what?.jpg", "trip.", "trip "]


def write(path, content=b"new"):
    with atomic_write(path, force=True) as temporary:
        temporary.write_bytes(content)


def test_the_names_that_microsoft_lists_are_refused():
    assert all(map(name_problem, REFUSED))
    assert not any(map(name_problem, ["console.jpg", "com10.jpg", "v1.2 \u65e5\u672c.jpg", "..", ".hidden"]))


@on_windows
@pytest.mark.parametrize("name", [*REFUSED, "prn/a.jpg"])
def test_such_a_name_writes_nothing(tmp_path, name):
    with pytest.raises(InputError, match=r"Windows .*; choose another"):
        write(tmp_path / name)
    assert os.listdir(tmp_path) == []


@on_windows
def test_a_file_that_is_open_is_waited_for_and_otherwise_kept(tmp_path):
    write(path := tmp_path / "a.jpg", b"old")
    with path.open("rb") as file:
        with pytest.raises(InputError, match="open in another program"):
            write(path)
        assert (os.listdir(tmp_path), path.read_bytes()) == (["a.jpg"], b"old")
        Timer(0.05, file.close).start()
        write(path)
    assert path.read_bytes() == b"new"
