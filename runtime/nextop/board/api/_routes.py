"""From an HTTP request to an endpoint: its token, its limits, its query and its body."""

from typing import Any

import msgspec
from starlette.concurrency import run_in_threadpool
from starlette.requests import Request
from starlette.responses import Response
from starlette.routing import Route

from nextop._errors import InputError
from nextop.board._http import Refusal, content_type, json_response, read_body
from nextop.board._planning import File
from nextop.board.accounts._tokens import Token, Tokens
from nextop.board.api._endpoints import Call, Endpoint, Endpoints
from nextop.board.api._limits import MOST_BYTES, Rates
from nextop.board.api._openapi import JSON, ROOT, TABLES, openapi


def api_routes(endpoints: Endpoints, tokens: Tokens) -> list[Route]:
    rates = Rates()

    def route(path: str) -> Route:
        by_method = {one.method: one for one in endpoints.all if one.path == path}

        async def answer(request: Request) -> Response:
            endpoint = by_method["GET" if request.method == "HEAD" else request.method]
            token = await run_in_threadpool(_admitted, request, endpoint, tokens)
            rates.admit(token.name, endpoint.method == "GET")
            query = _query(request, endpoint.query)
            call = Call(token.name, query, await _body(request, endpoint))
            return json_response(await run_in_threadpool(endpoint.run, call))

        return Route(f"{ROOT}/{path}", answer, methods=list(by_method))

    document = Route(f"{ROOT}/openapi.json", lambda _: json_response(openapi(endpoints.all)))
    return [document, *map(route, dict.fromkeys(one.path for one in endpoints.all))]


def _admitted(request: Request, endpoint: Endpoint, tokens: Tokens) -> Token:
    scheme, _, secret = request.headers.get("authorization", "").partition(" ")
    token = tokens.find(secret.strip()) if scheme.lower() == "bearer" else None
    if token is None:
        message = "Send a valid token from `nextop tokens`, as `Authorization: Bearer TOKEN`."
        raise Refusal(401, message, {"WWW-Authenticate": "Bearer"})
    if not token.role.covers(endpoint.role):
        raise Refusal(403, f"This needs the {endpoint.role} role. The token's is {token.role}.")
    return token


def _query(request: Request, kind: type | None) -> Any:
    """A misspelt `dry_run` must not change the shop, so an unknown parameter is refused."""
    try:
        return kind and msgspec.convert(dict(request.query_params), kind, strict=False)
    except msgspec.ValidationError as error:
        raise InputError(f"The query cannot be read: {error}") from None


async def _body(request: Request, endpoint: Endpoint) -> Any:
    if endpoint.body is None:
        return None
    kind, kinds = content_type(request), [JSON, *(TABLES if endpoint.takes_tables else ())]
    if kind not in kinds:
        raise Refusal(415, f"The Content-Type must be {' or '.join(kinds)}.")
    content = await read_body(request, MOST_BYTES)
    if kind != JSON:
        return File(f"orders{TABLES[kind]}", content)
    try:
        return msgspec.json.decode(content, type=endpoint.body)
    except (ValueError, msgspec.DecodeError, RecursionError) as error:
        raise InputError(f"The body cannot be read: {error}") from None
