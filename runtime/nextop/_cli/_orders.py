"""`nextop orders`."""

import datetime
from pathlib import Path
from typing import Annotated, Any

import typer

from nextop._cli._gateway import ConfigArgument
from nextop._cli._table import table_lines
from nextop._printable import printable
from nextop._words import counted
from nextop.formats._spreadsheet import require_spreadsheet


def orders(
    config: ConfigArgument,
    out: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Write them as .csv or .xlsx.")
    ] = None,
) -> None:
    """List a gateway's open orders, each with its step and its expected finish."""
    from nextop._config import read_config

    if out is not None:
        require_spreadsheet(out)
    settings = read_config(config)

    from nextop.journal._state_dir import OUTLOOK_FILE, posted
    from nextop.orders._futures import is_enough, played_finishes, posted_finishes
    from nextop.orders._listing import FOR_READING_BACK, HEADER, cells_of, order_rows, write_orders
    from nextop.orders._live import live_shop, now_in
    from nextop.orders._open_orders import OpenOrders
    from nextop.protocol._messages import Forecast
    from nextop.shop._orders import tally_of

    shop, forecast = live_shop(settings), posted(settings.state_path, OUTLOOK_FILE, Forecast)
    now = now_in(settings, shop)
    is_posted = is_enough(forecast, shop, now)
    finishes = posted_finishes(forecast) if is_posted else played_finishes(settings, shop, now)
    found = OpenOrders(shop, now, finishes, settings.zone)
    rows = [row for order in found.orders.values() for row in order_rows(found, order)]
    tally = tally_of(found.orders.values(), now)
    summary = f"{counted(tally.open, 'open order')}, {tally.held} held, {tally.late} expected late"
    if out is not None:
        write_orders(out, rows, settings.zone)
        print(f"Wrote {out}: {summary}.")
        return
    _print_table(
        HEADER, [cells_of(row, settings.zone) for row in rows], ["info", *FOR_READING_BACK]
    )
    print(summary)


def _print_table(header: list[str], rows: list[list[Any]], left_out: list[str]) -> None:
    """Columns that are empty throughout are left out too."""
    texts = [header, *([_text(cell) for cell in row] for row in rows)]
    columns = [
        column
        for column in zip(*texts, strict=True)
        if any(column[1:]) and column[0] not in left_out
    ]
    print(*table_lines(*zip(*columns, strict=True)), sep="\n")


def _text(cell: Any) -> str:
    if isinstance(cell, datetime.datetime):
        return f"{cell:%Y-%m-%d %H:%M}"
    return "" if cell is None else printable(str(cell))
