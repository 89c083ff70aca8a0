"""What every answer of the board has in common."""

import ipaddress
from collections.abc import Collection

import msgspec
from starlette.datastructures import URL, Headers, MutableHeaders
from starlette.requests import ClientDisconnect, Request
from starlette.responses import PlainTextResponse, Response
from starlette.types import ASGIApp, Message, Receive, Scope, Send

_HEADERS = {
    "Content-Security-Policy": "default-src 'none'; script-src 'self'; style-src 'self'; "
    "connect-src 'self'; img-src 'self'; base-uri 'none'; form-action 'none'; "
    "frame-ancestors 'none'; require-trusted-types-for 'script'",
    "X-Content-Type-Options": "nosniff",
    "Referrer-Policy": "same-origin",
    "Cross-Origin-Resource-Policy": "same-origin",
}


class Refusal(Exception):
    """Ends a request with a status, and a sentence for the person at the page."""

    def __init__(self, status: int, message: str, headers: dict[str, str] | None = None) -> None:
        super().__init__(message)
        self.status, self.headers = status, headers or {}


def content_type(request: Request) -> str:
    return request.headers.get("content-type", "").partition(";")[0].strip().lower()


async def read_body(request: Request, most_bytes: int) -> bytes:
    content = bytearray()
    try:
        async for chunk in request.stream():
            content += chunk
            if len(content) > most_bytes:
                raise Refusal(413, f"This is too large: the limit is {most_bytes // 1024:,} kB.")
    except ClientDisconnect:
        raise Refusal(400, "The request broke off.") from None
    return bytes(content)


def json_response(content: object, status: int = 200) -> Response:
    headers = {"Cache-Control": "no-store"}
    return Response(msgspec.json.encode(content), status, headers, "application/json")


class Guard:
    """Adds the security headers, and refuses other sites' pages.

    Such a page can point its own name at this machine, and would then read the shop. It cannot do
    that with an address, so addresses always pass, and only the host names that the board was told
    of. It can also make the browser send a change, but the browser says where that came from.
    """

    def __init__(self, app: ASGIApp, hosts: Collection[str]) -> None:
        self._app = app
        self._hosts = {"localhost", *(host.lower() for host in hosts)}

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        async def send_guarded(message: Message) -> None:
            if message["type"] == "http.response.start":
                headers = MutableHeaders(scope=message)
                headers.update(_HEADERS)
                headers.setdefault("Cache-Control", "no-cache")
            await send(message)

        app, headers = self._app, Headers(scope=scope)
        if not self._is_allowed(headers.get("host", "")):
            app = PlainTextResponse("Unknown host name: see `nextop board --allow-host`.", 400)
        elif scope["method"] not in ("GET", "HEAD") and _is_from_elsewhere(headers):
            app = json_response({"error": "This request came from another site."}, 403)
        await app(scope, receive, send_guarded)

    def _is_allowed(self, header: str) -> bool:
        try:
            name = URL(f"//{header}").hostname or ""
            return name in self._hosts or bool(ipaddress.ip_address(name))
        except ValueError:
            return False


def _is_from_elsewhere(headers: Headers) -> bool:
    """Browsers send `Sec-Fetch-Site` only over TLS or to loopback, and `Origin` always."""
    if "sec-fetch-site" in headers:
        return headers["sec-fetch-site"] != "same-origin"
    return "origin" in headers and headers["origin"].partition("://")[2] != headers["host"]
