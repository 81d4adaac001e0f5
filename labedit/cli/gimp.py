from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from labedit.cli.output import print_err
from labedit.errors import escape_unprintable, unknown_name_error

_ACTIONS = ("install", "uninstall", "status")
_FOLDER_HELP = "GIMP's plug-ins folder. Default: that of each GIMP 3 found."


def gimp(
    action: Annotated[str, Argument(metavar="ACTION", help="install, uninstall or status.")],
    folder: Annotated[str | None, Option("--dir", metavar="FOLDER", help=_FOLDER_HELP)] = None,
) -> int:
    """Install, remove or check the GIMP 3 plug-in.

    It adds Auto, Apply Recipe, Curves and Stack Layers to GIMP's Colors > Lab menu, and runs this labedit.

    Examples:
      labedit gimp install
      labedit gimp status --dir ~/my-plug-ins
    """
    from labedit.gimp.installer import install_all, plugin_folders

    if action not in _ACTIONS:
        raise unknown_name_error("action", action, _ACTIONS)
    folders = [Path(folder).expanduser().absolute()] if folder else plugin_folders()
    if action == "status":
        working = [_print_status(each) for each in folders]
        return 0 if all(working) else 1
    if action == "install":
        print_err(*install_all(folders))
        return 0
    _uninstall(folders)
    return 0


def _uninstall(folders: list[Path]) -> None:
    from labedit.gimp.installer import NAME, operation_file, uninstall, uninstall_operation

    for each in folders:
        print_err(f"Removed {each / NAME}" if uninstall(each) else f"{each}: the plug-in was not installed")
    for target in dict.fromkeys(map(operation_file, folders)):
        if uninstall_operation(target):
            print_err(
                f"Removed {target}; without it, GIMP drops the live Lab filters of an XCF that it opens"
            )


def _print_status(folder: Path) -> bool:
    """Print the state of the plug-in in a folder, and return whether it works."""
    from labedit.gimp.installer import (
        check_inside_gimp,
        describe_operation,
        find_problem,
        operation_file,
        read_worker_command,
    )

    if reason := find_problem(folder):
        print(escape_unprintable(f"{folder}: {reason}"))
        return False
    works, detail = check_inside_gimp(folder)
    python = read_worker_command(folder)[0]
    live = describe_operation(operation_file(folder))
    print(escape_unprintable(f"{folder}: installed, and runs labedit with {python}; {detail}; {live}"))
    return works
