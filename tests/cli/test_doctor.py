import json
import socket
import sys

import pytest

import labedit
from labedit.desktop import checks, entry, files

NAMES = ["version", "kernel", "live-operation", "models", "extras", "gimp", "plug-in", "desktop"]


@pytest.fixture
def doctor(cli, tmp_path, monkeypatch):
    """Run `labedit doctor --json` for a new user, with no network."""
    for name in ("HOME", "XDG_DATA_HOME", "XDG_CONFIG_HOME", "APPDATA", "LOCALAPPDATA"):
        monkeypatch.setenv(name, str(tmp_path))
    monkeypatch.delenv("GIMP3_DIRECTORY", raising=False)
    monkeypatch.setattr(socket.socket, "connect", lambda *_: pytest.fail("it used the network"))
    return lambda: json.loads(cli("doctor", "--json")[1])


def test_each_thing_that_is_missing_has_a_line_with_its_cure(cli, doctor, monkeypatch, tmp_path):
    monkeypatch.delenv("LABEDIT_NO_KERNEL", raising=False)
    monkeypatch.setattr(checks, "compiled", None)
    monkeypatch.setattr(checks, "library_path", lambda: None)
    monkeypatch.setattr(checks, "find_spec", lambda name: name not in ("rawpy", "colour"))
    status, out, said = cli("doctor")
    assert (status, said) == (0, "")
    cures = [
        "C compiler",
        "C compiler",
        "models get",
        ".[raw,science]",
        "start it once",
        "gimp install",
        "desktop install",
    ]
    version, *lines = out.splitlines()
    assert labedit.__version__ in version
    for line, name, cure in zip(lines, NAMES[1:], cures, strict=True):
        assert line.split()[:2] == [name, "missing"] and cure in line
        assert cure in doctor()[name]["cure"]
    assert list(tmp_path.iterdir()) == []


def test_gimp_2_is_not_taken_for_gimp_3(doctor, tmp_path):
    settings = tmp_path / ("Library/Application Support/GIMP" if sys.platform == "darwin" else "GIMP")
    files.write_file(settings / "2.10/gimprc", b"")
    assert list(report := doctor()) == NAMES
    assert not report["gimp"]["ok"] and "start GIMP 3 once" in report["gimp"]["cure"]
    files.write_file(settings / "3.0/gimprc", b"")
    assert doctor()["gimp"]["ok"]


def test_an_entry_of_another_install_is_noticed(doctor, monkeypatch):
    files.write_file(entry.entry_path(), b"")
    files.write_file(files.launcher_file(), files.launcher_text())
    assert doctor()["desktop"]["ok"]
    monkeypatch.setattr(sys, "prefix", "elsewhere")
    assert "another install" in doctor()["desktop"]["detail"]


@pytest.mark.slow
def test_real_models_are_found(real_models, doctor):
    assert doctor()["models"]["ok"]
