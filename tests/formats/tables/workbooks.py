"""Workbooks that no spreadsheet library would write as they are."""

import io
import zipfile

HEADER = ["job", "step", "machine", "duration"]


def rewritten(content, change):
    """Return an archive with each part's bytes changed."""
    file = io.BytesIO()
    old = zipfile.ZipFile(io.BytesIO(content))
    with zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED) as new:
        for name in old.namelist():
            new.writestr(name, change(old.read(name)))
    return file.getvalue()


def ods(rows):
    names = ("office", "table", "text")
    spaces = " ".join(f'xmlns:{n}="urn:oasis:names:tc:opendocument:xmlns:{n}:1.0"' for n in names)
    table = f'<table:table table:name="Plan">{ods_row(*HEADER)}{rows}</table:table>'
    file = io.BytesIO()
    with zipfile.ZipFile(file, "w") as archive:
        archive.writestr("mimetype", "application/vnd.oasis.opendocument.spreadsheet")
        archive.writestr("content.xml", f"<office:document {spaces}>{table}</office:document>")
    return file.getvalue()


def ods_row(*cells, row="", first=""):
    written = [
        f"<table:table-cell {first * (n == 0)}><text:p>{cell}</text:p></table:table-cell>"
        if cell
        else "<table:covered-table-cell/>"
        for n, cell in enumerate(cells)
    ]
    return f"<table:table-row {row}>{''.join(written)}</table:table-row>"


def xls_with_far_corner():
    import xlwt

    book, file = xlwt.Workbook(), io.BytesIO()
    sheet = book.add_sheet("Plan")
    sheet.write(0, 0, "job")
    sheet.write(65535, 255, "x")
    book.save(file)
    return file.getvalue()
