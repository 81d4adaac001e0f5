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
from itertools import pairwise
from typing import TYPE_CHECKING, NoReturn

from labedit.files import prefetch

if TYPE_CHECKING:
    import typer

app: "typer.Typer"  # built on first access, so that `main` can start decoding before Typer is imported

_MAY_NOT_READ = ("-h", "--help", "--dry-run", "--scheduler", "--skip-existing")
_LIMITS = ("-j", "--jobs", "--max-pixels")  # which a prefetch would ignore
_STOP_SIGNALS = ("SIGTERM", "SIGHUP", "SIGBREAK")  # no system has all three


def main(arguments: Sequence[str] | None = None) -> NoReturn:
    if arguments is None:
        _prepare_process()
    # Given no list, Typer would expand patterns on Windows, where we do that ourselves.
    args = sys.argv[1:] if arguments is None else arguments
    try:
        with prefetch.prefetch_jpeg(_prefetch_candidate(args)):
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


def _prefetch_candidate(args: Sequence[str]) -> str | None:
    """Return the input of an `apply` that names a single JPEG. A wrong guess costs only time."""
    if list(args[:1]) != ["apply"] or any(arg.startswith(_MAY_NOT_READ + _LIMITS) for arg in args):
        return None
    not_outputs = [arg for before, arg in pairwise(args) if before not in ("-o", "--output")]
    jpegs = [arg for arg in not_outputs if arg[:1] != "-" and arg.lower().endswith((".jpg", ".jpeg"))]
    return jpegs[0] if len(jpegs) == 1 else None


def _prepare_process() -> None:
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # its threads would only compete with the tile pool
    if sys.argv[1:2] in (["apply"], ["export"]):
        from labedit import kernel
        from labedit.threads import share_one_heap

        os.environ.setdefault("OPENCV_FOR_THREADS_NUM", "1")  # and so would these
        if kernel.compiled:  # NumPy allocates so often that its threads would wait for each other
            share_one_heap()
    gc.set_threshold(100_000)  # importing makes many objects and little garbage
    atexit.register(gc.freeze)  # skips the collection at exit
    for number in filter(None, (getattr(signal, name, None) for name in _STOP_SIGNALS)):
        if signal.getsignal(number) != signal.SIG_IGN:  # as under nohup
            signal.signal(number, signal.default_int_handler)  # so that a half-written file is removed
    sys.stdout = sys.stdout or io.TextIOWrapper(io.BytesIO())  # it may have been closed
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="backslashreplace")
