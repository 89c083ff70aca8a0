"""What `nextop check` looks at."""

import collections
import contextlib
import shutil
import statistics
import time
from collections.abc import Iterator
from pathlib import Path
from typing import Literal, NamedTuple

from nextop._config import GatewayConfig
from nextop._errors import InputError
from nextop._jit import IS_COMPILED
from nextop.gateway.models._updates import Updates
from nextop.journal._journal import JOURNAL_FILE, JournalReader
from nextop.journal._ledger import recover
from nextop.journal._soundness import require_sound_journal
from nextop.mqtt._link import Link
from nextop.mqtt._round_trip import NAGLE_S, disk_syncs_s, round_trips_s

_SAMPLES = 21
_LOW_DISK_BYTES = 200 << 20


class Finding(NamedTuple):
    grade: Literal["ok", "WARN", "FAIL"]
    subject: str
    text: str


def checkup(path: Path, config: GatewayConfig, timeout_s: float) -> Iterator[Finding]:
    """Raises `InputError` if the config names a policy, key or certificate that cannot be used."""
    began = time.perf_counter()
    try:
        Link(config, [])
        updates = Updates(config, "")
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    kernels = "compiled kernels" if IS_COMPILED else "kernels not compiled (NEXTOP_JIT=0)"
    spent_s = time.perf_counter() - began
    yield Finding("ok", "config", f"shop {config.shop!r} with {len(config.machines)} machines")
    yield Finding("ok", "policy", f"{updates.active.info.name}, {kernels}, in {spent_s:.1f} s")
    for alarm in updates.conditions:
        yield Finding("FAIL", "policy", alarm.message)
    for subject, examine in (("journal", _journal), ("disk", _disk)):
        try:
            yield examine(config)
        except (InputError, OSError) as error:
            yield Finding("FAIL", subject, str(error))
    yield _broker(config, timeout_s)


def _journal(config: GatewayConfig) -> Finding:
    require_sound_journal(config.state_path)
    if not (config.state_path / JOURNAL_FILE).exists():
        return Finding("ok", "journal", f"none yet in {config.state_path}")
    with contextlib.closing(JournalReader(config.state_path)) as journal:
        collections.deque(journal.batches(), maxlen=0)  # Reading one tests its checksum.
        ledger = recover(journal)
    if ledger is not None:
        ledger.move_to(config.plant)
    count = len(ledger.shop.jobs) + len(ledger.shop.pending) if ledger else 0
    return Finding("ok", "journal", f"sound, with {count} open jobs")


def _disk(config: GatewayConfig) -> Finding:
    folder = next(p for p in (config.state_path, *config.state_path.parents) if p.exists())
    sync_ms = 1000 * statistics.median(disk_syncs_s(folder, _SAMPLES))
    free = shutil.disk_usage(folder).free
    text = f"a sync takes {sync_ms:.2f} ms; {free / 1e9:.1f} GB free"
    return Finding("WARN" if free < _LOW_DISK_BYTES else "ok", "disk", text)


def _broker(config: GatewayConfig, timeout_s: float) -> Finding:
    if config.broker is None:
        return Finding("ok", "broker", "embedded, on loopback; it starts with the gateway")
    try:
        trip_s = statistics.median(round_trips_s(config, _SAMPLES, timeout_s))
    except InputError as error:
        return Finding("FAIL", "broker", str(error))
    text = f"a round trip takes {1000 * trip_s:.2f} ms"
    if NAGLE_S[0] <= trip_s <= NAGLE_S[1]:
        text += (
            ". That looks like the 44 ms of Nagle's algorithm meeting delayed acknowledgements: "
            "put `set_tcp_nodelay true` in mosquitto.conf and restart the broker"
        )
    return Finding("WARN" if trip_s >= NAGLE_S[0] else "ok", "broker", text)
