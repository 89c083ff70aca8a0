"""`nextop status`."""

import time
from collections.abc import Iterator
from typing import TYPE_CHECKING, Annotated

import typer

from nextop._cli._gateway import ConfigArgument
from nextop._printable import printable

if TYPE_CHECKING:
    from nextop._config import GatewayConfig
    from nextop.protocol._messages import Agreement, PolicyInfo, Status

_STALE_S = 60.0
_FRESH_S = 10.0
_SILENCING = ("broker", "publish_denied", "journal", "start_failed")  # may not reach the broker


def status(
    config: ConfigArgument,
    as_json: Annotated[bool, typer.Option("--json", help="Print the status message.")] = False,
    timeout: Annotated[float, typer.Option(min=0, help="Seconds to wait for the broker.")] = 3.0,
) -> None:
    """Show a gateway's health. Exits 1 if it is offline or has an alarm."""
    import msgspec

    from nextop._config import read_config

    settings = read_config(config)
    found = _fetch(settings, timeout)
    if as_json:
        print(msgspec.json.encode(found).decode())
    else:
        for name, value in _lines(settings.shop, found):
            print(f"{name:10} {printable(value)}")
    if found.alarms or not found.online:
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


def _policy(info: "PolicyInfo") -> str:
    return (
        f"{info.name} ({f'model {info.digest[:12]}' if info.digest else 'rule'}, {info.objective})"
    )


def _agreement(agreement: "Agreement") -> str:
    return f"agreed on {agreement.agreed} of {agreement.compared} choices"
