"""Text from the floor, made safe for a terminal and for one line of a log."""

import unicodedata

_JOINERS = "\u200c\u200d"  # part of the spelling in several scripts


def printable(text: str) -> str:
    """Spell out line breaks, escape codes and other controls as Python does, such as `\\n`."""
    if text.isprintable():
        return text
    return "".join(sign if _is_harmless(sign) else ascii(sign)[1:-1] for sign in text)


def _is_harmless(sign: str) -> bool:
    return sign.isprintable() or sign in _JOINERS or unicodedata.category(sign) == "Zs"
