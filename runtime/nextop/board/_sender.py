"""The board's one way to change the shop: as an MQTT client of the gateway.

It stores nothing. A page keeps each tap until it hears the gateway's verdict through here, and
sends it again under the same id until then. The gateway's journal knows the ids that it has seen.
"""

import logging
import threading
from collections.abc import Sequence
from concurrent.futures import Future
from queue import Empty, SimpleQueue

from nextop._config import GatewayConfig
from nextop._errors import InputError
from nextop.board._http import Refusal
from nextop.mqtt._client import GatewayClient
from nextop.mqtt._link import Incoming
from nextop.protocol._messages import Result, decode
from nextop.shop._events import Dispatch, Event

_PATIENCE_S = 6.0  # for the gateway; a page waits longer for the board
_MOST_WAITING = 16  # requests, each of which holds one of the server's threads
_IDLE_S = 0.2

_Request = tuple[Sequence[Event], Future[list[Result]]]


class _UnconfirmedError(InputError):
    pass


class Sender:
    """It connects at first use, so a board with no accounts never needs the broker.

    `advice` is what a gateway in shadow mode would dispatch, by machine.
    """

    def __init__(self, config: GatewayConfig, source: str) -> None:
        self.advice: dict[str, Dispatch | None] = {}
        self._config, self.source = config, source
        self._requests: SimpleQueue[_Request] = SimpleQueue()
        self._starting = threading.Lock()
        self._thread: threading.Thread | None = None
        self._logged = ""

    def connect(self) -> None:
        with self._starting:
            if self._thread is None or not self._thread.is_alive():
                topics = [self._config.topics.advice("+")] * (self._config.mode == "shadow")
                client = GatewayClient(self._config, self.source, topics, _PATIENCE_S)
                client.on_message = self._on_advice
                self._thread = threading.Thread(target=self._serve, args=[client], daemon=True)
                self._thread.start()

    def send(self, events: Sequence[Event]) -> list[Result]:
        """Return the gateway's verdicts.

        After a `Refusal` with status 503 nothing was sent. After 504 the events may yet count.
        """
        if not events:
            return []
        if self._requests.qsize() >= _MOST_WAITING:
            raise Refusal(503, "The gateway is not keeping up.")
        answer: Future[list[Result]] = Future()
        try:
            self.connect()
            self._requests.put((events, answer))
            return answer.result()
        except InputError as error:
            if str(error) != self._logged:
                logging.getLogger("nextop").warning("%s", error)
            self._logged = str(error)
            if isinstance(error, _UnconfirmedError):
                raise Refusal(504, "The gateway did not answer, but may yet take it.") from None
            raise Refusal(503, "The gateway did not answer, so nothing was sent.") from None

    def _serve(self, client: GatewayClient) -> None:
        while True:
            try:
                events, answer = self._requests.get(timeout=_IDLE_S)
            except Empty:
                client.poll(0)
                continue
            try:
                answer.set_result(_sent(client, events))
            except Exception as error:
                answer.set_exception(error)
                while not self._requests.empty():  # They would each wait as long in vain.
                    self._requests.get()[1].set_exception(InputError(str(error)))

    def _on_advice(self, message: Incoming) -> None:
        self.advice[message.topic.split("/")[-2]] = decode(message.payload, Dispatch)


def _sent(client: GatewayClient, events: Sequence[Event]) -> list[Result]:
    """The broker would keep events for a gateway that is away, so only one that is in gets any."""
    client.poll(0)
    client.wait_until(
        lambda: client.link.ready and client.status and client.status.online, "no gateway is online"
    )
    try:
        return client.send(events)
    except InputError as error:
        raise _UnconfirmedError(str(error)) from None
