"""The client of the worker: a process of the labedit that installed this plug-in."""

import json
import os
import subprocess
import tempfile
import threading
from collections.abc import Callable, Iterable, Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

from .messages import Request
from .wire import Message, receive, send

SETTINGS_FILE = "labedit.json"
FLATPAK_PERMISSION = "flatpak override --user --talk-name=org.freedesktop.Flatpak org.gimp.GIMP"

# GIMP's builds point these at their own Python and libraries, which would break any other.
_GIMP_VARS = ("PYTHON", "__PYVENV", "LD_LIBRARY_PATH", "LD_PRELOAD", "DYLD_", "GI_", "GIO_", "GDK_PIXBUF_")


class PluginError(Exception):
    """An error whose text is a sentence for the user. `models` describes any that would cure it."""

    def __init__(self, text: str, models: Iterable[Message] = ()) -> None:
        super().__init__(text)
        self.models = list(models)


def read_installation(folder: Path = Path(__file__).parents[1]) -> Message:
    """Read what `labedit gimp install` wrote: the worker's `command`, and the options of `stack`."""
    return json.loads((folder / SETTINGS_FILE).read_text(encoding="utf-8"))


def clean_environment(environment: Mapping[str, str]) -> dict[str, str]:
    kept = {name: value for name, value in environment.items() if not name.upper().startswith(_GIMP_VARS)}
    return {"OPENBLAS_NUM_THREADS": "1", **kept}


class Worker:
    """One labedit process. It answers a request at a time, and keeps the pictures it is sent."""

    def __init__(self, command: list[str] | None = None) -> None:
        command = command or read_installation()["command"]
        self._in_flatpak = os.path.exists("/.flatpak-info")
        self._lock = threading.Lock()
        self.is_closed = False
        self._log = tempfile.TemporaryFile()  # noqa: SIM115 (it lives as long as the process)
        try:
            self._process = subprocess.Popen(
                ["flatpak-spawn", "--host", "--watch-bus", *command] if self._in_flatpak else command,
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                stderr=self._log,
                env=clean_environment(os.environ),
                creationflags=getattr(subprocess, "CREATE_NO_WINDOW", 0),
            )
        except OSError as error:
            self._log.close()
            problem = f"labedit cannot be started ({command[0]}: {error.strerror})"
            raise PluginError(f"{problem}; run labedit gimp install again") from None

    def ask(
        self,
        request: Request,
        *,
        size: int = 0,
        chunks: Iterable[bytes] = (),
        on_progress: Callable[[float | None], None] = lambda share: None,
        **arguments: Any,
    ) -> tuple[Any, bytes]:
        """Send a request, and return its answer and pixels. `on_progress` gets the share done, or None."""
        assert self._process.stdin and self._process.stdout
        with self._lock:
            try:
                send(self._process.stdin, {"request": request, **arguments}, size, chunks)
                answer, data = receive(self._process.stdout)
                while "progress" in answer:
                    on_progress(answer["progress"])
                    answer, data = receive(self._process.stdout)
            except (OSError, EOFError):
                raise PluginError(self._explain_exit()) from None
        if "error" in answer:
            raise PluginError(answer["error"], answer.get("models", ()))
        return answer, data

    def _explain_exit(self) -> str:
        self._log.seek(0)
        last_line = self._log.read().decode(errors="replace").strip().rpartition("\n")[2]
        if not last_line:
            return "labedit was stopped, perhaps for want of memory; close other programs and try again"
        if self._in_flatpak and "org.freedesktop" in last_line:
            return f"GIMP's Flatpak may not start labedit; to allow it, run: {FLATPAK_PERMISSION}"
        return f"labedit stopped ({last_line}); run labedit gimp install again, and restart GIMP"

    def __enter__(self) -> "Worker":
        return self

    def __exit__(self, *error: object) -> None:
        self.close()

    def close(self) -> None:
        self.is_closed = True
        self._process.kill()  # it holds nothing but memory
        self._process.wait()
        with self._lock:
            for stream in filter(None, (self._process.stdin, self._process.stdout, self._log)):
                with suppress(OSError):
                    stream.close()
