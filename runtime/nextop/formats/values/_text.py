"""From a file's bytes to its text, however it was saved."""

import codecs
import logging
import os
import re
import unicodedata
from pathlib import Path
from typing import NamedTuple

from nextop._errors import InputError
from nextop.formats.values._code_page import likely_code_pages

log = logging.getLogger("nextop.formats")

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
ZIP = b"PK\x03\x04"
_OLD_OFFICE = b"\xd0\xcf\x11\xe0"
_CODE_FENCE = re.compile(r"\A(\s*)```\w* *(\n.*\n)```\s*\Z", re.DOTALL)


class Source(NamedTuple):
    """A file that has been read. `text` is None for a workbook."""

    name: str
    suffix: str
    content: bytes
    text: str | None


def load(path: str | os.PathLike[str], encoding: str | None = None) -> Source:
    content = _read_bytes(path)
    text = None if content.startswith((ZIP, _OLD_OFFICE)) else _decode(content, str(path), encoding)
    if text is not None and not text.strip():
        raise InputError(f"{path}: the file is empty")
    return Source(str(path), Path(path).suffix.lower(), content, text)


def _read_bytes(path: str | os.PathLike[str]) -> bytes:
    try:
        return Path(path).read_bytes()
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}") from None


def read_text(path: str | os.PathLike[str], encoding: str | None = None) -> str:
    """Return a file's text with `\\n` line ends. A byte-order mark overrides `encoding`."""
    return _decode(_read_bytes(path), str(path), encoding)


def _decode(content: bytes, name: str, encoding: str | None = None) -> str:
    encoding = _marked_encoding(content) or encoding or _unmarked_encoding(content, name)
    try:
        text = content.decode(encoding)
    except LookupError:
        raise InputError(f"--encoding: unknown encoding {encoding!r}; try cp1252") from None
    except UnicodeDecodeError as error:
        line = content.count(b"\n", 0, error.start) + 1
        raise InputError(f"{name}: line {line}: this is not {encoding} text") from None
    if "\0" in text:
        line = text.count("\n", 0, text.index("\0")) + 1
        raise InputError(f"{name}: line {line} has a zero byte: the file is damaged, or not text")
    text = text.lstrip("\ufeff").removesuffix("\x1a")
    text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    return unicodedata.normalize("NFC", _CODE_FENCE.sub(r"\1\2", text))


def _marked_encoding(content: bytes) -> str | None:
    return next((encoding for mark, encoding in _MARKS if content.startswith(mark)), None)


def _unmarked_encoding(content: bytes, name: str) -> str:
    even, odd = content[::2].count(0), content[1::2].count(0)
    if max(even, odd) > len(content) / 8:
        return "utf-16-be" if even > odd else "utf-16-le"
    try:
        content.decode("utf-8")
    except UnicodeDecodeError as error:
        if even or odd:
            raise InputError(f"{name}: this is not a text file") from None
        return _code_page(content, name, content.count(b"\n", 0, error.start) + 1)
    return "utf-8"


def _code_page(content: bytes, name: str, line: int) -> str:
    """Choose a code page, and show how the first line that is not UTF-8 reads in it."""
    lines = content.split(b"\n")
    words = set(re.findall(rb"[\x80-\xff]+", content))
    valid = sum(word.decode("utf-8", "ignore").encode() == word for word in words)
    pages = likely_code_pages(content)
    if valid and (pages == ["cp1252"] or 2 * valid >= len(words)):
        raise InputError(f"{name}: line {line} is not UTF-8, as other lines are; retype it")
    if len(pages) != 1:
        raise InputError(
            f"{name}: line {line} is in {' or '.join(pages) or 'an unknown code page'}; save the "
            f"file as UTF-8, or say which, as in --encoding {pages[0] if pages else 'cp1252'}"
        )
    (page,) = pages
    sample = lines[line - 1].decode(page, "replace").strip()[:60]
    log.warning(
        "note: %s is read as %s (%r); if wrongly, save it as UTF-8 or say --encoding",
        name,
        page,
        sample,
    )
    return page
