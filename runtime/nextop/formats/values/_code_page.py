"""Telling which Windows code page a text is in, from the few words that are not ASCII.

Such files hold little prose, which statistical detectors need. But read in the wrong code page, a
word mixes scripts or uses letters that no single language has.
"""

import re
import unicodedata

_WESTERN = (
    "äöüßé",  # German
    "àâæçéèêëîïôœùûüÿ",  # French
    "áéíóúñüàèòçï",  # Spanish, Catalan
    "áâãàçéêíóôõú",  # Portuguese
    "àèéìòù",  # Italian
    "åäöæøéü",  # Nordic
)
_CENTRAL = (
    "ąćęłńóśźż",  # Polish
    "áäčďéěíľĺňóôřŕšťúůýž",  # Czech, Slovak
    "áéíóöőúüű",  # Hungarian
    "ăâîşţ",  # Romanian
    "čćđšž",  # Croatian, Slovene
)
_ALPHABETS = {"cp1252": _WESTERN, "cp1250": _CENTRAL, "cp1254": ("çğıöşüâî\u0307",)}
_SCRIPTS = {"cp1251": "CYRILLIC", "cp1253": "GREEK"}
# The lead bytes of each code page's everyday characters, and the least second byte.
_EVERYDAY = {
    "cp949": (range(0xB0, 0xC9), 0xA1),
    "gbk": (range(0xA1, 0xD8), 0xA1),
    "cp932": (range(0x81, 0x99), 0x40),
}
_SYMBOLS = "°µ²³€£§±½¼¾«»“”„…·®©™ºª№\u00d7\u2013\u2014\u2018\u2019\u00a0"
_QUOTES = "«»“”„№\u2013\u2014\u00a0"
_WORD = re.compile(rb"[@-~]*[\x80-\xff][@-~\x80-\xff]*")


def likely_code_pages(content: bytes) -> list[str]:
    """Return the code page in which the text reads best: none, one, or two that are a toss-up."""
    words = set(_WORD.findall(content[:200_000]))
    scores = {}
    for page in (*_ALPHABETS, *_SCRIPTS, *_EVERYDAY):
        try:
            content.decode(page)
        except UnicodeDecodeError:
            continue
        texts = [word.decode(page, "ignore") for word in words]
        scores[page] = sum(_fit(page, texts)) / max(1, len(texts))
    best = max(scores, key=scores.__getitem__, default=None)
    if best is None or scores[best] < 0.6:
        return []
    # Hangul is valid Chinese too. Only a longer Chinese text is sure to stray beyond its range.
    few = len(set(b"".join(words).decode(best, "ignore"))) < 24
    return (
        ["cp949", "gbk"]
        if few and best == "cp949" and scores.get("gbk") == scores[best]
        else [best]
    )


def _fit(page: str, words: list[str]) -> list[float]:
    """Score each word from 0 to 1."""
    if page in _SCRIPTS:
        return [_script_fit(word, _SCRIPTS[page]) for word in words]
    if page in _EVERYDAY:
        return [_everyday_fit(word, page) for word in words]
    fits = ([_latin_fit(word, letters) for word in words] for letters in _ALPHABETS[page])
    return max(fits, key=sum)


def _has_usual_case(word: str) -> bool:
    return word.isupper() or not any(letter.isupper() for letter in word[1:])


def _latin_fit(word: str, letters: str) -> float:
    if re.search(r"[^\x00-\x7f]{4}", word) or re.search(r"[a-z][²³¹£¥±½¼¾¿][a-z]", word, re.I):
        return 0.0
    if word in ("Ø", "ø"):  # a diameter
        return 1.0
    signs = [sign for sign in word if not sign.isascii()]
    if len(signs) == len(word) > 1:
        return 0.3
    known = [sign in _SYMBOLS or sign.lower()[-1] in letters for sign in signs]
    return 1.0 if all(known) else 0.7 if all(map(str.isalpha, signs)) else 0.0


def _script_fit(word: str, script: str) -> float:
    word = word.strip(_QUOTES)
    signs = [sign for sign in word if sign.isalpha() or sign > "~"]
    in_script = all(sign.isalpha() and unicodedata.name(sign).startswith(script) for sign in signs)
    return 0.0 if not in_script else 0.95 if _has_usual_case(word) else 0.3


def _everyday_fit(word: str, page: str) -> float:
    leads, least = _EVERYDAY[page]
    pairs = [sign.encode(page, "replace") for sign in word if not sign.isascii()]
    everyday = [len(pair) == 2 and pair[0] in leads and pair[1] >= least for pair in pairs]
    return 0.9 * sum(everyday) / max(1, len(pairs))
