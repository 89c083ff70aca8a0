"""`nextop history`."""

import contextlib
import datetime
import math
import re
from pathlib import Path
from typing import Annotated

import typer

from nextop._cli._gateway import ConfigArgument
from nextop._errors import InputError
from nextop._printable import printable
from nextop._words import counted

_AGO = re.compile(r"(\d+(?:\.\d+)?) ?(min|h|d|w)")
_SECONDS = {"min": 60, "h": 3600, "d": 86400, "w": 7 * 86400}


def history(
    config: ConfigArgument,
    out: Annotated[
        Path,
        typer.Option(
            metavar="FILE",
            help="The scenario to write, as .json; or the finished operations, as .csv or .xlsx.",
        ),
    ] = Path("history.json"),
    since: Annotated[
        str | None,
        typer.Option(
            metavar="WHEN",
            help="Take jobs open, or operations finished, from then on: an ISO date or time, "
            "epoch seconds, or a span before the journal's end, such as 12h, 14d or 2w.",
        ),
    ] = None,
    until: Annotated[
        str | None, typer.Option(metavar="WHEN", help="Take those before then.")
    ] = None,
) -> None:
    """Turn a gateway's journal into a scenario with the real arrivals, durations and breakdowns."""
    from nextop._config import read_config
    from nextop.formats import write_scenario
    from nextop.journal._history import history_of
    from nextop.journal._journal import JournalReader
    from nextop.journal._ledger import recover
    from nextop.orders._finishes import write_finishes

    settings = read_config(config)
    if out.suffix.lower() not in (".json", ".csv", ".xlsx") or out.is_dir():
        raise InputError(f"{out}: --out must name a file that ends in .json, .csv or .xlsx")
    if out.resolve().parent in (state := settings.state_path.resolve(), state / "models"):
        raise InputError(f"{out}: that folder is the gateway's own; choose another --out")
    zone = settings.zone
    with contextlib.closing(JournalReader(settings.state_path)) as journal, journal.steady_view():
        if (ledger := recover(journal)) is None:
            raise InputError(f"{journal.path}: it holds no release of a job")
        first = -math.inf if since is None else _instant(since, "--since", zone, ledger.shop.now)
        last = math.inf if until is None else _instant(until, "--until", zone, ledger.shop.now)
        if first >= last:
            raise InputError("--since must lie before --until")
        facts = ledger.facts(journal, (first, last))
        if out.suffix.lower() != ".json":
            count = write_finishes(out, facts, (first, last), zone)
            print(f"Wrote {out}: {counted(count, 'finished operation')}.")
            return
        try:
            found = history_of(facts, settings.plant, (first, last), zone)
        except InputError as error:
            if not (jobs := facts.jobs + journal.facts((-math.inf, math.inf)).jobs):
                raise InputError(f"{journal.path}: it holds no release of a job") from None
            known = _period([arrival.job.release for arrival in jobs], zone)
            raise InputError(f"{journal.path}: {error}. Its jobs were released {known}") from None
    scenario = found.scenario
    write_scenario(out, scenario)
    released = _period([scenario.origin + job.release for job in scenario.jobs], zone)
    lists = {n: getattr(scenario, n) for n in ("holds", "absences", "overtime", "closures")}
    print(f"Wrote {out}: jobs released {released}.")
    print(
        f"  jobs: {len(scenario.jobs)}; operations: {found.operations}, {found.measured} with "
        f"their real duration; breakdowns: {len(scenario.downtime)}"
        + "".join(f"; {name}: {len(spans)}" for name, spans in lists.items() if spans)
    )
    for note in found.notes:
        print(f"  {printable(note)}")


def _instant(text: str, flag: str, zone: datetime.tzinfo, end: float) -> float:
    from nextop.protocol._instants import read_instant

    if ago := _AGO.fullmatch(text.strip().lower()):
        return end - float(ago[1]) * _SECONDS[ago[2]]
    if re.fullmatch(r"(19|20)\d{6}", text.strip()):
        raise InputError(f"{flag}: write the date {text} with hyphens, as in 2027-03-04")
    if re.fullmatch(r"[\d.]+ ?[a-z]+", text.strip().lower()):
        raise InputError(
            f"{flag}: {text!r} has no known unit; use {', '.join(_SECONDS)}, as in 14d"
        )
    return read_instant(text, zone, flag)


def _period(instants: list[float], zone: datetime.tzinfo) -> str:
    latest = datetime.datetime(9999, 1, 1, tzinfo=datetime.UTC).timestamp()
    first, last = (
        datetime.datetime.fromtimestamp(min(instant, latest), zone)
        for instant in (min(instants), max(instants))
    )
    return f"from {first:%Y-%m-%d %H:%M} to {last:%Y-%m-%d %H:%M %Z}"
