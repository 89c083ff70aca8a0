"""A gateway in the same process as its floor."""

import contextlib
import threading
import time
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor

from nextop._config import GatewayConfig
from nextop.gateway._service import serve


@contextlib.contextmanager
def running(config: GatewayConfig) -> Iterator[None]:
    """Serve a shop for the length of the block. What stops the gateway is raised here."""
    stop, started = threading.Event(), threading.Event()
    with ThreadPoolExecutor(1, "gateway") as pool:
        service = pool.submit(serve, config, stop, started.set)
        try:
            while not (started.is_set() or service.done()):
                time.sleep(0.01)
            if service.done():
                service.result()
            yield
        finally:
            stop.set()
            service.result()
