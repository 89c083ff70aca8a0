"""`nextop board`."""

import ipaddress
import os
import socket
import ssl
import sys
import threading
from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from nextop._cli._gateway import ConfigArgument
from nextop._cli._login import PasswordFile, User, config_for, source_option
from nextop._errors import InputError
from nextop.protocol._topics import level_problem

if TYPE_CHECKING:
    import uvicorn

    from nextop._config import GatewayConfig

_SOURCE = "board"


def board(
    config: ConfigArgument,
    host: Annotated[
        str, typer.Option(help="The address to listen on. 0.0.0.0 lets tablets in.")
    ] = "127.0.0.1",
    port: Annotated[int, typer.Option(min=0, max=65535, help="0 takes a free one.")] = 8470,
    allowed: Annotated[
        list[str] | None,
        typer.Option("--allow-host", metavar="NAME", help="A host name that browsers may use."),
    ] = None,
    tls_cert: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Serve HTTPS with this PEM certificate.")
    ] = None,
    tls_key: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Its key, if that is in another file.")
    ] = None,
    source: Annotated[str | None, source_option(_SOURCE)] = None,
    user: User = None,
    password_file: PasswordFile = None,
    remark: Annotated[str, typer.Option(hidden=True, help="A line on every page.")] = "",
    as_child: Annotated[bool, typer.Option("--as-child", hidden=True)] = False,
) -> None:
    """Serve the board, the planner's pages and the terminals. Run it where the state folder is."""
    import uvicorn

    from nextop.board.accounts._database import Database
    from nextop.board.accounts._users import Users

    source = (user or _SOURCE) if source is None else source
    if problem := level_problem(source):
        raise InputError(f"--source {problem}")
    settings = config_for(config, user, password_file, source)
    _check_tls(tls_cert, tls_key)
    has_accounts = Users(Database(settings.state_path)).exist()
    with _listen(host, port) as listener:
        from nextop.board._app import make_app

        app = make_app(config, settings, [host, *(allowed or ())], source, remark)
        address, port = listener.getsockname()[:2]
        bound = ipaddress.ip_address(address)
        warnings = [*_source_warnings(settings, source)] if has_accounts else []
        if not bound.is_loopback and not has_accounts:
            warnings.append("there are no accounts, so the whole network can see the shop")
        elif not bound.is_loopback and tls_cert is None:
            warnings.append("without --tls-cert, passwords and PINs cross the network as they are")
        for warning in warnings:
            print(f"warning: {warning}", file=sys.stderr)
        shown = "localhost" if bound.is_unspecified else f"[{host}]" if ":" in host else host
        print(f"The board is at http{'s' if tls_cert else ''}://{shown}:{port}/", flush=True)
        options = uvicorn.Config(
            app,
            log_level="warning",
            lifespan="off",
            ws="none",
            timeout_graceful_shutdown=2,
            ssl_certfile=tls_cert,
            ssl_keyfile=tls_key,
        )
        server = uvicorn.Server(options)
        if as_child:
            threading.Thread(target=_end_with_parent, args=[server], daemon=True).start()
        server.run([listener])


def _source_warnings(config: "GatewayConfig", source: str) -> Iterator[str]:
    if config.trusted_sources is not None and source not in config.trusted_sources:
        yield f"the gateway will reject every tap: add {source!r} to `trusted_sources`"
    if config.broker is not None and config.broker.username not in (None, source):
        yield (
            f"the board logs in as {config.broker.username!r} but publishes as {source!r}, "
            "which the broker's ACL may drop: give --password-file"
        )


def _check_tls(certificate: Path | None, key: Path | None) -> None:
    if certificate is None and key is not None:
        raise InputError("--tls-key needs a --tls-cert")
    if certificate is not None:
        try:
            ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER).load_cert_chain(certificate, key, password="")
        except OSError as error:
            files = " and ".join(str(file) for file in (certificate, key) if file)
            raise InputError(
                f"{files}: cannot load a certificate with its unencrypted key: {error.strerror}"
            ) from None


def _end_with_parent(server: "uvicorn.Server") -> None:
    """The parent holds the other end of stdin, which closes however it dies."""
    os.read(0, 1)
    server.should_exit = True


def _listen(host: str, port: int) -> socket.socket:
    try:
        family = socket.AF_INET6 if ":" in host else socket.AF_INET
        listener = socket.create_server((host, port), family=family)
        listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)  # Connections inherit it.
        return listener
    except (OSError, TypeError) as error:
        cause = str(getattr(error, "strerror", None) or error).partition(" (while")[0]
        raise InputError(
            f"cannot listen on {host} port {port}: {cause}; change --host or --port"
        ) from None
