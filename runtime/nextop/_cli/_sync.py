"""`nextop sync`."""

import dataclasses
import sys
from collections import Counter
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from nextop._cli._gateway import ConfigArgument
from nextop._cli._login import PLANNER, PasswordFile, User, config_for, source_option
from nextop._errors import InputError
from nextop._printable import printable
from nextop._words import counted
from nextop.formats._options import ReadOptions, with_read_options
from nextop.orders._changes import Change, Comparison

if TYPE_CHECKING:
    from nextop.protocol._messages import Result

_MISSING_FILE = "missing-orders.json"  # in the state folder, so that each is named only once


@with_read_options
def sync(
    config: ConfigArgument,
    file: Annotated[Path, typer.Argument(help="The ERP's export of its orders.")],
    dry_run: Annotated[bool, typer.Option("--dry-run", help="Only print the changes.")] = False,
    cancel_missing: Annotated[
        bool, typer.Option("--cancel-missing", help="Cancel open orders that the file lacks.")
    ] = False,
    force: Annotated[
        bool, typer.Option("--force", help="Cancel them even if the file looks cut short.")
    ] = False,
    source: Annotated[str | None, source_option(PLANNER)] = None,
    user: User = None,
    password_file: PasswordFile = None,
    timeout: Annotated[float, typer.Option(min=0, help="Seconds to wait for the gateway.")] = 60,
    *,
    read_options: ReadOptions,
) -> None:
    """Make a gateway's open orders match an export. It is safe to repeat."""

    if read_options.plant is not None:
        raise InputError(f"sync takes no --plant: the plant is that of {config}")
    source = (user or PLANNER) if source is None else source
    settings = config_for(config, user, password_file, source)

    from nextop.journal._state_dir import post, posted
    from nextop.mqtt._client import GatewayClient
    from nextop.orders._live import live_shop, now_in, require_own_journal
    from nextop.orders._sync import compare, whole_export

    export = whole_export(file, dataclasses.replace(read_options, plant=config))

    def compared() -> Comparison:
        shop = live_shop(settings)
        now = now_in(settings, shop)
        return compare(settings, shop, file, export, now, cancel_missing, force)

    results: list[Result] = []
    if not dry_run:
        with GatewayClient(settings, source, timeout_s=timeout) as client:
            client.wait_online()
            require_own_journal(settings, client, source)
    found = compared()
    if found.events and not dry_run:
        with GatewayClient(settings, source, timeout_s=timeout) as client:
            results = client.send(found.events)
    named = set(posted(settings.state_path, _MISSING_FILE, list[str]) or ())
    if not dry_run:
        post(settings.state_path, _MISSING_FILE, [] if cancel_missing else found.missing)
    found.settle(results)
    changes = [c for c in found.changes if c.kind != "missing" or c.job not in named]
    for change in changes:
        print(printable(str(change)))
    if found.missing and not cancel_missing:
        lacking = counted(len(found.missing), "open order")
        found.notes.append(f"the file lacks {lacking}; --cancel-missing cancels such orders")
    for line in [*(f"note: {n}" for n in found.notes), *(f"error: {f}" for f in found.faults)]:
        print(printable(line), file=sys.stderr)
    summary = _summary(changes, found.new_and_held)
    print(f"{file}: {summary}" + (" (a dry run: nothing was sent)" if dry_run else ""))
    if found.faults:
        raise typer.Exit(2)


def _summary(changes: list[Change], new_and_held: set[str]) -> str:
    counts = Counter(kind for kind, _ in {(change.kind, change.job) for change in changes})
    held = sum(change.kind == "new" and change.job in new_and_held for change in changes)
    parts = [f"{counts['new']} new" + f" ({held} of them held)" * bool(held)] * bool(counts["new"])
    for kind in ("reopened", "changed", "held", "resumed", "closed", "cancelled", "missing"):
        parts += [f"{counts[kind]} {kind}"] * bool(counts[kind])
    return ", ".join(parts) or "no changes"
