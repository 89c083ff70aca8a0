"""What a column's header says: a name, a unit, and what a time is for."""

import functools
import re
from typing import NamedTuple

from nextop.formats.tables.grid._basis import (
    PER_PIECE,
    RATE,
    TIME_WORD,
    UNSTATED,
    Basis,
    split_basis,
)
from nextop.formats.tables.grid._vocabulary import ALIASES, DURATIONS
from nextop.formats.values._names import folded, squeezed
from nextop.formats.values._numbers import SECONDS

_BRACKETS = re.compile(r"[(\[]([^()\[\]]*)[)\]]")
_RATE_NAMES = ("time", "rate", "speed", "capacity", "output", "runspeed")
_RATE_RANK = 20
_WITH_SETUP = re.compile(
    r",? ?\b(?:(incl?|including|inkl|with)|excl?|excluding|without)\.? set.?up"
)
_QUALIFIER = re.compile(
    r"^(est|estimated|planned|plan|scheduled|sched|std|standard|target)\.? (?=\w)"
)
_QUALIFIED_RANK = 10
_LEFT = re.compile(r"\b(remaining|left|rem)\b\.?")
_OF_ITS_CENTRE = re.compile(r"^work ?cent(er|re)( id)?/")
_AMBIGUOUS_UNITS = ("std", "tag", "day", "week", "second", "ore", "hora", "ms", "mn")
_PER_SOMETHING = re.compile(rf"(?<![(\[\w])(?:{TIME_WORD}) ?(?:/| per ) ?\w+$")
# Odoo writes a field of a child table as `Operations/Sequence`, ERPNext as `Sequence (Operations)`.
_STEPS = "operations|operation ids|work orders|workorder ids|routing|time logs"
_OTHER_LISTS = "(required |scrap |exploded )?items|components|bom lines|bom line ids|move raw ids"
_PATH_END = re.compile(r"/(display name|name|id|internal reference|default code)$")
_OF_STEPS = {"status": "step_status", "job": None, "product": None}
# These systems keep minutes and do not say so, so seconds must not be assumed.
_WITHOUT_DEFAULT_UNIT = re.compile("expected|manual|default")


class Header(NamedTuple):
    """`remark` is what stands beside the name, such as a unit. The lowest of `ranks` wins."""

    text: str
    name: str
    remark: str
    ranks: dict[str, int]
    basis: Basis = UNSTATED
    needs_unit: bool = False

    @property
    def field(self) -> str | None:
        return next(iter(self.ranks), None)

    @property
    def is_time_left(self) -> bool:
        return _LEFT.search(folded(self.text).replace("_", " ")) is not None


@functools.lru_cache(maxsize=4096)
def parse_header(text: str) -> Header:
    written = re.sub(r"(?<=\w) ?#", " no", folded(text).replace("_", " "))
    written = re.sub(r"^# ?(of )?", "no of ", written)
    if re.search(rf"^({_OTHER_LISTS})/|\(({_OTHER_LISTS})\)$", written):
        return Header(text, squeezed(written), "", {})
    child = re.search(rf"^({_STEPS})/|\(({_STEPS})\)$", written)
    if child:
        written = written.replace(child[0], "").strip()
        written = "operation name" if written in ("name", "display name") else written
    with_setup = _WITH_SETUP.search(written)
    written = _WITH_SETUP.sub("", written)
    header = _parse(text, written)
    for word in (_QUALIFIER, _LEFT, _OF_ITS_CENTRE):
        if not header.ranks and word.search(written):
            header = _qualified(text, word, written, header)
    if with_setup and with_setup[1]:
        header = header._replace(ranks={"total_time": 0} if "duration" in header.ranks else {})
    if not header.ranks and _PATH_END.search(written):
        header = _parse(text, _PATH_END.sub("", written))
    if not child:
        needs_unit = header.needs_unit or bool(_WITHOUT_DEFAULT_UNIT.search(header.name))
        return header._replace(needs_unit=needs_unit)
    ranks = {meant: rank for f, rank in header.ranks.items() if (meant := _OF_STEPS.get(f, f))}
    return header._replace(ranks=ranks, needs_unit=True)


def _qualified(text: str, word: re.Pattern[str], written: str, whole: Header) -> Header:
    """`Est. setup` is a setup, unless there is a plainer one. `Planned due` stays unknown."""
    plain = _parse(text, _QUALIFIER.sub("", word.sub("", written).strip()))
    meant = {_QUALIFIER: (*DURATIONS, "start", "end"), _OF_ITS_CENTRE: ("setup", "teardown")}
    fields = plain.ranks.keys() & meant.get(word, DURATIONS)
    if word is _LEFT and SECONDS.get(plain.remark, 0) > SECONDS["h"]:
        fields = set()  # `Days left` are those until it is due.
    penalty = _QUALIFIED_RANK if word is _QUALIFIER else 3 * _QUALIFIED_RANK
    ranks = {field: plain.ranks[field] + penalty for field in sorted(fields)}
    remark, needs_unit = plain.remark or whole.remark, word is not _QUALIFIER
    return whole._replace(remark=remark, ranks=ranks, basis=plain.basis, needs_unit=needs_unit)


def _parse(text: str, written: str) -> Header:
    is_rate = "rate" in ALIASES.get(squeezed(_BRACKETS.sub("", written).split(" per ")[0]), ())
    rest, basis = split_basis(written, is_rate)
    name, remark = _name_and_remark(text, _PER_SOMETHING.sub(r"(\g<0>)", rest))
    ranks = ALIASES.get(name, {})
    if basis.rate or is_rate:
        known = is_rate or name in _RATE_NAMES or "duration" in ranks
        return Header(text, name, remark, {"unit_time": _RATE_RANK} if known else {}, RATE)
    if basis.pieces and ("duration" in ranks or name in ("", "unit")):
        ranks = {"unit_time": ranks.get("duration", 0)}
    elif basis.lot and "duration" in ranks:
        ranks = {"fixed_time": ranks["duration"]}
    elif basis not in (UNSTATED, PER_PIECE) and not ranks.keys() & DURATIONS:
        name, remark = _name_and_remark(text, written)
        ranks, basis = ALIASES.get(name, {}), UNSTATED
    if "weight" in ranks and remark in ("kg", "g", "t", "lb", "lbs"):
        ranks = {}
    if name in ("total", "fixed") and remark not in SECONDS:
        ranks = {}
    return Header(text, name, remark, ranks, basis)


def _name_and_remark(text: str, written: str) -> tuple[str, str]:
    remark = (
        " ".join(_BRACKETS.findall(written))
        .strip()
        .removeprefix("in ")
        .removeprefix("en ")
        .rstrip(".")
    )
    words = re.findall(r"[^\W_]+", _BRACKETS.sub(" ", written))
    if len(words) == 1 and squeezed(written) not in ALIASES and not remark and _is_camel(text):
        words = [word.lower() for word in re.findall(r"[A-Z]?[a-z]+", text)]
    if len(words) == 2 and words[0] in SECONDS and words[1] in ("out", "outside") and not remark:
        words = ["lead", words[0]]
    if words and words[-1] in SECONDS and not remark:
        remark = words.pop()
        words = (words[:-1] if words[-1:] in (["in"], ["en"]) else words) or ["time"]
    remark = remark or _unit_among(words)
    return "".join(words) or (
        "time" if remark in SECONDS and written != folded(text) else ""
    ), remark


def _unit_among(words: list[str]) -> str:
    """Return the unit in a name like `Hours to go`. At its start, `Min` means the least."""
    units = {word for word in words if word in SECONDS and len(word) > 1} - {*_AMBIGUOUS_UNITS}
    units -= {"min", "sec"} if words[:1] in (["min"], ["sec"]) else set()
    return units.pop() if len(units) == 1 else ""


def _is_camel(text: str) -> bool:
    return re.fullmatch(r"[A-Za-z][a-z]+([A-Z][a-z]+)+", text) is not None
