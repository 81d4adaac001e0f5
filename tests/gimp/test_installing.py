import ast
import json
import os
import sys
from pathlib import Path

import pytest

from labedit.gimp import installer
from labedit.gimp.live.library import library_path
from tests.live.host import needs_operation


@pytest.fixture
def home(tmp_path, monkeypatch):
    for name in ("GIMP3_DIRECTORY", "XDG_CONFIG_HOME", "XDG_DATA_HOME", "APPDATA", "LOCALAPPDATA"):
        monkeypatch.delenv(name, raising=False)
    monkeypatch.setattr(Path, "home", lambda: tmp_path)
    return tmp_path


def folders_on(platform, monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr(sys, "platform", platform)
        return installer.plugin_folders()


@pytest.mark.parametrize(
    ("platform", "root"),
    [
        ("linux", ".config/GIMP"),
        ("linux", ".var/app/org.gimp.GIMP/config/GIMP"),
        ("darwin", "Library/Application Support/GIMP"),
        ("win32", "AppData/Roaming/GIMP"),
    ],
)
def test_every_gimp_3_is_found(home, monkeypatch, platform, root):
    for version in ("2.10", "3.0", "3.2", "3.0.backup"):
        (home / root / version).mkdir(parents=True)
    assert folders_on(platform, monkeypatch) == [home / root / each / "plug-ins" for each in ("3.0", "3.2")]


def test_the_environment_moves_the_folder(home, monkeypatch):
    assert folders_on("linux", monkeypatch) == [home / ".config/GIMP/3.0/plug-ins"]
    monkeypatch.setenv("XDG_CONFIG_HOME", str(home / "settings"))
    assert folders_on("linux", monkeypatch) == [home / "settings/GIMP/3.0/plug-ins"]
    monkeypatch.setenv("GIMP3_DIRECTORY", "portable")
    assert folders_on("linux", monkeypatch) == [home / "portable/plug-ins"]


def test_gimp_2_alone_is_not_enough(home, cli):
    old = installer.plugin_folders()[0].parents[1] / "2.10"
    old.mkdir(parents=True)
    status, _, text = cli("gimp", "install")
    assert status == 1 and "start GIMP 3 once" in text
    assert list(old.parent.iterdir()) == [old]


def test_install_status_uninstall(home, cli):
    folder = home / "plug ins"
    assert cli("gimp", "status", "--dir", folder)[:2] == (
        1,
        f"{folder}: not installed; run labedit gimp install, with --dir for a folder of your own\n",
    )
    assert cli("gimp", "install", "--dir", folder)[0] == 0
    (folder / "labedit/left-over.py").touch()
    (folder / "other").mkdir()
    assert cli("gimp", "install", "--dir", folder)[0] == 0
    assert sorted(os.listdir(folder / "labedit")) == ["labedit.json", "labedit.py", "labedit_plugin"]
    launcher = folder / "labedit/labedit.py"
    assert os.access(launcher, os.X_OK) and launcher.read_text().startswith("#!/usr/bin/")
    status, shown, _ = cli("gimp", "status", "--dir", folder)
    assert status == 0 and sys.executable in shown
    assert cli("gimp", "uninstall", "--dir", folder)[0] == 0
    assert os.listdir(folder) == ["other"]
    assert "was not installed" in cli("gimp", "uninstall", "--dir", folder)[2]


@pytest.mark.parametrize(
    ("index", "word", "message"), [(0, "/gone/python", "cannot be started"), (-1, "old", "another version")]
)
def test_status_notices_a_moved_or_upgraded_labedit(home, cli, index, word, message):
    path = installer.install(home) / "labedit.json"
    settings = json.loads(path.read_text())
    settings["command"][index] = word
    path.write_text(json.dumps(settings))
    status, shown, _ = cli("gimp", "status", "--dir", home)
    assert status == 1 and message in shown and "labedit gimp install" in shown


@pytest.mark.parametrize(
    ("listed", "works", "message"),
    [
        ('(proc-def "labedit-apply-recipe")\n\n# end of pluginrc\n', True, "has loaded it"),
        ('(proc-def "file-png-load")\n\n# end of pluginrc\n', False, "could not load it"),
        ('(proc-def "file-png-load")\n(proc-d', True, "has not started since"),
    ],
)
def test_only_a_finished_list_of_plug_ins_is_believed(home, monkeypatch, listed, works, message):
    installer.install(home / "plug-ins")
    (home / "pluginrc").write_text(listed)
    monkeypatch.setattr(installer.shutil, "which", lambda *given, **named: None)
    found, text = installer.check_inside_gimp(home / "plug-ins")
    assert found == works and message in text


@pytest.mark.parametrize("action", ["install", "uninstall"])
def test_someone_elses_folder_is_left_alone(home, cli, action):
    (home / "labedit").mkdir()
    (home / "labedit/work.txt").touch()
    status, _, text = cli("gimp", action, "--dir", home)
    assert status == 1 and "move it away" in text
    assert os.listdir(home / "labedit") == ["work.txt"]


@needs_operation
@pytest.mark.skipif(sys.platform != "linux", reason="these are Linux's folders")
def test_the_operation_goes_where_each_gimp_looks_and_stays_while_one_needs_it(home, cli):
    for root in (".config/GIMP/3.0", ".config/GIMP/3.2", ".var/app/org.gimp.GIMP/config/GIMP/3.0"):
        (home / root).mkdir(parents=True)
    own, flatpaks = (
        home / data / "gegl-0.4/plug-ins/labedit-live.so"
        for data in (".local/share", ".var/app/org.gimp.GIMP/data")
    )
    assert cli("gimp", "install")[0] == 0
    assert own.read_bytes() == flatpaks.read_bytes() == library_path().read_bytes()
    assert "are installed" in installer.describe_operation(own)
    own.write_bytes(b"old")
    assert "another version" in installer.describe_operation(own)
    cli("gimp", "uninstall", "--dir", home / ".config/GIMP/3.0/plug-ins")
    assert own.exists()
    assert "GIMP drops the live Lab filters" in cli("gimp", "uninstall")[2]
    assert not own.exists() and not flatpaks.exists()


@pytest.mark.parametrize("is_built", [True, False])
def test_the_plugin_is_installed_even_if_the_operation_cannot_be(home, cli, monkeypatch, is_built):
    (home / "file").touch()
    for name in ("XDG_DATA_HOME", "LOCALAPPDATA"):
        monkeypatch.setenv(name, str(home / "file"))
    monkeypatch.setattr(installer, "library_path", lambda: home / "file" if is_built else None)
    status, _, text = cli("gimp", "install", "--dir", home)
    assert status == 0 and "No live filters" in text and ("C compiler" in text) != is_built
    assert cli("gimp", "uninstall", "--dir", home)[2] == f"Removed {home / 'labedit'}\n"


def test_wrong_arguments(home, cli):
    (home / "file").touch()
    assert cli("gimp", "instal")[::2] == (2, "labedit: unknown action 'instal'; did you mean 'install'?\n")
    status, _, text = cli("gimp", "install", "--dir", home / "file")
    assert status == 1 and "not a folder" in text


def test_the_plugin_needs_only_what_gimps_python_has(home):
    imported = set()
    for path in installer.install(home).rglob("*.py"):
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"), feature_version=(3, 10))):
            if isinstance(node, ast.Import):
                imported |= {alias.name for alias in node.names}
            elif isinstance(node, ast.ImportFrom) and not node.level:
                imported.add(node.module)
    assert {name.partition(".")[0] for name in imported} - sys.stdlib_module_names == {"gi"}


@pytest.mark.skipif(sys.platform != "linux", reason="only there is the plug-in tried outside GIMP")
def test_a_plugin_that_dies_without_a_word_is_reported(home, monkeypatch):
    (installer.install(home / "plug-ins") / "labedit.py").write_text("#!/bin/sh\nexit 3\n")
    monkeypatch.setattr(installer.shutil, "which", lambda name, path: name)
    works, text = installer.check_inside_gimp(home / "plug-ins")
    assert not works and "(exit status 3)" in text
