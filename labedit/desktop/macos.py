"""The menu entry on macOS: an app in the user's Applications folder.

It is an AppleScript applet, since Finder hands over files as events, which a shell script would not receive.
"""

import plistlib
import shutil
import subprocess
import tempfile
from pathlib import Path

from labedit.desktop.files import icon_as, write_shell_script
from labedit.errors import InputError

_RESOURCES = "Contents/Resources"
_MARK = f"{_RESOURCES}/labedit.sh"
_SCRIPT = """\
on startLabedit(argument)
    set launcher to quoted form of POSIX path of (path to resource "labedit.sh")
    do shell script "/bin/sh " & launcher & " " & argument & " >/dev/null 2>&1 &"
end startLabedit

on run
    startLabedit("")
end run

on open chosen
    startLabedit(quoted form of POSIX path of (item 1 of chosen))
end open
"""
_PROPERTIES = {
    "CFBundleIdentifier": "org.labedit.launcher",
    "CFBundleName": "labedit",
    "CFBundleIconFile": "labedit",
    "CFBundleDocumentTypes": [
        {
            "CFBundleTypeName": "Photos and folders",
            "CFBundleTypeRole": "Viewer",
            "LSHandlerRank": "Alternate",  # offered, but not the default
            "LSItemContentTypes": ["public.image", "public.folder"],
        }
    ],
}


def entry_path() -> Path:
    return Path.home() / "Applications/labedit.app"


def is_ours() -> bool:
    return (entry_path() / _MARK).is_file()


def install() -> None:
    entry_path().parent.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(dir=entry_path().parent, prefix=".labedit-") as scratch:
        app = Path(scratch, entry_path().name)
        _run("osacompile", "-o", str(app), "-e", _SCRIPT)
        shutil.copyfile(write_shell_script(), app / _MARK)
        (app / _RESOURCES / "labedit.icns").write_bytes(icon_as("ICNS"))
        info = app / "Contents/Info.plist"
        properties = plistlib.loads(info.read_bytes()) | _PROPERTIES
        properties.pop("CFBundleIconName", None)  # the applet's own icon would win
        info.write_bytes(plistlib.dumps(properties))
        _run("codesign", "--force", "--sign", "-", str(app))  # the changes broke the applet's signature
        app.rename(entry_path())


def uninstall() -> None:
    if entry_path().exists():
        shutil.rmtree(entry_path())


def _run(*command: str) -> None:
    done = subprocess.run(command, capture_output=True, text=True, errors="replace")
    if done.returncode:
        cause = " ".join(done.stderr.split())
        raise InputError(f"{entry_path()}: {command[0]} failed ({cause}); use labedit edit instead")
