"""The servers of a labedit that was started from the menu: one for the start page, and one for each folder.

A folder has its own, at the port that `labedit edit` would use, since the browser keeps unsaved work by port.
"""

import asyncio
import secrets
from collections.abc import AsyncIterator, Awaitable, Callable, Mapping
from pathlib import Path
from threading import Thread

from starlette.applications import Starlette
from starlette.requests import Request
from starlette.responses import RedirectResponse, Response, StreamingResponse
from starlette.routing import Route
from starlette.types import Receive, Scope, Send

from labedit.web import server
from labedit.web.requests import Requests
from labedit.web.workspace import Workspace

Endpoint = Callable[[Request], Awaitable[Response]]

_POLL_SECONDS = 0.2


class Site:
    """A server on its own thread, behind its own token. It counts its open pages."""

    def __init__(self, folder: Path, page: bytes, posts: Mapping[str, Endpoint]) -> None:
        async def get_index(request: Request) -> Response:
            return Response(page, media_type="text/html")

        self.page_count = 0
        self.is_ending = False
        listener, token = server.listen(0, folder), secrets.token_urlsafe(24)
        routes = [
            Route(f"/{token}/", get_index),
            Route(f"/{token}/{{name}}", server.get_page),
            Route(f"/{token}/presence", self._hold, methods=["POST"]),
            *(Route(f"/{token}/{path}", endpoint, methods=["POST"]) for path, endpoint in posts.items()),
        ]
        self._app = server.guard(Starlette(routes=routes), token)
        self._ticket: str | None = None
        self._origin = f"http://127.0.0.1:{listener.getsockname()[1]}"
        self.address = f"{self._origin}/{token}/"
        self._server = server.create_server(self)
        self._thread = Thread(target=self._server.run, args=([listener],), daemon=True)
        self._thread.start()

    def single_use_address(self) -> str:
        """Return an address that leads here once. Other users can read the command line that starts a browser."""
        self._ticket = secrets.token_urlsafe(24)
        return f"{self._origin}/{self._ticket}/"

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        app, ticket = self._app, self._ticket
        if ticket and secrets.compare_digest(scope["raw_path"], f"/{ticket}/".encode()):
            app, self._ticket = server.guard(RedirectResponse(self.address), ticket), None
        await app(scope, receive, send)

    async def _hold(self, request: Request) -> Response:
        """Answer for as long as a page is open. Its timers would not do, since a hidden tab's are slowed or stopped."""

        async def stream() -> AsyncIterator[bytes]:
            self.page_count += 1
            try:
                while not (self.is_ending or await request.is_disconnected()):
                    await asyncio.sleep(_POLL_SECONDS)
                yield b"ended"
            finally:
                self.page_count -= 1

        return StreamingResponse(stream(), media_type="application/octet-stream")

    def close(self) -> None:
        self.is_ending = self._server.should_exit = True
        self._thread.join()


class EditorSite(Site):
    def __init__(self, workspace: Workspace, desktop: Endpoint) -> None:
        self._workspace, self._request_count = workspace, 0
        self._requests: Requests | None = Requests(workspace)
        Thread(target=self._requests.prefetch, daemon=True).start()
        script = b'<script type="module" src="desktop.js"></script></head>'
        page = (server.PAGE / "index.html").read_bytes().replace(b"</head>", script)
        super().__init__(workspace.folder, page, {"ask/{name}": self._ask, "desktop/{name}": desktop})

    async def _ask(self, request: Request) -> Response:
        self._request_count += 1
        try:
            requests = self._requests = self._requests or Requests(self._workspace)
            return await server.answer(requests, request)
        finally:
            self._request_count -= 1

    def is_exporting(self) -> bool:
        job = self._requests.exports.progress()["export"] if self._requests else None
        return bool(job and job["isRunning"])

    def is_working(self) -> bool:
        return bool(self._request_count) or self.is_exporting()

    def release(self) -> None:
        """Stop any export, and free the photos' memory. A page that comes back has them read again."""
        if requests := self._requests:
            self._requests = None
            requests.exports.progress(stop=True)
