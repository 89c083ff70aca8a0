"""`nextop board`."""

import ipaddress
import os
import socket
import sys
import threading
from typing import TYPE_CHECKING, Annotated

import typer

from nextop._cli._gateway import ConfigArgument
from nextop._errors import InputError
from nextop._jit import use_jit

if TYPE_CHECKING:
    import uvicorn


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
    as_child: Annotated[bool, typer.Option("--as-child", hidden=True)] = False,
) -> None:
    """Serve a live, read-only page of a gateway's shop. Run it where the state folder is."""
    import uvicorn

    from nextop._config import read_config

    settings = read_config(config)
    use_jit(False)  # Following a journal is light work, and numba would triple the memory.
    from nextop.board._app import make_app

    app = make_app(settings, [host, *(allowed or ())])
    with _listen(host, port) as listener:
        address, port = listener.getsockname()[:2]
        bound = ipaddress.ip_address(address)
        if not bound.is_loopback:
            print("warning: the board has no login; the network can see the shop", file=sys.stderr)
        shown = "localhost" if bound.is_unspecified else f"[{host}]" if ":" in host else host
        print(f"The board is at http://{shown}:{port}/", flush=True)
        options = uvicorn.Config(
            app, log_level="warning", lifespan="off", ws="none", timeout_graceful_shutdown=2
        )
        server = uvicorn.Server(options)
        if as_child:
            threading.Thread(target=_end_with_parent, args=[server], daemon=True).start()
        server.run([listener])


def _end_with_parent(server: "uvicorn.Server") -> None:
    """The parent holds the other end of stdin, which closes however it dies."""
    os.read(0, 1)
    server.should_exit = True


def _listen(host: str, port: int) -> socket.socket:
    try:
        family = socket.AF_INET6 if ":" in host else socket.AF_INET
        return socket.create_server((host, port), family=family)
    except (OSError, TypeError) as error:
        cause = str(getattr(error, "strerror", None) or error).partition(" (while")[0]
        raise InputError(
            f"cannot listen on {host} port {port}: {cause}; change --host or --port"
        ) from None
