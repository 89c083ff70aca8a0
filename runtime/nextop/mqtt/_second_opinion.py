"""Finding out what a broker denies, when MQTT 3.1.1 gives it no way to say so.

Such a broker acknowledges a denied publish like any other. A message that has to be repeated may
have been one, so a copy of it goes over a second connection under MQTT 5, with the same login.
"""

import time
from collections.abc import Sequence

from msgspec.structs import replace

from nextop._config import GatewayConfig
from nextop._errors import InputError
from nextop.mqtt._link import Link
from nextop.mqtt._outbox import Refusal
from nextop.protocol._messages import Outgoing

_ASK_EVERY_S = 60.0
_ANSWER_S = 5.0
_REOPEN_S, _UNSUPPORTED_S = 10.0, 86400.0
_MOST_TOPICS = 5000
_HUNG_UP = "the broker does not take it; check the ACL, and `max_packet_bytes` in [broker]"


class SecondOpinion:
    """Does nothing with a prescribed `client_id`: another id may have other rights."""

    def __init__(self, config: GatewayConfig) -> None:
        self._hung_up: dict[str, Refusal] = {}
        self._config: GatewayConfig | None = None
        if config.broker and config.broker.protocol == "3.1.1" and not config.broker.client_id:
            self._config = replace(config, broker=replace(config.broker, protocol="5"))
        self._link: Link | None = None
        self._latest: dict[str, int] = {}  # the hash of each topic's latest payload
        self._asked_at: dict[str, float] = {}
        self._opened_at = self._open_at = 0.0

    @property
    def refusals(self) -> dict[str, Refusal]:
        since = time.monotonic() - 2 * _ASK_EVERY_S
        recent = {topic: found for topic, found in self._hung_up.items() if found.at > since}
        return recent | (self._link.outbox.refusals if self._link else {})

    def watch(self, published: Sequence[Outgoing]) -> None:
        if self._config is None:
            return
        if len(self._latest) > _MOST_TOPICS:
            self._latest, self._asked_at = {}, {}
        for message in published:
            digest = hash(message.payload)
            is_repeat = self._latest.get(message.topic) == digest
            self._latest[message.topic] = digest
            # A late copy of a retained message would stay, which only an outlook can bear.
            rides_along = self._link is not None and message.topic.endswith("/outlook")
            if rides_along if message.retain else is_repeat:
                self._ask(message, self._config)

    def poll(self) -> None:
        link, now = self._link, time.monotonic()
        if link is None:
            return
        link.poll(0)
        if link.losses and (topic := link.losses[0].unanswered):
            self._hung_up = {topic: Refusal(_HUNG_UP, now, lasts=False)}
        if link.losses or link.refused or (not link.ready and now > self._opened_at + _ANSWER_S):
            self._open_at = now + (_REOPEN_S if link.connections else _UNSUPPORTED_S)
            self.close()

    def close(self) -> None:
        if self._link is not None:
            self._link.close()
        self._link = None

    def reconsider(self) -> None:
        """The broker may have restarted, with other rules."""
        self._open_at, self._asked_at, self._hung_up = 0.0, {}, {}

    def _ask(self, message: Outgoing, config: GatewayConfig) -> None:
        now = time.monotonic()
        if self._link is None and now >= self._open_at:
            try:
                self._link, self._opened_at = Link(config, []), now
            except (InputError, OSError):  # The login's files have changed since the start.
                self._open_at = now + _UNSUPPORTED_S
        is_due = now - self._asked_at.get(message.topic, -_ASK_EVERY_S) >= _ASK_EVERY_S
        if self._link and self._link.ready and (is_due or message.topic in self.refusals):
            self._asked_at[message.topic] = now
            self._link.send([message])
