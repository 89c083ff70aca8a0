"""Names as people type them: with stray spaces, and in any letter case."""

import difflib
import functools
import itertools
import re
import unicodedata
from collections import Counter
from collections.abc import Collection, Iterable

from nextop.formats.values._text import log

_INVISIBLE = re.compile("[\u200b\u200e\u200f\u2060\ufeff\0]")
_ESCAPED = re.compile("_x00([01][0-9A-Fa-f]|20)_")  # as Excel writes a line break
_FIXED_SPACE = re.compile("[\u00a0\u2007\u202f]")


def trimmed(text: str) -> str:
    if "_x00" in text:
        text = _ESCAPED.sub(lambda found: chr(int(found[1], 16)), text).replace("\r", "")
    if text.isascii():
        return text.strip().strip("\0")
    return unicodedata.normalize("NFC", _FIXED_SPACE.sub(" ", _INVISIBLE.sub("", text))).strip()


@functools.lru_cache(maxsize=4096)
def folded(text: str) -> str:
    """Return what is left of a text without its letter case, letter width and extra spaces."""
    return " ".join(unicodedata.normalize("NFKC", text).casefold().split())


def squeezed(text: str) -> str:
    """Return the same for `Due date`, `due_date` and `dueDate`."""
    return re.sub(r"[\W_]", "", folded(text))


def misspelt(word: str, names: Collection[str], likeness: float) -> str | None:
    """Return the name that a word is close to, or that it is with two letters swapped."""
    swaps = (word[:at] + word[at + 1] + word[at] + word[at + 2 :] for at in range(len(word) - 1))
    close = difflib.get_close_matches(word, names, n=1, cutoff=likeness)
    return next((name for name in itertools.chain(close, swaps) if name in names), None)


def natural_order(name: str) -> tuple[list[tuple[int, str]], str]:
    """A sort key that puts M2 before M10."""
    parts = re.findall(r"(\d{1,18})|(\D+)", folded(name))
    return [(int(digits or -1), letters) for digits, letters in parts], name


def _key(name: str) -> str:
    return folded(name).rstrip(".")


class Spellings:
    """Gives each name one spelling: the declared one, or else the one that is used most."""

    def __init__(self, kind: str, declared: Iterable[str], used: Iterable[str] = ()) -> None:
        self._declared = set(declared)
        counts = Counter(_key(name) for name in self._declared)
        self._chosen = {_key(name): name for name in self._declared if counts[_key(name)] == 1}
        for name, _ in Counter(used).most_common():
            if _key(name) not in counts and self._chosen.setdefault(_key(name), name) != name:
                log.warning("note: %s %r is taken to be %r", kind, name, self(name))

    def __call__(self, name: str) -> str:
        return name if name in self._declared else self._chosen.get(_key(name), name)
