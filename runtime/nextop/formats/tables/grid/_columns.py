"""Which column holds what, by its header and the user's `--map`."""

import re
from collections.abc import Callable, Collection, Iterable
from typing import NamedTuple

from nextop._errors import InputError
from nextop.formats._options import Saved
from nextop.formats.tables.grid._headers import parse_header
from nextop.formats.tables.grid._vocabulary import ALIASES, BASIC, FIELDS
from nextop.formats.values._names import folded, misspelt, squeezed
from nextop.formats.values._numbers import SECONDS
from nextop.shop._checks import unknown

_KNOWN = {squeezed(field): field for field in FIELDS} | {"workcenter": "work_centre"}
_LEFT_OUT_WITH = {"setup_group": "family", "step_status": "status", "rate": "unit_time"}
# Of two columns that could be any other field, the first will do.
_NEVER_GUESSED = (*BASIC, "setup_group", "status", "step_status", "current_step", "quantity_done")
_POOR = 100
_SURELY, _LIKELY = -2, -1  # the ranks of a mapped header, as written and without its unit


class Columns(NamedTuple):
    """Each field's candidates by position, the best first, and the fields that the user named."""

    candidates: dict[str, list[int]]
    mapped: set[str]
    joined: dict[str, list[int]]  # as in --map job=Order+Line


class Mapping:
    """Finds columns by the user's `--map` entries, and then by their usual names."""

    def __init__(self, entries: Collection[str]) -> None:
        self._headers = _parse_entries(text for text in entries if not isinstance(text, Saved))
        saved = _parse_entries(text for text in entries if isinstance(text, Saved))
        self._saved = saved.keys() - self._headers.keys()
        self._headers = saved | self._headers
        # As in --map lead_time_unit=d, where no column or header has it.
        units = [
            f for f, (name, *_) in self._headers.items() if f.endswith("_unit") and name in SECONDS
        ]
        self.units = {field.removesuffix("_unit"): self._headers.pop(field)[0] for field in units}
        self._found: set[str] = set()

    def is_header(self, text: str) -> bool:
        return len(text) < 200 and bool(self.fields_of(text))

    def fields_of(self, text: str) -> dict[str, int]:
        """Return what a column could hold, each with a rank: the lowest wins."""
        header = parse_header(text)
        mapped = {}
        for field, names in self._headers.items():
            parts = [part for name in names if name for part in (name, *_parts(field, name))]
            if folded(text) in map(folded, parts):
                mapped[field] = _SURELY
            elif header.name and header.name in map(squeezed, parts):
                mapped[field] = _LIKELY
        return mapped or {f: rank for f, rank in header.ranks.items() if not self.is_dropped(f)}

    def is_dropped(self, field: str) -> bool:
        return any("" in self._headers.get(f, ()) for f in (field, _LEFT_OUT_WITH.get(field, "")))

    def assign(
        self, cells: list[str], fields: Collection[str], place: str, worded: Callable[[int], bool]
    ) -> Columns:
        """Find the `fields` in a header row. A column that is `worded` is a poor one for steps."""
        ranked: dict[str, list[tuple[int, int]]] = {}
        for position, text in enumerate(cells):
            for field, rank in self.fields_of(text).items():
                rank += _POOR if field == "step" and rank >= 0 and worded(position) else 0
                ranked.setdefault(field, []).append((rank, position))
        columns = Columns({}, set(), {})
        for field in (field for field in fields if field in ranked):
            (rank, best), *others = sorted(ranked[field])
            columns.candidates[field] = [best, *(position for _, position in others)]
            if joined := self._joined(field, cells):
                columns.joined[field] = joined
            elif others and others[0][0] == rank < _POOR and field in _NEVER_GUESSED:
                first, second = cells[best], cells[others[0][1]]
                cure = (
                    "rename one"
                    if first == second
                    else f'choose with --map "{field}={first}" or --map "{field}={second}"'
                )
                raise InputError(
                    f"{place}: both {first!r} and {second!r} could be the {field}; {cure}"
                )
            if rank < 0:
                columns.mapped.add(field)
        self._found |= columns.mapped
        missing = [field for field in fields if field not in ranked and not self.is_dropped(field)]
        for text in (text for text in cells if text and not self.fields_of(text)):
            _refuse_misspelling(text, missing, place)
        return columns

    def require_all_found(self, name: str, wanted: Collection[str]) -> None:
        """A saved entry may be for another file, unless its field is among the `wanted`."""
        for field, headers in self._headers.items():
            excused = field in self._saved and field not in wanted
            if any(headers) and field not in self._found and not excused:
                entry = f"--map {field}={headers[0]}"
                entry = f"the config's {entry}" if field in self._saved else entry
                raise InputError(f"{name}: {entry}: no table with a {field} has this header")

    def _joined(self, field: str, cells: list[str]) -> list[int]:
        written = [folded(cell) for cell in cells]
        for name in self._headers.get(field, ()):
            parts = [folded(part) for part in _parts(field, name)]
            if folded(name) not in written and any(part in written for part in parts):
                if lacking := [part for part in parts if part not in written]:
                    raise InputError(f"--map {field}={name}: no column is called {lacking[0]!r}")
                return [written.index(part) for part in parts]
        return []


def _parts(field: str, name: str) -> list[str]:
    return name.split("+") if field in ("job", "product") and "+" in name else []


def _parse_entries(entries: Iterable[str]) -> dict[str, list[str]]:
    headers: dict[str, list[str]] = {}
    for entry in (part for text in entries for part in re.split(r",\s*(?=\w+=)", text)):
        name, equals, header = (part.strip() for part in entry.partition("="))
        if not equals:
            raise InputError(f"--map takes NAME=HEADER, as in job=Ticket, not {entry!r}")
        basic = [_KNOWN.get(squeezed(side)) in BASIC for side in (name, header)]
        if squeezed(header) in _KNOWN and (
            squeezed(name) not in _KNOWN or (basic == [False, True] and name not in FIELDS)
        ):
            name, header = header, name
        if squeezed(name) not in _KNOWN:
            raise InputError(f"--map: {unknown('name', name, FIELDS)}; use {', '.join(FIELDS)}")
        field = _KNOWN[squeezed(name)]
        headers[field] = [*headers.get(field, ()), header] if header else [""]
    return headers


def _refuse_misspelling(text: str, missing: list[str], place: str) -> None:
    name = parse_header(text).name
    usual = {
        alias: field
        for alias, ranks in ALIASES.items()
        for field, rank in ranks.items()
        if rank in (1, 3) and field in missing and field in BASIC
    }
    if (close := misspelt(name[:100], usual, 0.88)) and close != name:
        field = usual[close]
        raise InputError(
            f'{place}: is {text!r} the {field}? Say --map "{field}={text}" if so, '
            f"or --map {field}= if not"
        )
