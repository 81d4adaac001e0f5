"""labedit gimp"""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from labedit.cli.messages import print_err
from labedit.errors import printable, unknown


def gimp(
    action: Annotated[str, Argument(metavar="ACTION", help="install, uninstall or status.")],
    folder: Annotated[
        str | None,
        Option("--dir", metavar="FOLDER", help="GIMP's plug-ins folder. Default: that of each GIMP 3 found."),
    ] = None,
) -> int:
    """Install, remove or check the GIMP 3 plug-in.

    It adds Auto, Apply Recipe, Curves and Stack Layers to GIMP's Colors > Lab menu, and runs this labedit.

    Examples:
      labedit gimp install
      labedit gimp status --dir ~/my-plug-ins
    """
    from labedit.gimp.installing import plugin_folders

    actions = {"install": _install, "uninstall": _uninstall, "status": _status}
    if action not in actions:
        raise unknown("action", action, actions)
    return actions[action]([Path(folder).expanduser().absolute()] if folder else plugin_folders())


def _install(folders: list[Path]) -> int:
    from labedit.gimp.installing import FLATPAK_HOME, SNAP_HOME, install
    from labedit.gimp.plugin.client import FLATPAK_PERMISSION

    for folder in folders:
        print_err(f"Installed {install(folder)}")
    if (Path.home() / FLATPAK_HOME).is_dir():
        print_err(f"GIMP's Flatpak needs leave to start programs outside its sandbox: {FLATPAK_PERMISSION}")
    if (Path.home() / SNAP_HOME).is_dir():
        print_err(
            "GIMP's Snap is confined, and cannot start labedit; use another build of GIMP for the plug-in."
        )
    print_err("Restart GIMP, and look under Colors > Lab.")
    return 0


def _uninstall(folders: list[Path]) -> int:
    from labedit.gimp.installing import NAME, uninstall

    for folder in folders:
        print_err(
            f"Removed {folder / NAME}" if uninstall(folder) else f"{folder}: the plug-in was not installed"
        )
    return 0


def _status(folders: list[Path]) -> int:
    from labedit.gimp.installing import inside_gimp, installed_command, problem

    status = 0
    for folder in folders:
        works, detail = (False, why) if (why := problem(folder)) else inside_gimp(folder)
        start = "" if why else f"installed, and runs labedit with {installed_command(folder)[0]}; "
        print(printable(f"{folder}: {start}{detail}"))
        status |= not works
    return status
