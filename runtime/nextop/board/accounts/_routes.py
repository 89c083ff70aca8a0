"""The only ways to make a route, so that each names the role that it needs."""

import hmac
import re
from collections.abc import Callable
from typing import Any, TypeVar

import msgspec
from starlette.concurrency import run_in_threadpool
from starlette.requests import Request
from starlette.responses import Response
from starlette.routing import Route

from nextop._errors import InputError
from nextop.board._http import Refusal, content_type, json_response, read_body
from nextop.board.accounts._database import AccountsError
from nextop.board.accounts._sign_in import SignIn, Visitor
from nextop.board.accounts._users import Role
from nextop.journal._journal import JournalError

T = TypeVar("T")
_MOST_BYTES = 256 * 1024


class Routes:
    """A handler runs on a worker thread, and returns a `Response` or anything for JSON.

    A `role` of None lets anyone in.
    """

    def __init__(self, sign_in: SignIn) -> None:
        self.all: list[Route] = []
        self._sign_in = sign_in

    def page(self, path: str, make: Callable[..., Response]) -> None:
        """Add a file that is the same for everyone, and holds nothing of the shop."""
        self.all.append(Route(path, lambda _: make(), methods=["GET"]))

    def get(self, path: str, role: Role | None, handler: Callable[[Request, Visitor], Any]) -> None:
        def endpoint(request: Request) -> Response:
            return _response(handler(request, self._admitted(request, role)))

        self.all.append(Route(path, endpoint, methods=["GET"]))

    def post(
        self,
        path: str,
        role: Role | None,
        kind: Any,
        handler: Callable[[Request, Visitor, Any], Any],
        most_bytes: int = _MOST_BYTES,
    ) -> None:
        async def endpoint(request: Request) -> Response:
            visitor = await run_in_threadpool(self._admitted, request, role)
            if role is not None:
                _check_token(request, visitor)
            body = await _body(request, kind, most_bytes)
            return _response(await run_in_threadpool(handler, request, visitor, body))

        self.all.append(Route(path, endpoint, methods=["POST"]))

    def _admitted(self, request: Request, role: Role | None) -> Visitor:
        visitor = self._sign_in.visitor(request)
        if role is None or (visitor.role is not None and visitor.role.covers(role)):
            return visitor
        if not visitor.has_accounts:
            raise Refusal(
                403, "This board is read-only. Ask whoever runs the gateway for an account."
            )
        if visitor.session is None:
            raise Refusal(401, "Sign in first.")
        raise Refusal(403, f"This needs the {role} role, and {visitor.name} is a {visitor.role}.")


def refusal_response(_: Request, error: Exception) -> Response:
    is_ours = isinstance(error, AccountsError | JournalError)
    text = str(error).encode(errors="replace").decode()
    response = json_response({"error": text}, 503 if is_ours else getattr(error, "status", 400))
    response.headers.update(getattr(error, "headers", {}))
    return response


def _check_token(request: Request, visitor: Visitor) -> None:
    sent = request.headers.get("x-csrf-token", "").encode()
    if visitor.session is None or not hmac.compare_digest(sent, visitor.session.csrf.encode()):
        raise Refusal(403, "This page's sign-in is out of date. Reload it.")


async def _body(request: Request, kind: type[T], most_bytes: int) -> T:
    # No form can send JSON, and no other site's script may without asking first.
    if content_type(request) != "application/json":
        raise Refusal(415, "The request must be JSON.")
    content = await read_body(request, most_bytes)
    try:
        return msgspec.json.decode(content, type=kind)
    except (ValueError, msgspec.DecodeError, RecursionError) as error:
        if field := re.search(r"at `\$\.(\w+)`$", str(error)):
            raise InputError(f"Check the {field[1].replace('_', ' ')}: it cannot be so.") from None
        raise InputError(f"The request cannot be read: {error}") from None


def _response(result: Any) -> Response:
    return result if isinstance(result, Response) else json_response(result)
