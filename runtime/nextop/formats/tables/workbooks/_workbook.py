"""Which kind of workbook a file is, and whether it is small enough to be unpacked."""

import io
import zipfile

from nextop._errors import InputError
from nextop.formats.tables.grid._sheet import Sheet
from nextop.formats.tables.workbooks._binary import binary_sheets
from nextop.formats.tables.workbooks._grid import (
    MOST_CELLS,
    MOST_COLUMNS,
    MOST_ROWS,
    Budget,
    too_large,
)
from nextop.formats.tables.workbooks._ods import ods_sheets
from nextop.formats.tables.workbooks._xlsx import xlsx_sheets
from nextop.formats.values._text import ZIP

_MOST_BYTES = 256 << 20  # when it is unpacked
_CHUNK_BYTES = 4 << 20
_CELLS = (b"<c ", b"<c>", b"<c/", b"<table:table-cell")
# What marks one in the XML, how many there may be, and what it is
_LIMITS = (
    ((b"</v></c></row>", b"</is></c></row>", b"</table:table-row>"), MOST_ROWS, "rows"),
    ((b"</v>", b"</is>", b" office:value-type="), MOST_CELLS, "cells"),
    ((b"<row",), 5 * MOST_ROWS, "rows, with the empty ones"),
    ((b"/>",), 2 * MOST_CELLS, "empty cells"),
)


def parse_workbook(content: bytes, name: str) -> list[Sheet]:
    """Return the visible worksheets."""
    budget = Budget(name)
    if not content.startswith(ZIP):
        return binary_sheets(content, budget)
    kind = "ods" if b"opendocument" in content[:200] else "xlsx"
    try:
        archive = zipfile.ZipFile(io.BytesIO(content))
        _require_small(archive, name)
        if "xl/workbook.bin" in archive.namelist():
            return binary_sheets(content, budget)
        return (ods_sheets if "content.xml" in archive.namelist() else xlsx_sheets)(archive, budget)
    except (InputError, MemoryError):
        raise
    except Exception as error:  # A damaged archive can raise nearly anything.
        raise InputError(
            f"{name}: this is not a whole .{kind} workbook ({error}); save it as .xlsx or CSV"
        ) from None


def _require_small(archive: zipfile.ZipFile, name: str) -> None:
    """Counting is far quicker than parsing, so a file that is too large is refused at once."""
    if sum(part.file_size for part in archive.infolist()) > _MOST_BYTES:
        raise too_large(name, f"{_MOST_BYTES >> 20} MiB when it is unpacked")
    totals = [0] * len(_LIMITS)
    for part in archive.infolist():
        with archive.open(part) as file:
            while chunk := file.read(_CHUNK_BYTES):
                if b"row>" not in chunk and sum(map(chunk.count, _CELLS)) > 2 * MOST_COLUMNS:
                    raise too_large(name, f"{MOST_COLUMNS:,} cells in a row")
                for place, (marks, most, what) in enumerate(_LIMITS):
                    totals[place] += sum(map(chunk.count, marks))
                    if totals[place] > most:
                        raise too_large(name, f"{most:,} {what}")
