"""The command line: a thin front on the library. Commands import imaging libraries only when they run."""

import atexit
import gc
import os
import signal
import sys
from collections.abc import Sequence
from importlib import import_module
from typing import NoReturn

import labedit
from labedit.cli.messages import print_table, tell
from labedit.cli.parsing import Command, call
from labedit.errors import LabeditError, unknown

# Each command is the function of its name in the module given here.
COMMANDS = {
    "apply": "apply",
    "stack": "stack",
    "preview": "preview",
    "recipes": "catalog",
    "steps": "catalog",
    "check": "catalog",
    "lut": "lut",
    "inspect": "inspecting",
    "diff": "diff",
    "color": "color",
    "split": "channels",
    "merge": "channels",
    "calibrate": "calibrate",
    "segment": "segment",
    "gimp": "gimp",
}

_EXAMPLES = """
Examples:
  labedit apply canyon photo.jpg -o better.jpg
  labedit preview canyon photo.jpg -o sheet.jpg --vary strength
  labedit stack burst/ -o empty.jpg

labedit COMMAND --help explains a command, and labedit --version shows the version."""


def find_command(name: str) -> Command:
    if name not in COMMANDS:
        raise unknown("command", name, COMMANDS)
    return getattr(import_module(f"labedit.cli.{COMMANDS[name]}"), name)


def main(arguments: Sequence[str] | None = None) -> NoReturn:
    if arguments is None:
        _prepare_process()
    try:
        status = _run(*(sys.argv[1:] if arguments is None else arguments))
        sys.stdout.flush()
    except LabeditError as error:
        tell(f"labedit: {error}")
        status = error.exit_status
    except MemoryError:
        tell("labedit: ran out of memory; close other programs, or use fewer or smaller pictures")
        status = 1
    except KeyboardInterrupt:
        tell("labedit: stopped; finished files are kept")
        status = 130
    except BrokenPipeError:  # the reader, such as head, has seen enough
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        status = 1
    sys.exit(status)


def _run(name: str = "--help", *arguments: str) -> int:
    if name == "--version":
        print(f"labedit {labedit.__version__}")
    elif name in ("--help", "-h", "help"):
        print("usage: labedit COMMAND ...\n\nLab-colour retouching as readable recipes.\n\nCommands:")
        print_table(
            ((each, (find_command(each).__doc__ or "").partition("\n")[0]) for each in COMMANDS), "  "
        )
        print(_EXAMPLES)
    else:
        return call(name, find_command(name), arguments)
    return 0


def _prepare_process() -> None:
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # its threads would only compete with the tile pool
    gc.set_threshold(50_000)  # importing makes many objects and little garbage
    atexit.register(gc.freeze)  # nor is there any point in collecting it on the way out
    signal.signal(signal.SIGTERM, signal.default_int_handler)  # so that a half-written file is cleared away
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="backslashreplace")
