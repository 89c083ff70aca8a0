"""Checks on single values, with messages that name the place."""

import difflib
import string
from collections.abc import Collection, Iterable, Iterator

from nextop._errors import InputError

LARGEST = 1e11  # far beyond any time or weight in a plant, yet still a date as an epoch second
_MOST_COMPARED = 32  # names; among more, only a slip of one character is looked for
_LONGEST_COMPARED = 60
_LETTERS = string.ascii_letters + string.digits + "-_. "


def require_amount(value: float, place: str) -> None:
    if not 0 <= value <= LARGEST:
        raise InputError(f"{place} must be a number from 0 to {LARGEST:g}, not {value}")


def require_instant(value: float, place: str) -> None:
    if not -LARGEST <= value <= LARGEST:
        raise InputError(f"{place} must be a time in seconds, not {value}")


def require_unique(ids: Iterable[str], kind: str) -> None:
    seen: set[str] = set()
    for name in ids:
        if not name:
            raise InputError(f"a {kind} has an empty id")
        if name in seen:
            raise InputError(f"{kind} {name!r} is listed twice")
        seen.add(name)


def unknown(kind: str, name: str, known: Collection[str]) -> str:
    """Word the error for a name that is not among the known ones."""
    close = _closest(name, known) if len(name) <= _LONGEST_COMPARED else None
    return f"unknown {kind} {name!r}" + (f" (did you mean {close!r}?)" if close else "")


def _closest(name: str, known: Collection[str]) -> str | None:
    if len(known) <= _MOST_COMPARED:
        return next(iter(difflib.get_close_matches(name, known, n=1, cutoff=0.75)), None)
    lookup = known if isinstance(known, dict | set | frozenset) else set(known)
    return next(filter(lookup.__contains__, _slips(name)), None)


def _slips(name: str) -> Iterator[str]:
    """Yield what a name may have been before one slip, the likelier ones first."""
    yield from (name.strip(), name.upper(), name.lower(), name.title())
    cuts = [(name[:i], name[i:]) for i in range(len(name), -1, -1)] if len(name) > 2 else []
    yield from [head + tail[1::-1] + tail[2:] for head, tail in cuts]
    yield from [head + tail[1:] for head, tail in cuts]
    for head, tail in cuts:
        for rest in (tail[1:], tail):
            yield from [head + letter + rest for letter in _LETTERS]
