"""The start page's requests, and the life of a labedit that was started from the menu."""

import json
import os
import time
from collections import Counter
from collections.abc import Callable
from dataclasses import asdict
from pathlib import Path
from threading import Lock

from starlette.concurrency import run_in_threadpool
from starlette.requests import Request
from starlette.responses import Response

from labedit.desktop import folders
from labedit.desktop.checks import check_gimp, check_plugin
from labedit.desktop.downloading import Download
from labedit.desktop.files import entry_folder
from labedit.desktop.sites import EditorSite, Site
from labedit.errors import LabeditError, escape_unprintable
from labedit.gimp import installer
from labedit.steps.failures import describe_failure
from labedit.web.protocol import Answer
from labedit.web.server import PAGE
from labedit.web.workspace import Workspace

FIRST_PAGE_SECONDS = 180.0  # for the browser to start
NO_PAGE_SECONDS = 10.0  # for a reload, and for the save that a closing page sends
_TICK_SECONDS = 0.25


class Home:
    def __init__(self) -> None:
        self._editors: dict[Path, EditorSite] = {}
        self._download, self._lock = Download(), Lock()
        self._failure = ""
        self._is_quitting = False
        self._handlers: dict[str, Callable[..., Answer]] = {
            "start": self._start,
            "browse": self._browse,
            "open": lambda path: {"address": self._open(str(folders.full_path(path))).address},
            "home": lambda: {"address": self._site.address},
            "models": self._models,
            "gimp": self._gimp,
            "quit": self._quit,
        }
        self._site = Site(entry_folder(), (PAGE / "home.html").read_bytes(), {"desktop/{name}": self._ask})

    def run(self, path: str | None, on_ready: Callable[[str], object]) -> None:
        """Serve until Quit, or until no page is open. `on_ready` is given the address of the first page."""
        first = self._site
        try:
            first = self._open(path) if path else first
        except Exception as error:
            self._failure = _describe(error)
        try:
            on_ready(first.single_use_address())
            self._wait()
        finally:
            self._download.cancel()
            for editor in list(self._editors.values()):
                editor.release()
            for site in self._sites():
                site.close()

    def _sites(self) -> list[Site]:
        return [self._site, *self._editors.values()]

    def _wait(self) -> None:
        """Return once nothing needs labedit. Ticks are counted, since the clock would also count a laptop's sleep."""
        idle_ticks: Counter[Site] = Counter()
        limit = FIRST_PAGE_SECONDS
        while True:
            time.sleep(_TICK_SECONDS)
            sites = self._sites()
            working = [site for site in sites if isinstance(site, EditorSite) and site.is_working()]
            if any(site.page_count for site in sites):
                limit = NO_PAGE_SECONDS
            for site in sites:
                idle_ticks[site] = 0 if site.page_count or site in working else idle_ticks[site] + 1
            idle = [site for site in sites if idle_ticks[site] * _TICK_SECONDS > limit]
            if idle == sites or (self._is_quitting and not working):
                return
            for site in idle:
                if isinstance(site, EditorSite):
                    site.release()

    async def _ask(self, request: Request) -> Response:
        if not (handler := self._handlers.get(request.path_params["name"])):
            return Response("There is no such request.", 404)
        try:
            status, answer = 200, await run_in_threadpool(handler, **await request.json())
        except Exception as error:
            status, answer = 422, {"error": _describe(error)}
        return Response(json.dumps(answer), status, media_type="application/json")

    def _start(self) -> Answer:
        failure, self._failure = self._failure, ""
        return {"recent": folders.recent_folders(), "places": folders.places(), "failure": failure}

    def _browse(self, path: str) -> Answer:
        folder = folders.full_path(path)
        return folders.list_folder(folder.parent if os.path.isfile(folder) else folder)

    def _open(self, path: str) -> Site:
        workspace = Workspace(path, None)
        with self._lock:
            if workspace.folder not in self._editors:
                self._editors[workspace.folder] = EditorSite(workspace, self._ask)
            folders.remember(workspace.folder)
            return self._editors[workspace.folder]

    def _models(self, action: str = "") -> Answer:
        if action == "download":
            self._download.start()
        elif action == "cancel":
            self._download.cancel()
        return self._download.state()

    def _gimp(self, install: bool = False) -> Answer:
        with self._lock:
            if not (gimp := check_gimp()).ok:
                return {"gimp": asdict(gimp)}
            notes = installer.install_all(installer.plugin_folders()) if install else []
        notes = [line for line in notes if not line.startswith("Installed ")]  # the paths are of no use here
        return {"gimp": asdict(gimp), "plugin": asdict(check_plugin()), "notes": notes}

    def _quit(self) -> Answer:
        self._is_quitting = True
        return {"isExporting": any(editor.is_exporting() for editor in list(self._editors.values()))}


def _describe(error: Exception) -> str:
    """The page is the only place where its user would see an error, so every kind gets a line."""
    return escape_unprintable(error if isinstance(error, LabeditError) else describe_failure(error))
