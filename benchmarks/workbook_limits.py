"""The time and memory that `nextop inspect` takes for small workbooks that unfold to vast ones."""

import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path

from nextop.formats._spreadsheet import as_workbook
from tests.formats.tables.workbooks import HEADER, ods, ods_row, rewritten, xls_with_far_corner

_END = b"</sheetData>"


def workbooks() -> Iterator[tuple[str, bytes]]:
    down = 'table:number-rows-repeated="1000000"'
    across = 'table:number-columns-repeated="16000"'
    yield "filled-down.ods", ods(ods_row("A", 1, "saw", 5, row=down))
    yield "filled-across.ods", ods(ods_row("A", first=across) * 5000)
    yield "far-corner.xls", xls_with_far_corner()
    plain = as_workbook([HEADER, ["A", 1, "saw", 5]], "Plan")
    merged = _END + b'<mergeCells><mergeCell ref="F9:XFD1048576"/></mergeCells>'
    far = b"".join(b'<row r="%d"><c r="XFD%d"><v>1</v></c></row>' % (n, n) for n in range(3, 9999))
    for name, text in (
        ("merged", merged),
        ("far-column", far + _END),
        ("many-cells", (b"<row>" + b"<c><v>1</v></c>" * 100 + b"</row>") * 60_000 + _END),
        ("many-rows", b"<row><c><v>1</v></c></row>" * 1_000_000 + _END),
        ("empty-cells", b"<row>" + b"<c/>" * 40_000_000 + b"</row>" + _END),
    ):
        yield f"{name}.xlsx", rewritten(plain, lambda part, text=text: part.replace(_END, text))


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        if (maker := os.fork()) == 0:  # A child would count its parent's memory as its own.
            for name, content in workbooks():
                Path(folder, name).write_bytes(content)
            os._exit(0)
        os.waitpid(maker, 0)
        for file in sorted(Path(folder).iterdir()):
            command, began = (
                [sys.executable, "-m", "nextop", "inspect", file.name],
                time.monotonic(),
            )
            with subprocess.Popen(
                command, cwd=folder, text=True, stdout=subprocess.DEVNULL, stderr=subprocess.PIPE
            ) as process:
                assert process.stderr is not None
                said = process.stderr.read().partition(", which")[0].rpartition(": ")[2]
                peak_mb = os.wait4(process.pid, 0)[2].ru_maxrss / 1024
            spent = f"{time.monotonic() - began:5.2f} s {peak_mb:4.0f} MB"
            print(f"{file.name:18} {file.stat().st_size / 1000:5.0f} kB {spent}  {said or 'read'}")


if __name__ == "__main__":
    main()
