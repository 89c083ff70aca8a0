"""The gateway's reasons and the shop's facts, in the words of the people at the pages."""

import ast
import math
import re

from nextop.board._chart import title_of
from nextop.board._picture import Picture
from nextop.protocol._instants import local_time
from nextop.shop._events import Report
from nextop.shop._shop import Shop
from nextop.shop.record._entries import Entry

_QUOTED = r"""(?:'(?:[^'\\]|\\.)*'|"(?:[^"\\]|\\.)*")"""
_PHRASES = {
    "release the component, or take it out of `after`": "import the component, or an export in "
    "which it is not needed",
    "release it with `steps_done`": "import it again, with its progress",
    "a later report has overtaken it": "something later has been reported since",
    "it has not been released": "it has not been imported",
}
_TERMS = re.compile(
    rf"(?<!\w)job (?P<job>{_QUOTED})(?: step (?P<step>\d+)| op (?P<label>\S+))?"
    rf"|(?<!\w)(?P<name>{_QUOTED})(?!\w)|(?P<phrase>{'|'.join(map(re.escape, _PHRASES))})"
    r"|`(?P<key>[a-z]+)`"
)


def plain(shop: Shop, reason: str) -> str:
    """Turn "no effect: job 'A' step 0 is ..." into a sentence. Names stay as they are."""

    def worded(term: re.Match[str]) -> str:
        if term["phrase"] or term["key"]:
            return _PHRASES.get(term[0]) or f"the {term['key']}"
        name = _unquoted(term["job"] or term["name"])
        if term["step"]:
            return f"{step_title(shop, name, int(term['step']))} of {name}"
        return f"Op {term['label']} of {name}" if term["label"] else name

    text = _TERMS.sub(worded, reason.removeprefix("no effect: "))
    first = text.partition(" ")[0]
    is_name = first in shop.plant.machine_index or first in shop.closed or shop.resolved(first)
    return (text if is_name else text[:1].upper() + text[1:]).removesuffix(".") + "."


def _unquoted(text: str) -> str:
    try:
        return str(ast.literal_eval(text))
    except (ValueError, SyntaxError):
        return text


def step_title(shop: Shop, name: str, step: int) -> str:
    job, closed = shop.resolved(name), shop.closed.get(name)
    job = job or (closed.remains.job if closed and closed.remains else None)
    operations = job.operations[step : step + 1] if job else ()
    return "".join(map(title_of, operations)) or f"step {step}"


def when(picture: Picture, time: float) -> str:
    if time == math.inf:
        return "at no known time"
    moment, now = local_time(time, picture.zone), local_time(picture.now, picture.zone)
    day = "" if moment.date() == now.date() else f"on {moment:%a} {moment.day} {moment:%b} "
    return f"{day}at {moment:%H:%M}"


def credit(picture: Picture, entry: Entry) -> str:
    """Say where and when something was reported, and by whom."""
    event = entry.event
    if not isinstance(event, Report):
        return when(picture, entry.time)
    return f"on {event.machine} {when(picture, entry.time)}" + f" by {event.by}" * bool(event.by)
