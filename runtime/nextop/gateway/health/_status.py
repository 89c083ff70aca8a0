"""What a gateway says of itself."""

import contextlib
import copy
import time

from msgspec.structs import replace

from nextop._config import GatewayConfig
from nextop._errors import InputError
from nextop._printable import printable
from nextop.gateway._clock import Moment
from nextop.gateway._core import Gateway
from nextop.gateway.models._updates import Updates
from nextop.journal._journal import JournalError
from nextop.journal._state_dir import STATUS_FILE, post
from nextop.mqtt._link import Link
from nextop.protocol._messages import Alarm, Latency, Outgoing, Status, decode, encode

_PATIENCE_S, _LISTEN_S = 2.0, 0.1
_ALIVE_S = 60.0


def describe(
    gateway: Gateway,
    updates: Updates,
    last: Status,
    online: bool,
    latency: Latency | None,
    at: Moment,
) -> Status:
    """Return a status that shares nothing that changes, so that other threads may read it."""
    config, shop, shadow = gateway.config, gateway.shop, gateway.decider.shadow
    advice = gateway.decider.adviser.agreement if config.mode == "shadow" else None
    machines = shop.tables.machines
    return Status(
        online=online,
        gateway=last.gateway,
        version=last.version,
        mode=config.mode,
        clock=config.clock,
        time=gateway.now(at),
        updated=at.wall,
        policy=updates.active.info,
        shadow_policy=updates.shadow.info if updates.shadow else None,
        shadow_agreement=copy.copy(shadow.agreement) if shadow else None,
        advice_agreement=copy.copy(advice),
        deployment_serial=updates.store.shelf.serial,
        open_jobs=len(shop.jobs) + len(shop.pending),
        open_dispatches=len(shop.unstarted),
        machines_down=[name for i, name in enumerate(shop.plant.machine_ids) if machines[i].down],
        counts=copy.copy(gateway.counts),
        latency=latency,
        alarms=gateway.alarms.active,
    )


def busy(status: Status, busy_s: float, sources: list[str]) -> Status:
    """Return the status of a gateway that has been at one piece of work for too long."""
    work = printable(f"events from {', '.join(sources)}"[:200]) if sources else "one step"
    now = time.time()
    message = f"the gateway has been working on {work} for {busy_s:.0f} s; all else waits"
    alarm = Alarm("busy", "", message, now - busy_s)
    return replace(status, updated=now, alarms=[alarm, *status.alarms])


def gist(status: Status) -> object:
    """Return the part of a status whose change is worth publishing at once."""
    models = status.policy, status.shadow_policy, status.deployment_serial
    return status.online, models, status.alarms, status.machines_down, status.counts


def percentiles(ordered_s: list[float]) -> Latency | None:
    if not ordered_s:
        return None
    return Latency(*(round(1000 * ordered_s[int(q * len(ordered_s))], 3) for q in (0.5, 0.99)))


def status_message(config: GatewayConfig, status: Status) -> Outgoing:
    return Outgoing(config.topics.status, encode(status, config.encoding), retain=True)


def report_failed_start(config: GatewayConfig, error: Exception) -> None:
    """Leave the cause where `nextop status` and the board will find it."""
    now, kind = time.time(), "journal" if isinstance(error, JournalError) else "start_failed"
    alarm = Alarm(kind, "", printable(str(error)), now)
    status = Status(online=False, updated=now, alarms=[alarm])
    post(config.state_path, STATUS_FILE, status)
    if config.broker is not None:
        with contextlib.suppress(InputError, OSError):  # The login may be what has failed.
            _publish_unless_served(config, status)


def _publish_unless_served(config: GatewayConfig, status: Status) -> None:
    link, deadline = Link(config, [config.topics.status]), time.monotonic() + _PATIENCE_S
    heard = []
    while not link.ready and time.monotonic() < deadline:
        heard += link.poll(0.05)
    others = [decode(message.payload, Status) for message in heard or link.poll(_LISTEN_S)]
    is_served = any(s and s.online and status.updated - s.updated < _ALIVE_S for s in others)
    link.close(None if is_served else status_message(config, status))
