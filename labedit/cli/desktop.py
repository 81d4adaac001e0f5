"""labedit desktop"""

from typing import Annotated

from typer import Argument, Option

from labedit.cli.output import print_err
from labedit.errors import RecipeError, unknown_name_error

_ACTIONS = ("install", "uninstall", "open")
_PATH_HELP = "For open. Default: the start page."


def desktop(
    action: Annotated[str, Argument(metavar="ACTION", help="install, uninstall or open.")],
    path: Annotated[
        str | None, Argument(metavar="[PHOTO|FOLDER]", help=_PATH_HELP, show_default=False)
    ] = None,
    no_browser: Annotated[bool, Option("--no-browser", help="For open: only print the address.")] = False,
) -> None:
    """Add labedit to the desktop's menu and to "Open with", or remove it.

    It is for this user only. The menu runs open, which starts the editor, and ends when its last page is closed.

    Examples:
      labedit desktop install
      labedit desktop uninstall
    """
    from labedit.desktop import entry

    if action not in _ACTIONS:
        raise unknown_name_error("action", action, _ACTIONS)
    if action == "open":
        _open(path, no_browser)
    elif path or no_browser:
        raise RecipeError(f"{action} takes nothing more; see labedit desktop --help")
    elif action == "install":
        entry.install()
        print_err(f"Installed {entry.entry_path()}", 'Look for labedit in the menu, and under "Open with".')
    else:
        print_err(f"Removed {entry.entry_path()}" if entry.uninstall() else "labedit was not in the menu")


def _open(path: str | None, no_browser: bool) -> None:
    import webbrowser
    from threading import Thread

    from labedit.desktop.home import Home
    from labedit.threads import share_one_heap

    def announce(address: str) -> None:
        if no_browser:
            print(address, flush=True)
        else:  # some browsers do not return until they are closed
            Thread(target=webbrowser.open, args=[address], daemon=True).start()

    share_one_heap()
    Home().run(path, announce)
