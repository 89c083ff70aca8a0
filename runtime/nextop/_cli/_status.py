"""`nextop status`."""

import time
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from nextop._cli._login import PasswordFile, User, config_for
from nextop._cli._table import table_lines
from nextop._printable import printable

if TYPE_CHECKING:
    from nextop._config import GatewayConfig
    from nextop.protocol._messages import Agreement, PolicyInfo, Status

_STALE_S = 60.0
_FRESH_S = 10.0
_MOST_AT_ONCE = 16
_SILENCING = ("broker", "publish_denied", "journal", "start_failed")  # may not reach the broker


def status(
    config: Annotated[list[Path], typer.Argument(help="A TOML config for each gateway.")],
    as_json: Annotated[
        bool, typer.Option("--json", help="Print each status message, a line each.")
    ] = False,
    timeout: Annotated[float, typer.Option(min=0, help="Seconds to wait for the broker.")] = 3.0,
    user: User = None,
    password_file: PasswordFile = None,
) -> None:
    """Show a gateway's health, or a table of several. Exits 1 if any is offline or has an alarm."""
    import msgspec

    configs = [config_for(path, user, password_file) for path in config]
    with ThreadPoolExecutor(_MOST_AT_ONCE) as pool:
        found = list(pool.map(lambda one: _fetch(one, timeout), configs))
    shops = [one.shop for one in configs]
    if as_json:
        print(*(msgspec.json.encode(one).decode() for one in found), sep="\n")
    elif len(found) == 1:
        for name, value in _lines(shops[0], found[0]):
            print(f"{name:10} {printable(value)}")
    else:
        names = shops if len(set(shops)) == len(shops) else list(map(str, config))
        print(*map(printable, _table(names, found)), sep="\n")
    if any(one.alarms or not one.online for one in found):
        raise typer.Exit(1)


def _fetch(config: "GatewayConfig", timeout_s: float) -> "Status":
    """Ask the broker. Where that fails, say why beside the last word in the state folder."""
    from msgspec.structs import replace

    from nextop._errors import InputError
    from nextop.journal._state_dir import STATUS_FILE, posted
    from nextop.mqtt._client import GatewayClient
    from nextop.protocol._messages import Alarm, Status

    client = GatewayClient(config, timeout_s=timeout_s)
    local = posted(config.state_path, STATUS_FILE, Status)
    try:
        with client:
            client.wait_until(lambda: client.status, "no status")
    except InputError as error:
        last = local or Status(online=False)
        return replace(last, online=False, alarms=[*last.alarms, Alarm("broker", "", str(error))])
    found = client.status
    assert found is not None
    if local and time.time() - local.updated < _FRESH_S and local.updated > found.updated:
        unsaid = [a for a in local.alarms if a.kind in _SILENCING and a not in found.alarms]
        found = replace(found, alarms=[*found.alarms, *unsaid])
    if found.online and time.time() - found.updated > _STALE_S:
        message = (
            f"the status is {time.time() - found.updated:.0f} s old: it hangs, or a clock is off"
        )
        return replace(found, alarms=[*found.alarms, Alarm("stale_status", "", message)])
    return found


def _lines(shop: str, status: "Status") -> Iterator[tuple[str, str]]:
    advising = ", advising only" if status.mode == "shadow" else ""
    yield "shop", f"{shop}: {'online' if status.online else 'OFFLINE'}{advising}"
    if status.policy is not None:
        counts = status.counts
        yield "policy", _policy(status.policy)
        yield "open", f"{status.open_jobs} jobs, {status.open_dispatches} dispatches not started"
        yield (
            "events",
            f"{counts.accepted} accepted, {counts.duplicate} duplicate, {counts.rejected} rejected",
        )
        yield "dispatches", f"{counts.dispatches}, with {counts.fallbacks} fallbacks to a rule"
    if status.shadow_policy and status.shadow_agreement:
        yield "shadow", f"{_policy(status.shadow_policy)}, {_agreement(status.shadow_agreement)}"
    if status.advice_agreement:
        yield "advice", f"the floor {_agreement(status.advice_agreement)}"
    if status.machines_down:
        yield "down", ", ".join(status.machines_down)
    if status.latency:
        yield (
            "latency",
            f"median {status.latency.p50_ms:.2f} ms, p99 {status.latency.p99_ms:.2f} ms",
        )
    for alarm in status.alarms:
        yield "ALARM", f"{alarm.kind}: {alarm.message}"


def _table(names: list[str], found: "list[Status]") -> Iterator[str]:
    def cells(status: "Status") -> list[str]:
        state = "advising" if status.mode == "shadow" else "online"
        return [
            state if status.online else "OFFLINE",
            _policy(status.policy) if status.policy else "",
            str(status.open_jobs) if status.policy else "",
            str(len(status.machines_down)) if status.policy else "",
            f"{status.latency.p99_ms:.1f}" if status.latency else "",
            str(len(status.alarms)),
        ]

    named = list(zip(names, found, strict=True))
    header = ["shop", "state", "policy", "open jobs", "down", "p99 ms", "alarms"]
    yield from table_lines(header, *([name, *cells(status)] for name, status in named))
    for name, status in named:
        yield from (f"ALARM {name}: {alarm.kind}: {alarm.message}" for alarm in status.alarms)


def _policy(info: "PolicyInfo") -> str:
    return (
        f"{info.name} ({f'model {info.digest[:12]}' if info.digest else 'rule'}, {info.objective})"
    )


def _agreement(agreement: "Agreement") -> str:
    return f"agreed on {agreement.agreed} of {agreement.compared} choices"
