"""The OpenAPI document, made from the endpoints and their types."""

from collections.abc import Sequence
from typing import Any

import msgspec

from nextop.board.api import _limits as limits
from nextop.board.api._documents import Refused
from nextop.board.api._endpoints import Endpoint

ROOT, JSON = "/api/v1", "application/json"
TABLES = {
    "text/csv": ".csv",
    "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet": ".xlsx",
}
_FILE = {"schema": {"type": "string", "format": "binary"}}
_REFUSALS = {
    400: "The request is wrong, and nothing was changed.",
    401: "The token is missing, unknown or revoked.",
    403: "The token's role may not do this.",
    410: "The cursor is too old, or from before a restore. Start again with none.",
    413: f"The body is larger than {limits.MOST_BYTES >> 20} MiB.",
    415: "The body is of another type.",
    429: f"A token may make {limits.READS_A_MINUTE} GET requests a minute, and "
    f"{limits.OTHERS_A_MINUTE} others. Wait for `Retry-After` seconds.",
    503: "The gateway or its journal cannot be reached, and nothing was changed. Repeat it later.",
    504: "The gateway has not confirmed the changes. Repeat the request.",
}


def openapi(endpoints: Sequence[Endpoint]) -> dict[str, Any]:
    kinds = [Refused, *(kind for one in endpoints for kind in (one.answer, one.body) if kind)]
    found, schemas = msgspec.json.schema_components(
        kinds, ref_template="#/components/schemas/{name}"
    )
    content = {kind: {JSON: {"schema": one}} for kind, one in zip(kinds, found, strict=True)}
    paths: dict[str, dict[str, Any]] = {}
    for endpoint in endpoints:
        operations = paths.setdefault(f"{ROOT}/{endpoint.path}", {})
        operations[endpoint.method.lower()] = _operation(endpoint, content)
    token = {"type": "http", "scheme": "bearer", "description": "From `nextop tokens`."}
    return {
        "openapi": "3.1.0",
        "info": {"title": "nextop", "version": "1"},
        "security": [{"token": []}],
        "paths": paths,
        "components": {"schemas": schemas, "securitySchemes": {"token": token}},
    }


def _operation(endpoint: Endpoint, content: dict[type, dict[str, Any]]) -> dict[str, Any]:
    refusals = {
        str(s): {"description": t, "content": content[Refused]} for s, t in _REFUSALS.items()
    }
    operation: dict[str, Any] = {
        "operationId": endpoint.run.__name__,
        "summary": endpoint.run.__doc__,
        "description": f"It needs the {endpoint.role} role.",
        "responses": {"200": {"description": "Done.", "content": content[endpoint.answer]}}
        | refusals,
    }
    if endpoint.query is not None:
        (schema,) = msgspec.json.schema_components([endpoint.query])[1].values()
        fields = schema["properties"].items()
        operation["parameters"] = [{"name": n, "in": "query", "schema": s} for n, s in fields]
    if endpoint.body is not None:
        tables = dict.fromkeys(TABLES if endpoint.takes_tables else (), _FILE)
        operation["requestBody"] = {"required": True, "content": content[endpoint.body] | tables}
    return operation
