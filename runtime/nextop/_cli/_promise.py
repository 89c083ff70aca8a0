"""`nextop promise`."""

from typing import Annotated

import typer

from nextop._cli._gateway import ConfigArgument
from nextop._printable import printable
from nextop._words import counted, some_of


def promise(
    config: ConfigArgument,
    product: Annotated[str, typer.Option(help="A product of the config, or of an open order.")],
    quantity: Annotated[float, typer.Option(help="How many pieces.")],
    due: Annotated[
        str | None,
        typer.Option(metavar="DATE", help="When it is wanted. Default: as soon as possible."),
    ] = None,
) -> None:
    """Say when a new order would finish, and what it would make late. Nothing is sent."""
    from nextop._config import read_config
    from nextop.protocol._instants import due_text, read_deadline, time_text

    settings = read_config(config)
    zone = settings.zone
    wanted = None if due is None else read_deadline(due, zone, "--due")

    from nextop.orders import _promise
    from nextop.orders._live import live_shop, now_in

    shop = live_shop(settings)
    found = _promise.promise(settings, shop, product, quantity, now_in(settings, shop), wanted)
    late = found.makes_late
    lines = {
        "order": f"{quantity:g} x {product}, entered now as due {due_text(found.due, zone)}",
        "likely": time_text(found.likely, zone),
        "safe": f"{time_text(found.safe, zone)}  (nine times in ten)",
        "makes late": f"{counted(len(late), 'order')}: {some_of(late, 20)}" if late else "none",
        "components": found.components,
        "assuming": "; ".join(found.notes),
    }
    for name, text in (lines | ({"warning": found.warning} if found.warning else {})).items():
        print(f"{name:11} {printable(text)}")
