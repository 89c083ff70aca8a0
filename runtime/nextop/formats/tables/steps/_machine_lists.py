"""Telling a list of machines in one cell from a name that has a comma or a slash in it."""

import re
from collections import Counter
from collections.abc import Collection

from nextop._errors import InputError
from nextop.formats.values._names import folded

_EITHER = re.compile(r"[,;|/\n]| or | oder ", re.IGNORECASE)
_TOGETHER = re.compile(r"[+&]| and | und ", re.IGNORECASE)
_RANGE = re.compile(r"([^\W\d]+) ?\d+ ?(?:-|\u2013|\.\.+| to ) ?\1 ?\d+")
_REPEATED = re.compile(r"([^\W\d]+ )\d+( \1\d+)+")
_BRACKETED = re.compile(r"[\[({]([^\[\](){}]*)[\])}]")


def _parts(text: str, separator: re.Pattern[str] = _EITHER) -> list[str]:
    return [name for part in separator.split(text) if (name := part.strip(" '\""))]


def _stem(parts: list[str]) -> str | None:
    """Return what `Press1` and `Press2` have in common, if the parts are numbered like that."""
    found = [re.fullmatch(r"(\D*)\d+[a-z]?|(\D+[ -])[a-z]", folded(part)) for part in parts]
    stems = {match and (match[2] or match[1]) for match in found}
    return stems.pop() if len(stems) == 1 and len(parts) > 1 else None


class MachineLists:
    """`cells` are all that the table has, `declared` the plant's names, `said` --machine-lists."""

    def __init__(self, cells: Collection[str], declared: Collection[str], said: str | None) -> None:
        self._declared = set(map(folded, declared))
        self._known = self._declared or set(map(folded, cells))
        self._said = said
        split = [[folded(part) for part in _parts(cell)] for cell in set(cells)]
        self._first = Counter(parts[0] for parts in split if len(parts) > 1)
        self._later = Counter(part for parts in split for part in parts[1:])

    def names(self, text: str, expected: bool) -> list[str]:
        """A list is `expected` under a header like `Eligible machines`."""
        whole = [" ".join(text.split())]
        if folded(text) in self._declared or self._said == "no":
            return whole
        bracketed = _BRACKETED.fullmatch(text)
        inner = bracketed[1] if bracketed else text
        parts = _parts(inner)
        if len(parts) == 1:
            self._refuse_other_lists(inner)
            words = [word.strip("'\"") for word in inner.split()]
            if _REPEATED.fullmatch(inner):
                return re.findall(r"\S\D*\d+", inner)
            stem, expected = _stem(words), bool(expected or bracketed or self._said)
            all_known = all(folded(word) in self._known for word in words)
            if stem or (stem == "" and (expected or all_known)) or (expected and all_known):
                return words
            return parts if bracketed else whole
        known = [folded(part) in self._known for part in parts]
        stem, slashed = _stem(parts), "/" in inner or "\n" in inner
        if self._declared or self._said or expected or bracketed or stem:
            return parts if any(known) or not self._declared else whole
        if not slashed and (all(known) or stem == "" or re.search("[;|]", inner)):
            return parts
        crossed = any(folded(part) in self._first and folded(part) in self._later for part in parts)
        numbered = all(re.fullmatch(r"[^\W\d]\D*\d+", part) for part in parts)
        numbered = numbered or (stem == "" and any(map(str.isdecimal, self._known)))
        if any(known) or crossed or numbered or re.search(r",\S| or ", inner):
            raise InputError(
                f"{whole[0]!r} could be one name, or it lists several machines; "
                "say --machine-lists no or --machine-lists yes"
            )
        return whole if parts else [text]

    def _refuse_other_lists(self, text: str) -> None:
        parts = _parts(text, _TOGETHER)
        together = len(parts) > 1 and all(folded(part) in self._known for part in parts)
        if together or _stem(parts) or _RANGE.fullmatch(folded(text)):
            raise InputError(
                f"{text!r} lists several machines, but a step runs on one; write a choice with "
                "commas between them, or say --machine-lists no if it is one name"
            )


def has_separator(name: str) -> bool:
    return len(_parts(name)) > 1
