"""The entry in the desktop's menu, started as each desktop would start it."""

import ctypes
import json
import os
import plistlib
import shutil
import subprocess
import sys
import time
from pathlib import Path

import pytest
from PIL import Image

from labedit.desktop import entry, files

if sys.platform == "win32":
    import winreg

ODD = "it's 100% é写 $HOME `id` %f %1 & x" + ("" if os.name == "nt" else ' "q" \\n')
# In place of labedit's launcher, this notes how it was started.
RECORDER = """\
import json, pathlib, sys
note = pathlib.Path(__file__).with_name("note")
note.write_text(json.dumps([sys.executable, *sys.argv[1:]]))
note.rename(note.with_name("started"))
"""

posix = pytest.mark.skipif(os.name != "posix", reason="it needs /bin/sh")
freedesktop = pytest.mark.skipif(
    sys.platform != "linux" or not all(map(shutil.which, ("gio", "desktop-file-validate"))),
    reason="it needs gio and desktop-file-utils",
)


@pytest.fixture
def home(tmp_path, monkeypatch):
    (folder := tmp_path / ODD).mkdir()
    places = {
        "HOME": "",
        "XDG_DATA_HOME": "data",
        "XDG_CONFIG_HOME": "config",
        "LOCALAPPDATA": "data",
        "APPDATA": "a",
    }
    for name, place in places.items():
        monkeypatch.setenv(name, str(folder / place))
    return folder


@pytest.fixture
def viewer(tmp_path, home, monkeypatch):
    """A system with one program for JPEGs and folders, which no list names as their default."""
    (programs := tmp_path / "system/applications").mkdir(parents=True)
    (programs / "viewer.desktop").write_text(
        "[Desktop Entry]\nType=Application\nName=Viewer\nExec=true %f\nMimeType=image/jpeg;inode/directory;\n"
    )
    run("update-desktop-database", programs)
    for name in ("XDG_DATA_DIRS", "XDG_CONFIG_DIRS"):
        monkeypatch.setenv(name, str(programs.parent))


def run(*command):
    done = subprocess.run(command, capture_output=True, text=True, env={**os.environ, "LC_ALL": "C.UTF-8"})
    assert done.returncode == 0, done.stderr
    return done.stdout + done.stderr


def contents(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def started_by(start):
    """Return the Python that runs the launcher, and the launcher's arguments."""
    files.launcher_file().write_text(RECORDER)
    note, deadline = files.entry_folder() / "started", time.monotonic() + 60
    note.unlink(missing_ok=True)
    start()
    while not note.exists():
        assert time.monotonic() < deadline, "it never started"
        time.sleep(0.02)
    return json.loads(note.read_text())


@freedesktop
@pytest.mark.slow
def test_the_linux_entry_is_valid_and_hands_over_an_odd_name(cli, home, viewer, monkeypatch):
    (python := home / "python").symlink_to(sys.executable)
    monkeypatch.setattr(sys, "executable", str(python))
    assert cli("desktop", "install")[0] == 0
    path, photo = home / "data/applications/labedit.desktop", home / f"{ODD}.jpg"
    assert run("desktop-file-validate", path) == ""
    assert started_by(lambda: run("gio", "launch", path, photo)) == [str(python), str(photo)]
    assert started_by(lambda: run("gio", "launch", path)) == [str(python)]


@freedesktop
@pytest.mark.slow
@pytest.mark.parametrize(
    "own_list",
    [None, "[Default Applications]\nimage/jpeg=gone.desktop;\n[Added Associations]\na/b=c.desktop;\n"],
)
def test_on_linux_it_is_offered_but_not_the_default_and_leaves_nothing(cli, home, viewer, own_list):
    if own_list:
        files.write_file(home / "data/applications/mimeapps.list", own_list.encode())
    before = contents(home)
    for _ in range(2):
        assert cli("desktop", "install")[0] == 0
    for kind in ("image/jpeg", "inode/directory"):
        default, _, offered = run("gio", "mime", kind).partition("\n")
        assert default.endswith(": viewer.desktop") and "labedit.desktop" in offered
    assert cli("desktop", "uninstall")[2].startswith("Removed")
    assert contents(home) == before
    assert cli("desktop", "uninstall") == (0, "", "labedit was not in the menu\n")


@pytest.mark.parametrize("action", ["install", "uninstall"])
def test_another_programs_entry_is_left_alone(cli, home, action):
    files.write_file(entry.entry_path(), b"mine")
    status, _, said = cli("desktop", action)
    assert status == 1 and "move it away first" in said
    assert contents(home) == {entry.entry_path(): b"mine"}


@pytest.mark.skipif(sys.platform != "linux", reason="it blocks Linux's folder")
def test_a_failed_install_is_one_line_and_leaves_nothing(cli, home, monkeypatch):
    monkeypatch.setenv("PATH", "")
    blocker = files.write_file(home / "data/applications", b"")
    status, _, said = cli("desktop", "install")
    assert (status, said.count("\n")) == (1, 1) and "labedit.desktop" in said
    assert list(contents(home)) == [blocker]


@pytest.mark.parametrize(
    ("arguments", "message"), [("instal", "did you mean 'install'"), ("install photos", "takes nothing more")]
)
def test_a_wrong_action_is_refused(cli, home, arguments, message):
    status, _, said = cli("desktop", *arguments.split())
    assert status == 2 and message in said


@posix
def test_the_mac_app_is_built_round_an_applet(cli, home, monkeypatch):
    from labedit.desktop import macos

    def apples_tool(name, *arguments):
        tools.append(name)
        if name == "osacompile":
            Path(arguments[1], "Contents/Resources").mkdir(parents=True)
            properties = {"CFBundleExecutable": "droplet", "CFBundleIconName": "droplet"}
            Path(arguments[1], "Contents/Info.plist").write_bytes(plistlib.dumps(properties))

    tools, app = [], home / "Applications/labedit.app/Contents"
    monkeypatch.setattr(macos, "_run", apples_tool)
    monkeypatch.setattr(entry, "_system", lambda: macos)
    assert cli("desktop", "install")[0] == 0
    assert tools == ["osacompile", "codesign"]
    info = plistlib.loads((app / "Info.plist").read_bytes())
    assert info["CFBundleExecutable"] == "droplet" and "CFBundleIconName" not in info
    assert [each["LSHandlerRank"] for each in info["CFBundleDocumentTypes"]] == ["Alternate"]
    with Image.open(app / f"Resources/{info['CFBundleIconFile']}.icns") as icon:
        assert icon.convert("RGBA").getpixel((200, 200)) == (0x44, 0x44, 0x44, 255)
    assert started_by(lambda: run("/bin/sh", app / "Resources/labedit.sh", ODD))[1:] == [ODD]
    assert cli("desktop", "uninstall")[0] == 0
    assert contents(home) == {}


@posix
def test_a_broken_install_is_reported_in_the_browser(home, tmp_path, monkeypatch):
    files.write_file(files.launcher_file(), files.launcher_text())
    (tmp_path / "typer.py").write_text("raise ImportError('<b>no typer</b>')")
    environment = {**os.environ, "PYTHONPATH": str(tmp_path), "BROWSER": "echo"}
    done = subprocess.run(
        ["/bin/sh", files.write_shell_script()], capture_output=True, text=True, env=environment
    )
    page = files.entry_folder() / "failure.html"
    assert (done.returncode, done.stdout.strip()) == (1, page.as_uri())
    assert "&lt;b&gt;no typer" in page.read_text()


def registry(path=r"Software\Classes"):
    """Return every value of the user's classes."""
    with winreg.OpenKey(winreg.HKEY_CURRENT_USER, path) as key:
        keys, values, _ = winreg.QueryInfoKey(key)
        found = {path: dict(winreg.EnumValue(key, n)[:2] for n in range(values))}
        for n in range(keys):
            found |= registry(rf"{path}\{winreg.EnumKey(key, n)}")
    return found


def open_with(program, path):
    """Open a file as Explorer does when a program is chosen for it."""

    class ShellExecuteInfo(ctypes.Structure):
        _fields_ = [
            ("size", ctypes.c_uint32),
            ("mask", ctypes.c_uint32),
            *[(name, ctypes.c_wchar_p) for name in ("window", "verb", "file", "parameters", "directory")],
            ("show", ctypes.c_int),
            *[(name, ctypes.c_wchar_p) for name in ("instance", "items", "program")],
            ("key", ctypes.c_void_p),
            ("rest", ctypes.c_void_p * 3),
        ]

    by_key_without_dialogs = 0x3 | 0x400
    info = ShellExecuteInfo(ctypes.sizeof(ShellExecuteInfo), by_key_without_dialogs, None, "open", str(path))
    # By its key, since Wine does not look for a name among the user's own classes.
    with winreg.OpenKey(winreg.HKEY_CURRENT_USER, rf"Software\Classes\{program}") as key:
        info.key = int(key)
        assert ctypes.windll.shell32.ShellExecuteExW(ctypes.byref(info))


@pytest.mark.skipif(sys.platform != "win32", reason="it needs Windows")
def test_windows_starts_it_with_no_console_and_forgets_it_again(cli, home, request):
    winreg.CreateKey(winreg.HKEY_CURRENT_USER, r"Software\Classes").Close()
    before = registry()
    if r"Software\Classes\labedit.photo" in before:
        pytest.skip("labedit is in this user's menu, and the test would remove it")
    request.addfinalizer(entry.uninstall)
    for _ in range(2):
        assert cli("desktop", "install")[0] == 0
    added = registry()
    assert "labedit.photo" in added[r"Software\Classes\.jpg\OpenWithProgids"]
    assert added[r"Software\Classes\.jpg"] == before.get(r"Software\Classes\.jpg", {})  # its default program
    with Image.open(files.entry_folder() / "icon.ico") as icon:
        assert {(16, 16), (256, 256)} <= icon.info["sizes"]

    python, *arguments = started_by(lambda: os.startfile(entry.entry_path()))
    assert (Path(python).name, arguments) == ("pythonw.exe", [])
    (photo := home / "it's 100% é写 & x.jpg").touch()
    assert started_by(lambda: open_with("labedit.photo", photo)) == [python, str(photo)]
    commands = [
        added[rf"Software\Classes\{key}\command"]
        for key in (r"labedit.photo\shell\open", r"Directory\shell\labedit")
    ]
    assert commands[0] == commands[1]
    assert cli("desktop", "uninstall")[0] == 0
    assert (registry(), list(contents(home))) == (before, [photo])
