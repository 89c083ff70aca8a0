"""The running gateway: one thread that joins the protocol to a broker, a disk and two clocks."""

import collections
import contextlib
import logging
import math
import secrets
import socket
import threading
import time
from collections.abc import Callable, Iterator
from importlib.metadata import version

from nextop._config import GatewayConfig
from nextop._errors import InputError
from nextop._systemd import notify
from nextop.gateway._clock import Moment
from nextop.gateway._core import Gateway
from nextop.gateway._lookahead_runner import LookaheadRunner
from nextop.gateway._shadow import ShadowModel
from nextop.gateway._standby import Standby
from nextop.gateway.health._status import (
    busy,
    describe,
    gist,
    percentiles,
    report_failed_start,
    status_message,
)
from nextop.gateway.models._updates import Updates
from nextop.gateway.traffic._source_queues import SourceQueues
from nextop.gateway.traffic._uplink import Uplink
from nextop.journal._journal import Journal
from nextop.journal._soundness import require_sound_journal
from nextop.journal._state_dir import STATUS_FILE, gateway_id, locked, post
from nextop.mqtt._link import Incoming
from nextop.protocol._messages import Alarm, Outgoing, Presence, Status, decode, encode

STATUS_EVERY_S = 5.0
_REVIEW_EVERY_S = 1.0
_IDLE_S, _EXPECTANT_S = 0.25, 0.02
_BUSY_S = 5.0

_log = logging.getLogger("nextop")


def serve(config: GatewayConfig, stop: threading.Event, on_start: Callable[[], None]) -> None:
    """Run a gateway until `stop` is set. Raises `InputError` if it cannot start."""
    with contextlib.ExitStack() as stack:
        stack.enter_context(locked(config.state_path))
        try:
            require_sound_journal(config.state_path)
            journal = Journal(config.state_path, config.journal.sync)
            stack.callback(journal.close)
            service = Service(config, journal)
            stack.callback(service.close)
            if config.broker is None:
                from nextop.mqtt._embedded_broker import embedded_broker

                stack.enter_context(embedded_broker(config))
        except (InputError, OSError) as error:
            report_failed_start(config, error)
            raise
        on_start()
        while not stop.is_set():
            service.turn()
        notify("STOPPING=1")
        service.say_goodbye()


class Service:
    def __init__(self, config: GatewayConfig, journal: Journal) -> None:
        self._config, self._topics = config, config.topics
        self._id = gateway_id(config.state_path, journal.id)
        self.status = Status(online=False, gateway=self._id, version=version("nextop"))
        client_id = (config.broker and config.broker.client_id) or f"nextop{self._id}"
        will = status_message(config, self.status)
        self._uplink = Uplink(config, client_id, will, self._speak_while_busy)
        self._sources = SourceQueues(config.max_source_rate if config.clock == "wall" else math.inf)
        self._updates = Updates(config, self._id)
        self._updates.store.record_edit()
        at = Moment.now()
        self._gateway = Gateway(
            config, journal, self._updates.active.policy, secrets.token_hex(4), at
        )
        if self._updates.shadow is not None:
            self._gateway.decider.shadow = ShadowModel(self._updates.shadow.policy)
        self._standby = Standby(self._id, socket.gethostname(), journal.created, client_id)
        self._latencies: collections.deque[float] = collections.deque(maxlen=1000)
        self._verdicts: list[Outgoing] = []  # on deployments; they follow the status they change
        self._serving = self._has_left = False
        self._review_at = self._publish_at = self._spoke_at = self._busy_s = 0.0
        self._reading: list[str] = []  # the sources of this turn's events
        self._metrics = None
        if config.metrics is not None:
            from nextop.gateway.health._metrics import Metrics

            self._metrics = Metrics(config.metrics, lambda: self.status)
        self._lookahead = LookaheadRunner(config)

    def turn(self) -> None:
        """Wait for messages or a timer, answer, and then do the chores."""
        gateway, uplink, standby = self._gateway, self._uplink, self._standby
        messages, is_new_connection = uplink.poll(self._patience_s())
        at, self._reading = Moment.now(), []
        if is_new_connection:
            self._publish_at = 0.0
            standby.connected(at.steady)
            self._lookahead.forget()
            gateway.greet()
        for message in messages:
            self._route(message, at)
        if standby.holds_anothers_id and not self._has_left:  # Unconfirmed, its events go to it.
            uplink.give_up_client_id(self._presence_message(standby.presence()))
            self._has_left = True
        was_serving = self._serving and not is_new_connection
        self._serving = uplink.link.ready and standby.may_serve(at.steady)
        if self._serving and not was_serving and self._gateway.alarms.active:
            self._review(at)  # Alarms go first: the broker may hang up on what follows.
        if self._serving:
            self._answer(at)
        if standby.standing_by or self._is_online:
            uplink.link.confirm()
        if self._is_online:
            uplink.send(self._lookahead.work(gateway, at.steady, had_events=bool(self._reading)))
        self._do_chores(at)

    def say_goodbye(self) -> None:
        at = Moment.now()
        if self._gateway.fault is None:
            self._gateway.save(at)
        was_serving, self._serving = self._serving, False
        self.status = self._describe(at)
        post(self._config.state_path, STATUS_FILE, self.status)
        self._uplink.close(status_message(self._config, self.status) if was_serving else None)
        _log.info("stopped")

    def close(self) -> None:
        self._uplink.abort()
        self._lookahead.close()
        if self._metrics is not None:
            self._metrics.close()

    def _patience_s(self) -> float:
        if self._serving:
            longest = _EXPECTANT_S if self._updates.busy else _IDLE_S
            at = Moment.now()
            if self._is_online:
                waits = self._lookahead.wait_s(at.steady), self._sources.wait_s(at.steady)
                longest = min(longest, *waits)
            return min(longest, self._gateway.wait_s(at))
        is_listening = self._uplink.link.ready and not self._standby.standing_by
        return _EXPECTANT_S if is_listening else _IDLE_S

    def _route(self, message: Incoming, at: Moment) -> None:
        topic, payload, retained = message
        if topic == self._topics.presence:
            if other := decode(payload, Presence):
                self._standby.hear(other, at.steady, retained)
        elif topic == self._topics.status:
            self._check_status(decode(payload, Status), retained, at)
        elif topic.startswith(bridges := self._topics.bridge("")):
            self._gateway.bridges.hear(topic.removeprefix(bridges), payload)
        elif self._standby.standing_by:
            pass
        elif (source := self._topics.source_of(topic)) is not None:
            self._sources.add(source, message, at.steady)
        elif topic == self._topics.deploy and payload:
            self._verdicts += self._updates.receive(payload, self._gateway, at)

    def _check_status(self, status: Status | None, retained: bool, at: Moment) -> None:
        if status is not None and status.online and retained:
            self._standby.find_online(status.gateway, at.steady)
        if status is None or (status.gateway, status.online) != (self._id, self.status.online):
            self._publish_at = 0.0  # A rival's word, or a late will, has replaced our own.

    def _answer(self, at: Moment) -> None:
        def read(source: str, message: Incoming) -> int:
            return self._gateway.receive(source, message.payload, at, message.retained)

        if self._gateway.fault is None:
            self._reading = self._sources.hand_over(read, at.steady)
        self._uplink.send(self._gateway.step(at))
        if self._reading:
            self._time_answer(at)

    def _speak_while_busy(self, away_s: float) -> list[Outgoing]:
        """On the link's thread: keep a second gateway from taking over, and say what is wrong."""
        if time.monotonic() - self._spoke_at < _REVIEW_EVERY_S:
            return []
        self._spoke_at = time.monotonic()
        out = [self._presence_message(self._standby.presence())]
        if away_s > _BUSY_S and self._serving:
            self._busy_s, status = away_s, busy(self.status, away_s, self._reading)
            post(self._config.state_path, STATUS_FILE, status)
            out.append(status_message(self._config, status))
        return out

    def _presence_message(self, presence: Presence) -> Outgoing:
        return Outgoing(self._topics.presence, encode(presence, "json"), retain=True)

    def _time_answer(self, since: Moment) -> None:
        spent_s = time.monotonic() - since.steady
        self._latencies.append(spent_s)
        if self._metrics is not None:
            self._metrics.answer_time.observe(spent_s)

    def _do_chores(self, at: Moment) -> None:
        gateway, uplink = self._gateway, self._uplink
        gateway.tidy(at)
        uplink.tidy(at.steady)
        if uplink.link.ready and (presence := self._standby.announcement(at.steady)):
            uplink.send([self._presence_message(presence)])
        verdicts, self._verdicts = self._verdicts, []
        if gateway.fault is None:
            verdicts += self._updates.poll(gateway, at)
        if verdicts or self._is_online != self.status.online or at.steady >= self._review_at:
            self._review(at)
        uplink.send(verdicts)

    @property
    def _is_online(self) -> bool:
        return self._serving and self._gateway.fault is None

    def _review(self, at: Moment) -> None:
        """Bring the alarms and the status up to date, and publish what has changed."""
        self._review_at = at.steady + _REVIEW_EVERY_S
        notify("WATCHDOG=1")
        if self._busy_s and self._spoke_at < at.steady:
            _log.warning(f"one answer took over {self._busy_s:.0f} s")
            self._busy_s = self._publish_at = 0.0
        self._sources.tidy(at.steady)
        self._gateway.alarms.update(self._conditions(at), at)
        before, status = self.status, self._describe(at)
        self.status = status
        if status.online and not before.online:
            fields = {"shop": self._config.shop, "broker": self._uplink.link.address}
            fields |= {"policy": self._updates.active.info.name, "mode": status.mode}
            _log.info("online", extra={"fields": fields | {"open_jobs": status.open_jobs}})
        if at.steady >= self._publish_at or gist(status) != gist(before):
            self._publish_at = at.steady + STATUS_EVERY_S
            if self._serving:
                self._uplink.send([status_message(self._config, status)])
            post(self._config.state_path, STATUS_FILE, status)

    def _conditions(self, at: Moment) -> Iterator[Alarm]:
        yield from self._uplink.conditions(at.steady)
        yield from self._sources.conditions()
        yield from self._standby.conditions(at.steady)
        yield from self._gateway.conditions(at)
        yield from self._updates.conditions
        yield from self._lookahead.conditions()

    def _describe(self, at: Moment) -> Status:
        latency = percentiles(sorted(self._latencies))
        return describe(self._gateway, self._updates, self.status, self._is_online, latency, at)
