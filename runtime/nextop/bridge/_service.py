"""The running bridge: one thread that joins the core to its brokers, a disk and a clock."""

import contextlib
import hashlib
import logging
import socket
import threading
import time
from collections.abc import Iterator
from typing import Any

from msgspec.structs import replace

from nextop._config import GatewayConfig
from nextop._errors import InputError
from nextop._systemd import notify
from nextop.bridge._connection import Connection
from nextop.bridge._core import Bridge
from nextop.bridge._sources import Source, SparkplugSource
from nextop.bridge._state_file import StateFile
from nextop.bridge.mapping._settings import Mapping
from nextop.journal._state_dir import locked
from nextop.mqtt._link import Link
from nextop.protocol._messages import Alarm, Outgoing

TURN_S = 0.02
_REVIEW_EVERY_S = 0.25

_log = logging.getLogger("nextop")


def serve(config: GatewayConfig, mapping: Mapping, stop: threading.Event) -> None:
    """Run a bridge until `stop` is set. Raises `InputError` if it cannot start."""
    folder = config.state_path / "bridges" / mapping.name
    with locked(folder, holder="bridge"):
        place = f"{socket.gethostname()}\0{folder.resolve()}".encode(errors="replace")
        session = f"nextop{hashlib.sha256(place).hexdigest()[:16]}"
        with contextlib.closing(Service(config, mapping, StateFile(folder), session)) as service:
            notify("READY=1")
            while not stop.is_set():
                service.turn()


def send_dismissal(config: GatewayConfig, mapping: Mapping, machine: str) -> None:
    if machine not in mapping.machines:
        raise InputError(f"the bridge's machines are {', '.join(mapping.machines)}, not {machine}")
    link, deadline = Link(replace(config, broker=mapping.broker), []), time.monotonic() + 5
    while not link.ready:
        if link.refused or time.monotonic() > deadline:
            raise InputError(f"cannot connect to the broker at {link.address}: {link.problem}")
        link.poll(TURN_S)
    link.close(Outgoing(config.topics.dismiss(mapping.name), machine.encode()))


class Service:
    """Each side has a connection of its own, as they need different wills and sessions."""

    def __init__(
        self, config: GatewayConfig, mapping: Mapping, file: StateFile, session: str
    ) -> None:
        self._name, self._file = mapping.name, file
        self._bridge = bridge = Bridge(config, mapping, file.load(), time.time())
        self._gateway = Link(
            replace(config, broker=mapping.broker), bridge.subscriptions, will=bridge.status(None)
        )
        floor = replace(config, broker=mapping.machine_broker)
        self._floor = [_connection(floor, source, session) for source in bridge.sources]
        self._connections = 0
        self._alarms: list[Alarm] = []
        self._disk_fault: str | None = None
        self._started_at, self._review_at = time.monotonic(), 0.0

    def turn(self) -> None:
        bridge, link = self._bridge, self._gateway
        messages = link.poll(0 if any(c.is_busy for c in self._floor) else TURN_S)
        now = time.time()
        if link.connections != self._connections:
            self._connections = link.connections
            bridge.connected(now)
            link.send([bridge.status(self._alarms)])
            _log.info("online", extra=_fields(bridge=self._name, broker=link.address))
        for connection in self._floor:
            connection.read(now)
        for message in messages:
            bridge.receive(*message)
        events = bridge.step(now)
        if self._store(now):
            link.send(events)
            for connection in self._floor:
                connection.write(connection.source.requests(now) + connection.source.displays(now))
        if time.monotonic() >= self._review_at:
            self._review(now)

    def close(self) -> None:
        with contextlib.suppress(OSError):
            self._file.save_whole(self._bridge.state)
        for connection in self._floor:
            connection.close(time.time())
        self._gateway.close(self._bridge.status(None))
        _log.info("stopped")

    def _store(self, now: float) -> bool:
        try:
            self._file.save(self._bridge.state, now)
            self._disk_fault = None
        except OSError as error:
            self._disk_fault = error.strerror or str(error)
        return self._disk_fault is None

    def _review(self, now: float) -> None:
        self._review_at = time.monotonic() + _REVIEW_EVERY_S
        notify("WATCHDOG=1")
        alarms = [*self._own_alarms(), *self._bridge.alarms(now)]
        if alarms == self._alarms:
            return
        before = {(alarm.kind, alarm.subject): alarm for alarm in self._alarms}
        for alarm in alarms:
            if before.pop((alarm.kind, alarm.subject), None) is None:
                _log.warning(alarm.message, extra=_fields(alarm=alarm.kind))
        for alarm in before.values():
            _log.info("alarm cleared", extra=_fields(alarm=alarm.kind, subject=alarm.subject))
        self._alarms = alarms
        self._gateway.send([self._bridge.status(alarms)])

    def _own_alarms(self) -> Iterator[Alarm]:
        if self._disk_fault is not None:
            text = f"{self._name} cannot store its state, and sends nothing: {self._disk_fault}"
            yield Alarm("bridge_disk", self._name, text)
        links = [self._gateway, *(connection.link for connection in self._floor)]
        problems = [
            f"no broker at {link.address}: {link.problem}"
            for link in links
            if not link.ready and (link.refused or time.monotonic() - self._started_at > 2)
        ]
        for link in links:
            problems += [f"{topic}: {no.cause}" for topic, no in link.outbox.refusals.items()]
        if problems:
            text = f"{self._name}: {'; '.join(dict.fromkeys(problems))}"
            yield Alarm("bridge_broker", self._name, text)


def _connection(config: GatewayConfig, source: Source, session: str) -> Connection:
    """A Sparkplug host starts clean. For plain topics, the broker keeps what it can meanwhile."""
    if isinstance(source, SparkplugSource):
        link = Link(config, source.subscriptions, will=lambda: source.host.will(time.time()))
    else:
        link = Link(config, source.subscriptions, session=session)
    return Connection(source, link)


def _fields(**fields: Any) -> dict[str, Any]:
    return {"fields": fields}
