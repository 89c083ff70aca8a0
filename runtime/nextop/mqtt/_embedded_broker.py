"""An MQTT broker inside the process, on loopback and open to all there: for a demo or one cell."""

import asyncio
import contextlib
import logging
import socket
import threading
from collections.abc import Iterator
from typing import Any

from nextop._config import GatewayConfig
from nextop._errors import InputError
from nextop._files import write_atomically
from nextop.mqtt._link import PORT_FILE

USUAL_PORT = 1883

_log = logging.getLogger("nextop")


@contextlib.contextmanager
def embedded_broker(config: GatewayConfig) -> Iterator[int]:
    """Run the broker, and leave its port in the state folder for the other commands."""
    logging.getLogger("amqtt").setLevel(logging.CRITICAL)
    logging.getLogger("transitions").setLevel(logging.CRITICAL)
    port = _choose_port(config.embedded_port)
    loop = asyncio.new_event_loop()
    loop.set_exception_handler(lambda _, context: _log.debug("embedded broker: %s", context))
    thread = threading.Thread(target=loop.run_forever, name="broker", daemon=True)
    thread.start()
    try:
        broker = asyncio.run_coroutine_threadsafe(_start(port), loop).result()
        write_atomically(config.state_path / PORT_FILE, str(port).encode())
        try:
            yield port
        finally:
            (config.state_path / PORT_FILE).unlink(missing_ok=True)
            with contextlib.suppress(TimeoutError):
                asyncio.run_coroutine_threadsafe(_stop(broker), loop).result(timeout=5)
    finally:
        loop.call_soon_threadsafe(loop.stop)
        thread.join()
        loop.close()


async def _start(port: int) -> Any:
    from nextop.mqtt._mended_amqtt import MendedBroker

    broker = MendedBroker(
        {
            "listeners": {"default": {"type": "tcp", "bind": f"127.0.0.1:{port}"}},
            "plugins": {
                "amqtt.plugins.authentication.AnonymousAuthPlugin": {"allow_anonymous": True}
            },
        }
    )
    await broker.start()
    return broker


async def _stop(broker: Any) -> None:
    with contextlib.suppress(TimeoutError):
        await asyncio.wait_for(broker.shutdown(), 2)
    others = asyncio.all_tasks() - {asyncio.current_task()}
    for task in others:
        task.cancel()
    await asyncio.gather(*others, return_exceptions=True)


def _choose_port(wanted: int | None) -> int:
    port = USUAL_PORT if wanted is None else wanted
    try:
        with socket.create_server(("127.0.0.1", port)) as probe:
            return probe.getsockname()[1]
    except OSError as error:
        if wanted is not None:
            raise InputError(f"`embedded_port` {port} cannot be used: {error.strerror}") from None
    free = _choose_port(0)
    _log.warning(
        f"port {port} is taken, so the embedded broker listens on {free}; set `embedded_port`, "
        "or add [broker] to use the broker that is there"
    )
    return free
