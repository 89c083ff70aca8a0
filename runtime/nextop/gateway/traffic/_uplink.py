"""The gateway's side of its link: what goes out is fitted, and what goes wrong is named."""

import math
import time
from collections.abc import Callable, Iterator, Sequence

from nextop._config import GatewayConfig
from nextop.gateway.traffic._fitting import Fitter
from nextop.mqtt._link import Incoming, Link
from nextop.mqtt._second_opinion import SecondOpinion
from nextop.protocol._messages import Alarm, Outgoing

_CONNECT_GRACE_S = 2.0
_ECHO_S = 3.0
_MOST_LOSSES, _LOSSES_WITHIN_S = 3, 30.0


class Uplink:
    """`while_away` is called from the link's own thread, when the gateway's has not polled."""

    def __init__(
        self,
        config: GatewayConfig,
        client_id: str,
        will: Outgoing,
        while_away: Callable[[float], Sequence[Outgoing]],
    ) -> None:
        self._config, topics = config, config.topics
        self._fitter = Fitter(config)
        self._echoed = topics.status, topics.presence
        self.link = Link(
            config,
            [topics.events("#"), topics.deploy],
            fleeting=self._echoed,
            optional=[topics.bridge("+")],
            session=client_id,
            will=will,
            while_away=lambda away_s: self._fitter.fit(while_away(away_s), self.link.room),
        )
        self._opinion = SecondOpinion(config)
        self._connections = 0
        self._linked_at = math.inf  # The grace counts from the first turn, not from the loading.
        self._awaited: dict[str, float] = {}  # since when our own word has not come back, by topic

    def poll(self, timeout_s: float) -> tuple[list[Incoming], bool]:
        """Return the messages that have arrived, and whether the connection is a new one."""
        messages = self.link.poll(timeout_s)
        is_new = self.link.connections != self._connections
        if is_new:
            self._connections = self.link.connections
            self._awaited.clear()
            self._opinion.reconsider()
        for message in messages if self._awaited else ():
            if not message.retained:
                self._awaited.pop(message.topic, None)
        return messages, is_new

    def send(self, messages: Sequence[Outgoing]) -> None:
        if messages and self.link.ready:
            fitted = self._fitter.fit(messages, self.link.room)
            self.link.send(fitted)
            self._opinion.watch([m for m in fitted if m.topic not in self._echoed])
            for message in fitted:
                if message.topic in self._echoed:
                    self._awaited.setdefault(message.topic, time.monotonic())

    def tidy(self, now: float) -> None:
        if self.link.ready or now < self._linked_at:
            self._linked_at = now
        if self.link.outbox.is_backed_up or not self.link.ready:
            self._awaited.clear()
        self._opinion.poll()

    def give_up_client_id(self, last: Outgoing) -> None:
        """Stop evicting the gateway that serves, and only listen for it under a random id."""
        self.link.close(last)
        self.link = Link(self._config, [], fleeting=[self._config.topics.presence])
        self._connections = 0

    def close(self, last: Outgoing | None) -> None:
        self.link.close(*self._fitter.fit([last] if last else [], self.link.room))

    def abort(self) -> None:
        self._opinion.close()
        self.link.abort()

    def conditions(self, now: float) -> Iterator[Alarm]:
        link = self.link
        if now - self._linked_at > _CONNECT_GRACE_S or link.refused:
            yield Alarm("broker", "", f"no broker at {link.address}: {link.problem}")
        elif flapping := self._flapping(now):
            yield Alarm("broker", "", flapping)
        if limit := link.outbox.guessed_limit:
            message = (
                f"the broker hangs up on large packets, so they are kept under {limit} bytes; "
                "set `max_packet_bytes` in [broker] to its limit"
            )
            yield Alarm("packet_limit", "", message)
        causes = {
            topic: "it does not come back; the ACL must allow writing and reading it"
            for topic, since in self._awaited.items()
            if now - since > _ECHO_S
        }
        for topic, refusal in (self._opinion.refusals | link.outbox.refusals).items():
            causes[topic] = refusal.cause
        for topic, cause in causes.items():
            subject = topic.removeprefix(self._config.topics.root)
            yield Alarm("publish_denied", subject, f"cannot publish on {topic}: {cause}")

    def _flapping(self, now: float) -> str | None:
        losses = [loss for loss in self.link.losses.copy() if now - loss.at < _LOSSES_WITHIN_S]
        if len(losses) < _MOST_LOSSES:
            return None
        topic = losses[-1].unanswered
        return (
            f"the broker at {self.link.address} drops the gateway again and again "
            f"({losses[-1].cause}); another client may have its client id"
            + (f", or the broker may not allow the publish on {topic}" if topic else "")
        )
