"""What a time is for: a piece, a hundred pieces or the whole lot. Or it is a rate."""

import functools
import re
from decimal import Decimal
from typing import NamedTuple

from nextop.formats.values._names import folded
from nextop.formats.values._numbers import SECONDS

PIECES = r"(?:units?|pieces?|pcs?|pce|parts?|ea|each|items?|stk|st|stück|piezas?|pza|uds?|unidad)"
_PER = r" ?(?:/|\bper\b|\bje\b|\bpro\b|\bpor\b|\bpar\b) ?"
_LOTS = r"(?:lot|batch|order|job|load|los|auftrag|lote)"
_COUNTS = {"hundred": 100, "c": 100, "thousand": 1000, "k": 1000}
_COUNT = r"([1-9]\d{0,2}(?:[., ]\d{3})+|[1-9]\d*|hundred|thousand|c|k)"
_PER_MANY = re.compile(rf"(?:{_PER}| for (?=\d)){_COUNT} ?{PIECES}?\b\.?")
_PER_PIECE = re.compile(rf"{_PER}{PIECES}\b\.?| each$")
_PER_LOT = re.compile(rf"{_PER}{_LOTS}\b|\(fixed\)")
_JOINED = re.compile(rf"(?<![a-z])per[-_]?(?=({PIECES}|{_LOTS}|\d+)\b)")  # as in PER_LOT
TIME_WORD = "|".join(sorted(SECONDS, key=len, reverse=True))
_RATE = re.compile(rf"(?:(?<![a-z]){PIECES}|\bqty|\bquantity|\boutput)\.?{_PER}({TIME_WORD})\b")
_BARE_RATE = re.compile(rf"{_PER}({TIME_WORD})\b")
_SHORTHAND = {
    **dict.fromkeys(("fixed", "lot", "batch", "order", "job"), "/lot"),
    **dict.fromkeys(("variable", "piece", "unit"), "/pc"),
    **dict.fromkeys(("pph", "uph"), "pcs/h"),
    "fixedhrs": "h/lot",
}


class Basis(NamedTuple):
    """With nothing set, a text did not say."""

    pieces: Decimal | None = None
    lot: bool = False
    rate: bool = False

    @property
    def is_stated(self) -> bool:
        return self != UNSTATED

    def __str__(self) -> str:
        if self.pieces is not None:
            return "per piece" if self.pieces == 1 else f"per {self.pieces} pieces"
        return "as a rate" if self.rate else "per lot" if self.lot else ""


UNSTATED, PER_PIECE, PER_LOT, RATE = Basis(), Basis(Decimal(1)), Basis(lot=True), Basis(rate=True)


@functools.lru_cache(maxsize=4096)
def split_basis(text: str, is_rate: bool = False) -> tuple[str, Basis]:
    """Return a folded text without its basis, and that. Of a rate, its unit of time is left."""
    written = re.sub(r"\b[pu]ph\b", "pcs/h", folded(text))
    written = _JOINED.sub("per ", written).replace("_per ", " per ")
    if found := _RATE.search(written) or (is_rate and _BARE_RATE.search(written)):
        return written.replace(found[0], f" {found[1]}").strip(), RATE
    if found := _PER_MANY.search(written):
        pieces = _COUNTS.get(found[1]) or int(re.sub(r"\D", "", found[1]))
        return written.replace(found[0], ""), Basis(Decimal(pieces))
    for pattern, basis in ((_PER_PIECE, PER_PIECE), (_PER_LOT, PER_LOT)):
        if pattern.search(written):
            return pattern.sub("", written), basis
    return written, UNSTATED


@functools.lru_cache(maxsize=4096)
def parse_unit(text: str) -> tuple[str, Basis] | None:
    """Read a cell like `MIN`, `h/100` or `per lot` as a unit of time, or "", and a basis."""
    written = folded(text).strip("()[]").rstrip(".")
    unit, basis = split_basis(_SHORTHAND.get(written, written))
    unit = unit.removesuffix("(s)")
    return (unit, basis) if unit in SECONDS or (not unit and basis.is_stated) else None
