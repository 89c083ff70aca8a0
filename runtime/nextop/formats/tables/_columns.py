"""Which column holds what, by its header."""

import functools
import re
from collections.abc import Collection
from typing import NamedTuple

from nextop._errors import InputError
from nextop.formats._names import folded, misspelt, squeezed
from nextop.formats._numbers import SECONDS
from nextop.shop._checks import unknown

# Names after a bar count only if none before it is there. "No", "number", "id" and "code" may
# follow any name.
_NAMES = {
    "job": "job | work order, production order, shop order, manufacturing order, fertigungsauftrag"
    " | order, wo, mo, auftrag, auftrags | job name, order name | id",
    "step": "step | sequence, seq, op seq, operation seq, oper seq, operation sequence, step order,"
    " routing step | operation, op, oper, vorgang, vorgangs, arbeitsgang, schritt | task, activity",
    "machine": "machine | resource, workstation, station, equipment, machine name, maschine,"
    " maschinen, ressource",
    "work_centre": "work centre, work center | wc, work ctr, machine group, resource group,"
    " arbeitsplatz",
    "factory": "factory | site, werk",
    "duration": "duration | processing time, process time, proc time, operation time, op time,"
    " total time, dauer, bearbeitungszeit | run time, run, machine time, time, zeit",
    "unit_time": "unit time | time per unit, time per piece, run time per unit, run time per piece,"
    " run per unit, per unit, per piece, piece time, unit run time, cycle time, cycle, stückzeit",
    "setup": "setup | setup time, setup duration, rüstzeit, rüsten",
    "base_quantity": "base quantity | base qty, basismenge",
    "release": "release | release date, released, release at, released at, earliest start,"
    " freigabe | release time, arrival, arrival date, arrival time, ready, ready date, ready time,"
    " available, available from | start date, starttermin",
    "due": "due | due date, due at, due by, date due, deadline, fällig, fälligkeit | due time,"
    " delivery date, required date, need date, promised date, promise date, liefertermin, termin"
    " | finish date, end date, endtermin",
    "weight": "weight | priority weight, tardiness weight, importance, gewichtung",
    "urgent": "urgent | is urgent, rush, rush order, hot, expedite, eilig, eilauftrag",
    "family": "family | product family, setup family, setup group, part family, familie,"
    " rüstgruppe",
    "pausable": "pausable | can pause, interruptible",
    "product": "product | item, part, article, sku, artikel, produkt | material"
    " | product name, item name, part name",
    "quantity": "quantity | qty, order quantity, order qty, quantity ordered, qty ordered, menge,"
    " stückzahl | lot size, batch size, pieces, pcs, units",
}
FIELDS = tuple(_NAMES)
_NUMBERED = ("job", "step", "machine", "work_centre", "product", "factory", "family")
_ENDINGS = ("no", "nr", "num", "number", "nummer", "id", "code", "index")
_BRACKETS = re.compile(r"[(\[]([^()\[\]]*)[)\]]")
_PER_PIECE = re.compile(r" ?(/|\bper\b|\bje\b) ?(unit|piece|pcs?|part|ea|each|item|stk|stück)\b\.?")


def _aliases() -> dict[str, tuple[str, int]]:
    """Map each name to its field and rank. `Operation no` goes before a plain `Operation`."""
    aliases = {}
    for field, tiers in _NAMES.items():
        for tier, names in enumerate(tiers.split("|")):
            for name in map(squeezed, names.split(",")):
                aliases[name] = field, 2 * tier + 1
                for ending in _ENDINGS if field in _NUMBERED else ():
                    aliases[name + ending] = field, 2 * tier
    return aliases


_ALIASES = _aliases()


class Header(NamedTuple):
    """A column's header. `remark` is what it says beside its name, such as a unit."""

    text: str
    name: str
    remark: str
    field: str | None
    rank: int


@functools.lru_cache(maxsize=4096)
def parse_header(text: str) -> Header:
    written = folded(text).replace("_", " ")
    written = re.sub(r"(?<=\w) ?#", " no", written)
    written, per_piece = _PER_PIECE.subn("", written)
    remark = " ".join(_BRACKETS.findall(written)).strip().removeprefix("in ").rstrip(".")
    words = re.findall(r"[^\W_]+", _BRACKETS.sub(" ", written))
    if len(words) == 1 and squeezed(written) not in _ALIASES and not remark:
        words = (
            [word.lower() for word in re.findall(r"[A-Z]?[a-z]+", text)] if _camel(text) else words
        )
    if words and words[-1] in SECONDS and not remark:
        remark = words.pop()
        words = (words[:-1] if words[-1:] == ["in"] else words) or ["time"]
    name = "".join(words)
    field, rank = _ALIASES.get(name, (None, 0))
    if per_piece and (field == "duration" or name in ("", "unit")):
        field = "unit_time"
    if field == "weight" and remark in ("kg", "g", "t", "lb", "lbs"):
        field = None
    return Header(text, name, remark, field, rank)


def _camel(text: str) -> bool:
    return re.fullmatch(r"[A-Za-z][a-z]+([A-Z][a-z]+)+", text) is not None


class Mapping:
    """Finds columns by the user's `--map` entries, and then by their usual names."""

    def __init__(self, entries: Collection[str]) -> None:
        self._headers: dict[str, list[str]] = {}
        self._found: set[str] = set()
        for entry in (part for text in entries for part in re.split(r",\s*(?=\w+=)", text)):
            name, equals, header = (part.strip() for part in entry.partition("="))
            if not equals:
                raise InputError(f"--map takes NAME=HEADER, as in job=Ticket, not {entry!r}")
            known = {squeezed(field): field for field in FIELDS} | {"workcenter": "work_centre"}
            if squeezed(name) not in known and squeezed(header) in known:
                name, header = header, name
            if squeezed(name) not in known:
                raise InputError(f"--map: {unknown('name', name, FIELDS)}; use {', '.join(FIELDS)}")
            self._headers.setdefault(known[squeezed(name)], []).append(header)

    def is_header(self, text: str) -> bool:
        return len(text) < 200 and bool(self.fields_of(text))

    def fields_of(self, text: str) -> dict[str, int]:
        """Return what a column could hold, each with a rank: the lowest wins."""
        header = parse_header(text)
        mapped = {
            field: -1
            for field, names in self._headers.items()
            for name in names
            if name and (folded(name) == folded(text) or squeezed(name) == header.name != "")
        }
        if mapped or header.field is None or self.is_dropped(header.field):
            return mapped
        return {header.field: header.rank}

    def is_dropped(self, field: str) -> bool:
        return "" in self._headers.get(field, ())

    def assign(self, cells: list[str], fields: Collection[str], place: str) -> dict[str, int]:
        """Return the position of each of the `fields` that a header row has."""
        ranked: dict[str, list[tuple[int, int]]] = {}
        for position, text in enumerate(cells):
            for field, rank in self.fields_of(text).items():
                ranked.setdefault(field, []).append((rank, position))
        positions = {}
        for field in (field for field in fields if field in ranked):
            (rank, positions[field]), *others = sorted(ranked[field])
            if others and others[0][0] == rank:
                first, second = cells[positions[field]], cells[others[0][1]]
                cure = "rename one" if first == second else f'choose with --map "{field}={first}"'
                raise InputError(
                    f"{place}: both {first!r} and {second!r} could be the {field}; {cure}"
                )
            if rank < 0:
                self._found.add(field)
        missing = [field for field in fields if field not in ranked and not self.is_dropped(field)]
        for text in (text for text in cells if text and not self.fields_of(text)):
            _refuse_misspelling(text, missing, place)
        return positions

    def require_all_found(self, name: str) -> None:
        for field, headers in self._headers.items():
            if any(headers) and field not in self._found:
                raise InputError(
                    f"{name}: --map {field}={headers[0]}: no table with a {field} has this header"
                )


def _refuse_misspelling(text: str, missing: list[str], place: str) -> None:
    name = parse_header(text).name
    usual = [
        alias for alias, (field, rank) in _ALIASES.items() if field in missing and rank in (1, 3)
    ]
    if (close := misspelt(name[:100], usual, 0.88)) and close != name:
        field = _ALIASES[close][0]
        raise InputError(
            f'{place}: is {text!r} the {field}? Say --map "{field}={text}" if so, '
            f"or --map {field}= if not"
        )
