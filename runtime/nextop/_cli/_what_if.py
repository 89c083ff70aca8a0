"""`nextop what-if`."""

from collections.abc import Iterator
from datetime import tzinfo
from typing import TYPE_CHECKING, Annotated, Any

import typer

from nextop._cli._gateway import ConfigArgument
from nextop._cli._login import PLANNER, PasswordFile, User, config_for, source_option
from nextop._cli._table import table_lines
from nextop._errors import InputError
from nextop._printable import printable
from nextop._words import counted

if TYPE_CHECKING:
    from nextop.orders.what_if._answer import Answer, Effect, Figure

_MOST_NAMED = 10


def _option(metavar: str, summary: str, *names: str) -> Any:
    return typer.Option(*names, metavar=metavar, help=summary, show_default=False)


def what_if(
    config: ConfigArgument,
    overtime: Annotated[
        list[str] | None, _option("DAY", 'Work a day, as Saturday or "2027-01-16 06:00-14:00".')
    ] = None,
    shift: Annotated[str, _option("HOURS", "Add a shift on weekdays, as 14:00-22:00.")] = "",
    whom: Annotated[
        list[str] | None,
        _option("NAME", "A machine, work centre or person to work those. Default: all.", "--for"),
    ] = None,
    add_machine: Annotated[
        list[str] | None, _option("LIKE", "Add a machine like this one, or to this work centre.")
    ] = None,
    add_person: Annotated[list[str] | None, _option("LIKE", "Add a person like this one.")] = None,
    lose: Annotated[list[str] | None, _option("MACHINE", "Lose a machine, from now on.")] = None,
    days: Annotated[float, typer.Option(help="For how long it is lost.")] = 3,
    rush: Annotated[list[str] | None, _option("ORDER", "Make an order urgent.")] = None,
    product: Annotated[str, _option("PRODUCT", "Take a new order of this product.")] = "",
    quantity: Annotated[float, typer.Option(help="The new order's pieces.")] = 1,
    due: Annotated[str, _option("DATE", "The new order's due date.")] = "",
    number: Annotated[str, _option("ID", "The new order's number, to adopt it.")] = "",
    weeks: Annotated[int, typer.Option(help="How long orders come, and a shift lasts.")] = 4,
    adopt: Annotated[bool, typer.Option("--adopt", help="Then make it so in the shop.")] = False,
    source: Annotated[str | None, source_option(PLANNER)] = None,
    user: User = None,
    password_file: PasswordFile = None,
    timeout: Annotated[float, typer.Option(min=0, help="Seconds to wait for the gateway.")] = 60,
) -> None:
    """Compare the live shop's next weeks with and without a change. Options can be combined."""
    from nextop.mqtt._client import GatewayClient
    from nextop.orders._live import live_shop, now_in, require_own_journal
    from nextop.orders.what_if._answer import answer, events_to_adopt
    from nextop.orders.what_if._question import Question

    question = Question(
        overtime=tuple(overtime or ()),
        shift=shift,
        whom=tuple(whom or ()),
        add_machine=tuple(add_machine or ()),
        add_person=tuple(add_person or ()),
        lose=tuple(lose or ()),
        days=days,
        rush=tuple(rush or ()),
        product=product,
        quantity=quantity,
        due=due,
        number=number,
        weeks=weeks,
    )
    source = (user or PLANNER) if source is None else source
    settings = config_for(config, user, password_file, source)
    shop = live_shop(settings)
    now = now_in(settings, shop)
    events = events_to_adopt(settings, shop, question, now) if adopt else []
    print(*map(printable, _lines(answer(settings, shop, question, now), settings.zone)), sep="\n")
    if not adopt:
        return
    with GatewayClient(settings, source, timeout_s=timeout) as client:
        client.wait_online()
        require_own_journal(settings, client, source)
        rejected = [r.reason for r in client.send(events) if r.status == "rejected"]
    if rejected:
        sent = counted(len(events), "event")
        raise InputError(f"the gateway rejected {len(rejected)} of its {sent}: {rejected[0]}")
    print("It is adopted.")


def _lines(found: "Answer", zone: tzinfo) -> Iterator[str]:
    from nextop.protocol._instants import time_text

    def row(name: str, figure: "Figure") -> list[str]:
        change = figure.change
        shown = f"{change.mean:+z.1f} (from {change.low:+z.1f} to {change.high:+z.1f})"
        return [name, f"{figure.without:.1f}", f"{figure.with_it:.1f}", shown]

    def named(title: str, effects: "list[Effect]") -> Iterator[list[str]]:
        yield ["", "", "", ""]
        yield [f"{counted(len(effects), 'order')} would {title}", "", "", ""]
        for effect in effects[:_MOST_NAMED]:
            days = effect.without, effect.with_it
            yield [f"  {effect.order}", *(f"{d:.1f}" for d in days), f"{days[1] - days[0]:+z.1f}"]

    yield f"With {'; and '.join(found.changes)}:"
    yield ""
    yield from table_lines(
        ["", "without", "with", "change"],
        row("late orders", found.late_orders),
        row("days late in all", found.days_late),
        *named("gain days", found.gains),
        *named("lose days", found.losses),
    )
    yield ""
    if found.finish is not None and found.on_time is not None:
        likely = time_text(found.finish, zone)
        yield f"The new order would finish about {likely}, on time in {found.on_time:.0%} of cases."
    yield f"These are today's open orders, as the mean of {found.futures} simulated futures."
    yield f"Those assume {'; and '.join(found.notes)}."
