"""Checks on single values, with messages that name the place."""

import difflib
from collections.abc import Collection, Iterable

from nextop._errors import InputError

LARGEST = 1e11  # far beyond any time or weight in a plant, yet still a date as an epoch second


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
    close = difflib.get_close_matches(name, known, n=1, cutoff=0.75)
    return f"unknown {kind} {name!r}" + (f" (did you mean {close[0]!r}?)" if close else "")
