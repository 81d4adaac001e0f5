"""The HTTP server, which answers this machine alone, and only whoever has the page's address."""

import os
import re
import secrets
import socket
import zlib
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from pathlib import Path
from threading import Thread

import uvicorn
from starlette.applications import Starlette
from starlette.concurrency import run_in_threadpool
from starlette.datastructures import Headers, MutableHeaders
from starlette.requests import Request
from starlette.responses import PlainTextResponse, Response
from starlette.routing import Route
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from labedit.errors import InputError, format_option
from labedit.web.requests import Requests
from labedit.web.workspace import Workspace

PAGE = Path(__file__).with_name("page")
# Stated here, since Windows takes these from a registry that often has them wrong.
_TYPES = {".html": "text/html", ".css": "text/css", ".js": "text/javascript", ".svg": "image/svg+xml"}
_FILES = {path.name: path for path in PAGE.iterdir() if path.suffix in _TYPES}
_USUAL_PORTS = range(20_000, 30_000)
# At any port, since ssh -L may change that.
_OWN_HOST = re.compile(r"(127\.0\.0\.1|localhost|\[::1\])(:\d+)?")
_HEADERS = {
    "Content-Security-Policy": "default-src 'self'; base-uri 'none'; form-action 'none'; frame-ancestors 'none'",
    "Cache-Control": "no-store",
    "Referrer-Policy": "same-origin",
    "X-Content-Type-Options": "nosniff",
}


def serve(workspace: Workspace, port: int, on_ready: Callable[[str], object]) -> None:
    """Run until interrupted. `on_ready` is given the page's address. Port 0 is any free one."""
    listener = listen(port, workspace.folder)
    port = listener.getsockname()[1]
    token = secrets.token_urlsafe(24)
    requests = Requests(workspace)
    app = guard(create_app(requests, token), token)
    on_ready(f"http://127.0.0.1:{port}/{token}/")
    Thread(target=requests.prefetch, daemon=True).start()
    try:
        with suppress(KeyboardInterrupt):
            create_server(app).run([listener])
    finally:
        requests.exports.progress(stop=True)


def create_server(app: ASGIApp) -> uvicorn.Server:
    config = uvicorn.Config(app, log_level="critical", lifespan="off", ws="none", timeout_graceful_shutdown=1)
    return uvicorn.Server(config)


def listen(port: int, folder: Path) -> socket.socket:
    try:
        listener = _bind(port, folder)
    except OSError as error:
        cause = str(error.strerror).partition(" (")[0].lower()
        hint = f"choose another, or leave out {format_option('port')}"
        raise InputError(f"port {port}: {cause}; {hint}") from None
    listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, True)
    return listener


def _bind(port: int, folder: Path) -> socket.socket:
    """Listen on a port, or with 0 on the folder's usual one: the browser keeps work that could not be saved by port."""
    if not port:
        with suppress(OSError):
            return socket.create_server(
                ("127.0.0.1", _USUAL_PORTS[zlib.crc32(os.fsencode(folder)) % len(_USUAL_PORTS)])
            )
    return socket.create_server(("127.0.0.1", port))


def guard(app: ASGIApp, token: str) -> ASGIApp:
    """Require the token, and our own Host and Origin. Another site can send requests here, but cannot fake these."""

    async def guarded_app(scope: Scope, receive: Receive, send: Send) -> None:
        async def send_with_headers(message: Message) -> None:
            if message["type"] == "http.response.start":
                MutableHeaders(scope=message).update(_HEADERS)
            await send(message)

        headers = Headers(scope=scope)
        given_token = [*scope["raw_path"].split(b"/"), b""][1]
        host = headers.get("host", "")
        if not _OWN_HOST.fullmatch(host) or headers.get("origin") not in (None, f"http://{host}"):
            refusal = "labedit answers only its own page, at 127.0.0.1 or localhost. From another machine, use ssh -L."
        elif not secrets.compare_digest(given_token, token.encode()):
            refusal = "Open the whole address that labedit edit printed. It is new each time that is started."
        else:
            return await app(scope, receive, send_with_headers)
        await PlainTextResponse(refusal, 403)(scope, receive, send_with_headers)

    return guarded_app


async def get_page(request: Request) -> Response:
    if not (path := _FILES.get(request.path_params.get("name", "index.html"))):
        return PlainTextResponse("There is no such page.", 404)
    return Response(path.read_bytes(), media_type=_TYPES[path.suffix])


async def answer(requests: Requests, request: Request) -> Response:
    name = request.path_params["name"]
    if name not in requests.handlers:
        return PlainTextResponse("There is no such request.", 404)
    content, status = await run_in_threadpool(requests.respond, name, await request.body())
    return Response(content, status, media_type="application/octet-stream")


def create_app(requests: Requests, token: str) -> Starlette:
    routes = [
        Route(f"/{token}/", get_page),
        Route(f"/{token}/{{name}}", get_page),
        Route(f"/{token}/ask/{{name}}", partial(answer, requests), methods=["POST"]),
    ]
    return Starlette(routes=routes)
