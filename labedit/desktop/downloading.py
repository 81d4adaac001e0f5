"""Downloading the models in a process of its own, since the hub's client cannot be stopped otherwise."""

import multiprocessing
import os
from contextlib import redirect_stderr, suppress
from multiprocessing.process import BaseProcess
from threading import Lock
from typing import Any

from labedit.errors import LabeditError
from labedit.gimp.models import offers, share_downloaded
from labedit.models.catalog import MODELS, Model
from labedit.models.download import fetch, is_intact
from labedit.web.protocol import Answer


class Download:
    def __init__(self) -> None:
        self._process: BaseProcess | None = None
        self._failures: Any = None  # the end of a pipe
        self._models: list[Model] = []
        self._failure = ""
        self._lock = Lock()

    def start(self) -> None:
        with self._lock:
            if self._process:
                return
            context = multiprocessing.get_context("spawn")
            self._models, self._failure = [model for model in MODELS if not is_intact(model)], ""
            self._failures, sender = context.Pipe(duplex=False)
            self._process = context.Process(target=_fetch_all, args=(self._models, sender), daemon=True)
            self._process.start()
            sender.close()

    def cancel(self) -> None:
        with self._lock:
            if self._process:
                self._process.kill()
                self._process.join()
                self._process = None

    def state(self) -> Answer:
        """Return the models that are missing, and how much of them has arrived, or why it did not."""
        with self._lock:
            if self._process and not self._process.is_alive():
                self._failure = "the download was interrupted; try again" if self._process.exitcode else ""
                with suppress(EOFError, OSError):
                    self._failure = self._failures.recv()
                self._process = None
            share = self._share() if self._process else None
            return {"missing": offers(set(MODELS)), "share": share, "failure": self._failure}

    def _share(self) -> float:
        arrived = sum(each.size * (is_intact(each) or share_downloaded(each) or 0) for each in self._models)
        return arrived / max(sum(each.size for each in self._models), 1)


def _fetch_all(models: list[Model], failures: Any) -> None:
    with open(os.devnull, "w", encoding="utf-8") as nowhere, redirect_stderr(nowhere):
        try:
            for model in models:
                fetch(model)
        except LabeditError as error:
            failures.send(str(error).replace("run `labedit models get`", "try again"))
