"""`nextop orders`."""

import datetime
from pathlib import Path
from typing import Annotated, Any

import typer

from nextop._cli._gateway import ConfigArgument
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

    from nextop.orders._listing import HEADER, cells_of, expected_finishes, order_rows, write_orders
    from nextop.orders._live import live_shop, now_in

    shop = live_shop(settings)
    rows = order_rows(shop, expected_finishes(settings, shop, now_in(settings, shop)))
    held, late = sum(row.status == "held" for row in rows), sum(bool(row.late_s) for row in rows)
    summary = f"{counted(len(rows), 'open order')}, {held} held, {late} expected late"
    if out is not None:
        write_orders(out, rows, settings.zone)
        print(f"Wrote {out}: {summary}.")
        return
    _print_table(HEADER[:-1], [cells_of(row, settings.zone)[:-1] for row in rows])
    print(summary)


def _print_table(header: list[str], rows: list[list[Any]]) -> None:
    """Columns that are empty throughout are left out."""
    texts = [header, *([_text(cell) for cell in row] for row in rows)]
    columns = [column for column in zip(*texts, strict=True) if any(column[1:])]
    widths = [max(map(len, column)) for column in columns]
    for row in zip(*columns, strict=True):
        print("  ".join(map(str.ljust, row, widths)).rstrip())


def _text(cell: Any) -> str:
    if isinstance(cell, datetime.datetime):
        return f"{cell:%Y-%m-%d %H:%M}"
    return "" if cell is None else printable(str(cell))
