import datetime
import io
import re
import zipfile

import openpyxl
import pytest

from nextop._errors import InputError
from nextop.formats import read_scenario
from tests.formats.tables.workbooks import HEADER, ods, ods_row, rewritten, xls_with_far_corner


@pytest.fixture
def edited(save):
    """Save rows below the header, and let a function change the sheet."""

    def edited(rows, change):
        path = save({"Plan": [HEADER, *rows]})
        book = openpyxl.load_workbook(path)
        change(book.active)
        book.save(path)
        return path

    return edited


def test_typed_cells_read_as_their_text_does(read):
    release, due = datetime.datetime(2027, 3, 4, 6), datetime.date(2027, 3, 5)
    header = [*HEADER, "release", "due", "weight", "urgent"]
    book = {"Plan": [["Week 9"], [], header, ["007", 10.0, 3, 1.125, release, due, 2, True]]}
    assert read(book) == read(",".join(header) + "\n007,10,3,1.125,2027-03-04 6:00,2027-03-05,2,y")


@pytest.mark.parametrize(
    ("value", "shown", "seconds"),
    [
        (0.0625, "h:mm", 5400),
        (1.0625, "[h]:mm", 91800),
        (1.0625, "h:mm:ss", 91800),
        (90 / 86400, "mm:ss", 90),
        (90.5 / 86400, "mm:ss.0", 90.5),
        (0, "h:mm", 0),
        (1.5, '0.0" h"', 5400),
        (1250.5, "#,##0", 1250.5),
    ],
)
def test_a_duration_is_what_its_format_shows(edited, value, shown, seconds):
    path = edited([["A", 1, "saw", value]], lambda s: setattr(s["D2"], "number_format", shown))
    assert read_scenario(path).jobs[0].operations[0].times == {"saw": seconds}


def test_zeros_that_a_format_adds_to_an_id_survive(edited):
    path = edited([[42, 1, "saw", 5]], lambda s: setattr(s["A2"], "number_format", "00000"))
    assert read_scenario(path).jobs[0].id == "00042"


def test_a_merged_cell_counts_for_each_of_its_rows(edited):
    path = edited([["A", 1, "saw", 5], [None, 2, "mill", 5]], lambda s: s.merge_cells("A2:A3"))
    assert len(read_scenario(path).jobs[0].operations) == 2


def test_a_hidden_row_is_read_and_a_note_says_so(edited, caplog):
    path = edited([["A", 1, "saw", 5]], lambda s: setattr(s.row_dimensions[2], "hidden", True))
    assert len(read_scenario(path).jobs) == 1
    assert "hidden rows are read too" in caplog.text


def test_a_formula_gives_its_stored_result(save, tmp_path):
    path, computed = save({"Plan": [HEADER, ["A", 1, "saw", "=2*3"]]}), tmp_path / "computed.xlsx"
    with pytest.raises(InputError, match="row 2, column 'duration': its formula has no stored"):
        read_scenario(path)
    with zipfile.ZipFile(path) as old, zipfile.ZipFile(computed, "w") as new:
        for name in old.namelist():
            content = old.read(name).replace(b"<v />", b"<v></v>").replace(b"<v/>", b"<v></v>")
            new.writestr(name, content.replace(b"<v></v>", b"<v>6</v>"))
    assert read_scenario(computed).jobs[0].operations[0].times == {"saw": 6}


def test_an_error_cell_is_refused_only_where_it_is_read(read, refusal):
    assert read({"Plan": [[*HEADER, "note"], ["A", 1, "saw", 5, "#N/A"]]}).jobs
    message = refusal({"Plan": [[*HEADER, "due"], ["A", 1, "saw", 5, "#N/A"]]})
    assert "sheet 'Plan': row 2, column 'due': it holds the error #N/A" in message


def test_two_sheets_of_jobs_need_the_option(read, refusal):
    book = {name: [HEADER, [name, 1, "saw", 5]] for name in ("March", "April")}
    assert "choose one with --sheet" in refusal(book)
    assert "unknown sheet 'May'" in refusal(book, sheet="May")
    assert read(book, sheet="april").jobs[0].id == "April"


def test_a_damaged_or_old_workbook_is_named_as_such(save, refusal):
    whole = save({"Plan": [HEADER]}).read_bytes()
    assert "not a whole .xlsx workbook" in refusal(whole[:900], "cut.xlsx")
    assert "save it as .xlsx" in refusal(b"\xd0\xcf\x11\xe0" + bytes(99), "old.xls")


CELLS = [
    [*HEADER, "due", "urgent"],
    ["007", 10, "saw", 1.125, datetime.datetime(2027, 3, 4, 6, 30), True],
    ["007", 20, "mill", 2, None, None],
]
AS_TEXT = ",".join(CELLS[0]) + "\n007,10,saw,1.125,2027-03-04 6:30,y\n007,20,mill,2"


def test_an_old_excel_file_reads_as_its_text_does(read):
    xlwt = pytest.importorskip("xlwt")
    book, file = xlwt.Workbook(), io.BytesIO()
    sheet, dated = book.add_sheet("Plan"), xlwt.easyxf(num_format_str="yyyy-mm-dd hh:mm")
    sheet.write_merge(1, 2, 0, 0, "007")
    for number, row in enumerate(CELLS):
        for column, value in list(enumerate(row))[number > 0 :]:
            sheet.write(number, column, value, *[dated] * (column == 4))
    hidden = book.add_sheet("Old")
    hidden.visibility = 1
    for column, value in enumerate(HEADER):
        hidden.write(0, column, value)
    book.save(file)
    assert read(file.getvalue(), "shop.xls") == read(AS_TEXT)


def test_an_open_document_reads_as_its_text_does(read):
    document = pytest.importorskip("odf.opendocument").OpenDocumentSpreadsheet()
    from odf.table import Table, TableCell, TableRow

    def cell(value):
        match value:
            case bool():
                return TableCell(valuetype="boolean", booleanvalue=value)
            case str():
                return TableCell(valuetype="string", stringvalue=value)
            case datetime.datetime():
                return TableCell(valuetype="date", datevalue=value.isoformat())
            case 2:
                return TableCell(valuetype="time", timevalue="PT26H00M02S")
        return TableCell() if value is None else TableCell(valuetype="float", value=value)

    table, file = Table(name="Plan"), io.BytesIO()
    for values in CELLS:
        table.addElement(row := TableRow())
        for value in values:
            row.addElement(cell(value))
    document.spreadsheet.addElement(table)
    document.write(file)
    assert read(file.getvalue(), "shop.ods", unit="s") == read(
        AS_TEXT.replace("mill,2", "mill,93602")
    )


def test_a_zero_that_only_stands_in_for_a_formulas_result_is_refused(save, read, refusal):
    whole = save({"Plan": [HEADER, ["A", 1, "saw", "=10*3"]]}).read_bytes()
    zero = rewritten(whole, lambda part: re.sub(rb"<v ?/>|<v></v>", b"<v>0</v>", part))
    assert "its formula has no stored result; recalculate" in refusal(zero, "a.xlsx")
    real = rewritten(zero, lambda part: part.replace(b'fullCalcOnLoad="1"', b""))
    assert read(real, "b.xlsx").jobs[0].operations[0].times == {"saw": 0}


def test_an_escaped_line_break_makes_no_second_machine(read):
    book = {
        "Plan": [HEADER, ["A", 1, "saw_x000D_", 5], ["A", 2, "saw", 5], ["A", 3, "M_x1200_", 5]]
    }
    assert [machine.id for machine in read(book).machines] == ["M_x1200_", "saw"]


@pytest.mark.parametrize("shown", ["h:mm", "[h]:mm"])
def test_thirty_hours_are_thirty_in_a_1904_workbook(edited, read, shown):
    path = edited([["A", 1, "saw", 1.25]], lambda s: setattr(s["D2"], "number_format", shown))
    dated = rewritten(
        path.read_bytes(), lambda p: re.sub(rb"<workbookPr\b", b'<workbookPr date1904="1"', p)
    )
    assert read(dated, "mac.xlsx").jobs[0].operations[0].times == {"saw": 30 * 3600}


def test_a_strict_workbook_reads_as_a_usual_one(save, read):
    whole = save({"Plan": CELLS}).read_bytes()
    usual = rb"http://schemas.openxmlformats.org/(spreadsheetml|officeDocument)/2006/"
    strict = rewritten(whole, lambda part: re.sub(usual, rb"http://purl.oclc.org/ooxml/\1/", part))
    assert strict != whole and read(strict, "strict.xlsx") == read(AS_TEXT)


def test_merged_cells_count_in_an_open_document(read):
    rows = ods_row("A", 1, "saw", 5, first='table:number-rows-spanned="2"') + ods_row(
        "", 2, "mill", 5
    )
    rows += ods_row("B", 1, "saw", 5) + ods_row("B", 2, "saw", 5)
    rows += ods_row("", row='table:number-rows-repeated="1048000"')
    assert [len(job.operations) for job in read(ods(rows), "a.ods").jobs] == [2, 2]


def test_a_vast_merged_range_costs_nothing(save, read):
    whole = save({"Plan": [HEADER, ["A", 1, "saw", 5]]}).read_bytes()
    merged = b'</sheetData><mergeCells><mergeCell ref="F9:XFD1048576"/></mergeCells>'
    assert (
        len(read(rewritten(whole, lambda p: p.replace(b"</sheetData>", merged)), "a.xlsx").jobs)
        == 1
    )


def test_a_workbook_beyond_the_limits_is_refused_by_name(save, refusal):
    filled = ods_row("A", 1, "saw", 5, row='table:number-rows-repeated="1000000"')
    assert "over 250,000 rows" in refusal(ods(filled), "down.ods")
    wide = ods_row(
        "A", row='table:number-rows-repeated="9000"', first='table:number-columns-repeated="99999"'
    )
    assert "over 5,000,000 cells" in refusal(ods(wide), "wide.ods")
    whole = save({"Plan": [HEADER]}).read_bytes()
    rows = (b"<row>" + b"<c><v>1</v></c>" * 100 + b"</row>") * 50_001 + b"</sheetData>"
    assert "over 5,000,000 cells" in refusal(
        rewritten(whole, lambda p: p.replace(b"</sheetData>", rows)), "a.xlsx"
    )


def test_an_old_workbook_with_a_cell_in_its_far_corner_is_refused(refusal):
    pytest.importorskip("xlwt")
    assert "cells between its corners" in refusal(xls_with_far_corner(), "far.xls")
