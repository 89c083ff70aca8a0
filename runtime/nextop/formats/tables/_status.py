"""Whether an order or a step is open, held, completed or cancelled."""

import re
from collections import Counter
from typing import Literal

from nextop._errors import InputError
from nextop.formats._options import parse_pairs
from nextop.formats.tables.grid._shapes import ORDERS
from nextop.formats.tables.grid._sheet import Row
from nextop.formats.tables.grid._table import Table
from nextop.formats.values._names import folded, squeezed

State = Literal["open", "held", "completed", "cancelled"]

_WORDS: dict[State, str] = {  # A later state outranks an earlier one.
    "open": "open, released, planned, firm, firm planned, firmed, new, created, draft,"
    " active, scheduled, ready, pending, queued, in queue, waiting, to do, not started, started,"
    " in process, in progress, progress, work in progress, wip, running, submitted, approved,"
    " to close, late, delayed, on time, on track, overdue, incomplete, not complete,"
    " not completed, partial, partially complete, partially completed, partially confirmed,"
    " waiting for another wo, material transferred, unreleased, offen, geplant, freigegeben,"
    " eröffnet, in arbeit, rel, crtd, pcnf, pdlv, frei, eröf, trüc, dispatched, paused,"
    " outside, abierta, abierto, liberada, planificada, pendiente, en proceso, en curso",
    "held": "held, hold, on hold, blocked, stopped, suspended, frozen, locked, quality hold,"
    " credit hold, material hold, engineering hold, customer hold, gesperrt, lkd, sper,"
    " bloqueada, bloqueado, retenida, detenida",
    "completed": "completed, complete, closed, done, finished, ended, shipped, delivered, invoiced,"
    " reported as finished, technically complete, technically completed, fertig, erledigt,"
    " abgeschlossen, beendet, teco, clsd, cnf, dlv, tabg, abgs, rück, glft, terminada, terminado,"
    " cerrada, cerrado, finalizada, finalizado, completada, completado, terminé, concluída",
    "cancelled": "cancelled, canceled, cancel, void, voided, deleted, scrapped, obsolete, inactive,"
    " skipped, storniert, gelöscht, dlfl, dlt, lövm, lökz, cancelada, cancelado, anulada, annulé",
}
_STATES = {squeezed(word): state for state, words in _WORDS.items() for word in words.split(",")}
_FLAGS: dict[str, State] = {"held": "held", "closed": "completed", "cancelled": "cancelled"}
_SAP_CODES = re.compile(r"[A-ZÄÖÜ]{2,4}( +[A-ZÄÖÜ]{2,4})+")
_CODE = re.compile(r"^[(\[]?(\d+\W+|[a-z]\d* ?[-:=)\]] ?)| ?[-(\[] ?(\d+|[a-z])[)\]]?$")
_ORDER, _STEP = "(work |production )?order|job|wo", "operation|oper|opr?|step|task|work"
CLOSED = ("completed", "cancelled")
FIELDS = ("status", "step_status", *_FLAGS)


def is_own_list(table: Table) -> bool:
    """Tell a file from `nextop orders --out`."""
    return {"expected finish", "days late", "lot of"} <= set(table.top.cells)


def strongest(states: list[State | None]) -> State | None:
    return max(filter(None, states), key=list(_WORDS).index, default=None)


class Statuses:
    """A word that is not known counts as open, with a note: work must never vanish by a guess."""

    def __init__(self, table: Table, quiet: bool = False) -> None:
        self._table = table
        # A confirmed order is yet to be made, but in SAP a confirmed operation is done.
        self._states = dict(_STATES)
        if table.shape is ORDERS:
            self._states["confirmed"] = "open"
        if is_own_list(table):  # There it waits for its components.
            self._states["blocked"] = "open"
        for word, meaning in parse_pairs(table.options.status, "--status", "Parked=held").items():
            if squeezed(meaning) not in _STATES:
                raise InputError(f"--status: {word} can be open, held or closed, not {meaning!r}")
            self._states[word] = _STATES[squeezed(meaning)]
        table.drop(*(field for field in _FLAGS if not table.holds_flags(field)))
        words = Counter(text for field in FIELDS[:2] for _, text in table.filled(field))
        self._meanings = {word: self._state(word) for word, _ in words.most_common()}
        unknown = [word for word, state in self._meanings.items() if state is None]
        if unknown and not quiet:
            table.note(
                f"the status {', '.join(map(repr, unknown[:8]))} is not known, and counts as open; "
                f'if it is not, say --status "{unknown[0]}=held" or --status "{unknown[0]}=closed"'
            )

    def of(self, row: Row, fields: tuple[str, ...] = FIELDS) -> State | None:
        table = self._table
        states: list[State | None] = [
            (_FLAGS[field] if table.flag(row, field) else None)
            if field in _FLAGS
            else self._meanings.get(table.text(row, field))
            for field in fields
            if field in table.positions
        ]
        return states[0] if len(states) == 1 else strongest(states)

    def _state(self, text: str) -> State | None:
        """Of `40-Order Complete` the last word counts, but `Setup complete` closes nothing."""
        subjects = _ORDER if self._table.shape is ORDERS else f"{_ORDER}|{_STEP}"
        bare = _CODE.sub("", folded(text).replace("_", " "))
        for word in (text, bare, re.sub(rf"\b({subjects}|is|fully)\b", "", bare)):
            if squeezed(word) in self._states:
                return self._states[squeezed(word)]
        codes = [squeezed(code) for code in text.split()] if _SAP_CODES.fullmatch(text) else []
        return None if "not" in codes else strongest([self._states.get(code) for code in codes])
