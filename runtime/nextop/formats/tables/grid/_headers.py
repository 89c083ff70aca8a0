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
    if not header.ranks and _QUALIFIER.match(written):
        header = _qualified(_parse(text, _QUALIFIER.sub("", written)), header)
    if with_setup and with_setup[1]:
        header = header._replace(ranks={"total_time": 0} if "duration" in header.ranks else {})
    if not header.ranks and _PATH_END.search(written):
        header = _parse(text, _PATH_END.sub("", written))
    if not child:
        return header._replace(needs_unit=bool(_WITHOUT_DEFAULT_UNIT.search(header.name)))
    ranks = {meant: rank for f, rank in header.ranks.items() if (meant := _OF_STEPS.get(f, f))}
    return header._replace(ranks=ranks, needs_unit=True)


def _qualified(plain: Header, whole: Header) -> Header:
    """`Est. setup` is a setup, unless there is a plainer one. `Planned due` stays unknown."""
    fields = plain.ranks.keys() & {*DURATIONS, "start", "end"}
    ranks = {field: plain.ranks[field] + _QUALIFIED_RANK for field in sorted(fields)}
    return whole._replace(remark=plain.remark, ranks=ranks, basis=plain.basis)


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
    remark = " ".join(_BRACKETS.findall(written)).strip().removeprefix("in ").rstrip(".")
    words = re.findall(r"[^\W_]+", _BRACKETS.sub(" ", written))
    if len(words) == 1 and squeezed(written) not in ALIASES and not remark and _is_camel(text):
        words = [word.lower() for word in re.findall(r"[A-Z]?[a-z]+", text)]
    if len(words) == 2 and words[0] in SECONDS and words[1] in ("out", "outside") and not remark:
        words = ["lead", words[0]]
    if words and words[-1] in SECONDS and not remark:
        remark = words.pop()
        words = (words[:-1] if words[-1:] == ["in"] else words) or ["time"]
    return "".join(words) or (
        "time" if remark in SECONDS and written != folded(text) else ""
    ), remark


def _is_camel(text: str) -> bool:
    return re.fullmatch(r"[A-Za-z][a-z]+([A-Z][a-z]+)+", text) is not None
