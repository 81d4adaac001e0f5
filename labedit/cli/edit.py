from typing import Annotated

from typer import Argument, Option

from labedit.cli import options as shared
from labedit.cli.output import print_err

_PATH_HELP = "A photo, a clip, or a folder of them. Default: this folder."
_PORT_HELP = "Default: any free one."


def edit(
    path: Annotated[str, Argument(metavar="PHOTO|FOLDER", help=_PATH_HELP, show_default=False)] = ".",
    recipe: Annotated[
        str | None, shared.recipe("RECIPE", "The look of the photos that have no edit.")
    ] = None,
    output: Annotated[
        str | None, shared.output("FOLDER", "A folder for exports, outside the photos' own.")
    ] = None,
    port: Annotated[int, Option(metavar="N", min=0, max=65535, help=_PORT_HELP, show_default=False)] = 0,
    no_browser: Annotated[bool, Option("--no-browser", help="Only print the address.")] = False,
) -> None:
    """Edit photos by eye, in the browser. Nothing leaves this machine.

    Examples:
      labedit edit photo.jpg
      labedit edit shoot/ --recipe my-look.toml
    """
    import webbrowser
    from threading import Thread

    from labedit.threads import share_one_heap
    from labedit.web.server import serve
    from labedit.web.workspace import Workspace

    def announce(address: str) -> None:
        print(address, flush=True)
        print_err("The editor is at that address. Press Ctrl-C here when you have finished.")
        if not no_browser:  # some browsers do not return until they are closed
            Thread(target=webbrowser.open, args=[address], daemon=True).start()

    share_one_heap()
    serve(Workspace(path, recipe, output), port, announce)
