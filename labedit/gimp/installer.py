"""The installer: it finds GIMP 3's folders, puts the plug-in and its GEGL operation into them, and checks both."""

import hashlib
import json
import os
import re
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from labedit.errors import InputError, LabeditError
from labedit.files.atomic import write_all
from labedit.gimp.live.library import library_path
from labedit.gimp.plugin import client
from labedit.gimp.plugin.client import SETTINGS_FILE, PluginError, Worker, read_installation
from labedit.gimp.plugin.wire import Message

NAME = "labedit"  # GIMP runs a plug-in only if its file is named after its folder
FLATPAK_HOME = ".var/app/org.gimp.GIMP"
SNAP_HOME = "snap/gimp"

_SOURCES = Path(__file__).with_name("plugin")
_SHEBANG = b"#!/usr/bin/env python3\n"  # a GIMP with its own Python, like the AppImage, maps this to it
_PLUGINRC_END = b"# end of pluginrc"  # GIMP writes its first one in place, so it can be seen half done
_PYTHON_SUPPORT = "it needs GIMP 3 with its Python support, which on Debian is python3-gi and gir1.2-gimp-3.0"

# The folder is added only if this labedit was found by PYTHONPATH or the working directory, which GIMP lacks.
_WORKER_SCRIPT = """\
import sys
if sys.argv[1] not in sys.path: sys.path.insert(0, sys.argv[1])
from labedit.gimp.worker import main
main(sys.argv[2])"""


def plugin_folders() -> list[Path]:
    """Return the plug-in folder of each GIMP 3 that this user has run, or else the one that GIMP 3.0 will make."""
    if chosen := os.environ.get("GIMP3_DIRECTORY"):
        return [Path.home() / chosen / "plug-ins"]
    roots = _settings_roots()
    versions = [folder for root in roots for folder in sorted(root.glob("[0-9]*")) if folder.is_dir()]
    current = [folder for folder in versions if re.fullmatch(r"3\.\d+", folder.name)]
    if versions and not current:  # making the folder would stop GIMP 3 from importing the older settings
        hint = "start GIMP 3 once, or name its plug-ins folder with --dir"
        raise InputError(f"{versions[-1]}: found no settings of GIMP 3; {hint}")
    return [folder / "plug-ins" for folder in current or [roots[0] / "3.0"]]


def _settings_roots() -> list[Path]:
    home = Path.home()
    if sys.platform == "win32":
        return [Path(os.environ.get("APPDATA") or home / "AppData/Roaming", "GIMP")]
    if sys.platform == "darwin":
        return [home / "Library/Application Support/GIMP"]
    config_home = Path(os.environ.get("XDG_CONFIG_HOME") or home / ".config")
    return [config_home / "GIMP", home / FLATPAK_HOME / "config/GIMP"]


def operation_file(folder: Path) -> Path:
    """Return where the GIMP that uses this plug-in folder looks for the user's GEGL operations, with ours named."""
    home = Path.home()
    if folder.is_relative_to(home / FLATPAK_HOME):
        data = home / FLATPAK_HOME / "data"
    elif sys.platform == "win32":
        data = Path(os.environ.get("LOCALAPPDATA") or home / "AppData/Local")
    else:
        data = Path(os.environ.get("XDG_DATA_HOME") or home / ".local/share")
    suffix = {"win32": "dll", "darwin": "dylib"}.get(sys.platform, "so")
    return data / "gegl-0.4/plug-ins" / f"labedit-live.{suffix}"


def install_operation(target: Path) -> str | None:
    """Put the GEGL operation in place. Return why there will be no live filters, or None."""
    if not (built := library_path()):
        return "labedit was installed without a C compiler"
    try:
        # As a new file, since a running GIMP has the old one mapped.
        write_all({target: built.read_bytes}, force=True)
    except LabeditError as error:
        return str(error)
    return None


def uninstall_operation(target: Path) -> bool:
    """Remove the GEGL operation, unless another GIMP's plug-in still uses it. Return whether it was removed."""
    with suppress(InputError):
        if any(operation_file(each) == target and (each / NAME).is_dir() for each in plugin_folders()):
            return False
    try:
        target.unlink()
    except (FileNotFoundError, NotADirectoryError):
        return False
    except OSError as error:
        raise InputError(
            f"{target}: cannot be removed: {str(error.strerror).lower()}; close GIMP first"
        ) from None
    return True


def describe_operation(target: Path) -> str:
    """Say whether live filters are installed."""
    if not (built := library_path()):
        return "no live filters, because labedit was installed without a C compiler"
    if not target.is_file():
        return "no live filters; run labedit gimp install again"
    if target.read_bytes() != built.read_bytes():
        return "the live filter is from another version of labedit; run labedit gimp install again"
    return "live filters are installed"


def fingerprint() -> str:
    """Return a hash of the plug-in's code, so that an old copy never talks to a new worker."""
    code = b"".join(path.read_bytes() for path in sorted(_SOURCES.glob("*.py")))
    return hashlib.sha256(code).hexdigest()[:16]


def worker_command() -> list[str]:
    return [sys.executable, "-P", "-c", _WORKER_SCRIPT, str(Path(__file__).parents[2]), fingerprint()]


def install(folder: Path) -> Path:
    """Put the plug-in in `folder`, whole or not at all, in place of any earlier copy."""
    target = folder / NAME
    settings = {"command": worker_command(), "stack": _stack_options()}
    with _modifying(target):
        folder.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(dir=folder, prefix=".labedit-") as scratch:
            fresh = Path(scratch, NAME)
            (fresh / "labedit_plugin").mkdir(parents=True)
            for source in _SOURCES.glob("*.py"):
                shutil.copyfile(source, fresh / "labedit_plugin" / source.name)
            launcher = (fresh / "labedit_plugin/launcher.py").rename(fresh / f"{NAME}.py")
            launcher.write_bytes(_SHEBANG + launcher.read_bytes())
            launcher.chmod(0o755)
            (fresh / SETTINGS_FILE).write_text(json.dumps(settings, indent=1), encoding="utf-8")
            if target.exists():
                target.rename(Path(scratch, "old"))
            fresh.rename(target)
    return target


def install_all(folders: list[Path]) -> list[str]:
    """Install the plug-in and its operation for each GIMP. Return the lines to tell the user."""
    lines = [f"Installed {install(folder)}" for folder in folders]
    for target in dict.fromkeys(map(operation_file, folders)):
        problem = install_operation(target)
        lines.append(f"No live filters ({problem}); all else works" if problem else f"Installed {target}")
    if (Path.home() / FLATPAK_HOME).is_dir():
        permission = client.FLATPAK_PERMISSION
        lines.append(f"GIMP's Flatpak needs permission to start programs outside its sandbox: {permission}")
    if (Path.home() / SNAP_HOME).is_dir():
        lines.append(
            "GIMP's Snap is confined, and cannot start labedit; use another build of GIMP for the plug-in."
        )
    return [*lines, "Restart GIMP, and look under Colors > Lab."]


def uninstall(folder: Path) -> bool:
    """Remove the plug-in, and return whether there was one."""
    target = folder / NAME
    with _modifying(target):
        if not target.exists():
            return False
        shutil.rmtree(target)
    return True


def find_problem(folder: Path) -> str | None:
    """Start the worker as GIMP would, and return why the plug-in in `folder` would not work, or None."""
    if not os.path.exists(folder / NAME / f"{NAME}.py"):
        return "not installed; run labedit gimp install, with --dir for a folder of your own"
    try:
        with Worker(read_worker_command(folder)) as worker:
            worker.ask("recipes")
    except (OSError, ValueError, LookupError, TypeError):
        return f"its {SETTINGS_FILE} is damaged; run labedit gimp install again"
    except PluginError as failure:
        return str(failure)
    return None


def read_worker_command(folder: Path) -> list[str]:
    return read_installation(folder / NAME)["command"]


def check_inside_gimp(folder: Path) -> tuple[bool, str]:
    """Return whether the part that runs inside GIMP may work, and what is known of it.

    GIMP asks each new plug-in for its procedures as it starts, and lists those that answer in its pluginrc.
    """
    launcher = folder / NAME / f"{NAME}.py"
    files = [folder.parent / "pluginrc"]
    if not files[0].is_file():  # a folder of the user's own
        with suppress(InputError):
            files = [each.parent / "pluginrc" for each in plugin_folders()]
    newer = [path for path in files if path.is_file() and path.stat().st_mtime >= launcher.stat().st_mtime]
    if finished := [text for text in map(Path.read_bytes, newer) if _PLUGINRC_END in text]:
        if any(b'"labedit-apply-recipe"' in text for text in finished):
            return True, "GIMP has loaded it"
        return False, f"GIMP has started since, and could not load it; {_PYTHON_SUPPORT}"
    if sys.platform == "linux" and shutil.which("gimp", path="/usr/bin"):
        environment = client.clean_environment(os.environ)
        trial = subprocess.run([launcher, "--check"], capture_output=True, text=True, env=environment)
        if trial.returncode:
            cause = trial.stderr.strip().rpartition("\n")[2] or f"exit status {trial.returncode}"
            return False, f"it cannot start in GIMP ({cause}); {_PYTHON_SUPPORT}"
    return True, "GIMP has not started since, so restart it and ask again"


def _stack_options() -> Message:
    """Describe the stack's arguments now. GIMP asks as it starts, which is no time to be starting labedit."""
    from labedit.steps.stack import METHODS, Stack

    params = {key: Stack.params[key] for key in ("method", "align", "match")}
    options = {key: {"help": param.help, "default": param.default} for key, param in params.items()}
    options["method"]["options"] = METHODS
    return options


@contextmanager
def _modifying(target: Path) -> Iterator[None]:
    """Refuse a folder that is not the plug-in's, and report an OSError in one line."""
    try:
        if os.path.lexists(target) and not (target / SETTINGS_FILE).is_file():
            raise InputError(f"{target}: was not made by labedit gimp install; move it away first")
        yield
    except OSError as error:
        cause = "not a folder" if isinstance(error, FileExistsError) else str(error.strerror or error).lower()
        raise InputError(f"{target}: cannot be changed: {cause}; name another folder with --dir") from None
