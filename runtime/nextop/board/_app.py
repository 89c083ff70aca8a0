"""The board's routes. All are read-only, and none reaches the gateway or the broker."""

import ipaddress
import threading
import time
from collections.abc import Callable, Collection

import msgspec
from starlette.applications import Starlette
from starlette.datastructures import URL, Headers, MutableHeaders
from starlette.middleware import Middleware
from starlette.middleware.gzip import GZipMiddleware
from starlette.requests import Request
from starlette.responses import FileResponse, PlainTextResponse, Response
from starlette.routing import Mount, Route
from starlette.staticfiles import StaticFiles
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from nextop._config import GatewayConfig
from nextop.board._report import STATIC
from nextop.board._view import View, view_of
from nextop.journal._follower import Follower

_FRESH_S = 0.25  # However many pages ask, the journal is read no more often.
_HEADERS = {
    "Content-Security-Policy": "default-src 'none'; script-src 'self'; style-src 'self'; "
    "connect-src 'self'; img-src 'self'; base-uri 'none'; form-action 'none'; "
    "frame-ancestors 'none'; require-trusted-types-for 'script'",
    "X-Content-Type-Options": "nosniff",
    "Referrer-Policy": "no-referrer",
    "Cache-Control": "no-cache",
}


class Board:
    """Requests come on several threads, and take turns at the journal."""

    def __init__(self, config: GatewayConfig) -> None:
        self._config = config
        self._follower = Follower(config.state_path)
        self._lock = threading.Lock()
        self._view: View | None = None
        self._stale_at = 0.0

    def view(self) -> View:
        with self._lock:
            if self._view is None or time.monotonic() >= self._stale_at:
                self._follower.refresh()
                self._view = view_of(self._config, self._follower)
                self._stale_at = time.monotonic() + _FRESH_S
            return self._view

    def state(self, _: Request) -> Response:
        return _json(self.view())

    def stations(self, _: Request) -> Response:
        return _json(msgspec.structs.replace(self.view(), chart=None, open=[]))

    def decision(self, request: Request) -> Response:
        with self._lock:
            batch = self._follower.batch(min(request.path_params["seq"], 2**62))
        if batch is None:
            return PlainTextResponse("The journal does not hold this decision.", 404)
        return _json({"time": batch.time, "policy": batch.policy, "rankings": batch.rankings})


def make_app(config: GatewayConfig, hosts: Collection[str] = ()) -> Starlette:
    board = Board(config)
    routes = [
        Route("/", _page("board.html")),
        Route("/machine", _page("machine.html")),
        Route("/api/state", board.state),
        Route("/api/stations", board.stations),
        Route("/api/decisions/{seq:int}", board.decision),
        Mount("/static", StaticFiles(directory=STATIC)),
    ]
    middleware = [Middleware(_Guard, hosts), Middleware(GZipMiddleware, compresslevel=1)]
    return Starlette(routes=routes, middleware=middleware)


def _page(name: str) -> Callable[[Request], Response]:
    return lambda _: FileResponse(STATIC / name)


def _json(content: object) -> Response:
    return Response(msgspec.json.encode(content), media_type="application/json")


class _Guard:
    """Adds the security headers, and refuses a host name that the board was not told of.

    A web page elsewhere can point its own name at this machine, and would then read the shop.
    It cannot do that with an address, so addresses always pass.
    """

    def __init__(self, app: ASGIApp, hosts: Collection[str]) -> None:
        self._app = app
        self._hosts = {"localhost", *(host.lower() for host in hosts)}

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        async def send_guarded(message: Message) -> None:
            if message["type"] == "http.response.start":
                MutableHeaders(scope=message).update(_HEADERS)
            await send(message)

        app = self._app
        if not self._is_allowed(Headers(scope=scope).get("host", "")):
            app = PlainTextResponse("Unknown host name: see `nextop board --allow-host`.", 400)
        await app(scope, receive, send_guarded)

    def _is_allowed(self, header: str) -> bool:
        try:
            name = URL(f"//{header}").hostname or ""
            return name in self._hosts or bool(ipaddress.ip_address(name))
        except ValueError:
            return False
