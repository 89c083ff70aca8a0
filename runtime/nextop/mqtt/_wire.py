"""A paho client with a short way for the two packets of every event: PUBLISH and PUBACK.

paho spends several objects, locks and system calls on each packet, a quarter of a busy gateway's
time. It still connects, logs in, subscribes and pings. This class owns the socket's two
buffers, and hands paho every other packet.
"""

import functools
import select
import ssl
import time
from collections.abc import Callable
from typing import Any, NamedTuple

from paho.mqtt import client as mqtt
from paho.mqtt.packettypes import PacketTypes
from paho.mqtt.reasoncodes import ReasonCode

from nextop.protocol._messages import Outgoing

_PUBLISH, _PUBACK = 0x30, 0x40
_RETAINED, _AT_LEAST_ONCE, _REPEATED = 0x1, 0x2, 0x8  # the flags of a PUBLISH
_FIRST_FAILURE = 0x80  # of the reason codes
_CHUNK_BYTES = 16 << 10
_MOST_AT_ONCE, _MOST_CHUNKS_AT_ONCE = 200, 256


class Incoming(NamedTuple):
    topic: str
    payload: bytes
    retained: bool = False


class Wire(mqtt.Client):
    """What is queued goes out with the next `flush`, in one piece.

    `on_incoming` is given each message with its packet number, which is 0 at QoS 0. `on_answer` is
    given the number of each publish that the broker has answered, and why it refused, if it did.
    """

    on_incoming: Callable[[Incoming, int], None]
    on_answer: Callable[[int, str | None], None]

    def __init__(self, *arguments: Any, **options: Any) -> None:
        super().__init__(*arguments, **options)
        self._unsent, self._unparsed, self._for_paho = bytearray(), bytearray(), bytearray()
        self._number = 0
        self._no_properties = b"\0" if self.protocol == mqtt.MQTTv5 else b""

    def queue_publish(self, message: Outgoing, qos: int) -> int:
        """Return its packet number, or 0 at QoS 0."""
        self._number = self._number % 0xFFFF + 1
        number = self._number if qos else 0
        head = _topic_field(message.topic) + (number.to_bytes(2) if qos else b"")
        head += self._no_properties
        self._unsent.append(_PUBLISH | qos << 1 | message.retain)
        length = len(head) + len(message.payload)
        while length > 0x7F:
            self._unsent.append(length & 0x7F | 0x80)
            length >>= 7
        self._unsent.append(length)
        self._unsent += head + message.payload
        return number

    def queue_answer(self, number: int) -> None:
        self._unsent += (_PUBACK << 24 | 2 << 16 | number).to_bytes(4)

    def flush(self) -> bool:
        """Write as much as the socket takes, and tell whether the connection stands."""
        try:
            while self._unsent:
                del self._unsent[: super()._sock_send(self._unsent)]
        except OSError as error:
            return isinstance(error, BlockingIOError)
        return True

    def receive(self, timeout_s: float) -> bool:
        """Wait for traffic, take in what is there, and tell whether the connection stands."""
        if (connection := self.socket()) is None:
            return False
        select.select([connection], [connection] if self._unsent else [], [], timeout_s)
        packets = 0
        try:
            for _ in range(_MOST_CHUNKS_AT_ONCE):
                if not (chunk := super()._sock_recv(_CHUNK_BYTES)):  # as large as a TLS record
                    return False
                self._last_bytes_received = time.monotonic()
                self._unparsed += chunk
                packets += self._parse()
                is_all = len(chunk) < _CHUNK_BYTES and not isinstance(connection, ssl.SSLSocket)
                if is_all or packets >= _MOST_AT_ONCE:
                    break
        except BlockingIOError:
            pass
        except (OSError, ValueError, LookupError):  # It is closed, or is no MQTT broker.
            return False
        return True

    def _parse(self) -> int:
        """Take in the packets that are whole, and return their number."""
        data, count = self._unparsed, 0
        while data:
            try:
                length, start = _variable_integer(data, 1)
            except IndexError:
                break
            if len(data) < start + length:
                break
            packet, count = bytes(data[: start + length]), count + 1
            del data[: start + length]
            if packet[0] & ~(_RETAINED | _AT_LEAST_ONCE | _REPEATED) == _PUBLISH:
                self._take_publish(packet, start)
            elif packet[0] == _PUBACK:
                code = packet[start + 2] if length > 2 else 0
                refusal = _reason(code) if code >= _FIRST_FAILURE else None
                self.on_answer(packet[start] << 8 | packet[start + 1], refusal)
            else:
                self._for_paho += packet
                if self.loop_read():
                    raise ConnectionError
        return count

    def _take_publish(self, packet: bytes, start: int) -> None:
        at = start + 2 + (packet[start] << 8 | packet[start + 1])
        topic, number = packet[start + 2 : at].decode(), 0
        if packet[0] & _AT_LEAST_ONCE:
            number, at = packet[at] << 8 | packet[at + 1], at + 2
        if self._no_properties:
            at = sum(_variable_integer(packet, at))
        if at > len(packet):
            raise ValueError("a PUBLISH ends before its payload")
        self.on_incoming(Incoming(topic, packet[at:], bool(packet[0] & _RETAINED)), number)

    def _sock_recv(self, bufsize: int) -> bytes:
        if not self._for_paho:
            raise BlockingIOError
        taken = bytes(self._for_paho[:bufsize])
        del self._for_paho[:bufsize]
        return taken

    def _sock_send(self, buf: bytes | bytearray) -> int:
        self._unsent += buf
        if not self.flush():
            raise ConnectionError
        return len(buf)


def _variable_integer(data: bytes | bytearray, at: int) -> tuple[int, int]:
    """Return the integer of up to four bytes that starts at a position, and where it ends."""
    value = 0
    for place in range(4):
        byte = data[at + place]
        value |= (byte & 0x7F) << 7 * place
        if byte < 0x80:
            return value, at + place + 1
    raise ValueError("a length has more than four bytes")


@functools.lru_cache(maxsize=1024)
def _topic_field(topic: str) -> bytes:
    encoded = topic.encode()
    if not 0 < len(encoded) < 1 << 16 or "+" in topic or "#" in topic:
        raise ValueError(f"cannot publish on the topic {topic[:200]!r}")
    return len(encoded).to_bytes(2) + encoded


def _reason(code: int) -> str:
    return str(ReasonCode(PacketTypes.PUBACK, identifier=code))
