"""Serving the page, to this machine alone, and only to whoever has its address."""

import json
import secrets
import socket
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from threading import Thread
from typing import Any

import uvicorn
from starlette.applications import Starlette
from starlette.concurrency import run_in_threadpool
from starlette.datastructures import Headers, MutableHeaders
from starlette.requests import Request
from starlette.responses import PlainTextResponse, Response
from starlette.routing import Route
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from labedit.editing.documents import find_error_line
from labedit.editing.drafts import Draft
from labedit.errors import InputError, LabeditError, option
from labedit.params.kinds import files_limited_to
from labedit.web.darkroom import Stale
from labedit.web.exporting import AlreadyExists
from labedit.web.requests import Requests
from labedit.web.workspace import Workspace

_PAGE = Path(__file__).with_name("page")
# Stated here, since Windows takes these from a registry that often has them wrong.
_TYPES = {".html": "text/html", ".css": "text/css", ".js": "text/javascript", ".svg": "image/svg+xml"}
_HEADERS = {
    "Content-Security-Policy": "default-src 'self'; base-uri 'none'; form-action 'none'; frame-ancestors 'none'",
    "Cache-Control": "no-store",
    "Referrer-Policy": "same-origin",
    "X-Content-Type-Options": "nosniff",
}


def serve(workspace: Workspace, port: int, on_ready: Callable[[str], object]) -> None:
    """Run until interrupted. `on_ready` is given the page's address. Port 0 is any free one."""
    try:
        listener = socket.create_server(("127.0.0.1", port))
    except OSError as error:
        cause = str(error.strerror).partition(" (")[0].lower()
        raise InputError(f"port {port}: {cause}; choose another, or leave out {option('port')}") from None
    listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, True)
    port, token, requests = listener.getsockname()[1], secrets.token_urlsafe(24), Requests(workspace)
    app = guard(create_app(workspace, requests, token), port, token)
    on_ready(f"http://127.0.0.1:{port}/{token}/")
    Thread(target=requests.prepare, daemon=True).start()
    config = uvicorn.Config(app, log_level="critical", lifespan="off", ws="none", timeout_graceful_shutdown=1)
    try:
        with suppress(KeyboardInterrupt):
            uvicorn.Server(config).run([listener])
    finally:
        requests.progress(stop=True)


def guard(app: ASGIApp, port: int, token: str) -> ASGIApp:
    """Another site can send requests here, or have its own name lead here. It cannot know the token or fake these."""
    hosts = [f"{name}:{port}".removesuffix(":80") for name in ("127.0.0.1", "localhost")]

    async def guarded_app(scope: Scope, receive: Receive, send: Send) -> None:
        async def send_with_headers(message: Message) -> None:
            if message["type"] == "http.response.start":
                MutableHeaders(scope=message).update(_HEADERS)
            await send(message)

        headers, given = Headers(scope=scope), [*scope["raw_path"].split(b"/"), b""][1]
        is_own = headers.get("host") in hosts and headers.get("origin") in (None, f"http://{headers['host']}")
        refusal = PlainTextResponse("Open the whole address that labedit edit printed.", 403)
        await (app if is_own and secrets.compare_digest(given, token.encode()) else refusal)(
            scope, receive, send_with_headers
        )

    return guarded_app


def create_app(workspace: Workspace, requests: Requests, token: str) -> Starlette:
    files = {path.name: path for path in _PAGE.iterdir() if path.suffix in _TYPES}

    async def page(request: Request) -> Response:
        if not (path := files.get(request.path_params.get("name", "index.html"))):
            return PlainTextResponse("There is no such page.", 404)
        return Response(path.read_bytes(), media_type=_TYPES[path.suffix])

    async def ask(request: Request) -> Response:
        name = request.path_params["name"]
        if name.startswith("_") or name not in vars(Requests):
            return PlainTextResponse("There is no such request.", 404)
        return await run_in_threadpool(_respond, workspace, getattr(requests, name), await request.body())

    routes = [
        Route(f"/{token}/", page),
        Route(f"/{token}/{{name}}", page),
        Route(f"/{token}/ask/{{name}}", ask, methods=["POST"]),
    ]
    return Starlette(routes=routes)


def _respond(workspace: Workspace, request: Callable[..., Any], body: bytes) -> Response:
    """A line of JSON, and then any pictures as RGBA."""
    status, pictures, draft = 200, [], None
    try:
        arguments = json.loads(body)
        if given := arguments.get("draft"):
            draft = arguments["draft"] = Draft(given["text"], Path(given["folder"]))
        with files_limited_to(workspace.may_read):
            answer = request(**arguments)
        answer, pictures = answer if isinstance(answer, tuple) else (answer, [])
    except Stale:
        answer = {"isStale": True}
    except AlreadyExists as error:
        status, answer = 409, {"error": str(error), "exists": True}
    except LabeditError as error:
        is_placed = draft and str(error).startswith(("step ", "line ", "parameter "))
        status, answer = (
            422,
            {"error": str(error), "line": draft and is_placed and find_error_line(draft.text, str(error))},
        )
    except MemoryError:
        status, answer = 500, {"error": "ran out of memory; close other programs, or use smaller photos"}
    except Exception as error:  # the page is the only place where its user would see it
        status, answer = (
            500,
            {"error": f"labedit failed ({type(error).__name__}: {error}); please report this"},
        )
    head = json.dumps(answer, default=str).encode() + b"\n"
    return Response(
        b"".join([head, *(each.data for each in pictures)]), status, media_type="application/octet-stream"
    )
