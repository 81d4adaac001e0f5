"""The command line: it parses, calls the library and prints. Imaging libraries load only when a command runs."""

import atexit
import errno
import gc
import io
import os
import signal
import sys
from collections.abc import Sequence
from contextlib import suppress
from typing import TYPE_CHECKING, NoReturn

from labedit.cli.prefetching import prefetch_for

if TYPE_CHECKING:
    import typer

app: "typer.Typer"  # built on first access, so that `main` can start decoding before Typer is imported

_STOP_SIGNALS = ("SIGTERM", "SIGHUP", "SIGBREAK")  # no system has all three


def main(arguments: Sequence[str] | None = None) -> NoReturn:
    if arguments is None:
        _prepare_process()
    # Given no list, Typer would expand patterns on Windows, where we do that ourselves.
    args = sys.argv[1:] if arguments is None else arguments
    try:
        with prefetch_for(args):
            from labedit.cli.commands import build_app

            sys.exit(build_app(*args[:1])(args, prog_name="labedit"))
    except KeyboardInterrupt:  # before any command has begun
        sys.exit(130)
    except OSError as error:
        if error.errno != errno.ENOSPC:
            raise
        with suppress(OSError):
            sys.stdout.close()  # or Python would try to flush it again at exit
        sys.exit("labedit: the output cannot be written: no space left on device")


def __getattr__(name: str) -> "typer.Typer":
    if name != "app":
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    from labedit.cli.commands import build_app

    global app
    app = build_app()
    return app


def __dir__() -> list[str]:
    return sorted({*globals(), "app"})


def _prepare_process() -> None:
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # its threads would only compete with the tile pool
    if sys.argv[1:2] in (["apply"], ["export"]):
        os.environ.setdefault("OPENCV_FOR_THREADS_NUM", "1")  # and so would these
    gc.set_threshold(100_000)  # importing makes many objects and little garbage
    atexit.register(gc.freeze)  # skips the collection at exit
    for number in filter(None, (getattr(signal, name, None) for name in _STOP_SIGNALS)):
        if signal.getsignal(number) != signal.SIG_IGN:  # as under nohup
            signal.signal(number, signal.default_int_handler)  # so that a half-written file is removed
    sys.stdout = sys.stdout or io.TextIOWrapper(io.BytesIO())  # it may have been closed
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="backslashreplace")
