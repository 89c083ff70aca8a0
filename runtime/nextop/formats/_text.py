"""From a file's bytes to its text, however it was saved."""

import codecs
import logging
import os
import unicodedata
from pathlib import Path

from nextop._errors import InputError

log = logging.getLogger("nextop.formats")

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def read_bytes(path: str | os.PathLike[str]) -> bytes:
    try:
        return Path(path).read_bytes()
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}") from None


def read_text(path: str | os.PathLike[str], encoding: str | None = None) -> str:
    """Return a file's text with `\\n` line ends. A byte-order mark overrides `encoding`."""
    return decode(read_bytes(path), str(path), encoding)


def decode(content: bytes, name: str, encoding: str | None = None) -> str:
    encoding = _marked_encoding(content) or encoding or _unmarked_encoding(content, name)
    try:
        text = content.decode(encoding)
    except LookupError:
        raise InputError(f"--encoding: unknown encoding {encoding!r}; try cp1252") from None
    except UnicodeDecodeError as error:
        line = content.count(b"\n", 0, error.start) + 1
        raise InputError(f"{name}: line {line}: this is not {encoding} text") from None
    if "\0" in text:
        raise InputError(f"{name}: this is not a text file")
    text = text.lstrip("\ufeff").removesuffix("\x1a")
    text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    return unicodedata.normalize("NFC", text)


def _marked_encoding(content: bytes) -> str | None:
    return next((encoding for mark, encoding in _MARKS if content.startswith(mark)), None)


def _unmarked_encoding(content: bytes, name: str) -> str:
    even, odd = content[::2].count(0), content[1::2].count(0)
    if max(even, odd) > len(content) / 8:
        return "utf-16-be" if even > odd else "utf-16-le"
    try:
        content.decode("utf-8")
    except UnicodeDecodeError:
        if even or odd:
            raise InputError(f"{name}: this is not a text file") from None
        return "cp1252"
    return "utf-8"
