"""A relay in front of a broker that enforces a Receive Maximum, which Mosquitto only states."""

import contextlib
import select
import socket
import threading
import time
from typing import Self

_PUBLISH, _PUBACK = 3, 4


class Relay:
    """Hangs up on a client with over `receive_maximum` unacknowledged publishes, as HiveMQ does.

    `delay_s` holds back what the broker sends, so that a burst shows as one.
    """

    def __init__(self, broker_port: int, receive_maximum: int, delay_s: float = 0.0) -> None:
        self.most_in_flight = 0
        self._broker_port, self._limit, self._delay_s = broker_port, receive_maximum, delay_s
        self._server = socket.create_server(("127.0.0.1", 0))
        self.port: int = self._server.getsockname()[1]

    def __enter__(self) -> Self:
        threading.Thread(target=self._accept, daemon=True).start()
        return self

    def __exit__(self, *_: object) -> None:
        self._server.shutdown(socket.SHUT_RDWR)
        self._server.close()

    def _accept(self) -> None:
        with contextlib.suppress(OSError):
            while True:
                client, _ = self._server.accept()
                threading.Thread(target=self._join, args=[client], daemon=True).start()

    def _join(self, client: socket.socket) -> None:
        address = "127.0.0.1", self._broker_port
        with contextlib.suppress(OSError), client, socket.create_connection(address) as broker:
            for end in (client, broker):
                end.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            self._pass_on(client, broker)

    def _pass_on(self, client: socket.socket, broker: socket.socket) -> None:
        unread, in_flight = {client: bytearray(), broker: bytearray()}, 0
        while True:
            end = select.select([client, broker], [], [])[0][0]
            if end is broker:
                time.sleep(self._delay_s)
            if not (data := end.recv(1 << 16)):
                return
            unread[end] += data
            while (header := _take_packet(unread[end])) is not None:
                if end is client and header >> 4 == _PUBLISH and header & 0b0110:
                    in_flight += 1
                elif end is broker and header >> 4 == _PUBACK:
                    in_flight -= 1
            self.most_in_flight = max(self.most_in_flight, in_flight)
            if in_flight > self._limit:
                return
            (broker if end is client else client).sendall(data)


def _take_packet(unread: bytearray) -> int | None:
    """Remove a whole packet from the front, and return its first byte."""
    length = 0
    for position, byte in enumerate(unread[1:5]):
        length |= (byte & 0x7F) << 7 * position
        if byte < 0x80:
            if len(unread) < position + 2 + length:
                return None
            header = unread[0]
            del unread[: position + 2 + length]
            return header
    return None
